"""Time whole jobs with whichever release is first on PYTHONPATH. `whole_jobs` runs this file.

Each line of input is a request with its `file`. Each line of output is the CPU seconds of reading,
preparing, fitting and packing it, or with `plot` those of drawing it.
"""

import json
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from service.methods import get_method
from service.settings import Settings
from service.tables import read_table
from workers import fitting

IS_FIRST_RELEASE = hasattr(fitting, "Fit")


def run(request: dict[str, Any]) -> Any:
    method, table = request["method"], read_table(Path(request["file"]).read_bytes())
    params = get_method(method).params.model_validate(request["params"]).model_dump(mode="json")
    data = {"dataset": "file", **request["data"]}
    job = SimpleNamespace(method=method, data=data, params=params, data_sha256="")
    if IS_FIRST_RELEASE:
        return fitting.Fit(job, table, None, Settings()).run(fitting.Steps())
    return fitting.PreparedJob(job, table, "", Settings()).run(fitting.Steps())


def plot(name: str, packed: Any) -> bytes:
    import polars as pl

    from service.results import Result

    drawing = f"service.plots.{name}" if IS_FIRST_RELEASE else f"service.methods.{name}.plot"
    style = import_module("service.plots.style" if IS_FIRST_RELEASE else "service.methods.style")
    method, document = get_method(name), packed.document
    tables = {title: pl.read_ipc_stream(content) for title, _, content in packed.parts}
    result = Result(method.summary.model_validate(document["summary"]), tables)
    params = method.params.model_validate(document["provenance"]["params"])
    return style.render(lambda: import_module(drawing).draw(result, params))


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The best of up to five runs, or of as many as begin within three seconds."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 3:
        start = time.process_time()
        output = work()
        times.append(time.process_time() - start)
    return min(times), output


def measure(request: dict[str, Any]) -> float:
    seconds, packed = timed(lambda: run(request))
    return timed(lambda: plot(request["method"], packed))[0] if request.get("plot") else seconds


if __name__ == "__main__":
    for line in sys.stdin:
        print(measure(json.loads(line)), flush=True)
