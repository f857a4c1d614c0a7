"""R, and a Python client generated from the OpenAPI document."""

import json
import shutil

import pytest
from matplotlib.image import imread

from service.jobs.requests import REQUESTS
from tests.support.jobs import LINE
from tests.support.manual import BLOCK, ROOT, run, shell_of
from tests.support.shared import require

GENERATOR = ROOT / ".venv/generator/bin"
PROGRAM = """
import json, os
from pathlib import Path

from generated import AuthenticatedClient
from generated.api.jobs import submit_job
from generated.api.results import download_table, download_workbook, draw_plot
from generated.api.results import read_result, write_report
from generated.models import *

client = AuthenticatedClient(os.environ["TRENDSMITH_URL"], os.environ["TRENDSMITH_API_KEY"])
data = DataSpec(dataset="cases", time="date")
params = TrendinessParams(preset="daily_counts")
body = TrendinessJob(method="trendiness", data=data, params=params)
job = submit_job.sync(client=client, body=body, prefer="wait=60")
files = {
    "plot.png": draw_plot.sync(job.id, DrawPlotEnding.PNG, client=client),
    "trend.csv": download_table.sync(job.id, "trend", DownloadTableEnding.CSV, client=client),
    "tables.xlsx": download_workbook.sync(job.id, client=client),
    "report.html": write_report.sync(job.id, client=client),
}
for name, file in files.items():
    Path(name).write_bytes(file.payload.read())
result = read_result.sync(job.id, client=client)
Path("params.json").write_text(json.dumps(result.provenance.params.to_dict()))
"""


def test_the_r_example_runs_a_job_and_saves_its_plot(api, tmp_path):
    require(shutil.which("Rscript"), "needs r-base-core and r-cran-httr2")
    [code] = [
        code
        for language, code in BLOCK.findall((ROOT / "docs/api.md").read_text())
        if language == "r"
    ]
    (tmp_path / "example.R").write_text(code)
    run(["Rscript", "example.R"], tmp_path, shell_of(api, tmp_path))
    assert imread(tmp_path / "plot.png").std() > 0.05


@pytest.mark.parametrize(
    ("as_r_writes", "meant"),
    [
        (
            {"data": {"table": [{"t": 1, "y": 2}, {"t": 2}]}},
            {"data": {"table": {"t": [1, 2], "y": [2, None]}}},
        ),
        ({"params": []}, {}),
        ({"params": {"predict_at": 3, "lambda": {}}}, {"params": {"predict_at": [3]}}),
        (
            {
                "data": {
                    "table": LINE,
                    "columns": "y",
                    "where": [],
                    "merge": {"a": "y"},
                    "by": ["t"],
                }
            },
            {
                "data": {
                    "table": LINE,
                    "columns": ["y"],
                    "where": {},
                    "merge": {"a": ["y"]},
                    "by": "t",
                }
            },
        ),
    ],
)
def test_json_is_taken_as_r_writes_it(as_r_writes, meant):
    usual, model = {"method": "trend_filter", "data": {"table": LINE}}, REQUESTS["trend_filter"]
    assert model.model_validate(usual | as_r_writes) == model.model_validate(usual | meant)


def test_a_generated_client_keeps_a_preset_and_downloads_every_file(api, tmp_path):
    require(GENERATOR.exists(), "`make test` installs the generator")
    api.upload(ROOT / "examples/daily_cases.csv", "cases")
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    command = [
        GENERATOR / "python",
        "-m",
        "openapi_python_client",
        "generate",
        "--path",
        ROOT / "openapi/openapi.json",
    ]
    options = ["--meta=none", "--output-path=generated", "--config=config.json"]
    env = shell_of(api, tmp_path) | {"PYTHONPATH": ""}
    run([*command, *options], tmp_path, env)

    run([GENERATOR / "python", "-c", PROGRAM], tmp_path, env)

    by_hand = api.fit("trendiness", {"dataset": "cases", "time": "date"}, preset="daily_counts")
    assert json.loads((tmp_path / "params.json").read_text()) == by_hand["provenance"]["params"]
    assert imread(tmp_path / "plot.png").std() > 0.05
    starts = [
        (tmp_path / name).read_bytes()[:4] for name in ("trend.csv", "tables.xlsx", "report.html")
    ]
    assert starts == [b"time", b"PK\x03\x04", b"<!do"]
