"""docker-compose.yml, checked against its schema and acted out with separate processes."""

import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import psycopg
import pytest
import requests
import yaml

from service.queue.broker import Broker
from tests.support.api import Api, eventually, expect
from tests.support.jobs import LINE, LINE_CSV, line_job
from tests.support.server import TRENDSMITH, environment
from tests.support.shared import require

COMPOSE = Path(__file__).parents[1] / "docker-compose.yml"
POSTGRES = Path("/usr/lib/postgresql/15/bin")
PGBOUNCER = Path("/usr/sbin/pgbouncer")
PASSWORD = secrets.token_hex(12)


def test_the_compose_file_fits_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema=vendor.compose-spec"]
    run = subprocess.run([*check, COMPOSE], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


def test_no_password_has_a_default_and_every_server_has_a_health_check():
    services = yaml.safe_load(COMPOSE.read_text())["services"]
    assert set(re.findall(r"\$\{\w+(..)", COMPOSE.read_text())) == {":?"}
    assert all({"logging", "mem_limit"} <= set(services[n]) for n in services if n != "migrate")
    assert {name for name in services if "healthcheck" not in services[name]} == {"migrate"}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def services_on_loopback(ports):
    text = re.sub(r"\$\{\w+:\?[^}]*}", PASSWORD, COMPOSE.read_text())
    for old, new in {
        "@postgres:5432": f"@127.0.0.1:{ports['postgres']}",
        "@redis:6379": f"@127.0.0.1:{ports['redis']}",
        "0.0.0.0": "127.0.0.1",
        "8000": str(ports["api"]),
    }.items():
        text = text.replace(old, new)
    return yaml.safe_load(text)["services"]


@contextmanager
def running(command, stop=signal.SIGTERM, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.send_signal(stop)


@contextmanager
def debian_postgres(service, port):
    """Set up as the official image does it: a superuser with a password and a database."""
    account = {"user": "nobody", "cwd": "/"} if os.geteuid() == 0 else {}
    user, password = (service["environment"][f"POSTGRES_{name}"] for name in ("USER", "PASSWORD"))
    with tempfile.TemporaryDirectory() as home:
        if account:
            shutil.chown(home, "nobody")
        Path(home, "password").write_text(password)
        flags = [f"--username={user}", f"--pwfile={home}/password", "--auth=scram-sha-256"]
        initdb = [POSTGRES / "initdb", f"{home}/data", "--encoding=UTF8", "--no-sync", *flags]
        subprocess.run(initdb, check=True, **account)
        flags = ["-D", f"{home}/data", "-h", "127.0.0.1", "-p", port, "-k", home]
        command = [POSTGRES / "postgres", *service["command"][1:], *flags]
        with running(command, signal.SIGINT, **account):
            ready = [POSTGRES / "pg_isready", *service["healthcheck"]["test"][2:], f"--port={port}"]
            eventually(lambda: subprocess.run(ready).returncode == 0)
            url = f"postgresql://{user}:{password}@127.0.0.1:{port}/postgres"
            with psycopg.connect(url, autocommit=True) as connection:
                connection.execute(f"CREATE DATABASE {user}")
            yield


def is_healthy(service, env):
    _, _, *arguments = service["healthcheck"]["test"]
    env = env | {"no_proxy": "127.0.0.1"}
    return subprocess.run([sys.executable, *arguments], env=env).returncode == 0


def is_ready(api):
    with suppress(requests.ConnectionError):
        return api.get("/readyz").ok


@contextmanager
def pgbouncer(ports):
    """In session mode, in front of the cluster's Postgres."""
    account = {"user": "nobody", "cwd": "/"} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as home:
        Path(home).chmod(0o755)
        Path(home, "users").write_text(f'"trendsmith" "{PASSWORD}"')
        Path(home, "ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={ports['postgres']}\n[pgbouncer]\n"
            f"listen_addr = 127.0.0.1\nlisten_port = {ports['pgbouncer']}\nunix_socket_dir =\n"
            f"auth_type = scram-sha-256\nauth_file = {home}/users\npool_mode = session\n"
        )
        with running([PGBOUNCER, f"{home}/ini"], **account):
            yield


def test_an_embedded_backup_moves_to_a_cluster_on_postgres_15_and_redis_7(server, tmp_path):
    is_installed = POSTGRES.exists() and PGBOUNCER.exists() and shutil.which("redis-server")
    require(is_installed, "needs postgresql-15, pgbouncer and redis-server")
    mover = server.new_user()
    kept = mover.result(expect(mover.post("/v1/jobs", json=line_job()), 202))
    assert server.command("backup", tmp_path / "backup").returncode == 0
    ports = {name: free_port() for name in ("postgres", "pgbouncer", "redis", "api", "second api")}
    services = services_on_loopback(ports)
    env = environment(sweep_seconds=0.25) | services["api"]["environment"]
    with ExitStack() as stack:
        log = stack.enter_context((tmp_path / "log").open("w"))

        def start(name, *flags, **urls):
            """Each in a folder and a home of its own: they share nothing but the two servers."""
            home = tempfile.mkdtemp(dir=tmp_path)
            command = [*TRENDSMITH, *services[name]["command"], *flags]
            options = {"env": env | urls | {"HOME": home}, "cwd": home, "stderr": log}
            return stack.enter_context(running(command, **options))

        stack.enter_context(debian_postgres(services["postgres"], ports["postgres"]))
        redis = [*services["redis"]["command"], "--bind", "127.0.0.1", "--port", ports["redis"]]
        stack.enter_context(running(redis, cwd=tmp_path))
        assert start("migrate").wait() == 0
        with (tmp_path / "backup").open("rb") as backup:
            subprocess.run([*TRENDSMITH, "restore", "-"], env=env, stdin=backup, check=True)
        assert not is_healthy(services["worker"], env)
        stack.enter_context(pgbouncer(ports))
        direct, port = env["TRENDSMITH_DATABASE_URL"], f":{ports['postgres']}/"
        pooled = {
            "TRENDSMITH_DATABASE_URL": direct.replace(port, f":{ports['pgbouncer']}/"),
            "TRENDSMITH_BROKER_URL": env["TRENDSMITH_BROKER_URL"].replace("redis:", "valkey:"),
        }
        several = direct.replace("@", f"@127.0.0.1:{free_port()},") + "?options=-c%20work_mem%3D8MB"
        parts = [start("api", **pooled), start("worker", "--processes=1", **pooled)]
        parts += [start("api", "--port", ports["second api"], TRENDSMITH_DATABASE_URL=several)]
        parts += [start("worker", "--processes=1")]
        create = [*TRENDSMITH, "keys", "create", "--user", "team"]
        key = subprocess.check_output(create, env=env, text=True).strip()
        one, two = (Api(f"http://127.0.0.1:{ports[name]}", key) for name in ("api", "second api"))
        eventually(lambda: is_ready(one) and is_ready(two), 120)
        eventually(lambda: expect(one.get("/readyz"))["workers"] == 2, 120)
        assert is_healthy(services["api"], env)
        assert is_healthy(services["worker"], env)
        assert not is_healthy(
            services["worker"], env | {"TRENDSMITH_BROKER_URL": "redis://127.0.0.1:1"}
        )
        moved = Api(one.url, mover.key)
        assert moved.result(moved.job(kept)) == kept

        one.upload(LINE_CSV, "line")
        schedule = {"cron": "0 0 1 1 *", "job": line_job(dataset="line")}
        for _ in range(10):
            expect(two.post("/v1/schedules", json=schedule), 201)
        with psycopg.connect(env["TRENDSMITH_DATABASE_URL"]) as connection:
            listening = "SELECT count(*) FROM pg_stat_activity WHERE query LIKE 'LISTEN%'"
            assert connection.execute(listening).fetchone() == (2,)
            connection.execute(
                "UPDATE schedules SET next_run_at = now() "
                "WHERE user_id = (SELECT id FROM users WHERE name = 'team')"
            )
        eventually(lambda: len(two.items("/v1/jobs", status="succeeded")) >= 10, 200)

        jobs = one.items("/v1/jobs")
        assert len(jobs) == len({job["schedule_id"] for job in jobs}) == 10
        assert one.result(jobs[0])["tables"]["trend"]["fitted"] == pytest.approx(LINE["y"])
        for part in parts:
            part.terminate()
        assert [part.wait() for part in parts] == [0, 0, 0, 0]
    assert PASSWORD not in (tmp_path / "log").read_text()


def test_a_brokers_certificate_is_verified_unless_the_operator_says_otherwise(tmp_path):
    require(shutil.which("redis-server"), "needs redis-server")
    key, certificate, port = tmp_path / "key", tmp_path / "certificate", free_port()
    make = ["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=broker"]
    make += ["-addext", "subjectAltName=DNS:localhost", "-keyout", key, "-out", certificate]
    subprocess.run(make, check=True, capture_output=True)
    flags = ["--bind", "127.0.0.1", "--port", "0", "--tls-port", port, "--tls-auth-clients", "no"]
    flags += ["--tls-cert-file", certificate, "--tls-key-file", key]

    def answers(host, query):
        with closing(Broker(f"rediss://{host}:{port}/0?{query}")) as broker:
            return broker.backlog() is not None

    with running(["redis-server", *flags], cwd=tmp_path):
        eventually(lambda: answers("127.0.0.1", "ssl_cert_reqs=none"))
        assert answers("localhost", f"ssl_ca_certs={certificate}")
        assert not answers("localhost", "")
        assert not answers("127.0.0.1", f"ssl_ca_certs={certificate}")
