"""New data like the old, drawn around a fit: the world in which the bootstrap refits."""

from collections.abc import Callable

import numpy as np

from solvers.arrays import FloatArray
from solvers.selection.noise import pseudo_residuals
from solvers.selection.scores import log_expected_counts
from solvers.trend import TrendProblem

Draw = Callable[[np.random.Generator], FloatArray]

_WINDOW = 21  # a row borrows its noise from this many rows around it
_NORMAL_COUNT = 5  # from this mean on, a count's residual is close enough to normal
_MEDIAN_CHI_SQUARE = 0.4549  # of one degree of freedom
_LARGEST_POISSON = 1e15  # NumPy draws no larger; the noise is negligible long before


def resampler(problem: TrendProblem, truth: FloatArray) -> Draw:
    """A way to draw values of y, with the problem's missing cells, whose true B is `truth`."""
    is_counts = problem.loss in ("multinomial", "poisson")
    draw = _counts(problem, truth) if is_counts else _measurements(problem, truth)
    missing = np.isnan(problem.y)
    return lambda random: np.where(missing, np.nan, draw(random))


def _measurements(problem: TrendProblem, truth: FloatArray) -> Draw:
    """Whole rows of noise from nearby, which keeps its correlation and its changing size."""
    residual = problem.y - truth
    if problem.loss == "log_shares":
        residual -= np.nanmean(residual, axis=1, keepdims=True)
    root = np.sqrt(np.where(problem.weights > 0, problem.weights, np.nan))[:, np.newaxis]
    pool = pseudo_residuals(residual * root, problem.x, problem.edges)
    known = ~np.isnan(pool)
    spread = np.sqrt(np.nansum(pool**2, axis=0) / np.maximum(known.sum(axis=0), 1))
    n = len(truth)
    window = min(_WINDOW, len(pool)) if problem.edges is None else len(pool)
    first = np.clip(np.arange(n) - 1 - window // 2, 0, len(pool) - window)

    def draw(random: np.random.Generator) -> FloatArray:
        source = first + random.integers(window, size=n)
        noise = pool[source] * random.choice([-1.0, 1.0], size=(n, 1))
        if not known.all():
            noise = np.where(known[source], noise, random.normal(0, spread, noise.shape))
        return truth + np.nan_to_num(noise / root)

    return draw


def _counts(problem: TrendProblem, truth: FloatArray) -> Draw:
    """φ · Poisson(μ/φ), of variance φμ. Given their total, Poisson counts are multinomial."""
    means = np.exp(log_expected_counts(problem, truth))
    # A weight w stands for w merged rows, whose mean has 1/w of the variance.
    unit = _dispersion(problem, means) / np.where(problem.weights > 0, problem.weights, 1.0)
    unit = np.maximum(unit[:, np.newaxis], means / _LARGEST_POISSON)
    return lambda random: unit * random.poisson(means / unit)


def _dispersion(problem: TrendProblem, means: FloatArray) -> float:
    """φ, from the median so that one wrong row does not widen every band; never below sampling."""
    variance = means
    if problem.loss == "multinomial":
        variance = means * (1 - means / means.sum(axis=1, keepdims=True))
    w = problem.weights[:, np.newaxis]
    variance = np.where((variance >= _NORMAL_COUNT) & (w > 0), variance, np.nan)
    pearson = (problem.y - means) * np.sqrt(w / variance)
    squares = pseudo_residuals(pearson, problem.x, problem.edges) ** 2
    squares = squares[~np.isnan(squares)]
    least = float(np.median(w[w > 0]))
    return max(float(np.median(squares)) / _MEDIAN_CHI_SQUARE, least) if squares.size else least
