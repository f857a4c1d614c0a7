"""One or many distributions on a common support, as counts in classes or as raw samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from service.methods.words import time_text
from service.results import Notice
from service.tables.table import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, slots=True, eq=False)
class Batch:
    """Histograms that share their classes."""

    members: IntArray  # (histograms,) their places among all the distributions
    edges: FloatArray  # (classes + 1,)
    counts: FloatArray  # (histograms, classes); NaN where blank
    weights: FloatArray  # (histograms, classes)


@dataclass(frozen=True, slots=True, eq=False)
class Samples:
    values: list[FloatArray]  # one array for each distribution
    weights: list[FloatArray]  # how many observations each value stands for
    support: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Distributions:
    source: list[Batch] | Samples
    labels: pl.Series | None  # `time` or `id`; None for a lone distribution
    warnings: list[Notice]

    def __len__(self) -> int:
        return 1 if self.labels is None else len(self.labels)

    @property
    def support(self) -> tuple[float, float]:
        if isinstance(self.source, Samples):
            return self.source.support
        return self.source[0].edges[0], self.source[0].edges[-1]

    @cached_property
    def totals(self) -> FloatArray:
        """The number of observations in each; NaN if a count is blank."""
        if isinstance(self.source, Samples):
            return np.array([weights.sum() for weights in self.source.weights])
        totals = np.empty(len(self))
        for batch in self.source:
            totals[batch.members] = batch.counts.sum(axis=1)
        return totals

    @property
    def observed(self) -> BoolArray:
        return self.totals > 0


def histogram_name(labels: pl.Series | None, place: int) -> str:
    return "the histogram" if labels is None else f"the histogram of {time_text(labels[place])}"


def class_name(lower: float, upper: float) -> str:
    return f"{lower:.6g} to {upper:.6g}"
