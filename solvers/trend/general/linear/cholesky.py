"""The Newton system of a graph: a supernodal Cholesky factor of H + DᵀΘD, in p × p blocks.

The panels lie end to end in one buffer. `layout[s]` holds the offset, height and width of panel s
and the column at which the nodes beyond its own begin.
"""

import numpy as np
from scipy import sparse

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import vector_kernel
from solvers.trend.general.linear.dense import (
    factor_panel,
    substitute_back,
    substitute_forward,
    subtract_products,
)
from solvers.trend.general.linear.supernodes import find_supernodes
from solvers.trend.general.linear.system import Curvature, check_size
from solvers.trend.lanes import (
    LANES,
    aligned_zeros,
    padded,
    store_full,
    zeros,
)

# How far DᵀΘD may outweigh H. About four digits of H survive in their sum.
_MAX_STIFFNESS = 1e12


class GraphSystem:
    """A `System` for any sparse D."""

    def __init__(self, D: sparse.csr_array, p: int) -> None:
        self.n_jumps, n = D.shape
        check_size(int(np.sum(np.diff(D.indptr).astype(np.int64) ** 2)))
        pattern = ((abs(D).T @ abs(D) + sparse.eye_array(n)) > 0).astype(np.float64).tocsr()
        tree = self._tree = find_supernodes(pattern)
        self._D = D[:, tree.order].tocsr()
        self._Dt = self._D.T.tocsr()
        self._D.sort_indices()
        self._by_row, self._by_node = _arrays(self._D), _arrays(self._Dt)
        self._gain = float(self._Dt.power(2).sum(axis=1).max())
        self._panel_of = np.repeat(np.arange(len(tree.first) - 1), np.diff(tree.first))

        heights = np.diff(tree.first) * p
        widths = padded(heights) + padded(np.diff(tree.reach_start) * p)
        ends = np.cumsum(np.where(heights > LANES, padded(heights), heights) * widths)
        check_size(int(ends[-1]))
        offsets = np.append(0, ends[:-1])
        self._layout = np.column_stack([offsets, heights, widths, padded(heights)])
        self._buffer = aligned_zeros(1, ends[-1])[0]
        self._work = aligned_zeros(LANES, widths.max())

    def softness(self, H: Curvature) -> float:
        return self._gain / (_MAX_STIFFNESS * float(H.diagonal.mean(axis=0).min()))

    def factor(self, H: Curvature, gauge: float, theta: Curvature) -> None:
        tree = self._tree
        factor = tree.first, tree.reach, tree.reach_start, self._layout, self._buffer
        a, b, D, Dt = H.diagonal[tree.order], H.rank_one[tree.order], self._by_row, self._by_node
        self._buffer.fill(0.0)
        _assemble(a, b, gauge, theta.diagonal, theta.rank_one, D, Dt, *factor)
        _factor(H.diagonal.shape[1], self._panel_of, *factor, self._work)

    def solve(self, F: FloatArray, V: FloatArray) -> tuple[FloatArray, FloatArray]:
        tree = self._tree
        X = -F[tree.order] - self._Dt @ V
        _solve(X, tree.first, tree.reach, tree.reach_start, self._layout, self._buffer, self._work)
        B = np.empty_like(X)
        B[tree.order] = X
        return B, self._D @ X

    def pivots(self) -> FloatArray:
        offsets, heights, widths, _ = np.repeat(self._layout, self._layout[:, 1], axis=0).T
        rows = np.arange(len(heights)) - np.searchsorted(offsets, offsets)
        return self._buffer[offsets + rows * (widths + 1)] ** -2


Compressed = tuple[IntArray, IntArray, FloatArray]


def _arrays(matrix: sparse.csr_array) -> Compressed:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


@vector_kernel
def _panel(buffer: FloatArray, layout: IntArray, s: int) -> FloatArray:
    offset, height, width = layout[s, 0], layout[s, 1], layout[s, 2]
    return buffer[offset : offset + height * width].reshape(height, width)


@vector_kernel
def _locate(
    s: int,
    p: int,
    first: IntArray,
    reach: IntArray,
    reach_start: IntArray,
    layout: IntArray,
    column: IntArray,
) -> None:
    """Note in `column` where each node of panel s has its block."""
    for node in range(first[s], first[s + 1]):
        column[node] = (node - first[s]) * p
    for at in range(reach_start[s], reach_start[s + 1]):
        column[reach[at]] = layout[s, 3] + (at - reach_start[s]) * p


@vector_kernel
def _assemble(
    a: FloatArray,
    b: FloatArray,
    gauge: float,
    theta_a: FloatArray,
    theta_b: FloatArray,
    D: Compressed,
    Dt: Compressed,
    first: IntArray,
    reach: IntArray,
    reach_start: IntArray,
    layout: IntArray,
    buffer: FloatArray,
) -> None:
    """Add the upper triangle of H + DᵀΘD to the panels."""
    n, p = a.shape
    row_start, row_nodes, row_values = D
    node_start, node_rows, node_values = Dt
    column = np.empty(n, np.int64)
    for s in range(len(layout)):
        U = _panel(buffer, layout, s)
        _locate(s, p, first, reach, reach_start, layout, column)
        for node in range(first[s], first[s + 1]):
            top = column[node]
            for r in range(p):
                for c in range(p):
                    U[top + r, top + c] += gauge - b[node, r] * b[node, c]
                U[top + r, top + r] += a[node, r]
            for entry in range(node_start[node], node_start[node + 1]):
                j = node_rows[entry]
                for other in range(row_start[j], row_start[j + 1]):
                    if row_nodes[other] < node:
                        continue
                    left, weight = column[row_nodes[other]], node_values[entry] * row_values[other]
                    for r in range(p):
                        for c in range(p):
                            U[top + r, left + c] -= weight * theta_b[j, r] * theta_b[j, c]
                        U[top + r, left + r] += weight * theta_a[j, r]


@vector_kernel
def _factor(
    p: int,
    panel_of: IntArray,
    first: IntArray,
    reach: IntArray,
    reach_start: IntArray,
    layout: IntArray,
    buffer: FloatArray,
    strip: FloatArray,
) -> None:
    """Factor each panel, and take its Schur complement from later ones, eight rows at a time."""
    column = np.empty(len(panel_of), np.int64)
    # The complement's columns fall into runs that are contiguous in the receiving panel too.
    runs = np.empty((len(panel_of) + 1, 2), np.uint64)
    for s in range(len(layout)):
        U = _panel(buffer, layout, s)
        height, width, beyond = layout[s, 1], layout[s, 2], layout[s, 3]
        factor_panel(U, 0, height, width)
        start, count = reach_start[s], reach_start[s + 1] - reach_start[s]
        target, n_runs = -1, 0
        for at in range(count):
            node = reach[start + at]
            if panel_of[node] != target:
                target, n_runs = panel_of[node], 0
                _locate(target, p, first, reach, reach_start, layout, column)
                for later in range(at, count):
                    place = column[reach[start + later]]
                    if later == at or place != column[reach[start + later - 1]] + p:
                        runs[n_runs, 0], runs[n_runs, 1] = later * p, place
                        n_runs += 1
                runs[n_runs, 0] = count * p
            for r in range(at * p, (at + 1) * p):
                if r % LANES == 0:
                    for line in range(LANES):
                        for c in range(r, width - beyond, LANES):
                            store_full(strip, (line, c), zeros())
                    subtract_products(strip, 0, r, U, 0, height, beyond + r, width)
                row = layout[target, 0] + (column[node] + r - at * p) * layout[target, 2]
                # Unsigned indices spare the test for negative ones, so the loop vectorises.
                lane = np.uint64(r % LANES)
                for run in range(n_runs):
                    shift = np.uint64(row) + runs[run, 1] - runs[run, 0]
                    for u in range(max(runs[run, 0], np.uint64(r)), runs[run + 1, 0]):
                        buffer[shift + u] += strip[lane, u]


@vector_kernel
def _solve(
    X: FloatArray,
    first: IntArray,
    reach: IntArray,
    reach_start: IntArray,
    layout: IntArray,
    buffer: FloatArray,
    work: FloatArray,
) -> None:
    """Overwrite X, (n, p) in elimination order, with the solution: up the tree, then down."""
    p, panels = X.shape[1], len(layout)
    for turn in range(2 * panels):
        s = turn if turn < panels else 2 * panels - 1 - turn
        height, width, beyond = layout[s, 1], layout[s, 2], layout[s, 3]
        for c in range(0, width, LANES):
            store_full(work, (0, c), zeros())
        for node in range(first[s], first[s + 1]):
            for c in range(p):
                work[0, (node - first[s]) * p + c] = X[node, c]
        for at in range(reach_start[s], reach_start[s + 1]):
            for c in range(p):
                work[0, beyond + (at - reach_start[s]) * p + c] = X[reach[at], c]
        if turn < panels:
            substitute_forward(_panel(buffer, layout, s), 0, height, width, work)
            for at in range(reach_start[s], reach_start[s + 1]):
                for c in range(p):
                    X[reach[at], c] = work[0, beyond + (at - reach_start[s]) * p + c]
        else:
            substitute_back(_panel(buffer, layout, s), 0, height, width, work)
        for node in range(first[s], first[s + 1]):
            for c in range(p):
                X[node, c] = work[0, (node - first[s]) * p + c]
