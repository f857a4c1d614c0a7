import socket
import threading
import time
from contextlib import suppress
from datetime import datetime

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from service.errors import InputError
from service.settings import Settings
from service.webhooks.sending import post
from service.webhooks.targets import checked_addresses
from tests.support.api import eventually, expect
from tests.support.jobs import NUMBERS, line_job

LOOPBACK = Settings(webhook_allowed_networks="127.0.0.1", webhook_timeout_seconds=0.5)


def subscribe(user, receiver, **options):
    return expect(user.post("/v1/webhooks", json={"url": receiver.url, **options}), 201)


def settled(user, webhook):
    """The delivery log, once nothing in it is pending."""

    def log():
        deliveries = user.items(f"/v1/webhooks/{webhook['id']}/deliveries")
        return all(each["status"] != "pending" for each in deliveries) and deliveries

    return eventually(log)


def test_a_message_is_signed_and_retried_under_one_id(user, receiver):
    webhook = subscribe(user, receiver)
    receiver.statuses = [500, 302]
    result = user.fit("probe", NUMBERS)

    [delivery] = settled(user, webhook)

    assert [attempt["status_code"] for attempt in delivery["attempts"]] == [500, 302, 200]
    assert delivery["status"] == "delivered"
    for path, headers, body in receiver.calls:
        message = Webhook(webhook["secret"]).verify(body, headers)
        assert (path, headers["webhook-id"]) == ("/hook", delivery["id"])
        assert (message["type"], message["data"]["job_id"]) == ("job.succeeded", result["id"])
    assert "secret" not in expect(user.get(f"/v1/webhooks/{webhook['id']}"))


def test_a_message_is_given_up_after_the_last_retry(user, receiver):
    webhook = subscribe(user, receiver, events=["job.failed"])
    receiver.statuses = [503] * 10
    user.fit("probe", NUMBERS)
    user.wait(user.submit("probe", NUMBERS, mishap="bug"))

    [delivery] = settled(user, webhook)

    assert (delivery["event"], delivery["status"]) == ("job.failed", "failed")
    assert len(delivery["attempts"]) == 4


def test_an_answer_of_410_switches_the_webhook_off(user, receiver):
    webhook = subscribe(user, receiver)
    receiver.statuses = [410]
    user.fit("probe", NUMBERS)
    settled(user, webhook)
    user.fit("probe", NUMBERS)

    assert len(settled(user, webhook)) == 1
    assert expect(user.get(f"/v1/webhooks/{webhook['id']}"))["active"] is False


def test_a_receivers_retry_after_is_kept_to(user, receiver):
    webhook = subscribe(user, receiver)
    receiver.statuses, receiver.retry_after = [429], "3600"
    user.fit("probe", NUMBERS)

    def tried():
        return [d for d in user.items(f"/v1/webhooks/{webhook['id']}/deliveries") if d["attempts"]]

    [delivery] = eventually(tried)
    at, again = map(
        datetime.fromisoformat, (delivery["attempts"][0]["at"], delivery["next_attempt_at"])
    )
    assert (again - at).total_seconds() >= 3600


def test_after_a_rotation_both_secrets_verify_for_a_while(probe_server, user, receiver):
    old = subscribe(user, receiver)
    new = expect(user.post(f"/v1/webhooks/{old['id']}/secret"))
    user.fit("probe", NUMBERS)
    settled(user, old)
    probe_server.sql("UPDATE webhooks SET old_secret_until = now() WHERE id = %s", old["id"])
    user.fit("probe", NUMBERS)
    settled(user, old)

    (_, both, first), (_, one, second) = receiver.calls
    assert Webhook(old["secret"]).verify(first, both) == Webhook(new["secret"]).verify(first, both)
    assert Webhook(new["secret"]).verify(second, one)
    with pytest.raises(WebhookVerificationError):
        Webhook(old["secret"]).verify(second, one)


def test_one_users_hanging_receivers_hold_up_no_other_user(server, receiver):
    slow, other = server.new_user(), server.new_user()
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/"
        hooks = [expect(slow.post("/v1/webhooks", json={"url": url}), 201) for _ in range(8)]
        subscribe(other, receiver)
        for user in [slow] * 5 + [other]:
            user.result(expect(user.post("/v1/jobs", json=line_job()), 202))
        eventually(lambda: receiver.calls)

        logs = [slow.items(f"/v1/webhooks/{hook['id']}/deliveries") for hook in hooks]
        assert sum(bool(delivery["attempts"]) for log in logs for delivery in log) <= 4
        for hook in hooks:
            expect(slow.delete(f"/v1/webhooks/{hook['id']}"), 204)


def test_a_webhook_can_ask_for_a_schedules_new_alerts_alone(user, receiver):
    user.upload(b"y\n1\n2\n", "daily")
    job = {"method": "probe", "data": {"dataset": "daily"}}
    schedule = expect(user.post("/v1/schedules", json={"cron": "0 0 1 1 *", "job": job}), 201)
    webhook = subscribe(user, receiver, events=["alerts.new"], schedule_id=schedule["id"])

    user.fit("probe", NUMBERS, alerts=["not scheduled"])
    for alerts in (["A"], ["A"], ["A", "B"]):
        address = f"/v1/schedules/{schedule['id']}"
        expect(user.patch(address, json={"job": job | {"params": {"alerts": alerts}}}))
        user.result(expect(user.post(f"{address}/run"), 202))
    settled(user, webhook)

    parts = [[alert["part"] for alert in each["data"]["alerts"]] for each in receiver.messages()]
    assert parts == [["A"], ["B"]]


@pytest.mark.parametrize(
    "url", ["http://intranet.test/", "file:///etc/passwd", "http://a:b@c.test"]
)
def test_an_unfit_address_is_refused_when_it_is_registered(user, url):
    assert expect(user.post("/v1/webhooks", json={"url": url}), 422)["field"] == "url"


@pytest.mark.parametrize(
    "address",
    [
        *("127.0.0.1", "0.0.0.0", "10.1.2.3", "172.16.0.1", "192.168.1.1", "100.64.0.1"),
        *("169.254.1.1", "224.0.0.1", "255.255.255.255", "::1", "::", "fe80::1", "fd00::1"),
        *("fec0::1", "ff0e::1", "::ffff:10.0.0.1", "::10.0.0.1", "64:ff9b::a00:1", "2002:a00:1::"),
    ],
)
def test_one_private_address_among_public_ones_bars_a_name(address):
    with pytest.raises(InputError, match="TRENDSMITH_WEBHOOK_ALLOWED_NETWORKS"):
        checked_addresses("https://hook.test/", [], lambda host: ["93.184.216.34", address])


def test_public_and_listed_addresses_pass():
    addresses = ["93.184.216.34", "2606:2800:220:1::1", "10.1.2.3"]
    listed = Settings(webhook_allowed_networks="10.1.0.0/16, ::1").webhook_allowed_networks
    assert checked_addresses("https://hook.test/", listed, lambda host: addresses) == addresses


def test_a_name_is_resolved_once_and_the_checked_address_is_called(receiver):
    answers, host = [["127.0.0.1"]], f"hook.test:{receiver.server_port}"

    status, _ = post(f"http://{host}/a?b=c", b"{}", {}, LOOPBACK, lambda _: answers.pop())

    [(path, headers, _)] = receiver.calls
    assert (status, path, headers["Host"]) == (200, "/a?b=c", host)


def test_a_name_that_has_moved_to_loopback_is_not_called(receiver):
    url = f"http://hook.test:{receiver.server_port}/"
    with pytest.raises(InputError):
        post(url, b"{}", {}, Settings(webhook_allowed_networks=""), lambda _: ["127.0.0.1"])
    assert receiver.calls == []


def test_a_receiver_that_answers_in_a_trickle_is_cut_off():
    sent = []

    def trickle():
        with listener.accept()[0] as link, suppress(OSError):
            link.sendall(b"HTTP/1.1 200 OK\r\nX: ")
            for _ in range(300):
                sent.append(link.send(b"x"))
                time.sleep(0.1)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=trickle)
        thread.start()
        with suppress(OSError):
            post(f"http://127.0.0.1:{listener.getsockname()[1]}/", b"{}", {}, LOOPBACK)
        thread.join()

    assert 0 < len(sent) < 300


@pytest.mark.parametrize("method", ["trendiness", "excess"])
def test_a_rise_of_counts_is_told_once(user, receiver, method):
    def upload(weeks):
        counts = [100 + (7 * week) % 19 for week in range(30)] + [160, 250, 400, 640, 1000]
        rows = [f"{week},{count}" for week, count in enumerate(counts[:weeks])]
        user.upload("\n".join(["step,cases", *rows]).encode(), "weekly")

    upload(30)
    job = {"method": method, "data": {"dataset": "weekly", "time": "step"}}
    schedule = expect(user.post("/v1/schedules", json={"cron": "0 0 1 1 *", "job": job}), 201)
    webhook = subscribe(user, receiver, events=["alerts.new"], schedule_id=schedule["id"])
    states = []
    for weeks in (30, 34, 35):
        upload(weeks)
        result = user.result(expect(user.post(f"/v1/schedules/{schedule['id']}/run"), 202))
        states.append([alert["state"] for alert in result["summary"]["alerts"]])
    settled(user, webhook)

    assert states == [[], ["new"], ["continuing"]]
    (message,) = receiver.messages()
    assert [alert["series"] for alert in message["data"]["alerts"]] == ["cases"]
