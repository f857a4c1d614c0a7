"""The mathematics: arrays in, frozen results out, a sub-package per method."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from solvers.errors import ConvergenceError, InvalidInputError, SolverError

if TYPE_CHECKING:
    from solvers.trend import fit_trend, trend_path

__all__ = ["ConvergenceError", "InvalidInputError", "SolverError", "fit_trend", "trend_path"]


def __getattr__(name: str) -> Any:
    """Load the trend filter on first use, so that importing another solver does not pay for it."""
    if name in __all__:
        return getattr(import_module("solvers.trend"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
