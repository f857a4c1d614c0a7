"""Where the Cholesky factor of a sparse matrix is non-zero, grouped into dense panels."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order
from scipy.sparse.linalg import SuperLU, splu

from solvers.arrays import IntArray

# A panel takes in the next node while that adds no more than this share of stored zeros.
_ZEROS_ALLOWED = 0.2


@dataclass(frozen=True, slots=True, eq=False)
class Supernodes:
    """Panel s eliminates the nodes `first[s] : first[s + 1]`, counted in elimination order."""

    order: IntArray  # (n,) the node eliminated at each turn
    first: IntArray  # (panels + 1,)
    reach: IntArray  # the later nodes that each panel touches, ascending, end to end
    reach_start: IntArray  # (panels + 1,) where each panel's run of `reach` starts


def factor_symmetric(matrix: sparse.sparray) -> SuperLU:
    """Factor a positive definite matrix in minimum-degree order, without pivoting."""
    options = {"SymmetricMode": True}
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)


def find_supernodes(pattern: sparse.csr_array) -> Supernodes:
    """Analyse a symmetric pattern of ones."""
    # SciPy has no symbolic factorisation, but nothing cancels in the factor of an M-matrix.
    factor = factor_symmetric(sparse.diags_array(pattern.sum(axis=1) + 1e-6) - pattern)
    turns = _postorder(_parents(factor.L))
    L = factor.L[turns][:, turns].tocsc()
    first = _group(_parents(L), np.diff(L.indptr) - 1)
    beyond = sparse.tril(L, -1, format="csc")[:, first[1:] - 1]
    beyond.sort_indices()
    order = np.argsort(factor.perm_c)[turns]
    return Supernodes(order, first, beyond.indices.astype(np.int64), beyond.indptr.astype(np.int64))


def _parents(L: sparse.csc_array) -> IntArray:
    """The elimination tree: the first row below the diagonal in each column, n for a root."""
    L.sort_indices()
    n = L.shape[0]
    return np.where(np.diff(L.indptr) > 1, np.append(L.indices, n)[L.indptr[:-1] + 1], n)


def _postorder(parents: IntArray) -> IntArray:
    """An order with the same fill in which each node directly follows its last child."""
    n = len(parents)
    # Each node points to its first child and then its next sibling: SciPy's search takes time
    # quadratic in the number of children, and a hub or a set of isolated nodes has thousands.
    nodes = np.argsort(parents, kind="stable")[::-1]
    is_first = np.append(True, parents[nodes[1:]] != parents[nodes[:-1]])
    source = np.where(is_first, parents[nodes], np.roll(nodes, 1))
    by_source = np.lexsort((~is_first, source))
    starts = np.searchsorted(source[by_source], np.arange(n + 2))
    tree = sparse.csr_array((np.ones(n), nodes[by_source], starts), shape=(n + 1, n + 1))
    return depth_first_order(tree, n, return_predecessors=False)[:0:-1]


def _group(parents: IntArray, counts: IntArray) -> IntArray:
    """Cut the nodes into runs, each a path in the tree whose columns have nearly the same rows."""
    first, entries = [0], 0
    parent, count = parents.tolist(), counts.tolist()
    for node in range(1, len(parent)):
        entries += count[node - 1] + 1
        height = node - first[-1] + 1
        stored = height * count[node] + height * (height + 1) // 2
        if parent[node - 1] != node or entries + count[node] + 1 < (1 - _ZEROS_ALLOWED) * stored:
            first.append(node)
            entries = 0
    return np.array([*first, len(parent)])
