"""The tested turns of a composition, told as each part's growth advantage over the rest.

A turn is a change of fitness, so it is sought in log-ratios, which run straight until one comes.
"""

import numpy as np

from service.methods.compositional_trend.run.shares import ShareTrend
from service.methods.compositional_trend.schema import CompositionParams
from service.methods.filtering.run import usable_rows
from service.methods.filtering.run.turns import (
    Course,
    Scale,
    TestedTurns,
    effects_of_fit,
    find_turns,
    periods,
    plain_series,
)
from solvers.arrays import FloatArray
from solvers.composition import clr_to_log_odds, pivot_basis
from solvers.turns import Joinpoint, Turns, curve_of_log_odds, log_odds, log_ratios

_MANY = 1e12  # measurements with gaps are treated as counts too large to have sampling noise


def tested_turns(fit: ShareTrend, params: CompositionParams) -> TestedTurns:
    rows, (x, logs, ratios, odds) = fit.trend.rows, _series(fit, params)
    scales: list[Scale] = ["log odds"] * logs.shape[1]

    def curve(turns: Turns) -> FloatArray | None:
        is_straight = odds.flat or logs.shape[1] == 2
        return None if is_straight else curve_of_log_odds(x, logs, odds.seen, turns)

    effects = effects_of_fit(fit.trend, x, fit.effects)
    return find_turns(rows, Course(x, ratios, odds, rows.names, scales, effects, curve))


def _series(
    fit: ShareTrend, params: CompositionParams
) -> tuple[FloatArray, FloatArray, Joinpoint, Joinpoint]:
    """Times, logs, log-ratios and log odds. Counts weigh by their size; absent parts are blank."""
    rows, gaps = fit.trend.rows, np.isnan(fit.used)
    are_counts = params.zeros_are_samples and not (params.detection_limit or params.exposure)
    if are_counts or gaps.any(axis=1).sum() > gaps.all(axis=1).sum():
        is_alone = (~np.isnan(fit.observed)).sum(axis=1, keepdims=True) < 2
        x, parts, weights = usable_rows(rows, np.where(is_alone, np.nan, fit.observed))
        counts = parts * (weights[:, np.newaxis] if are_counts else _MANY / np.nanmax(parts))
        seasons = periods(rows)
        ratios, odds = (
            Joinpoint(x, *view(x, counts, seasons), flat=params.order == 0, periods=seasons)
            for view in (log_ratios, log_odds)
        )
        return x, np.log(counts + 0.5), ratios, odds
    logs = np.log(fit.used / rows.exposure)
    x, ratios = plain_series(rows, logs @ pivot_basis(logs.shape[1]), params)
    values = np.where(gaps, np.nan, clr_to_log_odds(np.nan_to_num(logs)))
    return x, usable_rows(rows, logs)[1], ratios, plain_series(rows, values, params)[1]
