"""Trendiness beside scikit-learn's GaussianProcessRegressor, and its growth to a million points.

    python -m benchmarks.trendiness_speed [SHORT.csv DAILY.csv]

The series are generated unless two files are given. Each has its values in the last column and
its times, as numbers, in the one before.
"""

import sys
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np
import polars as pl
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, RationalQuadratic, WhiteKernel

from benchmarks.measure import cpu_seconds, print_table
from solvers.arrays import FloatArray
from solvers.constants import Kernel
from solvers.trendiness import Guess, Model, Search, eti, fit_trendiness, make_series
from workers.local import run_locally

Data = tuple[FloatArray, FloatArray]
Row = tuple[object, ...]
Value = TypeVar("Value")


def generate(n: int, *, even: bool = False) -> Data:
    rng = np.random.default_rng(n)
    t = np.arange(float(n)) if even else np.cumsum(rng.uniform(0.5, 1.5, n))
    scale = min(n / 9, 30)
    return t, np.sin(t / scale) + np.sin(t / scale / 0.37) / 2 + rng.normal(0, 0.2, n)


def read(path: str) -> Data:
    t, y = pl.read_csv(path)[:, -2:].cast(pl.Float64).to_numpy().T
    return t, y


def timed(work: Callable[[], Value], repeats: int) -> tuple[float, Value]:
    values: list[Value] = []
    return cpu_seconds(lambda: values.append(work()), repeats), values[-1]


def peer(data: Data, kernel: Kernel, starts: int) -> float:
    """scikit-learn's log likelihood, in the data's units. It needs standardised data to succeed."""
    t, y = data
    x, length = (t - t.mean()) / t.std(), 10 / len(t)
    lengths = (np.median(np.diff(x)) / 4, 10 * np.ptp(x))
    shape = RationalQuadratic(length, 1, lengths, (0.01, 1e6))
    if kernel == "matern52":
        shape = Matern(length, lengths, nu=2.5)
    model = GaussianProcessRegressor(
        ConstantKernel(1, (1e-2, 1e2)) * shape + WhiteKernel(0.1, (1e-8, 10)),
        n_restarts_optimizer=starts - 1,
        normalize_y=True,
        random_state=0,
    )
    with warnings.catch_warnings(action="ignore"):
        model.fit(x[:, np.newaxis], y)
    return model.log_marginal_likelihood_value_ - len(y) * np.log(y.std())


def compare(title: str, data: Data, model: Model, repeats: int = 3) -> Row:
    starts = len(Search(make_series(*data), model).starts())
    ours, fit = timed(lambda: fit_trendiness(*data, model), 5)
    theirs, likelihood = timed(lambda: peer(data, model.kernel, starts), repeats)
    figures = f"{ours:.3g}", f"{theirs:.3g}", f"{theirs / ours:.0f}×"
    return title, len(data[0]), starts, *figures, f"{fit.log_likelihood:.3f}", f"{likelihood:.3f}"


def comparisons(daily: Data) -> Iterator[Row]:
    yield compare("rq, even times", daily, Model("rq"))
    yield compare("rq, irregular times", generate(90), Model("rq"))
    long = generate(2_000)
    start = Guess(alpha=long[1].std(), rho=long[0].std() / 200, sigma=long[1].std() * 0.1**0.5)
    yield compare("matern52, irregular times", long, Model("matern52", starts=(start,)), repeats=1)


def bayes(data: Data) -> Row:
    """The whole job: reading the table, the ML fit, sampling, and every curve and table."""
    request = {
        "method": "trendiness",
        "data": {"table": {"t": data[0].tolist(), "y": data[1].tolist()}, "time": "t"},
        "params": {"inference": "bayes", "prior": "paper"},
    }
    ours, result = timed(lambda: run_locally(request), 7)
    theirs = cpu_seconds(lambda: peer(data, "rq", 16), 7)
    ess = result.summary.sampling.ess_bulk
    return len(data[0]), f"{ess:.0f}", f"{ours:.3g}", f"{theirs:.3g}", f"{ours / theirs:.2f}"


def growth(kernel: Kernel, n: int, even: bool = False) -> Row:
    data = generate(n, even=even)
    repeats = 3 if n <= 10_000 and kernel == "matern52" else 1
    tracemalloc.start()  # which sees compiled code's arrays too
    fit_seconds, fit = timed(partial(fit_trendiness, *data, Model(kernel)), 1)
    fit.posterior.at(data[0]).tdi(), eti(fit.posterior)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    if repeats > 1:
        fit_seconds = cpu_seconds(partial(fit_trendiness, *data, Model(kernel)), repeats)
    indices = cpu_seconds(lambda: (fit.posterior.at(data[0]).tdi(), eti(fit.posterior)), repeats)
    per_point = f"{1e6 * (fit_seconds + indices) / n:.0f}", f"{peak / n:.0f}"
    title = f"{kernel}, {'even' if even else 'irregular'}"
    return title, f"{n:,}", f"{fit_seconds:.3g}", f"{indices:.3g}", *per_point


def main() -> None:
    if len(sys.argv) not in (1, 3):
        sys.exit(__doc__)
    short, daily = (
        map(read, sys.argv[1:]) if sys.argv[1:] else (generate(20), generate(90, even=True))
    )
    print_table(
        ["ML fit", "n", "Starts", "Ours, s", "scikit-learn, s", "Ratio", "Our ℓ", "Its ℓ"],
        comparisons(daily),
    )
    print_table(
        ["n", "Least ESS", "Bayesian job, s", "scikit-learn ML, s", "Ratio"], [bayes(short)]
    )
    cases: list[tuple[Kernel, int, bool]] = [("matern52", 10**k, False) for k in (3, 4, 5, 6)]
    cases += [("rq", 2_000, True), ("rq", 500, False)]
    print_table(
        ["Kernel, times", "n", "ML fit, s", "TDI and ETI, s", "µs a point", "Peak bytes a point"],
        (growth(*case) for case in cases),
    )


if __name__ == "__main__":
    main()
