"""Real variant counts replayed week by week with no later data, beside plain baselines.

python -m benchmarks.surveillance_replay FOLDER

The folder holds variants_*.csv, with the columns place, date, variant and count. The places of one
file are pooled. docs/measurements.md gives the rules of scoring. It takes about five minutes.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measure import print_table
from benchmarks.surveillance_baselines import latest_shares, multinomial, quasi_binomial
from service.methods.surveillance.run.assessment import alert_rule
from service.methods.surveillance.schema import SurveillanceParams
from solvers.arrays import BoolArray, FloatArray
from solvers.surveillance import Monitor, outcomes, span_sums

HORIZONS = (0, 2, 4)
TAKEOVER_SHARES = {"variants_pango": 0.25, "variants_flu": np.inf}  # and otherwise a half

Judge = Callable[[FloatArray], tuple[FloatArray, BoolArray]]
"""From (places, weeks, parts) counts to the probabilities and alerts of every week."""
Forecaster = Callable[[FloatArray], FloatArray]
"""From such counts to (places, horizons, 3, parts) shares and limits after the last week."""


@dataclass(frozen=True)
class Table:
    counts: FloatArray  # (places, weeks, parts)
    parts: list[str]
    takeover_share: float

    @classmethod
    def read(cls, path: Path) -> "Table":
        rows = pl.read_csv(path, try_parse_dates=True)
        week = (rows["date"].to_physical().to_numpy() + 3) // 7
        places, place = np.unique(rows["place"].to_numpy(), return_inverse=True)
        parts, part = np.unique(rows["variant"].to_numpy(), return_inverse=True)
        counts = np.zeros((len(places), np.ptp(week) + 1, len(parts)))
        np.add.at(counts, (place, week - week.min(), part), rows["count"].to_numpy())
        return cls(counts, parts.tolist(), TAKEOVER_SHARES.get(path.stem, 0.5))

    @property
    def running(self) -> BoolArray:
        """(places, weeks) From a place's sixth week with counts to its last."""
        sampled = self.counts.sum(axis=2) > 0
        return (sampled.cumsum(axis=1) >= 6) & (sampled[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)

    def takeovers(self) -> Iterator[tuple[int, int, int]]:
        """The place, week and part of each."""
        around = span_sums(self.counts, -1, 1)
        shares = np.where(around.sum(axis=2, keepdims=True) >= 30, shares_of(around), np.nan)
        passes = (shares > self.takeover_share) & ((shares < 0.05).cumsum(axis=1) > 0)
        for place, part in np.argwhere(passes.any(axis=1)).tolist():
            if self.parts[part].lower() != "other":
                yield place, int(passes[place, :, part].argmax()), part


def shares_of(counts: FloatArray) -> FloatArray:
    return counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1)


def monitors(counts: FloatArray, pool: bool) -> list[Monitor]:
    rule = alert_rule(SurveillanceParams(pool=pool))
    return [Monitor(each, rule) for each in ([counts] if pool else counts[:, np.newaxis])]


def judge(counts: FloatArray, *, pool: bool) -> tuple[FloatArray, BoolArray]:
    weeks = range(counts.shape[1] - 1, -1, -1)
    probabilities, alerts = [], []
    for monitor in monitors(counts, pool):
        probabilities.append(np.stack([monitor.verdicts(back).probability for back in weeks], 1))
        alerts.append(np.stack([monitor.alerts(back) for back in weeks], 1))
    return np.concatenate(probabilities), np.concatenate(alerts)


def judge_by_slope(counts: FloatArray) -> tuple[FloatArray, BoolArray]:
    weeks = range(1, counts.shape[1] + 1)
    fits = np.array([[quasi_binomial(place[:week]) for week in weeks] for place in counts])
    slope, probability = np.moveaxis(fits, 2, 0)
    return probability, (probability >= 0.9993) & (slope >= 0.1) & (span_sums(counts, -3, 0) >= 10)


def forecast(counts: FloatArray, *, pool: bool) -> FloatArray:
    shares = [[each.forecaster.shares(h) for h in HORIZONS] for each in monitors(counts, pool)]
    return np.nan_to_num(np.concatenate(shares, axis=2).transpose(2, 0, 1, 3))


def each_place(rule: Callable[[FloatArray, tuple[int, ...]], FloatArray]) -> Forecaster:
    return lambda counts: np.array([rule(place, HORIZONS) for place in counts])


def score_alerts(tables: Sequence[Table], rule: Judge) -> dict[str, float]:
    false, caught_at, said, happened = 0, [], [], []
    for table in tables:
        (probability, alerts), (rose, common) = rule(table.counts), outcomes(table.counts)
        running = table.running[..., np.newaxis]
        alerts &= running
        false += int((alerts & (span_sums(alerts * 1.0, -4, -1) == 0) & (rose == 0)).sum())
        scored = common & running & ~np.isnan(rose)
        said += np.nan_to_num(probability, nan=0.5)[scored].tolist()
        happened += rose[scored].tolist()
        shares = shares_of(span_sums(table.counts, -1, 1))
        for place, week, part in table.takeovers():
            before = (place, slice(max(week - 20, 0), week), part)
            caught_at.append(next(iter(shares[before][alerts[before]]), np.inf))
    p, y = np.array(said), np.array(happened)
    return {
        "False alerts": false,
        "Takeovers": len(caught_at),
        "Missed": int(np.isinf(caught_at).sum()),
        "Median share at first alert, %": 100 * np.median(np.minimum(caught_at, 1)),
        "Brier": np.mean((p - y) ** 2),
        "Rose when P > 0.99, %": 100 * y[p > 0.99].mean(),
        "Rose when P < 0.01, %": 100 * y[p < 0.01].mean(),
    }


def score_forecasts(tables: Sequence[Table], rule: Forecaster, every: int = 1) -> dict[str, float]:
    """At each origin a random quarter of the last week's samples is in hand."""
    random, errors, holds = np.random.default_rng(0), [], []
    for table in tables:
        for week in range(0, table.counts.shape[1] - max(HORIZONS), every):
            known = table.counts[:, max(week - 11, 0) : week + 1].copy()
            known[:, -1] = random.binomial(known[:, -1].astype(np.int64), 0.25)
            truth = table.counts[:, week + np.array(HORIZONS)]
            truth[:, 0] -= known[:, -1]
            if not (used := table.running[:, week] & (truth.sum(axis=2) >= 30).all(axis=1)).any():
                continue
            share, lower, upper = np.moveaxis(rule(known)[used], 2, 0)
            observed, size = shares_of(truth[used]), truth[used].sum(axis=2, keepdims=True)
            errors += (50 * np.abs(share - observed).sum(axis=2)).tolist()
            reach = np.where(observed < share, share - lower, upper - share)
            noise = 1.96 * np.sqrt(share * (1 - share) / size)
            inside = np.abs(observed - share) <= np.hypot(reach, noise)
            holds += inside[:, -1][share[:, -1] >= 0.01].tolist()
    titles = ("Error now", "In 2 weeks", "In 4 weeks")
    return dict(zip(titles, np.mean(errors, axis=0), strict=True)) | {
        "Its band holds, %": 100 * np.mean(holds)
    }


def show(scores: dict[str, dict[str, float]]) -> None:
    rows = ([name, *(f"{value:.3g}" for value in each.values())] for name, each in scores.items())
    print_table(["Rule", *next(iter(scores.values()))], rows)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    tables = [Table.read(path) for path in sorted(Path(sys.argv[1]).glob("variants_*.csv"))]
    judges: dict[str, Judge] = {
        "Quasi-binomial slope": judge_by_slope,
        "Each place alone": partial(judge, pool=False),
        "Pooled": partial(judge, pool=True),
    }
    show({name: score_alerts(tables, rule) for name, rule in judges.items()})
    forecasters: dict[str, Forecaster] = {
        "The latest 50 samples": each_place(latest_shares),
        "Multinomial regression": each_place(multinomial),
        "Each place alone": partial(forecast, pool=False),
        "Pooled": partial(forecast, pool=True),
    }
    show({name: score_forecasts(tables, rule) for name, rule in forecasters.items()})


if __name__ == "__main__":
    main()
