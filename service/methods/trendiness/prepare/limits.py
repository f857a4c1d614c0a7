"""What a series takes, and how long it may be, so that every job ends in a predictable time."""

from collections.abc import Sequence
from typing import get_args

import numpy as np

from service.methods.base import Cost
from service.methods.trendiness.schema import Options
from service.tables.table import FloatArray
from solvers.constants import DENSE_LIMIT, ROWS_FOR_A_GAP, Kernel, Mean

PATH_TIMES = 500  # paths cover this many last rows of the trend, as their cost is cubic in it
COUNTS_WINDOW = 90  # the rows that a real-time refit of counts sees, unless it is told otherwise


def size_problem(kernel: str, n: int, params: Options) -> str | None:
    """Why n observations are too many for this kernel, and the way out."""
    dense, bayes = kernel in ("se", "rq"), params.inference == "bayes"
    refits = params.realtime and params.realtime_refit
    window = min(
        n, params.realtime_window or (COUNTS_WINDOW if params.likelihood == "counts" else n)
    )
    matern, shorter = "Use kernel matern52", "Set a shorter realtime_window"
    limits = (
        (dense, n, DENSE_LIMIT, f"The {kernel} kernel", f"{matern}, which has no limit"),
        (dense and bayes, n, 200, f"A Bayesian fit with the {kernel} kernel", matern),
        (bayes, n, 2_000, "A Bayesian fit", "Use inference ml"),
        (params.paths > 0, n, DENSE_LIMIT, "Drawing paths", "Leave out paths"),
        (params.selection_refit, n, 200, "Selection with refits", "Turn off selection_refit"),
        (refits, n, 10_000, "Refitting at every time", "Turn off realtime_refit"),
        (refits, window, 200 if dense else 2_000, f"A real-time refit of {kernel}", shorter),
    )
    for applies, size, most, what, remedy in limits:
        if applies and size > most:
            return (
                f"{what} takes at most {most:,} observations, and there are {size:,}. "
                f"{remedy}, or fit only the last part of the series with data.last."
            )
    return None


def cost(times: int, series: Sequence[FloatArray], params: Options) -> Cost:
    """Series are fitted one after another, so only their time and tables add up.

    `series` holds the times of each, and `times` counts the rows of one series' table.
    """
    fit = 1_000 * times
    is_dense = params.likelihood != "counts" and params.kernel not in ("matern32", "matern52")
    if is_dense or params.paths:
        fit += 60 * min(times, DENSE_LIMIT) ** 2
    if params.inference == "bayes":
        fit += 50_000_000 + 100_000 * times
    tables = 400 * times + 100 * params.paths * min(times, PATH_TIMES) + 50_000
    seconds = sum(series_seconds(t, params) + 3e-5 * (times - len(t)) for t in series)
    return Cost(seconds, fit, tables * len(series))


def fit_seconds(t: FloatArray, kernel: str) -> float:
    n = len(t)
    if kernel not in ("se", "rq") or n < 3:
        return 1e-3 + 3e-5 * n
    is_grid = t[-1] - t[0] <= np.diff(t).min() * (n + n / ROWS_FOR_A_GAP)
    return 1e-3 + n**2 * (6e-7 if is_grid else 8e-6 + 4e-9 * n)


def selection_seconds(t: FloatArray, params: Options) -> float:
    fits = len(t) if params.selection_refit else 2
    kernels = get_args(Kernel) if params.kernel == "auto" else [params.kernel]
    means = len(get_args(Mean)) if params.mean == "auto" else 1
    return fits * means * sum(fit_seconds(t, kernel) for kernel in kernels)


def realtime_seconds(t: FloatArray, kernel: str, params: Options) -> float:
    return len(t) * fit_seconds(t[: len(t) // 2][: params.realtime_window], kernel)


def series_seconds(t: FloatArray, params: Options) -> float:
    if params.likelihood == "counts":
        return 3e-3 + len(t) * (3e-3 if params.realtime else 3e-5)
    seconds = 5e-3 + selection_seconds(t, params)
    if params.realtime and params.realtime_refit:
        seconds += realtime_seconds(t, params.kernel, params)
    if params.inference == "bayes":
        seconds += 0.3 + 50 * fit_seconds(t, params.kernel)
    return seconds
