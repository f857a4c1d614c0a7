"""Run a method in this process, shard by shard but without a queue: for development and studies."""

import math
from importlib import import_module
from typing import Any

from service.methods import get_method
from service.results import Result
from service.tables import (
    DataSpec,
    ReadOptions,
    TableLimits,
    read_table,
    split_groups,
    table_from_columns,
)
from workers.codec import decode, encode
from workers.steps import Interrupted, Slice, Steps, merge


def run_locally(
    request: dict[str, Any],
    file: bytes | None = None,
    *,
    sharded: bool = False,
    previous: dict[str, Any] | None = None,
) -> Result[Any]:
    """Fit a job request without `by`, on its inline table or on the contents of a `file`.

    With `sharded`, every map is split and replayed as workers would do it.
    """
    method = get_method(request["method"])
    params = method.params.model_validate(request.get("params", {}))
    if file is None:
        spec = DataSpec.model_validate(request["data"])
        table = table_from_columns(request["data"]["table"], TableLimits())
    else:
        spec = DataSpec.model_validate({"dataset": "file", **request.get("data", {})})
        table = read_table(file, ReadOptions(), TableLimits())
    [(_, rows)] = split_groups(table, spec)
    inputs = method.prepare(rows, spec, params)
    run = import_module(f"workers.methods.{request['method']}").run

    outputs: list[bytes] = []

    def run_shard(earlier: list[bytes], assigned: Slice | None) -> Result[Any] | Interrupted:
        memo = merge([decode(output) for output in earlier])
        seconds = 1e-9 if sharded else math.inf
        try:
            return run(
                inputs, params, Steps(memo, assigned, previous=previous, shard_seconds=seconds)
            )
        except Interrupted as interrupted:
            outputs.append(encode(interrupted.outputs))
            return interrupted

    while isinstance(outcome := run_shard(outputs.copy(), None), Interrupted):
        earlier = outputs.copy()
        for assigned in outcome.slices:
            run_shard(earlier, assigned)
    return outcome
