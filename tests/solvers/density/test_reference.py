"""Against exact values and robCompositions."""

import numpy as np
import pandas as pd
import pytest

from solvers.density import ZBasis, make_histograms, simplicial_pca, smooth_histograms
from tests.support.densities import agree
from tests.support.shared import reference, shared_file

REFERENCE = reference("density_spline")


def fit(given, **changes):
    options = {name: given[name] for name in ("degree", "penalty_order", "knots", "alpha")}
    data = make_histograms(
        given["counts"], given["edges"], pseudocount=given["pseudocount"], weights=given["weights"]
    )
    return data, smooth_histograms(data, **options | changes)


def check_selection(given, criterion, expected):
    selection = fit(given, alpha=None, criterion=criterion)[1].selection
    agree(selection.scores[selection.best], expected["score"], 2e-9)  # ties span 1e-9
    _, there = fit(given, alpha=None, tau=10 ** expected["log10_tau"])
    agree(there.alpha, expected["alpha"])
    agree(there.edf.mean(), expected["edf"])
    agree(getattr(there, criterion).mean(), expected["score"])


def test_basis():
    case = REFERENCE["basis"]
    basis = ZBasis(case["knots"], case["degree"])
    agree(basis.evaluate(case["x"]), case["values"])
    agree(basis.penalty(0), case["gram"])
    agree(basis.penalty(2), case["penalty_order_2"])


@pytest.mark.parametrize("name", REFERENCE["cases"])
def test_single_histograms(name):
    case = REFERENCE["cases"][name]
    data, found = fit(case["input"])
    density, grid = found.densities, case["exact"]["grid"]
    residuals = (data.clr - density.clr(data.midpoints))[0]
    design, w = density.basis.evaluate(data.midpoints), data.weights[0]
    penalty = (1 / found.alpha - 1) * density.basis.penalty(case["input"]["penalty_order"])
    hat = design @ np.linalg.solve(penalty + design.T * w @ design, design.T * w)
    values = {
        "clr": data.clr,
        "zb_coefficients": density.coefficients,
        "b_coefficients": density.coefficients @ density.basis.to_bsplines.T,
        "orthonormal_coordinates": density.coordinates,
        "objective": found.objective,
        "edf": found.edf,
        "cv": found.cv,
        "gcv": found.gcv,
        "cv_unweighted": np.mean((residuals / (1 - np.diag(hat))) ** 2),
        "gcv_unweighted": np.mean(residuals**2) / (1 - found.edf / len(w)) ** 2,
        "log_normaliser": density.log_normaliser,
        "clr_on_grid": density.clr(grid),
        "density_on_grid": density.pdf(grid),
        "class_probabilities": density.probabilities(data.edges),
    }

    for field in case["exact"].keys() - {"grid", "selected"}:
        agree(values[field], case["exact"][field])
    for field in case["robcompositions"].keys() - {"coefficient_error"}:
        agree(values[field], case["robcompositions"][field], 1e-5)
    for criterion, expected in case["exact"]["selected"].items():
        check_selection(case["input"], criterion, expected)


def test_fifteen_years_of_danish_deaths():
    case = REFERENCE["denmark_batch"]
    deaths = pd.read_csv(shared_file("data/denmark_deaths_by_age_weekly.csv")).deaths
    given = case["input"] | {"counts": deaths.to_numpy().reshape(-1, 8)}

    densities = fit(given)[1].densities

    u = densities.coordinates
    agree(densities.basis.penalty(0), case["gram"])
    agree(u[case["rows"]], case["orthonormal_coordinates_of_rows"])
    agree(u.mean(axis=0), case["mean_orthonormal_coordinates"])
    agree(np.linalg.norm(u[0] - u[1]), case["distance_row_0_to_1"])
    agree(simplicial_pca(densities).variances, case["fpca_variances"])
    for criterion, expected in case["selected_pooled"].items():
        check_selection(given, criterion, expected)
