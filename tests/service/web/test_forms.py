"""What the forms make of schemas and tables. The page's modules are called in one open tab."""

import json

import pytest
from pydantic import TypeAdapter

from service.methods import all_methods
from tests.support.browser import visiting

# The request that the form would send, from a draft or else from its guesses.
READ_FORM = """async ([dataset, draft]) => {
    const { loadCatalogue } = await import("/web/core/catalogue.js");
    const { requestEditor, saveDraft } = await import("/web/request/editor.js");
    saveDraft(dataset.id, draft);
    const { api } = await import("/web/core/api.js");
    const guesses = await api.get(`/v1/web/guesses/${dataset.id}`);
    requestEditor(dataset, await loadCatalogue(), guesses).dispatchEvent(new Event("change"));
    return sessionStorage.getItem(`trendsmith.draft.${dataset.id}`);
}"""


@pytest.fixture(scope="module")
def page(tab, api):
    with visiting(tab, api) as visitor:
        visitor.open()
        visitor.await_heading("Start with a table")
        yield visitor.page


def call(page, module, function, *arguments):
    script = "async ([path, name, args]) => (await import(path))[name](...args)"
    return page.evaluate(script, [f"/web/{module}.js", function, list(arguments)])


def read_form(page, dataset, draft=None):
    request = json.loads(page.evaluate(READ_FORM, [dataset, draft]))
    assert request["data"].pop("dataset") == dataset["id"]
    return request


@pytest.mark.parametrize("name", all_methods())
def test_the_form_gives_back_every_option_of_a_method(page, api, name):
    method = all_methods()[name]
    example = method.example()
    dataset = api.upload(json.dumps(example["data"].pop("table")).encode())
    params = method.params(**example["params"]).model_dump(mode="json", exclude_none=True)

    request = read_form(page, dataset, {"method": name, "data": example["data"], "params": params})

    assert request["data"] == example["data"]
    assert request["params"] == params


def test_the_form_gives_back_every_part_of_a_request_written_elsewhere(page, api):
    dataset = api.upload(b"Year,Week,a,b,c,place\n2024,1,1,2,3,x\n2024,2,2,3,4,y\n")
    data = {
        "time": ["year", "week"],
        "columns": ["c", "a*"],
        "rename": {"a": "x = y", "c": "1"},
        "where": {"place": ["x, y", None], "b": 2, "Year": None},
        "by": "PLACE",
        "last": 5,
        "week_system": "cdc",
    }
    params = {
        "graph": [["007", 7], ["a", "b"]],
        "balances": [{"numerator": ["a"], "denominator": ["c"]}, [["a"], ["b", "c"]]],
        "exposure": {"a": 1.5},
        "sample_size": "100",
    }
    request = {"method": "compositional_trend", "data": data, "params": params, "time_limit": 9}

    assert read_form(page, dataset, request) == request


@pytest.mark.parametrize(
    ("kind", "typed", "value"),
    [
        (float, " 1e-3 ", 0.001),
        (float, "1,5", "1,5"),  # for the server to refuse: never 1, and never 15
        (float, "1e999", "1e999"),
        (float | str, "tests", "tests"),
        (list[float], "1, .5,", [1, 0.5]),
        (list[int | str], "7, 007", [7, "007"]),
        (list[str], '["a, b"]', ["a, b"]),
        (list[str], "[mg] dose", ["[mg] dose"]),
        (str | list[str], "a", "a"),
        (list[tuple[str, str]], "a, b\nc, d", [["a", "b"], ["c", "d"]]),
        (str | dict[str, float], "a=b = 2\nc=3", {"a=b": 2, "c": 3}),
    ],
)
def test_typed_text_is_read_by_its_schema(page, kind, typed, value):
    assert call(page, "forms/notation", "parse", typed, TypeAdapter(kind).json_schema()) == value


@pytest.mark.parametrize(
    ("content", "method", "data"),
    [
        (
            "YEAR,WEEK,TOTAL TESTS,a,b,a (%)\n2024,1,9,1,2,11\n2024,2,9,3,4,33\n",
            "trendiness",
            {"time": ["YEAR", "WEEK"], "columns": ["a", "b"]},
        ),
        (
            "week,region,strain,indicator,value\n"
            + "".join(f"2024-W01,{r},{s},{i},1\n" for r in "PQ" for s in "xy" for i in "uv"),
            "surveillance",
            {"time": "week", "key": "strain", "value": "value", "by": "region"}
            | {"where": {"indicator": "u"}},
        ),
        ("site,sand,clay\nP,1,2\nQ,3,4\n", "forward_search", {"id": "site"}),
        (
            "age_from,age_to,people\n0,10,5\n10,20,8\n",
            "density_spline",
            {"lower": "age_from", "upper": "age_to", "count": "people"},
        ),
        ("Jahr,Quartal,n\n2024,1,5\n2024,2,8\n", "trend_filter", {"time": ["Jahr", "Quartal"]}),
    ],
    ids=["year and week", "long", "no time", "histogram", "year and quarter"],
)
def test_the_method_and_columns_are_guessed(page, api, content, method, data):
    request = read_form(page, api.upload(content.encode()))

    params = {"pool": True} if method == "surveillance" else {}
    assert request == {"method": method, "data": data, "params": params}


def test_a_trial_keeps_the_psi_that_was_chosen_and_its_path(page):
    summary = {"lambda": 2, "psi": 5}
    path = {"lambda": [2, 1, 2, 1], "cv": [9, 8, 7, 6], "psi": [0, 0, 5, 5]}
    request = {"data": {}, "params": {"sparse": False, "psi_grid": [0, 5], "lambda_grid": [1, 2]}}

    stops = call(page, "results/lambdas", "lambdaStops", path, summary)
    params = call(page, "results/lambdas", "fixedAt", 1, request, summary)["params"]

    assert stops == [{"lambda": 1, "cv": 6}, {"lambda": 2, "cv": 7}]
    assert params == {"lambda": 1, "lambda_grid": None, "sparse": True, "psi": 5, "psi_grid": None}
