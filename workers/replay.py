"""How a method, written as straight-line code, is spread over workers.

A method calls `steps.map` wherever it has independent pieces of work. A cheap map runs on the
spot. A costly one interrupts the method and becomes a round of shards. Each shard replays the
method up to that map and computes its slice; when all are in, a further shard replays the
method with their outputs and carries on.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from service.methods.steps import Item, Output, Steps

Memo = dict[int, list[Any]]
"""The outputs of finished steps, by their position in the method."""

SHARD_SECONDS = 0.25  # below this, claiming and committing a shard costs a noticeable share
_SHORT_SHARDS = 16  # beyond so many, their number and their length grow alike


@dataclass(frozen=True, slots=True)
class Slice:
    """Items `start` to `stop` of the map that the method is waiting for."""

    start: int
    stop: int


class Interrupted(BaseException):
    """This shard's part is over. Not an `Exception`, so that no method catches it by mistake."""

    def __init__(self, outputs: Memo, slices: Sequence[Slice] = ()) -> None:
        self.outputs = outputs  # what this shard has computed
        self.slices = slices  # the shards that should follow it


class ReplayedSteps(Steps):
    """The steps of one shard, which knows the outputs of all earlier rounds."""

    def __init__(
        self,
        memo: Memo | None = None,
        assigned: Slice | None = None,
        *,
        shard_seconds: float = SHARD_SECONDS,
        checkpoint: Callable[[], None] = lambda: None,
    ) -> None:
        self._memo = memo or {}
        self._assigned = assigned
        self._shard_seconds = shard_seconds
        self._checkpoint = checkpoint  # called before each item; raises if the shard is unwanted
        self._computed: Memo = {}
        self._position = 0
        self._inside_a_step = False

    def map(
        self, work: Callable[[Item], Output], items: Sequence[Item], *, seconds: float
    ) -> list[Output]:
        if self._inside_a_step:
            return self._compute(work, items)
        position, self._position = self._position, self._position + 1
        if position in self._memo:
            return self._memo[position]
        if self._assigned:
            mine = items[self._assigned.start : self._assigned.stop]
            raise Interrupted({position: self._compute(work, mine)})
        short = seconds / self._shard_seconds
        shards = int(min(len(items), short, math.sqrt(short * _SHORT_SHARDS)))
        if shards > 1:
            raise Interrupted(self._computed, _even_slices(len(items), shards))
        self._computed[position] = self._compute(work, items)
        return self._computed[position]

    def _compute(self, work: Callable[[Item], Output], items: Sequence[Item]) -> list[Output]:
        outputs = []
        nested, self._inside_a_step = self._inside_a_step, True
        try:
            for item in items:
                self._checkpoint()
                outputs.append(work(item))
        finally:
            self._inside_a_step = nested
        return outputs


def merge(outputs: Sequence[Memo]) -> Memo:
    """Join what earlier shards computed, given in the order of their rounds and slices."""
    memo: Memo = {}
    for shard in outputs:
        for position, values in shard.items():
            memo.setdefault(position, []).extend(values)
    return memo


def _even_slices(items: int, shards: int) -> list[Slice]:
    bounds = [items * shard // shards for shard in range(shards + 1)]
    return [Slice(start, stop) for start, stop in pairwise(bounds)]
