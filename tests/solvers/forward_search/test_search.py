"""Properties of the search itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import ortho_group

from solvers.forward_search import forward_search, path
from solvers.forward_search.path import trace_path
from solvers.forward_search.sample import standardise
from solvers.forward_search.start import rank_rows
from tests.support.forward import contaminated, textbook_search

METRICS = ["mahalanobis", "aitchison"]


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(("v", "share"), [(1, 0.0), (3, 0.1), (6, 0.35)])
def test_every_step_is_the_textbook_step(metric, v, share):
    sample = standardise(contaminated(v, n=400, v=v, share=share), np.eye(v), metric)
    start = np.arange(0, 400, 40)  # holds outliers, so that many rows have to leave

    found = trace_path(sample, rank_rows(sample), start)

    spectra = found.eigenvalues(sample.points, 240)
    for m, (subset, d_min) in enumerate(textbook_search(sample.points, start, metric), len(start)):
        assert_array_equal(found.subset(m), subset)
        assert found.d_min[m] == pytest.approx(d_min, rel=1e-10)
        if m >= 240:
            covariance = np.atleast_2d(np.cov(sample.points[subset].T))
            assert_allclose(spectra[m], np.linalg.eigvalsh(covariance), rtol=1e-9)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("kind", ["two groups", "heavy tails", "rounded"])
def test_screening_changes_nothing(metric, kind):
    values = {
        "two groups": contaminated(1, n=3000, share=0.4, shift=2.5),
        "heavy tails": np.random.default_rng(2).standard_cauchy((3000, 3)),
        "rounded": contaminated(3, n=3000, v=2).round(),
    }[kind]
    sample = standardise(values, np.eye(values.shape[1]), metric)
    ranking = rank_rows(sample)

    screened, plain = (trace_path(sample, ranking, ranking[:5], screen=s) for s in (True, False))

    assert_array_equal(screened.moves, plain.moves)
    assert_allclose(screened.d_min, plain.d_min, rtol=1e-13)
    assert all(screened.subset(m).sum() == m for m in range(5, 3001, 97))


def test_covariances_do_not_depend_on_how_they_are_blocked(monkeypatch):
    sample = standardise(contaminated(0), np.eye(4), "aitchison")
    found = trace_path(sample, np.arange(200), np.arange(5))
    whole = found.eigenvalues(sample.points, 120)
    monkeypatch.setattr(path, "BLOCK_CELLS", 7 * 16)
    assert_allclose(found.eigenvalues(sample.points, 120), whole, rtol=1e-12)


@pytest.mark.parametrize("metric", METRICS)
def test_curves_ignore_the_maps_that_keep_the_metric(metric):
    values, start = contaminated(4), range(20, 28)
    matrix = ortho_group.rvs(4, random_state=0)
    if metric == "mahalanobis":
        matrix = matrix @ np.diag([1, 10, 0.1, 3]) @ ortho_group.rvs(4, random_state=1)

    before = forward_search(values, metric=metric, initial_subset=start)
    after = forward_search(values @ matrix + 50, metric=metric, initial_subset=start)

    assert_allclose(after.d_min, before.d_min, rtol=1e-9)
    assert_array_equal(after.outliers, before.outliers)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("seed", range(3))
def test_compositions_ignore_totals_units_and_order(metric, seed):
    rng = np.random.default_rng(seed)
    logs = contaminated(seed, v=5, share=0)
    logs[:8, 2] += 7
    parts, rows, columns = np.exp(logs), rng.permutation(200), rng.permutation(5)
    changed = (parts * rng.lognormal(size=(200, 1)) * [1, 1e3, 1, 1e-4, 1])[rows][:, columns]

    before, after = (forward_search(p, compositional=True, metric=metric) for p in (parts, changed))

    assert_allclose(after.d_min, before.d_min, rtol=1e-8)
    assert_array_equal(np.sort(rows[after.outliers]), before.outliers)
    assert_allclose(after.clean.residuals, before.clean.residuals[rows][:, columns], atol=1e-10)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1, 1e9), (1e80, 0), (1e-200, 0)])
def test_magnitudes_do_not_matter(scale, shift):
    values = contaminated(5)
    before, after = forward_search(values), forward_search(values * scale + shift)
    assert_allclose(after.clean.distances, before.clean.distances, rtol=1e-5)
    assert_array_equal(after.clean.culprits.parts, before.clean.culprits.parts)


def test_reruns_are_identical():
    first, second = (forward_search(contaminated(6)) for _ in range(2))
    assert_array_equal(first.d_min, second.d_min)
    assert_array_equal(first.moves, second.moves)


def test_the_clean_fit_is_that_of_the_unflagged_rows():
    values = contaminated(7, shift=6)
    found = forward_search(values)
    offsets = values - values[10:].mean(axis=0)
    squared = (offsets @ np.linalg.inv(np.cov(values[10:].T)) * offsets).sum(axis=1)

    assert list(found.outliers) == list(range(10))
    assert_allclose(found.clean.distances**2, squared)
    assert sorted(found.entry_steps[:10]) == list(range(191, 201))


@pytest.mark.parametrize("metric", METRICS)
def test_the_parts_that_were_tampered_with_are_named(metric):
    parts = np.exp(0.05 * contaminated(8, v=6, share=0))
    parts[3, 4] *= 10
    parts[9, [0, 2]] *= [0.1, 4]

    culprits = forward_search(parts, compositional=True, metric=metric).clean.culprits

    assert list(zip(culprits.rows, culprits.parts, strict=True)) == [(3, 4), (9, 0), (9, 2)]
    assert_allclose(np.exp(culprits.excess), [10, 0.1, 4], rtol=0.15)
    assert np.bincount(culprits.rows, culprits.explained)[[3, 9]] == pytest.approx(1, abs=0.02)


def test_a_cell_is_judged_given_the_rest_of_its_row():
    rng = np.random.default_rng(9)
    values = rng.normal(size=(200, 1)) + 0.02 * rng.normal(size=(200, 4))
    values[0] = [1.5, 1.5, 0.0, 1.5]  # the one value at its column's mean is the odd one

    culprits = forward_search(values).clean.culprits

    assert (list(culprits.rows), list(culprits.parts)) == ([0], [2])
    assert culprits.excess[0] == pytest.approx(-1.5, abs=0.05)
