"""Tidying, comparing and quoting the names that people give to columns and series."""

import difflib
import re
import unicodedata
from bisect import bisect
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase
from functools import cached_property, lru_cache
from itertools import accumulate

from service.errors import InputError

LONGEST_NAME = 2000  # agencies name a column by listing hundreds of lineages

# Control characters, and the colour codes that come with text copied from a terminal.
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\ufeff]")

_TOTAL = (
    r"(?:grand |sub-?)?(?:totals?|totaal|totale|totalt|sum|summe|somme|gesamt(?:ergebnis|summe)?"
    r"|insgesamt|i alt|razem|итого|всего|合計|合计|总计)"
)
_IS_TOTAL = re.compile(rf"{_TOTAL}\W*")
_MENTIONS_TOTAL = re.compile(rf"(?<![^\W_])(?:{_TOTAL}|all)(?![^\W_])")


def tidy(text: str) -> str:
    """The text on one line, without control characters or stray spaces, accents composed."""
    encodable = text.encode(errors="replace").decode()
    return unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", encodable).split()))


def fold(text: str) -> str:
    """What spellings that differ only in case, spacing or width have in common."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def is_total(name: str) -> bool:
    return _IS_TOTAL.fullmatch(fold(name)) is not None


def mentions_total(name: str) -> bool:
    return _MENTIONS_TOTAL.search(fold(name)) is not None


def quote(text: str) -> str:
    """A user's text, short enough for a message."""
    text = tidy(text[:1000])
    return f"'{text}'" if len(text) <= 60 else f"'{text[:36]}…{text[-20:]}'"


def listing(names: Sequence[str], most: int = 12) -> str:
    shown = ", ".join(map(quote, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


class Names:
    """Names in which many spellings and patterns can be looked up, each without a scan."""

    def __init__(self, names: Collection[str]) -> None:
        self._names = list(names)
        self._exact = set(names)

    def spellings(self, name: str) -> list[str]:
        """The name itself if it is there, or else those that differ from it only in spelling."""
        if name in self._exact:
            return [name]
        alike = self._by_words.get(_words(name), [])
        return [other for other in alike if fold(other) == fold(name)] or list(alike)

    def matching(self, pattern: str) -> list[str]:
        """The names that a pattern stands for. Only `*` is special, and a literal match wins."""
        if (literal := self.spellings(pattern)) or "*" not in pattern:
            return literal
        glob = re.sub(r"[\[?]", r"[\g<0>]", fold(pattern))
        piece, (text, starts) = max(fold(pattern).split("*"), key=len), self._lines
        found, line = [], 0
        while line < len(self._names) and (at := text.find(piece, starts[line])) >= 0:
            line = bisect(starts, at)
            if fnmatchcase(text[starts[line - 1] : starts[line] - 1], glob):
                found.append(self._names[line - 1])
        return found

    @cached_property
    def _by_words(self) -> dict[tuple[str, ...], list[str]]:
        found: dict[tuple[str, ...], list[str]] = {}
        for name in self._names:
            found.setdefault(_words(name), []).append(name)
        return found

    @cached_property
    def _lines(self) -> tuple[str, list[int]]:
        """The folded names as one text, and where each starts."""
        lines = [f"{fold(name)}\n" for name in self._names]
        return "".join(lines), [0, *accumulate(map(len, lines))]


def spellings(name: str, names: Collection[str]) -> list[str]:
    return [name] if name in names else Names(names).spellings(name)


def matching(pattern: str, names: Collection[str]) -> list[str]:
    return Names(names).matching(pattern)


@lru_cache(maxsize=2**12)
def _words(name: str) -> tuple[str, ...]:
    return tuple(fold(name).replace("_", " ").split())


def check_lengths(names: Collection[str], field: str, remedy: str) -> None:
    """The name of a series or a group is repeated in every row of a result."""
    if len(longest := max(names, key=len, default="")) > LONGEST_NAME:
        raise InputError(
            f"The name {quote(longest)} has {len(longest):,} letters and the limit is "
            f"{LONGEST_NAME}. {remedy}.",
            field=field,
        )


def unknown(what: str, name: str, names: Sequence[str], field: str | None) -> InputError:
    close = difflib.get_close_matches(name[:100], [other[:100] for other in names[:1000]], n=1)
    hint = f" Did you mean {quote(close[0])}?" if close else ""
    return InputError(
        f"There is no {what} {quote(name)}.{hint} Choose from {listing(names)}.",
        field=field,
        column=tidy(name) if what == "column" else None,
    )
