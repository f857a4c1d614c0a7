"""webhooks create, list, show, pause, resume, test, rotate, deliveries and delete."""

import inspect
from typing import TYPE_CHECKING, Annotated, Any

import typer

from trendsmith.cli.connection import connect
from trendsmith.cli.flags import Given, command_with_flags, lazy_group, section
from trendsmith.cli.schemas import webhook_schema
from trendsmith.cli.terminal import AsJson, Limit, fields, moment, show, show_list

if TYPE_CHECKING:
    from trendsmith.client import Delivery, Webhook


def _create(
    given: Given,
    url: Annotated[str, typer.Argument(metavar="URL", help="Where to post, or mailto:ADDRESS.")],
    as_json: AsJson = False,
) -> None:
    """Be told of jobs by a signed POST, in a chat or by mail. The secret is shown this once."""
    with connect() as client:
        webhook = client.webhooks.create(url, **given["webhook"])
    show(webhook, as_json, *fields(_row(webhook) | {"secret": webhook["secret"]}))


def _create_command() -> Any:
    sections = [section("webhook", "The webhook", webhook_schema(), without=["url"])]
    return command_with_flags("create", _create, sections, inspect.getdoc(_create) or "")


app = typer.Typer(
    cls=lazy_group(lambda: {"create": _create_command}),
    help="Have the server call you when jobs end.",
    no_args_is_help=True,
)

WebhookId = Annotated[str, typer.Argument(metavar="ID", help="From `trendsmith webhooks list`.")]


@app.command("list")
def list_all(limit: Limit = 20, as_json: AsJson = False) -> None:
    """Show your webhooks, newest first."""
    with connect() as client:
        show_list(client.webhooks.list(), _row, limit, as_json)


@app.command("show")
def show_one(webhook_id: WebhookId, as_json: AsJson = False) -> None:
    """Show a webhook, without its secret."""
    with connect() as client:
        webhook = client.webhooks.get(webhook_id)
    show(webhook, as_json, *fields(_row(webhook)))


@app.command()
def pause(webhook_id: WebhookId, as_json: AsJson = False) -> None:
    """Switch a webhook off."""
    with connect() as client:
        show(client.webhooks.change(webhook_id, active=False), as_json, "Switched off.")


@app.command()
def resume(webhook_id: WebhookId, as_json: AsJson = False) -> None:
    """Switch a webhook on again."""
    with connect() as client:
        show(client.webhooks.change(webhook_id, active=True), as_json, "Switched on.")


@app.command()
def test(webhook_id: WebhookId, as_json: AsJson = False) -> None:
    """Send a trial message."""
    with connect() as client:
        show(client.webhooks.test(webhook_id), as_json, "Queued. `deliveries` shows how it went.")


@app.command()
def rotate(webhook_id: WebhookId, as_json: AsJson = False) -> None:
    """Make a new secret. For a day, messages are signed with the old one as well."""
    with connect() as client:
        webhook = client.webhooks.rotate(webhook_id)
    show(webhook, as_json, *fields({"secret": webhook["secret"]}))


@app.command()
def deliveries(webhook_id: WebhookId, limit: Limit = 20, as_json: AsJson = False) -> None:
    """Show each message and how its sending went, newest first."""
    with connect() as client:
        show_list(client.webhooks.deliveries(webhook_id), _delivery_row, limit, as_json)


@app.command()
def delete(webhook_id: WebhookId, as_json: AsJson = False) -> None:
    """Remove a webhook and its unsent messages."""
    with connect() as client:
        client.webhooks.delete(webhook_id)
    show({"deleted": webhook_id}, as_json, "Deleted.")


def _row(webhook: "Webhook") -> dict[str, Any]:
    return {
        "id": webhook["id"],
        "url": webhook["url"],
        "active": webhook["active"],
        "events": webhook["events"],
        "schedule": webhook["schedule_id"],
    }


def _delivery_row(delivery: "Delivery") -> dict[str, Any]:
    last = (delivery["attempts"] or [{}])[-1]
    return {
        "at": moment(delivery["created_at"]),
        "event": delivery["event"],
        "job": delivery["job_id"],
        "status": delivery["status"],
        "attempts": len(delivery["attempts"]),
        "last answer": last.get("error") or last.get("status_code"),
    }
