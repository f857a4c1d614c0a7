"""Newton systems in the multipliers μ, solved in time linear in the number of knots."""

import numpy as np

from solvers.arrays import BoolArray, FloatArray
from solvers.compiled import vector_kernel
from solvers.trend.chain.smoother import Smoother


@vector_kernel
def gramians(smoother: Smoother) -> tuple[FloatArray, FloatArray]:
    triangles, residuals, duals = smoother
    s, m, p = len(residuals), duals.shape[1], duals.shape[2]
    local, total = np.zeros((s, m, m)), np.zeros((s, m, m))
    for j in range(s):
        for a in range(m):
            for b in range(m):
                own = 0.0
                for e in range(m):
                    own += residuals[j, e, p + m] * residuals[j, e, p + a] * residuals[j, e, p + b]
                local[j, a, b] = own
                for e in range(m if j else 0):
                    for f in range(m):
                        own += triangles[j, e, p + a] * total[j - 1, e, f] * triangles[j, f, p + b]
                total[j, a, b] = own
    return local, total


@vector_kernel
def sweep(
    triangles: FloatArray,
    local: FloatArray,
    u: FloatArray,
    ridge: FloatArray,
    g: FloatArray,
    mu: FloatArray,
    free: BoolArray,
    step: FloatArray,
    pivots: FloatArray,
    rest: FloatArray,
) -> float:
    s, p = u.shape
    m = local.shape[1]
    top = m - 1
    C, half = np.zeros((m, m, p * p)), np.zeros((m, m, p * p))
    c, moved = np.zeros((m, p)), np.zeros((m, p))
    gains, slopes = np.zeros((s, m, p)), np.zeros(s)
    model = 0.0
    for j in range(s):
        for a in range(m):
            for b in range(m):
                f = triangles[j, 0, p + b]
                for i in range(p * p):
                    half[a, b, i] = f * C[a, 0, i]
                for e in range(1, m):
                    f = triangles[j, e, p + b]
                    for i in range(p * p):
                        half[a, b, i] += f * C[a, e, i]
        for a in range(m):
            for b in range(m):
                f = triangles[j, 0, p + a]
                for i in range(p * p):
                    C[a, b, i] = f * half[0, b, i]
                for e in range(1, m):
                    f = triangles[j, e, p + a]
                    for i in range(p * p):
                        C[a, b, i] += f * half[e, b, i]
                for i in range(p):
                    C[a, b, i * p + i] += local[j, a, b]
        for a in range(m):
            for i in range(p):
                t = 0.0
                for e in range(m):
                    t += triangles[j, e, p + a] * c[e, i]
                moved[a, i] = t
                t = 0.0
                for h in range(p):
                    t += C[a, top, i * p + h] * u[j, h]
                gains[j, a, i] = t
        pivot, slope = 0.0, g[j]
        for i in range(p):
            pivot += gains[j, top, i] * u[j, i]
            slope += moved[top, i] * u[j, i]
        pivot = abs(pivot) + ridge[j]
        pivots[j], slopes[j] = pivot, slope
        d = -slope / pivot if free[j] else -mu[j]
        for a in range(m):
            for i in range(p):
                c[a, i] = moved[a, i] + d * gains[j, a, i]
                if free[j]:
                    f = gains[j, a, i] / pivot
                    for b in range(m):
                        for h in range(p):
                            C[a, b, i * p + h] -= f * gains[j, b, h]
    y = np.zeros((m, p))
    for j in range(s - 1, -1, -1):
        slope = slopes[j]
        for a in range(m):
            for i in range(p):
                slope += gains[j, a, i] * y[a, i]
        d = -slope / pivots[j] if free[j] else -mu[j]
        rest[j] = slope + pivots[j] * d
        step[j] = d
        model += d * (g[j] + 0.5 * ridge[j] * d)
        for i in range(p):
            y[top, i] += d * u[j, i]
        for a in range(m):
            for i in range(p):
                t = 0.0
                q = 0.0
                for e in range(m):
                    t += triangles[j, a, p + e] * y[e, i]
                    q += local[j, a, e] * y[e, i]
                moved[a, i] = t
                model += 0.5 * q * y[a, i]
        y, moved = moved, y
    return model


@vector_kernel
def bounded_step(triangles, local, u, ridge, g, mu, window, accuracy, rounds, best, stats):
    s = len(mu)
    free, z, d = np.empty(s, np.bool_), np.zeros(s), np.empty(s)
    pivots, rest, reach, own = np.empty(s), np.empty(s), np.empty(s), np.empty(s)
    for j in range(s):
        free[j] = mu[j] > 0 or g[j] < 0
    lowest = 0.0
    for _ in range(200):
        stats[1] += 1
        model = sweep(triangles, local, u, ridge, g, mu, free, d, pivots, rest)
        blocked = False
        for j in range(s):
            reach[j] = 1.0
        for j in range(s):
            own[j] = 2.0
            if d[j] < -mu[j]:
                blocked = True
                own[j] = (z[j] + mu[j]) / (z[j] - d[j])
                for i in range(max(j - window, 0), min(j + window + 1, s)):
                    reach[i] = min(reach[i], own[j])
        for j in range(s):
            z[j] = max(z[j] + reach[j] * (d[j] - z[j]), -mu[j])
            if own[j] <= reach[j]:
                free[j], z[j] = False, -mu[j]
        if blocked:
            continue
        rounds -= 1
        if model < lowest:
            lowest = model
            for j in range(s):
                best[j] = d[j]
        if rounds <= 0 and lowest < 0 or rounds < -2:
            break
        added = False
        for j in range(s):
            if not free[j] and rest[j] < -accuracy:
                free[j] = added = True
        if not added:
            break
    return lowest
