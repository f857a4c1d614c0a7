"""The forward search as a user meets it."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from service.methods import get_method
from service.methods.style import ALARM, MUTED
from solvers.forward_search import LEVELS, simulate
from tests.support.forward import contaminated, published
from tests.support.plots import Plot, assert_drawn, points
from tests.support.shared import reference, shared_file

METHOD = "forward_search"
REFERENCE = reference(METHOD)
TOLERANCES = REFERENCE["tolerances"]
PARTS = np.exp(contaminated(0, n=60, share=0))


def inline(values, **roles):
    frame = (
        values
        if isinstance(values, pd.DataFrame)
        else pd.DataFrame(values).rename(columns="abcdefghij".__getitem__)
    )
    return {"table": frame.astype(object).where(frame.notna(), None).to_dict("list"), **roles}


def edited(index, value):
    values = PARTS.copy()
    values[index] = value
    return values


def table(result, name):
    return pd.DataFrame(result["tables"][name])


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


def test_the_forged_banknotes_signal_at_step_84_with_15_outliers(api):
    notes = api.upload(shared_file("data/fs_swiss_banknotes.csv"))
    forged = REFERENCE["searches"]["banknotes_forged"]["outliers"]

    result = api.fit(METHOD, {"dataset": notes["id"], "id": "id", "where": {"status": "forged"}})

    assert result["summary"]["signal_step"] == 84
    assert result["summary"]["outliers"] == [100 + row for row in forged]
    assert "15 of the 100 rows" in result["summary"]["text"]
    rows = table(result, "rows").query("outlier")
    assert list(rows.row) == forged
    assert list(rows.line) == [101 + row for row in forged]
    assert rows.parts.notna().all()
    assert b"Signal at 84" in api.plot(result["id"], "svg")

    stored = api.get(f"/v1/jobs/{result['id']}/tables/envelopes.csv")
    assert_allclose(pd.read_csv(io.BytesIO(stored.content)), table(result, "envelopes"))


def test_hbk_gives_its_first_14_rows(api):
    hbk = api.upload(shared_file("data/fs_hbk.csv"))
    result = api.fit(METHOD, {"dataset": hbk["id"], "columns": ["x*"]})
    assert result["summary"]["outliers"] == list(range(1, 15))
    plot = Plot(api, result)
    assert plot.titles[0] == "Forward search: 14 outliers in 75 rows"
    distances = plot.panel("Distance")
    flagged, clean = distances.mark("dots", ALARM), distances.mark("dots", MUTED)
    assert (len(flagged), len(clean)) == (14, 61)
    assert flagged.points[:, 0].max() < clean.points[:, 0].min()
    assert flagged.points[:, 1].min() > clean.points[:, 1].max()


@pytest.mark.parametrize("name", REFERENCE["searches"])
def test_searches_are_those_of_fsda(api, name):
    case = REFERENCE["searches"][name]
    options = {
        "compositional": case["transform"] == "ilr",
        "initial_subset": case["initial_subset"],
    }

    result = api.fit(METHOD, inline(published(name)), **options)

    summary, tables = result["summary"], result["tables"]
    for field in ("signal_step", "stop_step", "outliers", "exceedances", "initial_subset"):
        assert summary[field] == case[field]
    assert summary["stop_size"] == case["stop_n"]
    assert tables["monitoring"]["m"][0] == case["d_min_first_m"]
    assert tables["envelopes"]["m"][0] == case["monitor_from"]
    assert_allclose(tables["monitoring"]["d_min"], case["d_min"], rtol=TOLERANCES["d_min_rel"])
    assert_allclose(tables["mean"]["value"], case["clean_mean"], rtol=1e-9)
    assert_allclose(tables["covariance"]["value"], np.ravel(case["clean_cov"]), rtol=1e-9)


@pytest.mark.parametrize("name", REFERENCE["aitchison_searches"])
def test_the_aitchison_metric_implies_a_composition(api, name):
    case = REFERENCE["aitchison_searches"][name]
    result = api.fit(METHOD, inline(published(name)), metric="aitchison")
    for field in ("signal_step", "outliers", "initial_subset"):
        assert result["summary"][field] == case[field]
    curve = table(result, "monitoring").set_index("m").d_min.loc[case["d_min_first_m"] :]
    assert_allclose(curve, case["d_min"], rtol=TOLERANCES["d_min_rel"])


@pytest.mark.parametrize("case", REFERENCE["envelopes"], ids=lambda case: str(case["n"]))
def test_stored_envelopes_are_those_of_fsda(api, case):
    result = api.fit(METHOD, inline(contaminated(1, case["n"], case["v"], share=0)))
    stored = table(result, "envelopes").pivot(index="m", columns="level", values="value")
    for m, expected in case["by_m"].items():
        assert_allclose(stored.loc[int(m), case["prob"]], expected, TOLERANCES["envelopes_rel"])


def test_kola_runs_with_its_detection_limits_and_not_without(api):
    soils = api.upload(shared_file("data/fs_kola_chorizon.csv"))
    data = {"dataset": soils["id"], "id": "id", "exclude": ["*_XRF", "site", "x", "y"]}
    parts = pd.read_csv(shared_file("data/fs_kola_detection_limits.csv"), index_col="part")
    limits = parts.detection_limit

    result = api.fit(METHOD, data, compositional=True, detection_limits=limits.to_dict())

    changed = table(result, "changed_cells")
    assert changed.part.value_counts().to_dict() == parts.zeros[parts.zeros > 0].to_dict()
    assert_allclose(changed.used, 0.65 * limits[changed.part])
    assert codes(result) == {"zeros_replaced", "many_outliers"}
    assert set(result["tables"]["culprits"]["id"]) == set(result["summary"]["outliers"])
    assert "detection_limits" in api.refusal(METHOD, data, compositional=True)


def test_the_example_blames_the_clay_and_draws_a_ternary_diagram(api):
    example = get_method(METHOD).example()
    result = api.fit(METHOD, example["data"], **example["params"])
    assert result["summary"]["outliers"] == ["S01", "S02", "S03", "S04"]
    first = table(result, "culprits").groupby("id").first()
    assert set(first.part) == {"clay"}
    assert_allclose(np.log(first.observed / first.expected), np.log(8), atol=0.75)
    assert_allclose(table(result, "residuals").groupby("id").clr_residual.sum(), 0, atol=1e-12)
    assert b">silt<" in api.plot(result["id"], "svg")


def test_row_numbers_follow_the_file_when_times_do_not(api):
    data = inline(contaminated(2, n=60, shift=9), time="day")
    data["table"]["day"] = [str(day.date()) for day in pd.date_range("2025-01-01", periods=60)][
        ::-1
    ]
    result = api.fit(METHOD, data)
    assert result["summary"]["outliers"] == [1, 2, 3]
    assert table(result, "rows").set_index("row").time[1] == "2025-03-01"
    distances, rows = Plot(api, result).panel("Distance"), result["tables"]["rows"]
    assert_drawn(
        (distances.mark("dots", ALARM), points(rows, "time", "distance", outlier=True)),
        (distances.mark("dots", MUTED), points(rows, "time", "distance", outlier=False)),
    )


def test_simulations_do_not_depend_on_how_workers_share_them(api):
    result = api.fit(METHOD, inline(PARTS), simulations=300, seed=5)

    covariance = np.reshape(result["tables"]["covariance"]["value"], (4, 4))
    alone = simulate(60, covariance, np.arange(36, 60), range(300), seed=5)
    simulated = table(result, "simulated_envelopes")
    assert_allclose(simulated.value, np.quantile(alone.curves, LEVELS[:3], axis=0).T.ravel())
    assert_allclose(simulated.coverage, alone.below[:, :3].ravel() / 300)
    assert result["summary"]["simulation"]["false_alarm_rate"] == alone.alarms.mean()
    assert b"simulated" in api.plot(result["id"], "svg")


def test_simulated_aitchison_envelopes_are_in_the_units_of_the_data(api):
    result = api.fit(
        METHOD, inline(np.exp(7 * contaminated(3, share=0))), metric="aitchison", simulations=100
    )
    simulated, analytic = (
        table(result, name).query("level == 0.5").value
        for name in ("simulated_envelopes", "envelopes")
    )
    assert_allclose(simulated, analytic, rtol=0.05)


def test_a_large_search_thins_its_envelopes_but_not_around_the_signal(api):
    result = api.fit(
        METHOD, inline(contaminated(4, n=8000, v=2)), metric="aitchison", compositional=False
    )
    steps, signal = set(result["tables"]["envelopes"]["m"]), result["summary"]["signal_step"]
    assert len(steps) < 2200
    assert steps >= {4800, 7998, 7999, *range(signal - 20, signal + 20)}
    assert len(result["tables"]["monitoring"]["m"]) == 8000 - 3
    assert codes(result) == {"beyond_calibration", "plain_distances"}


def test_an_exact_fit_gives_its_rows_and_no_verdict(api):
    result = api.fit(METHOD, inline(edited(np.s_[:50, 3], 1.0)), simulations=100)
    summary = result["summary"]
    assert (summary["status"], summary["outliers"], summary["clean_size"]) == (
        "exact_fit",
        [],
        None,
    )
    assert summary["exact_fit"] == list(range(1, 51))
    assert "exact_fit" in codes(result)
    assert b"no verdict" in api.plot(result["id"], "svg")


@pytest.mark.parametrize(
    ("values", "params", "code"),
    [
        (PARTS[:30], {}, "few_rows"),
        (edited(np.s_[:8], PARTS[8:16]), {}, "duplicate_rows"),
        (
            edited(np.s_[:, 0], PARTS[:, 1] * PARTS[:, 0] ** 0.01),
            {"metric": "aitchison"},
            "unequal_variances",
        ),
    ],
)
def test_doubtful_data_are_warned_of(api, values, params, code):
    assert code in codes(api.fit(METHOD, inline(values), **params))


@pytest.mark.parametrize(
    ("values", "params", "cause"),
    [
        (PARTS[:9], {}, "at least 10 rows, and there are 9"),
        (edited(np.s_[:, 2], 5), {}, "singular. Put 'c'"),
        (edited(np.s_[:, 3], PARTS[:, 0] - PARTS[:, 2]), {}, "'a', 'c', 'd' are collinear"),
        ((100 * PARTS / PARTS.sum(axis=1, keepdims=True)).round(1), {}, "set compositional"),
        (edited((4, 1), np.nan), {}, "row 5 of 'b' is missing"),
        (edited((4, 1), 0), {"compositional": True}, "row 5 of 'b' is zero"),
        (edited((4, 1), -1), {"compositional": True}, "row 5 of 'b' is negative"),
        (PARTS[:, :1], {"compositional": True}, "at least two parts"),
        (PARTS, {"compositional": True, "detection_limits": {"z": 1}}, "no part 'z'"),
        (PARTS, {"detection_limits": {"a": 1}}, "set compositional"),
        (PARTS, {"initial_subset": [1, 61]}, "'61' names 0 rows"),
        (PARTS, {"initial_subset": [1, 1]}, "different rows"),
        (PARTS, {"simulations": 5}, "at least 100"),
    ],
)
def test_refusals_name_their_cause(api, values, params, cause):
    assert cause in api.refusal(METHOD, inline(values), **params)
