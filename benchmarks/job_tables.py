"""Generated tables of any size, for the benchmarks that run whole jobs."""

import numpy as np
import polars as pl


def _dated(values: np.ndarray, days: int, prefix: str) -> pl.DataFrame:
    frame = pl.DataFrame(
        values, schema=[f"{prefix}{j}" for j in range(values.shape[1])], orient="row"
    )
    times = np.datetime64("2000-01-03") + days * np.arange(len(values))
    return frame.insert_column(
        0, pl.Series("t", times if len(values) < 50_000 else range(len(values)))
    )


def _bends(rows: int, columns: int, random: np.random.Generator) -> np.ndarray:
    corners = np.linspace(0, rows, 6)
    lines = [np.interp(np.arange(rows), corners, random.normal(size=6)) for _ in range(columns)]
    return np.column_stack(lines)


def series(rows: int, columns: int = 1, seed: int = 0) -> pl.DataFrame:
    random = np.random.default_rng(seed)
    return _dated(_bends(rows, columns, random) + random.normal(0, 0.3, (rows, columns)), 1, "y")


def patchy(rows: int, columns: int) -> pl.DataFrame:
    return series(2 * rows, columns).sample(rows, seed=0).sort("t")


def cases(rows: int, columns: int = 1, days: int = 1) -> pl.DataFrame:
    random = np.random.default_rng(0)
    return _dated(random.poisson(80 * np.exp(_bends(rows, columns, random) / 2)), days, "y")


def variants(weeks: int, parts: int) -> pl.DataFrame:
    random = np.random.default_rng(0)
    shares = np.exp(_bends(weeks, parts, random))
    return _dated(random.multinomial(50 * parts, shares / shares.sum(1, keepdims=True)), 7, "v")


def curves(rows: int, points: int) -> pl.DataFrame:
    random = np.random.default_rng(0)
    waves = np.sin(np.outer(np.arange(1, 5), np.linspace(0, 3, points)))
    return _dated(_bends(rows, 4, random) @ waves + random.normal(0, 0.1, (rows, points)), 1, "")


def histograms(rows: int, classes: int) -> pl.DataFrame:
    random = np.random.default_rng(0)
    bells = np.exp(-((np.linspace(-2, 2, classes) - _bends(rows, 1, random) / 3) ** 2) / 2)
    frame = _dated(random.poisson(200 * bells) + 1, 1, "")
    return frame.rename({str(j): f"{j}-{j + 1}" for j in range(classes)})


def points(rows: int, columns: int) -> pl.DataFrame:
    return pl.DataFrame(np.random.default_rng(0).normal(size=(rows, columns)), orient="row")


def regions(count: int, rows: int) -> pl.DataFrame:
    each = (series(rows, seed=n).with_columns(region=pl.lit(f"r{n}")) for n in range(count))
    return pl.concat(each)
