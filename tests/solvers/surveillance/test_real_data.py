"""A slice of the replay, at the strengths that the whole must have."""

from dataclasses import replace
from functools import partial

import pytest

from benchmarks import surveillance_replay as replay
from tests.support.shared import shared_file

FILES = ("europe", "flu", "pango", "us")


def tables(places=slice(None)):
    whole = [replay.Table.read(shared_file(f"data/replay/variants_{name}.csv")) for name in FILES]
    return [replace(table, counts=table.counts[places]) for table in whole]


@pytest.mark.parametrize(
    ("pool", "places", "false", "missed", "share", "brier", "rose", "error", "holds"),
    [
        (False, slice(None, None, 3), 115, 26, 9, 0.18, 92, 17.0, 90),
        (True, slice(None), 105, 8, 2.5, 0.15, 97, 12.7, 92),
    ],
    ids=["every third place alone", "pooled"],
)
def test_the_verdict_holds_on_real_variants(
    pool, places, false, missed, share, brier, rose, error, holds
):
    some = tables(places)

    alerts = replay.score_alerts(some, partial(replay.judge, pool=pool))
    forecasts = replay.score_forecasts(some, partial(replay.forecast, pool=pool), 1 if pool else 2)

    portion = alerts["Takeovers"] / 290  # the limits on counts are for so many takeovers
    assert alerts["False alerts"] <= false * portion
    assert alerts["Missed"] <= missed * portion
    assert alerts["Median share at first alert, %"] <= share
    assert alerts["Brier"] <= brier
    assert alerts["Rose when P > 0.99, %"] >= rose
    assert forecasts["In 4 weeks"] <= error
    assert forecasts["Its band holds, %"] >= holds
