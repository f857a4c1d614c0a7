"""Two processes fire one schedule by a clock that the test moves."""

import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from tests.support.api import expect
from tests.support.jobs import LINE_CSV, line_job
from tests.support.server import environment, serving

# What an API process does every few seconds, at the times that it is told.
API_PROCESS = """
import sys
from datetime import datetime
from service.backend import Backend
from service.logs import configure_logs
from service.schedules.firing import fire_due
from service.settings import Settings

configure_logs("error")
backend = Backend(Settings())
for line in sys.stdin:
    fire_due(backend, datetime.fromisoformat(line.strip()))
    print(flush=True)
"""


def test_half_past_two_in_berlin_runs_once_a_day_across_both_clock_changes(tmp_path):
    days = [date(2031, 3, 29), date(2031, 10, 25)]  # the clocks change on the next day
    with serving(tmp_path, workers=0) as server:
        api, state = server.api, server.folder.state()
        api.upload(LINE_CSV, "line")
        body = {"cron": "30 2 * * *", "timezone": "Europe/Berlin", "job": line_job(dataset="line")}
        schedule = expect(api.post("/v1/schedules", json=body), 201)
        env = environment(database_url=state["database_url"], broker_url=state["broker_url"])
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "env": env}
        with (
            subprocess.Popen([sys.executable, "-c", API_PROCESS], **pipes) as one,
            subprocess.Popen([sys.executable, "-c", API_PROCESS], **pipes) as two,
        ):
            for day in days:
                midnight = datetime(day.year, day.month, day.day, tzinfo=UTC)
                for quarter in range(3 * 96):
                    for process in (one, two):
                        now = midnight + timedelta(minutes=15 * quarter)
                        print(now.isoformat(), file=process.stdin, flush=True)
                    assert one.stdout.readline() == two.stdout.readline() == "\n"
                    if quarter % 96 == 48:  # at noon, so that no run overlaps the next
                        for job in api.items("/v1/jobs", status="queued"):
                            expect(api.post(job["links"]["cancel"]))
        runs = api.items(f"/v1/schedules/{schedule['id']}/runs")

    berlin = ZoneInfo("Europe/Berlin")
    dates = [datetime.fromisoformat(run["due_at"]).astimezone(berlin).date() for run in runs]
    # The day before each stretch is the one catch-up after the leap in time.
    assert dates[::-1] == [day + timedelta(days=n) for day in days for n in (-1, 0, 1, 2)]
