"""Real tables against solutions from a cone solver."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from solvers.composition import clr_to_shares, ilr, ilr_to_clr
from solvers.trend import fit_trend, lambda_max, make_problem
from tests.support.shared import reference, shared_file

CASES = [
    case
    for case in reference("trend_filter")["problems"]
    if case["input"] not in ("japan_fpca", "europe9_masked")
]


def read(name):
    table = pd.read_csv(shared_file(f"data/{name}.csv"), index_col=0)
    return table.set_axis(table.index.astype(str))


def composition(parts, **options):
    return parts, ilr(parts.to_numpy()), options, lambda B: clr_to_shares(ilr_to_clr(B))


def europe(case):
    counts = read("covid_europe9_2020")
    rates = counts.where(counts > 0) / read("covid_europe9_population")["population"]
    if case["input"] == "europe9_filled":
        return composition(rates.interpolate(limit_direction="both"))
    return composition(rates.dropna(), x=np.flatnonzero(rates.notna().all(axis=1)))


def variants(_):
    counts = read("variants_netherlands_weekly")
    dates, totals = pd.to_datetime(counts.index), counts.sum(axis=1)
    weeks = (dates - dates[0]).days / 7
    return composition(counts + 1 / 15, x=weeks, weights=totals / totals.mean())


def fertility(case):
    table = read("fertility_australia_smooth").fillna(0)
    if "L" not in case:
        return table, table.to_numpy(), {}, lambda B: B
    curves, L = table.to_numpy(), case["L"]
    mean = curves.mean(axis=0)
    _, singular, basis = np.linalg.svd(curves - mean, full_matrices=False)
    options = {"column_penalties": case.get("psi", 0) * np.sum(singular**2) / singular[:L] ** 2}
    return table, (curves - mean) @ basis[:L].T, options, lambda B: mean + B @ basis[:L]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_a_real_table_gives_the_reference_fit(case):
    prepare = {"europe9": europe, "variants": variants, "fertility": fertility}
    table, y, options, back = prepare[case["input"].partition("_")[0]](case)
    fit = fit_trend(y, case["lambda"], order=case["order"], tolerance=1e-9, **options)

    assert fit.converged
    assert fit.objective == pytest.approx(case["objective"], rel=2e-9)
    fitted = pd.DataFrame(back(fit.fitted), table.index, table.columns)
    expected = pd.DataFrame(case["fitted"]).T
    allowed = 1e-4 if case["fitted_is"] == "shares" else 1e-2
    assert_allclose(fitted.loc[expected.index, expected.columns], expected, atol=allowed)
    largest = fit.knots[np.argsort(-np.linalg.norm(fit.jumps, axis=1))[:3]]
    assert largest.tolist() == [row["row"] for row in case["largest_rows"]]
    if "psi" in case:
        assert (np.flatnonzero(fit.fitted.any(axis=0)) + 1).tolist() == case["active_components"]
    else:
        problem = make_problem(y, order=case["order"], **options)
        assert lambda_max(problem) == pytest.approx(case["lambda_max"], rel=1e-6)
