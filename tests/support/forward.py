"""The published data sets of the forward search, and a slow search to compare with."""

import numpy as np
import pandas as pd

from tests.support.shared import shared_file


def published(name):
    """The columns of one of the reference searches."""
    if name.startswith("banknotes"):
        notes = pd.read_csv(shared_file("data/fs_swiss_banknotes.csv"), index_col="id")
        kind = name.removeprefix("banknotes_")
        return notes[(notes.status == kind) | (kind == "all")].drop(columns="status")
    if name == "kola_xrf_ilr":
        return pd.read_csv(shared_file("data/fs_kola_chorizon.csv")).filter(like="_XRF")
    stem = name.rpartition("_")[0]
    table = pd.read_csv(shared_file(f"data/fs_{stem}.csv"), index_col="id")
    return table.drop(columns="y", errors="ignore")


def contaminated(seed, n=200, v=4, share=0.05, shift=4.0):
    """Standard normal rows, of which the first `share` are shifted in every coordinate."""
    values = np.random.default_rng(seed).standard_normal((n, v))
    values[: round(share * n)] += shift
    return values


def textbook_search(values, start, metric):
    """Yield (subset, d_min) for each step, recomputing and sorting everything."""
    subset = np.isin(np.arange(len(values)), start)
    for m in range(len(start), len(values)):
        offsets = values - values[subset].mean(axis=0)
        scaled = offsets
        if metric == "mahalanobis":
            scaled = np.linalg.solve(np.atleast_2d(np.cov(values[subset].T)), offsets.T).T
        distances = np.sqrt((offsets * scaled).sum(axis=1))
        yield subset, distances[~subset].min()
        nearest = np.lexsort((~subset, distances))[: m + 1]
        subset = np.isin(np.arange(len(values)), nearest)
