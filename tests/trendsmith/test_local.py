"""`trendsmith.fit` in this process, with no server anywhere."""

import pickle
import subprocess
import sys
from base64 import b64decode

import polars as pl
import pytest

import trendsmith
from tests.support.bends import DAYS, LONG_CSV, LONG_PARAMS, TENT, TENT_CSV
from trendsmith.errors import JobError, NotFoundError, RefusedError, UsageError

pytestmark = pytest.mark.usefixtures("no_server")

EXACT = {"lambda": 0.01}


def tent(**options):
    return trendsmith.fit("trend_filter", TENT_CSV.encode(), **{"params": EXACT, **options})


def test_a_tent_turns_at_its_top():
    result = tent()

    assert isinstance(result, trendsmith.Result)
    assert result.table("knots")["time"] == ["2024-01-11"]
    assert result.to_polars("trend")["fitted"].to_list() == pytest.approx(TENT, abs=0.01)


def test_one_bad_group_fails_alone_and_each_other_has_a_plot(tmp_path):
    places = ["up"] * 21 + ["down"] * 21 + ["short"]
    frame = pl.DataFrame(
        {"day": [*DAYS, *DAYS, DAYS[0]], "place": places, "y": [*TENT, *(-y for y in TENT), 1.0]}
    )

    result = trendsmith.fit("trend_filter", frame, data={"by": "place"}, params=EXACT)

    assert [each["group"] for each in result.groups if each["error"]] == ["short"]
    assert result.table("turning_points")["group"] == ["down", "up"]
    assert {"plot-down.png", "plot-up.png"} < {path.name for path in result.save(tmp_path)}
    with pytest.raises(NotFoundError, match="'short' has no fit"):
        result.plot(group="short")


def test_a_pickle_gives_the_same_tables_and_plot():
    result = tent()

    again = pickle.loads(pickle.dumps(result))

    assert again.document == result.document
    assert (again.csv("trend"), again.plot("svg")) == (result.csv("trend"), result.plot("svg"))


def test_a_notebook_shows_the_text_as_text_and_the_plot():
    result = trendsmith.fit("trend_filter", {"day": DAYS, "<b>y": TENT}, params=EXACT)

    html = result._repr_html_()

    assert "&lt;b&gt;y is falling" in html and "<b>" not in html
    assert b64decode(html.partition("base64,")[2].partition('"')[0]) == result.plot()


@pytest.mark.parametrize(
    ("options", "field", "words"),
    [
        ({"params": {"lamda": 1}}, "params.lamda", "Did you mean `lambda`"),
        ({"data": {"time": "dya"}}, "data.time", "Did you mean 'day'"),
        ({"data": {"time": "day", "by": "day"}}, "params.order", "No group can be fitted"),
        ({"read": {"header_row": -1}}, "header_row", "greater than or equal to 0"),
    ],
)
def test_a_refusal_names_its_field(options, field, words):
    with pytest.raises(RefusedError, match=words) as refused:
        tent(**options)

    assert (refused.value.field, refused.value.status) == (field, 422)


def test_an_unknown_method_and_a_dataset_are_refused_with_the_remedy():
    with pytest.raises(RefusedError, match="Did you mean 'trend_filter'"):
        trendsmith.fit("trend_fitler", TENT_CSV.encode())
    with pytest.raises(UsageError, match="use Client"):
        tent(data={"dataset": "tent"})


def test_progress_never_falls_and_the_time_limit_stops_the_run():
    seen = []

    with pytest.raises(JobError, match=r"time limit of 1\.6 s"):
        trendsmith.fit(
            "trend_filter",
            LONG_CSV.encode(),
            params=LONG_PARAMS,
            time_limit=1.6,
            progress=lambda state: seen.append(state["progress"]),
        )

    assert seen and seen == sorted(seen) and seen[-1] < 1


@pytest.mark.parametrize(
    ("module", "absent"),
    [
        ("trendsmith.local", {"celery", "fastapi", "matplotlib", "sqlalchemy"}),
        ("service.app", {"numba", "matplotlib"}),
    ],
)
def test_a_process_loads_only_what_it_needs(module, absent):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )

    assert absent & set(loaded.stdout.split()) == set()
