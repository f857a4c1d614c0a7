"""Data for the trendiness tests, and the Gaussian process written out as a textbook has it."""

import numpy as np
import polars as pl

from solvers.trendiness import Model, Parameters, Posterior, make_series
from tests.support.shared import shared_file


def real_series(name, time, value):
    table = pl.read_csv(shared_file(f"data/{name}.csv"))
    return table[time].to_numpy().astype(float), table[value].to_numpy().astype(float)


def smokers():
    return real_series("danish_smokers", "year", "smokers_pct")


def italy(name="90d"):
    return real_series(f"italy_covid_{name}", "day", "new_positives")


def assert_matches(found, leaf):
    """Compare with a reference value, within the tolerance that comes with it."""
    expected = np.array(leaf["value"])
    allowed = np.array(leaf.get("abs_tol", 0)) + leaf.get("rel_tol", 0) * np.abs(expected)
    assert (np.abs(np.array(found) - expected) <= allowed).all(), f"{found} is not {expected}"


def wavy(n=40, seed=0, noise=0.3):
    """Irregular times with two ties and a long gap."""
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 20, n))
    t[5], t[-1] = t[4], t[-2]
    t[n // 2 :] += 4
    return t, 5 + np.sin(t / 1.5) + 0.05 * t + noise * rng.normal(size=n)


def given(t, y, kernel, *, beta=(5.0,), alpha=1.2, rho=2.5, sigma=0.3, nu=1.5, **data):
    """The posterior at known parameters."""
    mean = ("constant", "linear", "quadratic")[len(beta) - 1]
    parameters = Parameters(np.array(beta), alpha, rho, sigma, nu)
    return Posterior(make_series(t, y, **data), Model(kernel, mean, False), parameters)


def textbook_kernel(kernel, s, t, *, alpha=1.2, rho=2.5, nu=1.5):
    x = np.abs(np.subtract.outer(s, t)) / rho
    shapes = {
        "se": np.exp(-(x**2) / 2),
        "rq": (1 + x**2 / (2 * nu)) ** -nu,
        "matern32": (1 + 3**0.5 * x) * np.exp(-(3**0.5) * x),
        "matern52": (1 + 5**0.5 * x + 5 * x**2 / 3) * np.exp(-(5**0.5) * x),
    }
    return alpha**2 * shapes[kernel]


def textbook_posterior(kernel, t, residuals, noise, s, *, extra=lambda s, t: 0, **shape):
    """The mean and full covariance of the level at s; `extra` is a further prior covariance."""

    def k(a, b):
        return textbook_kernel(kernel, a, b, **shape) + extra(a, b)

    weights = np.linalg.solve(k(t, t) + noise * np.eye(len(t)), k(t, s))
    return weights.T @ residuals, k(s, s) - k(s, t) @ weights


def warnings_of(result):
    return {warning["code"]: warning["message"] for warning in result["warnings"]}
