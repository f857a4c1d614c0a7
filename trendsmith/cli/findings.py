"""Showing a result, and saving its files."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from trendsmith.cli.terminal import prose, say, say_json, table
from trendsmith.errors import UsageError
from trendsmith.paths import expanded

if TYPE_CHECKING:
    from trendsmith.client import Result

Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Save the tables, plot and report there.")
]
Svg = Annotated[bool, typer.Option("--svg", help="Save the plot as SVG, not PNG.")]
Workbook = Annotated[bool, typer.Option("--workbook", help="Also save the tables as one XLSX.")]

# The tables that are a finding in themselves, whichever method makes them.
_FINDINGS = {
    "turning_points": "Turning points",
    "crossings": "Crossings",
    "parts": "Parts",
    "outliers": "Outliers",
    "culprits": "What sets the outliers apart",
}
# Columns of `parts`, which in full is too wide for a terminal.
_ROUNDED = {"share", "probability", "earlier_share"}
_LEFT_TO_THE_FILE = {"lower", "upper", "growth_lower", "growth_upper", "samples"}
_MAX_ROWS, _MAX_WIDTH = 20, 60
_FEW = 5  # groups; beyond so many, a board takes the place of each one's text and tables
_INDENT = "  "


def check_writable(folder: Path | None) -> None:
    """Before the work rather than after it, and without making the folder yet."""
    if folder is None:
        return
    whole = expanded(folder).absolute()
    nearest = next(path for path in (whole, *whole.parents) if os.path.lexists(path))
    if not (os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)):  # noqa: PTH112
        raise UsageError(
            f"Cannot save in {folder}: {nearest} is not a folder that you may write to. "
            "Choose another with --out."
        )


def present(
    result: "Result",
    out: Path | None,
    *,
    as_json: bool,
    svg: bool = False,
    workbook: bool = False,
    source: Path | None = None,
) -> None:
    """The files come first, since a reader such as `head` may leave early."""
    saved = []
    try:
        if out:
            saved = result.save(out, plot="svg" if svg else "png", workbook=workbook, keep=source)
    finally:  # a full disk must not cost the answer
        if as_json:
            say_json(result.document | {"tables": result.tables})
        else:
            say(*_lines(result))
    if saved and not as_json:
        say("", *prose(f"Saved in {out}: {', '.join(path.name for path in saved)}"))


def _lines(result: "Result") -> Iterator[str]:
    board = None if "parts" in result.table_names and not result.groups else result.board()
    is_old = any(each["code"] in ("stale_data", "schedule_interrupted") for each in result.warnings)
    if board and board["changes"] and not is_old:
        yield from (*prose(board["changes"]), "")
    yield from prose(result.summary["text"])
    if board:
        yield from ("", *_board(board))
    groups = [
        each for each in result.groups if each["error"] or not board or len(result.groups) <= _FEW
    ]
    for each in groups[:_MAX_ROWS]:
        outcome: Any = each["summary"] or each["error"]
        text = outcome["text"] if each["summary"] else f"Not fitted. {outcome['detail']}"
        yield from ("", f"{each['group']}:", *prose(text, _INDENT))
    if len(groups) > _MAX_ROWS:
        yield from ("", f"And {len(groups) - _MAX_ROWS:,} more groups; --json has them all.")
    for name, title in _FINDINGS.items():
        if name in result.table_names and len(groups) == len(result.groups):
            yield from _excerpt(title, name, result.table(name))
    unsaid = [each for each in result.warnings if each["message"] not in result.summary["text"]]
    if unsaid:
        yield from ("", "Warnings:")
    for warning in unsaid:
        first, *rest = prose(warning["message"], 2 * _INDENT)
        yield from (f"{_INDENT}- {first.lstrip()}", *rest)


def _board(board: dict[str, Any]) -> Iterator[str]:
    """Whatever is rising is shown, however many they are."""
    count = max(_MAX_ROWS, sum(row["tone"] != "calm" for row in board["rows"]))
    rows = [
        {
            "group": _shortened(row["group"]),
            "series": _shortened(
                "; also ".join(filter(None, [row["series"], ", ".join(row["also"])]))
            ),
            "state": row["label"],
            "now": row["value"],
            "rise": row["probability"],
            "lately": _sparkline(row["recent"][-14:]),
            "was": row["was"],
        }
        for row in board["rows"][:count]
    ]
    yield from (*prose(board["sentence"]), *table(rows, _INDENT))
    if more := len(board["rows"]) + board["left_out"] - len(rows):
        yield f"{_INDENT}and {more:,} less urgent ones in the table overview"


def _sparkline(values: list[float | None]) -> str:
    known = [0, *(value for value in values if value is not None)]
    low, span = min(known), (max(known) - min(known)) or 1
    return "".join(" " if y is None else "▁▂▃▄▅▆▇█"[round(7 * (y - low) / span)] for y in values)


def _excerpt(title: str, name: str, columns: dict[str, list[Any]]) -> Iterator[str]:
    if name == "parts":
        columns = {
            column: [value and round(value, 3) for value in values]
            if column in _ROUNDED
            else values
            for column, values in columns.items()
            if column not in _LEFT_TO_THE_FILE
        }
    height = max(map(len, columns.values()), default=0)
    rows = [
        {column: _shortened(values[row]) for column, values in columns.items()}
        for row in range(min(height, _MAX_ROWS))
    ]
    if rows:
        yield from ("", f"{title}:", *table(rows, _INDENT))
    if height > len(rows):
        yield f"{_INDENT}and {height - len(rows):,} more in the table {name}"


def _shortened(cell: Any) -> Any:
    is_long = isinstance(cell, str) and len(cell) > _MAX_WIDTH
    return f"{cell[: _MAX_WIDTH - 25]}…{cell[-24:]}" if is_long else cell
