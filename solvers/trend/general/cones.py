"""A sum of Euclidean norms as second-order cones, with Nesterov-Todd scaling (Vandenberghe 2010).

Σ r_j‖u_j‖ is the least Σ r_j t_j with ‖u_j‖ ≤ t_j. The primal point of cone j is s = (t, u) and
its dual point is (r, −V), with ‖V‖ ≤ r. The scaling matrix that maps one onto the other is
W² = η²(2wwᵀ − J), J = diag(1, −1, …, −1), so a step obeys  du = e + η²(I + 2w₁w₁ᵀ) dV.
"""

import math

import numpy as np

from solvers.arrays import BoolArray, FloatArray
from solvers.compiled import vector_kernel
from solvers.trend.general.linear.system import Curvature
from solvers.trend.general.terms import Aim

# A start keeps each dual at most this share of its radius away from where it was.
_START_SLACK = 0.2

# Columns of the table of scalars that each cone keeps through one iteration.
_ETA2, _W0, _W1_SQUARED, _SOFT, _S_DET, _V_DET, _E0, _DT, _ALONG = range(9)


_State = tuple[FloatArray, FloatArray, FloatArray, FloatArray, FloatArray, FloatArray]


def row_norms(rows: FloatArray) -> FloatArray:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))


class Norms:
    """The `Term`  Σ_j min over u of  r_j‖u‖ + ‖z_j − u‖² / 2σ_j.

    With `give` σ = 0 that is Σ r_j‖z_j‖; with σ > 0 it is Huber's function.
    """

    def __init__(
        self, radii: FloatArray, give: FloatArray, z: FloatArray, dual: FloatArray, gap: float
    ) -> None:
        """Start near (z, dual), moved inside until each cone holds about `gap` or more."""
        self.cones = len(z)
        self._radii, self._give = radii, give
        self._u = z - give[:, np.newaxis] * dual
        size, used = row_norms(self._u), row_norms(dual) / radii
        margin = gap / radii
        slack = np.maximum(1 - used, margin / (2 * size + margin / _START_SLACK))
        self._t = np.maximum(size + margin / 2, margin / slack - size)
        self.dual = dual * ((1 - slack) / np.maximum(used, 1e-300))[:, np.newaxis]
        self._scalars = np.empty((self.cones, _ALONG + 1))
        self._w, self._residual, self._e, self._du, self._dV = np.empty((5, *z.shape))

    def dual_after(self, fraction: float) -> FloatArray:
        return self.dual + fraction * self._dV

    def complementarity(self) -> float:
        return float(self._radii @ self._t - np.vdot(self._u, self.dual))

    def linearise(self, z: FloatArray, softness: float = 0.0) -> Curvature:
        a, b = np.empty_like(z), np.empty_like(z)
        _scale(*self._state(), z, self._give, softness, self._residual, a, b)
        return Curvature(a, b)

    def force(self, aim: Aim | None) -> FloatArray:
        if aim is None:
            np.negative(self._u, out=self._e)
            self._scalars[:, _E0] = -self._t
        else:
            _centre(*self._state(), self._dV, aim.gap, aim.trust, self._e)
        force = np.empty_like(self._u)
        _resist(self._w, self._scalars, self._residual, self._e, self.dual, force)
        return force

    def respond(self, dz: FloatArray) -> float:
        _resist(self._w, self._scalars, self._residual + dz, self._e, np.zeros_like(dz), self._dV)
        return _follow(*self._state(), self._e, self._dV, self._du)

    def advance(self, fraction: float) -> None:
        self._t += fraction * self._scalars[:, _DT]
        self._u += fraction * self._du
        self.dual = self.dual_after(fraction)

    def survivors(self) -> BoolArray:
        """The norms that are not zero at the optimum, judged after a predictor step.

        That step removes all of a vanishing norm and none of a lasting one, whatever their
        sizes: the indicator of El-Bakry, Tapia and Zhang (1994).
        """
        return self._scalars[:, _DT] > -0.4 * self._t

    def _state(self) -> _State:
        return self._radii, self._t, self._u, self.dual, self._w, self._scalars


@vector_kernel
def _scale(
    radii: FloatArray,
    t: FloatArray,
    u: FloatArray,
    V: FloatArray,
    w: FloatArray,
    scalars: FloatArray,
    z: FloatArray,
    give: FloatArray,
    softness: float,
    residual: FloatArray,
    a: FloatArray,
    b: FloatArray,
) -> None:
    """Find η and w, and the curvature  (soft · I + 2η²w₁w₁ᵀ)⁻¹ = diag(a) − bbᵀ."""
    m, p = u.shape
    for j in range(m):
        uu = VV = uV = 0.0
        for c in range(p):
            uu += u[j, c] * u[j, c]
            VV += V[j, c] * V[j, c]
            uV += u[j, c] * V[j, c]
        s_det, V_det = t[j] * t[j] - uu, radii[j] * radii[j] - VV
        by_s, by_V = 1 / math.sqrt(s_det), 1 / math.sqrt(V_det)
        half = 1 / math.sqrt(2 + 2 * (t[j] * radii[j] - uV) * by_s * by_V)
        ww = 0.0
        for c in range(p):
            w[j, c] = half * (u[j, c] * by_s + V[j, c] * by_V)
            ww += w[j, c] * w[j, c]
        eta2 = by_V / by_s
        soft = eta2 + give[j] + softness
        length = math.sqrt(2 * eta2 / (soft + 2 * eta2 * ww) / soft)
        for c in range(p):
            a[j, c] = 1 / soft
            b[j, c] = length * w[j, c]
            residual[j, c] = z[j, c] - u[j, c] - give[j] * V[j, c]
        scalars[j, _ETA2], scalars[j, _SOFT] = eta2, soft
        scalars[j, _W0], scalars[j, _W1_SQUARED] = math.sqrt(1 + ww), ww
        scalars[j, _S_DET], scalars[j, _V_DET] = s_det, V_det


@vector_kernel
def _resist(
    w: FloatArray,
    scalars: FloatArray,
    stretch: FloatArray,
    e: FloatArray,
    base: FloatArray,
    out: FloatArray,
) -> None:
    """out = base + dV, where dV = curvature · (stretch − e). Keeps w₁·dV, free of cancellation."""
    m, p = w.shape
    for j in range(m):
        eta2, soft = scalars[j, _ETA2], scalars[j, _SOFT]
        along = 0.0
        for c in range(p):
            along += w[j, c] * (stretch[j, c] - e[j, c])
        along /= soft + 2 * eta2 * scalars[j, _W1_SQUARED]
        stiffness = 1 / soft
        for c in range(p):
            dV = stiffness * (stretch[j, c] - e[j, c] - 2 * eta2 * along * w[j, c])
            out[j, c] = base[j, c] + dV
        scalars[j, _ALONG] = along


@vector_kernel
def _centre(
    radii: FloatArray,
    t: FloatArray,
    u: FloatArray,
    V: FloatArray,
    w: FloatArray,
    scalars: FloatArray,
    dV: FloatArray,
    target: float,
    trust: float,
    e: FloatArray,
) -> None:
    """Mehrotra's corrector  e = −s + W(ℓ \\ (target + trust · q ∘ (ℓ + q))), in Jordan algebra.

    ℓ = W(r, −V) is the scaled point and q = W(0, −dV) the scaled dual step of the predictor.
    As ℓ \\ (q ∘ ℓ) = q, only y = ℓ \\ (target + trust · q ∘ q) needs the division.
    """
    m, p = u.shape
    ell, q = np.empty(p), np.empty(p)
    for j in range(m):
        eta, w0, along = math.sqrt(scalars[j, _ETA2]), scalars[j, _W0], scalars[j, _ALONG]
        bend = 1 / (1 + w0)
        wV = 0.0
        for c in range(p):
            wV += w[j, c] * V[j, c]
        q0 = -eta * along
        qq = ell_q = ell_ell = 0.0
        for c in range(p):
            ell[c] = eta * ((radii[j] - bend * wV) * w[j, c] - V[j, c])
            q[c] = -eta * (dV[j, c] + bend * along * w[j, c])
            qq += q[c] * q[c]
            ell_q += ell[c] * q[c]
            ell_ell += ell[c] * ell[c]
        ell_det = math.sqrt(scalars[j, _S_DET]) * math.sqrt(scalars[j, _V_DET])
        ell0 = math.sqrt(ell_det + ell_ell)
        y0 = (ell0 * target + trust * (ell0 * (q0 * q0 + qq) - 2 * q0 * ell_q)) / ell_det
        of_q, of_ell = trust * (1 + 2 * q0 / ell0), -y0 / ell0
        wy = 0.0
        for c in range(p):
            q[c] = of_q * q[c] + of_ell * ell[c]
            wy += w[j, c] * q[c]
        y0 += trust * q0
        scalars[j, _E0] = eta * (w0 * y0 + wy) - t[j]
        for c in range(p):
            e[j, c] = eta * (q[c] + (y0 + bend * wy) * w[j, c]) - u[j, c]


@vector_kernel
def _follow(
    radii: FloatArray,
    t: FloatArray,
    u: FloatArray,
    V: FloatArray,
    w: FloatArray,
    scalars: FloatArray,
    e: FloatArray,
    dV: FloatArray,
    du: FloatArray,
) -> float:
    """Complete the step with (dt, du), and return the fraction of it that reaches a boundary."""
    m, p = u.shape
    fastest = 0.0
    for j in range(m):
        eta2, along = scalars[j, _ETA2], scalars[j, _ALONG]
        dt = scalars[j, _E0] + 2 * eta2 * scalars[j, _W0] * along
        scalars[j, _DT] = dt
        u_du = du_du = V_dV = dV_dV = 0.0
        for c in range(p):
            du[j, c] = e[j, c] + eta2 * (dV[j, c] + 2 * along * w[j, c])
            u_du += u[j, c] * du[j, c]
            du_du += du[j, c] * du[j, c]
            V_dV += V[j, c] * dV[j, c]
            dV_dV += dV[j, c] * dV[j, c]
        s_det, V_det = scalars[j, _S_DET], scalars[j, _V_DET]
        primal = _exit_rate((t[j] * dt - u_du) / s_det, (dt * dt - du_du) / s_det)
        fastest = max(fastest, primal, _exit_rate(-V_dV / V_det, -dV_dV / V_det))
    return 1 / fastest


@vector_kernel
def _exit_rate(b: float, a: float) -> float:
    """1/α for the first positive root α of  1 + 2bα + aα²;  not positive if there is none."""
    return math.sqrt(max(b * b - a, 0.0)) - b
