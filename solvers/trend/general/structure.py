"""The operator D of a chain or a graph: its Newton system, its null space and its inverse."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU

from solvers.arrays import FloatArray, IntArray
from solvers.constants import has_many_parts
from solvers.trend.general.linear.cholesky import GraphSystem
from solvers.trend.general.linear.many_parts import ManyPartsSystem
from solvers.trend.general.linear.null_space import NullSpace
from solvers.trend.general.linear.riccati import ChainSystem
from solvers.trend.general.linear.supernodes import factor_symmetric
from solvers.trend.general.linear.system import Cholesky, System
from solvers.trend.operators import (
    chain_polynomials,
    chain_sums,
    difference_operator,
    graph_difference,
)
from solvers.trend.problem import TrendProblem


class Structure(ABC):
    """What the rows are arranged on."""

    def __init__(self, problem: TrendProblem) -> None:
        self._problem = problem
        self.D = difference_operator(problem)
        self.Dt = self.D.T.tocsr()
        # The rounding error in a row of DᵀV, for each unit of the largest entry of V.
        self.rounding = 8 * np.finfo(np.float64).eps * abs(self.Dt).sum(axis=1)[:, np.newaxis]

    @abstractmethod
    def system(self) -> Cholesky: ...

    def quick_system(self) -> System | None:
        """One for the l1 penalty that is much faster than `system`, and less sure."""
        return None

    @abstractmethod
    def null_space(self) -> NullSpace: ...

    @abstractmethod
    def lift(self, G: FloatArray) -> FloatArray:
        """The shortest V with DᵀV = G, for a G, (n, p), orthogonal to the null space."""

    @abstractmethod
    def jumps(self, B: FloatArray, carried: FloatArray) -> FloatArray:
        """D B, given also the sum of the changes that the system reported for it."""


def structure_of(problem: TrendProblem) -> Structure:
    return Chain(problem) if problem.edges is None else Graph(problem, problem.edges)


class Chain(Structure):
    def system(self) -> Cholesky:
        return ChainSystem(self._problem.x, self._problem.order, self._problem.y.shape[1])

    def quick_system(self) -> System | None:
        problem = self._problem
        if problem.loss != "multinomial" or not has_many_parts(*problem.y.shape):
            return None
        sees_all = (problem.y.sum(axis=1) > 0).all()
        return ManyPartsSystem(problem.x, problem.order) if sees_all else None

    def null_space(self) -> NullSpace:
        x = self._problem.x
        return NullSpace(chain_polynomials(x, self._problem.order), np.zeros(len(x), np.int64))

    def lift(self, G: FloatArray) -> FloatArray:
        return chain_sums(self._problem.x, self._problem.order, G)

    def jumps(self, B: FloatArray, carried: FloatArray) -> FloatArray:
        # B was summed up from these jumps. Differencing it again would only add rounding errors.
        return carried


class Graph(Structure):
    def __init__(self, problem: TrendProblem, edges: IntArray) -> None:
        super().__init__(problem)
        self._incidence = graph_difference(edges, len(problem.y), 0)
        self._laplacian = sparse.csr_array(self._incidence.T @ self._incidence)
        self._components = connected_components(self._laplacian)[1].astype(np.int64)

    def system(self) -> Cholesky:
        return GraphSystem(self.D, self._problem.y.shape[1])

    def null_space(self) -> NullSpace:
        return NullSpace(np.ones((len(self._components), 1)), self._components)

    def lift(self, G: FloatArray) -> FloatArray:
        order, sizes = self._problem.order, np.bincount(self._components)[:, np.newaxis]
        for _ in range(order // 2 + 1):
            G = self._grounded.solve(G)
            sums = np.zeros((len(sizes), G.shape[1]))
            np.add.at(sums, self._components, G)
            G = np.ascontiguousarray(G - (sums / sizes)[self._components])
        return G if order == 1 else self._incidence @ G

    def jumps(self, B: FloatArray, carried: FloatArray) -> FloatArray:
        return self.D @ B

    @cached_property
    def _grounded(self) -> SuperLU:
        """The Laplacian, made invertible by tying one node of each component to zero."""
        ground = np.zeros(len(self._components))
        ground[np.unique(self._components, return_index=True)[1]] = 1.0
        return factor_symmetric(self._laplacian + sparse.diags_array(ground))
