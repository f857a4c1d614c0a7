"""Alerts through time, and what must not pass for growth."""

from functools import partial

import numpy as np
import pytest
from scipy.special import softmax

from benchmarks.surveillance_replay import judge
from benchmarks.surveillance_simulation import false_alerts
from benchmarks.surveillance_worlds import NOISES
from solvers.surveillance import Monitor, last_turn, outcomes, roll_up


def drawn(*log_rates, size=500, seed=0):
    shares = softmax(np.column_stack(np.broadcast_arrays(*log_rates)), axis=1)
    return np.random.default_rng(seed).multinomial(size, shares)[np.newaxis].astype(float)


def steady(seed, size=500):
    return drawn(np.zeros(16), -0.5, -1, -np.inf, -np.inf, size=size, seed=seed)


@pytest.mark.parametrize("noise", NOISES)
def test_constant_shares_seldom_raise_an_alert(noise):
    jobs, _ = false_alerts(partial(judge, pool=False), noise, years=8)
    assert jobs <= 0.05


def test_a_past_verdict_knows_no_later_counts():
    counts = drawn(0, 0.3 * np.arange(-20, 0))

    then, cut = Monitor(counts).verdicts(5), Monitor(counts[:, :-5]).verdicts()

    assert np.array_equal(then.probability, cut.probability)


@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_takeover_has_one_new_alert_and_fewer_gaps_than_its_thresholds(seed):
    monitor = Monitor(drawn(0, 0.25 * np.arange(-26, 4), size=150, seed=seed))

    weeks = range(29, -1, -1)
    ages = np.array([monitor.alert_age(back)[0, 1] for back in weeks])
    met = np.array([monitor.verdicts(back).alerts[0, 1] for back in weeks])

    assert (ages == 0).sum() == 1 and (ages[met] >= 0).all()
    assert np.diff(ages >= 0).sum() <= min(np.diff(met).sum(), 3)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("since", [1, 2, 5])
@pytest.mark.parametrize(
    ("moved", "new"), [([1, 0], [3]), ([0.5, 0.5], [3, 4]), ([0.7, 0], [3])], ids=str
)
def test_a_renamed_or_split_part_is_found_and_raises_no_alert(seed, since, moved, new):
    counts = steady(seed)
    counts[0, -since:, 3:] = np.floor(np.outer(counts[0, -since:, 1], moved))
    counts[0, -since:, 1] -= counts[0, -since:, 3:].sum(axis=1)

    monitor = Monitor(counts)

    [event] = monitor.verdicts().relabellings
    assert (event.old, event.new, event.step) == ([1], new, 12 - since)
    assert not monitor.alerts().any()


def test_a_part_that_is_folded_into_another_raises_no_alert_for_it():
    counts = steady(0)
    counts[0, -2:, 2] += counts[0, -2:, 1]
    counts[0, -2:, 1] = 0

    verdicts = Monitor(counts).verdicts()

    assert [(each.old, each.new) for each in verdicts.relabellings] == [([1], [2])]
    assert not verdicts.alerts.any()


def test_a_growing_part_keeps_its_alert_under_a_new_name():
    counts = drawn(0, 0.4 * np.arange(-16, 0), -0.5, -np.inf)
    counts[0, -2:] = counts[0, -2:][:, [0, 3, 2, 1]]

    assert Monitor(counts).alerts()[0].tolist() == [False, False, False, True]


def test_a_sudden_newcomer_that_takes_from_all_alike_is_no_relabelling():
    verdicts = Monitor(drawn(0, -0.5, 2.5 * np.arange(-11, 1))).verdicts()

    assert verdicts.relabellings == [] and verdicts.alerts[0, 2]


def test_a_week_with_swapped_columns_changes_no_share():
    clean = steady(0)
    spoilt = clean.copy()
    spoilt[0, -2] = spoilt[0, -2, ::-1]

    verdicts = Monitor(spoilt).verdicts()

    assert np.flatnonzero(verdicts.spikes).tolist() == [10]
    assert verdicts.share == pytest.approx(Monitor(clean).verdicts().share, abs=0.02)


def test_a_rise_of_the_unassigned_does_not_hide_that_of_a_part():
    week = np.arange(-16, 0)
    monitor = Monitor(drawn(0, 0.3 * week, 0.9 * week + 1), unassigned=[2])

    assert monitor.alerts()[0].tolist() == [False, True, False]


@pytest.mark.parametrize("size", [200, 20_000])
def test_a_family_that_grows_as_one_is_judged_as_one_and_a_steady_one_stays_apart(size):
    members = [0.4 * np.arange(-16, 0) - 3] * 10
    parents = np.array([12, 12, *[13] * 10, -1, -1])

    homes = roll_up(Monitor(drawn(0, -0.3, *members, size=size)), parents)

    assert homes.tolist() == [0, 1, *[13] * 10]


def test_a_share_rose_if_the_next_four_steps_top_the_last_two():
    own = np.array([10, 30, 20, 20, 20, 21, 0.0])

    rose, _ = outcomes(np.column_stack([own, 100 - own]))

    assert rose[:3, 0].tolist() == [1, 1, 0] and np.isnan(rose[3:]).all()


def test_the_last_turn_is_the_last_peak_or_trough_or_else_the_arrival():
    present, rows = np.zeros(10, dtype=bool), np.arange(10.0)

    assert last_turn(-np.abs(rows - 6), present) == (6, "down")
    assert last_turn(np.abs(rows - 3), present) == (3, "up")
    assert last_turn(rows, rows < 4) == (4, "appeared")
    assert last_turn(0.05 * np.abs(rows - 6), present) is None
