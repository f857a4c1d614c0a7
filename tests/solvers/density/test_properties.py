"""What must hold for any histogram, from the mathematics."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.interpolate import BSpline

from solvers.density import (
    Densities,
    ZBasis,
    make_histograms,
    simplicial_pca,
    smooth_histograms,
    variation_removed,
)

EDGES = np.array([0, 0.5, 1, 2, 3, 4.5, 5, 7, 8, 10])
KNOTS = np.array([0, 1.5, 4, 6.5, 10])
COUNTS = np.random.default_rng(0).poisson([3, 9, 40, 80, 90, 20, 50, 9, 2], size=(12, 9))
WEIGHTS = np.random.default_rng(1).uniform(0.3, 3, size=9)
SPLINES = [(1, 0), (2, 1), (3, 0), (3, 2), (4, 3), (5, 2)]


def fit(counts=COUNTS[0], weights=WEIGHTS, pseudocount=0.5, **options):
    data = make_histograms(counts, EDGES, weights=weights, pseudocount=pseudocount)
    return smooth_histograms(data, **{"knots": KNOTS, "alpha": 0.8} | options)


def integral(function, low=0, high=10):
    inside = KNOTS[(low < KNOTS) & (high > KNOTS)]
    return quad(function, low, high, points=inside if len(inside) else None, epsabs=1e-11)[0]


def bsplines(degree):
    padded = np.pad(KNOTS, degree, mode="edge")
    return BSpline(padded, np.eye(len(padded) - degree - 1), degree)


@pytest.mark.parametrize("degree", range(1, 6))
def test_zb_splines_are_derivatives_of_inner_b_splines(degree):
    basis, x = ZBasis(KNOTS, degree), np.linspace(0, 10, 41)
    assert basis.size == 3 + degree
    assert_allclose(basis.evaluate(x), bsplines(degree + 1)(x, nu=1)[:, 1:-1], atol=1e-13)
    for i in range(basis.size):
        assert integral(lambda x, i=i: basis.evaluate(x)[i]) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("degree", "order"), SPLINES)
def test_the_fit_is_the_constrained_b_spline_optimum(degree, order):
    data, spline = make_histograms(COUNTS[0], EDGES), bsplines(degree)
    design, area, indices = spline(data.midpoints), spline.integrate(0, 10), range(len(spline.c))
    penalty = np.array(
        [
            [integral(lambda x, p=[i, j]: spline(x, nu=order)[p].prod()) for j in indices]
            for i in indices
        ]
    )
    normal = 0.2 * penalty + 0.8 * design.T * WEIGHTS @ design
    system = np.block([[normal, area[:, np.newaxis]], [area, 0]])
    expected = np.linalg.solve(system, [*0.8 * design.T @ (WEIGHTS * data.clr[0]), 0])[:-1]

    def objective(b):
        return 0.2 * b @ penalty @ b + 0.8 * WEIGHTS @ (data.clr[0] - design @ b) ** 2

    found = fit(degree=degree, penalty_order=order)

    z, to_bsplines = found.densities.coefficients[0], found.densities.basis.to_bsplines
    assert_allclose(to_bsplines @ z, expected, atol=1e-9)
    assert found.objective[0] == pytest.approx(objective(expected))
    for step in np.random.default_rng(2).normal(scale=1e-3, size=(20, len(z))):
        assert objective(to_bsplines @ (z + step)) > found.objective[0]


def test_the_density_is_a_density_with_the_spline_as_its_clr():
    density, x, levels = fit().densities, np.linspace(0, 10, 7), [1e-4, 0.3, 0.5, 0.999]

    def pdf(x):
        return density.pdf([x])[0, 0]

    assert integral(pdf) == pytest.approx(1, abs=1e-12)
    assert_allclose(
        np.log(density.pdf(x)) - integral(lambda x: np.log(pdf(x))) / 10, density.clr(x)
    )
    assert_allclose(density.probabilities(EDGES)[0], [integral(pdf, *c) for c in pairwise(EDGES)])
    assert_allclose([integral(pdf, 0, q) for q in density.quantiles(levels)[0]], levels, rtol=1e-9)
    assert density.mean()[0] == pytest.approx(integral(lambda x: x * pdf(x)))


def test_a_density_is_a_product_of_powers_of_cb_splines():
    density, x = fit().densities, np.linspace(0, 10, 7)
    product = (Densities.cb_splines(density.basis).pdf(x) ** density.coefficients.T).prod(axis=0)
    assert_allclose(density.pdf(x)[0] / product, density.pdf(x)[0, 0] / product[0])


def test_the_fit_is_linear_in_the_clr_and_ignores_totals():
    first, second = COUNTS[:2] + 1.0
    mixture = 7 * first**2 / second
    z = fit([first, second, mixture], pseudocount=0).densities.coefficients
    assert_allclose(z[2], 2 * z[0] - z[1])


def test_counts_in_proportion_to_widths_give_the_uniform_density():
    found = fit(6 * np.diff(EDGES), pseudocount=0, alpha=None)
    assert_allclose(found.densities.coefficients, 0, atol=1e-13)
    assert_allclose(found.densities.pdf(EDGES), 0.1)


@pytest.mark.parametrize("alpha", [1e-30, 0.01, 0.99, 1 - 1e-15, 1])
@pytest.mark.parametrize(("degree", "order", "curvature"), [(3, 2, 0), (4, 3, -0.2)])
def test_exponential_and_normal_densities_survive_any_smoothing(alpha, degree, order, curvature):
    data = make_histograms(COUNTS[0], EDGES)
    centred = data.midpoints - 5
    data.clr[0] = -0.3 * centred + curvature * (centred**2 - 25 / 3)
    found = smooth_histograms(data, knots=KNOTS, degree=degree, penalty_order=order, alpha=alpha)
    assert_allclose(found.densities.clr(data.midpoints), data.clr, atol=1e-10)


@pytest.mark.parametrize(("degree", "order"), SPLINES)
def test_alpha_trades_roughness_for_closeness(degree, order):
    data = make_histograms(COUNTS[0], EDGES)
    fits = [fit(alpha=a, degree=degree, penalty_order=order) for a in (1e-12, 0.01, 0.5, 0.99, 1)]
    z = np.array([one.densities.coefficients[0] for one in fits])
    basis = fits[0].densities.basis

    assert (np.diff((data.clr - z @ basis.evaluate(data.midpoints).T) ** 2 @ WEIGHTS) < 0).all()
    assert (np.diff((z @ basis.penalty(order) * z).sum(axis=1)) > 0).all()
    assert (np.diff([one.edf[0] for one in fits]) > 0).all()
    assert fits[0].edf[0] == pytest.approx(max(order - 1, 0), abs=1e-6)


@pytest.mark.parametrize("knots", [KNOTS, np.linspace(0, 10, 15)], ids=["few", "many"])
def test_cv_equals_refitting_without_each_class(knots):
    data, basis = make_histograms(COUNTS[0], EDGES), ZBasis(knots)
    design, y, errors = basis.evaluate(data.midpoints), data.clr[0], []
    for j in range(9):
        weighted = design.T * np.where(np.arange(9) == j, 0, WEIGHTS)
        z = np.linalg.solve(0.25 * basis.penalty(2) + weighted @ design, weighted @ y)
        errors.append((y[j] - design[j] @ z) ** 2)
    assert fit(knots=knots).cv[0] == pytest.approx(np.average(errors, weights=WEIGHTS))


@pytest.mark.parametrize(("scale", "shift"), [(3, -7), (1e-9, 0), (86400, 1.7e9), (1e40, 0)])
def test_the_unit_of_x_does_not_matter(scale, shift):
    before = smooth_histograms(make_histograms(COUNTS, EDGES))
    after = smooth_histograms(make_histograms(COUNTS, scale * EDGES + shift))

    old, new = before.densities, after.densities
    assert after.tau == before.tau
    assert_allclose(new.clr(scale * EDGES + shift), old.clr(EDGES), atol=1e-9)
    assert_allclose(new.coefficients / scale, old.coefficients, atol=1e-9)
    assert_allclose(new.coordinates / scale**0.5, old.coordinates, atol=1e-9)
    assert_allclose((new.quantiles([0.5]) - shift) / scale, old.quantiles([0.5]))


def test_coordinates_carry_the_bayes_geometry():
    densities = fit(COUNTS).densities
    u, components = densities.coordinates, simplicial_pca(densities)
    by_class = [integral(lambda x: densities.clr([x]).var(ddof=1), *c) for c in pairwise(EDGES)]

    distance = integral(lambda x: np.diff(densities.clr([x])[:2, 0])[0] ** 2)
    assert ((u[0] - u[1]) ** 2).sum() == pytest.approx(distance)
    assert components.variances.sum() == pytest.approx(sum(by_class))
    rest = components.scores * (np.arange(len(components.variances)) > 0)
    first = components.variances[0] / components.variances.sum()
    assert variation_removed(components.scores, rest) == pytest.approx(first)
    rebuilt = components.mean.clr(EDGES) + components.scores @ components.functions.clr(EDGES)
    assert_allclose(rebuilt, densities.clr(EDGES))
    moved = components.shifted(2).coordinates - u.mean(axis=0)
    assert_allclose((moved**2).sum(axis=1), 4 * components.variances)


def test_identical_densities_have_no_components():
    densities = fit(np.tile(COUNTS[0], (5, 1))).densities
    assert simplicial_pca(densities).scores.shape == (5, 0)
    assert variation_removed(densities.coordinates, 0 * densities.coordinates) == 0


@pytest.mark.parametrize("weights", [None, WEIGHTS, "counts"], ids=["equal", "shared", "counts"])
def test_a_batch_equals_its_single_fits(weights):
    batch = fit(COUNTS, weights)
    for row, counts in enumerate(COUNTS):
        single = fit(counts, weights)
        assert_allclose(batch.densities.coefficients[row], single.densities.coefficients[0])
        for field in ("objective", "edf", "cv", "gcv"):
            assert getattr(batch, field)[row] == pytest.approx(getattr(single, field)[0])


def test_batches_with_different_classes_share_one_smoothing():
    batches = [make_histograms(COUNTS, EDGES), make_histograms([9, 60, 41, 8], [0, 2, 4, 7, 10])]
    together = smooth_histograms(batches, knots=KNOTS)
    apart = [smooth_histograms(batch, knots=KNOTS, tau=together.tau) for batch in batches]

    expected = np.vstack([one.densities.coefficients for one in apart])
    assert_allclose(together.densities.coefficients, expected)
    assert together.gcv.mean() == pytest.approx(together.selection.scores.min())
