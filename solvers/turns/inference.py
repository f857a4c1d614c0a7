"""Given the turns: the fitted line, and how sure its dates and slopes are.

A bend's date is estimated too. Letting the line jump at every turn allows for that, to first order
(Muggeo, *Estimating regression models with unknown break-points*), and leaves separate pieces.
"""

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import kernel
from solvers.turns.messages import (
    Whitened,
    backward,
    carry,
    forward,
    meet,
    no_moments,
    piece_ends,
    read,
    scan,
    sums_of_squares,
    with_row,
)
from solvers.turns.search import APART, Problem, whitened


@kernel
def piece_values(data: Whitened, turns: IntArray) -> FloatArray:
    """(pieces, 2, d) The best fit at the first and the last row of each piece."""
    earlier, later = forward(data, turns), backward(data, turns)
    values = np.empty((len(turns) + 1, 2, len(data.rows)))
    for piece in range(len(values)):
        first, last = piece_ends(turns, piece, len(data.x))
        left, right = earlier[piece], later[piece]
        to_first, to_last = (
            carry(data, right, last, first, False),
            carry(data, left, first, last, False),
        )
        for j in range(len(data.rows)):
            values[piece, 0, j] = (left[j, 1] + to_first[j, 1]) / (
                left[j, 0] + to_first[j, 0] + 1e-10
            )
            values[piece, 1, j] = (right[j, 1] + to_last[j, 1]) / (
                right[j, 0] + to_last[j, 0] + 1e-10
            )
    return values


@kernel
def separate_pieces(problem: Problem, turns: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each series' ρ by REML, its residual degrees of freedom, and (pieces, d) variances.

    Those are of the slopes, or of the levels of flat pieces. They are NaN where rows are too few.
    """
    (d, n), x, pieces = problem.z.shape, problem.x, len(turns) + 1
    least, chosen, freedom = np.full(d, np.inf), np.zeros(d), np.ones(d)
    variances, trial = np.empty((pieces, d)), np.empty(pieces)
    for rho in problem.rhos:
        data, log_dets = whitened(problem, np.full(d, rho))
        for j in range(d):
            rows, w, z = data.rows[j], problem.w[j], problem.z[j]
            squares, log_det, spare = 0.0, log_dets[j], problem.spare_rows - n + 2 - problem.is_flat
            for piece in range(pieces):
                first, last = piece_ends(turns, piece, n)
                first += piece > 0 and turns[piece - 1, 1] == 0
                m, size = with_row(no_moments(), w[first] * z[first], w[first], 0.0, 0.0, 0.0), 0
                if rows[first, 2]:  # the chain starts afresh
                    log_det += 2 * np.log(rows[first, 1] / w[first])
                for t in range(first, last + 1):
                    size += w[t] > 0
                    if t > first:
                        y, u, v = rows[t, 0], rows[t, 1], rows[t, 2]
                        m = with_row(m, y, u, v, x[t] - x[first], x[t - 1] - x[first])
                trial[piece] = np.nan
                if size < APART - problem.is_flat:
                    continue
                information = m[0] if problem.is_flat else m[2] - m[1] ** 2 / m[0]
                squares += m[5] - m[3] ** 2 / m[0]
                if not problem.is_flat:
                    squares -= (m[4] - m[1] * m[3] / m[0]) ** 2 / information
                log_det += np.log(information if problem.is_flat else information * m[0])
                spare, trial[piece] = spare + size - 2 + problem.is_flat, 1 / information
            spare, squares = max(spare, 1.0), max(squares, 1e-14 * data.sizes[j])
            value = spare * np.log(squares) + log_det
            if value < least[j]:
                least[j], chosen[j], freedom[j] = value, rho, spare
                for piece in range(pieces):
                    variances[piece, j] = trial[piece] * squares / spare
    return chosen, freedom, variances


@kernel
def date_ranges(data: Whitened, turns: IntArray, limits: FloatArray) -> IntArray:
    """(k, 2) The first and last row at which a turn scores within `limits[is_step]` of its best."""
    earlier, later, n = forward(data, turns), backward(data, turns), len(data.x)
    ranges = np.empty_like(turns)
    for index in range(len(turns)):
        first, last = piece_ends(turns, index, n)[0], piece_ends(turns, index + 1, n)[1]
        left = _set_free(earlier[index]) if index else earlier[index]
        scores, kind = scan(data, left, first, last, _set_free(later[index + 1])), turns[index, 1]
        least = np.inf
        for row in range(2, len(scores) - 2 + kind):
            least = min(least, scores[row, kind])
        low = high = turns[index, 0]
        for row in range(1, len(scores) - 1 + kind):
            if scores[row, kind] <= least + limits[kind]:
                low, high = min(low, first + row), max(high, first + row)
        ranges[index, 0], ranges[index, 1] = low, high
    return ranges


@kernel
def _set_free(messages: FloatArray) -> FloatArray:
    """With their least sum of squares, and no say in the value of the fit."""
    free = np.zeros_like(messages)
    for j in range(len(messages)):
        free[j, 2] = meet(read(messages, j), (0.0, 0.0, 0.0))
    return free


@kernel
def major_turns(data: Whitened, turns: IntArray, least: FloatArray) -> IntArray:
    """Drop the turn that explains least until each explains `least[j]` in some series j."""
    n = len(data.x)
    while len(turns):
        earlier, later = forward(data, turns), backward(data, turns)
        squares, weakest, lowest = sums_of_squares(data, turns), 0, np.inf
        for index in range(len(turns)):
            first, last = piece_ends(turns, index, n)[0], piece_ends(turns, index + 1, n)[1]
            without, cost = carry(data, earlier[index], first, last, False), 0.0
            for j in range(len(squares)):
                rise = meet(read(without, j), read(later[index + 1], j)) - squares[j]
                cost = max(cost, rise / least[j])
            if cost < lowest:
                weakest, lowest = index, cost
        if lowest >= 1:
            break
        fewer = np.empty((len(turns) - 1, 2), np.int64)
        for index in range(len(fewer)):
            source = index + (index >= weakest)
            fewer[index, 0], fewer[index, 1] = turns[source, 0], turns[source, 1]
        turns = fewer
    return turns
