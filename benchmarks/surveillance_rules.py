"""The alert rule and its plain baseline, replayed week by week with no later data."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit, ndtr

from service.methods.surveillance.run import alert_rule
from service.methods.surveillance.schema import SurveillanceParams
from solvers.arrays import BoolArray, FloatArray
from solvers.surveillance import FEWEST_TIMES, RECENT, judge

Alerter = Callable[[FloatArray], BoolArray]
"""From (weeks, parts) counts to the parts with an alert in the last week."""

RULE = alert_rule(SurveillanceParams())


def ours(counts: FloatArray) -> BoolArray:
    return judge(np.arange(len(counts), dtype=np.float64), counts, RULE).alerts


def logistic(counts: FloatArray, probability: float, growth: float) -> BoolArray:
    """A Wald test of the slope in a binomial regression of each part on the last six weeks."""
    k = counts[-6:].T
    N, X = k.sum(axis=0), np.vander(np.arange(-5.0, 1), 2)
    p = (k + 0.5) / (N + 1)
    eta = np.log(p / (1 - p))
    for _ in range(15):
        w = N * expit(eta) * expit(-eta) + 1e-12
        covariance = np.linalg.inv((X.T * w[:, np.newaxis]) @ X + 1e-8 * np.eye(2))
        beta = np.matvec(covariance, (w * eta + k - N * expit(eta)) @ X)
        eta = (beta @ X.T).clip(-30, 30)
    slope, error = beta[:, 0], np.sqrt(covariance[:, 0, 0])
    is_common = counts[-RECENT:].sum(axis=0) >= RULE.min_count
    return is_common & (ndtr(slope / error) >= probability) & (slope >= growth)


ALERTERS: dict[str, Alerter] = {
    "surveillance": ours,
    "logistic, 95 % interval": partial(logistic, probability=0.975, growth=0),
    "logistic, our thresholds": partial(logistic, probability=RULE.probability, growth=RULE.growth),
}


def replay(alerter: Alerter, counts: FloatArray) -> BoolArray:
    """(weeks, parts) What a job run in each week would have raised."""
    alerts = np.zeros(counts.shape, dtype=np.bool_)
    for weeks in range(FEWEST_TIMES, len(counts) + 1):
        alerts[weeks - 1] = alerter(counts[:weeks])
    return alerts
