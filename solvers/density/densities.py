"""From splines back to densities: f = exp(s - C), with C = ln ∫ exp s."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import FloatArray
from solvers.density.basis import ZBasis, gauss_rule
from solvers.errors import InvalidInputError

NODES = 32  # per panel
PANEL_RISE = 100  # the change of s across a panel up to which those nodes integrate exp s well
MAX_PANELS = 64  # per knot interval
CELLS = 8  # per panel, in which quantiles are bracketed
CELL_NODES = 12


@dataclass(frozen=True, eq=False)
class Densities:
    """Densities on one basis. Every method returns one row per density."""

    basis: ZBasis
    coefficients: FloatArray  # (densities, m) z

    @classmethod
    def from_coordinates(cls, basis: ZBasis, coordinates: FloatArray) -> Self:
        return cls(basis, basis.from_orthonormal(np.atleast_2d(coordinates)))

    @classmethod
    def cb_splines(cls, basis: ZBasis) -> Self:
        """The densities ζ_i whose clr are the Z_i. Any other is proportional to Π ζ_i^z_i."""
        return cls(basis, np.eye(basis.size))

    @property
    def coordinates(self) -> FloatArray:
        """u, the form in which to hand densities to any other solver."""
        return self.basis.to_orthonormal(self.coefficients)

    @cached_property
    def log_normaliser(self) -> FloatArray:
        """C, which owes nothing to the points at which the density is later asked for."""
        logs = []
        for nodes, weights in _pieces(self._panels, NODES):
            clr = self.clr(nodes)
            peak = clr.max(axis=1)
            logs.append(peak + np.log(np.exp(clr - peak[:, np.newaxis]) @ weights))
        return np.logaddexp.reduce(logs, axis=0)

    @property
    def is_integrable(self) -> bool:
        """False if a density is too sharp a spike to be normalised."""
        return self._rise <= PANEL_RISE * MAX_PANELS

    @cached_property
    def _rise(self) -> float:
        """A bound on |s'| times the width of a knot interval, from the B-spline coefficients."""
        steps = self.coefficients @ np.diff(self.basis.to_bsplines, axis=0).T
        return self.basis.degree * float(np.abs(steps).max(initial=0))

    @cached_property
    def _panels(self) -> FloatArray:
        """The knot intervals, cut finer if the splines are steep."""
        if not self.is_integrable:
            raise InvalidInputError(
                "The log density swings by thousands, so the density collapses to a spike; smooth "
                "more, use fewer knots or a lower degree, or merge very narrow classes."
            )
        return subdivide(self.basis.knots, max(math.ceil(self._rise / PANEL_RISE), 1))

    def clr(self, x: ArrayLike) -> FloatArray:
        return self.coefficients @ self.basis.evaluate(x).T

    def pdf(self, x: ArrayLike) -> FloatArray:
        return np.exp(self.clr(x) - self.log_normaliser[:, np.newaxis])

    def mean(self) -> FloatArray:
        return np.sum([self.pdf(x) @ (x * w) for x, w in _pieces(self._panels, NODES)], axis=0)

    def probabilities(self, edges: FloatArray, nodes_each: int = NODES) -> FloatArray:
        """The mass in each class between `edges`, which span the support."""
        breaks = np.union1d(self._panels, edges)
        masses = np.column_stack([self.pdf(x) @ w for x, w in _pieces(breaks, nodes_each)])
        return np.add.reduceat(masses, np.searchsorted(breaks, edges[:-1]), axis=1)

    def quantiles(self, levels: ArrayLike) -> FloatArray:
        """Bracket each level between cell edges, then take safeguarded Newton steps."""
        wanted = np.asarray(levels, dtype=np.float64)
        if not ((wanted > 0) & (wanted < 1)).all():
            raise InvalidInputError("Quantile levels must lie strictly between 0 and 1.")
        edges = subdivide(self._panels, CELLS)
        cdf = np.pad(self.probabilities(edges, CELL_NODES).cumsum(axis=1), ((0, 0), (1, 0)))
        targets = wanted * cdf[:, -1:]
        cell = (cdf[:, np.newaxis, 1:-1] < targets[..., np.newaxis]).sum(axis=2)
        needed = targets - np.take_along_axis(cdf, cell, axis=1)
        start = low = edges[cell]
        high = edges[cell + 1]
        x, precision = (low + high) / 2, 1e-7 * (high - low)
        for _ in range(40):
            mass, density = self._mass_and_density(start, x)
            low, high = np.where(mass < needed, x, low), np.where(mass < needed, high, x)
            newton = x + (needed - mass) / np.maximum(density, 1e-200)
            x, before = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2), x
            if (np.abs(x - before) <= precision).all():
                break
        return x

    def _mass_and_density(self, start: FloatArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mass from `start` to x and the density at x, with points of its own for each row."""
        nodes, weights = gauss_rule(np.stack([start, x], axis=-1), CELL_NODES)
        points = np.concatenate([nodes[..., 0, :], x[..., np.newaxis]], axis=-1)
        clr = np.einsum("tqnm,tm->tqn", self.basis.evaluate(points), self.coefficients)
        density = np.exp(clr - self.log_normaliser[:, np.newaxis, np.newaxis])
        return (density[..., :-1] * weights[..., 0, :]).sum(axis=-1), density[..., -1]


def _pieces(breaks: FloatArray, count: int) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Nodes and weights, one interval at a time so that a large batch needs little memory."""
    return zip(*gauss_rule(breaks, count), strict=True)


def subdivide(breaks: FloatArray, parts: int) -> FloatArray:
    """The breaks, with each interval cut into equal parts.

    Parameters
    ----------
    breaks : (intervals + 1,) increasing ends of the intervals.
    parts : how many pieces to cut each interval into, at least 1.
    """
    intervals = len(breaks) - 1
    return np.interp(np.arange(intervals * parts + 1) / parts, np.arange(intervals + 1), breaks)
