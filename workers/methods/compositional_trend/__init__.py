"""Run `compositional_trend`: fit once in log-ratios, then read that fit in every way."""

import numpy as np
import polars as pl

from service.methods.compositional_trend import Composition, CompositionParams, CompositionSummary
from service.results import Notice, Result
from workers.methods.compositional_trend.shares import ShareTrend, fit_shares
from workers.methods.compositional_trend.tables import coordinates_table, growth_table, shares_table
from workers.methods.compositional_trend.totals import fit_total
from workers.methods.filtering import bootstrap, changed_cells, gap_notices, report
from workers.steps import Steps

__all__ = ["ShareTrend", "fit_shares", "growth_table", "run", "shares_table"]

_NOTABLE_SHARE = 0.01  # a smaller part is not named as the fastest growing


def run(inputs: Composition, params: CompositionParams, steps: Steps) -> Result[CompositionSummary]:
    rows = inputs.rows
    fit = fit_shares(inputs, params, steps)
    total, total_lambda = fit_total(inputs, params, steps)
    bands = bootstrap(fit.trend, params, steps)
    common = report(fit.trend, params, effects=fit.effects)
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
        text = f"{text} {_describe(fit, now)}"
        latest = dict(zip(rows.names, now.drop("name").to_dicts(), strict=True))
    summary = CompositionSummary(
        text=text,
        total_lambda=total_lambda,
        changed_cells=len(tables["changed_cells"]),
        latest=latest,
        **common.figures,
    )
    gaps = gap_notices(~inputs.seen, params.gap_treatment)
    return Result(summary, tables, common.warnings + gaps + _zero_notices(fit, params))


def _latest(fit: ShareTrend) -> pl.DataFrame:
    columns = {"share": fit.shares[fit.trend.last], "growth": fit.growth[fit.trend.last]}
    return pl.DataFrame({"name": fit.trend.rows.names, **columns}, nan_to_null=True)


def _describe(fit: ShareTrend, now: pl.DataFrame) -> str:
    rows = fit.trend.rows
    time = rows.place_name(rows.output_x[fit.trend.last])
    name, share, _ = now.sort("share").row(-1)
    text = f"At {time} the largest part is {name} ({share:.1%})."
    growing = now.filter(pl.col("growth") > 1e-9, pl.col("share") >= _NOTABLE_SHARE)
    if growing.is_empty() or not fit.trend.filters[0].problem.order:
        return text
    name, share, growth = growing.sort("growth").row(-1)
    speed = f"{growth:+.3g} in log odds per {rows.step_name}"
    return f"{text} {name} ({share:.1%}) gains fastest: {speed}."


def _zero_notices(fit: ShareTrend, params: CompositionParams) -> list[Notice]:
    notices = []
    if params.zeros == "sampling" and params.loss != "multinomial":
        change = f"1/{len(fit.trend.rows.names)} was added to every count"
        if params.detection_limit:
            change = "Zeros were replaced by 0.65 of the detection limit"
        notices.append(Notice("sampling_zeros", f"{change}; see changed_cells."))
    if parts := int(fit.absent.any(axis=0).sum()):
        message = (
            f"{parts} of the parts are absent for long stretches, marked `absent`. There a share "
            "only mirrors the treatment of zeros, and no growth advantage is given."
        )
        notices.append(Notice("absent_stretches", message))
    return notices
