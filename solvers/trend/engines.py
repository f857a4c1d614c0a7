"""Hand each problem to the engine that suits it."""

from collections.abc import Iterable, Iterator
from typing import Protocol

from solvers.errors import InvalidInputError
from solvers.trend.problem import TrendProblem, as_lambdas
from solvers.trend.result import DEFAULT_TOLERANCE, TrendFit


class Engine(Protocol):
    """What the packages `chain` and `general` both export."""

    def solve_path(
        self, problem: TrendProblem, lambdas: list[float], tolerance: float
    ) -> Iterator[TrendFit]: ...

    def lambda_max(self, problem: TrendProblem) -> float: ...

    def degrees_of_freedom(self, problem: TrendProblem, fit: TrendFit) -> float | None: ...


def solve_path(
    problem: TrendProblem, lambdas: Iterable[float], tolerance: float = DEFAULT_TOLERANCE
) -> Iterator[TrendFit]:
    """One fit for each λ, lazily, each started from the last. Descending order is the fastest.

    Parameters
    ----------
    problem : what to fit, from `make_problem`.
    lambdas : the values of λ, each finite and 0 or more. The fits come in this order.
    tolerance : the relative duality gap at which a fit stops, strictly between 0 and 1.
    """
    values = as_lambdas(lambdas)
    if not 0 < tolerance < 1:
        raise InvalidInputError(f"tolerance is {tolerance}; choose it between 0 and 1, say 1e-7.")
    return _engine(problem).solve_path(problem, values, tolerance)


def lambda_max(problem: TrendProblem) -> float:
    """The λ from which the l1 fit has no knots, or where that is costly an upper bound on it.

    Parameters
    ----------
    problem : from `make_problem`. Its column penalties, if it has any, are left out of account.
    """
    return _engine(problem).lambda_max(problem)


def degrees_of_freedom(problem: TrendProblem, fit: TrendFit) -> float | None:
    """The divergence Σ ∂B_il/∂y_il of the fit, or None where the engine has no formula for it.

    Parameters
    ----------
    problem : the problem that was solved.
    fit : one of the fits that `solve_path` gave for that problem.
    """
    return _engine(problem).degrees_of_freedom(problem, fit)


def _engine(problem: TrendProblem) -> Engine:
    # Imported on demand: a chain fit should not wait for the sparse solvers of the other engine.
    if problem.is_plain_chain:
        from solvers.trend import chain

        return chain
    from solvers.trend import general

    return general
