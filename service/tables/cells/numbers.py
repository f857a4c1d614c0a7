"""Numbers as people write them: 1,234.5  1.234,5  1 234  12 %  (3)  −0,5  <5."""

import re
from collections.abc import Iterable

import polars as pl

MISSING_MARKS = frozenset(
    {"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "missing", "unknown"}
    | {"-", "--", "–", "—", ".", "..", "...", "…", ":", "?", "x", "*", "\\n", "nd", "n.d.", "k.a."}
    | {"**", "***", "****", "*****", "---", "/", "·", "n.a", "n/d", "n.v.", "s/o", "not available"}
    | {"[c]", "[u]", "[w]", "[x]", "[z]"}  # ONS
    | {": c", ": u", ": z", ": m", ": @c", ": @n"}  # Eurostat
    | {"#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#nv"}
)
LARGEST = 1e300  # so that no sum or difference of a table's numbers overflows

# These patterns mean the same to `re` and to polars.
AMBIGUOUS = r"^[^0-9.,]*[1-9][0-9]{0,2}[.,][0-9]{3}[^0-9.,]*$"
_UNITS = r"^[$€£¥]\s*|\s*[%$€£¥]$"
# What agencies write after a provisional or estimated value: 140 p, 140 [r], 140 (e), 140*.
FLAG = r"([0-9%])(?: [bdeprsu]{1,3}| ?\[[a-z]\]| ?\([a-z]\)| ?[*†‡]{1,3})$"
_NEGATIVE = r"^\((.+)\)$|^(.+)-$"
_WIDE = dict(zip("−–０１２３４５６７８９．，％＋－", "--0123456789.,%+-", strict=True))
_BOUND = re.compile(r"([<≤>≥])=?\s*(.+)")


def _written_with(mark: str, thousands: str) -> str:
    groups = rf"[1-9][0-9]{{0,2}}(?:[{thousands}\s'’][0-9]{{3}})+"
    lakhs = rf"[1-9][0-9]?(?:[{thousands}][0-9]{{2}})+[{thousands}][0-9]{{3}}"
    digits = rf"(?:[0-9]+|{groups}|{lakhs})(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    return rf"^[+-]?(?:{digits})(?:[eE][+-]?[0-9]+)?$"


_WRITTEN = {".": _written_with(".", ","), ",": _written_with(",", ".")}
_SHAPES = {mark: re.compile(pattern) for mark, pattern in _WRITTEN.items()}
_FLAG = re.compile(FLAG)
_DRESSING = re.compile(r"^[<≤>≥=(−–$€£¥\s-]+|[)%$€£¥\s-]+$")


def _marks(cell: str) -> list[str]:
    """The decimal marks under which the cell is a number."""
    bare = _DRESSING.sub("", _FLAG.sub(r"\1", cell[:100]))
    return [mark for mark, shape in _SHAPES.items() if shape.match(bare)]


def looks_numeric(cell: str) -> bool:
    return bool(_marks(cell))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves, as 0,5 and 1,234.5 do and 1,234 does not."""
    readings = (_marks(cell) for cell in cells if "," in cell or "." in cell)
    return {marks[0] for marks in readings if len(marks) == 1}


def split_bound(cell: str) -> tuple[bool, str] | None:
    """For `<5` or `>=100`: whether the value lies below the limit, and the limit's text."""
    match = _BOUND.fullmatch(cell)
    return (match[1] in "<≤", match[2]) if match and looks_numeric(match[2]) else None


def parse_numbers(cells: pl.Series, mark: str) -> pl.Series:
    """Floats, with null for what is no finite number.

    `mark` decides only the cells that read both ways. Each pass sees only the cells that the
    cheaper passes before it could not read.
    """
    if mark == ".":
        values = cells.cast(pl.Float64, strict=False)
    else:
        values = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        values = values.set(cells.str.contains(".", literal=True).fill_null(False), None)
    for parse in (_parse_grouped, _parse_dressed):
        if values.null_count() > cells.null_count():
            rest = (values.is_null() & cells.is_not_null()).arg_true()
            values = values.scatter(rest, parse(cells.gather(rest), mark))
    wild = (values.abs() > LARGEST).fill_null(False)  # polars puts NaN above all numbers
    return values.set(wild, None) if wild.any() else values


def _parse_grouped(cells: pl.Series, mark: str) -> pl.Series:
    thousands = "," if mark == "." else "."
    plain = cells.str.replace_many([thousands, " ", "\xa0", "\u202f", "\u2009", "'", "’"], [""])
    values = plain.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return values.set(~cells.str.contains(_WRITTEN[mark]), None)


def _parse_dressed(cells: pl.Series, mark: str) -> pl.Series:
    bare = cells.str.replace_many(_WIDE).str.replace(FLAG, "${1}")
    bare = bare.str.replace(_NEGATIVE, "-${1}${2}")
    bare = bare.str.replace(r"^-[$€£¥]\s*", "-").str.replace(_UNITS, "")
    return _parse_grouped(bare, mark).fill_null(_parse_grouped(bare, "," if mark == "." else "."))
