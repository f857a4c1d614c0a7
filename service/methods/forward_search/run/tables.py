"""The tidy tables of a forward search."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from service.methods.forward_search.prepare import Cases
from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.composition import close
from solvers.forward_search import LEVELS, Band, CleanFit, ForwardSearch
from solvers.forward_search.shapes import logarithms

STORED_STEPS = 2000  # of an envelope; the decision is always taken on all of them
AROUND = 50  # steps kept on each side of the signal and of the clean size


def search_tables(
    cases: Cases, search: ForwardSearch, compositional: bool, logged: BoolArray
) -> dict[str, pl.DataFrame]:
    """After an exact fit there is no clean fit, nor any of the tables that rest on it."""
    keys, parts = _row_keys(cases), pl.Series("part", cases.series.names)
    decision, clean = search.decision, search.clean
    marks = [decision.signal.step, decision.clean_size] if decision and decision.signal else []
    sizes, moved, signs = search.moves.T
    tables = {
        "monitoring": _monitoring(search),
        "envelopes": _band(search.envelopes, marks),
        "rows": _rows(keys, cases, search),
        "moves": pl.DataFrame({"m": sizes, "row": cases.numbers[moved], "enters": signs > 0}),
    }
    if search.resuperimposed:
        tables["resuperimposed"] = _band(search.resuperimposed, marks)
    if search.replaced.any():
        rows, columns = np.nonzero(search.replaced)
        used = pl.Series("used", search.values[rows, columns])
        tables["changed_cells"] = keys[rows].with_columns(parts.gather(columns), used)
    if clean:
        values = search.values if compositional else cases.values
        tables["culprits"] = _culprits(keys, parts, values, clean, logged | compositional)
        tables |= _moments(parts, clean, compositional, logged)
    if clean and compositional:
        rows, columns = np.divmod(np.arange(search.values.size), len(parts))
        tables["residuals"] = keys[rows].with_columns(
            parts.gather(columns),
            share=close(search.values).ravel(),
            clr_residual=clean.residuals.ravel(),
        )
    return tables


def by_level(sizes: IntArray, levels: Sequence[float], **columns: FloatArray) -> pl.DataFrame:
    """One line for each step and level, from (steps, levels) arrays."""
    keys = {"m": np.repeat(sizes, len(levels)), "level": np.tile(levels, len(sizes))}
    return pl.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


def thin(count: int, most: int) -> IntArray:
    """About `most` of `count` places: evenly spread, and closer where the envelopes fan out."""
    if count <= most:
        return np.arange(count)
    even = np.linspace(0, count - 1, 2 * most // 3)
    late = count - np.geomspace(1, count, most // 2)
    return np.unique(np.concatenate([even, late]).round().astype(np.int64))


def _row_keys(cases: Cases) -> pl.DataFrame:
    series, keys = cases.series, [pl.Series("row", cases.numbers)]
    if series.ids is not None:
        keys.append(pl.Series("id", series.ids))
    if series.time is not None:
        keys.append(series.time.labels(series.time.x))
    return pl.DataFrame(keys)


def _monitoring(search: ForwardSearch) -> pl.DataFrame:
    """d_min is null where the subset is singular."""
    sizes = pl.DataFrame({"m": np.arange(len(search.initial_subset), search.envelopes.size)})
    curve = pl.DataFrame({"m": search.steps, "d_min": search.d_min})
    return sizes.join(curve, on="m", how="left", maintain_order="left")


def _band(band: Band, marks: Sequence[int]) -> pl.DataFrame:
    near = (np.abs(band.steps[:, np.newaxis] - np.array(marks)) <= AROUND).any(axis=1)
    kept = np.union1d(thin(len(band.steps), STORED_STEPS), np.flatnonzero(near))
    return by_level(band.steps[kept], LEVELS, value=band.values[kept])


def _rows(keys: pl.DataFrame, cases: Cases, search: ForwardSearch) -> pl.DataFrame:
    rows = keys.with_columns(line=cases.series.rows, entry_step=search.entry_steps)
    if search.clean is None:
        return rows.with_columns(
            distance=pl.lit(None, pl.Float64), outlier=pl.lit(None, pl.Boolean)
        )
    culprits = search.clean.culprits
    names = pl.Series("parts", cases.series.names).gather(culprits.parts)
    blamed = pl.DataFrame([pl.Series("row", cases.numbers[culprits.rows]), names])
    listed = blamed.group_by("row").agg(pl.col("parts").str.join(", "))
    rows = rows.with_columns(distance=search.clean.distances, outlier=search.flags)
    return rows.join(listed, on="row", how="left", maintain_order="left")


def _culprits(
    keys: pl.DataFrame, parts: pl.Series, values: FloatArray, clean: CleanFit, logged: BoolArray
) -> pl.DataFrame:
    found = clean.culprits
    observed = values[found.rows, found.parts]
    searched = values.copy()
    searched[:, logged] = logarithms(values[:, logged])
    expected = searched[found.rows, found.parts] - found.excess
    np.exp(expected, out=expected, where=logged[found.parts])
    return keys[found.rows].with_columns(
        parts.gather(found.parts), observed=observed, expected=expected, explained=found.explained
    )


def _moments(
    parts: pl.Series, clean: CleanFit, compositional: bool, logged: BoolArray
) -> dict[str, pl.DataFrame]:
    v = len(clean.mean)
    columns = [
        f"log {name}" if is_log else name for name, is_log in zip(parts, logged, strict=True)
    ]
    names = pl.Series([f"ilr{k + 1}" for k in range(v)] if compositional else columns)
    centre = np.exp(clean.centre, out=clean.centre.copy(), where=logged)
    first, second = (names.gather(places) for places in np.divmod(np.arange(v * v), v))
    return {
        "centre": pl.DataFrame({"part": parts, "value": centre}),
        "mean": pl.DataFrame({"coordinate": names, "value": clean.mean}),
        "covariance": pl.DataFrame(
            {"coordinate": first, "other": second, "value": clean.covariance.ravel()}
        ),
    }
