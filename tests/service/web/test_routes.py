from service.methods.trendiness.schema import TrendinessParams
from service.web.helpers import without_defaults
from tests.support.api import Api, expect


def test_the_page_needs_no_key_and_may_load_only_its_own_files(server):
    response = Api(server.url, "none").get("/")

    policy = dict(
        part.split(" ", 1) for part in response.headers["Content-Security-Policy"].split("; ")
    )
    assert response.headers["Content-Type"].startswith("text/html")
    assert policy["default-src"] == policy["trusted-types"] == "'none'"
    assert policy["script-src"] == policy["style-src"] == policy["connect-src"] == "'self'"


def test_an_unchanged_module_is_not_sent_twice(api):
    first = api.get("/web/main.js")
    again = api.get("/web/main.js", headers={"If-None-Match": first.headers["ETag"]})

    assert first.headers["Cache-Control"] == "no-cache"
    assert (first.status_code, again.status_code) == (200, 304)


def test_only_the_static_folder_is_served(api):
    for path in ("..%2Froutes.py", "%2Fmain.js", "core", "main.js%00", "x" * 5000):
        assert api.get(f"/web/{path}").status_code == 404, path


def test_a_short_request_is_the_one_that_was_written_and_only_its_owner_sees_it(api, server):
    dataset = api.upload(b"y\n1\n2\n4\n3\n5\n")
    request = {
        "method": "trend_filter",
        "data": {"dataset": dataset["id"], "columns": ["y"]},
        "params": {"order": 0, "lambda": 1},
    }

    for sent in (request, request | {"time_limit": 300}):
        path = f"/v1/web/requests/{expect(api.post('/v1/jobs', json=sent), 202)['id']}"
        assert expect(api.get(path)) == sent
    assert server.new_user().get(path).status_code == 404
    assert Api(server.url, "none").get(path).status_code == 401


def test_a_default_that_overrides_a_preset_is_kept():
    written = {"preset": "daily_counts", "kernel": "rq", "weekday": False}
    stored = TrendinessParams(**written).model_dump(mode="json")

    assert without_defaults(TrendinessParams, stored) == written
