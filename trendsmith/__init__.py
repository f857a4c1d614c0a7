"""Trendsmith: the Python client, the command line and the embedded servers."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from trendsmith.client import Client, Result

__all__ = ["Client", "Result"]


def __getattr__(name: str) -> Any:
    """The client loads on first use, since every command and server process imports this."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from trendsmith import client

    return getattr(client, name)
