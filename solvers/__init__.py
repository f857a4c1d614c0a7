"""The mathematics: arrays in, frozen results out, a sub-package per method."""

from typing import TYPE_CHECKING, Any

from solvers.errors import ConvergenceError, InvalidInputError, SolverError

if TYPE_CHECKING:
    from solvers.selection import cross_validate_trend
    from solvers.trend import fit_trend, trend_path

__all__ = [
    "ConvergenceError",
    "InvalidInputError",
    "SolverError",
    "cross_validate_trend",
    "fit_trend",
    "trend_path",
]


def __getattr__(name: str) -> Any:
    """Load the trend filter on first use, so that importing another solver does not pay for it."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from solvers import selection, trend

    return getattr(selection if name in selection.__all__ else trend, name)
