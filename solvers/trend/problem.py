"""The statement of a trend-filtering problem, and the checks that make it well posed."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.constants import LARGEST_VALUE, MAX_CHAIN_ORDER, MAX_GRAPH_ORDER, is_plain_chain
from solvers.errors import InvalidInputError
from solvers.trend.evenness import check_evenness

Penalty = Literal["l1", "hp"]
Loss = Literal["squared", "huber", "log_shares", "multinomial", "poisson"]


@dataclass(frozen=True, slots=True, eq=False)
class TrendProblem:
    """Minimise  Σ_i w_i loss(y_i, B_i) + λ Σ_j ‖(D B)_j‖ + Σ_l c_l ‖B_·l‖  over B.

    D takes differences of order `order` + 1 along `x`, or over `edges`. The "hp" penalty squares
    the row norms. Build one with `make_problem`.

    ============ ===========================================================================
    squared      ½‖y_i − B_i‖² over the cells that are not NaN
    huber        ½r² up to r = `huber_delta` and linear beyond, where r = ‖y_i − B_i‖
    log_shares   y holds log parts (NaN if missing) and each row has a free offset; B is clr
    multinomial  y holds counts; B is clr
    poisson      y holds counts with mean `exposure` · exp(B)
    ============ ===========================================================================
    """

    y: FloatArray  # (n, p) C-contiguous
    weights: FloatArray  # (n,) w, positive; on a graph 0 holds a node out
    order: int
    x: FloatArray  # (n,) strictly increasing; not used on a graph
    edges: IntArray | None  # (m, 2) distinct pairs of rows, the smaller first
    penalty: Penalty
    loss: Loss
    column_penalties: FloatArray | None  # (p,) c
    huber_delta: float | None
    exposure: FloatArray | None  # (n,)

    @property
    def is_plain_chain(self) -> bool:
        return is_plain_chain(
            on_graph=self.edges is not None,
            loss=self.loss,
            has_gaps=bool(np.isnan(self.y).any()),
            is_sparse=self.column_penalties is not None,
        )


def make_problem(
    y: ArrayLike,
    *,
    order: int = 1,
    x: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    edges: ArrayLike | None = None,
    penalty: Penalty = "l1",
    loss: Loss = "squared",
    column_penalties: ArrayLike | None = None,
    huber_delta: float | None = None,
    exposure: ArrayLike | None = None,
) -> TrendProblem:
    """Check the arguments and state the problem. `TrendProblem` gives its objective.

    Parameters
    ----------
    y : (n,) or (n, p) values. NaN is a missing cell, but every column needs some value.
    order : 0 to 3 on a chain, for a piecewise constant, linear, quadratic or cubic trend, which
        takes at least order + 2 rows; 0 to 2 on a graph.
    x : (n,) strictly increasing positions; 0 … n − 1 by default. Leave it out on a graph.
    weights : (n,) w, 1 by default. They must be positive on a chain; on a graph 0 holds a node out.
    edges : (m, 2) pairs of different rows, counted from 0, that are neighbours on a graph.
        Direction and repeats are ignored. By default the rows form a chain.
    penalty : "l1" sums the norms of the rows of D B, which gives a trend with few knots. "hp"
        (Hodrick-Prescott) sums their squares, which gives a smooth one.
    loss : "squared", "huber", "log_shares", "multinomial" or "poisson"; see `TrendProblem`. Counts
        may not be negative, and "log_shares" and "multinomial" need at least two columns.
    column_penalties : (p,) c, none negative, which shrink whole columns of the fit towards zero.
        They cannot be used with the "log_shares" and "multinomial" losses.
    huber_delta : the positive norm, in the unit of y, beyond which the residual of a row counts as
        an outlier. The "huber" loss requires it, and no other takes it.
    exposure : (n,) positive sizes, such as populations, that multiply each row's expected counts; 1
        by default. Only the "poisson" loss takes it.
    """
    _check_choice("penalty", penalty, get_args(Penalty))
    _check_choice("loss", loss, get_args(Loss))
    values = as_table(y)
    n, p = values.shape
    on_graph = edges is not None
    if on_graph and x is not None:
        raise InvalidInputError("Both x and edges are given; a graph has no x, so leave one out.")
    _check_order(order, n, on_graph)
    _check_values(values, loss)
    problem = TrendProblem(
        y=values,
        weights=_weights(weights, n, on_graph),
        order=int(order),
        x=_positions(x, n),
        edges=None if edges is None else _edges(edges, n),
        penalty=penalty,
        loss=loss,
        column_penalties=_column_penalties(column_penalties, p),
        huber_delta=_huber_delta(huber_delta, loss),
        exposure=_exposure(exposure, n, loss),
    )
    # Neither a graph nor order 0 uses the spacing.
    check_evenness(problem.weights, None if on_graph or order == 0 else problem.x)
    return problem


def as_table(y: ArrayLike) -> FloatArray:
    """y as an (n, p) array of floats."""
    values = _as_floats("y", y)
    if values.ndim not in (1, 2) or values.size == 0:
        raise InvalidInputError(f"y has shape {values.shape}; give values of shape (n,) or (n, p).")
    return values.reshape(len(values), -1)


def as_vector(name: str, values: ArrayLike, size: int) -> FloatArray:
    """`values` as a (size,) array of finite floats."""
    vector = _as_floats(name, _as_days(values) if name == "x" else values)
    if vector.shape != (size,):
        raise InvalidInputError(f"{name} has shape {vector.shape}; give {size} numbers.")
    _refuse(name, vector, ~(np.abs(vector) <= LARGEST_VALUE), "give a finite number below 1e100")
    return vector


def as_nonnegative(name: str, values: ArrayLike, size: int) -> FloatArray:
    """`values` as a (size,) array of finite floats, none negative."""
    vector = as_vector(name, values, size)
    _refuse(name, vector, vector < 0, "it cannot be negative")
    return vector


def as_lambdas(lambdas: Iterable[float]) -> list[float]:
    """The values of λ as a list of finite floats, none negative."""
    try:
        values = [float(lam) for lam in lambdas]
    except (TypeError, ValueError):
        raise InvalidInputError(
            "lambda is not numeric; give one number for a fit, or a sequence of them for a path."
        ) from None
    for lam in values:
        if not 0 <= lam < np.inf:
            raise InvalidInputError(f"lambda is {lam}; choose a finite value of 0 or more.")
    return values


def _as_days(times: ArrayLike) -> ArrayLike:
    """Dates and durations count in days. As plain numbers they would be nanoseconds."""
    with suppress(TypeError, ValueError):
        array = np.asarray(times)
        if array.dtype == object and array.size and isinstance(array.flat[0], date):
            return [(each - array.flat[0]) / timedelta(days=1) for each in array]
        if array.dtype.kind in "Mm":
            return (array.astype(f"{array.dtype.kind}8[us]") - array.min()) / np.timedelta64(1, "D")
    return times


def _as_floats(name: str, values: ArrayLike) -> FloatArray:
    try:
        if np.iscomplexobj(values):
            raise TypeError
        # Compiled kernels are built for writeable C arrays alone.
        return np.require(values, np.float64, ["C", "A", "W", "E"])
    except (TypeError, ValueError):
        raise InvalidInputError(f"{name} is not an array of real numbers; convert it.") from None


def _refuse(name: str, values: FloatArray, bad: BoolArray, remedy: str) -> None:
    if bad.any():
        place = np.argwhere(bad)[0].tolist()
        raise InvalidInputError(f"{name}{place} is {values[tuple(place)]:g}; {remedy}.")


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InvalidInputError(f"{name} is {value!r}; choose one of {', '.join(choices)}.")


def _check_order(order: int, n: int, on_graph: bool) -> None:
    highest, shape = (MAX_GRAPH_ORDER, "graph") if on_graph else (MAX_CHAIN_ORDER, "chain")
    if order not in range(highest + 1):
        raise InvalidInputError(f"order is {order!r}; on a {shape} choose 0 to {highest}.")
    if not on_graph and n < order + 2:
        raise InvalidInputError(
            f"Order {order} needs at least {order + 2} distinct times and there are {n}; "
            "add rows or lower the order."
        )


def _check_values(y: FloatArray, loss: Loss) -> None:
    too_large = (y > LARGEST_VALUE) | (y < -LARGEST_VALUE)
    _refuse("y", y, too_large, "give a finite number below 1e100, or NaN if it is missing")
    if loss in ("multinomial", "poisson"):
        _refuse("y", y, y < 0, f"the {loss} loss needs counts, which are not negative")
    if loss in ("multinomial", "log_shares") and y.shape[1] < 2:
        raise InvalidInputError(f"The {loss} loss compares parts; give at least two columns.")
    missing = np.isnan(y)
    if missing.any() and (empty := np.flatnonzero(missing.all(axis=0))).size:
        raise InvalidInputError(f"Column {empty[0]} of y has no value; leave it out.")


def _weights(weights: ArrayLike | None, n: int, on_graph: bool) -> FloatArray:
    if weights is None:
        return np.ones(n)
    w = as_nonnegative("weights", weights, n)
    if not on_graph:
        _refuse("weights", w, w == 0, "on a chain drop that row and keep the x of the others")
    if not w.any():
        raise InvalidInputError("All weights are 0; give at least one row a positive weight.")
    return w


def _positions(x: ArrayLike | None, n: int) -> FloatArray:
    if x is None:
        return np.arange(n, dtype=np.float64)
    positions = as_vector("x", x, n)
    out_of_order = np.append(False, positions[1:] <= positions[:-1])
    _refuse("x", positions, out_of_order, "x must increase, so sort the rows and merge ties")
    return positions


def _edges(edges: ArrayLike, n: int) -> IntArray:
    pairs = _as_floats("edges", edges)
    if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
        raise InvalidInputError(f"edges has shape {pairs.shape}; give pairs of rows, shape (m, 2).")
    pairs = pairs.reshape(-1, 2)
    unknown = (pairs != np.floor(pairs)) | (pairs < 0) | (pairs >= n)
    _refuse("edges", pairs, unknown, f"nodes are the row numbers 0 to {n - 1}")
    _refuse("edges", pairs[:, 0], pairs[:, 0] == pairs[:, 1], "remove this edge to the same node")
    return np.unique(np.sort(pairs.astype(np.int64), axis=1), axis=0)


def _column_penalties(penalties: ArrayLike | None, p: int) -> FloatArray | None:
    if penalties is None:
        return None
    checked = as_nonnegative("column_penalties", penalties, p)
    return checked if checked.any() else None


def _huber_delta(delta: float | None, loss: Loss) -> float | None:
    if loss != "huber":
        if delta is not None:
            raise InvalidInputError("huber_delta needs loss='huber'; set that or leave it out.")
        return None
    if delta is None or not 0 < delta < np.inf:
        raise InvalidInputError(
            f"huber_delta is {delta}; give the positive size beyond which a residual is an outlier."
        )
    return float(delta)


def _exposure(exposure: ArrayLike | None, n: int, loss: Loss) -> FloatArray | None:
    if exposure is None:
        return None
    if loss != "poisson":
        raise InvalidInputError("exposure needs loss='poisson'; set that or leave it out.")
    checked = as_vector("exposure", exposure, n)
    _refuse("exposure", checked, checked <= 0, "it must be positive")
    return checked
