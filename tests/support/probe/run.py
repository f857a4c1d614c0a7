import ctypes
import os
import signal
import time

import numpy as np
import polars as pl
from service.methods.probe import ProbeSummary

from service.results import Result


def run(inputs, params, steps):
    def piece(_):
        start = time.time()
        misbehave(params.mishap)
        # Like a kernel, this call releases the GIL and returns to Python only at its end.
        ctypes.CDLL(None).usleep(int(params.seconds * 1e6))
        return start, time.time(), np.arange(params.ballast // 8)

    spans = steps.map(piece, range(max(params.shards, 1)), seconds=params.shards)
    before = {alert["part"] for alert in (steps.previous or {}).get("alerts", [])}
    summary = ProbeSummary(
        text="Added up.",
        total=inputs.sum() + sum(ballast.sum() for _, _, ballast in spans),
        starts=[start for start, _, _ in spans],
        ends=[end for _, end, _ in spans],
        alerts=[
            {"part": p, "state": "continuing" if p in before else "new"} for p in params.alerts
        ],
    )
    return Result(summary, {"values": pl.DataFrame({"y": inputs})})


def misbehave(mishap):
    if mishap == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if mishap == "bug":
        raise ZeroDivisionError("a secret of the implementation")
    if mishap == "hoard":
        hoard = []
        for _ in range(100):  # 1 GB at the most
            hoard.append(np.ones(1_250_000))
            time.sleep(0.02)
