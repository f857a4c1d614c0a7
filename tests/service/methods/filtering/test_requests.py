"""What the three trend filters refuse, and that sharing their work out changes no digit."""

import numpy as np
import pytest

from service.methods import get_method
from tests.support.filtering import bent, inline, on_nodes
from workers.local import run_locally

Y = np.exp(bent(12, 3)[1])
PATH = [[f"n{node}", f"n{node + 1}"] for node in range(11)]


def with_cell(value, rows=4, column=1):
    y = Y.copy()
    y[rows, column] = value
    return y


TEXT = inline(Y)
TEXT["table"]["b"][4] = "lots"
SHARES = with_cell(0) / with_cell(0).sum(axis=1, keepdims=True)
LONG = {
    "table": {"t": [1, 1], "k": ["a", "b"], "v": [1, 2], "size": [10, 20]},
    "key": "k",
    "value": "v",
}

SERIES = {
    "text": ({**TEXT, "columns": ["a", "b"]}, {}, ["'b'", "lots", "Correct it"]),
    "unknown column": ({**inline(Y), "columns": ["zz"]}, {}, ["zz", "'a'"]),
    "too few rows": (inline(Y[:2]), {}, ["at least 3", "Add rows"]),
    "too few to validate": (inline(Y[:3]), {}, ["cross-validate", "Set lambda"]),
    "one value": (inline(with_cell(np.nan, slice(1, None))), {}, ["'b'", "data.exclude"]),
    "huge value": (inline(with_cell(1e200)), {}, ["'b' is 1e+200 at 4", "Rescale"]),
    "tiny values": (inline(1e-170 * Y), {}, ["too small", "Rescale"]),
    "tiny series": (inline(Y * [1, 1e-170, 1]), {"joint": False}, ["too small", "'b'"]),
    "huge time": ({"table": {"t": [1, 2, 1e200], "y": [1, 2, 4]}}, {}, ["Times", "Rescale"]),
    "exposure by series": (LONG, {"exposure": "size"}, ["Rows 1 and 2", "an object of names"]),
    "negative lambda": (inline(Y), {"lambda": -1}, ["lambda", "0"]),
    "two lambdas": (inline(Y), {"lambda": 1, "lambda_grid": [1]}, ["not both"]),
    "long grid": (inline(Y), {"lambda_grid": list(range(1001))}, ["lambda_grid", "1000"]),
    "unknown option": (inline(Y), {"lamda": 1}, ["lamda"]),
    "lambda 0 with a blank": (inline(with_cell(np.nan)), {"lambda": 0}, ["positive"]),
    "negative count": (inline(with_cell(-2)), {"loss": "poisson"}, ["'b' is -2 at 4", "huber"]),
    "no exposure": (
        inline(Y, e=[1] * 11 + [0]),
        {"exposure": "e"},
        ["exposure of 0", "at 11", "positive"],
    ),
    "date among numbers": (inline(Y), {"predict_at": ["2025-01-01"]}, ["Give a number"]),
    "few refits": (inline(Y), {"bootstrap": 50, "level": 0.99}, ["at least 100"]),
    "unknown node": (on_nodes(Y), {"graph": [["n0", "n99"]]}, ["n99"]),
    "self-loop": (on_nodes(Y), {"graph": [["n3", "n3"]]}, ["'n3'", "Remove"]),
    "unnamed nodes": (inline(Y), {"graph": PATH}, ["data.id"]),
    "cubic graph": (on_nodes(Y), {"graph": PATH, "order": 3}, ["0, 1 or 2"]),
    "lone blank node": (
        on_nodes(with_cell(np.nan, 0)),
        {"graph": PATH[1:]},
        ["'n0'", "'b'", "Join"],
    ),
}
COMPOSITIONS = {
    "unnamed zeros": (inline(with_cell(0)), {}, ["'b' is 0 at 4", "'sampling'", "'missing'"]),
    "negative": (inline(with_cell(-1)), {"zeros": "sampling"}, ["'b' is -1 at 4", "'missing'"]),
    "one part": (inline(Y[:, 0]), {}, ["2 parts", "trend_filter"]),
    "empty part": (inline(with_cell(0, slice(None))), {"zeros": "missing"}, ["'b'", "exclude"]),
    "shares as counts": (inline(SHARES), {"zeros": "sampling"}, ["sample_size"]),
    "short exposure": (inline(Y), {"exposure": {"a": 1, "b": 2}}, ["'c'", "every series"]),
    "unknown part": (inline(Y), {"logratios": [["a", "z"]]}, ["'z'"]),
    "counts and percentages": (inline(Y, **{"a (%)": [5] * 12}), {}, ["'a (%)'", "data.exclude"]),
    "part twice": (inline(Y), {"balances": [[["a"], ["a", "b"]]]}, ["twice"]),
    "separate counts": (inline(Y), {"loss": "multinomial", "joint": False}, ["joint"]),
}
CURVES = {
    "one point": (inline(Y[:, 0]), {}, ["trend_filter"]),
    "tiny curves": (inline(1e-170 * Y), {}, ["too small", "Rescale"]),
    "short grid": (inline(Y), {"grid": [1, 2]}, ["3 points"]),
    "log of zero": (inline(with_cell(0)), {"transform": "log"}, ["'b' is 0 at 4", "log1p"]),
    "large sweep": (inline(Y), {"sparse": True, "grid_size": 300}, ["2,400 pairs", "2,000"]),
}
CASES = {"trend_filter": SERIES, "compositional_trend": COMPOSITIONS, "functional_trend": CURVES}


@pytest.mark.parametrize(("method", "case"), [(m, case) for m in CASES for case in CASES[m]])
def test_bad_input_is_refused_at_once_with_its_place_and_remedy(api, method, case):
    data, params, words = CASES[method][case]

    response = api.post("/v1/jobs", json={"method": method, "data": data, "params": params})

    assert response.status_code == 422
    detail = response.json()["detail"]
    assert [word for word in words if word not in detail] == [], detail


@pytest.mark.parametrize(
    ("method", "params"),
    [
        ("trend_filter", {"bootstrap": 20}),
        ("trend_filter", {"joint": False, "bootstrap": 20}),
        ("compositional_trend", {"bootstrap": 20}),
        ("functional_trend", {"psi_grid": [0.1, 1], "grid_size": 3, "folds": 3}),
    ],
)
def test_one_shard_and_many_give_the_same_numbers(method, params):
    example = get_method(method).example()
    request = {"method": method, "data": example["data"], "params": example["params"] | params}

    whole, shared_out = run_locally(request), run_locally(request, sharded=True)

    assert whole.summary.model_dump() == shared_out.summary.model_dump()
    assert all(table.equals(shared_out.tables[name]) for name, table in whole.tables.items())


def test_the_same_request_twice_gives_the_same_result(api):
    first, second = (api.fit("trend_filter", inline(bent(2000, 3)[1]), grid_size=26) for _ in "12")

    assert (first["summary"], first["tables"]) == (second["summary"], second["tables"])
