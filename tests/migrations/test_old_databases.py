"""Databases written by earlier releases open whole. `write_backup.py` says what they hold."""

from pathlib import Path

import pytest

from tests.support.api import expect
from tests.support.jobs import LINE
from tests.support.server import serving
from trendsmith.embedded.backup import restore
from trendsmith.embedded.folder import DataFolder


@pytest.mark.parametrize("name", ["revision_0001"])
def test_everything_in_it_is_served(name, tmp_path):
    backup = Path(__file__).parent / f"backups/{name}.dump"
    with backup.open("rb") as file:
        restore(DataFolder.at(tmp_path / "data"), file, replace=False)

    with serving(tmp_path, workers=1, retention_days=100_000) as server:
        api = server.api  # a new key, for the user who wrote it
        queued, _, *examples = api.items("/v1/jobs")
        [dataset], [schedule] = api.items("/v1/datasets"), api.items("/v1/schedules")
        latest = expect(api.get(f"/v1/schedules/{schedule['id']}/latest"))
        again = expect(api.post(f"/v1/schedules/{schedule['id']}/run"), 202)

        for result in (latest, api.result(queued), api.result(again)):
            assert result["tables"]["trend"]["fitted"] == pytest.approx(LINE["y"])
        assert expect(api.get(f"/v1/datasets/{dataset['id']}"))["preview"]["y"] == LINE["y"][:10]
        assert [webhook["events"] for webhook in api.items("/v1/webhooks")] == [["job.cancelled"]]
        assert len({job["method"] for job in examples}) == 8
        for job in examples:
            result = api.result(job)
            for table, link in result["table_links"].items():
                assert {len(column) for column in result["tables"][table].values()} == {
                    link["rows"]
                }
            assert all(api.get(link).ok for link in job["links"].values())
