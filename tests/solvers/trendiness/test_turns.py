import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import simpson

from solvers import InvalidInputError
from solvers.trendiness import (
    Crossing,
    Model,
    crossings,
    crosspoint,
    eti,
    fit_trendiness,
)
from solvers.trendiness.bayes.curves import running_eti
from tests.support.trendiness import given, textbook_posterior, wavy

SMOOTH = ["se", "rq", "matern52"]


@pytest.mark.parametrize("threshold", [0, 0.3])
@pytest.mark.parametrize("kernel", SMOOTH)
def test_eti_is_the_mean_number_of_sign_changes_in_simulated_curves(kernel, threshold):
    t, y = wavy()
    grid = np.linspace(0, 26, 651)
    mean, covariance = textbook_posterior(kernel, t, y - 5, 0.09, grid)
    curves = np.random.default_rng(0).multivariate_normal(mean, covariance, 3_000, method="eigh")
    counts = np.diff(np.diff(curves) / 0.04 > threshold).sum(axis=1)

    expected_turns = eti(given(t, y, kernel), (0, 26), threshold=threshold)

    # The grid misses pairs of turns within one step: under 1 % of a Matérn curve's.
    assert (
        abs(expected_turns - counts.mean()) < 4 * counts.std() / 3_000**0.5 + 0.01 * counts.mean()
    )


@pytest.mark.parametrize("kernel", SMOOTH)
def test_eti_adds_over_adjacent_intervals(kernel):
    posterior = given(*wavy(), kernel)

    parts = [eti(posterior, part) for part in [(-5, 3.3), (3.3, 3.31), (3.31, 60)]]

    assert min(parts) > 0
    assert_allclose(sum(parts), eti(posterior, (-5, 60)), rtol=1e-6)


@pytest.mark.parametrize("rho", [0.2, 2.5, 60])
@pytest.mark.parametrize("kernel", SMOOTH)
def test_eti_is_the_integral_of_local_eti_at_any_length_scale(kernel, rho):
    posterior, grid = given(*wavy(), kernel, rho=rho, alpha=rho), np.linspace(0, 25, 20_001)

    integral = simpson(posterior.at(grid).local_eti(), x=grid)

    assert_allclose(eti(posterior, (0, 25)), integral, rtol=1e-4)


@pytest.mark.parametrize("kernel", SMOOTH)
def test_turns_of_a_noiseless_curve_count_one_each_however_narrow_their_spikes(kernel):
    t = np.linspace(0, 3 * np.pi, 120)
    posterior = fit_trendiness(t, np.sin(t), Model(kernel)).posterior
    coarse = np.linspace(0, 3 * np.pi, 50)
    moments = posterior.at(coarse)

    assert_allclose(eti(posterior), 3, rtol=1e-5)  # the rounding of so small a variance
    assert_allclose(running_eti(coarse, moments.score(), moments.roughness())[-1], 3, atol=1e-3)
    assert_allclose([c.time / np.pi for c in crossings(posterior)], [0.5, 1.5, 2.5], atol=1e-4)


@pytest.mark.parametrize("level", [0.05, 0.5, 0.9])
def test_crossings_are_all_the_times_at_which_tdi_passes_the_level(level):
    posterior = given(*wavy(), "matern52")
    above = posterior.at(np.linspace(0, 24, 10_001)).tdi() > level

    found = crossings(posterior, (0, 24), level=level)

    assert [c.upward for c in found] == above[1:][np.diff(above)].tolist() != []
    assert_allclose(posterior.at([c.time for c in found]).tdi(), level, atol=1e-8)


def test_a_gap_that_the_process_forgets_adds_no_crossing():
    t = np.array([0, 1, 2, 1000, 1001, 1002.0])
    posterior = given(t, [8, 7, 6, 4, 3, 2], "se", rho=1.0)

    assert crossings(posterior, (10, 990)) == []


def test_the_crosspoint_is_the_first_rise_in_its_window():
    found = [Crossing(1, True), Crossing(2, False), Crossing(3, True), Crossing(4, False)]

    assert crosspoint(found, (0, 5), starts_above=False) == 1
    assert crosspoint(found, (2.5, 5), starts_above=False) == 3
    assert crosspoint(found, (1.5, 5), starts_above=True) == 1.5
    assert crosspoint(found, (4.5, 5), starts_above=False) is None


def test_eti_is_refused_for_matern_three_halves():
    posterior = given(*wavy(), "matern32")

    for ask in (lambda: eti(posterior), posterior.at(1).local_eti):
        with pytest.raises(InvalidInputError, match=r"infinite.*matern52"):
            ask()
