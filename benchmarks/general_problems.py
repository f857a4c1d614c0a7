"""Seeded problems for the general engine, from the ordinary to the awkward."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from solvers.arrays import FloatArray, IntArray
from solvers.trend import TrendProblem, make_problem


def grid_edges(side: int) -> IntArray:
    nodes = np.arange(side * side).reshape(side, side)
    return np.concatenate([np.c_[g[:-1].ravel(), g[1:].ravel()] for g in (nodes, nodes.T)])


def patches(side: int, p: int, seed: int = 0) -> FloatArray:
    """A grid in 14 regions, each constant at N(0, 1) values, plus noise of sd 0.3."""
    rng = np.random.default_rng(seed)
    places = np.indices((side, side)).reshape(2, -1).T
    distances = np.linalg.norm(places[:, np.newaxis] - rng.uniform(0, side, (14, 2)), axis=2)
    return rng.normal(size=(14, p))[distances.argmin(axis=1)] + rng.normal(0, 0.3, (side**2, p))


def variant_counts(rng: Generator, totals: IntArray, p: int) -> FloatArray:
    """Parts that replace one another in waves, so that most are absent most of the time."""
    t = np.linspace(0, 1, len(totals))[:, np.newaxis]
    logits = rng.normal(0, 2, p) - rng.uniform(2, 60, p) * np.abs(t - rng.uniform(-0.1, 1.1, p))
    return rng.multinomial(totals, softmax(logits, axis=1)).astype(np.float64)


def awkward_multinomial(rng: Generator) -> TrendProblem:
    """Totals from 0 to millions, empty rows, parts never seen or seen once, a reporting dump."""
    n, p = _size(rng, 8, 250), _size(rng, 2, 30)
    totals = rng.poisson(10 ** rng.uniform(0, 6) * rng.lognormal(0, rng.uniform(0, 2), n))
    totals[:4] += 1
    y = variant_counts(rng, totals * (rng.random(n) > rng.choice([0, 0.3])), p)
    y[rng.choice(n, 4, replace=False), rng.integers(p, size=4)] += 1
    if rng.random() < 0.3:
        y[rng.integers(n), rng.integers(p)] += 10 * totals.max()
    return make_problem(y, loss="multinomial", **_chain(rng, n))


def awkward_poisson(rng: Generator) -> TrendProblem:
    """Epidemics that start from nothing and die out, with exposures spanning 1e4."""
    n, p = _size(rng, 8, 400), _size(rng, 1, 12)
    exposure = 10 ** rng.uniform(0, rng.choice([0, 4]), n)
    t = np.linspace(0, 1, n)[:, np.newaxis]
    rates = np.exp(rng.uniform(-5, 12, p) - rng.uniform(0, 60, p) * np.abs(t - rng.random(p)))
    y = _blank(rng, rng.poisson(exposure[:, np.newaxis] * rates).astype(np.float64))
    return make_problem(y, loss="poisson", exposure=exposure, **_chain(rng, n))


def awkward_missing(rng: Generator) -> TrendProblem:
    """Scattered blanks and a long hole, under each loss that is not for counts."""
    n, p = _size(rng, 12, 400), _size(rng, 2, 12)
    y = _values(rng, n, p)
    y[n // 3 : n // 2, 0] = np.nan
    loss = _loss(rng, y, ["squared", "log_shares", "huber"])
    return make_problem(_blank(rng, y), **_chain(rng, n), **loss)


def awkward_graph(rng: Generator) -> TrendProblem:
    """Grids, trees, stars and random graphs in pieces, under every loss."""
    n, p = _size(rng, 3, 14) ** 2, _size(rng, 2, 8)
    later = np.arange(1, n)
    edges = [
        grid_edges(round(n**0.5)),
        np.c_[later, rng.integers(later)],
        np.c_[later, later * 0],
        np.c_[later, later - 1],
        np.c_[np.tile(later, 2), rng.integers(np.tile(later, 2))][rng.random(2 * n - 2) < 0.5],
    ][rng.integers(5)]
    y = _values(rng, n, p)
    loss = _loss(rng, y, ["squared", "squared", "log_shares", "huber", "multinomial", "poisson"])
    if loss["loss"] in ("multinomial", "poisson"):
        y = variant_counts(rng, 1 + rng.poisson(10 ** rng.uniform(0, 4), n), p)
    return make_problem(y, edges=edges, **_common(rng, n), **loss)


FAMILIES: dict[str, Callable[[Generator], TrendProblem]] = {
    "multinomial": awkward_multinomial,
    "poisson": awkward_poisson,
    "missing cells": awkward_missing,
    "graphs": awkward_graph,
}


def _size(rng: Generator, least: int, most: int) -> int:
    return round(least * (most / least) ** rng.random())


def _values(rng: Generator, n: int, p: int) -> FloatArray:
    """A random walk, at times rounded into ties or given spikes, at a scale from 1e-9 to 1e9."""
    y = np.cumsum(rng.normal(0, 0.3, (n, p)), axis=0) + rng.normal(0, rng.choice([0, 1]), (n, p))
    y += rng.choice([0, 100]) * (rng.random((n, p)) < 0.02)
    return (np.round(y) if rng.random() < 0.3 else y) * 10.0 ** rng.choice([-9, 0, 0, 9])


def _blank(rng: Generator, y: FloatArray) -> FloatArray:
    blank = rng.random(y.shape) < rng.choice([0, 0.05, 0.4])
    blank[[0, 1, -2, -1]] = False
    return np.where(blank, np.nan, y)


def _loss(rng: Generator, y: FloatArray, choices: list[str]) -> dict[str, Any]:
    loss, scale = str(rng.choice(choices)), float(np.nanstd(y)) or 1.0
    options: dict[str, Any] = {"loss": loss}
    if loss == "huber":
        options["huber_delta"] = scale * 10 ** rng.uniform(-2, 0.5)
    if loss in ("squared", "huber") and rng.random() < 0.3:
        options["column_penalties"] = scale * len(y) ** 0.5 * 10 ** rng.uniform(-3, 0.5, y.shape[1])
    return options


def _common(rng: Generator, n: int) -> dict[str, Any]:
    return {
        "order": int(rng.choice([0, 1, 1, 2])),
        "weights": 10 ** rng.uniform(0, rng.choice([0, 0, 3]), n),
        "penalty": "hp" if rng.random() < 0.15 else "l1",
    }


def _chain(rng: Generator, n: int) -> dict[str, Any]:
    return {"x": np.cumsum(10 ** rng.uniform(0, rng.choice([0, 0, 2]), n)), **_common(rng, n)}
