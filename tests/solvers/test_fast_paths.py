"""Each fast path beside its plain twin."""

import numpy as np
import pytest

from solvers.forward_search.path import trace_path
from solvers.forward_search.sample import make_sample
from solvers.selection import hold_out, lambda_grid, make_folds
from solvers.selection.sweep import plain_run
from solvers.trend import fit_trend, lambda_max, make_problem, solve_path
from solvers.trend.chain import walk
from solvers.trend.chain.direct import direct_fit
from solvers.trend.chain.path import iterated_path
from solvers.trend.chain.walk import path_figures
from solvers.trend.general.linear.many_parts import ManyPartsSystem
from solvers.trend.general.linear.riccati import ChainSystem
from solvers.trend.general.linear.system import Curvature
from solvers.trend.general.structure import Chain
from solvers.trendiness import Model, eti, fit_trendiness, turns
from solvers.trendiness.likelihood import log_likelihood, value_and_gradient
from solvers.trendiness.problem import TOEPLITZ
from solvers.trendiness.problem import make_problem as make_gp
from solvers.trendiness.series import make_series
from solvers.turns import Joinpoint, joinpoint


def uneven(seed, n, p, **options):
    random = np.random.default_rng(seed)
    x, weights = random.uniform(0.5, 2, n).cumsum(), random.uniform(0.5, 2, n)
    return make_problem(random.normal(size=(n, p)).cumsum(axis=0), x=x, weights=weights, **options)


@pytest.mark.parametrize("lam", [0.01, 1, 50])
@pytest.mark.parametrize("n", [3, 4, 50, 2000])
@pytest.mark.parametrize(("p", "options"), [(1, {"order": 0}), (3, {"penalty": "hp"})])
def test_a_direct_fit_is_the_iterated_one(p, options, n, lam):
    problem = uneven(n, n, p, **options)
    direct, iterated = direct_fit(problem, lam, 1e-7), next(iterated_path(problem, [lam], 1e-11))

    assert direct.fitted == pytest.approx(iterated.fitted, abs=1e-8)
    assert direct.objective == pytest.approx(iterated.objective, rel=1e-10)
    assert direct.knots.tolist() == iterated.knots.tolist()
    assert direct.jumps == pytest.approx(iterated.jumps, abs=1e-8)


def test_what_a_direct_fit_cannot_do_is_left_to_the_iteration():
    ramp, noise = np.arange(200_000.0), np.random.default_rng(0).normal(size=5000)
    for y, lam, options in (ramp, 1e9, {"order": 0}), (noise, 1e18, {"penalty": "hp"}):
        assert direct_fit(make_problem(y, **options), lam, 1e-7) is None
        assert fit_trend(y, lam, **options).converged


@pytest.mark.parametrize(("order", "p"), [(0, 2), (1, 1), (1, 9), (2, 3), (3, 1)])
def test_a_path_in_one_kernel_scores_as_the_loop_does(order, p):
    problem = uneven(order, 80, p, order=order)
    grid = lambda_grid(lambda_max(problem), 20)[1:]
    for split in (None, hold_out(problem, make_folds(problem, 5)[1])):
        train, test = (split.train, split.test) if split else (problem, None)
        fast, plain = path_figures(train, test, grid, 1e-9), plain_run(problem, split, grid, 1e-9)

        assert len(fast) > 10
        assert fast[:, :2] == pytest.approx(plain[: len(fast), :2], rel=1e-5)
        assert fast[:, 2].max() <= 1e-9


@pytest.mark.parametrize("n", [3, 4, 9, 600])
@pytest.mark.parametrize("seed", range(5))
def test_a_broken_line_needs_no_help_and_has_the_general_objective(monkeypatch, n, seed):
    problem = uneven(seed, n, 1, order=1)
    grid = lambda_grid(lambda_max(problem), 30)[1:]
    monkeypatch.setattr(walk, "_walk", None)
    fast, plain = path_figures(problem, None, grid, 1e-9), plain_run(problem, None, grid, 1e-9)

    assert fast[:, :2] == pytest.approx(plain[:, :2], rel=2e-9)


@pytest.mark.parametrize("order", range(4))
def test_the_dual_system_of_many_parts_gives_the_recursions_step(order):
    random, n, p = np.random.default_rng(order), 25, 6

    def centred(rows):
        values = random.normal(size=(rows, p))
        return values - values.mean(axis=1, keepdims=True)

    x, m = random.uniform(0.5, 2, n).cumsum(), n - order - 1
    H, b, a = (
        Curvature.of_shares(random.lognormal(size=(n, p))),
        centred(m),
        random.lognormal(size=(m, 1)),
    )
    theta = Curvature(
        a.repeat(p, axis=1), 0.9 * np.sqrt(a) * b / np.linalg.norm(b, axis=1)[:, None]
    )
    F, V, steps = centred(n), centred(m), []
    for system in (ManyPartsSystem(x, order), ChainSystem(x, order, p)):
        system.factor(H, 1.0, theta)
        steps.append(np.vstack(system.solve(F, V)))

    assert steps[0] == pytest.approx(steps[1], abs=1e-7)


def test_many_parts_with_zeros_get_the_same_certified_fits(monkeypatch):
    random = np.random.default_rng(0)
    shares = np.exp(random.normal(size=(40, 30)).cumsum(axis=0))
    counts = random.multinomial(300, shares / shares.sum(axis=1, keepdims=True))
    problem = make_problem(counts, loss="multinomial")
    grid = lambda_grid(lambda_max(problem), 6)
    assert Chain(problem).quick_system()
    fast = list(solve_path(problem, grid))
    monkeypatch.setattr(Chain, "quick_system", lambda _: None)

    for one, other in zip(fast, solve_path(problem, grid), strict=True):
        assert one.converged
        assert one.objective == pytest.approx(other.objective, rel=2e-7)


@pytest.mark.parametrize("gaps", [[1], [70, 71, 198], [5, 50, 100]])
def test_a_grid_with_gaps_has_the_dense_likelihood(gaps):
    t = np.delete(np.arange(200.0), gaps)
    series = make_series(t, np.sin(t / 9) + np.random.default_rng(0).normal(0, 0.3, len(t)))
    model, theta = Model("rq", "linear"), np.log([1.2, 9.0, 0.4, 2.0])
    fast, dense = make_gp(series, model), make_gp(series, model, dense=True)

    assert fast.engine == TOEPLITZ
    assert log_likelihood(fast, theta, False) == pytest.approx(
        log_likelihood(dense, theta, False), rel=1e-10
    )


@pytest.mark.parametrize("kernel", ["se", "rq"])
@pytest.mark.parametrize(("sigma", "rel"), [(0.4, 1e-9), (1e-4, 1e-3)])
def test_an_even_grid_has_the_dense_gradient(kernel, sigma, rel):
    t = np.arange(150.0)
    series = make_series(t, np.sin(t / 9) + np.random.default_rng(0).normal(0, sigma, len(t)))
    theta, gradients = np.log([1.2, 9.0, 0.4, sigma]), np.zeros((2, 4))
    for dense, gradient in zip((False, True), gradients, strict=True):
        problem = make_gp(series, Model(kernel, "linear"), dense=dense)
        value_and_gradient(problem, theta, False, np.ones(4, np.bool_), -np.inf, gradient)

    assert gradients[0] == pytest.approx(gradients[1], abs=rel * np.abs(gradients[1]).max())


@pytest.mark.parametrize("noise", [0.01, 0.5])
def test_eti_from_interpolated_moments_is_that_of_the_exact_ones(monkeypatch, noise):
    t = np.arange(250.0)
    y = np.sin(t / 5) + np.sin(t / 17) + np.random.default_rng(0).normal(0, noise, 250)
    posterior = fit_trendiness(t, y, Model("rq")).posterior
    fast = eti(posterior)
    monkeypatch.setattr(turns, "FEWEST_TO_INTERPOLATE", np.inf)

    assert fast == pytest.approx(eti(posterior), rel=1e-6)
    assert fast != eti(posterior)


@pytest.mark.parametrize("v", [1, 4])
def test_nested_bands_give_the_search_of_all_rows(v):
    points = np.random.default_rng(v).standard_t(4, size=(11_000, v)).round(3)
    sample = make_sample(points, list("abcd"[:v]), compositional=False, metric="mahalanobis")
    ranking = np.argsort(np.abs(points).sum(axis=1))
    fast, plain = (trace_path(sample, ranking, ranking[:20], screen=on) for on in (True, False))

    np.testing.assert_array_equal(fast.moves, plain.moves)
    np.testing.assert_array_equal(fast.d_min, plain.d_min)


def test_a_rough_search_first_finds_the_turns_of_a_search_of_all_rows(monkeypatch):
    t = np.arange(9000.0)
    y = np.abs(t - 2503) / 500 + 4 * (t >= 7001) + np.random.default_rng(0).normal(0, 0.3, 9000)
    rough = Joinpoint(t, y[:, None]).found
    monkeypatch.setattr(joinpoint, "_ROUGH_PLACES", 10**9)

    assert rough.tolist() == Joinpoint(t, y[:, None]).found.tolist()
    assert rough[-1].tolist() == [7001, 1]
