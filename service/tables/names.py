"""Tidying, comparing and quoting the names that people give to columns and series."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase
from functools import lru_cache

from service.errors import InputError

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


def spellings(name: str, names: Collection[str]) -> list[str]:
    """The name itself if it is there, or else those that differ from it only in spelling."""
    if name in names:
        return [name]
    words = _words(name)
    alike = [other for other in names if _words(other) == words]
    return [other for other in alike if fold(other) == fold(name)] or alike


@lru_cache(maxsize=2**15)
def _words(name: str) -> list[str]:
    return fold(name).replace("_", " ").split()


def matching(pattern: str, names: Sequence[str]) -> list[str]:
    """The names that a pattern stands for. Only `*` is special, and a literal match wins."""
    if (literal := spellings(pattern, names)) or "*" not in pattern:
        return literal
    glob = re.sub(r"[\[?]", r"[\g<0>]", fold(pattern))
    return [name for name in names if fnmatchcase(fold(name), glob)]


def unknown(what: str, name: str, names: Sequence[str], field: str | None) -> InputError:
    close = difflib.get_close_matches(name[:100], [other[:100] for other in names[:1000]], n=1)
    hint = f" Did you mean {quote(close[0])}?" if close else ""
    return InputError(
        f"There is no {what} {quote(name)}.{hint} Choose from {listing(names)}.",
        field=field,
        column=tidy(name) if what == "column" else None,
    )
