"""The distribution of Q = Σ λ_k χ²₁, the squared length of a centred normal vector.

Talbot's inversion of the Laplace transform M(p) = Π (1 + 2 λ_k p)^(-1/2), on Weideman's contour,
costs the same for any eigenvalues. Ruben's series is slower, but has an error bound.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtr

from solvers.arrays import FloatArray
from solvers.compiled import kernel, vector_kernel
from solvers.errors import ConvergenceError, InvalidInputError

MAX_DIMENSION = 100  # beyond it, enough nodes would lose too many digits to rounding


@cache
def contour(v: int) -> FloatArray:
    """(4, K/2): real and imaginary parts of the nodes y and of the weights (2/K) eʸ y'/y."""
    if v > MAX_DIMENSION:
        raise InvalidInputError(f"Give at most {MAX_DIMENSION} eigenvalues, not {v}.")
    count = 32 if v <= 20 else 48 if v <= 50 else 64
    angle = np.arange(1, count, 2) * np.pi / count
    cot = 1 / np.tan(0.6407 * angle)
    nodes = count * (0.5017 * angle * cot - 0.6122 + 0.2645j * angle)
    slopes = count * (0.5017 * (cot - 0.6407 * angle * (1 + cot**2)) + 0.2645j)
    weights = 2 / count * np.exp(nodes) * slopes / nodes
    return np.array([nodes.real, nodes.imag, weights.real, weights.imag])


def contour_cdf(eigenvalues: ArrayLike, x: float) -> float:
    """P(Q ≤ x), to about 1e-11.

    Parameters
    ----------
    eigenvalues : (v,) the λ_k in Q = Σ λ_k χ²₁. There may be at most 100, and none negative.
    x : the value of Q, a squared distance, at which the probability is wanted.
    """
    spectrum = np.array(eigenvalues, dtype=np.float64)
    if x <= 0:
        return 0.0
    nodes = contour(len(spectrum))
    cdf, _ = invert(spectrum, float(x), nodes, np.empty_like(nodes[:2]))
    return min(max(cdf, 0.0), 1.0)


def ruben_cdf(
    eigenvalues: ArrayLike, x: float, tolerance: float = 1e-12, max_terms: int = 1_000_000
) -> float:
    """P(Q ≤ x) = Σ a_k P(χ²_{v+2k} ≤ x/b), with b the least eigenvalue: about x/2b terms.

    Parameters
    ----------
    eigenvalues : (v,) the λ_k in Q = Σ λ_k χ²₁. Only the positive ones count, and one is needed.
    x : the value of Q, a squared distance, at which the probability is wanted.
    tolerance : the series stops once the terms left out sum to at most this.
    max_terms : the most terms to add. `ConvergenceError` is raised if they are too few.
    """
    spectrum = np.asarray(eigenvalues, dtype=np.float64)
    spectrum = spectrum[spectrum > 0]
    least, v = spectrum.min(), len(spectrum)
    scaled = max(x, 0) / least
    coefficient = float(np.sqrt(least / spectrum).prod())
    ratios, sums = 1 - least / spectrum, np.zeros(v)
    total, unused = 0.0, 1.0
    if scaled < max_terms and coefficient > 0:
        for k in range(max_terms):
            probability = chdtr(v + 2 * k, scaled)
            if unused * probability <= tolerance:  # bounds all the terms still to come
                return total
            total += coefficient * probability
            unused -= coefficient
            sums = ratios * (sums + coefficient)
            coefficient = sums.sum() / (2 * k + 2)
    raise ConvergenceError("The eigenvalues differ too much for the series; use contour_cdf.")


@vector_kernel
def invert(
    spectrum: FloatArray, x: float, nodes: FloatArray, terms: FloatArray
) -> tuple[float, float]:
    """The cdf and density at x. Leaves weight · M(y/x) in `terms`, (2, K/2), for the moments.

    Complex numbers are spelt out, since only then do the loops over the nodes vectorise.
    """
    node_re, node_im, re, im = nodes[0], nodes[1], terms[0], terms[1]
    for j in range(len(re)):
        re[j], im[j] = nodes[2, j], nodes[3, j]
    for eigenvalue in spectrum:
        rate = 2 * eigenvalue / x
        for j in range(len(re)):
            a, b = 1 + rate * node_re[j], rate * node_im[j]
            modulus = math.sqrt(a * a + b * b)
            # The principal root of a + ib, b ≥ 0, in the form that does not cancel.
            major = modulus + abs(a)
            norm = 1 / (modulus * math.sqrt(2 * major))
            c, d = (major if a >= 0 else b) * norm, (b if a >= 0 else major) * norm
            re[j], im[j] = re[j] * c + im[j] * d, im[j] * c - re[j] * d
    cdf = density = 0.0
    for j in range(len(re)):
        cdf += im[j]
        density += re[j] * node_im[j] + im[j] * node_re[j]
    return cdf, density / x


@vector_kernel
def partial_cdf(eigenvalue: float, x: float, nodes: FloatArray, terms: FloatArray) -> float:
    """H_k(x), the cdf with two more copies of one eigenvalue, after `invert` at the same x.

    E[Q; Q ≤ x] = Σ λ_k H_k(x).
    """
    rate, total = 2 * eigenvalue / x, 0.0
    for j in range(nodes.shape[1]):
        a, b = 1 + rate * nodes[0, j], rate * nodes[1, j]
        total += (terms[1, j] * a - terms[0, j] * b) / (a * a + b * b)
    return total


@kernel
def partial_square(spectrum: FloatArray, x: float, nodes: FloatArray, terms: FloatArray) -> float:
    """E[Q²; Q ≤ x], after `invert` at the same x."""
    total = 0.0
    for j in range(nodes.shape[1]):
        first = second = 0j
        for eigenvalue in spectrum:
            a, b = 1 + 2 * eigenvalue / x * nodes[0, j], 2 * eigenvalue / x * nodes[1, j]
            damped = complex(a, -b) * (eigenvalue / (a * a + b * b))
            first += damped
            second += damped * damped
        total += (complex(terms[0, j], terms[1, j]) * (first * first + 2 * second)).imag
    return total


@kernel
def upper_quantile(
    spectrum: FloatArray, tail: float, guess: float, nodes: FloatArray, terms: FloatArray
) -> float:
    """The x with P(Q > x) = tail, by bracketed Newton steps on the log tail; `terms` is at x."""
    x, low, high = guess, 0.0, np.inf
    for _ in range(100):
        cdf, density = invert(spectrum, x, nodes, terms)
        if 1 - cdf > tail:
            low = x
        else:
            high = x
        step = math.log((1 - cdf) / tail) * (1 - cdf) / density if cdf < 1 else np.nan
        if abs(step) < 1e-7 * x or high - low < 1e-7 * x:
            break
        x = x + step if low < x + step < min(high, 2 * x) else min((low + high) / 2, 2 * x)
    return x
