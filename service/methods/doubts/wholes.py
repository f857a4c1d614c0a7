"""Whether the parts make up the whole: a total among them, or a whole that is left out."""

import re

import numpy as np

from service.results import Notice, doubt
from service.tables import DataSpec, Table
from service.tables.names import fold, is_total, listing, quote, spellings
from service.tables.table import BoolArray, FloatArray, IntArray

_SAMPLE = re.compile(r"(?:total[ _]|n[ _])?(?:sample[ _]?size|sequenced|sequences|denominator)")
_WHOLE = re.compile(r"n|(?:total[ _]|n[ _]|all[ _])?(?:samples|specimens|tested|typed|count)")
_LATEST_ROWS, _FEWEST_ROWS, _LARGEST_PARTS = 60, 5, 8
_SHORTFALL = 0.03  # by which a total may exceed its parts, as where some ages are unknown
_ROUNDED = 0.06  # by which rounded shares may miss their whole
_TIGHT = 0.1  # of the variance that two independent counts would have


def whole_columns(table: Table, spec: DataSpec) -> list[tuple[str, bool]]:
    """The columns whose names say that they hold the whole, and whether that is beyond doubt."""
    used = [*spec.role_columns, *(spec.columns or []), *(spec.exclude or []), spec.value or ""]
    taken = {name for role in used for name in spellings(role, table.data)}
    free = [c.name for c in table.columns if c.kind == "number" and c.name not in taken]
    if spec.key is not None and spec.value is None and len(free) < 2:
        return []
    return [
        (name, bool(_SAMPLE.fullmatch(fold(name))))
        for name in free
        if _SAMPLE.fullmatch(fold(name)) or _WHOLE.fullmatch(fold(name)) or is_total(name)
    ]


def whole_taken(column: str) -> Notice:
    return Notice(
        "whole_taken",
        f"{quote(column)} was taken as the whole, and what the parts leave of it as Other. Set "
        "data.total to confirm that, or put the column in data.exclude.",
    )


def whole_ignored(column: str, covered: float | None) -> Notice:
    """`covered` is the share of the whole that the parts make up, if that can be told."""
    cover = "" if covered is None else f", of which the parts make up only {covered:.0%}"
    return doubt(
        "whole_ignored",
        f"The shares are of the parts alone, but {quote(column)} looks like the whole{cover}. Set "
        "data.total to it to count the rest too, or put it in data.exclude.",
    )


def short_sums(values: FloatArray, lines: IntArray | None) -> list[Notice]:
    """A doubt if the (n, d) values are shares, of 1 or of 100, and some rows do not add up."""
    sums = values.sum(axis=1)
    rows = np.flatnonzero(sums > 0)
    if len(rows) < 3 or values.shape[1] < 2:
        return []
    sums = sums[rows]
    whole = 1 if np.median(sums) < 2 else 100
    off, are_fractions = sums / whole - 1, (values[rows] % 1).any()
    is_often_whole = (np.abs(off) <= 0.011).mean() > (0.3 if are_fractions else 0.5)
    stays_below = are_fractions and (-0.5 if whole == 1 else -0.05) < off.max() <= 0.03
    worst = int(np.abs(off).argmax())
    if not (is_often_whole or stays_below) or abs(off[worst]) <= _ROUNDED:
        return []
    place = "one row" if lines is None else f"row {lines[rows[worst]]}"
    remedy = (
        f"The rest is missing, so the shares are of these parts alone. Set data.adds_up_to to "
        f"{whole} to count it as Other"
        if off[worst] < 0
        else "Put the parts that overlap others in data.exclude"
    )
    message = f"The values look like shares, but add up to {sums[worst]:.3g} in {place}. {remedy}."
    return [doubt("shares_do_not_add_up", message)]


def find_subtotals(values: FloatArray) -> dict[int, BoolArray]:
    """The columns of (n, d) counts that are sums of others, each with its members."""
    rows = values[~np.isnan(values).any(axis=1)][-_LATEST_ROWS:]
    found: dict[int, BoolArray] = {}
    if len(rows) < _FEWEST_ROWS:
        return found
    for part in np.argsort(rows.sum(axis=0), kind="stable")[-_LARGEST_PARTS:].tolist():
        own = rows[:, part]
        fits = ((rows - own[:, np.newaxis] * (1 + 1e-3)).max(axis=0) <= 1) & (rows.max(axis=0) > 0)
        fits[[part, *found]] = False
        guesses = [fits]
        if 2 < fits.sum() < len(rows) - 2:
            guesses.append(fits.copy())
            guesses[1][fits] = np.linalg.lstsq(rows[:, fits], own)[0] > 0.5
        if members := [guess for guess in guesses if _is_sum(own, rows[:, guess])]:
            found[part] = members[-1]
    return found


def subtotal_doubt(name: str, members: list[str], *, left_out: bool) -> Notice:
    outcome = "It was left out; name it in data.columns to keep it"
    if not left_out:
        outcome = "Those are then counted twice; take it out of data.columns"
    return doubt(
        "subtotal", f"{quote(name)} is the sum of {listing(members, 4)}, or nearly. {outcome}."
    )


def _is_sum(total: FloatArray, members: FloatArray) -> bool:
    """Whether it follows its members far more closely than a part of the same size would."""
    if members.shape[1] < 2 or not np.ptp(members, axis=0).any() or total.sum() < 100:
        return False
    sums = members.sum(axis=1)
    ratio = sums.sum() / total.sum()
    if not 1 - _SHORTFALL <= ratio <= 1 + 1e-3:
        return False
    is_counts = not (total % 1).any()
    noise = (total + sums).sum() if is_counts else 1e-4 * (total**2).sum()
    return bool(((sums - ratio * total) ** 2).sum() <= _TIGHT * noise)
