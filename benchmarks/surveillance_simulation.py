"""False alerts on constant shares, and how early a takeover is caught.

`python -m benchmarks.surveillance_simulation` takes about ten minutes.
"""

from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.measure import print_table
from benchmarks.surveillance_rules import ALERTERS, Alerter, replay
from benchmarks.surveillance_worlds import NOISES, WEEKS, Noise, constant_shares, sample, takeover
from solvers.arrays import FloatArray

JOBS, YEARS, TAKEOVERS = 1000, 200, 30
SCENARIOS = ((0.2, 8), (0.5, 8), (1.0, 8), (0.5, 2))  # the advantage, and the number of parts
_VISIBLE = 0.002  # an alert at a lesser share would be luck


def constant_years(noise: Noise, runs: int) -> Iterator[FloatArray]:
    random = np.random.default_rng([1, NOISES.index(noise)])
    return (sample(random, constant_shares(random), noise) for _ in range(runs))


def one_job(alerter: Alerter, noise: Noise) -> str:
    raised = [alerter(counts).any() for counts in constant_years(noise, JOBS)]
    return f"{100 * np.mean(raised):.1f} %"


def every_week(alerter: Alerter, noise: Noise) -> str:
    raised = [replay(alerter, counts).any() for counts in constant_years(noise, YEARS)]
    return f"{100 * np.mean(raised):.1f} %"


def share_at_first_alert(alerter: Alerter, noise: Noise, advantage: float, parts: int) -> float:
    """The true share in the week of the first alert, or 1 without one; the median of the runs."""
    random, caught = np.random.default_rng([2, NOISES.index(noise)]), []
    for _ in range(TAKEOVERS):
        shares = takeover(random, advantage, parts)
        counts = sample(random, shares, noise)
        weeks = (week for week in range(5, WEEKS) if shares[week, 0] > _VISIBLE)
        caught.append(next((shares[w, 0] for w in weeks if alerter(counts[: w + 1])[0]), 1.0))
    return float(np.median(caught))


def earliness(alerter: Alerter, noise: Noise) -> str:
    shares = (share_at_first_alert(alerter, noise, *scenario) for scenario in SCENARIOS)
    return " / ".join(f"{100 * share:.0f}" for share in shares) + " %"


def main() -> None:
    measures: dict[str, Callable[[Alerter, Noise], str]] = {
        f"Any alert in one job ({JOBS} runs)": one_job,
        f"Any alert in a year of weekly jobs ({YEARS} runs)": every_week,
        f"Share at first alert, {SCENARIOS} ({TAKEOVERS} runs)": earliness,
    }
    for title, measure in measures.items():
        print_table(
            [title, *NOISES],
            (
                [name, *(measure(rule, noise) for noise in NOISES)]
                for name, rule in ALERTERS.items()
            ),
        )


if __name__ == "__main__":
    main()
