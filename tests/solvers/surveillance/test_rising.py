from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from benchmarks.surveillance_rules import RULE, logistic, ours
from benchmarks.surveillance_worlds import NOISES, WEEK, constant_shares, sample, takeover
from solvers.errors import InvalidInputError
from solvers.surveillance import judge

X = np.arange(20.0)


def two_parts(log_odds, size=1000):
    return size * np.column_stack([expit(log_odds), expit(-log_odds)])


@pytest.mark.parametrize("noise", NOISES)
def test_at_most_one_job_in_twenty_raises_an_alert_on_constant_shares(noise):
    random = np.random.default_rng(11)
    raised = [ours(sample(random, constant_shares(random), noise)).any() for _ in range(100)]
    assert np.mean(raised) <= 0.05


@pytest.mark.parametrize("noise", NOISES)
def test_a_takeover_has_an_alert_and_an_honest_interval_at_a_quarter_of_the_samples(noise):
    random = np.random.default_rng(12)
    years = [sample(random, takeover(random, 0.5), noise) for _ in range(30)]
    verdicts = [judge(WEEK[:44], counts[:44], RULE) for counts in years]

    assert np.mean([each.alerts[0] for each in verdicts]) >= 0.9
    assert np.mean([abs(each.growth[0] - 0.5) < each.reach(0.95)[0] for each in verdicts]) >= 0.85


def test_an_exact_logistic_curve_gives_its_slope_with_the_error_of_a_binomial_regression():
    log_odds = 0.2 * (X - 15)
    verdicts = judge(X, two_parts(log_odds), RULE)

    design = np.vander(X[-12:], 2)
    information = design.T * (1000 * expit(log_odds) * expit(-log_odds))[-12:] @ design
    assert_allclose(verdicts.growth, [0.2, -0.2], rtol=0.01)
    assert_allclose(verdicts.error, np.sqrt(np.linalg.inv(information)[0, 0]), rtol=0.02)
    assert verdicts.alerts.tolist() == [True, False]


def test_the_zeros_before_a_part_arrives_do_not_flatten_its_growth():
    counts = two_parts(1.0 * (X - 22)).round()
    assert (counts[-12:, 0] == 0).sum() >= 6
    assert judge(X, counts, RULE).growth[0] == pytest.approx(1.0, abs=0.1)


@pytest.mark.parametrize("weeks", [6, 20])
def test_a_lone_newcomer_has_an_alert_at_an_eighth_of_the_samples_however_short_the_table(weeks):
    counts = np.random.default_rng(7).poisson(two_parts(0.6 * (X - 19) - 2, 500)).astype(float)
    assert judge(X[-weeks:], counts[-weeks:], RULE).alerts.tolist() == [True, False]


def test_a_part_that_has_peaked_is_falling_though_it_rose_for_most_of_the_window():
    verdicts = judge(X, two_parts(-0.4 * np.abs(X - 16), 3000), RULE)
    assert verdicts.probability[0] < 0.05


def test_identical_rows_are_as_likely_rising_as_falling():
    verdicts = judge(X, np.tile([30.0, 70.0], (20, 1)), RULE)
    assert_allclose(verdicts.probability, 0.5, atol=1e-3)


def test_a_shrinking_sample_is_no_growth():
    counts = np.outer(np.geomspace(5000, 200, 20), [0.02, 0.98, 0]).round()
    verdicts = judge(X, counts, RULE)
    assert 0.2 < verdicts.probability[0] < 0.8
    assert np.isnan(verdicts.probability[2])


@pytest.mark.parametrize("row", [-2, -3, -6, -11])
def test_one_wrong_row_neither_raises_an_alert_nor_hides_one(row):
    random = np.random.default_rng(3)
    for slope, expected in ((0, False), (0.2, True)):
        counts = random.poisson(two_parts(slope * (X - 19) - 2)).astype(float)
        counts[row] = counts[row, ::-1]
        assert judge(X, counts, RULE).alerts.tolist() == [expected, False]


def test_reporting_every_sample_nine_times_shows_as_dispersion_and_adds_no_certainty():
    random = np.random.default_rng(4)
    counts = random.multinomial(500, np.full(8, 1 / 8), size=52).astype(float)
    once, repeated = judge(WEEK, counts, RULE), judge(WEEK, 9 * counts, RULE)

    assert repeated.dispersion.factor == pytest.approx(9, rel=0.3)
    assert_allclose(repeated.error, once.error, rtol=0.2)


def test_neither_the_unit_of_time_nor_the_order_of_the_parts_changes_a_verdict():
    random = np.random.default_rng(5)
    counts = sample(random, takeover(random, 0.4), "Dirichlet")[:44]
    weekly = judge(WEEK[:44], counts, RULE)
    daily = judge(7 * WEEK[:44] + 1e4, counts[:, ::-1], RULE)

    assert_allclose(daily.probability[::-1], weekly.probability, atol=1e-4)
    assert_allclose(7 * daily.growth[::-1], weekly.growth, atol=1e-4)
    assert daily.alerts[-1] and weekly.alerts[0]


def test_a_gap_in_the_largest_part_does_not_make_the_others_grow():
    counts = np.random.default_rng(6).poisson([800, 150, 50], (20, 3)).astype(float)
    counts[-3:, 0] = np.nan
    assert not judge(X, counts, RULE).alerts.any()


@pytest.mark.parametrize("stricter", [{"growth": 0.3}, {"share": 0.8}, {"min_count": 5000}])
def test_each_threshold_can_withhold_an_alert(stricter):
    assert not judge(X, two_parts(0.2 * (X - 15)), replace(RULE, **stricter)).alerts.any()


def test_five_rows_are_refused():
    with pytest.raises(InvalidInputError, match="6 times"):
        judge(X[:5], two_parts(X[:5]), RULE)


def test_the_baseline_finds_a_logistic_slope():
    counts = two_parts(0.2 * (X - 15))
    assert logistic(counts, 0.975, growth=0.199).tolist() == [True, False]
    assert not logistic(counts, 0.975, growth=0.201).any()
