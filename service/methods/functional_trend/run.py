"""Run `functional_trend`: the coordinates are the curves' principal component scores."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from service.methods.filtering.prepare.rows import Rows
from service.methods.filtering.run import (
    Trend,
    at_output,
    changed_cells,
    describe_trend,
    fit_rows,
    gap_warnings,
    tidy,
    treat_gaps,
    trend_table,
    usable_rows,
)
from service.methods.filtering.run.turns import Course, Scale, TestedTurns, find_turns, plain_series
from service.methods.functional_trend import METHOD
from service.methods.functional_trend.prepare import Curves
from service.methods.functional_trend.schema import FunctionalParams, FunctionalSummary
from service.methods.steps import Steps
from service.results import Notice, Result, doubt
from solvers.arrays import FloatArray
from solvers.composition import interpolate_gaps
from solvers.curves import CurveBasis, CurveSample
from solvers.selection import Candidate, psi_grid
from solvers.trend import TrendProblem

_NOTABLE_VARIANCE = 0.02
_TRANSFORMS = {"none": (np.positive,) * 2, "log": (np.log, np.exp), "log1p": (np.log1p, np.expm1)}


@METHOD.runs
def run(inputs: Curves, params: FunctionalParams, steps: Steps) -> Result[FunctionalSummary]:
    rows, grid = inputs.rows, inputs.grid
    forward, back = _TRANSFORMS[params.transform]
    observed = rows.values / rows.exposure
    filled = _fill(rows, observed, grid, params)
    curves = forward(filled)
    basis, trend = fit_curves(rows, curves, grid, params, steps)
    with np.errstate(over="ignore"):  # far enough ahead, steady growth exceeds any float
        fitted = back(basis.curves(trend.fitted))

    numbers = list(range(1, len(basis.functions) + 1))
    tested = None
    if params.turns == "tested":
        tested = steps.once(lambda: _tested_turns(rows, curves, basis, params))
    common = describe_trend(
        trend,
        params,
        columns=[f"component {number}" for number in numbers],
        effects=lambda jumps, _: jumps @ basis.functions,
        tested=tested,
    )
    scores = {"observed": at_output(rows, basis.scores(curves)), "fitted": trend.fitted}
    selected = trend.fitted.any(axis=0)
    tables = {
        "trend": trend_table(trend, observed, fitted, position=grid),
        **common.tables,
        "components": _components_table(inputs, basis),
        "scores": tidy(rows, numbers, "component", **scores),
        "variance": pl.DataFrame(
            {"component": numbers, "share": basis.variance_shares, "selected": selected}
        ),
    }
    gaps = np.isnan(rows.values)
    if warnings := gap_warnings(gaps, params.missing):
        used = np.where(gaps | np.isnan(filled), filled * rows.exposure, rows.values)
        tables["changed_cells"] = changed_cells(rows, used)
    kept, psis = min(float(basis.variance_shares.sum()), 1.0), {one.psi for one in trend.filters}
    text = f"{common.text} The {len(numbers)} components hold {kept:.1%} of the variance"
    summary = FunctionalSummary(
        text=f"{text}; {selected.sum()} of them are selected." if params.is_sparse else f"{text}.",
        components=len(numbers),
        variance_kept=kept,
        components_selected=(np.flatnonzero(selected) + 1).tolist(),
        psi=psis.pop() if len(psis) == 1 else None,
        **common.figures,
    )
    return Result(
        summary, tables, [*common.warnings, *warnings, *_fit_warnings(trend, observed, fitted)]
    )


def fit_curves(
    rows: Rows, curves: FloatArray, grid: FloatArray, params: FunctionalParams, steps: Steps
) -> tuple[CurveBasis, Trend]:
    """The basis of the (n, H) curves of these rows, and the trend of their scores in it."""
    _, merged, weights = usable_rows(rows, curves)
    sample = CurveSample(merged, weights, grid, params.component_count)
    basis = steps.once(sample.basis)

    def candidates(problem: TrendProblem, columns: slice) -> list[Candidate]:
        omega = 1 / basis.variance_shares[columns]
        return sample.candidates(problem, columns, _psis(problem, omega, params), omega)

    scores = basis.scores(curves)
    return basis, fit_rows(rows, scores, params, steps, loss=params.loss, candidates=candidates)


def _tested_turns(
    rows: Rows, curves: FloatArray, basis: CurveBasis, params: FunctionalParams
) -> TestedTurns:
    """Turns of the scores, told for each point of the curve.

    Each score is judged against its own noise, so the slight ones would add turns that no one sees.
    """
    notable = max(int((basis.variance_shares >= _NOTABLE_VARIANCE).sum()), 1)
    x, scores = plain_series(rows, basis.scores(curves)[:, :notable], params)
    scale: Scale = "linear" if params.transform == "none" else "log"
    points = plain_series(rows, curves, params)[1]
    scales = [scale] * len(rows.names)
    return find_turns(rows, Course(x, scores, points, rows.names, scales, is_curve=True))


def _psis(problem: TrendProblem, omega: FloatArray, params: FunctionalParams) -> list[float]:
    """Descending, so that a tie goes to the sparser fit."""
    if params.psi_grid is not None:
        return sorted(set(params.psi_grid), reverse=True)
    if params.psi_count > 1:
        return psi_grid(problem, omega, params.psi_count).tolist()
    return [params.psi or 0.0]


def _fill(rows: Rows, values: FloatArray, grid: FloatArray, params: FunctionalParams) -> FloatArray:
    """Whole curves, or rows of NaN: a projection cannot leave single cells out."""
    if rows.edges is None or params.missing != "interpolate":
        return treat_gaps(rows.x, values, params.missing)
    filled, seen = values.copy(), ~np.isnan(values).all(axis=1)
    filled[seen] = interpolate_gaps(grid, values[seen].T).T
    return filled


def _components_table(inputs: Curves, basis: CurveBasis) -> pl.DataFrame:
    """The mean curve as component 0, then the principal components."""
    functions = np.vstack([basis.mean, basis.functions])
    return pl.DataFrame(
        {
            "component": np.repeat(np.arange(len(functions)), len(inputs.grid)),
            "series": inputs.rows.names * len(functions),
            "position": np.tile(inputs.grid, len(functions)),
            "value": functions.ravel(),
        }
    )


def _fit_warnings(trend: Trend, observed: FloatArray, fitted: FloatArray) -> Iterator[Notice]:
    if np.nanmin(observed) >= 0 and (below := float((fitted < 0).mean())):
        yield doubt(
            "negative_fit",
            f"No value is negative, but {100 * below:.2g}% of the fitted ones are. Setting "
            "transform to 'log' keeps a fit of positive values positive.",
        )
    for one in trend.filters:
        if one.sweep and len(psis := one.sweep.psis) > 1 and one.psi == min(psis) > 0:
            yield Notice(
                "psi_at_grid_end",
                f"The smallest psi tried, {one.psi:.3g}, was chosen, so the data ask for little "
                "sparsity. Give a lower psi_grid, or leave the sparse penalty out.",
            )
            return
