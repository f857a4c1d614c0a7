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
        classes = "".join(f"{edge},{edge + 1},20\n" for edge in range(10))
        (home / "flat.csv").write_text(f"lower,upper,count\n{classes}")
        env = {
            "HOME": folder,
            "PYTHONPATH": os.pathsep.join([f"{home}/site", sysconfig.get_path("purelib")]),
        }
        # The one method that needs no compiling, which a fresh copy would do all over again.
        command = [python, "-m", "trendsmith", "fit", "density_spline", "flat.csv", "--json"]
        command += ["--lower=lower", "--upper=upper", "--count=count", "--out=out"]

        run = subprocess.run(command, cwd=home, env=env, capture_output=True, text=True, **account)

        assert run.returncode == 0, run.stderr
        density = json.loads(run.stdout)["tables"]["density"]["density"]
        assert (min(density), max(density)) == pytest.approx((0.1, 0.1))
        assert (home / "out/plot.png").exists()
        for package in ("migrations", "openapi", "service"):
            shipped = {p.relative_to(home / "site") for p in (home / "site" / package).rglob("*.*")}
            wanted = {p.relative_to(ROOT) for p in (ROOT / package).rglob("*.*")}
            assert {path for path in wanted - shipped if "__pycache__" not in path.parts} == set()
