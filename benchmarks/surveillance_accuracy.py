"""How often whole jobs are right: `python -m benchmarks.surveillance_accuracy`.

The tables end in week 44 of a takeover at 0.5 a week, when the newcomer has 27 % of the samples.
"""

import numpy as np

from benchmarks.measure import print_table
from benchmarks.surveillance_worlds import NOISES, WEEK, Noise, sample, takeover
from solvers.arrays import FloatArray
from solvers.surveillance import find_suspects
from workers.local import run_locally

RUNS, WEEKS, ADVANTAGE = 50, 44, 0.5
_NOTABLE_SHARE = 0.01


def finds_dump(counts: FloatArray, week: int) -> bool:
    """A week's worth of further samples, all of the rarest part."""
    spoilt = counts.copy()
    spoilt[week, counts[week].argmin()] += counts[week].sum()
    return week in find_suspects(WEEK[:WEEKS], spoilt).rows


def outcomes(random: np.random.Generator, noise: Noise) -> dict[str, float]:
    shares = takeover(random, ADVANTAGE)[:WEEKS]
    counts = sample(random, shares, noise)
    table = {"week": list(range(WEEKS)), **dict(zip("abcdefgh", counts.T.tolist(), strict=True))}
    tables = run_locally(
        {"method": "surveillance", "data": {"table": table, "time": "week"}}
    ).tables
    parts, truth = tables["parts"].sort("part"), shares[-1]
    inside = (parts["lower"].to_numpy() <= truth) & (truth <= parts["upper"].to_numpy())
    low, high = parts.select("growth_lower", "growth_upper").row(0)
    return {
        "Band holds the share, parts over 1 %": inside[truth > _NOTABLE_SHARE].mean(),
        "Band holds the newcomer's share": inside[0],
        "Interval holds its growth": low <= ADVANTAGE <= high,
        "A clean table has a suspect date": len(tables["outliers"]) > 0,
        "A dump in the middle is found": finds_dump(counts, WEEKS // 2),
        "A dump in the last week is found": finds_dump(counts, WEEKS - 1),
    }


def main() -> None:
    random = np.random.default_rng(3)
    runs = [[outcomes(random, noise) for _ in range(RUNS)] for noise in NOISES]
    print_table(
        [f"{RUNS} runs", *NOISES],
        (
            [title, *(f"{100 * np.mean([run[title] for run in some]):.0f} %" for some in runs)]
            for title in runs[0][0]
        ),
    )


if __name__ == "__main__":
    main()
