"""Data that cannot be searched are refused with their cause; awkward data give finite answers."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from solvers.errors import InvalidInputError
from solvers.forward_search import forward_search
from tests.support.forward import contaminated, published

NAMES = ["a", "b", "c", "d"]
PARTS = np.exp(contaminated(0, n=60, share=0))


def edited(index, value):
    values = PARTS.copy()
    values[index] = value
    return values


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (PARTS[:9], {}, "at least 10 rows, not 9"),
        (edited((4, 1), np.nan), {}, "row 5 of 'b' is missing"),
        (edited((4, 1), 1e200), {}, "row 5 of 'b' is beyond"),
        (edited(np.s_[:, 2], 0.1), {}, "constant columns; leave out 'c'"),
        (edited(np.s_[:, 3], PARTS[:, 0] - 2 * PARTS[:, 2]), {}, "'a', 'c', 'd' are collinear"),
        (100 * PARTS / PARTS.sum(axis=1, keepdims=True), {}, "about 100.*set compositional"),
        (np.ones((20, 4)), {"metric": "aitchison"}, "All rows are identical"),
        (PARTS, {"metric": "taxicab"}, "unknown"),
        (PARTS, {"initial_subset": [1, 1, 2]}, "different rows"),
        (PARTS, {"initial_subset": [1, 60]}, "different rows"),
        (PARTS, {"initial_subset": range(37)}, "from 2 to 36"),
        (PARTS, {"detection_limits": [1] * 4}, "set compositional"),
    ],
)
def test_ordinary_data_are_refused_with_the_cause(values, options, message):
    with pytest.raises(InvalidInputError, match=message):
        forward_search(values, names=NAMES, **options)


@pytest.mark.parametrize(
    ("values", "limits", "message"),
    [
        (edited((2, 0), 0), None, "row 3 of 'a' is zero.*detection limit"),
        (edited((2, 0), 0), [np.nan, 1, 1, 1], "row 3 of 'a' is zero"),
        (edited((2, 0), -1), None, "row 3 of 'a' is negative"),
        (PARTS, [1, 1, 0, 1], "positive detection limit"),
        (edited(np.s_[:, 1], 3 * PARTS[:, 0]), None, "parts 'a', 'b' keep a constant log-ratio"),
        (edited(np.s_[:, 3], 3 * PARTS[:, 1]), None, "parts 'b', 'd' keep a constant log-ratio"),
        (PARTS[:, :1] * [1, 2, 3, 4], None, "same composition"),
    ],
)
def test_compositions_are_refused_with_the_cause(values, limits, message):
    with pytest.raises(InvalidInputError, match=message):
        forward_search(values, compositional=True, detection_limits=limits, names=NAMES)


def test_rounded_percentages_are_recognised():
    with pytest.raises(InvalidInputError, match="set compositional"):
        forward_search(published("arctic_lake_ilr"))


def test_only_mahalanobis_needs_more_rows_than_columns():
    wide = np.exp(contaminated(1, n=12, v=21, share=0))
    with pytest.raises(InvalidInputError, match="takes 37"):
        forward_search(wide, compositional=True)
    assert forward_search(wide, compositional=True, metric="aitchison").status == "clean"


def test_a_zero_is_a_share_of_its_detection_limit():
    found = forward_search(edited((2, 0), 0), compositional=True, detection_limits=[0.2] * 4)
    assert_array_equal(found.d_min, forward_search(edited((2, 0), 0.13), compositional=True).d_min)
    assert np.argwhere(found.replaced).tolist() == [[2, 0]]


def test_rows_in_a_plane_are_an_exact_fit():
    found = forward_search(edited(np.s_[:45, 2], 1.0))
    assert (found.status, found.decision, len(found.outliers)) == ("exact_fit", None, 0)
    assert list(found.exact_fit) == list(range(45))


@pytest.mark.parametrize("metric", ["mahalanobis", "aitchison"])
def test_rows_of_one_composition_are_an_exact_fit(metric):
    values = edited(np.s_[:40], PARTS[:40, :1] * [1, 2, 3, 4])
    found = forward_search(values, compositional=True, metric=metric)
    assert found.status == "exact_fit"
    assert set(range(40)) <= set(found.exact_fit)
    assert found.repeated_share == pytest.approx(40 / 60)


@pytest.mark.parametrize("code", [9999, 99999999, 1e15])
def test_missing_value_codes_are_outliers_and_not_a_singularity(code):
    found = forward_search(edited(np.s_[:3], code) * [1, 1, 1, 1e-3] - 1)
    assert {0, 1, 2} <= set(found.outliers)
    assert np.isfinite(found.clean.distances).all()


def test_rounded_data_pass_their_singular_steps_without_alarm():
    searches = [forward_search((2 * contaminated(s, v=3, share=0)).round()) for s in range(40)]
    assert sum(len(found.steps) < 196 for found in searches) > 20
    assert sum(found.status != "clean" for found in searches) <= 2


@pytest.mark.parametrize("metric", ["mahalanobis", "aitchison"])
def test_awkward_data_never_give_nan(metric):
    rng, answered = np.random.default_rng(0), 0
    for _ in range(250):
        shape = rng.integers(10, 60), rng.integers(2, 5)
        values = rng.choice([1.0, 2, 3, 1e9], size=shape, p=rng.dirichlet([3, 1, 1, 0.1]))
        values *= 1 + rng.choice([0, 1e-14, 1e-7, 0.1]) * rng.random(shape)
        try:
            found = forward_search(values, compositional=rng.random() < 0.5, metric=metric)
        except InvalidInputError:
            continue
        answered += 1
        numbers = [found.d_min, found.envelopes.values]
        if clean := found.clean:
            numbers += [clean.distances, clean.covariance, clean.culprits.excess]
            assert set(clean.culprits.rows) == set(found.outliers)
        assert all(np.isfinite(array).all() for array in numbers)
    assert answered > 150
