"""The past: the trend filter's curves and turns, and the dates that look like data errors."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
import scipy

from service.errors import InputError
from service.methods.compositional_trend.prepare import Composition, check_composition
from service.methods.compositional_trend.run import ShareTrend, fit_shares
from service.methods.compositional_trend.run.tables import share_band
from service.methods.compositional_trend.run.turns import tested_turns
from service.methods.filtering.prepare.rows import Rows
from service.methods.filtering.run import (
    at_output,
    bootstrap,
    changed_cells,
    describe_trend,
    trend_table,
    usable_rows,
)
from service.methods.steps import Steps
from service.methods.surveillance.prepare import MOST_CURVES, Counts
from service.methods.surveillance.run.assessment import Assessment
from service.methods.surveillance.schema import SurveillanceParams
from service.methods.words import json_time
from service.results import Notice
from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.composition import absent_stretches, clr_to_log_odds, sampling_interval
from solvers.constants import RECENT
from solvers.surveillance import Suspects, add_parts, find_suspects, last_turn

_NOTABLE_TURN = 0.005  # a knot that changes the shares' slopes by less, per row, is not listed
_MINOR_WIDTH = 2.0  # steps; the standard deviation of the kernel that smooths minor parts
# Advice on the curves and turns, which this method gives no control over and no alert rests on.
_FOR_SPECIALISTS = {
    "correlated_noise",
    "spikes_ignored",
    "trend_follows_noise",
    "extrapolated",
    "lambda_at_grid_end",
    "noisy_cross_validation",
    "path_not_converged",
}


@dataclass(frozen=True, slots=True, eq=False)
class Curves:
    tables: dict[str, pl.DataFrame]
    last_turns: pl.DataFrame  # part, last_turn and turned
    lam: float
    gap: float
    warnings: list[Notice]


def fit_curves(
    inputs: Counts, found: Assessment, params: SurveillanceParams, steps: Steps
) -> Curves | None:
    """None if the table is too small for them."""
    parts = _as_judged(inputs, found)
    leading = _leading(parts, found)
    curve_of = np.where(leading, np.cumsum(leading) - 1, leading.sum())
    names = [name for name, leads in zip(parts.rows.names, leading, strict=True) if leads]
    lumped = _added(parts, curve_of, names + ["the minor parts"] * (not leading.all()))
    try:
        check_composition(lumped, params.trend)
    except InputError:
        return None
    rows = lumped.rows
    x, means, weights = usable_rows(rows, np.where(lumped.seen, rows.values, np.nan))
    counts = means * weights[:, np.newaxis]
    suspects = steps.once(lambda: find_suspects(x, counts))
    set_aside = np.isin(rows.x, x[suspects.rows[suspects.precede_an_ordinary_row(len(x))]])
    kept = replace(lumped, seen=lumped.seen & ~set_aside[:, np.newaxis])
    fit = fit_shares(kept, params.trend, steps)
    bands = bootstrap(fit.trend, params.trend, steps)

    tested = (
        steps.once(lambda: tested_turns(fit, params.trend)) if params.turns == "tested" else None
    )
    common = describe_trend(fit.trend, params.trend, effects=fit.effects, tested=tested)
    turns = common.tables["turning_points"]
    if tested is None:
        turns = turns.filter(turns["size"] * np.median(np.diff(x)) >= _NOTABLE_TURN)
    shares = np.stack([fit.shares, *(share_band(fit, bands) if bands else ())])
    tables = {
        "trend": _trend_table(fit, shares[:, :, curve_of], parts, ~leading, found),
        "knots": common.tables["knots"],
        "turning_points": turns,
        **({"pieces": tested.pieces} if tested else {}),
        "outliers": _outliers_table(rows, x, counts, suspects),
        "changed_cells": changed_cells(rows, fit.used),
    }
    warnings = [each for each in common.warnings if each.code not in _FOR_SPECIALISTS]
    if not suspects.searched:
        message = f"{len(x)} times are too few to look for data errors, so none is reported."
        warnings.append(Notice("too_short_for_outliers", message))
    return Curves(tables, _last_turns(fit), common.figures["lam"], common.figures["gap"], warnings)


def _as_judged(inputs: Counts, found: Assessment) -> Composition:
    """Without stray rows, and with lineages rolled up as in the verdict."""
    whole, kept = inputs.composition, ~found.strays
    rows = replace(
        whole.rows,
        values=whole.rows.values[kept],
        weights=whole.rows.weights[kept],
        domain=replace(inputs.axis, x=inputs.axis.x[kept]),
        lines=None,
    )
    place = {name: index for index, name in enumerate(dict.fromkeys(found.homes))}
    groups = np.array([place[home] for home in found.homes])
    return _added(replace(whole, rows=rows, seen=whole.seen[kept]), groups, list(place))


def _added(parts: Composition, groups: IntArray, names: list[str]) -> Composition:
    if len(names) == len(groups):
        return replace(parts, rows=replace(parts.rows, names=names))
    values = add_parts(np.where(parts.seen, parts.rows.values, np.nan), groups)
    return replace(parts, rows=replace(parts.rows, names=names, values=values), seen=values >= 0)


def _leading(parts: Composition, found: Assessment) -> BoolArray:
    """The parts that get a curve of their own: those with alerts, or large now or ever."""
    counts = np.where(parts.seen, parts.rows.values, 0)
    reported = parts.seen.sum(axis=0) >= min(3, len(counts))
    if counts.shape[1] <= MOST_CURVES and reported.all():
        return reported
    own = [found.names.index(name) for name in parts.rows.names]
    peak = (counts / (counts.sum(axis=1, keepdims=True) + 30)).max(axis=0)
    rank = peak + 3 * np.nan_to_num(found.forecast[0, 0, own]) + (found.alert_age[own] >= 0)
    return reported & (np.argsort(np.argsort(-rank * reported, kind="stable")) < MOST_CURVES - 1)


def _trend_table(
    fit: ShareTrend, shares: FloatArray, parts: Composition, minor: BoolArray, found: Assessment
) -> pl.DataFrame:
    """From (1 or 3, m, d) shares and limits, in which each minor part has those of them all."""
    rows = parts.rows
    observed = np.where(parts.seen, rows.values, np.nan)
    counts = at_output(rows, observed)
    ahead = found.calendar.ahead([json_time(time) for time in rows.labels(rows.output_x)])
    if minor.any():
        shares[:, :, minor] = _minor_shares(shares[0][:, minor], counts, minor, ahead)[
            : len(shares)
        ]
    shares = _ending_in_the_verdict(
        shares, ahead, [found.names.index(n) for n in rows.names], found
    )
    # Beside a gap, a share is taken of the fitted remainder of its row.
    unseen = np.where(parts.seen, 0, shares[0, np.searchsorted(rows.output_x, rows.x)])
    sizes = np.maximum(np.nansum(observed, axis=1, keepdims=True), 1e-300)
    observed *= (1 - unseen.sum(axis=1, keepdims=True)) / sizes
    sampled = ~np.isnan(counts).all(axis=1)
    absent = absent_stretches(counts[sampled])[np.maximum(np.cumsum(sampled) - 1, 0)]
    limits = dict(zip(("lower", "upper"), shares[1:], strict=False))
    return trend_table(replace(fit.trend, rows=rows), observed, shares[0], **limits, absent=absent)


def _minor_shares(
    together: FloatArray, counts: FloatArray, minor: BoolArray, ahead: FloatArray
) -> FloatArray:
    """(3, m, minor parts) Their common curve, divided as their counts are around each time."""
    width = _MINOR_WIDTH / max(float(np.median(np.diff(ahead))), 1e-3)
    nearby = scipy.ndimage.gaussian_filter1d(np.nan_to_num(counts), width, axis=0, mode="constant")
    own = nearby[:, minor] + 1e-9
    shares = together * own / own.sum(axis=1, keepdims=True)
    sizes = nearby.sum(axis=1, keepdims=True) * 2 * np.sqrt(np.pi) * width
    return np.stack([shares, *sampling_interval(shares, sizes)])


def _ending_in_the_verdict(
    shares: FloatArray, ahead: FloatArray, own: list[int], found: Assessment
) -> FloatArray:
    """Over the last steps the curves pass into the verdict's, so there is one current share."""
    if np.isnan(found.past).any():
        return shares
    steps = np.clip(ahead, -RECENT, 0) + RECENT
    whole = np.minimum(steps.astype(np.int64), RECENT - 1)
    past, beyond = found.past[: len(shares), :, own], (steps - whole)[:, np.newaxis]
    verdict = (1 - beyond) * past[:, whole] + beyond * past[:, whole + 1]
    weight = (steps / RECENT)[:, np.newaxis]
    return (1 - weight) * shares + weight * verdict


def _last_turns(fit: ShareTrend) -> pl.DataFrame:
    rows, past = fit.trend.rows, slice(fit.trend.last + 1)
    curves = zip(clr_to_log_odds(fit.clr)[past].T, fit.absent[past].T, strict=True)
    places, turns = zip(*(last_turn(*curve) or (None, None) for curve in curves), strict=True)
    times = rows.labels(rows.output_x).gather(pl.Series(places, dtype=pl.UInt32))
    columns = {"part": rows.names, "last_turn": times, "turned": pl.Series(turns, dtype=pl.String)}
    return pl.DataFrame(columns)


def _outliers_table(rows: Rows, x: FloatArray, counts: FloatArray, found: Suspects) -> pl.DataFrame:
    """Each suspect time, with the part that is furthest off."""
    each, worst = np.arange(len(found.rows)), np.abs(found.residuals).argmax(axis=1)
    columns = {
        "time": rows.labels(x[found.rows]),
        "distance": found.distances,
        "part": pl.Series(rows.names).gather(worst),
        "count": counts[found.rows, worst],
        "expected": found.expected[each, worst],
        "set_aside": found.precede_an_ordinary_row(len(x)),
    }
    return pl.DataFrame(columns)
