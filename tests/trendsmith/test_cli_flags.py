"""From flags to a request, as a stub server receives it."""

import json
import random
import subprocess
import sys
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest

from service.methods import all_methods
from service.tables import DataSpec, ReadOptions
from tests.support.stub_server import stub_server
from trendsmith.cli.flags import flags_of, job_sections, reading_section
from trendsmith.cli.schemas import job_schemas
from trendsmith.errors import UsageError


@pytest.fixture
def sent(trendsmith, monkeypatch):
    """What `fit` sends for these flags, with the upload's query as `read`."""

    def send(*flags, method="compositional_trend"):
        Path("table.csv").write_text("y\n1\n")
        outcome = trendsmith("fit", method, "table.csv", "--detach", *flags)
        assert outcome.code == 0, outcome.err
        upload, job = stub.saw[-2:]
        return json.loads(job.body) | {"read": parse_qs(urlsplit(upload.path).query)}

    with stub_server(lambda _: (200, {"id": "1", "items": [], "next_cursor": None}, {})) as stub:
        monkeypatch.setenv("TRENDSMITH_URL", stub.url)
        monkeypatch.setenv("TRENDSMITH_API_KEY", "key")
        yield send


@pytest.mark.parametrize(
    ("flags", "place", "value"),
    [
        (["--lambda", "5"], "params.lambda", 5),
        (["--tolerance=1e-9"], "params.tolerance", 1e-9),
        (["--zeros", "Sampling"], "params.zeros", "sampling"),
        (["--no-joint"], "params.joint", False),
        (["--lambda-grid", "5"], "params.lambda_grid", [5]),
        (["--lambda-grid", "1, 2.5", "--lambda-grid", "[3]"], "params.lambda_grid", [1, 2.5, 3]),
        (["--sample-size", "200"], "params.sample_size", 200),
        (["--sample-size", "tested"], "params.sample_size", "tested"),
        (["--exposure", "A=1e6, B=2"], "params.exposure", {"A": 1e6, "B": 2}),
        (["--logratios", "A,B"], "params.logratios", [["A", "B"]]),
        (["--graph", "1,007", "--graph", "a, b"], "params.graph", [[1, "007"], ["a", "b"]]),
        (["--balances", '{"name": "x"}'], "params.balances", [{"name": "x"}]),
        (["--time", "2024"], "data.time", "2024"),
        (["--time", "YEAR,WEEK"], "data.time", ["YEAR", "WEEK"]),
        (["--time", "YEAR", "--time", "WEEK"], "data.time", ["YEAR", "WEEK"]),
        (["--columns", "Korea, South,2020"], "data.columns", ["Korea, South", "2020"]),
        (["--columns", "[mg/L] lead,[1] a"], "data.columns", ["[mg/L] lead", "[1] a"]),
        (["--columns", '["a,b", "@c"]'], "data.columns", ["a,b", "@c"]),
        (["--key", "@[a,b]"], "data.key", "@[a,b]"),
        (["--where", "country=NL"], "data.where", {"country": "NL"}),
        (["--where", "c=NL,BE", "--where", "c=DE"], "data.where", {"c": ["NL", "BE", "DE"]}),
        (["--where", "age=>=65,v=1.10"], "data.where", {"age": ">=65", "v": "1.10"}),
        (["--rename", "1=2"], "data.rename", {"1": "2"}),
        (["--total", "observed"], "params.total", "observed"),
        (["--data-total", "all"], "data.total", "all"),
        (["--missing", "drop"], "params.missing", "drop"),
        (["--read-missing", "-999,?"], "read.missing", ["-999", "?"]),
        (["--decimal", ","], "read.decimal", [","]),
        (["--header-row", "0"], "read.header_row", ["0"]),
    ],
)
def test_a_flag_becomes_the_value_that_its_schema_asks_for(sent, flags, place, value):
    part, field = place.split(".")

    assert sent(*flags)[part][field] == value


def test_only_what_was_given_is_sent_so_that_presets_keep_their_say(sent):
    request = sent("--preset", "daily_counts", "--fixed", "rho=2,alpha=1", method="trendiness")

    assert request["params"] == {"preset": "daily_counts", "fixed": {"rho": 2, "alpha": 1}}
    assert request["data"] == {"dataset": "1"}


@pytest.mark.parametrize(
    ("flag", "content", "value"),
    [
        ("graph", "\ufeffa,b\r\n\r\nb,c\r\n", [["a", "b"], ["b", "c"]]),
        ("graph", '[\n  ["a", "b"]\n]\n', [["a", "b"]]),
        ("exposure", "Korea, South,51.7\nNL=17\n", {"Korea, South": 51.7, "NL": 17}),
        ("lambda_grid", "[\n 1e-3\n]\n", [0.001]),
    ],
)
def test_lists_maps_and_graphs_can_come_from_a_file(sent, flag, content, value):
    Path("given").write_bytes(content.encode())

    assert sent(f"--{flag.replace('_', '-')}", "@given")["params"][flag] == value


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--order", "1.5"], "--order: give a whole number, not '1.5'"),
        (["--lambda", "nan"], "--lambda: give a number"),
        (["--missing", "-999"], "did you mean --read-missing?"),
        (["--where", "NL"], "NAME=VALUE"),
        (["--exposure", "A=1,A=2"], "more than one value"),
        (["--graph", '[["a",'], "not valid JSON"),
        (["--graph", "@nowhere"], "cannot read nowhere"),
        (["--lamda", "1"], "--lambda"),
    ],
)
def test_a_malformed_flag_is_explained_before_anything_starts(trendsmith, flags, message):
    outcome = trendsmith("fit", "compositional_trend", "table.csv", *flags)

    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize("method", job_schemas())
def test_any_text_after_any_flag_is_a_json_value_or_is_explained(method):
    pieces = ["a", "1", "-2.5", "1e999", "9" * 400, ",", ", ", "=", "[", "]", '"', "{", "}", "[]"]
    chance = random.Random(0)
    flags = flags_of([*job_sections(job_schemas()[method]), reading_section()])

    for flag in (flag for flag in flags * 20 if not flag.is_switch):
        texts = ["".join(chance.choices(pieces, k=chance.randrange(5))) for _ in range(2)]
        try:
            value = flag.value(texts[: chance.choice([1, 2])])
        except UsageError as error:
            assert str(error).startswith(f"{flag.name}: ")
        else:
            assert json.loads(json.dumps(value)) == value


@pytest.mark.parametrize("method", all_methods())
def test_help_explains_every_option_of_a_method(trendsmith, method):
    models = (all_methods()[method].params, DataSpec, ReadOptions)
    fields = [item for model in models for item in model.model_json_schema()["properties"].items()]

    text = "".join(trendsmith("fit", method, "--help").out.split())

    for name, schema in fields:
        if name != "table":
            assert f"-{name.replace('_', '-')}" in text
            assert "".join(schema["description"].split()) in text
    assert method in trendsmith("fit", "--help").out
    assert "--cron" in trendsmith("schedules", "create", method, "--help").out


def test_no_help_imports_anything_heavy():
    script = """
import contextlib, sys, typer
from trendsmith.cli import app, main

def visit(command, path):
    with contextlib.suppress(SystemExit):
        main([*path, "--help"])
    for name in getattr(command, "list_commands", lambda _: [])(None):
        visit(command.get_command(None, name), [*path, name])

visit(typer.main.get_command(app), [])
print(*sys.modules, file=sys.stderr)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)

    assert "Usage: trendsmith webhooks create" in run.stdout
    heavy = {"numpy", "polars", "sqlalchemy", "fastapi", "numba", "service", "urllib3", "rich"}
    assert not heavy & set(run.stderr.split())
