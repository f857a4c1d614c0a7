"""The times at which a smoother is read, located among the observations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Query:
    t: FloatArray  # (n,) of the observations
    times: FloatArray  # (m,)
    realtime: bool = False  # each time sees only the observations up to it
    reused: bool = False  # for many sets of parameters, which repays a search for repeated lags

    @cached_property
    def before(self) -> IntArray:
        """(m,) how many observations there are up to each time."""
        return self.t.searchsorted(self.times, side="right")

    @cached_property
    def seen(self) -> IntArray:
        return self.before if self.realtime else np.full(len(self.times), len(self.t))

    @cached_property
    def lags(self) -> tuple[FloatArray, IntArray]:
        """Lags, and (m, n) which of them each s − t is."""
        lags = np.subtract.outer(self.times, self.t)
        if self.reused:
            return np.unique(lags, return_inverse=True)
        return lags.ravel(), np.arange(lags.size).reshape(lags.shape)
