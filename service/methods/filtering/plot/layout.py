"""Where to draw the nodes of a graph, given only its edges."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

from service.tables.table import FloatArray

_PIVOTS = 40
_MOST_RELAXED = 400  # relaxing costs n² a round


def graph_layout(n: int, edges: NDArray[np.int64]) -> FloatArray:
    """(n, 2) places at which an edge is about 1 long. Smaller components line up underneath."""
    links = sparse.csr_array((np.ones(len(edges)), tuple(edges.T)), shape=(n, n))
    _, component = connected_components(links, directed=False)
    members = np.split(np.argsort(component, kind="stable"), np.cumsum(np.bincount(component))[:-1])
    places = np.zeros((n, 2))
    left = top = bottom = width = 0.0
    for nodes in sorted(members, key=len, reverse=True):
        local = _connected_layout(links[nodes][:, nodes]) if len(nodes) > 1 else np.zeros((1, 2))
        size = np.ptp(local, axis=0)
        width = width or max(size[0], np.sqrt(n))
        if left and left + size[0] > width:
            left, top = 0.0, bottom - 1
        places[nodes] = local - local.min(axis=0) + [left, top - size[1]]
        left, bottom = left + size[0] + 1.5, min(bottom, top - size[1])
    return places


def _connected_layout(links: sparse.csr_array) -> FloatArray:
    """Classical scaling of distances to a few pivots, then stress majorisation if n is small."""
    n = links.shape[0]
    sources = np.linspace(0, n - 1, n if n <= _MOST_RELAXED else _PIVOTS).astype(int)
    hops = shortest_path(links, directed=False, unweighted=True, indices=sources).T
    squares = hops**2 - (hops**2).mean(axis=0)
    vectors, values, _ = np.linalg.svd(squares - squares.mean(axis=1)[:, None], full_matrices=False)
    places = vectors[:, :2] * np.sqrt(values[:2])
    places *= hops.max() / np.ptp(places[:, 0])
    if n > _MOST_RELAXED:
        return places
    places += np.random.default_rng(0).normal(0, 0.05, places.shape)  # twins must not coincide
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, hermitian=True)
    for _ in range(100):
        apart = np.hypot(*(axis[:, None] - axis for axis in places.T))
        pull = weight * hops / np.maximum(apart, 1e-9)
        places = inverse @ (pull.sum(axis=1)[:, None] * places - pull @ places)
    return places
