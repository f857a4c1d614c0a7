"""Rolling lineages up into their families, until they can be judged and no alert is a repeat."""

import numpy as np

from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.constants import RECENT
from solvers.surveillance.monitor import Monitor

# A lineage keeps its own name with so many recent samples, or with fewer if it has this share or
# its trend differs from its family's by so many standard deviations.
_PLENTY, _ENOUGH, _LARGE_SHARE, _DISTINCT = 50, 10, 0.05, 3.0
_DISPERSION = 2.0
_RARE_SHARE, _SEVERAL = 0.03, 3


def roll_up(monitor: Monitor, parents: IntArray) -> IntArray:
    """(d,) The node under which each part is judged: itself, or one of its ancestors.

    Parameters
    ----------
    monitor : the counts of the d parts.
    parents : (nodes,) each node's parent, or −1, with no cycle. The first d nodes are the parts,
        and the others are ancestors that have no counts of their own.
    """
    d = monitor.counts.shape[2]
    within, deepest_first = _descendants(parents, d)
    counts = np.nansum(monitor.counts[:, -monitor.rule.window :], axis=0)
    homes = np.arange(d)
    for node in deepest_first:
        members = homes == node
        if parents[node] >= 0 and not _stands_alone(counts, members, within[parents[node]]):
            homes[members] = parents[node]
    alerts = _alerts(monitor, homes)
    for node in deepest_first:
        if len(set(homes[within[node] & alerts])) > 1:
            joined = np.where(within[node], node, homes)
            if (then := _alerts(monitor, joined))[within[node]].all():
                homes, alerts = joined, then
    for home in np.unique(homes):  # a family goes by the nearest ancestor that all members share
        members = homes == home
        homes[members] = next(node for node in deepest_first if within[node, members].all())
    return homes


def rare_and_rising(monitor: Monitor) -> BoolArray:
    """(R, d) The rare parts without an alert, in the regions where their sum would have one.

    Parameters
    ----------
    monitor : the counts of the d parts.
    """
    counts = np.nansum(monitor.counts[:, -monitor.rule.window :], axis=(0, 1))
    rare = (counts > 0) & (counts < _RARE_SHARE * counts.sum()) & ~monitor.alerts().any(axis=0)
    rare[list(monitor.unassigned)] = False
    if rare.sum() < _SEVERAL:
        return np.zeros_like(monitor.alerts())
    together = monitor.merged(np.where(rare, 0, np.cumsum(~rare)))
    return together.verdicts().alerts[:, :1] & rare


def _descendants(parents: IntArray, d: int) -> tuple[BoolArray, list[int]]:
    """(nodes, d) Which parts each node's family holds, and the nodes with children first."""
    within, depth = np.zeros((len(parents), d), dtype=np.bool_), np.zeros(len(parents))
    origin = ancestor = np.arange(len(parents))
    while len(origin):
        within[ancestor[origin < d], origin[origin < d]] = True
        depth[origin] += 1
        origin, ancestor = origin[parents[ancestor] >= 0], parents[ancestor[parents[ancestor] >= 0]]
    return within, np.argsort(-depth, kind="stable").tolist()


def _stands_alone(counts: FloatArray, members: BoolArray, family: BoolArray) -> bool:
    """From (steps, d) counts. Trends are compared by the Cochran-Armitage test."""
    own, whole = counts[:, members].sum(axis=1), counts[:, family].sum(axis=1)
    recent = own[-RECENT:].sum()
    if recent < _ENOUGH or recent >= min(_PLENTY, _LARGE_SHARE * counts[-RECENT:].sum()):
        return bool(recent >= _ENOUGH)
    t = np.arange(len(own)) - np.average(np.arange(len(own)), weights=whole)
    share = own.sum() / whole.sum()
    return bool((t @ own) ** 2 > _DISTINCT**2 * _DISPERSION * share * (1 - share) * (t**2 @ whole))


def _alerts(monitor: Monitor, homes: IntArray) -> BoolArray:
    """(d,) Whether a part's group has an alert in any region."""
    groups = np.unique(homes, return_inverse=True)[1]
    return monitor.merged(groups).alerts()[:, groups].sum(axis=0) > 0
