"""Which server to talk to, and with which key."""

import os
import re
from contextlib import suppress

from urllib3.exceptions import LocationParseError
from urllib3.util import Url, parse_url

from trendsmith.embedded.folder import DataFolder
from trendsmith.errors import AuthenticationError, UnavailableError, UsageError


def find_url(given: str | None = None) -> str | None:
    url = given or os.environ.get("TRENDSMITH_URL") or _local_url(DataFolder.at())
    return _checked_url(url) if url else None


def require_url(given: str | None) -> str:
    if url := find_url(given):
        return url
    raise UnavailableError(
        "No server is running here. Start one with `trendsmith serve`, or set TRENDSMITH_URL and "
        "TRENDSMITH_API_KEY.",
        code="no_server",
    )


def require_key(given: str | None, url: str) -> str:
    key = (given or os.environ.get("TRENDSMITH_API_KEY") or _local_key(url) or "").strip()
    if re.fullmatch(r"[!-~]+", key):
        return key
    fault = "The key has characters that no key has" if key else f"There is no key for {url}"
    raise AuthenticationError(
        f"{fault}. Set TRENDSMITH_API_KEY to one from `trendsmith keys create`.",
        code="unauthorized",
    )


def proxy_for(url: str) -> Url | None:
    """As HTTP_PROXY, HTTPS_PROXY and NO_PROXY say. This machine is always reached directly."""
    target = parse_url(url)
    if re.fullmatch(r"localhost|127\.[\d.]+|\[::1\]", target.host or ""):
        return None
    from urllib.request import getproxies, proxy_bypass

    proxy = getproxies().get(target.scheme or "")
    if not proxy or proxy_bypass(target.netloc or ""):
        return None
    with suppress(LocationParseError):
        parts = parse_url(proxy if "://" in proxy else f"http://{proxy}")
        if parts.scheme in ("http", "https") and parts.host:
            return parts
    raise UsageError(f"{target.scheme}_proxy must name an HTTP proxy, like http://proxy:3128.")


def _local_url(folder: DataFolder) -> str | None:
    """A killed server leaves its note behind, and another program may have its port by now."""
    return folder.state().get("url") if folder.is_held() else None


def _local_key(url: str) -> str | None:
    """The data folder's key goes to that folder's server and nowhere else."""
    folder = DataFolder.at()
    return folder.key() if url == _local_url(folder) else None


def _checked_url(url: str) -> str:
    url = url.strip().rstrip("/")
    parts = Url()
    with suppress(LocationParseError):
        parts = parse_url(url)
    if parts.auth:
        raise UsageError("Leave the user name and password out of the URL. The key is enough.")
    if parts.scheme not in ("http", "https") or not parts.host or parts.query or parts.fragment:
        raise UsageError(f"{url!r} is not a server's URL. Write it like http://127.0.0.1:8000.")
    return url
