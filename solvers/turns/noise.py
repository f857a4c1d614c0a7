"""What is taken out of the series before a search, and how their noise is measured.

Series are the rows of (d, n) arrays here. A weight of 0 marks a blank.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from solvers.arrays import BoolArray, FloatArray

_SEASON_CHANCE = 1e-4
_FEWEST_CYCLES, _MOST_HARMONICS, _LONG_PERIOD = 2.9, 4, 25
_ENOUGH_CYCLES = 6  # from so many on, a long season need only outweigh the other slow movements
_SPIKE, _SPIKE_OVER_CHANGE = 4.0, 3.0
_JUMP = 1.5  # times the usual
_SMOOTH, _SMOOTH_SD = 0.3, 2.7  # the mean product of the signs of successive changes
_MAD = 1.4826


def filled(x: FloatArray, z: FloatArray, seen: BoolArray) -> FloatArray:
    """With the blanks interpolated."""
    if seen.all():
        return z
    return np.array(
        [np.interp(x, x[ok], y[ok]) if ok.any() else 0 * x for y, ok in zip(z, seen, strict=True)]
    )


def local_mean(x: FloatArray, z: FloatArray, width: float) -> FloatArray:
    """The mean of the joined-up values over `width` around each x, or as near as the ends allow."""
    width = min(width, x[-1] - x[0])
    areas = np.cumsum(np.diff(x) * (z[:, 1:] + z[:, :-1]) / 2, axis=1)
    start = np.clip(x - width / 2, x[0], x[-1] - width)
    integrals = (np.append(0, area) for area in areas)
    return (
        np.array([np.interp(start + width, x, a) - np.interp(start, x, a) for a in integrals])
        / width
    )


def roughness(x: FloatArray, z: FloatArray, w: FloatArray) -> FloatArray:
    """(d, n − 2) Each row less the line through its neighbours, over its sd; NaN beside a blank."""
    a = (x[2:] - x[1:-1]) / (x[2:] - x[:-2])
    v = 1 / np.where(w > 0, w * w, np.nan)
    contrast = z[:, 1:-1] - a * z[:, :-2] - (1 - a) * z[:, 2:]
    return contrast / np.sqrt(v[:, 1:-1] + a**2 * v[:, :-2] + (1 - a) ** 2 * v[:, 2:])


def repeats(x: FloatArray, w: FloatArray, period: float) -> BoolArray:
    """(d, 1) Whether a series is seen for long enough to show a season: about three cycles."""
    span = np.where(w > 0, x, -np.inf).max(axis=1) - np.where(w > 0, x, np.inf).min(axis=1) + 1
    return (np.minimum(span, 2 * (w > 0).sum(axis=1)) >= _FEWEST_CYCLES * period)[:, np.newaxis]


def season_columns(
    x: FloatArray, z: FloatArray, w: FloatArray, periods: Sequence[float]
) -> tuple[FloatArray, list[float], FloatArray]:
    """(n, s) Fourier columns of the periods that some series shows, those periods, and the season.

    The test is an F test on the series less its moving average over one period.
    """
    columns, season = [np.empty((len(x), 0))], np.zeros_like(z)
    found: list[float] = []
    for period in periods:
        long_enough = repeats(x, w, period)
        if period < 2 or not long_enough.any():
            continue
        whole = filled(x, z - season, w > 0)
        rest = whole - local_mean(x, whole, period)
        inside = w * long_enough * (np.minimum(x - x[0], x[-1] - x) >= period / 2)
        design = _fourier(x, period)
        fitted, size, k = regress(design, rest, inside), (inside > 0).sum(axis=1), design.shape[1]
        explained = ((inside * fitted) ** 2).sum(axis=1)
        left = ((inside * (rest - fitted)) ** 2).sum(axis=1) + 1e-12 * ((w * whole) ** 2).sum(
            axis=1
        )
        spare = np.maximum(size - k, 1)
        chance = scipy.special.fdtrc(k, spare, explained / k / np.maximum(left / spare, 1e-300))
        shows = (chance < _SEASON_CHANCE / len(z)) & (size >= 1.5 * k)
        if period >= _LONG_PERIOD:  # a few waves of any kind would pass that test
            slow = ((inside * local_mean(x, rest - fitted, period / 8)) ** 2).sum(axis=1)
            shows &= explained * (size / period - 1).clip(0, _ENOUGH_CYCLES) > _ENOUGH_CYCLES * slow
        if shows.any():
            columns, found, season = [*columns, design], [*found, period], season + fitted
    return np.hstack(columns), found, season


def regress(design: FloatArray, z: FloatArray, w: FloatArray) -> FloatArray:
    """Each series' weighted least-squares fit on the (n, s) columns."""
    weighted = (w * w)[:, np.newaxis] * design.T
    normal = weighted @ design
    ridge = 1e-9 * np.trace(normal, axis1=1, axis2=2) + 1e-300
    normal += ridge[:, np.newaxis, np.newaxis] * np.eye(design.shape[1])
    return np.linalg.solve(normal, weighted @ z[..., np.newaxis])[..., 0] @ design.T


def spikes(x: FloatArray, z: FloatArray, w: FloatArray) -> FloatArray:
    """How far each lone value lies from its running median; 0 for the others and at the ends."""
    whole = filled(x, z, w > 0)
    excess = whole - _running_median(whole, 5)
    scale = _MAD * row_medians(np.abs(roughness(x, z, w)))[:, np.newaxis]
    # The top of a sharp peak is off the median too, but by no more than the series moves anyway.
    change = _running_median(np.abs(np.diff(whole, axis=1, append=whole[:, -1:])), 7)
    is_spike = (w * np.abs(excess) > _SPIKE * scale) & (
        np.abs(excess) > _SPIKE_OVER_CHANGE * change
    )
    is_spike[:, :2] = is_spike[:, -2:] = False
    return np.where(is_spike & (scale > 0), excess, 0)


def jumps(x: FloatArray, z: FloatArray, w: FloatArray) -> BoolArray:
    """(n,) The rows that some series reaches by a change that stands out from those nearby."""
    changes = np.diff(filled(x, z, w > 0), axis=1, prepend=z[:, :1]) / np.append(1, np.diff(x))
    odd = np.abs(changes - _running_median(changes, 9))
    return (odd > _JUMP * _running_median(odd, 21) + 1e-9).sum(axis=0) > 0


def is_smooth(z: FloatArray, w: FloatArray) -> bool:
    """Whether each change is clearly like the one before, as neither noise nor a walk would be."""
    changes = np.where((w[:, 1:] > 0) & (w[:, :-1] > 0), np.diff(z, axis=1), np.nan)
    signs = np.nan_to_num(np.sign(changes - row_medians(changes)[:, np.newaxis]))
    alike = signs[:, 1:] * signs[:, :-1]
    mean = alike.sum() / max(alike.size, 1)
    return bool(mean > _SMOOTH and mean * np.sqrt(alike.shape[1]) > _SMOOTH_SD)


def persistence(z: FloatArray, w: FloatArray) -> float:
    """A mean ρ that needs no turns: changes over two rows vary 1 + ρ times as much as over one."""
    values = np.where(w > 0, z, np.nan)
    changes = (values[:, lag:] - values[:, :-lag] for lag in (1, 2))
    one, two = (np.nansum(np.abs(c - row_medians(c)[:, np.newaxis]), axis=1) for c in changes)
    ratios = two[one > 0] / one[one > 0]
    return float(np.clip(ratios**2 - 1, 0, 1).mean()) if len(ratios) else 0.0


def overlap(x: FloatArray, z: FloatArray, w: FloatArray) -> float:
    """How many times the series tell of the same noise: tr R² / d, for their correlations R."""
    if len(z) == 1:
        return 1.0
    rough = roughness(x, z, w)
    seen, rough = (~np.isnan(rough)).astype(np.float64), np.nan_to_num(rough)
    rough /= np.sqrt(np.maximum((rough**2).sum(axis=1, keepdims=True), 1e-300))
    # Unrelated series correlate by chance, and neighbouring contrasts share rows.
    by_chance = 1.9 * (seen @ seen.T) / np.maximum(np.outer(seen.sum(axis=1), seen.sum(axis=1)), 1)
    squares = (rough @ rough.T) ** 2 - by_chance
    return 1 + max(float(squares.sum() - np.trace(squares)) / len(z), 0)


def row_medians(values: FloatArray) -> FloatArray:
    """Of the values that are not NaN; 0 for a row with none."""
    if not values.shape[1]:
        return np.zeros(len(values))
    middle = np.maximum((~np.isnan(values)).sum(axis=1) - 1, 0) // 2
    return np.nan_to_num(np.sort(values, axis=1)[np.arange(len(values)), middle])


def _running_median(z: FloatArray, width: int) -> FloatArray:
    rows = np.clip(
        np.arange(z.shape[1])[:, np.newaxis] + np.arange(width) - width // 2, 0, z.shape[1] - 1
    )
    return np.sort(z[:, rows], axis=2)[:, :, width // 2]


def _fourier(x: FloatArray, period: float) -> FloatArray:
    harmonics = np.arange(
        1, (_MOST_HARMONICS if period >= _LONG_PERIOD else round(period) // 2) + 1
    )
    angles = np.outer(2 * np.pi * (x - x[0]) / period, harmonics)
    columns = np.hstack([np.cos(angles), np.sin(angles)])
    return columns[:, np.abs(columns).max(axis=0) > 1e-6]
