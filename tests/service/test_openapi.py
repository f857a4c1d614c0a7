import json
import os
import subprocess
import sys
from importlib.resources import files

from service.openapi import generate
from tests.support.api import expect
from tests.support.jobs import LINE_CSV, line_job


def test_the_committed_document_is_current():
    committed = (files("openapi") / "openapi.json").read_text(encoding="utf-8")
    is_current = json.loads(committed) == json.loads(generate())
    assert is_current, "Run `make openapi`."


def test_schemathesis_finds_no_crash_and_no_response_outside_the_schema(server, tmp_path):
    api = server.new_user()
    api.upload(LINE_CSV, "line")
    schedule = {"cron": "0 0 1 1 *", "job": line_job(dataset="line")}
    schedule = expect(api.post("/v1/schedules", json=schedule), 201)
    job = api.result(expect(api.post(f"/v1/schedules/{schedule['id']}/run"), 202))
    # Generated ids name nothing, so reads get real ones.
    (tmp_path / "schemathesis.toml").write_text(f"""
        [[operations]]
        include-method = "GET"
        parameters = {{ "path.job_id" = "{job["id"]}", "path.schedule_id" = "{schedule["id"]}" }}
    """)
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    run = subprocess.run(
        [
            *(sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()"),
            *("run", f"{api.url}/openapi.json", f"--header=Authorization: Bearer {api.key}"),
            f"--checks={checks},response_schema_conformance",
            f"--phases={os.environ.get('FUZZ_PHASES', 'examples,fuzzing')}",
            f"--max-examples={os.environ.get('FUZZ_EXAMPLES', '15')}",
            *("--seed=1", "--suppress-health-check=all", "--request-timeout=120", "--no-shrink"),
        ],
        cwd=tmp_path,
        env=os.environ | {"NO_PROXY": "127.0.0.1"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert not [line for line in server.log() if line["event"] == "request_crashed"]
