"""Every command and snippet of the manual is run, page by page, against a live server."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from service.settings import Settings
from tests.support.api import expect
from tests.support.server import environment
from tests.support.shared import require

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def name_of(page):
    return str(page.relative_to(ROOT))


def shell_of(api, folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
    return environment(url=api.url, api_key=api.key, data_dir=folder / "data") | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "no_proxy": "127.0.0.1",
    }


def run(command, folder, env):
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, f"{command[-1]}\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}"
    assert '"type":"about:blank"' not in done.stdout, f"The server refused:\n{done.stdout}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_snippets_run(server, page, tmp_path):
    require(shutil.which("curl"), "the snippets need curl")
    api = server.new_user()
    env, program = shell_of(api, tmp_path), ""
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        assert language in ("sh", "python", "json", "text")
        if language == "sh" and code.startswith("make "):
            targets = [line.split()[1] for line in code.splitlines()]
            run(["make", "--dry-run", "-C", ROOT, *targets], tmp_path, env)  # see test_install.py
        elif language == "sh":
            run(["bash", "-euo", "pipefail", "-c", code], tmp_path, env)
        elif language == "python":
            program += code  # later snippets build on earlier ones
        elif language == "json" and "method" in (request := json.loads(code)):
            api.result(expect(api.post("/v1/jobs", json=request), 202))
    if program:
        run([sys.executable, "-c", program], tmp_path, env)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_and_benchmark_commands_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", BLOCK.sub("", text))
    benchmarks = re.findall(r"python -m benchmarks\.(\w+)", text)
    paths = [page.parent / link for link in links]
    paths += [ROOT / f"benchmarks/{name}.py" for name in benchmarks if name != "NAME"]
    assert [path for path in paths if not path.exists()] == []


def test_the_operators_page_names_every_setting():
    page = (ROOT / "docs/operations.md").read_text(encoding="utf-8")
    assert [name for name in Settings.model_fields if f"{name.upper()}`" not in page] == []
