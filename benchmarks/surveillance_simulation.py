"""False alerts on constant shares: `python -m benchmarks.surveillance_simulation`.

It takes about five minutes.
"""

from functools import partial

import numpy as np

from benchmarks.measure import print_table
from benchmarks.surveillance_replay import Judge, judge, judge_by_slope
from benchmarks.surveillance_worlds import NOISES, Noise, constant_shares, sample
from solvers.constants import FEWEST_TIMES

YEARS, POOLED_YEARS, REGIONS = 200, 40, 10


def false_alerts(rule: Judge, noise: Noise, years: int, regions: int = 1) -> tuple[float, float]:
    """The share of weekly jobs that have any alert, and of years in which any job has one."""
    random, raised = np.random.default_rng([1, NOISES.index(noise)]), []
    for _ in range(years):
        shares = constant_shares(random)
        counts = np.array([sample(random, shares, noise) for _ in range(regions)])
        raised.append(rule(counts)[1][:, FEWEST_TIMES - 1 :].any(axis=(0, 2)))
    return float(np.mean(raised)), float(np.any(raised, axis=1).mean())


def main() -> None:
    rules = {
        "Quasi-binomial slope": partial(false_alerts, judge_by_slope, years=YEARS),
        "One region": partial(false_alerts, partial(judge, pool=False), years=YEARS),
        f"{REGIONS} regions, pooled": partial(
            false_alerts, partial(judge, pool=True), years=POOLED_YEARS, regions=REGIONS
        ),
    }
    print_table(
        ["Jobs / years with an alert", *NOISES],
        (
            [name, *("{:.1%} / {:.1%}".format(*rule(noise)) for noise in NOISES)]
            for name, rule in rules.items()
        ),
    )


if __name__ == "__main__":
    main()
