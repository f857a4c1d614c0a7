"""How often the bootstrap bands of `compositional_trend` hold the truth.

Four parts are followed for 52 weeks, and each table is fitted as a user would: lambda by
cross-validation, then bands at a nominal 95 %. An argument sets the number of tables a row.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.measure import print_table
from solvers.arrays import FloatArray
from solvers.composition import clr_to_shares, growth_advantage
from workers.local import run_locally

WEEKS = np.arange(52.0)
TURNS = [17, 35]
REFITS = 100

Sampler = Callable[[FloatArray, np.random.Generator], FloatArray]


def bent(random: np.random.Generator) -> FloatArray:
    """Log parts that are straight between two turns."""
    levels = random.normal(0, 1, (4, 4))
    return np.column_stack([np.interp(WEEKS, [0, *TURNS, 51], part) for part in levels])


def wavy(random: np.random.Generator) -> FloatArray:
    """Log parts that are nowhere straight, so that the model is wrong everywhere."""
    return np.sin(WEEKS[:, np.newaxis] / random.uniform(6, 12, 4) + random.uniform(0, 6.3, 4))


def measured(logs: FloatArray, random: np.random.Generator) -> FloatArray:
    return np.exp(random.normal(logs, 0.25))


def counted(logs: FloatArray, random: np.random.Generator) -> FloatArray:
    sizes = random.integers(50, 500, len(logs))
    return random.multinomial(sizes, clr_to_shares(logs)).astype(np.float64)


def clustered(logs: FloatArray, random: np.random.Generator) -> FloatArray:
    """Dirichlet-multinomial counts, with nearly four times the variance on average."""
    return counted(np.log(random.gamma(100 * clr_to_shares(logs))), random)


CASES: list[tuple[str, Callable[[np.random.Generator], FloatArray], Sampler, dict[str, Any]]] = [
    ("log-normal noise, `squared`", bent, measured, {}),
    ("the same with `rule: min`", bent, measured, {"rule": "min"}),
    ("log-normal noise, `huber`", bent, measured, {"loss": "huber"}),
    ("smooth truth, `squared`", wavy, measured, {}),
    ("counts, pseudo-count", bent, counted, {"zeros": "sampling"}),
    ("counts, `multinomial`", bent, counted, {"loss": "multinomial"}),
    ("overdispersed counts, `multinomial`", bent, clustered, {"loss": "multinomial"}),
]


def hits(logs: FloatArray, parts: FloatArray, params: dict[str, Any]) -> FloatArray:
    """(2, weeks) The fraction of parts whose band holds their true share, and true growth."""
    table = {"week": WEEKS.tolist(), **dict(zip("ABCD", parts.T.tolist(), strict=True))}
    options = {"bootstrap": REFITS, "grid_size": 20, "total": "observed", **params}
    request = {"method": "compositional_trend", "data": {"table": table}, "params": options}
    tables = run_locally(request).tables
    truths = {"trend": clr_to_shares(logs), "growth": growth_advantage(WEEKS, logs)}
    found = []
    for name, truth in truths.items():
        lower, upper = (tables[name][end].to_numpy().reshape(-1, 4) for end in ("lower", "upper"))
        is_held = (lower <= truth) & (truth <= upper)
        found.append(is_held.sum(axis=1) / np.isfinite(lower).sum(axis=1))
    return np.array(found)


def coverage(case: int, replications: int) -> list[str]:
    title, truth, sample, params = CASES[case]
    runs = []
    for replication in range(replications):
        random = np.random.default_rng([9, replication])
        logs = truth(random)
        runs.append(hits(logs, sample(logs, random), params))
    near_turns = [turn + step for turn in TURNS for step in (0, 1)]
    cells = [title]
    for view in np.array(runs).transpose(1, 0, 2):
        for weeks in (slice(None), [-1], near_turns):
            rates = 100 * view[:, weeks].mean(axis=1)
            cells.append(f"{rates.mean():.0f} ± {rates.std(ddof=1) / np.sqrt(replications):.0f}")
    return cells


def main() -> None:
    replications = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    print(f"Coverage in % ± one standard error; {replications} tables, {REFITS} refits each.\n")
    places = ("all weeks", "last week", "at turns")
    header = ["Data and loss", *(f"{view}, {at}" for view in ("Share", "Growth") for at in places)]
    print_table(header, (coverage(case, replications) for case in range(len(CASES))))


if __name__ == "__main__":
    main()
