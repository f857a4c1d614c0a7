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
) -> tuple[float, int]:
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
    changes = 0
    for j in range(s - 1, -1, -1):
        slope = slopes[j]
        for a in range(m):
            for i in range(p):
                slope += gains[j, a, i] * y[a, i]
        d = -slope / pivots[j]
        now = d > -mu[j]
        changes += now != free[j]
        free[j] = now
        d = max(d, -mu[j])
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
    return model, changes
