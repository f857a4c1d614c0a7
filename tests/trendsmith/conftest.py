import json
import os
import socket
from dataclasses import dataclass

import pytest

from tests.support.bends import LONG_CSV, TENT_CSV
from trendsmith import Client
from trendsmith.cli import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def no_server(monkeypatch, tmp_path):
    """An empty working folder, and none of the developer's own servers or keys."""
    for name in [name for name in os.environ if name.startswith("TRENDSMITH_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("TRENDSMITH_DATA_DIR", str(tmp_path / "no-data"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def table_files(no_server, tmp_path):
    (tmp_path / "tent.csv").write_text(TENT_CSV)
    (tmp_path / "long.csv").write_text(LONG_CSV)


@pytest.fixture
def dead_url():
    """A port that is ours, and refuses connections."""
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{unused.getsockname()[1]}"


@pytest.fixture
def client(server, no_server, monkeypatch):
    """A new user, whose key is also in the environment."""
    monkeypatch.setenv("TRENDSMITH_URL", server.url)
    monkeypatch.setenv("TRENDSMITH_API_KEY", server.new_user().key)
    with Client() as client:
        yield client


@pytest.fixture
def trendsmith(no_server, capsys):
    """The command line in this process. A traceback would fail the test."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Outcome(ended.value.code, *capsys.readouterr())

    return run
