"""What passes for a change of shares and is none: a step gone wrong, or parts named anew.

Counts are (R, steps, d), with NaN where a part is not reported.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from solvers.arrays import BoolArray, FloatArray, IntArray

_SIDE = 3  # steps on each side of a change, over which shares are compared
_ABSENT = 0.03  # a part is absent on one side if it has this fraction of its share on the other
_LEAST_SHARE, _LEAST_COUNT = 0.05, 8  # of what arrives or leaves
_FASTEST = 3.0  # a share that changes by a larger factor in one step has jumped
_CLEAR = 3.5  # standard deviations
_WANDER = 0.05  # what a share moves by from side to side in any case, in 2 arcsin √share
_ALL_AT_ONCE = 30  # samples on each side, to believe that one part has replaced the only other

_SPIKE_SD, _SPIKE_OVER_USUAL, _SPIKE_SIZE = 6.0, 4.0, 0.15  # the last is in √share


@dataclass(frozen=True, slots=True)
class Relabelling:
    """From `step` on, samples of the `old` parts go by the `new` names, or by none."""

    kind: Literal["renamed", "vanished"]
    region: int | None  # None for all of them
    step: int
    old: list[int]
    new: list[int]


def spikes(counts: FloatArray) -> BoolArray:
    """(R, steps) The steps whose shares lie far outside those of both neighbours."""
    found = np.zeros(counts.shape[:2], dtype=np.bool_)
    if counts.shape[1] < 3:
        return found
    N = np.nansum(counts, axis=2)
    roots = np.sqrt(counts / np.maximum(N, 1e-300)[..., np.newaxis])
    before, own, after = roots[:, :-2], roots[:, 1:-1], roots[:, 2:]
    outside = np.abs(own - own.clip(np.minimum(before, after), np.maximum(before, after)))
    size = np.nan_to_num(outside).max(axis=2)
    fewest = np.minimum(np.minimum(N[:, :-2], N[:, 2:]), N[:, 1:-1])
    score = size * np.sqrt(2 * fewest)  # √share has a variance of 1/4N
    limit = np.maximum(_SPIKE_SD, _SPIKE_OVER_USUAL * np.median(score, axis=1, keepdims=True))
    found[:, 1:-1] = (score > limit) & (size > _SPIKE_SIZE)
    return found


def undo_relabelling(counts: FloatArray) -> tuple[FloatArray, list[Relabelling]]:
    """The counts as if today's names had always been used, and what was found.

    A takeover shrinks all other parts alike. A new name takes its samples from one part alone.
    """
    counts, events = counts.copy(), []
    everywhere: list[int | None] = [None]
    for region in everywhere + (list(range(len(counts))) if len(counts) > 1 else []):
        rows = counts if region is None else counts[region : region + 1]
        total = np.nansum(rows, axis=0)
        total[:, (np.isnan(rows).all(axis=0) & (total.sum(axis=1) > 0)[:, None]).any(axis=0)] = 0
        for event in _find(total, region):
            _undo(rows, event)
            events.append(event)
    return counts, events


def _find(counts: FloatArray, region: int | None) -> Iterator[Relabelling]:
    """In (steps, d) counts. Read backwards, parts that are folded into another arrive from it."""
    steps = np.flatnonzero(counts.sum(axis=1) > 0)
    k, settled = counts[steps], np.zeros(counts.shape[1], dtype=np.bool_)
    for backwards in (False, True):
        rows, gaps = (k[::-1], np.diff(steps)[::-1]) if backwards else (k, np.diff(steps))
        for at, arrived in _arrivals(rows, gaps):
            if settled[arrived].any():
                continue
            source, step = _source(rows, at, arrived), int(steps[len(k) - at if backwards else at])
            members = arrived.tolist()
            if source is not None:
                old, new = (members, [source]) if backwards else ([source], members)
                settled[[*old, *new]] = True
                yield Relabelling("renamed", region, step, old, new)
            elif backwards and (gone := _leave_at_once(rows, at, arrived, int(gaps[at - 1]))):
                settled[gone] = True
                yield Relabelling("vanished", region, step, gone, [])


def _arrivals(k: FloatArray, gaps: IntArray) -> Iterator[tuple[int, IntArray]]:
    """Each step at which parts that were absent jump to a sizeable share, and those parts."""
    sums, at = np.cumsum(np.vstack([np.zeros_like(k[:1]), k]), axis=0), np.arange(1, len(k))
    before = sums[at] - sums[np.maximum(at - _SIDE, 0)]
    after = sums[np.minimum(at + _SIDE, len(k))] - sums[at]
    shares = after / after.sum(axis=1, keepdims=True)
    is_new = (before <= _ABSENT * shares * before.sum(axis=1, keepdims=True)) & (k[1:] > 0)
    share, count = (shares * is_new).sum(axis=1), (after * is_new).sum(axis=1)
    sizeable = (share >= _LEAST_SHARE) & (count >= _LEAST_COUNT)
    for row in np.flatnonzero(sizeable).tolist():
        if _chance_of_so_few(k[row], is_new[row], share[row], int(gaps[row])) < 0.02:
            yield row + 1, np.flatnonzero(is_new[row])


def _chance_of_so_few(row: FloatArray, parts: BoolArray, share: float, gap: int) -> float:
    """That these parts are as rare in `row` as they are, if they grew fast to reach `share`."""
    odds = share / max(1 - share, 1e-3) / _FASTEST ** min(gap, 30)
    return float(scipy.special.pdtr(np.floor(row[parts].sum()), row.sum() * odds / (1 + odds)))


def _source(k: FloatArray, at: int, arrived: IntArray) -> int | None:
    """The part that lost what these gained, while the others kept their shares."""
    before, after = k[max(at - _SIDE, 0) : at].sum(axis=0), k[at : at + _SIDE].sum(axis=0)
    gained = after[arrived].sum()
    before[arrived] = after[arrived] = 0
    part = int(np.argmax(before / max(before.sum(), 1e-300) - after / (after.sum() + gained)))
    own, others = np.array([before[part], after[part]]), np.array([before.sum(), after.sum()])
    others -= own
    if others[0] < _LEAST_COUNT:
        is_gone = k[at, part] <= _ABSENT * k[at].sum()
        return part if is_gone and min(k[at - 1, part], gained) >= _ALL_AT_ONCE else None

    def change(counts: FloatArray) -> float:
        """Of arcsin √share among these and the others, in standard deviations."""
        sizes = np.maximum(counts + others, 1)
        angles = 2 * np.arcsin(np.sqrt(counts / sizes))
        return float((angles[1] - angles[0]) / np.sqrt((1 / sizes).sum() + _WANDER**2))

    alone, together = change(own), change(own + np.array([0, gained]))
    return part if alone < -_CLEAR and abs(together) < max(3, -alone / 3) else None


def _leave_at_once(backwards: FloatArray, at: int, parts: IntArray, gap: int) -> list[int]:
    """Those of the parts that went from a sizeable share to nothing within one step."""
    last, first_without = backwards[at] / backwards[at].sum(), backwards[at - 1]
    return [
        part
        for part in parts.tolist()
        if last[part] >= _LEAST_SHARE
        and _chance_of_so_few(first_without, np.arange(len(last)) == part, last[part], gap) < 1e-4
    ]


def _undo(counts: FloatArray, event: Relabelling) -> None:
    """Share the family's earlier samples out as its later ones are, or drop what vanished."""
    family = [*event.old, *event.new]
    if event.kind == "vanished":
        counts[:, : event.step, family] = 0
        return
    # The step of the change may hold both names, so a later one is the better guide.
    has_later = np.nansum(counts[:, event.step + 1 :, family]) >= _LEAST_COUNT
    first = event.step + int(has_later)
    later = np.nansum(counts[:, first : first + _SIDE, family], axis=(0, 1))
    earlier = np.nansum(counts[:, :first, family], axis=2, keepdims=True)
    counts[:, :first, family] = earlier * later / max(later.sum(), 1e-300)
