"""The addresses that answers and messages point to, which a proxy may put below a path."""

from functools import cache
from urllib.parse import urlsplit

from service.settings import Settings


@cache
def public_url() -> str:
    """Where users reach the service; empty if the operator has not said."""
    return (Settings().public_url or "").rstrip("/")


def href(path: str) -> str:
    return urlsplit(public_url()).path + path
