"""Minimise over the multipliers μ ≥ 0 of a fixed set of knots."""

import numpy as np

from solvers.arrays import FloatArray
from solvers.compiled import vector_kernel
from solvers.trend.chain.hessian import gramians, bounded_step
from solvers.trend.chain.smoother import Smoother, refit


@vector_kernel
def minimise(
    losses: FloatArray,
    shifts: FloatArray,
    mu: FloatArray,
    smoother: Smoother,
    lam: float,
    accuracy: float,
    opts: FloatArray,
    stats: FloatArray,
) -> None:
    duals = smoother.duals
    s, top, p = len(mu), duals.shape[1] - 1, duals.shape[2]
    u, g, sizes = np.empty((s, p)), np.empty(s), np.empty(s)
    step, best, start, ridge, pivots = (
        np.empty(s),
        np.empty(s),
        np.empty(s),
        np.empty(s),
        np.empty(s),
    )
    free = np.empty(s, np.bool_)
    for _ in range(int(opts[0])):
        worst = 0.0
        for j in range(s):
            size = 0.0
            for c in range(p):
                size += duals[j + 1, top, c] ** 2
            sizes[j] = size = np.sqrt(size)
            for c in range(p):
                u[j, c] = duals[j + 1, top, c] / size if size > 0 else 1.0 * (c == 0)
            g[j] = 1 - size / lam
            worst = max(worst, abs(g[j]) if mu[j] > 0 else -g[j])
            start[j] = mu[j]
        if worst <= accuracy:
            return
        stats[0] += 1
        local, total = gramians(smoother)
        damping, accepted = opts[1], False
        window = int(opts[5])
        while not accepted:
            for j in range(s):
                ridge[j] = damping * total[j, top, top]
                free[j] = start[j] > 0 or g[j] < 0
            lowest = bounded_step(smoother.triangles, local, u, ridge, g, start, window, 0.5 * accuracy, int(opts[2]), best, stats)
            stats[4] += lowest >= 0
            t = 1.0
            while lowest < 0 and t > opts[3] and not accepted:
                for j in range(s):
                    mu[j] = start[j] + t * best[j] + (t - 1) * start[j] * g[j]
                refit(losses, shifts, mu, smoother)
                stats[2] += 1
                change = 0.0
                for j in range(s):
                    along = 0.0
                    for c in range(p):
                        along += u[j, c] * duals[j + 1, top, c]
                    change += (mu[j] - start[j]) * (lam * lam - sizes[j] * along)
                accepted = change < 0
                t *= 0.3
            if not accepted:
                stats[3] += 1
                for j in range(s):
                    mu[j] = start[j]
                refit(losses, shifts, mu, smoother)
                if window > min(s, 100):
                    damping *= 1e3
                window = 4 * window + 4
                if damping > 1e3:
                    return
