"""Running the commands and snippets of a page of the manual, as its reader would."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.api import expect
from tests.support.server import environment
from tests.support.shared import require

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run_snippets(page, api, folder):
    require(shutil.which("curl"), "the snippets need curl")
    env, program = shell_of(api, folder), ""
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        assert language in ("sh", "python", "json", "text", "r")  # R is in test_other_clients.py
        if language == "sh" and code.startswith("make "):
            targets = [line.split()[1] for line in code.splitlines()]
            run(["make", "--dry-run", "-C", ROOT, *targets], folder, env)  # see test_install.py
        elif language == "sh":
            run(["bash", "-euo", "pipefail", "-c", code], folder, env)
        elif language == "python":
            program += code  # later snippets build on earlier ones
        elif language == "json" and "method" in (request := json.loads(code)):
            api.result(expect(api.post("/v1/jobs", json=request), 202))
    if program:
        run([sys.executable, "-c", program], folder, env)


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
