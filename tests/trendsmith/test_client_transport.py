"""Finding the server, and coping with one that is away, busy or something else."""

import os
import time
from types import SimpleNamespace

import pytest

from tests.support.stub_server import HANG_UP, in_turn, problem, stub_server
from trendsmith import Client, errors
from trendsmith.client import transport
from trendsmith.client.address import proxy_for
from trendsmith.embedded.folder import DataFolder

pytestmark = pytest.mark.usefixtures("no_server")

FINE = (200, [], {})


@pytest.fixture
def pauses(monkeypatch):
    """The transport's clock, which moves only when it sleeps."""
    slept, start = [], time.monotonic()
    clock = SimpleNamespace(sleep=slept.append, monotonic=lambda: start + sum(slept))
    monkeypatch.setattr(transport, "time", clock)
    return slept


def test_a_busy_server_is_asked_again_when_it_says_and_with_the_same_key(pauses):
    answers = in_turn(
        problem(429, "quota_exceeded", Retry_After=30),
        problem(503, "unavailable", Retry_After=2),
        HANG_UP,
        (202, {"id": "made"}, {}),
    )
    with stub_server(answers) as stub, Client(stub.url, "key") as client:
        assert client.jobs.create({"method": "any"}) == {"id": "made"}
        client.jobs.create({"method": "any"})

    keys = [seen.headers["Idempotency-Key"] for seen in stub.saw]
    assert pauses[:2] == [30, 2]
    assert len(set(keys[:4])) == 1 and keys[4] != keys[0]


@pytest.mark.parametrize("retry_after", [0, 7, 3600, "soon"])
def test_retries_end_within_their_time_with_the_servers_message(pauses, retry_after):
    with (
        stub_server(in_turn(problem(503, "unavailable", Retry_After=retry_after))) as stub,
        Client(stub.url, "key", retry_seconds=20) as client,
        pytest.raises(errors.UnavailableError, match="It is unavailable"),
    ):
        client.methods()

    assert sum(pauses) <= 20
    assert bool(pauses) == (retry_after != 3600)


def test_an_address_that_never_answered_is_given_up_soon(pauses, dead_url):
    with pytest.raises(errors.UnavailableError, match=f"{dead_url}: Connection refused"):
        Client(dead_url, "key").methods()

    assert 0 < sum(pauses) <= 2


@pytest.mark.parametrize("answer", [HANG_UP, (504, b"Gateway Timeout", {})])
def test_what_has_no_idempotency_key_is_not_sent_twice(pauses, answer):
    with (
        stub_server(in_turn(answer, FINE)) as stub,
        Client(stub.url, "key") as client,
        pytest.raises(errors.UnavailableError),
    ):
        client.schedules.create("0 6 * * *", {})

    assert len(stub.saw) == 1


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((200, b"<html>", {}), "something other than JSON"),
        ((404, {"detail": "Not Found"}, {}), "HTTP 404"),
        ((500, [], {}), "HTTP 500"),
        ((302, b"", {"Location": "/login"}), "redirect to /login"),
    ],
)
def test_another_kind_of_server_is_named_and_not_followed(answer, message):
    with (
        stub_server(in_turn(answer)) as stub,
        Client(stub.url, "key") as client,
        pytest.raises(errors.ApiError, match=message),
    ):
        client.methods()

    assert len(stub.saw) == 1


def test_an_id_cannot_lead_to_another_route():
    with stub_server(in_turn(FINE)) as stub, Client(f"{stub.url}/base/", "key") as client:
        client.jobs.delete("../datasets/x?y")
        with pytest.raises(errors.UsageError):
            client.jobs.delete("..")

    assert [seen.path for seen in stub.saw] == ["/base/v1/jobs/..%2Fdatasets%2Fx%3Fy"]


def test_the_local_key_goes_to_the_running_local_server_alone(monkeypatch, dead_url):
    folder = DataFolder.at()
    with stub_server(in_turn(FINE)) as stub, folder.held():
        folder.save_key("local-key")
        folder.note(url=stub.url)
        for arguments in [(), (f"{stub.url}/",), (None, "own-key")]:
            with Client(*arguments) as client:
                client.methods()
        with pytest.raises(errors.AuthenticationError, match="no key for"):
            Client(dead_url)
        with monkeypatch.context() as patch, pytest.raises(errors.AuthenticationError):
            patch.setenv("TRENDSMITH_URL", dead_url)
            Client()

    keys = [seen.headers["Authorization"].split()[1] for seen in stub.saw]
    assert keys == ["local-key", "local-key", "own-key"]
    with pytest.raises(errors.UnavailableError, match="trendsmith serve"):
        Client()  # the note is still there, as after kill -9
    with pytest.raises(errors.AuthenticationError):
        Client(stub.url)


@pytest.mark.parametrize(
    ("url", "key"),
    [
        ("127.0.0.1:1", "secret"),
        ("http://127.0.0.1:port", "secret"),
        ("http://me:secret@127.0.0.1:1", "key"),
        ("http://127.0.0.1:1", "secret\nline"),
    ],
)
def test_a_malformed_url_or_key_is_refused_without_showing_the_secret(url, key):
    with pytest.raises(errors.TrendsmithError) as refusal:
        Client(url, key)

    assert "secret" not in str(refusal.value)


def test_the_proxy_variables_apply_except_to_this_machine(monkeypatch, dead_url):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("http_proxy", dead_url)
    monkeypatch.setenv("no_proxy", "near.test")

    assert proxy_for("http://far.test").url == dead_url
    for direct in ("http://near.test:8000", "https://far.test", "http://127.0.0.1:8000"):
        assert proxy_for(direct) is None


def test_a_report_is_saved_for_a_job_that_links_to_one(tmp_path):
    result = dict.fromkeys(["method", "summary", "warnings", "groups", "provenance"])
    answers = {
        "/v1/jobs/1/result?tables=True": result | {"job_id": "1", "table_links": {}, "tables": {}},
        "/v1/jobs/1": {"links": {"report": "/v1/jobs/1/report.html"}},
        "/v1/jobs/1/plot.png": b"picture",
        "/v1/jobs/1/report.html": b"<p>Words",
    }
    with (
        stub_server(lambda seen: (200, answers[seen.path], {})) as stub,
        Client(stub.url, "key") as client,
    ):
        client.jobs.result("1").save(tmp_path)

    assert (tmp_path / "report.html").read_text() == "<p>Words"
