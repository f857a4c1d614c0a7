"""The penalty Σ_l c_l ‖B_·l‖, which is the only term that ties all rows together."""

import numpy as np

from solvers.arrays import BoolArray, FloatArray
from solvers.trend.general.cones import Norms
from solvers.trend.general.linear.system import Curvature, System


class ColumnNorms:
    """One cone for each penalised column. Its Hessian is a diagonal less one rank a column."""

    def __init__(self, penalties: FloatArray, B: FloatArray, U: FloatArray, gap: float) -> None:
        self._columns = np.flatnonzero(penalties)
        self._shape = B.shape
        radii = penalties[self._columns]
        self.term = Norms(radii, np.zeros_like(radii), self.gather(B), self.gather(U), gap)

    def gather(self, B: FloatArray) -> FloatArray:
        """The penalised columns, as rows."""
        return np.ascontiguousarray(B.T[self._columns])

    def scatter(self, rows: FloatArray) -> FloatArray:
        """The transpose of `gather`."""
        B = np.zeros(self._shape)
        B[:, self._columns] = rows.T
        return B

    def add_diagonal(self, H: Curvature, B: FloatArray) -> Curvature:
        """Linearise at B. The system can hold the diagonal; `correct` supplies the rest."""
        curvature = self.term.linearise(self.gather(B))
        self._rank_one = curvature.rank_one
        return Curvature(H.diagonal + self.scatter(curvature.diagonal), H.rank_one)

    def prepare(self, system: System, Z: FloatArray) -> None:
        """Set up Woodbury's identity on the factored system: one solve a column."""
        units = np.eye(len(self._columns))[:, :, np.newaxis]
        responses = [
            system.solve(-self.scatter(unit * self._rank_one), np.zeros_like(Z)) for unit in units
        ]
        self._dB, self._dZ = (np.array(part) for part in zip(*responses, strict=True))
        coupling = np.array([self._along(dB) for dB in self._dB])
        self._capacitance = (1 + 1e-15) * np.eye(len(units)) - coupling

    def correct(self, dB: FloatArray, dZ: FloatArray) -> tuple[FloatArray, FloatArray]:
        mix = np.linalg.solve(self._capacitance, self._along(dB))
        return dB + np.tensordot(mix, self._dB, 1), dZ + np.tensordot(mix, self._dZ, 1)

    def selected(self) -> BoolArray:
        """(p,) the columns that are not zero at the optimum."""
        kept = np.ones(self._shape[1], np.bool_)
        kept[self._columns] = self.term.survivors()
        return kept

    def _along(self, B: FloatArray) -> FloatArray:
        return np.einsum("ij,ij->i", self._rank_one, self.gather(B))
