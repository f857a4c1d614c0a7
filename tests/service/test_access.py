"""Every route of the OpenAPI document keeps out strangers and other users."""

import json
import re
from importlib.resources import files

import pytest

from service.users.keys import revoke_key
from tests.support.api import expect
from tests.support.jobs import LINE_CSV, line_job
from tests.support.receiver import Receiver
from trendsmith.embedded.database import transaction

DOCUMENT = json.loads((files("openapi") / "openapi.json").read_text(encoding="utf-8"))
ROUTES = [(verb.upper(), path) for path, verbs in DOCUMENT["paths"].items() for verb in verbs]
GUARDED = [route for route in ROUTES if route[1].startswith("/v1/")]


@pytest.fixture(scope="module")
def places(api):
    """A value for every path parameter, each naming something that `api` owns."""
    with Receiver() as receiver:
        dataset = api.upload(LINE_CSV, "line")
        schedule = {"cron": "0 0 1 1 *", "job": line_job(dataset="line")}
        schedule = expect(api.post("/v1/schedules", json=schedule), 201)
        webhook = expect(api.post("/v1/webhooks", json={"url": receiver.url}), 201)
        job = api.result(expect(api.post(f"/v1/schedules/{schedule['id']}/run"), 202))
        owned = {"dataset": dataset, "schedule": schedule, "webhook": webhook, "job": job}
        yield {f"{kind}_id": thing["id"] for kind, thing in owned.items()} | {
            "name": "trend",
            "link_id": job["id"],
        }


def address(path, places):
    return path.format(**places, ending="png" if "plot" in path else "csv")


def test_only_health_and_metrics_are_open():
    assert {path for _, path in set(ROUTES) - set(GUARDED)} == {"/healthz", "/readyz", "/metrics"}


def test_every_route_refuses_a_missing_a_false_and_a_revoked_key(server, places):
    revoked = server.new_user()
    expect(revoked.get("/v1/jobs"))
    with transaction(server.database_url) as session:
        revoke_key(session, revoked.key)

    for verb, path in GUARDED:
        for header in (None, "Bearer tsk_false", f"Bearer {revoked.key}"):
            headers = {"Authorization": header}
            response = revoked.request(verb, address(path, places), headers=headers)
            assert (response.status_code, response.headers["WWW-Authenticate"]) == (401, "Bearer")


def test_every_route_hides_another_users_ids(server, api, places):
    stranger = server.new_user()
    with_ids = [(verb, path) for verb, path in GUARDED if "_id}" in path]
    assert len(with_ids) > 20

    for verb, path in with_ids:
        expect(stranger.request(verb, address(path, places), json={}), 404)
    for verb, path in with_ids:
        if verb == "GET" and "report" not in path:
            assert api.get(address(path, places)).ok, path


def test_another_users_things_are_neither_listed_nor_usable(server, places):
    stranger = server.new_user()
    for kind in ("datasets", "jobs", "schedules", "webhooks"):
        assert stranger.items(f"/v1/{kind}") == []
    for reference in ("line", places["dataset_id"]):
        expect(stranger.post("/v1/jobs", json=line_job(dataset=reference)), 422)
    hook = {"url": "http://127.0.0.1:1/", "schedule_id": places["schedule_id"]}
    expect(stranger.post("/v1/webhooks", json=hook), 404)


def test_the_database_holds_no_key(server, api):
    assert not [row for row in server.sql("SELECT * FROM api_keys") if api.key in str(row)]


def test_swagger_ui_needs_nothing_from_the_network(api):
    assets = re.findall(r'(?:src|href)="([^"]+)"', api.get("/docs").text)
    assert len(assets) >= 2
    assert all(asset.startswith("/") and api.get(asset).ok for asset in assets)
