"""Series that are not what they seem: running totals, moving averages, codes, a new interval."""

import re
from functools import lru_cache
from itertools import product

import numpy as np

from service.results import Notice, doubt
from service.tables.table import BoolArray, FloatArray

_NINES = [float(f"{'9' * whole}.{'9' * part}") for whole in range(1, 11) for part in range(4)]
_CODES = np.unique([*(-each for each in _NINES), *(each for each in _NINES if each >= 99)])
_FAR = 2.0  # times the range of the other values
_FEWEST_TOTALS, _FEWEST_MEANS, _LATEST = 12, 28, 90  # rows
_WIDTHS = (7, 14, 4, 3)
_CLEARLY = 4.0  # in log likelihood
_NAMES_TOTALS = re.compile(r"cum|kumul|total|to[ _]date")


def running_total_doubt(subject: str = "The values") -> Notice:
    return doubt(
        "running_total",
        f"{subject} hardly ever fall, like running totals, which rise whatever the new cases do. "
        "Set data.cumulative to true to use their differences, or else to false.",
    )


def code_doubt(code: float, place: str, *, is_left_out: bool) -> Notice:
    return doubt(
        "missing_code",
        f"The value {code:.12g}, at {place}, looks like a code for a missing one"
        f"{', and was left out' * is_left_out}. Leave such cells blank, or upload the file with "
        "missing set to it.",
    )


def are_nines(values: FloatArray) -> BoolArray:
    places = _CODES.searchsorted(values).clip(max=len(_CODES) - 1)
    return _CODES[places] == values


def missing_codes(y: FloatArray) -> BoolArray:
    """Rows of nines, such as 9999 or −99.99, that lie far from all the other values."""
    nines = are_nines(y)
    if not nines.any() or (~nines).sum() < 3:
        return np.zeros_like(nines)
    low, high = y[~nines].min(), y[~nines].max()
    is_far = np.maximum(y - high, low - y) > np.maximum(_FAR * (high - low), np.abs(y) / 2)
    return nines & (is_far | ((y < -9) & (low >= 0)))


def are_counts(y: FloatArray) -> bool:
    """Whole numbers, of which at most a few are negative corrections."""
    return not (y % 1).any() and (y < 0).sum() <= max(0.04 * len(y), len(y) >= _FEWEST_TOTALS)


def are_sevenths(y: FloatArray) -> bool:
    """As the 7-day means of counts are, even when rounded to one decimal."""
    is_near = np.abs(7 * y - np.round(7 * y)) < 0.351
    is_near &= np.ptp(y) > 1
    return bool(len(y) >= 21 and y.min() >= 0 and (y % 1 > 0).mean() > 0.5 and is_near.all())


def is_steadier_than_counts(y: FloatArray) -> bool:
    """For values that are not negative. Poisson counts would give this mean a value of 6."""
    return len(y) >= _FEWEST_TOTALS and bool(np.mean(np.diff(y, 2) ** 2 / (y[1:-1] + 1)) < 1)


def is_running_total(y: FloatArray) -> bool:
    """Whole numbers that hardly ever fall, and lack the noise that counts have about a trend."""
    steps = np.diff(y)
    if len(y) < _FEWEST_TOTALS or (steps < 0).mean() > 0.03 or (steps > 0).mean() < 0.25:
        return False
    if (y % 1).any() or y.min() < 0:
        return False
    if is_steadier_than_counts(y):
        return True
    # Neighbouring bends correlate by −2/3 in noise about a trend, and by −1/2 or more in a total.
    bends = np.diff(steps) / np.sqrt(y[1:-1] + 1)
    return bool(
        steps.min() >= 0 and len(y) >= 30 and bends[1:] @ bends[:-1] > -0.55 * (bends @ bends)
    )


def names_total(name: str) -> bool:
    return _NAMES_TOTALS.search(name.casefold()) is not None


def accumulates(y: FloatArray, name: str) -> bool:
    """A stricter test, for methods that are also given populations and other smooth stocks."""
    y = y[~np.isnan(y)]
    if not is_running_total(y):
        return False
    has_noise = np.var(np.diff(y, 2)) >= np.diff(y).mean()  # as new cases would give it
    return names_total(name) or bool(has_noise and y[-1] > 3 * y[0])


def averaged_over(y: FloatArray, *, daily: bool = False) -> int | None:
    """The width of the moving average or sum that evenly spaced values are, if they are one."""
    y = y[-_LATEST:]
    if daily and are_sevenths(y):
        return 7
    bends = np.diff(np.sqrt(y) if y.min() >= 0 else y, 2)
    if len(y) < _FEWEST_MEANS or not bends.any():
        return None
    widths, roots, log_dets = _explanations(len(bends))
    squares = ((roots @ bends).reshape(len(widths), -1) ** 2).sum(axis=1)
    likelihoods = -len(bends) / 2 * np.log(squares) - log_dets - _CLEARLY * (widths > 1)
    if daily:  # a weekly cycle can pass for a short average
        likelihoods[(widths > 1) & (widths < 7)] = -np.inf
    width = int(widths[likelihoods.argmax()])
    return width if width > 1 else None


@lru_cache(maxsize=8)
def _explanations(size: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For kinds of noise about a smooth trend: their widths, and how to whiten their bends."""
    angles = np.pi * (np.arange(512) + 0.5) / 512
    bend = (2 - 2 * np.cos(angles)) ** 2
    noises = [(1, 1 / (1 + rho**2 - 2 * rho * np.cos(angles))) for rho in (0, 0.6, 0.95)]
    noises += [
        (width, (np.sin(width * angles / 2) / np.sin(angles / 2)) ** 2 + rounding)
        for width in _WIDTHS
        for rounding in ((0.01, 0.2) if width == 7 else (0.02,))
    ]
    lags = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    waves = np.cos(np.outer(np.arange(size), angles)) / len(angles)
    kinds = [
        (width, waves @ (bend * noise + trend))
        for (width, noise), trend in product(noises, (1e-3, 1))
    ]
    factors = np.linalg.cholesky([covariances[lags] for _, covariances in kinds])
    log_dets = np.log(factors.diagonal(axis1=1, axis2=2)).sum(axis=1)
    return np.array([width for width, _ in kinds]), np.vstack([*np.linalg.inv(factors)]), log_dets


def slower_since(t: FloatArray) -> int | None:
    """The row from which all gaps are at least twice the earlier ones, if there is such a row."""
    gaps = np.diff(t)
    if len(gaps) < _FEWEST_TOTALS:
        return None
    usual = np.sort(gaps[:7])[3]
    start = len(gaps) - int((gaps[::-1] < 1.9 * usual).argmax())
    return start + 1 if start >= 7 and len(gaps) - start >= 2 else None
