"""Classes from samples, merged classes, and what is refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solvers.density import (
    Densities,
    ZBasis,
    bin_samples,
    default_knots,
    edges_after_merging,
    edges_for_min_count,
    make_histograms,
    regroup,
    smooth_histograms,
)
from solvers.errors import InvalidInputError

EDGES = np.array([0.0, 1, 2, 4, 8, 9])
COUNTS = np.array([3.0, 0, 9, 20, 4])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"counts": [3, np.nan, 9, 20, 4]}, "nan in the class from 1 to 2"),
        ({"counts": [3, 1, -9, 20, 4]}, "-9 in the class from 2 to 4"),
        ({"counts": [COUNTS, 0 * COUNTS]}, "Histogram 2 is all zeros"),
        ({"counts": COUNTS[:4]}, "one count per class"),
        ({"edges": [0, 1, 1, 4, 8, 9]}, "strictly increasing, but 1 follows 1"),
        ({"edges": [0, 1, 2, 4, 8, np.inf]}, "finite"),
        ({"pseudocount": 0}, "from 1 to 2 is empty"),
        ({"pseudocount": -1}, "pseudocount is -1"),
        ({"weights": [1, 1, 0, 1, 1]}, "positive"),
        ({"weights": [1, 1]}, "one per class"),
    ],
)
def test_bad_histograms_are_refused(changes, message):
    with pytest.raises(InvalidInputError, match=message):
        make_histograms(**{"counts": COUNTS, "edges": EDGES} | changes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"knots": [0, 5, 3, 9]}, "knots must be strictly increasing"),
        ({"knots": [0, 5, 10]}, "same ends"),
        ({"degree": 0}, "degree is 0"),
        ({"penalty_order": 3}, "from 0 to 2"),
        ({"penalty_order": -1}, "from 0 to 2"),
        ({"degree": 6, "penalty_order": 5}, "at least 6 classes.*has 5"),
        ({"alpha": 0}, "alpha is 0"),
        ({"alpha": 1.5}, "alpha is 1.5"),
        ({"alpha": 0.5, "tau": 1}, "only one"),
        ({"alpha": 1, "knots": [0, 2, 4, 6, 9]}, "do not determine 6"),
        ({"alpha": 1, "knots": [0, 0.1, 0.2, 9]}, "do not determine 5"),
        ({"criterion": "aic"}, "cv or gcv"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InvalidInputError, match=message):
        smooth_histograms(make_histograms(COUNTS, EDGES), **options)


def test_the_basis_ends_with_the_support():
    with pytest.raises(InvalidInputError, match="from 0 to 9"):
        ZBasis(EDGES).evaluate([9.001])


def test_samples_get_sturges_classes_closed_on_the_left():
    counts, edges = bin_samples([np.array([0.0, 1, 1, 2, 3, 3.5, 4, 4]), np.array([2.0] * 6)])
    assert_array_equal(edges, [0, 1, 2, 3, 4])
    assert_array_equal(counts, [[1, 2, 1, 4], [0, 0, 6, 0]])
    with pytest.raises(InvalidInputError, match="observation 5 lies outside"):
        bin_samples([np.array([1.0, 5])], upper=4)


def test_narrow_classes_attract_the_default_knots():
    edges = np.array([0.0, 1, 5, 15, 45, 65, 75, 85, 105])
    assert_allclose(default_knots(edges, 3), [0, 5, 45, 75, 105])
    assert len(default_knots(np.arange(100.0), 3)) == 12


def test_merging_keeps_every_count():
    merged = edges_after_merging(EDGES, [(0, 4)])
    assert_array_equal(regroup(COUNTS, EDGES, merged), [12, 20, 4])
    assert_array_equal(edges_for_min_count(COUNTS, EDGES, 4), [0, 4, 8, 9])
    with pytest.raises(InvalidInputError, match="nearest edge is 4"):
        edges_after_merging(EDGES, [(0, 5)])


def test_no_accepted_input_gives_nan():
    rng = np.random.default_rng(0)
    for _ in range(150):
        degree = int(rng.integers(1, 6))
        order, classes = int(rng.integers(degree)), rng.integers(max(3, degree), 15)
        edges = np.cumsum(10 ** rng.uniform(-2, 2, classes + 1)) * 10.0 ** rng.integers(-9, 9)
        counts = np.floor(10 ** rng.uniform(-2, 7, (2, classes))) + np.eye(1, classes)
        data = make_histograms(counts, edges, weights=[None, "counts"][rng.integers(2)])
        found = smooth_histograms(
            data,
            degree=degree,
            penalty_order=order,
            knots=[None, np.linspace(edges[0], edges[-1], 12)][rng.integers(2)],
            alpha=[None, 1e-9, 0.5][rng.integers(3)],
        )
        assert not np.isnan([found.objective, found.edf, found.cv, found.gcv]).any()
        if not found.densities.is_integrable:
            with pytest.raises(InvalidInputError, match="collapses to a spike"):
                found.densities.pdf(edges)
            continue
        assert np.isfinite(found.densities.pdf(edges)).all()
        assert np.isfinite(found.densities.quantiles([0.1, 0.9])).all()
        assert_allclose(found.densities.probabilities(edges).sum(axis=1), 1, rtol=1e-6)


def test_a_density_that_falls_by_hundreds_of_orders_is_still_normalised():
    basis, x = ZBasis([0, 10]), np.linspace(0, 10, 9)
    line = np.linalg.lstsq(basis.evaluate(x), -300 * (x - 5))[0]

    exponential = Densities(basis, line[np.newaxis])

    assert_allclose(exponential.pdf([0.0]), 300, rtol=1e-9)
    assert_allclose(exponential.mean(), 1 / 300, rtol=1e-9)
    assert_allclose(exponential.quantiles([0.5]), np.log(2) / 300, rtol=1e-7)
