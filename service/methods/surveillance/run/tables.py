"""The tables `parts` and `outliers`."""

from bisect import bisect_left

import numpy as np
import polars as pl

from service.methods.compositional_trend.run import ShareTrend
from service.methods.filtering.prepare.rows import Rows
from service.methods.surveillance.schema import Label
from solvers.arrays import FloatArray
from solvers.composition import clr_to_log_odds
from solvers.surveillance import Suspects, Verdicts, last_turn

# Many parts are labelled every week, so the cut-offs are stricter than for a single series.
_CUTOFFS = (0.01, 0.05, 0.95, 0.99)
_DIRECTIONS: tuple[Label, ...] = (
    "declining",
    "likely declining",
    "no clear change",
    "likely growing",
    "growing",
)


def parts_table(fit: ShareTrend, trend: pl.DataFrame, verdicts: Verdicts) -> pl.DataFrame:
    """Each part at the last time with counts: alerts first, then by share."""
    rows, d = fit.trend.rows, len(verdicts.growth)
    now = trend.slice(fit.trend.last * d, d)
    no_band = pl.Series([None] * d, dtype=pl.Float64)
    reach = verdicts.reach(0.95)
    columns = {
        "part": rows.names,
        "label": [_label(verdicts, j, share) for j, share in enumerate(now["fitted"])],
        "alert": verdicts.alerts,
        "share": now["fitted"],
        "lower": now.get_column("lower", default=no_band),
        "upper": now.get_column("upper", default=no_band),
        "growth": verdicts.growth,
        "growth_lower": verdicts.growth - reach,
        "growth_upper": verdicts.growth + reach,
        "probability": verdicts.probability,
        **_last_turns(fit),
    }
    table = pl.DataFrame(columns, nan_to_null=True)
    table = table.sort("alert", "share", descending=True, maintain_order=True)
    # The curve of a part that is long gone sinks without limit, and 1e-38 is no estimate.
    return table.with_columns(pl.col("share", "lower", "upper").round(9))


def _label(verdicts: Verdicts, part: int, share: float) -> Label:
    if not verdicts.reported[part]:
        return "not reported"
    if np.isnan(probability := verdicts.probability[part]):
        return "dominant" if share > 0.5 and verdicts.common[part] else "too rare to judge"
    return _DIRECTIONS[bisect_left(_CUTOFFS, probability)]


def _last_turns(fit: ShareTrend) -> dict[str, pl.Series]:
    rows, past = fit.trend.rows, slice(fit.trend.last + 1)
    curves = zip(clr_to_log_odds(fit.clr)[past].T, fit.absent[past].T, strict=True)
    places, turns = zip(*(last_turn(*curve) or (None, None) for curve in curves), strict=True)
    return {
        "last_turn": rows.labels(rows.output_x).gather(pl.Series(places, dtype=pl.UInt32)),
        "turned": pl.Series(turns, dtype=pl.String),
    }


def outliers_table(rows: Rows, x: FloatArray, counts: FloatArray, found: Suspects) -> pl.DataFrame:
    """Each suspect time, with the part that is furthest off."""
    each, worst = np.arange(len(found.rows)), np.abs(found.residuals).argmax(axis=1)
    columns = {
        "time": rows.labels(x[found.rows]),
        "distance": found.distances,
        "part": pl.Series(rows.names).gather(worst),
        "count": counts[found.rows, worst],
        "expected": found.expected[each, worst],
        "set_aside": found.precede_an_ordinary_row(len(x)),
    }
    return pl.DataFrame(columns)
