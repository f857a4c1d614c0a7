"""The embedded server through its whole life: restarts, crashes, backups and keys."""

import json
import signal
import stat
import subprocess

import psutil
import pytest

from tests.support.api import Api, eventually, expect
from tests.support.jobs import LINE, LINE_CSV, line_job
from tests.support.server import is_gone, kill_tree, run, serving


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """A server below a folder that only its owner may enter, with one finished job."""
    home = tmp_path_factory.mktemp("home with space")
    home.chmod(0o700)
    with serving(home, workers=1, probe=True) as server:
        server.api.upload(LINE_CSV, "line")
        job = expect(server.api.post("/v1/jobs", json=line_job(dataset="line")), 202)
        server.kept = server.api.result(job)
        yield server


def assert_nothing_is_lost(api, kept):
    assert api.result(api.job(kept)) == kept
    assert kept["tables"]["trend"]["fitted"] == pytest.approx(LINE["y"])
    assert [dataset["rows"] for dataset in api.items("/v1/datasets")] == [12]


def test_the_key_is_private_and_no_outside_permission_has_changed(own):
    def mode(path):
        return stat.S_IMODE(path.stat().st_mode)

    assert [mode(own.folder.key_file), mode(own.folder.path.parent)] == [0o600, 0o700]
    assert str(own.folder.key_file) in own.log_file.read_text()
    for name in ("database", "broker"):
        assert own.child(name).net_connections("inet") == []


def test_a_second_server_on_the_same_folder_is_refused(own):
    second = run("serve", "--port=0", "--data-dir", own.folder.path)
    assert (second.returncode, "already running" in second.stderr) == (1, True)
    assert own.api.get("/readyz").ok


def test_keys_are_made_listed_and_revoked_while_it_serves(own):
    folder = ("--data-dir", own.folder.path)
    printed = run("keys", "create", "--user", "team b", *folder).stdout
    api = Api(own.url, printed.removesuffix("\n"))
    assert api.items("/v1/jobs") == []

    [listed] = [
        key
        for key in json.loads(run("keys", "list", "--json", *folder).stdout)
        if key["user"] == "team b"
    ]
    assert run("keys", "revoke", listed["id"], *folder).returncode == 0
    expect(api.get("/v1/jobs"), 401)


def test_requests_get_503_while_postgres_is_away_and_then_succeed(own):
    own.process.send_signal(signal.SIGSTOP)  # or it would restart the database at once
    try:
        database = own.child("database")
        database.send_signal(signal.SIGINT)
        eventually(lambda: is_gone(database))
        answers = [own.api.get(path) for path in ("/v1/jobs", "/readyz", "/healthz", "/metrics")]
    finally:
        own.process.send_signal(signal.SIGCONT)

    assert [answer.status_code for answer in answers] == [503, 503, 200, 200]
    assert "trendsmith_database_up 0.0" in answers[3].text
    assert answers[0].headers["Retry-After"].isdigit()
    eventually(lambda: own.api.get("/readyz").ok)
    assert_nothing_is_lost(own.api, own.kept)


def test_sigterm_drains_and_stops_everything_and_results_stay(own):
    job = own.api.submit("probe", {"dataset": "line"}, seconds=3)
    eventually(lambda: own.api.job(job)["status"] == "running")
    family = psutil.Process(own.process.pid).children(recursive=True)

    assert own.stop() == 0
    eventually(lambda: all(map(is_gone, family)), 10)
    own.start()

    assert (own.api.job(job)["status"], own.api.job(job)["shards_retried"]) == ("succeeded", 0)
    assert_nothing_is_lost(own.api, own.kept)


def test_a_command_on_a_copy_of_the_folder_leaves_the_original_alone(own, tmp_path):
    before = [own.child(name) for name in ("database", "broker", "api", "worker")]
    own.sql("CHECKPOINT")
    subprocess.run(["cp", "-a", own.folder.path, tmp_path / "copy"], check=True)

    made = run("keys", "create", "--user", "only in the copy", "--data-dir", tmp_path / "copy")

    assert made.returncode == 0, made.stderr
    expect(Api(own.url, made.stdout.strip()).get("/v1/jobs"), 401)
    assert not any(map(is_gone, before))
    assert_nothing_is_lost(own.api, own.kept)


@pytest.mark.parametrize("victims", ["everything", "the supervisor"])
def test_results_stay_after_kill_9_of(own, victims, tmp_path):
    supervisor = psutil.Process(own.process.pid)
    family = supervisor.children(recursive=True)
    kill_tree(supervisor) if victims == "everything" else supervisor.kill()
    own.process.wait()
    if victims == "the supervisor":
        assert own.command("backup", tmp_path / "backup").returncode == 0
        assert "Stop it" in own.command("restore", tmp_path / "backup", "--replace").stderr
        assert_nothing_is_lost(own.api, own.kept)  # the orphans are still serving

    own.start()

    eventually(lambda: all(map(is_gone, family)), 10)
    assert_nothing_is_lost(own.api, own.kept)


def test_a_backup_taken_while_serving_restores_into_a_new_folder(own, tmp_path):
    backup, junk, target = tmp_path / "backup", tmp_path / "junk", ("--data-dir", tmp_path / "data")
    junk.write_text("not a backup")
    assert run("backup", backup, "--data-dir", own.folder.path).returncode == 0

    assert run("restore", backup, *target).returncode == 0
    assert "--replace" in run("restore", backup, *target).stderr
    assert "Nothing was changed" in run("restore", junk, "--replace", *target).stderr

    with serving(tmp_path, workers=0, probe=True) as restored:
        assert_nothing_is_lost(Api(restored.url, own.api.key), own.kept)


def test_a_database_of_another_postgres_is_refused_with_the_way_out(tmp_path):
    (tmp_path / "postgres/data").mkdir(parents=True)
    (tmp_path / "postgres/data/PG_VERSION").write_text("16\n")
    assert "trendsmith backup" in run("migrate", "--data-dir", tmp_path).stderr


@pytest.mark.parametrize(
    ("command", "settings", "words"),
    [
        ("worker", {}, "TRENDSMITH_BROKER_URL"),
        ("api", {"database_url": "postgresql:///db", "broker_url": "sentinel://a"}, "redis://"),
        ("migrate", {"database_url": "postgresql://u:hush@host:port/db"}, "must look like"),
        ("migrate", {"max_cells": "many"}, "TRENDSMITH_MAX_CELLS"),
        ("migrate", {"database_url": "postgresql://u:hush@/db?host=/nowhere"}, "cannot be reached"),
    ],
)
def test_a_bad_setting_is_named_without_a_traceback_or_a_password(command, settings, words):
    message = run(command, **settings).stderr
    assert words in message
    assert "Traceback" not in message
    assert "hush" not in message
