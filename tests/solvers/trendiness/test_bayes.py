import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.signal import lfilter
from scipy.special import ndtr, softmax

from solvers import ConvergenceError
from solvers.trendiness import Guess, Model, eti, fit_trendiness
from solvers.trendiness.bayes import sample_posterior, summarise
from solvers.trendiness.bayes.diagnostics import diagnose
from tests.support.shared import reference
from tests.support.trendiness import assert_matches, italy, smokers, textbook_kernel, wavy


def test_draws_follow_the_posterior_found_by_quadrature():
    t, y = wavy(16)
    fit = fit_trendiness(t, y, Model("matern52", fixed=Guess(alpha=1.2, rho=2.5)))
    s, K = y.std(ddof=1), textbook_kernel("matern52", t, t)
    sigmas, betas = np.linspace(0.005, 2, 300), np.linspace(1, 10, 120)
    log_density = np.array(
        [
            stats.multivariate_normal.logpdf(y - betas[:, None], cov=K + sigma**2 * np.eye(16))
            + stats.norm.logpdf(betas, y.mean(), 3 * s)
            + stats.t.logpdf(sigma / s, 3)
            for sigma in sigmas
        ]
    )
    weights = softmax(log_density)

    sample = sample_posterior(fit, draws=20_000)

    pairs = [(np.exp(sample.thetas[:, 3]), sigmas, 1), (sample.betas[:, 0], betas, 0)]
    for draws, grid, other in pairs:
        mean = weights.sum(axis=other) @ grid
        sd = np.sqrt(weights.sum(axis=other) @ (grid - mean) ** 2)
        assert abs(draws.mean() - mean) < 0.04 * sd
        assert_allclose(draws.std(), sd, rtol=0.04)


def test_default_priors_give_the_reference_tdi_of_the_smokers():
    fit = fit_trendiness(*smokers())

    curves = summarise(fit.posterior, sample_posterior(fit), np.array([2018.0]))

    expected = reference("trendiness")["smokers"]["bayes_rq_constant_default_priors"]
    assert_matches(ndtr(curves.score[:, 0]), expected["tdi_2018"])


def test_default_priors_do_not_depend_on_units():
    t, y = wavy()
    fits = [fit_trendiness(a * t, b * y + b, Model("matern52")) for a, b in ((1, 1), (3600, 1e6))]

    plain, scaled = (sample_posterior(fit).medians for fit in fits)

    found = [scaled.rho / 3600, scaled.alpha / 1e6, scaled.sigma / 1e6]
    assert_allclose(found, [plain.rho, plain.alpha, plain.sigma], rtol=0.03)


def test_the_sampler_visits_both_of_italys_modes():
    sample = sample_posterior(fit_trendiness(*italy()))

    smooth = np.exp(sample.thetas[:, 3]) > 370  # sigma is 259 at one optimum and 430 at the other
    assert 0.02 < smooth.mean() < 0.98
    assert sample.worst.bulk_ess > 1_000


def test_a_seed_fixes_the_draws():
    fit = fit_trendiness(*wavy(), Model("matern52"))

    first, again, other = (sample_posterior(fit, draws=4_000, seed=seed) for seed in (1, 1, 2))

    assert_array_equal(first.thetas, again.thetas)
    assert (first.thetas != other.thetas).any()


def test_too_few_draws_fail_visibly():
    with pytest.raises(ConvergenceError, match=r"did not converge.*more draws"):
        sample_posterior(fit_trendiness(*wavy(), Model("matern52")), draws=400)


def test_eti_over_the_draws_agrees_with_the_quadrature_of_each():
    fit = fit_trendiness(*wavy(), Model("matern52", "linear"))
    sample = sample_posterior(fit, draws=4_000)

    curves = summarise(fit.posterior, sample, fit.posterior.series.times, [(2, 30)])

    each = [eti(fit.posterior.given(draw), (2, 30)) for draw in sample.spaced(400)]
    assert_allclose(curves.eti[0, 0], np.median(each), rtol=0.04)


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_effective_size_of_an_autoregression_is_as_in_theory(correlation):
    runs = lfilter([1], [1, -correlation], np.random.default_rng(0).normal(size=(10, 4, 10_000)))

    found = [diagnose(chains) for chains in runs]

    expected = 40_000 * (1 - correlation) / (1 + correlation)
    assert_allclose(np.mean([each.bulk_ess for each in found]), expected, rtol=0.05)
    assert all(each.trustworthy for each in found)


@pytest.mark.parametrize(("shift", "scale"), [(0.5, 1), (0, 2)])
def test_r_hat_exposes_a_chain_with_another_centre_or_spread(shift, scale):
    chains = np.random.default_rng(0).normal(size=(4, 2_000))
    chains[0] = shift + scale * chains[0]

    assert diagnose(chains).r_hat > 1.01
