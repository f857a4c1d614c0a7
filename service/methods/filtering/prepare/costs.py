"""What a trend filter takes. The constants are measured."""

import numpy as np

from service.methods.base import Cost
from service.methods.filtering.prepare.rows import Rows
from service.methods.filtering.schema import FilterParams
from solvers.constants import has_many_parts, is_plain_chain

_COLD = 3  # a fit from nothing is as slow as so many along a path


def fit_seconds(rows: int, columns: int, *, is_plain: bool, loss: str) -> float:
    """Of one fit along a path. Any but a plain chain couples its columns in square blocks."""
    if is_plain:
        return 4e-5 + 4e-8 * rows * (columns + 3)
    if loss == "multinomial" and has_many_parts(rows, columns):
        return 5e-3 + rows * (1.5e-6 * columns + 4e-9 * rows * (columns + rows))
    return 1e-3 + rows * (6e-6 + 1.5e-7 * columns**2 + 1.5e-9 * columns**3)


def filter_cost(
    rows: Rows,
    params: FilterParams,
    loss: str,
    *,
    solved: int | None = None,
    candidates: int = 1,
    shown: int | None = None,
) -> Cost:
    """For a solver that sees `solved` columns, and tables of `shown` ones; by default, all."""
    n, places, p = len(rows.x), len(rows.x) + len(rows.new_x), shown or len(rows.names)
    q = solved or p
    filters, q = (1, q) if params.joint else (q, 1)
    has_gaps = getattr(params, "missing", None) == "exact" and bool(np.isnan(rows.values).any())
    is_plain = is_plain_chain(
        on_graph=rows.edges is not None, loss=loss, has_gaps=has_gaps, is_sparse=candidates > 1
    )
    refits, is_tested = getattr(params, "bootstrap", 0), getattr(params, "turns", "") == "tested"
    is_swept = params.lam is None or candidates > 1
    swept = is_swept * candidates * params.lambda_count * (params.folds + 1)
    is_broken_line = is_plain and q == params.order == 1 and params.penalty == "l1"
    fits = _COLD * (1 + refits) + swept / (6 if is_broken_line else 1)
    seconds = filters * fits * fit_seconds(n, q, is_plain=is_plain, loss=loss) + 3e-7 * places * p
    seconds += is_tested * (0.01 + 1e-5 * n * filters * q)
    working = 5e6 + filters * q * (32 * places * refits + 250 * n * is_tested)
    working += 8 * n * (40 + (0 if is_plain else q * (40 + 8 * q)))
    letters = sum(map(len, rows.names)) / len(rows.names)
    return Cost(seconds, working, places * p * (130 + letters))
