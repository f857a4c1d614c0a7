"""The course of one search, kept as a log of moves so that memory stays linear in n."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.forward_search.kernel import grow_subset
from solvers.forward_search.sample import Sample

NARROWEST, WIDER = 200, 5  # the rows of the innermost band, and the factor to the next
BLOCK_CELLS = 1 << 20  # of the covariance matrices held at once


@dataclass(frozen=True, slots=True, eq=False)
class SearchPath:
    start: IntArray  # the rows of the initial subset
    d_min: FloatArray  # (n,) d(m) at index m; NaN before the start and at singular steps
    moves: IntArray  # (moves, 3): the subset's size after the step, the row, +1 in or -1 out

    def subset(self, size: int) -> BoolArray:
        """Which rows were members when the subset had this size."""
        _, rows, signs = self.moves[: self._moves_until(size)].T
        net = np.bincount(rows, signs, minlength=len(self.d_min))
        net[self.start] += 1
        return net > 0

    def entry_steps(self) -> IntArray:
        """For each row, the size of the subset when it entered for the last time."""
        steps = np.full(len(self.d_min), len(self.start))
        np.maximum.at(steps, self.moves[:, 1], self.moves[:, 0])  # a row's last move is an entry
        return steps

    def eigenvalues(self, points: FloatArray, first: int) -> FloatArray:
        """(n, v): from index m = `first` on, the eigenvalues of the covariance of subset m."""
        n, v = points.shape
        spectra = np.zeros((n, v))
        block = max(BLOCK_CELLS // v**2, 1)
        for begin in range(first, n, block):
            sizes = np.arange(begin, min(begin + block, n))
            spectra[sizes] = np.linalg.eigvalsh(self._covariances(points, sizes))
        return np.maximum(spectra, 0)

    def _covariances(self, points: FloatArray, sizes: IntArray) -> FloatArray:
        """Replay the moves as running sums about the mean of the first of the subsets."""
        members = points[self.subset(sizes[0])]
        origin = members.mean(axis=0)
        members -= origin
        done = self._moves_until(sizes)
        _, rows, signs = self.moves[done[0] : done[-1]].T
        moved = np.vstack([np.zeros_like(origin), points[rows] - origin])
        signed = moved * np.append(0, signs)[:, np.newaxis]
        sums = signed.cumsum(axis=0)[done - done[0]]
        products = np.einsum("ij,ik->ijk", signed, moved).cumsum(axis=0)[done - done[0]]
        m = sizes[:, np.newaxis, np.newaxis]
        return (members.T @ members + products - np.einsum("ij,ik->ijk", sums, sums) / m) / (m - 1)

    def _moves_until(self, size: IntArray | int) -> IntArray:
        return np.asarray(np.searchsorted(self.moves[:, 0], size, side="right"))


def trace_path(
    sample: Sample, ranking: IntArray, start: IntArray, *, screen: bool = True
) -> SearchPath:
    """Run the search. Screening changes the time it takes, and nothing else."""
    points, n = sample.points, len(sample.points)
    columns = np.ascontiguousarray(points.T)
    bands = max(int(math.log(n / (2 * NARROWEST), WIDER) + 1), 0) if screen else 0
    widths = np.append(n, NARROWEST * WIDER ** np.arange(bands)[::-1])
    mahalanobis = sample.metric == "mahalanobis"
    room = 4 * n
    while True:
        d_min, moves = np.full(n, np.nan), np.empty((room, 3), dtype=np.int64)
        count = grow_subset(points, columns, ranking, start, mahalanobis, widths, d_min, moves)
        if count >= 0:
            return SearchPath(start, d_min, moves[:count].copy())
        room *= 8
