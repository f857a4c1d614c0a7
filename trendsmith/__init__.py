"""Trendsmith: `fit` in this process, the client of a server, and the command line."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from trendsmith.client import Client, Result
    from trendsmith.local import fit

__all__ = ["Client", "Result", "fit"]


def __getattr__(name: str) -> Any:
    """Each loads on first use, since every command and server process imports this package."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name != "fit":
        from trendsmith import client

        return getattr(client, name)
    if find_spec("trendsmith.local") is None:
        return _needs_the_solvers
    from trendsmith import local

    return local.fit


def _needs_the_solvers(*_: Any, **__: Any) -> None:
    from trendsmith.errors import UsageError

    raise UsageError(
        "Only the client is installed here. Use Client().fit with a server, or replace "
        "trendsmith-client by the whole of Trendsmith."
    )
