"""All that the client's commands print. Users' text can neither move the cursor nor add a line."""

import json
import os
import re
import shutil
import signal
import sys
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from itertools import islice
from typing import Annotated, Any, TextIO, TypeVar

import typer

from trendsmith.errors import TrendsmithError

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Limit = Annotated[int, typer.Option(min=0, metavar="N", help="Show the newest N; 0 for all.")]
Item = TypeVar("Item")

# Control characters, line separators, and the marks that reorder text.
_ACTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_WIDEST_PROSE = 100


def inert(text: str) -> str:
    return _ACTIVE.sub(lambda found: ascii(found[0])[1:-1], text)


def say(*lines: str) -> None:
    _write(sys.stdout, map(inert, lines))


def complain(*lines: str) -> None:
    _write(sys.stderr, map(inert, lines))


def say_json(document: Any) -> None:
    """In ASCII, so it is inert and reads the same in every locale."""
    _write(sys.stdout, [json.dumps(document, indent=2 if sys.stdout.isatty() else None)])


def show(document: Any, as_json: bool, *lines: str) -> None:
    if as_json:
        say_json(document)
    else:
        say(*lines)


def show_list(
    items: Iterable[Item], row: Callable[[Item], Mapping[str, Any]], limit: int, as_json: bool
) -> None:
    found = list(islice(items, limit + 1 if limit else None))
    shown = found[: limit or None]
    show(shown, as_json, *(table([row(item) for item in shown]) or ["There are none."]))
    if len(found) > len(shown):
        complain(f"These are the newest {limit}. --limit 0 shows all.")


def prose(text: str, indent: str = "") -> list[str]:
    """Wrapped for a terminal, and on one line for a program."""
    if not sys.stdout.isatty():
        return [indent + text]
    width = min(shutil.get_terminal_size().columns, _WIDEST_PROSE)
    return textwrap.wrap(
        inert(text), width, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def table(rows: Sequence[Mapping[str, Any]], indent: str = "") -> list[str]:
    """Aligned columns under their names, without those that are empty."""
    names = [name for name in (rows[0] if rows else ()) if any(_cell(row[name]) for row in rows)]
    columns = [[inert(name), *(_cell(row[name]) for row in rows)] for name in names]
    return [indent + line for line in _aligned(columns)]


def fields(values: Mapping[str, Any]) -> list[str]:
    """A line for each name that has a value."""
    given = {name: _cell(value) for name, value in values.items() if _cell(value)}
    return _aligned([list(given), list(given.values())])


def moment(timestamp: str | None) -> str | None:
    """In this machine's time zone."""
    return timestamp and f"{datetime.fromisoformat(timestamp).astimezone():%Y-%m-%d %H:%M:%S %Z}"


def _cell(value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case float():
            # Large numbers keep their whole part, for they may be times.
            return f"{value:.4g}" if abs(value) < 100 else f"{round(value, 2):.15g}"
        case dict():
            return inert(json.dumps(value, ensure_ascii=False))
        case list():
            return ", ".join(map(_cell, value))
    return inert(str(value))


def _aligned(columns: list[list[str]]) -> list[str]:
    def padded(column: list[str]) -> list[str]:
        widest = max(map(_width, column), default=0)
        return [text + " " * (widest - _width(text)) for text in column]

    return ["  ".join(cells).rstrip() for cells in zip(*map(padded, columns), strict=True)]


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))


def _write(stream: TextIO, lines: Iterable[str]) -> None:
    encoding = stream.encoding or "utf-8"
    text = "".join(f"{line}\n" for line in lines)
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        # Python flushes once more as it exits, and would report the same fault with a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is not sys.stdout:
            return
        if isinstance(error, BrokenPipeError):
            raise typer.Exit(128 + signal.SIGPIPE) from None
        raise TrendsmithError(f"Cannot write the output: {error.strerror}.") from None
