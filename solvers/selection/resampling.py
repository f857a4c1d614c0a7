"""New data like the old, drawn around a fit: the world in which the bootstrap refits.

The noise is measured between neighbouring rows, since the residuals of a rough fit understate it.
"""

from collections.abc import Callable

import numpy as np

from solvers.arrays import FloatArray
from solvers.constants import MEDIAN_CHI_SQUARE
from solvers.errors import InvalidInputError
from solvers.selection.noise import pseudo_residuals
from solvers.selection.scores import log_expected_counts
from solvers.trend import TrendProblem

Draw = Callable[[np.random.Generator], FloatArray]

_WINDOW = 21  # a row borrows its noise from this many rows around it
_NORMAL_COUNT = 5  # from this mean on, a count's residual is close enough to normal
_LARGEST_POISSON = 1e15  # NumPy draws no larger; the noise is negligible long before


def resampler(problem: TrendProblem, truth: FloatArray) -> Draw:
    """A way to draw values of y, with the problem's missing cells, whose true B is `truth`.

    Parameters
    ----------
    problem : the observed data, which set the kind and size of the noise.
    truth : (n, p) the B to draw around, on the scale of a fit's `fitted`. For counts that is the
        log scale.
    """
    is_counts = problem.loss in ("multinomial", "poisson")
    draw = _counts(problem, truth) if is_counts else _measurements(problem, truth)
    missing = np.isnan(problem.y)
    return lambda random: np.where(missing, np.nan, draw(random))


def _measurements(problem: TrendProblem, truth: FloatArray) -> Draw:
    """Whole rows of noise from nearby, which keeps its correlation and its changing size."""
    variance = _row_variance(problem)
    pool = pseudo_residuals(problem.y, problem.x, problem.edges, variance)
    known = ~np.isnan(pool)
    if problem.loss == "log_shares":  # what a row's cells have in common is its free offset
        pool -= (np.nansum(pool, axis=1) / np.maximum(known.sum(axis=1), 1))[:, np.newaxis]
    if not known.any(axis=0).all():
        raise InvalidInputError(
            "A series has no neighbouring values to measure its noise on; leave out bootstrap, "
            "or fill its gaps."
        )
    spread = np.sqrt(np.nansum(pool**2, axis=0) / known.sum(axis=0))
    n = len(truth)
    window = min(_WINDOW, len(pool)) if problem.edges is None else len(pool)
    first = np.clip(np.arange(n) - 1 - window // 2, 0, len(pool) - window)

    def draw(random: np.random.Generator) -> FloatArray:
        source = first + random.integers(window, size=n)
        noise = pool[source] * random.choice([-1.0, 1.0], size=(n, 1))
        if not known.all():
            noise = np.where(known[source], noise, random.normal(0, spread, noise.shape))
        return truth + np.nan_to_num(noise * np.sqrt(variance))

    return draw


def _counts(problem: TrendProblem, truth: FloatArray) -> Draw:
    """φ · Poisson(μ/φ), of variance φμ. Given their total, Poisson counts are multinomial."""
    means = np.exp(log_expected_counts(problem, truth))
    unit = _dispersion(problem, means) * np.nan_to_num(_row_variance(problem), nan=1.0)
    unit = np.maximum(unit, means / _LARGEST_POISSON)
    sampled = np.where(~np.isnan(problem.y) & (problem.y > 0).any(axis=1, keepdims=True), means, 0)

    def draw(random: np.random.Generator) -> FloatArray:
        y = unit * random.poisson(means / unit)
        if problem.loss == "multinomial":
            _fill_empty_rows(y, sampled, unit, random)
        return y

    return draw


def _fill_empty_rows(
    y: FloatArray, means: FloatArray, unit: FloatArray, random: np.random.Generator
) -> None:
    """Give a sample of one to each row drawn empty: too many of those leave no trend to refit."""
    totals = means.sum(axis=1)
    for row in np.flatnonzero((totals > 0) & ~((y > 0) & (means > 0)).any(axis=1)):
        part = random.choice(y.shape[1], p=means[row] / totals[row])
        y[row, part] = min(unit[row, part], totals[row])


def _dispersion(problem: TrendProblem, means: FloatArray) -> float:
    """φ, from the median so that one wrong row does not widen every band; never below sampling."""
    y = np.where(means >= _NORMAL_COUNT, np.maximum(problem.y, 0.5), np.nan)
    variance = _row_variance(problem) / np.maximum(means, _NORMAL_COUNT)
    if problem.loss == "poisson":
        logs = np.log(y / (1 if problem.exposure is None else problem.exposure[:, np.newaxis]))
    else:  # each part against the rest
        totals = means.sum(axis=1, keepdims=True)
        rest = np.where(totals - means >= _NORMAL_COUNT, totals - means, np.nan)
        logs = np.log(y / np.maximum(totals - y, 0.5))
        variance += _row_variance(problem) / rest
    squares = pseudo_residuals(logs, problem.x, problem.edges, variance) ** 2
    squares = squares[~np.isnan(squares)]
    least = float(np.median(problem.weights[problem.weights > 0]))
    return max(float(np.median(squares)) / MEDIAN_CHI_SQUARE, least) if squares.size else least


def _row_variance(problem: TrendProblem) -> FloatArray:
    """(n, 1) A weight w stands for w merged rows, whose mean has 1/w of the variance."""
    return 1 / np.where(problem.weights > 0, problem.weights, np.nan)[:, np.newaxis]
