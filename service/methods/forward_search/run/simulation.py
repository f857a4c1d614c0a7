"""Monte-Carlo envelopes for the user's own sample size and covariance."""

import math

import numpy as np
import polars as pl

from service.methods.forward_search.run.tables import by_level, thin
from service.methods.forward_search.schema import SIMULATED_STEPS, SearchParams, SimulationFigures
from service.methods.steps import Steps
from solvers.forward_search import LEVELS, ForwardSearch, Simulation, simulate

ROWS_PER_ITEM = 20_000  # about a fifth of a second, which is how soon a cancelled job stops


def check_envelopes(
    search: ForwardSearch, params: SearchParams, steps: Steps
) -> tuple[SimulationFigures, pl.DataFrame]:
    """The false-alarm rate, and the quantiles of d(m) with the analytic envelopes' coverage."""
    assert search.clean is not None
    n, covariance, runs = search.envelopes.size, search.clean.covariance, params.simulations
    kept = thin(len(search.envelopes.steps), SIMULATED_STEPS)
    sizes = search.envelopes.steps[kept]

    def work(numbers: range) -> Simulation:
        return simulate(
            n,
            covariance,
            sizes,
            numbers,
            metric=params.metric,
            compositional=params.compositional,
            seed=params.seed,
        )

    batch = min(math.ceil(ROWS_PER_ITEM / n), 50)
    items = [range(first, min(first + batch, runs)) for first in range(0, runs, batch)]
    parts = steps.map(work, items, seconds=runs * (2e-3 + 2e-6 * n * len(covariance)))

    # A quantile is given only if at least one run is expected beyond it.
    levels = [level for level in LEVELS if round(runs * (1 - level), 6) >= 1]
    curves = np.concatenate([part.curves for part in parts])
    values = np.nanquantile(curves, levels, axis=0).T * search.units[kept, np.newaxis]
    coverage = np.sum([part.below for part in parts], axis=0)[:, : len(levels)] / runs
    rate = float(np.concatenate([part.alarms for part in parts]).mean())
    error = math.sqrt(rate * (1 - rate) / runs)
    figures = SimulationFigures(runs=runs, false_alarm_rate=rate, standard_error=error)
    return figures, by_level(sizes, levels, value=values, coverage=coverage)
