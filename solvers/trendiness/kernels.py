"""The four correlation functions and their derivatives in the lag r."""

import math

from solvers.compiled import kernel
from solvers.trendiness.model import KERNELS

SE, RQ, MATERN32, MATERN52 = range(len(KERNELS))


@kernel
def matern_rate(code: int, rho: float) -> float:
    """λ, the rate at which a Matérn process forgets."""
    return math.sqrt(3.0 if code == MATERN32 else 5.0) / rho


@kernel
def correlation(code: int, r: float, rho: float, nu: float) -> tuple[float, float, float]:
    """k(r), k′(r) and k″(r). With r = s − t, Cov(f⁽ᵃ⁾(s), f⁽ᵇ⁾(t)) = α² (−1)ᵇ k⁽ᵃ⁺ᵇ⁾(r)."""
    precision = 1 / (rho * rho)
    x2 = r * r * precision
    if code == SE:
        # Cutting the far tail keeps slow subnormal numbers out of the factorisations.
        k = math.exp(-x2 / 2) if x2 < 200 else 0.0
        return k, -r * precision * k, (x2 - 1) * precision * k
    if code == RQ:
        z = x2 / (2 * nu)
        exponent = nu * math.log1p(z)
        k = math.exp(-exponent) if exponent < 100 else 0.0
        shrink = 1 / (1 + z)
        q1 = k * shrink * precision
        return k, -r * q1, ((x2 + 2 * z) * shrink - 1) * q1
    rate = matern_rate(code, rho)
    a = rate * abs(r)
    e = math.exp(-a)
    if code == MATERN32:
        return (1 + a) * e, -rate * rate * r * e, rate * rate * (a - 1) * e
    c = rate * rate * e / 3
    return (1 + a + a * a / 3) * e, -r * (1 + a) * c, (a * a - a - 1) * c


@kernel
def derivative_variances(code: int, rho: float, nu: float) -> tuple[float, float]:
    """−k″(0) and k⁗(0): the prior variances of slope and curvature when α = 1."""
    precision = 1 / (rho * rho)
    if code == MATERN32:
        return 3 * precision, math.nan
    if code == MATERN52:
        return 5 * precision / 3, 25 * precision * precision
    return precision, 3 * precision * precision * (1 + 1 / nu if code == RQ else 1.0)
