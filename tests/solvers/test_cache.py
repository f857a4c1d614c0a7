"""Compiled code is never stale. A copy of the compiling modules gets three tiny kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import solvers

SOURCES = {
    "factor": "FACTOR = 2\n",
    "inner": "from solvers.compiled import kernel\nfrom solvers.factor import (\n    FACTOR,\n)\n"
    "@kernel\ndef scale(x):\n    return FACTOR * x\n",
    "outer": "from solvers import inner\nfrom solvers.compiled import kernel\n"
    "@kernel\ndef answer(x):\n    return inner.scale(x) + 1\n",
}
RUN = "from solvers.outer import answer; print(answer(10), sum(answer.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "solvers"
    folder.mkdir()
    for name in ("cache.py", "compiled.py"):
        shutil.copy(Path(solvers.__file__).with_name(name), folder)
    for name, source in {"__init__": "", **SOURCES}.items():
        (folder / f"{name}.py").write_text(source)
    return folder


def answer_and_hits(package, **variables):
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", RUN]
    run = subprocess.run(
        command, cwd=package.parent, env=env | variables, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return tuple(map(int, run.stdout.split()))


def test_an_edit_two_imports_away_is_compiled_and_no_edit_is_not(package):
    assert answer_and_hits(package) == (21, 0)
    assert answer_and_hits(package) == (21, 1)
    (package / "factor.py").write_text("FACTOR = 3\n")
    assert answer_and_hits(package) == (31, 0)


def test_where_the_package_cannot_be_written_to_another_folder_serves(package, tmp_path):
    (package / "__pycache__").touch()  # as a file, it bars even root from making the folder

    assert answer_and_hits(package, XDG_CACHE_HOME=str(tmp_path / "user")) == (21, 0)
    assert len(list(tmp_path.glob("user/trendsmith/**/*.nbi"))) == 2
    assert answer_and_hits(package, XDG_CACHE_HOME=str(package / "__pycache__")) == (21, 0)
