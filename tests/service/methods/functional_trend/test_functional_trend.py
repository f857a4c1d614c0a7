import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.methods.style import ALARM, colour
from solvers import fit_trend
from tests.support.filtering import bent, codes, edges_named, inline, matrix, on_nodes
from tests.support.plots import Plot, assert_drawn, points

AGES = [str(age) for age in range(20, 32)]
SHAPE = np.sin(np.arange(12) / 2)
TRUTH = 10 + 3 * bent(24, 1)[0] * SHAPE
CURVES = np.random.default_rng(0).normal(TRUTH, 0.4)


@pytest.fixture
def fit(api):
    def fit(curves, lam=None, names=AGES, **params):
        return api.fit("functional_trend", inline(curves, names=names), **{"lambda": lam}, **params)

    return fit


def test_all_components_on_an_uneven_grid_equal_the_filter_of_the_weighted_curves(fit):
    names = ["age 10-14", "age 0", "age 1-4", "age 5-9"]  # in no order
    root = np.sqrt([0.5, 2.5, 4.5, 2.5])
    in_order = CURVES[:, [1, 2, 3, 0]]

    result = fit(CURVES[:, :4], 2, names, components=4, tolerance=1e-11)

    expected = fit_trend(in_order * root, 2, tolerance=1e-11).fitted / root
    assert_allclose(matrix(result), expected, atol=1e-4)
    assert result["tables"]["trend"]["position"][:4] == [0, 1, 5, 10]
    assert result["summary"]["variance_kept"] == pytest.approx(1)


def test_each_fold_has_its_own_basis_and_is_scored_on_the_whole_curve(fit):
    rows, errors = np.arange(24), []
    for fold in range(3):
        held = rows[1:-1][fold::3]
        train = np.setdiff1d(rows, held)
        mean = CURVES[train].mean(axis=0)
        basis = np.linalg.svd(CURVES[train] - mean)[2][:2]
        fitted = mean + fit_trend((CURVES[train] - mean) @ basis.T, 3, x=train).fitted @ basis
        predicted = np.column_stack([np.interp(held, train, column) for column in fitted.T])
        errors.append(np.mean(np.sum((CURVES[held] - predicted) ** 2, axis=1)))

    path = fit(CURVES, components=2, folds=3, lambda_grid=[3])["tables"]["path"]

    assert path["cv"] == [pytest.approx(np.mean(errors), rel=1e-3)]
    assert path["se"] == [pytest.approx(np.std(errors, ddof=1) / np.sqrt(3), rel=1e-2)]


def test_the_sparse_sweep_keeps_the_one_true_component(api, fit):
    result = fit(CURVES, sparse=True, components=5, grid_size=5, folds=4)

    path, summary = result["tables"]["path"], result["summary"]
    assert summary["components_selected"] == [1]
    assert len(set(path["psi"])) == 8
    assert summary["psi"] == path["psi"][np.argmin(path["cv"])]
    assert np.std(matrix(result) - TRUTH) < 0.25
    choice = Plot(api, result, "diagnostics").panel("Held-out error")
    curve = points(path, "lambda", "cv", psi=summary["psi"])
    chosen = curve[:, 0] == summary["lambda"]
    curve[:, 0] = np.log(curve[:, 0])
    assert_drawn(
        (choice.mark("line", colour(0)), curve), (choice.mark("dots", ALARM), curve[chosen])
    )


def test_a_large_psi_leaves_the_mean_curve(fit):
    result = fit(CURVES, 1, psi=1e4)

    assert_allclose(matrix(result), np.tile(CURVES.mean(axis=0), (24, 1)))
    assert result["summary"]["components_selected"] == []


def test_the_functional_hp_filter_smooths_each_score(api, fit):
    D = np.diff(np.eye(24), 2, axis=0)

    result = fit(CURVES, 4, penalty="hp")

    expected = np.linalg.solve(np.eye(24) + 8 * D.T @ D, matrix(result, "observed", "scores"))
    assert_allclose(matrix(result, table="scores"), expected, atol=1e-9)
    plot = Plot(api, result)
    assert "Turning points" not in plot.titles
    smoothed = [np.c_[range(24), score] for score in expected.T[:4]]
    assert_drawn(*zip(plot.panel("Scores").marks("line"), smoothed, strict=True))


def test_fitted_curves_are_the_mean_plus_scores_times_components(fit):
    result = fit(CURVES, components=3, joint=False, grid_size=5, horizon=2)

    mean, *functions = np.reshape(result["tables"]["components"]["value"], (4, 12))
    assert_allclose(matrix(result), mean + matrix(result, table="scores") @ functions)
    assert matrix(result, "extrapolated")[:, 0].tolist() == [0] * 24 + [1] * 2
    assert len(result["summary"]["filters"]) == 3


def test_a_log_transform_fits_steady_growth_exactly(fit):
    curves = np.exp(np.outer(np.arange(8), SHAPE))

    assert_allclose(matrix(fit(curves, 100, transform="log")), curves)


def test_identical_curves_are_their_own_trend(api, fit):
    result = fit(np.tile(SHAPE, (8, 1)), names="abcdefghijkl")

    assert_allclose(matrix(result), np.tile(SHAPE, (8, 1)), atol=1e-12)
    assert "grid_assumed" in codes(result)
    some = Plot(api, result).panel("Some of them")
    assert some.legend == ["0", "1", "3", "5", "7"]
    curves = some.marks("line") + some.marks("dots")
    assert_drawn(*zip(curves, [np.c_[range(12), SHAPE]] * 10, strict=True))


def test_a_blank_is_interpolated_over_time_and_on_a_graph_along_its_curve(api, fit):
    curves = CURVES.copy()
    curves[5, 3] = np.nan
    ring = edges_named((node, (node + 1) % 24) for node in range(24))

    over_time = fit(curves, 1)
    on_graph = api.fit("functional_trend", on_nodes(curves, AGES), graph=ring, **{"lambda": 1})

    for result, neighbours in (over_time, curves[[4, 6], 3]), (on_graph, curves[5, [2, 4]]):
        assert result["tables"]["changed_cells"]["used"] == [pytest.approx(neighbours.mean())]
