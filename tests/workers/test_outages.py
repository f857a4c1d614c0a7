"""Restarts, a database that is away or read-only, and a disk that is full."""

import os
import re
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest
import yaml
from sqlalchemy import text
from sqlalchemy.exc import DatabaseError

from service.db.engine import connect
from service.db.outages import DATABASE_AWAY
from tests.support.api import eventually, expect
from tests.support.jobs import LINE_CSV, NUMBERS, running_probe
from tests.support.server import QUICK_QUEUE, is_gone, kill_tree, serving

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """On a disk of 200 MB, where this account may mount one."""
    home = tmp_path_factory.mktemp("outages")
    (home / "data").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=200m", "none", home / "data"]
    is_mounted = subprocess.run(mount, capture_output=True).returncode == 0
    settings = QUICK_QUEUE | {"drain_seconds": 0.5, "max_attempts": 1}
    try:
        with serving(home, workers=1, probe=True, **settings) as server:
            yield server
    finally:
        if is_mounted:
            subprocess.run(["umount", "--lazy", home / "data"], check=True)


def test_a_lease_handed_back_in_a_restart_is_no_attempt(own):
    job, worker = running_probe(own.api, seconds=200), own.child("worker")

    worker.terminate()

    eventually(lambda: own.sql("SELECT attempt, losses FROM shards") == [(2, 0)])
    assert own.api.job(job)["status"] == "running"
    expect(own.api.delete(job["links"]["self"]), 204)


def test_finished_work_outlasts_a_database_that_is_away_for_longer_than_the_lease(own):
    job, database = running_probe(own.api, seconds=1.5), own.child("database")
    own.process.send_signal(signal.SIGSTOP)  # or it would restart the database at once
    try:
        database.send_signal(signal.SIGINT)
        eventually(lambda: is_gone(database))
        time.sleep(2.5 * QUICK_QUEUE["lease_seconds"])
    finally:
        own.process.send_signal(signal.SIGCONT)
    eventually(lambda: own.api.get("/readyz").ok)

    job = own.api.wait(job)
    assert (job["status"], job["shards_retried"]) == ("succeeded", 0)


def test_a_read_only_database_is_not_ready_and_says_so(own):
    def set_read_only(state):
        own.sql(f"ALTER SYSTEM SET default_transaction_read_only = {state}")
        own.sql("SELECT pg_reload_conf()")
        eventually(lambda: own.api.get("/readyz").ok == (state == "off"))

    set_read_only("on")
    try:
        refused = own.api.post("/v1/jobs", json={"method": "probe", "data": NUMBERS})
        assert "read-only" in expect(refused, 503)["detail"]
        assert own.api.get("/v1/jobs").ok
    finally:
        set_read_only("off")
    assert own.api.fit("probe", NUMBERS)["summary"]["total"] == 6


def test_only_passing_errors_count_as_an_outage(own):
    engine = connect(own.database_url, autocommit=True)
    with engine.connect() as connection:
        for state, is_passing in {"XX000": False, "54000": False, "53100": True}.items():
            with pytest.raises(DatabaseError) as caught:
                connection.execute(text(f"DO $$ BEGIN RAISE SQLSTATE '{state}'; END $$"))
            assert isinstance(caught.value, DATABASE_AWAY) == is_passing
    engine.dispose()


def test_a_full_disk_is_named_and_the_service_recovers_unaided(own):
    if not own.folder.path.is_mount():
        pytest.skip("needs the right to mount a tmpfs")
    kept, filler = own.api.fit("probe", NUMBERS), own.folder.path / "filler"
    with suppress(OSError), filler.open("wb", buffering=0) as file:
        while True:
            file.write(bytes(2**20))
    try:
        refused = own.api.post(
            "/v1/datasets", data=b"y\n" + os.urandom(2**20).hex("\n", 4).encode()
        )
        assert "disk is full" in expect(refused, 503)["detail"]
        lines = len(own.log())
        kill_tree(own.child("database"))
        eventually(lambda: "restarting" in [line["event"] for line in own.log()[lines:]])
        assert "disk is full" in expect(own.api.get("/readyz"), 503)["detail"]
    finally:
        filler.unlink()

    eventually(lambda: own.api.get("/readyz").ok)
    assert own.api.result(own.api.job(kept)) == kept
    assert own.api.upload(LINE_CSV)["rows"] == 12
    kill_tree(broker := own.child("broker"))
    eventually(lambda: own.child("broker") != broker)  # so the supervisor is still at work


def test_the_alert_rules_are_those_of_the_manual_and_watch_metrics_that_exist(own):
    [group] = yaml.safe_load((ROOT / "deploy/prometheus-rules.yml").read_text())["groups"]
    manual, metrics = (ROOT / "docs/operations.md").read_text(), own.api.get("/metrics").text

    assert [rule["alert"] for rule in group["rules"]] == re.findall(
        r"\| `(Trendsmith\w+)` \|", manual
    )
    for rule in group["rules"]:
        [row] = [line for line in manual.splitlines() if f"`{rule['alert']}`" in line]
        for name in re.findall(r"trendsmith_(\w+)", rule["expr"]):
            assert f"\ntrendsmith_{name}" in metrics
            assert f"`{name.removesuffix('_bucket')}`" in row
