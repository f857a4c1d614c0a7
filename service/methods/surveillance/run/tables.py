"""The tables of the verdict."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from service.methods.groups import overview_table
from service.methods.surveillance.run.assessment import SHOWN_STEPS, Assessment
from service.methods.surveillance.schema import Label, ReplayScore
from service.methods.words import CUTOFFS, direction_label
from solvers.arrays import BoolArray, FloatArray
from solvers.constants import RECENT
from solvers.surveillance import outcomes
from solvers.surveillance.outlook import REACH

_DIRECTIONS: tuple[Label, ...] = (
    "declining",
    "likely declining",
    "no clear change",
    "likely growing",
    "growing",
)
_COMPARABLE, _ONE_STEP_WILL_DO = 20, 100  # samples behind an earlier share


def parts_table(found: Assessment, alerts: BoolArray) -> pl.DataFrame:
    """Each part now: alerts first, then by share."""
    (share, lower, upper), per_unit = found.forecast[:, 0], 1 / found.calendar.step
    gone = {part for each in found.relabellings if not each.new for part in each.old}
    columns = {
        "part": found.names,
        "label": ["declining" if j in gone else _label(found, j) for j in range(len(share))],
        "alert": alerts,
        "share": share,
        "lower": lower,
        "upper": upper,
        "growth": found.growth * per_unit,
        "growth_lower": (found.growth - REACH * found.error) * per_unit,
        "growth_upper": (found.growth + REACH * found.error) * per_unit,
        "probability": found.probability,
        "earlier_share": _earlier_shares(found.counts),
        "count": np.nansum(found.counts[-RECENT:], axis=0),
        "samples": np.full(len(share), np.nansum(found.counts[-RECENT:])),
    }
    table = pl.DataFrame(columns, nan_to_null=True)
    return table.sort("alert", "share", descending=True, nulls_last=True, maintain_order=True)


def verdict_tables(found: Assessment, parts: pl.DataFrame) -> dict[str, pl.DataFrame]:
    whole_steps = not (found.ahead % 1).any()
    limits = dict(zip(("share", "lower", "upper"), found.forecast, strict=True))
    forecast = _by_step(found, found.ahead, **limits)
    ahead = np.repeat(
        found.ahead.astype(np.int64) if whole_steps else found.ahead, len(found.names)
    )
    advantage = dict(
        zip(("advantage", "lower", "upper"), found.fitness / found.calendar.step, strict=True)
    )
    return {
        "forecast": forecast.insert_column(1, pl.Series("ahead", ahead)),
        "fitness": pl.DataFrame({"part": found.names, **advantage}, nan_to_null=True),
        "recent": _recent_table(found),
        "overview": overview_table(
            series=parts["part"],
            value=parts["share"],
            **{name: parts[name] for name in ("label", "growth", "probability", "alert")},
        ),
    }


def replay_table(found: Assessment) -> tuple[pl.DataFrame, ReplayScore]:
    """The steps since the first samples, with what became of each share."""
    steps = found.replay.shape[1]
    rose, common = (each[-steps:] for each in outcomes(found.counts))
    shown = ~np.isnan(found.replay[0]).all(axis=1)
    (share, probability, age), rose = found.replay[:, shown], rose[shown]
    table = _by_step(
        found,
        np.arange(1.0 - steps, 1)[shown],
        share=share,
        probability=probability,
        alert=age >= 0,
        new=age == 0,
        rose=rose,
    )
    errors = ((probability - rose) ** 2)[common[shown]]
    errors, after_alerts = errors[~np.isnan(errors)], rose[age == 0]
    score = ReplayScore(
        steps=int(shown.sum()),
        alerts=int((after_alerts >= 0).sum()),
        false_alerts=int((after_alerts == 0).sum()),
        probabilities=len(errors),
        brier=float(errors.mean()) if len(errors) else None,
    )
    return table.cast({"rose": pl.Boolean}), score


def _recent_table(found: Assessment) -> pl.DataFrame:
    counts = found.counts[-SHOWN_STEPS:]
    sizes = np.nansum(counts, axis=1, keepdims=True)
    shown = sizes[:, 0] > 0
    counts, ahead = counts[shown], np.arange(1.0 - len(counts), 1)[shown]
    return _by_step(found, ahead, count=counts, observed=counts / sizes[shown])


def _by_step(found: Assessment, ahead: FloatArray, **columns: NDArray[Any]) -> pl.DataFrame:
    """A line for each of these steps and each part, from arrays of that shape."""
    step, part = np.divmod(np.arange(len(ahead) * len(found.names)), len(found.names))
    keys = {
        "time": found.calendar.labels(ahead[step]),
        "series": pl.Series(found.names).gather(part),
    }
    return pl.DataFrame(keys | {k: v.ravel() for k, v in columns.items()}, nan_to_null=True)


def _label(found: Assessment, part: int) -> Label:
    if not found.reported[part]:
        return "not reported"
    if np.isnan(probability := found.probability[part]):
        leads = found.forecast[0, 0, part] > 0.5 and found.common[part]
        return "dominant" if leads else "too rare to judge"
    return direction_label(probability, _DIRECTIONS, CUTOFFS)


def _earlier_shares(counts: FloatArray) -> FloatArray:
    """As observed `RECENT` steps ago, with the steps on either side if that sample is small."""
    then = counts[-RECENT - 1]
    if np.nansum(then) < _ONE_STEP_WILL_DO:
        then = counts[-RECENT - 2 : 1 - RECENT].sum(axis=0)
    size = np.nansum(then)
    return then / size if size >= _COMPARABLE else np.full(len(then), np.nan)
