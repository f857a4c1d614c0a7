"""Keep a database as this release writes it: `python -m tests.migrations.write_backup NAME`.

Add one whenever a stored format changes, and never replace one that was released. It holds each
method's generated example with its result, a schedule, a webhook and a job that is still queued.
"""

import sys
import tempfile
from pathlib import Path

from tests.support.api import expect
from tests.support.jobs import LINE_CSV, line_job
from tests.support.server import serving
from trendsmith.embedded.backup import back_up

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        with serving(Path(folder)) as server:
            api = server.api
            for method in expect(api.get("/v1/methods")):
                api.result(expect(api.post("/v1/jobs", json=method["example"]), 202))
            api.upload(LINE_CSV, "line")
            schedule = {"cron": "0 0 1 1 *", "paused": True, "job": line_job(dataset="line")}
            schedule = expect(api.post("/v1/schedules", json=schedule), 201)
            api.result(expect(api.post(f"/v1/schedules/{schedule['id']}/run"), 202))
            webhook = {"url": "http://127.0.0.1:1/", "events": ["job.cancelled"]}
            expect(api.post("/v1/webhooks", json=webhook), 201)
        with serving(Path(folder), workers=0) as server:
            expect(server.api.post("/v1/jobs", json=line_job(dataset="line")), 202)
            back_up(server.database_url, Path(__file__).parent / f"backups/{sys.argv[1]}.dump")
