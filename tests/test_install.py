"""The product as a newcomer gets it: from `make demo`, and from a wheel in another folder."""

import json
import os
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import suppress
from pathlib import Path
from zipfile import ZipFile

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.support.jobs import LINE, LINE_CSV
from tests.support.server import environment

ROOT = Path(__file__).parents[1]


def test_make_demo_prints_its_findings_and_saves_the_plot(tmp_path):
    installed = [f"BIN={Path(sys.executable).parent}", "--old-file=.venv/.product"]
    command = ["make", "-C", ROOT, "demo", f"OUT={tmp_path}", *installed]
    env = environment(data_dir=tmp_path / "none")

    run = subprocess.run(command, env=env, capture_output=True, text=True)

    assert run.returncode == 0, run.stderr
    assert "New alert: Fern" in run.stdout
    assert "2024-04-01" in run.stdout.partition("Turning points")[2]
    assert (tmp_path / "report.html").exists()
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def as_an_ordinary_user():
    """A Python and the options that run it without root, where this machine allows that."""
    if os.geteuid() == 0:
        for python in (sys.executable, "/usr/bin/python{}.{}".format(*sys.version_info)):
            check = [python, "-c", f"import os; os.listdir({sysconfig.get_path('purelib')!r})"]
            with suppress(OSError, subprocess.CalledProcessError):
                subprocess.run(check, check=True, user="nobody")
                return python, {"user": "nobody"}
    return sys.executable, {}


def test_the_wheel_alone_runs_a_fit_from_another_folder():
    python, account = as_an_ordinary_user()
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        home.chmod(0o777)
        [wheel] = WheelBuilder(str(ROOT)).build(directory=folder, versions=["standard"])
        with ZipFile(wheel) as archive:
            archive.extractall(home / "site")
        (home / "line.csv").write_bytes(LINE_CSV)
        env = {
            "HOME": folder,
            "PYTHONPATH": os.pathsep.join([f"{home}/site", sysconfig.get_path("purelib")]),
            "NUMBA_DISABLE_JIT": "1",  # twelve rows are not worth a second compilation
        }
        command = [python, "-m", "trendsmith", "fit", "trend_filter", "line.csv", "--time=t"]
        command += ["--lambda=1", "--json", "--out=out"]

        run = subprocess.run(command, cwd=home, env=env, capture_output=True, text=True, **account)

        assert run.returncode == 0, run.stderr
        assert json.loads(run.stdout)["tables"]["trend"]["fitted"] == pytest.approx(LINE["y"])
        assert (home / "out/plot.png").exists()
        for package in ("migrations", "openapi", "service"):
            shipped = {p.relative_to(home / "site") for p in (home / "site" / package).rglob("*.*")}
            wanted = {p.relative_to(ROOT) for p in (ROOT / package).rglob("*.*")}
            assert {path for path in wanted - shipped if "__pycache__" not in path.parts} == set()
