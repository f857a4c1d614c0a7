"""A primal-dual interior-point iteration (Mehrotra 1992) over whatever terms the model has."""

import numpy as np

from solvers.arrays import FloatArray
from solvers.trend.general.certificate import Point
from solvers.trend.general.columns import ColumnNorms
from solvers.trend.general.cones import Norms
from solvers.trend.general.formulation import Formulation
from solvers.trend.general.linear.system import System
from solvers.trend.general.terms import Aim, Squares, Term

_TO_BOUNDARY = 0.99
_TRUSTED_REACH = 0.3


class Newton:
    """Call `predict` and `correct` in turn. Between them, `candidate` is the best guess so far."""

    def __init__(
        self, form: Formulation, system: System, lam: float, start: Point, gap: float
    ) -> None:
        """`gap` is how far above the optimum the start is thought to be."""
        self._form, self._system = form, system
        self.B, self.Z = start.B, start.Z
        m = len(start.Z)
        each = gap / (m or len(start.B))
        self._loss = form.loss.term(start.B, each)
        self._penalty: Norms | Squares = (
            Squares(lam, start.Z)
            if form.is_hp or not lam
            else Norms(np.full(m, lam), np.zeros(m), start.Z, start.V, each)
        )
        self._terms: list[Term] = [self._loss, self._penalty]
        self._columns = None
        if form.column_penalties is not None:
            self._columns = ColumnNorms(form.column_penalties, start.B, start.U, each)
            self._terms.append(self._columns.term)
        self._cones = sum(term.cones for term in self._terms)

    def predict(self) -> bool:
        """Find the step that aims straight at the optimum; False if rounding has destroyed it."""
        self.complementarity = sum(term.complementarity() for term in self._terms)
        H = self._hessian = self._loss.linearise(self.B)
        if self._columns:
            H = self._columns.add_diagonal(H, self.B)
        theta = self._penalty.linearise(self.Z, self._system.softness(H))
        self._system.factor(H, self._form.gauge(H), theta)
        if self._columns:
            self._columns.prepare(self._system, self.Z)
        self.reach = min(1.0, self._aim(None))
        return bool(np.isfinite(self.dB.sum()))

    def correct(self) -> None:
        """Bend that step towards the central path, the more the sooner it was blocked, and go."""
        target = (1 - self.reach) ** 3 * self.complementarity / max(self._cones, 1)
        # A predictor that is blocked at once says little about the curve of the path.
        aim = Aim(target, min(1.0, self.reach / _TRUSTED_REACH))
        fraction = min(1.0, _TO_BOUNDARY * self._aim(aim))
        if not np.isfinite(self.dB.sum()):
            return
        self.B, self.Z = self.B + fraction * self.dB, self.Z + fraction * self._dZ
        for term in self._terms:
            term.advance(fraction)

    def candidate(self) -> Point:
        """The whole predictor step. It leaves the cones slightly, but its error is second order."""
        # Its dual is pulled back into the cones, which is cheap only if no other constraint binds.
        is_free = self._form.loss.has_free_dual or not self._cones
        share = 1.0 if is_free else _TO_BOUNDARY * self.reach
        B, Z, U = self.B + self.dB, self.Z + self._dZ, np.zeros_like(self.B)
        if self._columns:
            kept = self._columns.selected()
            B, Z = B * kept, Z * kept
            U = self._columns.scatter(self._columns.term.dual_after(share))
        penalty = self._penalty
        is_knot = penalty.survivors() if isinstance(penalty, Norms) else np.zeros(len(Z), np.bool_)
        return Point(B, Z, penalty.dual_after(share), U, is_knot)

    def loss_gradient(self) -> FloatArray:
        """∇f at the candidate, as the linearisation predicts it."""
        return self._loss.force(None) + self._hessian.times(self.dB)

    def decrement(self) -> float:
        """About twice the fall in the loss that the predictor promises."""
        return abs(float(np.vdot(self.dB, self._hessian.times(self.dB))))

    def _aim(self, aim: Aim | None) -> float:
        """Solve for a step, and return the fraction of it that the terms allow."""
        columns, F = self._columns, self._loss.force(aim)
        if columns:
            F = F + columns.scatter(columns.term.force(aim))
        dB, dZ = self._system.solve(F, self._penalty.force(aim))
        limit = np.inf
        if columns:
            dB, dZ = columns.correct(dB, dZ)
            limit = columns.term.respond(columns.gather(dB))
        self.dB, self._dZ = dB, dZ
        return min(limit, self._loss.respond(dB), self._penalty.respond(dZ))
