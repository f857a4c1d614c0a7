"""Running a method in this process, without a queue."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from service.methods import get_method
from service.methods.steps import STAGE_SHARE, Item, Output, Steps
from service.results import Result
from service.tables import (
    DataSpec,
    ReadOptions,
    TableLimits,
    arranged,
    read_table,
    split_groups,
    table_from_columns,
)
from workers.codec import decode, encode
from workers.fitting import stated
from workers.replay import Interrupted, ReplayedSteps, Slice, merge


class Stopped(BaseException):
    """Nobody waits for the result any more."""


class WatchedSteps(Steps):
    """Steps on the spot, which another thread can follow and stop."""

    def __init__(self) -> None:
        self.progress = 0.0
        self.is_wanted = True
        self._inside_a_step = False

    def map(
        self, work: Callable[[Item], Output], items: Sequence[Item], *, seconds: float
    ) -> list[Output]:
        nested, self._inside_a_step = self._inside_a_step, True
        counts = not nested and len(items) > 1
        gain = STAGE_SHARE * (1 - self.progress) / len(items) if counts else 0
        outputs = []
        try:
            for item in items:
                if not self.is_wanted:
                    raise Stopped
                outputs.append(work(item))
                self.progress += gain
        finally:
            self._inside_a_step = nested
        return outputs


def run_locally(
    request: dict[str, Any],
    file: bytes | None = None,
    *,
    sharded: bool = False,
    previous: dict[str, Any] | None = None,
) -> Result[Any]:
    """Fit a job request without `by`, on its inline table or on the contents of a `file`.

    This is for development and studies. With `sharded`, every map is split and replayed as
    workers would do it.
    """
    method = get_method(request["method"])
    params = method.params.model_validate(request.get("params", {}))
    if file is None:
        spec = DataSpec.model_validate(request["data"])
        table = table_from_columns(request["data"]["table"], TableLimits())
    else:
        spec = DataSpec.model_validate({"dataset": "file", **request.get("data", {})})
        table = read_table(file, ReadOptions(), TableLimits())
    table, spec = arranged(table, spec, method.takes)
    [(_, rows)] = split_groups(table, spec)
    inputs = method.prepare(rows, spec, params)

    outputs: list[bytes] = []

    def run_shard(earlier: list[bytes], assigned: Slice | None) -> Result[Any] | Interrupted:
        memo = merge([decode(output) for output in earlier])
        steps = ReplayedSteps(memo, assigned, shard_seconds=1e-9 if sharded else math.inf)
        steps.previous = previous
        try:
            return method.run(inputs, params, steps)
        except Interrupted as interrupted:
            outputs.append(encode(interrupted.outputs))
            return interrupted

    while isinstance(outcome := run_shard(outputs.copy(), None), Interrupted):
        earlier = outputs.copy()
        for assigned in outcome.slices:
            run_shard(earlier, assigned)
    return stated(outcome, rows.warnings)
