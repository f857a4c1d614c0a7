"""From a table to counts at even steps."""

from dataclasses import dataclass

import numpy as np

from service.errors import InputError
from service.methods.base import Cost
from service.methods.beside import values_beside
from service.methods.doubts import reporting, with_shared_doubts
from service.methods.excess.schema import ExcessParams
from service.methods.words import list_text, merge_warnings, time_text
from service.results import Notice
from service.tables import DataSpec, Selection, Table, TimeAxis, select_series
from service.tables.names import quote
from service.tables.table import BoolArray, FloatArray, IntArray
from solvers.constants import FEWEST_COMPARED

_FEWEST_TIMES = FEWEST_COMPARED + 3
_MOST_STEPS_A_ROW = 50


@dataclass(frozen=True, slots=True, eq=False)
class Counts:
    names: list[str]
    axis: TimeAxis
    x: FloatArray  # (n,) every step up to the last with a count, with or without a row
    values: FloatArray  # (n, d) NaN in blanks
    exposure: FloatArray  # (n, d)
    steps_per_year: float | None
    is_daily: bool
    warnings: list[Notice]


def prepare(table: Table, spec: DataSpec, params: ExcessParams) -> Counts:
    if spec.weights is not None:
        detail = "excess takes no weights. Name a column of populations in params.exposure."
        raise InputError(detail, field="data.weights")
    named = [params.exposure] if isinstance(params.exposure, str) else params.exposure or []
    series = select_series(table, spec, exclude=named)
    besides = ("missing_code", "running_total", "series_ended")
    series = with_shared_doubts(series, spec, besides=besides)
    axis = series.time
    assert axis is not None
    _refuse(series, series.values % 1 > 0, "is no whole number", "Give counts, and params.exposure")
    values, warnings = _screened(series, axis, spec)
    exposure = np.ones_like(values)
    if named:
        exposure = values_beside(table, spec, series, named, "exposure")
        is_bad = ~(exposure > 0) & ~np.isnan(values)
        _refuse(series, is_bad, "has no positive exposure", "Give one, or leave the count blank")
    counted = ~np.isnan(values).all(axis=1)
    if counted.sum() < _FEWEST_TIMES:
        detail = f"excess needs counts at {_FEWEST_TIMES} times, and has {counted.sum()}. Add rows."
        raise InputError(detail, field="data")
    slots, x = _steps(axis.x[counted], series.rows[counted])
    on_steps = np.full((2, len(x), len(series.names)), np.nan)
    on_steps[:, slots] = values[counted], exposure[counted]
    if spec.absent == "zero":
        has_row = np.rint(np.interp(axis.x, x, np.arange(len(x))))
        absent = np.setdiff1d(np.arange(len(x)), has_row).astype(np.int64)
        on_steps[1, absent] = on_steps[1, slots[slots.searchsorted(absent) - 1]]
        on_steps[0, absent] = 0 * on_steps[1, absent]  # blank where the exposure is unknown
    days = round((axis.days_per_unit or 0) * float(np.median(np.diff(x))), 6)
    year = params.steps_per_year or _steps_per_year(days)
    exposure = np.nan_to_num(on_steps[1], nan=1)
    return Counts(series.names, axis, x, on_steps[0], exposure, year, days == 1, warnings)


def _screened(series: Selection, axis: TimeAxis, spec: DataSpec) -> tuple[FloatArray, list[Notice]]:
    """Codes and negative corrections become blanks."""
    values, found = series.values.copy(), {}
    for name, column in zip(series.names, values.T, strict=True):
        seen, notices = np.flatnonzero(~np.isnan(column)), []
        if len(codes := seen[reporting.missing_codes(column[seen])]):
            times = list_text([time_text(time) for time in axis.labels(axis.x[codes])], 3)
            notices.append(reporting.code_doubt(column[codes[0]], times, is_left_out=True))
            column[codes] = np.nan
        if (column < 0).any():
            notices.append(Notice("corrections", "Negative counts were left out, as corrections."))
            column[column < 0] = np.nan
        if spec.cumulative is None and reporting.is_running_total(column[~np.isnan(column)]):
            notices.append(reporting.running_total_doubt())
        found[name] = notices
    return values, [*series.warnings, *merge_warnings(found)]


def _steps(times: FloatArray, lines: IntArray) -> tuple[IntArray, FloatArray]:
    """The step of each time, and the time of each step. A week at New Year may be a short one."""
    gaps = np.diff(times)
    steps = np.round(gaps / _step(gaps[gaps > 0])) if gaps.any() else gaps
    if not gaps.all():
        row = int(lines[gaps.argmin() + 1])
        detail = (
            f"Row {row} has the time of another. Set data.duplicates to sum to add them up, or "
            "data.key or data.by to keep them apart."
        )
        raise InputError(detail, field="data.time", row=row)
    if steps.sum() > _MOST_STEPS_A_ROW * len(times):
        row = int(lines[gaps.argmax() + 1])
        detail = f"Row {row} lies far from the one before. Correct its time, or set data.as_of."
        raise InputError(detail, field="data.time", row=row)
    slots = np.append(0, steps.clip(1).cumsum()).astype(np.int64)
    return slots, np.interp(np.arange(slots[-1] + 1), slots, times)


def _step(gaps: FloatArray) -> float:
    """The usual gap; or a short one of which they are multiples, since rare counts skip rows."""
    short = float(np.quantile(gaps, 0.1, method="lower"))
    is_multiple = np.abs(gaps / short - np.round(gaps / short)) < 0.1
    return short if is_multiple.mean() > 0.9 else float(np.median(gaps))


def _steps_per_year(days: float) -> float | None:
    """Farrington's year has 52 weeks. Steps under a day, or over half a year, have no season."""
    if not 1 <= days < 200:
        return None
    return 365.25 if days == 1 else round(365.25 / days)


def _refuse(series: Selection, cells: BoolArray, problem: str, remedy: str) -> None:
    if cells.any():
        row, column = np.argwhere(cells)[0]
        line, name = int(series.rows[row]), series.names[column]
        detail = f"The value in row {line} of {quote(name)} {problem}. {remedy}."
        raise InputError(detail, field="data.columns", row=line, column=name)


def cost(counts: Counts, params: ExcessParams) -> Cost:
    cells, judged = counts.values.size, min(params.weeks, len(counts.x))
    return Cost(judged * (1e-3 + 8e-7 * cells), 100 * cells, 400 * judged * len(counts.names))
