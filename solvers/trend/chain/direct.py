"""Two fits that need no iteration: order 0 for one column, and the HP filter of order 1.

Each works in the user's own units, and gives None unless its certificate is near rounding. The
engine proper, which scales and is safe at any conditioning, then takes over.
"""

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import kernel, vector_kernel
from solvers.trend.problem import TrendProblem
from solvers.trend.result import TrendFit

_PASSES = 12  # over the rows, beyond which the taut string is taken to be in its quadratic case
# The gap is linear in the error for one, and quadratic for the other.
_EXACT = {"l1": 1e-10, "hp": 1e-16}


def direct_fit(problem: TrendProblem, lam: float, tolerance: float) -> TrendFit | None:
    (n, p), kind = problem.y.shape, (problem.penalty, problem.order)
    lam = float(lam)  # or a whole number would compile the kernels again
    fitted, knots, jumps = np.empty((n, p)), np.empty(0, np.int64), np.empty((0, p))
    if lam > 0 and kind == ("l1", 0) and p == 1:
        y, w, ends, steps = problem.y.ravel(), problem.weights, np.empty(n, np.int64), np.empty(n)
        count = _taut_string(y, w, lam, ends, steps)
        objective, gap, count = _certify_steps(y, w, lam, ends[:count], steps, fitted.ravel())
        knots, jumps = ends[:count].copy(), steps[:count, np.newaxis].copy()
    elif lam > 0 and kind == ("hp", 1):
        objective, gap = _smooth(problem.x, problem.weights, problem.y, lam, fitted)
    else:
        return None
    if not (1e-200 < objective < np.inf and gap <= min(tolerance, _EXACT[kind[0]]) * objective):
        return None
    return TrendFit(fitted, knots, jumps, lam, objective, gap / objective, True, 1)


@kernel
def _taut_string(
    y: FloatArray, w: FloatArray, lam: float, ends: IntArray, levels: FloatArray
) -> int:
    """Write each piece's last row and level, and return their number; 0 if it was given up.

    A level must keep the running sum of w (y − level) within ±λ. The piece ends where the range
    of such levels closes, at the row that last narrowed it from the other side (Condat, "A direct
    algorithm for 1D total variation denoising").
    """
    n = np.uint64(len(y))
    start, count, carried, work = np.uint64(0), 0, 0.0, 0
    one = np.uint64(1)
    while start < n and work < _PASSES * len(y):
        origin, total, weight = y[start], carried, w[start]
        low, high = (total - lam) / weight, (total + lam) / weight
        low_row = high_row = start
        i, falls, rises = start + one, False, False
        while i < n:
            total += w[i] * (y[i] - origin)
            weight += w[i]
            under, over = total - low * weight, total - high * weight
            if under < -lam:
                falls = True
                break
            if over > lam:
                rises = True
                break
            if under >= lam:
                low, low_row = (total - lam) / weight, i
            if over <= -lam:
                high, high_row = (total + lam) / weight, i
            i += one
        work += int(np.int64(i - start))
        if falls or (not rises and total < low * weight):  # at the last row the sum must be 0
            last, level, carried = low_row, low, lam
        elif rises or total > high * weight:
            last, level, carried = high_row, high, -lam
        else:
            last, level = n - one, total / weight
        ends[count], levels[count] = last, origin + level
        start, count = last + one, count + 1
    return count if start == n else 0


@kernel
def _certify_steps(
    y: FloatArray, w: FloatArray, lam: float, ends: IntArray, levels: FloatArray, fitted: FloatArray
) -> tuple[float, float, int]:
    """The objective, its gap and the number of knots, to which `ends` and `levels` are turned."""
    loss = penalty = alignment = peak = V = 0.0
    start, count = np.uint64(0), 0
    for j in range(len(ends)):
        level, stop = levels[j], np.uint64(ends[j] + 1)
        for i in range(start, stop):
            fitted[i], pull = level, w[i] * (level - y[i])
            loss += pull * (level - y[i])
            V += pull
            peak = max(peak, abs(V))
        start = stop
        jump = levels[j + 1] - level if j + 1 < len(ends) else 0.0
        penalty += lam * abs(jump)
        alignment += V * jump
        if abs(jump) > 1e-15 * abs(level):
            ends[count], levels[count] = ends[j], jump
            count += 1
    alpha, loss = lam / max(lam, peak), loss / 2
    gap = (1 - alpha) ** 2 * loss + abs(penalty - alpha * alignment) + V * V / w[-1]
    return loss + penalty, gap, count


@vector_kernel
def _smooth(
    x: FloatArray, w: FloatArray, y: FloatArray, lam: float, fitted: FloatArray
) -> tuple[float, float]:
    """Solve (I / 2λ + D W⁻¹ Dᵀ) V = D y for B = y − W⁻¹DᵀV. Returns the objective and its gap.

    Row j of D is (a, −a − b, b), where a and b are one over the gaps after rows j and j + 1.
    """
    n, p = y.shape
    factors, objective, gap = np.empty((n, 3)), 0.0, 0.0
    for c in range(p):
        # L diag(d) Lᵀ and the forward substitution, with rows j − 1 and j − 2 kept as scalars.
        b, u1, u2 = 1 / (x[1] - x[0]), 1 / w[0], 1 / w[1]
        a = l1 = r1 = r2 = z1 = z2 = 0.0
        for j in range(n - 2):
            old, a, b = a, b, 1 / (x[j + 2] - x[j + 1])
            u0, u1, u2 = u1, u2, 1 / w[j + 2]
            two_back = old * a * u0
            one_back = -(old + a) * a * u0 - a * (a + b) * u1 - two_back * l1
            l2, l1 = two_back * r2, one_back * r1
            diagonal = 0.5 / lam + a * a * u0 + (a + b) ** 2 * u1 + b * b * u2
            r2, r1 = r1, 1 / (diagonal - l2 * two_back - l1 * one_back)
            bend = b * (y[j + 2, c] - y[j + 1, c]) - a * (y[j + 1, c] - y[j, c])
            z2, z1 = z1, bend - l1 * z1 - l2 * z2
            factors[j, 0], factors[j, 1], factors[j, 2] = z1 * r1, l1, l2
        factors[n - 2 :] = 0.0
        V1 = V2 = flow = slope = 0.0
        for i in range(n - 1, 0, -1):
            V = factors[i - 2, 0] - factors[i - 1, 1] * V1 - factors[i, 2] * V2 if i > 1 else 0.0
            pull, flow = flow, (V - V1) / (x[i] - x[i - 1])
            fitted[i, c] = y[i, c] - (flow - pull) / w[i]
            objective += (flow - pull) ** 2 / w[i] / 2
            if i < n - 1:
                later, slope = slope, (fitted[i + 1, c] - fitted[i, c]) / (x[i + 1] - x[i])
                bend = (later - slope) * (i < n - 2)
                objective += lam * bend**2
                gap += (2 * lam * bend - factors[i, 0]) ** 2 / (4 * lam)
            factors[i - 1, 0] = V1
            V1, V2 = V, V1
        fitted[0, c] = y[0, c] + flow / w[0]
        bend = slope - (fitted[1, c] - fitted[0, c]) / (x[1] - x[0])
        objective += flow**2 / w[0] / 2 + lam * bend**2
        gap += (2 * lam * bend - factors[0, 0]) ** 2 / (4 * lam)
    return objective, gap
