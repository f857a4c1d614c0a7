"""What webhooks and sources may reach: public addresses, and networks that the operator lists."""

import socket
from collections.abc import Callable, Sequence
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address
from urllib.parse import urlsplit

from service.errors import InputError

Address = IPv4Address | IPv6Address
Network = IPv4Network | IPv6Network
Resolver = Callable[[str], list[str]]

_NAT64 = IPv6Network("64:ff9b::/96")
_GLOBAL_UNICAST = IPv6Network("2000::/3")


def resolve(host: str) -> list[str]:
    return [str(found[4][0]) for found in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]


def checked_addresses(
    url: str, allowed: Sequence[Network], resolver: Resolver = resolve
) -> list[str]:
    """Every address of the URL's host, all permitted. Connect to these, never to the name.

    Raises `InputError` for a forbidden address, and `OSError` when the name does not resolve.
    """
    try:
        addresses = resolver(urlsplit(url).hostname or "")
    except UnicodeError as error:
        raise InputError("The host name is malformed. Check its spelling.", field="url") from error
    for address in map(_destination, addresses):
        if not (_is_public(address) or any(address in network for network in allowed)):
            raise InputError(
                "The URL leads to a private, loopback or link-local address. Use a public one, or "
                "ask the operator to list its network in TRENDSMITH_WEBHOOK_ALLOWED_NETWORKS.",
                field="url",
            )
    return addresses


def check_now(url: str, allowed: Sequence[Network], field: str) -> None:
    """When an address is saved. A name may resolve later, and each use checks it again."""
    try:
        checked_addresses(url, allowed)
    except InputError as error:
        raise InputError(error.detail, field=field) from None
    except OSError:
        pass


def _destination(text: str) -> Address:
    """Where packets end up: several kinds of IPv6 address wrap an IPv4 one."""
    address = ip_address(text)
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(address.packed[-4:])
    return address.ipv4_mapped or address.sixtofour or address


def _is_public(address: Address) -> bool:
    is_routed = isinstance(address, IPv4Address) or address in _GLOBAL_UNICAST
    return is_routed and address.is_global and not address.is_multicast
