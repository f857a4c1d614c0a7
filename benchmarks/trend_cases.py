"""Generated data for the trend-filter benchmarks and tests."""

from dataclasses import replace
from typing import Any

import numpy as np

from solvers.arrays import FloatArray
from solvers.trend import TrendProblem, lambda_max, make_problem

# λ as a share of λ_max, by order: each leaves a few dozen knots.
USUAL_SHARE = (3e-2, 1e-3, 1e-4, 1e-5)


def broken_lines(n: int, p: int, seed: int = 0, noise: float = 0.3) -> FloatArray:
    """Lines through 14 standard normal values at shared random places, plus normal noise."""
    rng = np.random.default_rng(seed)
    places = np.concatenate([[0], np.sort(rng.uniform(0, n - 1, 12)), [n - 1]])
    y = rng.normal(scale=noise, size=(n, p))
    for column in y.T:
        column += np.interp(np.arange(n), places, rng.normal(size=14))
    return y


def uneven_problem(n: int, p: int, order: int, **options: Any) -> TrendProblem:
    """Broken lines at uneven times and with uneven weights."""
    gaps, weights = np.random.default_rng([n, p, order]).uniform(0.5, 2, (2, n))
    y = broken_lines(n, p, seed=order)
    return make_problem(y, order=order, x=np.cumsum(gaps), weights=weights, **options)


def hard_problem(seed: int, max_rows: int = 2000) -> tuple[TrendProblem, float]:
    """A problem and its λ, mixing awkward values, spacings, weights and units."""
    rng = np.random.default_rng(seed)
    order = seed % 4
    n = order + 1 + int(np.exp(rng.uniform(0, np.log(max_rows))))
    p = int(rng.choice([1, 1, 1, 2, 3, 5, 8, 20, 50]))
    x = np.cumsum(_spread(rng, n)) * rng.choice([1.0, 1.0, 1e-3, 86400.0])
    y = _values(rng, (x - x[0]) / (x[-1] - x[0]), p, order)
    y = y * rng.choice([1.0, 1.0, 1e-9, 1e9]) if rng.random() < 0.9 else y + 1e9
    problem = make_problem(y, order=order, x=x, weights=_spread(rng, n))
    return problem, (lambda_max(problem) or 1.0) * 10 ** rng.uniform(-8, 0.5)


def lopsided_problem(seed: int, weights: float, spacing: float) -> tuple[TrendProblem, float]:
    """A short problem and its λ, with up to these ratios among its weights and its gaps in x.

    It is built past the check that would refuse the widest ratios.
    """
    rng = np.random.default_rng(seed)
    order = seed % 4
    n = order + 2 + int(np.exp(rng.uniform(0, np.log(80))))
    x = np.cumsum(spacing ** _levels(rng, n))
    y = _values(rng, (x - x[0]) / (x[-1] - x[0]), int(rng.choice([1, 1, 2, 3])), order)
    problem = replace(make_problem(y, order=order), x=x, weights=weights ** _levels(rng, n))
    lowest = -8 - np.log10(weights * spacing**order) * rng.integers(2)
    return problem, (lambda_max(problem) or 1.0) * 10 ** rng.uniform(lowest, 0.5)


def _levels(rng: np.random.Generator, n: int) -> FloatArray:
    """Numbers from 0 to 1: scattered, at both ends, at one end but for a few, or rising."""
    few = rng.random(n) < 3 / n
    choices = [rng.random(n), rng.integers(2, size=n), few, ~few, np.linspace(0, 1, n)]
    return np.asarray(choices[rng.integers(5)], np.float64)


def _spread(rng: np.random.Generator, n: int) -> FloatArray:
    """Positive numbers: equal, alike, or spanning a factor of 1e6 gradually or in two clusters."""
    exponents = [
        np.zeros(n),
        rng.uniform(-0.3, 0.3, n),
        rng.uniform(-3, 3, n),
        rng.choice([-3, 3], n),
    ]
    return 10.0 ** exponents[rng.integers(4)]


def _values(rng: np.random.Generator, t: FloatArray, p: int, order: int) -> FloatArray:
    n = len(t)
    noise = rng.normal(size=(n, p))
    match rng.integers(9):
        case 0:  # many tied values
            return np.round(noise)
        case 1:  # constant stretches
            return noise[np.cumsum(rng.random(n) < 5 / n) % n]
        case 2:  # a polynomial that the penalty ignores
            return np.vander(t, order + 1) @ rng.normal(size=(order + 1, p))
        case 3:  # a polynomial that makes every row a candidate
            return np.vander(t, order + 2) @ rng.normal(size=(order + 2, p))
        case 4:  # spikes on nothing
            return noise * (rng.random((n, 1)) < 3 / n)
        case 5:  # spikes on noise
            return noise * np.where(rng.random((n, p)) < 0.02, 1e4, 1.0)
        case 6:  # a random walk, the same in all columns
            return np.tile(np.cumsum(noise[:, :1], axis=0), p)
        case 7:  # a sawtooth, on which all rows tie
            return np.outer(np.arange(n) % 2, noise[0])
        case _:
            return broken_lines(n, p, int(rng.integers(1 << 30)))
