"""Columns whose shape would make ordinary rows look like outliers: skewed or coarsely rounded."""

import numpy as np

from solvers.arrays import BoolArray, FloatArray

_CLEARLY = 2.0  # in log likelihood
_SKEWED, _SKEWED_SD = 0.5, 4.0
_TIED = 0.15  # of the rows, at one value


def logarithms(values: FloatArray) -> FloatArray:
    """Of columns that are not negative. One with zeros is raised by half its least other value."""
    least = np.where(values > 0, values, np.inf).min(axis=0)
    return np.log(values + least / 2 * (values == 0).any(axis=0))


def suit_logs(values: FloatArray, clean: BoolArray) -> BoolArray:
    """(v,) The columns whose clean rows are clearly likelier as log-normal than as normal."""
    possible = (values >= 0).all(axis=0) & (np.ptp(values[clean], axis=0) > 0)
    logs, plain = logarithms(values[:, possible])[clean], values[np.ix_(clean, possible)]
    gain = len(logs) * np.log(plain.std(axis=0) / logs.std(axis=0)) - logs.sum(axis=0)
    possible[possible] = gain > _CLEARLY
    return possible


def are_skewed(values: FloatArray) -> BoolArray:
    """(v,) Either way, by more than chance and by enough to matter."""
    centred = values - values.mean(axis=0)
    skewness = ((centred / np.maximum(centred.std(axis=0), 1e-300)) ** 3).mean(axis=0)
    return np.abs(skewness) > max(_SKEWED, _SKEWED_SD * np.sqrt(6 / len(values)))


def rounding_steps(values: FloatArray) -> FloatArray:
    """(v,) The step of each column that is rounded so coarsely that many rows tie; else 0."""
    steps = np.zeros(values.shape[1])
    for j, column in enumerate(values.T):
        levels, sizes = np.unique(column, return_counts=True)
        if len(levels) > 2 and sizes.max() >= _TIED * len(column) and np.sort(sizes)[-2] > 2:
            gaps = np.diff(levels) / np.diff(levels).min()
            steps[j] = np.diff(levels).min() * np.allclose(gaps, gaps.round(), atol=0.01)
    return steps
