"""Simulated years of weekly counts, for the surveillance benchmarks and tests."""

from typing import Literal, get_args

import numpy as np
from scipy.special import softmax

from solvers.arrays import FloatArray

Noise = Literal["multinomial", "Dirichlet", "log-normal"]
NOISES: tuple[Noise, ...] = get_args(Noise)
PARTS, WEEKS = 8, 52
WEEK = np.arange(WEEKS, dtype=np.float64)


def constant_shares(random: np.random.Generator, parts: int = PARTS) -> FloatArray:
    """(weeks, parts), uniform over all compositions, so that some parts are rare."""
    return np.tile(random.dirichlet(np.ones(parts)), (WEEKS, 1))


def takeover(random: np.random.Generator, advantage: float, parts: int = PARTS) -> FloatArray:
    """The first part gains `advantage` in log odds a week, and passes a half in week 45."""
    others = np.log(constant_shares(random, parts)[:, 1:])
    others -= np.log(np.exp(others).sum(axis=1, keepdims=True))
    return softmax(np.column_stack([advantage * (WEEK - 45), others]), axis=1)


def sample(random: np.random.Generator, shares: FloatArray, noise: Noise) -> FloatArray:
    """Counts from a typical 100 to 2,000 samples a week, which varies by 30 % from week to week.

    Dirichlet noise multiplies the variance by about 1 + N/150. Log-normal noise moves each part by
    25 % a week, which matters most for the common ones and so is no single multiple.
    """
    sizes = np.exp(random.uniform(np.log(100), np.log(2000)) + random.normal(0, 0.3, len(shares)))
    if noise == "Dirichlet":
        shares = random.gamma(150 * shares)
    elif noise == "log-normal":
        shares = shares * random.lognormal(0, 0.25, shares.shape)
    shares = shares / shares.sum(axis=1, keepdims=True)
    return random.multinomial(sizes.astype(np.int64), shares).astype(np.float64)
