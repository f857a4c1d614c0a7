"""The product as a newcomer gets it: from `make demo`, and from a wheel in another folder."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import suppress
from pathlib import Path
from zipfile import ZipFile

import urllib3
from hatchling.builders.wheel import WheelBuilder
from matplotlib.image import imread

from tests.support.bends import TENT_CSV
from tests.support.server import environment

ROOT = Path(__file__).parents[1]


def test_make_demo_prints_its_findings_and_saves_the_plot(tmp_path):
    installed = [f"BIN={Path(sys.executable).parent}", "--old-file=.venv/.product"]
    command = ["make", "-C", ROOT, "demo", f"OUT={tmp_path}", *installed]
    env = environment(data_dir=tmp_path / "none")

    run = subprocess.run(command, env=env, capture_output=True, text=True)

    assert run.returncode == 0, run.stderr
    assert "alert: Fern is at" in run.stdout
    assert "2024-04-01" in run.stdout.partition("Turning points")[2]
    assert (tmp_path / "report.html").exists()
    assert "Starting a server" in run.stderr
    assert imread(tmp_path / "plot.png").shape[:2] == (858, 1560)


def as_an_ordinary_user():
    """A Python and the options that run it without root, where this machine allows that."""
    if os.geteuid() == 0:
        for python in (sys.executable, "/usr/bin/python{}.{}".format(*sys.version_info)):
            check = [python, "-c", f"import os; os.listdir({sysconfig.get_path('purelib')!r})"]
            with suppress(OSError, subprocess.CalledProcessError):
                subprocess.run(check, check=True, user="nobody")
                return python, {"user": "nobody"}
    return sys.executable, {}


def test_the_wheel_alone_compiles_and_serves_a_fit_from_another_folder():
    python, account = as_an_ordinary_user()
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        home.chmod(0o777)
        [wheel] = WheelBuilder(str(ROOT)).build(directory=folder, versions=["standard"])
        with ZipFile(wheel) as archive:
            archive.extractall(home / "site")
        (home / "tent.csv").write_text(TENT_CSV)
        env = {
            "HOME": folder,
            "PYTHONPATH": os.pathsep.join([f"{home}/site", sysconfig.get_path("purelib")]),
        }
        command = [python, "-m", "trendsmith", "fit", "trend_filter", "tent.csv", "--json"]
        command += ["--lambda=0.01", "--out=out", "--via-server"]

        run = subprocess.run(command, cwd=home, env=env, capture_output=True, text=True, **account)

        assert run.returncode == 0, run.stderr
        assert json.loads(run.stdout)["tables"]["knots"]["time"] == ["2024-01-11"]
        # Another user may not write to the package, and then compiles into their own cache.
        assert any(home.glob(".cache/trendsmith/**/*.nbi" if account else "site/**/*.nbi"))
        assert (home / "out/plot.png").exists()
        for package in ("migrations", "openapi", "service"):
            shipped = {p.relative_to(home / "site") for p in (home / "site" / package).rglob("*.*")}
            wanted = {p.relative_to(ROOT) for p in (ROOT / package).rglob("*.*")}
            assert {path for path in wanted - shipped if "__pycache__" not in path.parts} == set()


CLIENT_PROGRAM = """
import sys
sys.modules["fcntl"] = None  # as on Windows
import trendsmith
from trendsmith.errors import UsageError
print(trendsmith.Client().fit("trend_filter", "tent.csv", params={"lambda": 0.01}).table("knots"))
try:
    trendsmith.fit("trend_filter", "tent.csv")
except UsageError as error:
    print(error)
"""


def test_the_client_alone_is_small_and_runs_a_job(api, tmp_path):
    builder, site = WheelBuilder(str(ROOT / "client")), tmp_path / "site"
    [wheel] = builder.build(directory=str(tmp_path), versions=["standard"])
    with ZipFile(wheel) as archive:
        archive.extractall(site)
    shutil.copytree(Path(urllib3.__file__).parent, site / "urllib3")
    (tmp_path / "tent.csv").write_text(TENT_CSV)
    env = {"PYTHONPATH": str(site), "TRENDSMITH_URL": api.url, "TRENDSMITH_API_KEY": api.key}

    command = [sys.executable, "-S", "-c", CLIENT_PROGRAM]  # with no other installed package
    run = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)

    assert "2024-01-11" in run.stdout and "Only the client is installed" in run.stdout, run.stderr
    assert [name.partition(">")[0] for name in builder.metadata.core.dependencies] == ["urllib3"]
    assert builder.metadata.version == WheelBuilder(str(ROOT)).metadata.version
    assert sum(path.stat().st_size for path in site.rglob("*")) < 3_000_000
