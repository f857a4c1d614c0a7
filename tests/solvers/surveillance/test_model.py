"""The structured fit against dense algebra, and against shares whose trend is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.special import logsumexp, softmax

from solvers.surveillance import Monitor, Rule
from solvers.surveillance.blocks import Inverse

WEEKS = np.arange(-11.0, 1)


def drawn(slopes, levels=0, size=1000, regions=1, seed=0):
    shares = softmax(levels + np.outer(WEEKS, slopes), axis=1)
    return np.random.default_rng(seed).multinomial(size, shares, (regions, 12)).astype(float)


def dense(A, region):
    d = A.V.shape[-1]
    V = A.V[region].reshape(-1, 2 * d)
    return np.block([[np.diag(part) for part in row] for row in A.blocks[region]]) + V.T @ V


@pytest.mark.parametrize("seed", range(3))
def test_blocks_plus_low_rank_is_the_inverse_of_the_information(seed):
    random = np.random.default_rng(seed)
    x = np.stack([np.ones((3, 5)), random.normal(size=(3, 5))], axis=-1)
    w, prior = random.gamma(0.5, 30, (3, 5, 4)), random.gamma(1, 1, (2, 4))
    y, Q = random.normal(size=(3, 2, 4)), np.cov(random.normal(size=(8, 20)))
    w[0, 2] = 0  # an empty week
    expected = [
        np.linalg.inv(
            np.diag(prior.ravel())
            + sum(
                np.kron(np.outer(xs, xs), np.diag(ws) - np.outer(ws, ws) / (ws.sum() or 1))
                for xs, ws in zip(x[r], w[r], strict=True)
            )
        )
        for r in range(3)
    ]

    A = Inverse.of(x, w, prior)

    assert_allclose(A.total(), sum(expected), atol=1e-10)
    for r, own in enumerate(expected):
        assert_allclose((A @ y)[r].ravel(), own @ y[r].ravel(), atol=1e-10)
        blocks = np.einsum("ivjv->ijv", (own + own @ Q @ own).reshape(2, 4, 2, 4))
        assert_allclose(A.diagonal(Q)[r], blocks, atol=1e-9)


def test_a_regions_variance_is_its_block_of_the_whole_posterior():
    """The posterior precision of all (θ, mean) at once, with gradients by finite differences."""
    outlook = Monitor(drawn([0, 0.3, -0.2], regions=3, size=80)).forecaster.outlook
    P, n = np.diag(outlook.P), 6
    own = [np.linalg.inv(dense(outlook.A, r)) for r in range(3)]
    of_mean = np.linalg.inv(outlook.S) + sum(P @ np.linalg.inv(each) @ P for each in own)
    precision = block_diag(*own, of_mean)
    precision[-n:, :-n] = -np.tile(P, 3)
    precision[:-n, -n:] = precision[-n:, :-n].T
    covariance = np.linalg.inv(precision)[:n, :n]

    def log_odds(theta):
        return np.array([theta[v] - logsumexp(np.delete(theta[:3], v)) for v in range(3)])

    theta = outlook.theta[0].ravel()
    G = np.array([log_odds(theta + 1e-6 * e) - log_odds(theta) for e in np.eye(n)]).T / 1e-6
    variance = 0.8 * np.diag(G @ covariance @ G.T) + 0.05**2 * (G**2).sum(axis=1)
    share, _, upper = outlook.shares(0)[:, 0]

    reach = np.log(upper / (1 - upper)) - np.log(share / (1 - share))
    assert_allclose(reach, 2.571 * np.sqrt(variance), rtol=1e-4)


def test_a_large_sample_gives_back_the_shares_and_the_fitness():
    slopes, levels = np.array([0, 0.4, -0.15]), np.array([0, -1, -0.5])

    forecaster = Monitor(drawn(slopes, levels, size=10**6)).forecaster

    assert_allclose(forecaster.shares(0)[0, 0], softmax(levels), atol=0.01)
    advantage, lower, upper = forecaster.fitness(0)
    assert_allclose(advantage, slopes, atol=0.02)
    assert (lower <= slopes).all() and (slopes <= upper).all()


def test_a_growing_part_is_not_called_rising_when_a_faster_one_is_about_to_overtake_it():
    verdicts = Monitor(drawn([0, 0.25, 1.5], [0, 1, 0], size=5000)).verdicts()

    assert verdicts.probability[0, 1] < 0.05 and verdicts.alerts[0].tolist() == [0, 0, 1]


def test_a_region_with_few_samples_is_warned_by_the_others():
    counts = drawn([0, 0.6], [0, -2], size=500, regions=6)
    counts[0] = [[10, 0]] * 9 + [[9, 1], [10, 0], [8, 2]]

    assert not Monitor(counts[:1], Rule(min_count=3)).alerts().any()
    assert Monitor(counts, Rule(min_count=3)).alerts()[0].tolist() == [False, True]


@pytest.mark.parametrize("seed", range(20))
def test_any_counts_give_ordered_shares_that_add_up_whatever_the_order_of_parts(seed):
    random = np.random.default_rng(seed)
    shape = (random.integers(1, 4), random.integers(1, 15), random.integers(1, 7))
    counts = random.poisson(10 ** random.uniform(-2, 7, shape[2]) * random.gamma(0.5, size=shape))
    counts = np.where(random.random(shape) < 0.05, np.nan, counts)
    counts[0, -1, 0] = 1

    share, lower, upper = Monitor(counts).forecaster.shares(4)

    assert_allclose(share.sum(axis=1), 1)
    assert ((lower >= 0) & (lower <= share) & (share <= upper) & (upper <= 1)).all()
    assert_allclose(Monitor(counts[..., ::-1]).forecaster.shares(4)[0][:, ::-1], share, atol=1e-6)
