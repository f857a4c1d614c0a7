"""Self-contained HTML reports: `render(result, params, group) -> str` in a module per method."""

from functools import cache
from importlib.util import find_spec


@cache
def has_report(method: str) -> bool:
    return find_spec(f"{__name__}.{method}") is not None
