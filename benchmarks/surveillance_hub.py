"""Nowcasts from the counts known on the day, beside those sent to the US variant nowcast hub.

python -m benchmarks.surveillance_hub FOLDER

The folder holds hub_rounds.csv and hub_submissions.csv. The truth is a state's final shares over
the seven days around a round, where those have 30 samples.
"""

import sys
from datetime import date, timedelta
from pathlib import Path

import polars as pl

import trendsmith
from benchmarks.measure import print_table

ROLES = {"time": "date", "key": "variant", "value": "count", "by": "place"}
HALF_A_WEEK = timedelta(days=3)


def nowcast(known: pl.DataFrame, day: date, *, pool: bool) -> pl.DataFrame:
    data = ROLES | {"as_of": day + HALF_A_WEEK}  # a week goes by its last day
    params = {"pool": pool, "curves": False, "horizon": 0}
    shares = trendsmith.fit("surveillance", known, data=data, params=params).to_polars("forecast")
    model = pl.lit("Pooled" if pool else "Each state alone")
    return shares.drop_nulls().select(
        model=model, round=day, place="group", variant="series", share="share"
    )


def errors(shares: pl.DataFrame, truth: pl.DataFrame) -> pl.DataFrame:
    """Half the summed absolute error, in points. With shares that add to 1, that is 1 − overlap."""
    both = shares.join(truth, on=["round", "place", "variant"])
    overlap = pl.min_horizontal("share", "true").sum()
    return both.group_by("model", "round", "place").agg(error=100 * (1 - overlap))


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    rows, sent = (
        pl.read_csv(Path(sys.argv[1], f"hub_{name}.csv"), try_parse_dates=True)
        for name in ("rounds", "submissions")
    )
    week = rows.filter((pl.col("date") - pl.col("round")).abs() <= HALF_A_WEEK, state="final")
    size = pl.col("count").sum().over("round", "place")
    truth = week.group_by("round", "place", "variant").agg(pl.col("count").sum())
    truth = truth.filter(size >= 30).with_columns(true=pl.col("count") / size)
    ours = [
        nowcast(rows.filter(round=day, state="known").drop("round", "state"), day, pool=pool)
        for day in truth["round"].unique().sort()
        for pool in (False, True)
    ]
    table = errors(pl.concat([sent, *ours]), truth).pivot("model", values="error")
    own = ["Pooled", "Each state alone"]
    cases = {peer: table.select(peer, *own).drop_nulls() for peer in sorted(set(sent["model"]))}
    print_table(
        ["Peer", "Cases", "Its error", *own],
        (
            [peer, str(len(found)), *(f"{error:.1f}" for error in found.mean().row(0))]
            for peer, found in cases.items()
        ),
    )


if __name__ == "__main__":
    main()
