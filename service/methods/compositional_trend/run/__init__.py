"""Run `compositional_trend`: fit once in log-ratios, then read that fit in every way."""

import numpy as np
import polars as pl

from service.methods.compositional_trend import METHOD
from service.methods.compositional_trend.prepare import Composition
from service.methods.compositional_trend.run.shares import ShareTrend, fit_shares
from service.methods.compositional_trend.run.tables import (
    coordinates_table,
    growth_table,
    shares_table,
)
from service.methods.compositional_trend.run.totals import fit_total
from service.methods.compositional_trend.run.turns import tested_turns
from service.methods.compositional_trend.schema import CompositionParams, CompositionSummary
from service.methods.filtering.run import bootstrap, changed_cells, describe_trend, gap_warnings
from service.methods.steps import Steps
from service.methods.words import count_text, percent_text
from service.results import Notice, Result
from solvers.composition import sampling_interval
from solvers.constants import BELOW_LIMIT

__all__ = ["ShareTrend", "fit_shares", "run"]

_NOTABLE_SHARE = 0.01  # a smaller part is not named as the fastest growing


@METHOD.runs
def run(inputs: Composition, params: CompositionParams, steps: Steps) -> Result[CompositionSummary]:
    rows = inputs.rows
    fit = fit_shares(inputs, params, steps)
    total, total_lambda = fit_total(inputs, params, steps)
    bands = bootstrap(fit.trend, params, steps)
    tested = steps.once(lambda: tested_turns(fit, params)) if params.turns == "tested" else None
    common = describe_trend(fit.trend, params, effects=fit.effects, tested=tested)
    tables = {
        "trend": shares_table(fit, bands, absolute=total[:, np.newaxis] * fit.shares),
        **common.tables,
        "coordinates": coordinates_table(fit, inputs.views),
        "changed_cells": changed_cells(rows, fit.used),
    }
    text, latest = common.text, None
    if rows.edges is None:
        tables["growth"] = growth_table(fit, bands)
        now = _latest(fit)
        text = f"{text} {_describe(fit, now, tables['trend'], params)}"
        latest = dict(zip(rows.names, now.drop("name").to_dicts(), strict=True))
    summary = CompositionSummary(
        text=text,
        total_lambda=total_lambda,
        changed_cells=len(tables["changed_cells"]),
        latest=latest,
        **common.figures,
    )
    gaps = gap_warnings(~inputs.seen, params.gap_treatment)
    return Result(summary, tables, common.warnings + gaps + _zero_warnings(fit, params))


def _latest(fit: ShareTrend) -> pl.DataFrame:
    columns = {"share": fit.shares[fit.trend.last], "growth": fit.growth[fit.trend.last]}
    return pl.DataFrame({"name": fit.trend.rows.names, **columns}, nan_to_null=True)


def _certainty(fit: ShareTrend, name: str, trend: pl.DataFrame, params: CompositionParams) -> str:
    """The interval of a part's last share, and the size of the sample if the parts are counts."""
    rows = fit.trend.rows
    last = trend.row(fit.trend.last * len(rows.names) + rows.names.index(name), named=True)
    is_counts = params.zeros_are_samples and not params.detection_limit
    size = float(np.nansum(fit.observed[rows.x == rows.output_x[fit.trend.last]]))
    limits = [last["lower"], last["upper"]] if params.bootstrap else []
    if is_counts and not limits and params.exposure is None:
        shares = [share for share in (last["fitted"], last["observed"]) if share is not None]
        both = sampling_interval(np.array(shares), size)  # the fit may well miss its last row
        limits = [both.min(), both.max()]
    interval = (
        f", between {percent_text(limits[0])} and {percent_text(limits[1])}" if limits else ""
    )
    return interval + (f", from {count_text(round(size), 'sample')}" if is_counts else "")


def _describe(
    fit: ShareTrend, now: pl.DataFrame, trend: pl.DataFrame, params: CompositionParams
) -> str:
    rows = fit.trend.rows
    time = rows.place_name(rows.output_x[fit.trend.last])
    lately = rows.x >= rows.output_x[max(fit.trend.last - 2, 0)]
    is_current = ~np.isnan(fit.observed[lately]).all(axis=0)
    now = now.filter(pl.Series(is_current | ~is_current.any()))
    name, share, _ = now.sort("share").row(-1)
    certainty = _certainty(fit, name, trend, params)
    text = f"At {time} the largest part is {name} ({share:.1%}{certainty})."
    growing = now.filter(pl.col("growth") > 1e-9, pl.col("share") >= _NOTABLE_SHARE)
    if growing.is_empty() or not params.order or params.turns == "tested":
        return text
    name, share, growth = growing.sort("growth").row(-1)
    speed = f"{growth:+.3g} in log odds per {rows.step_name}"
    return f"{text} {name} ({share:.1%}) gains fastest: {speed}."


def _zero_warnings(fit: ShareTrend, params: CompositionParams) -> list[Notice]:
    warnings = []
    if params.zeros == "sampling" and params.loss != "multinomial":
        change = f"1/{len(fit.trend.rows.names)} was added to every count"
        if params.detection_limit:
            change = f"Zeros were replaced by {BELOW_LIMIT} of the detection limit"
        warnings.append(Notice("sampling_zeros", f"{change}; see changed_cells."))
    if parts := int(fit.absent.any(axis=0).sum()):
        message = (
            f"{parts} of the parts are absent for long stretches, marked `absent`. There a share "
            "only mirrors the treatment of zeros, and no growth advantage is given."
        )
        warnings.append(Notice("absent_stretches", message))
    return warnings
