"""Counts and shares as series with known precisions, on the scale on which they run straight."""

from collections.abc import Sequence

import numpy as np
import scipy

from solvers.arrays import BoolArray, FloatArray
from solvers.turns.joinpoint import Joinpoint
from solvers.turns.noise import filled, local_mean, roughness, season_columns

_NEARBY = 7  # rows, over which the expected count is averaged
_REPORTED, _TOKEN = 12, 0.01  # where so many are expected, under this share of them is no report
_PRESENT = 2.0  # where fewer are expected, a log is mostly its pseudocount
_PREFER_LOGS = 6.0  # in −2 log likelihood: counts are taken to grow by rates unless they show not
_KAPPAS = np.geomspace(1e-4, 1, 7)  # the variance of a log that no size of sample reduces


def log_counts(
    x: FloatArray, counts: FloatArray, periods: Sequence[float] = ()
) -> tuple[FloatArray, FloatArray]:
    """log(y + ½), and its precision 1 / (1/μ + κ) with κ estimated for each series.

    Negative counts, and next to nothing among large ones, become blanks.

    Parameters
    ----------
    x : (n,) strictly increasing times.
    counts : (n, d) with NaN in blanks.
    periods : the seasons that must not pass for noise, in the unit of x.
    """
    mean = _expected(x, counts)
    unreported = (counts < 0) | ((counts < _TOKEN * mean) & (mean >= _REPORTED))
    z = np.log(np.where(unreported, np.nan, counts) + 0.5)
    return z, _precision(x, z, 1 / (mean + 0.5), periods)


def log_ratios(
    x: FloatArray, counts: FloatArray, periods: Sequence[float] = ()
) -> tuple[FloatArray, FloatArray]:
    """(n, d − 1) logs of ratios that link all the parts, and their precisions.

    All are straight while every part keeps its fitness. Each part is paired with one that it is
    seen with, and a ratio is blank while either is absent.

    Parameters
    ----------
    x, counts, periods : as for `log_counts`.
    """
    mean = _expected_of_totals(x, counts)
    seen = np.sqrt(np.nan_to_num(counts).clip(0))
    together = np.triu(seen.T @ seen + 1e-9, 1)
    a, b = scipy.sparse.csgraph.minimum_spanning_tree(-together).nonzero()
    if not len(a):  # a lone part never turns
        a = b = np.zeros(1, dtype=np.int64)
    return _ratios(x, counts[:, a], counts[:, b], mean[:, a], mean[:, b], periods)


def log_odds(
    x: FloatArray, counts: FloatArray, periods: Sequence[float] = ()
) -> tuple[FloatArray, FloatArray]:
    """(n, d) Each part's log odds against the rest, and their precisions.

    Parameters
    ----------
    x, counts, periods : as for `log_counts`.
    """
    mean = _expected_of_totals(x, counts)
    whole = filled(x, np.nan_to_num(counts).T, ~np.isnan(counts).T).T
    rest, expected_rest = (each.sum(axis=1, keepdims=True) - each for each in (whole, mean))
    return _ratios(x, counts, rest, mean, expected_rest, periods)


def straightest(
    x: FloatArray,
    values: FloatArray,
    precision: FloatArray | float = 1.0,
    *,
    exposure: FloatArray | float = 1.0,
    logs: bool | None = None,
    flat: bool = False,
    periods: Sequence[float] = (),
) -> tuple[Joinpoint, BoolArray]:
    """The series over their exposure, with counts as logs if that fits better; and which are logs.

    Parameters
    ----------
    x, precision, flat, periods : as for `Joinpoint`.
    values : (n, d) with NaN in blanks. Counts are whole numbers, hardly any of them negative.
    exposure : broadcast to (n, d).
    logs : true takes the logs of all series, and false of none.
    """
    cells = np.nan_to_num(values)
    are_counts = (
        ~(cells % 1).any(axis=0) & ((cells < 0).mean(axis=0) < 0.03) & (cells > 0).any(axis=0)
    )
    are_counts = are_counts if logs is None else np.full(len(are_counts), logs)
    rates = values / exposure
    if not are_counts.any():
        return Joinpoint(x, rates, precision, flat=flat, periods=periods), are_counts
    z, own = rates.copy(), np.ones_like(rates)
    logged, own[:, are_counts] = log_counts(x, values[:, are_counts], periods)
    log_exposure = np.broadcast_to(np.log(exposure), z.shape)[:, are_counts]
    z[:, are_counts] = logged - log_exposure
    curved = Joinpoint(x, z, precision * own, flat=flat, periods=periods)
    if logs:
        return curved, are_counts
    plain = Joinpoint(
        x, np.where(np.isnan(z), np.nan, rates), precision, flat=flat, periods=periods
    )
    jacobian = 2 * np.nansum(z[:, are_counts])
    if plain.score < curved.score + jacobian - _PREFER_LOGS:
        return plain, np.zeros_like(are_counts)
    return curved, are_counts


def _expected(x: FloatArray, counts: FloatArray) -> FloatArray:
    whole = filled(x, np.nan_to_num(counts).T, counts.T >= 0)
    return local_mean(x, whole, _NEARBY * float(np.median(np.diff(x)))).clip(0).T


def _expected_of_totals(x: FloatArray, counts: FloatArray) -> FloatArray:
    """Each row's total, divided as the counts around it are."""
    mean = _expected(x, counts)
    totals = np.where(np.isnan(counts), mean, counts).sum(axis=1, keepdims=True)
    return mean * totals / np.maximum(mean.sum(axis=1, keepdims=True), 1e-300)


def _ratios(
    x: FloatArray,
    above: FloatArray,
    below: FloatArray,
    mean_above: FloatArray,
    mean_below: FloatArray,
    periods: Sequence[float],
) -> tuple[FloatArray, FloatArray]:
    present = np.minimum(mean_above, mean_below) >= _PRESENT
    z = np.where(present, np.log((above + 0.5) / (below + 0.5)), np.nan)
    # A mean over several rows overstates a count that changes fast.
    above, below = (
        np.sqrt((np.nan_to_num(k) + 0.5) * (m + 0.5))
        for k, m in ((above, mean_above), (below, mean_below))
    )
    return z, _precision(x, z, 1 / above + 1 / below, periods)


def _precision(
    x: FloatArray, z: FloatArray, sampling: FloatArray, periods: Sequence[float]
) -> FloatArray:
    """1 / (sampling + κ), with the κ under which the series' roughness is likeliest.

    The likelihood is Laplace's, which a dump does not sway, and its scale is free: counts that come
    in batches vary by a multiple of their sampling variance.
    """
    values, seen = np.nan_to_num(z).T, (~np.isnan(z)).T.astype(np.float64)
    gaps = float(np.median(np.diff(x)))
    values = values - season_columns(x / gaps, values, seen, [p / gaps for p in periods])[2]
    rough = np.abs(roughness(x, values, seen))
    known = ~np.isnan(rough)
    sd = np.sqrt(sampling.T[:, 1:-1] + _KAPPAS[:, np.newaxis, np.newaxis])
    scale = np.where(known, rough / sd, 0).sum(axis=2) + 1e-300
    misfit = (known * np.log(sd)).sum(axis=2) + known.sum(axis=1) * np.log(scale)
    return 1 / (sampling + _KAPPAS[misfit.argmin(axis=0)])
