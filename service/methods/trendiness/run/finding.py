"""The summary of one series, under either likelihood."""

import numpy as np

from service.methods.trendiness.prepare import Inputs
from service.methods.trendiness.prepare.columns import Column
from service.methods.trendiness.run.indices import Indices
from service.methods.trendiness.run.models import transform_of
from service.methods.trendiness.run.tables import doubling_time, growth_rate
from service.methods.trendiness.run.text import describe, label
from service.methods.trendiness.schema import Finding
from service.methods.words import json_time


def make_finding(
    column: Column, inputs: Inputs, indices: Indices, model: Finding, *, is_flat: bool = False
) -> Finding:
    """`model` holds what only the fit knows, and a label if that does not follow from TDI."""
    params, axis, now = inputs.options, inputs.axis, indices.now
    tdi, *tdi_interval = indices.tdi[:, now].tolist()
    slope, *slope_interval = indices.slope[:, now].tolist()
    eti, *eti_interval = [None] if model.kernel == "matern32" else indices.eti[:, 0].tolist()
    tdi_mean = None if indices.mean_tdi is None else float(indices.mean_tdi[now])
    turn = next(reversed(indices.crossings[0.5]), None)
    x = [column.t[0], column.t[-1], turn.time if turn else None, *indices.crosspoint]
    times = [time and json_time(time) for time in axis.labels(np.array(x, dtype=np.float64))]
    since, time, last_turn, crosspoint, *crosspoint_interval = times
    rates = growth_rate(indices, params)
    rate = None if rates is None else rates[now]
    chance = tdi if tdi_mean is None else tdi_mean
    if column.is_unsure:
        chance = float(np.clip(chance, params.cutoffs[1], params.cutoffs[3]))
    finding = Finding(
        **model.model_dump(exclude_unset=True, exclude={"label"}),
        name=column.name,
        time=time,
        tdi=tdi,
        tdi_interval=tdi_interval or None,
        tdi_mean=tdi_mean,
        label=model.label or label(chance, params),
        fitted=transform_of(params).inverse(indices.level[0, [now]])[0],
        slope=slope,
        slope_interval=slope_interval,
        time_unit=axis.unit if axis.is_calendar else None,
        growth_rate=rate,
        doubling_time=doubling_time(np.array([rate]))[0] if rate else None,
        eti=eti,
        eti_interval=eti_interval or None,
        crosspoint=crosspoint,
        crosspoint_interval=crosspoint_interval or None,
        crosspoint_at_start=indices.crosspoint[0] == indices.wanted.window[0],
        last_turn=last_turn,
        last_turn_direction=turn and ("up" if turn.upward else "down"),
        likelihood=params.likelihood,
        observations=len(column.t),
    )
    return finding.model_copy(update={"text": describe(finding, since, params, is_flat)})
