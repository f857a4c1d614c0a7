"""The reference solutions for Japan and for Europe's missing cells, and the Dutch variants."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

from benchmarks.general_speed import held_out_deviances
from solvers.trend import fit_trend, trend_path
from tests.support.shared import reference, shared_file

(LISTED,) = (value for value in reference("trend_filter").values() if isinstance(value, list))
PROBLEMS = {problem["id"]: problem for problem in LISTED}


def table(name, index=0):
    return pd.read_csv(shared_file(f"data/{name}.csv"), index_col=index)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name.startswith("japan")])
def test_the_japanese_graph_matches_the_reference(name):
    expected, cases = PROBLEMS[name], table("covid_japan_prefectures")
    rates = (1e6 * cases / table("japan_prefecture_population", 1).population[cases.columns]).T
    centred = (rates - rates.mean()).to_numpy()
    basis = np.linalg.svd(centred, full_matrices=False)[2][:5]
    edges = table("japan_prefecture_edges", None).map(rates.index.get_loc)

    fit = fit_trend(centred @ basis.T, expected["lambda"], order=expected["order"], edges=edges)

    assert fit.converged
    assert fit.objective == pytest.approx(expected["objective"], rel=1e-7)
    curves = pd.DataFrame(fit.fitted @ basis, rates.index, rates.columns) + rates.mean()
    for node, values in expected["fitted"].items():
        assert curves.loc[node, list(values)].to_dict() == pytest.approx(values, abs=0.01)
    sizes = np.linalg.norm(fit.jumps, axis=1)
    assert sizes.max() == pytest.approx(expected["largest_rows"][0]["norm"], rel=1e-3)
    assert abs(np.sum(sizes > 1e-3 * sizes.max()) - expected["rows_above_1e-3_of_max"]) <= 1


def test_europe_with_its_reporting_gaps_left_missing_matches_the_reference():
    expected, cases = PROBLEMS["europe9_missing_cells_k1_lam5"], table("covid_europe9_2020")
    rates = cases.where(cases > 0) / table("covid_europe9_population").population[cases.columns]

    fit = fit_trend(np.log(rates), 5, loss="log_shares")

    assert fit.converged
    assert fit.objective == pytest.approx(expected["objective"], rel=1e-7)
    shares = pd.DataFrame(softmax(fit.fitted, axis=1), cases.index, cases.columns)
    for day, values in expected["fitted"].items():
        assert shares.loc[day].to_dict() == pytest.approx(values, abs=1e-4)


@pytest.mark.parametrize("weeks", [4, 9, 30, 57, 110, 203])
def test_the_dutch_variants_converge_as_known_at_any_week(weeks):
    counts = table("variants_netherlands_weekly")[:weeks]

    fits = trend_path(counts, np.geomspace(1e5, 1e-2, 8), loss="multinomial")

    assert all(fit.converged for fit in fits)


def test_the_likelihood_predicts_the_dutch_variants_better_than_a_pseudo_count():
    counts = table("variants_netherlands_weekly").to_numpy(float)

    deviances = held_out_deviances(counts, np.geomspace(30, 0.1, 6), folds=5)

    assert min(deviances, key=lambda name: deviances[name].min()) == "multinomial"
