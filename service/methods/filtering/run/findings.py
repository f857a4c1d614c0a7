"""The figures, tables and warnings that every trend filter reports."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from service.methods.filtering.prepare.rows import Graph
from service.methods.filtering.run.fitting import Trend
from service.methods.filtering.run.story import overview, tell, turn_warnings
from service.methods.filtering.run.tables import (
    Effects,
    knots_table,
    path_table,
    turning_points_table,
)
from service.methods.filtering.run.turns import TestedTurns
from service.methods.filtering.schema import FilterFigures, FilterParams
from service.methods.words import count_text, time_text
from service.results import Notice, doubt
from solvers.selection import CvCurve, TunedFit

_SHAPES = ("constant", "linear", "quadratic", "cubic")
_COSTLY_EXCESS = 0.3


@dataclass(frozen=True, slots=True, eq=False)
class Findings:
    figures: dict[str, Any]  # the fields of a FilterSummary, except its text
    text: str
    tables: dict[str, pl.DataFrame]
    warnings: list[Notice]


def describe_trend(
    trend: Trend,
    params: FilterParams,
    *,
    columns: Sequence[str] | None = None,
    effects: Effects = lambda jumps, fitted: jumps,
    tested: TestedTurns | None = None,
) -> Findings:
    """Describe a trend.

    `columns` names the columns of y, if they are not the rows' own series; `effects` then carries
    a joint jump back to those series. With `tested`, those turns take the place of the fit's own.
    """
    rows = trend.rows
    columns = columns or rows.names
    tables: dict[str, pl.DataFrame]
    if len(trend.filters) == 1:
        [one] = trend.filters
        figures = _figures(one, params)
        tables = _tables(trend, one, rows.names, effects)
        warnings = list(_warnings(one, params))
    else:
        filters = dict(zip(columns, trend.filters, strict=True))
        figures = _combine({name: _figures(one, params) for name, one in filters.items()})
        tables = _stack({name: _tables(trend, one, [name]) for name, one in filters.items()})
        warnings = [
            replace(warning, message=f"{name}: {warning.message}")
            for name, one in filters.items()
            for warning in _warnings(one, params)
        ]
    figures["time_unit"] = None if isinstance(rows.domain, Graph) else rows.domain.unit
    if tested is None:
        text = _text(trend, params, figures, tables)
    else:
        text = tell(rows, tested, is_flat=params.order == 0)
        knots = len(tables["turning_points"]) if params.lam is None else 0
        warnings += turn_warnings(tested, knots, tables["path"])
        tables |= {"turning_points": tested.turning_points, "pieces": tested.pieces}
        tables |= {"overview": overview(tested)} if params.order and not tested.is_curve else {}
        tables |= {"spikes": tested.spikes} if len(tested.spikes) else {}
        figures |= {"turns": len(tested.turning_points), "autocorrelation": tested.rho}
        figures |= {"seasons": tested.seasons}
    return Findings(figures, text, tables, [*rows.warnings, *warnings, *_extrapolation(trend)])


def _figures(one: TunedFit, params: FilterParams) -> dict[str, Any]:
    fit, curve = one.fit, one.curve if params.lam is None else None
    return {
        "lam": fit.lam,
        "lambda_min": curve and float(curve.lambdas[curve.at_minimum]),
        "lambda_1se": curve and float(curve.lambdas[curve.within_one_se]),
        "lambda_max": one.lambda_max,
        "objective": fit.objective,
        "gap": fit.gap,
        "converged": fit.converged,
        "df": one.df,
        "knots": len(fit.knots),
        "huber_delta": one.problem.huber_delta,
    }


def _combine(filters: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """Totals and worst cases; any other figure only where all the filters agree on it."""
    rules: dict[str, Any] = dict.fromkeys(["objective", "df", "knots"], sum)
    rules |= {"gap": max, "lambda_max": max, "converged": all}
    combined: dict[str, Any] = {}
    for key in FilterFigures.model_fields:
        values = [figures[key] for figures in filters.values()]
        if key in rules and None not in values:
            combined[key] = rules[key](values)
        else:
            combined[key] = values[0] if len(set(values)) == 1 else None
    return combined | {"filters": filters}


def _tables(
    trend: Trend,
    one: TunedFit,
    names: Sequence[str],
    effects: Effects = lambda jumps, fitted: jumps,
) -> dict[str, pl.DataFrame]:
    with_psi = any(f.psi or (f.sweep and len(f.sweep.psis) > 1) for f in trend.filters)
    tables = {"knots": knots_table(trend.rows, one), "path": path_table(one, with_psi)}
    if trend.rows.edges is None:
        tables["turning_points"] = turning_points_table(trend.rows, one, names, effects)
    return tables


def _stack(by_series: dict[str, dict[str, pl.DataFrame]]) -> dict[str, pl.DataFrame]:
    return {
        title: pl.concat(
            tables[title].with_columns(series=pl.lit(name)) for name, tables in by_series.items()
        )
        for title in next(iter(by_series.values()))
    }


def _warnings(one: TunedFit, params: FilterParams) -> Iterator[Notice]:
    if not one.fit.converged:
        yield doubt(
            "not_converged",
            f"The fit stopped at a relative gap of {one.fit.gap:.1e}, above the tolerance of "
            f"{params.tolerance:g}; its objective may be that far from the optimum.",
        )
    if one.sweep is None or one.curve is None:
        return
    if unfinished := int((one.sweep.gaps > params.tolerance).sum()):
        yield Notice(
            "path_not_converged",
            f"{unfinished} of {one.sweep.gaps.size} cross-validation fits stopped above the "
            f"tolerance, at a gap of up to {one.sweep.gaps.max():.1e}; see `gap` in the path.",
        )
    yield from _lambda_warnings(one, one.curve)


def _lambda_warnings(one: TunedFit, curve: CvCurve) -> Iterator[Notice]:
    grid, best = curve.lambdas, curve.at_minimum
    excess = curve.cv[grid == one.fit.lam][0] - curve.cv[best]
    if excess > _COSTLY_EXCESS * curve.cv[best] > 0:
        yield Notice(
            "noisy_cross_validation",
            f"The folds disagree so much that the 1se rule accepted {excess / curve.cv[best]:.0%} "
            "more held-out error than the least, and may have smoothed real changes away. Outliers "
            "or sharp jumps do this; compare rule 'min', or loss 'huber'.",
        )
    if len(grid) > 1 and grid[best] == grid[-1] > 0:
        yield Notice(
            "lambda_at_grid_end",
            f"The held-out error is least at the smallest lambda tried, {grid[-1]:.3g}, so the "
            "data ask for little smoothing. Set lambda yourself, or give a lower lambda_grid.",
        )
    elif len(grid) > 1 and one.fit.lam == grid[0]:
        advice = "a larger one may do as well" if len(one.fit.knots) else "the fit has no knots"
        yield Notice(
            "lambda_at_grid_end", f"The largest lambda tried, {grid[0]:.3g}, was chosen; {advice}."
        )


def _extrapolation(trend: Trend) -> Iterator[Notice]:
    if beyond := int(trend.extrapolated.any(axis=1).sum()):
        yield Notice(
            "extrapolated",
            f"The fit at {beyond:,} of the times lies outside the data and only continues the end "
            "piece; those rows are marked `extrapolated`.",
        )


def _text(
    trend: Trend, params: FilterParams, figures: dict[str, Any], tables: dict[str, pl.DataFrame]
) -> str:
    how = "as given" if params.lam is not None else f"cross-validated by the {params.rule} rule"
    lam = "one lambda for each series" if figures["lam"] is None else f"lambda {figures['lam']:.3g}"
    if params.penalty == "hp":
        return f"A Hodrick-Prescott trend of order {params.order} ({lam}, {how})."
    if trend.rows.edges is not None:
        knots = count_text(figures["knots"], "knot")
        return f"A graph trend of order {params.order} with {knots} ({lam}, {how})."
    turns = tables["turning_points"]
    found = count_text(len(turns), "turning point")
    text = f"A piecewise {_SHAPES[params.order]} trend with {found} ({lam}, {how})."
    by_size = np.argsort(-turns["size"].to_numpy(), kind="stable")
    largest = [time_text(turns["time"][index]) for index in by_size[:3].tolist()]
    lead = "Largest first:" if len(largest) > 1 else "It is at"
    return f"{text} {lead} {', '.join(largest)}." if largest else text
