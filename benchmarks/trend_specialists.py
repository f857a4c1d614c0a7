"""`fit_trend`, certificate included, beside programs that each do one of its cases.

Needs `pip install tvdcondat2013`.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg import solveh_banded
from TVDCondat2013 import tvd_2013

from benchmarks.measure import cpu_seconds, print_table
from solvers.arrays import FloatArray
from solvers.trend import fit_trend


def banded_hp(y: FloatArray, lam: float) -> FloatArray:
    bands = 2 * lam * np.repeat([[1.0], [-4.0], [6.0]], len(y), axis=1)
    bands[1, [1, -1]], bands[2, [0, -1]], bands[2, [1, -2]] = -4 * lam, 2 * lam, 10 * lam
    bands[2] += 1
    return solveh_banded(bands, y)


def row(
    name: str, y: FloatArray, lam: float, peer: Callable[..., FloatArray], **options: object
) -> list[object]:
    fit = fit_trend(y, lam, **options)
    assert fit.converged and np.allclose(fit.fitted, peer(y, lam), atol=1e-6)
    repeats = max(5, 2_000_000 // len(y))
    ours = cpu_seconds(lambda: fit_trend(y, lam, **options), repeats)
    theirs = cpu_seconds(lambda: peer(y, lam), repeats)
    return [
        name,
        f"{len(y):,}",
        f"{len(fit.knots):,}",
        f"{1000 * ours:.3g}",
        f"{ours / theirs:.1f}×",
    ]


def rows() -> Iterator[list[object]]:
    for n in (100, 10_000, 100_000, 1_000_000):
        random = np.random.default_rng(n)
        y = random.normal(size=10).repeat(n // 10) + random.normal(0, 0.5, n)
        yield row("Order 0, few knots; Condat", y, 2 * n**0.5, tvd_2013, order=0)
        yield row("Order 0, many knots; Condat", y, 0.4, tvd_2013, order=0)
        yield row("HP; `solveh_banded`", y, 800, banded_hp, penalty="hp")


if __name__ == "__main__":
    print_table(["Case and peer", "Rows", "Knots", "Our ms", "Our time over theirs"], rows())
