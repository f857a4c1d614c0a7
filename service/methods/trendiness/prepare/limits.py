"""How long a series may be, so that every job ends in a predictable time."""

from service.methods.trendiness.schema import Options
from solvers.constants import DENSE_LIMIT

PATH_TIMES = 500  # paths cover this many last rows of the trend, as their cost is cubic in it


def size_problem(kernel: str, n: int, params: Options) -> str | None:
    """Why n observations are too many for this kernel, and the way out."""
    dense, bayes = kernel in ("se", "rq"), params.inference == "bayes"
    refits = params.realtime and params.realtime_refit
    window = min(n, params.realtime_window or n)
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


def memory(times: int, series: int, params: Options) -> int:
    """Series are fitted one after another, so only their tables add up."""
    fit = 1_000 * times
    if params.kernel not in ("matern32", "matern52") or params.paths:
        fit += 60 * min(times, DENSE_LIMIT) ** 2
    if params.inference == "bayes":
        fit += 100_000_000 + 200_000 * times
    return fit + series * (400 * times + 100 * params.paths * min(times, PATH_TIMES))
