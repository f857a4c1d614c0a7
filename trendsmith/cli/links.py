"""What `share` and `unshare` do, for jobs and for schedules."""

from typing import TYPE_CHECKING, Annotated

import typer

from trendsmith.cli.terminal import show

if TYPE_CHECKING:
    from trendsmith.client.resources import Jobs, Schedules

Days = Annotated[float, typer.Option(help="After so many days it is useless.")]


def make_link(owners: "Jobs | Schedules", owner_id: str, days: float, as_json: bool) -> None:
    link = owners.share(owner_id, days=days)
    show(link, as_json, link["url"])


def revoke_links(owners: "Jobs | Schedules", owner_id: str, as_json: bool) -> None:
    links = [link["id"] for link in owners.links(owner_id)]
    for link in links:
        owners.revoke(owner_id, link)
    show({"revoked": links}, as_json, f"Links revoked: {len(links)}.")
