"""Least squares for straight pieces under AR(1) noise, in one pass along the rows.

With e = w (z − f), the whitened residual of row t is (e_t − φ_t e_t−1) / √(1 − φ_t²). It involves
the fit f at two neighbouring rows, which lie on one piece unless a step is between them. So all
that the rows on one side of a turn can say is a *message*: their least sum of squares as a
quadratic p v² − 2 q v + r in the fit's value v there. Messages from both sides give the exact sum
for any turn in between, at a constant cost for each place tried.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import inline_kernel, kernel

Message = tuple[float, float, float]
Moments = tuple[float, float, float, float, float, float]
"""Sums over a piece's whitened rows of BB, AB, AA, yB, yA and yy, for the line a B + b A."""

_RIDGE = 1e-10  # keeps a piece in which a series is blank from dividing by zero
_FLOOR = 1e-11  # of a mean square; series are scaled to about 1


class Whitened(NamedTuple):
    """Row t of series j has the residual y − u f_t + v f_t−1."""

    x: FloatArray  # (n,)
    rows: FloatArray  # (d, n, 3) y, u and v
    sizes: FloatArray  # (d,) how many rows each series has
    is_flat: bool  # pieces are constant
    stride: int = 1  # a scan tries one row in so many


@kernel
def whiten(x: FloatArray, z: FloatArray, w: FloatArray, rho: float, out: FloatArray) -> float:
    """Fill the (n, 3) rows of one series, and give log det of its correlation matrix.

    x counts typical gaps, so φ = ρ^gap. A blank, with w = 0, starts the chain afresh.
    """
    log_det, usual, usual_scale = 0.0, np.log1p(-rho * rho), 1 / np.sqrt(1 - rho * rho)
    for t in range(len(x)):
        phi, scale, before = 0.0, 1.0, max(t - 1, 0)
        if t and w[t] and w[before] and rho:
            phi, scale, term, gap = rho, usual_scale, usual, x[t] - x[before]
            if gap != 1:
                phi = min(rho**gap, 0.999)
                scale, term = 1 / np.sqrt(1 - phi * phi), np.log1p(-phi * phi)
            log_det += term
        u, v = w[t] * scale, phi * w[before] * scale
        out[t, 0], out[t, 1], out[t, 2] = u * z[t] - v * z[before], u, v
    return log_det


@inline_kernel
def no_moments() -> Moments:
    return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0


@inline_kernel
def with_row(m: Moments, y: float, u: float, v: float, here: float, before: float) -> Moments:
    """`here` and `before` are the x of the row and of the one before it, from the line's origin."""
    B, A = u - v, u * here - v * before
    return m[0] + B * B, m[1] + A * B, m[2] + A * A, m[3] + y * B, m[4] + y * A, m[5] + y * y


@inline_kernel
def _eliminate(old: float, cross: float, new: float, pull: Message) -> Message:
    """Minimise  old a² + 2 cross a v + new v² − 2 pull₀ a − 2 pull₁ v + pull₂  over a."""
    inverse = 1 / (old + _RIDGE)
    return (
        max(new - cross * cross * inverse, 0.0),
        pull[1] - cross * pull[0] * inverse,
        pull[2] - pull[0] * pull[0] * inverse,
    )


@inline_kernel
def along(message: Message, m: Moments, length: float, is_flat: bool) -> Message:
    """From a piece's origin to its other end, `length` away; negative for a backward message."""
    p, q, r = message
    if is_flat or not length:
        return p + m[0], q + m[3], r + m[5]
    k = 1 / length
    cross, new, pull = m[1] * k, m[2] * k * k, m[4] * k
    return _eliminate(
        p + m[0] - 2 * cross + new, cross - new, new, (q + m[3] - pull, pull, r + m[5])
    )


@inline_kernel
def across(message: Message, y: float, new: float, old: float) -> Message:
    """Over a step, whose row has the residual y − new · v − old · a."""
    p, q, r = message
    return _eliminate(p + old * old, old * new, new * new, (q + y * old, y * new, r + y * y))


@inline_kernel
def meet(left: Message, right: Message) -> float:
    """The least sum of squares of both sides."""
    q = left[1] + right[1]
    return left[2] + right[2] - q * q / (left[0] + right[0] + _RIDGE)


@inline_kernel
def deviance(squares: float, size: float) -> float:
    return size * np.log(max(squares, _FLOOR * size))


@inline_kernel
def read(messages: FloatArray, j: int) -> Message:
    return messages[j, 0], messages[j, 1], messages[j, 2]


@kernel
def carry(data: Whitened, messages: FloatArray, origin: int, end: int, is_step: bool) -> FloatArray:
    """(d, 3) messages at row `origin`, carried along one piece to `end` and over a step there."""
    x, carried, is_forward = data.x, np.empty_like(messages), end >= origin
    for j in range(len(messages)):
        rows, m = data.rows[j], no_moments()
        for t in range(min(origin, end) + 1, max(origin, end) + 1):
            m = with_row(
                m, rows[t, 0], rows[t, 1], rows[t, 2], x[t] - x[origin], x[t - 1] - x[origin]
            )
        message = along(read(messages, j), m, x[end] - x[origin], data.is_flat)
        if is_step and is_forward:
            message = across(message, rows[end + 1, 0], rows[end + 1, 1], -rows[end + 1, 2])
        elif is_step:
            message = across(message, rows[end, 0], -rows[end, 2], rows[end, 1])
        carried[j, 0], carried[j, 1], carried[j, 2] = message
    return carried


@kernel
def first_messages(data: Whitened) -> FloatArray:
    """(d, 3) What row 0 says."""
    messages = np.empty((len(data.rows), 3))
    for j in range(len(messages)):
        y, u = data.rows[j, 0, 0], data.rows[j, 0, 1]
        messages[j, 0], messages[j, 1], messages[j, 2] = u * u, u * y, y * y
    return messages


@inline_kernel
def piece_ends(turns: IntArray, piece: int, n: int) -> tuple[int, int]:
    """Its first and last row. `turns` is (k, 2): the first row of the next piece, and 1 for a step.

    The row of a bend belongs to both its pieces.
    """
    first = turns[piece - 1, 0] if piece else 0
    return first, turns[piece, 0] - turns[piece, 1] if piece < len(turns) else n - 1


@kernel
def forward(data: Whitened, turns: IntArray) -> list[FloatArray]:
    """The messages at the first row of each piece, and last those at the last row of all."""
    messages = [first_messages(data)]
    for piece in range(len(turns) + 1):
        first, last = piece_ends(turns, piece, len(data.x))
        is_step = piece < len(turns) and turns[piece, 1] == 1
        messages.append(carry(data, messages[-1], first, last, is_step))
    return messages


@kernel
def backward(data: Whitened, turns: IntArray) -> list[FloatArray]:
    """For each piece, what the later rows say of the fit at its last row."""
    messages = [np.zeros((len(data.rows), 3))]
    for piece in range(len(turns), 0, -1):
        first, last = piece_ends(turns, piece, len(data.x))
        messages.append(carry(data, messages[-1], last, first, turns[piece - 1, 1] == 1))
    return messages[::-1]


@kernel
def sums_of_squares(data: Whitened, turns: IntArray) -> FloatArray:
    """(d,) Those of the best fit with these turns."""
    ends = forward(data, turns)[-1]
    squares = np.empty(len(ends))
    for j in range(len(ends)):
        squares[j] = meet(read(ends, j), (0.0, 0.0, 0.0))
    return squares


@kernel
def scan(data: Whitened, left: FloatArray, first: int, last: int, right: FloatArray) -> FloatArray:
    """(last − first + 1, 2) Σ n log RSS with a bend, or a step, at each row between two messages.

    The first row stands for no turn at all. A row that is not tried scores infinity.
    """
    x, length, is_flat = data.x, last - first + 1, data.is_flat
    scores, later = np.zeros((length, 2)), np.empty((length, 3))
    is_tried = np.empty(length, np.bool_)
    for i in range(length):
        is_tried[i] = i == 0 or data.stride == 1 or (first + i) % data.stride == 0
        scores[i, 0] = scores[i, 1] = 0.0 if is_tried[i] else np.inf
    for j in range(len(left)):
        rows, size, m = data.rows[j], data.sizes[j], no_moments()
        start, end = read(left, j), read(right, j)
        for t in range(last, first - 1, -1):
            i = t - first
            if is_tried[i]:
                later[i, 0], later[i, 1], later[i, 2] = along(end, m, x[t] - x[last], is_flat)
            m = with_row(m, rows[t, 0], rows[t, 1], rows[t, 2], x[t] - x[last], x[t - 1] - x[last])
        message, m = start, no_moments()
        scores[0, 0] += deviance(meet(start, read(later, 0)), size)
        for t in range(first + 1, last + 1):
            i, y, u, v = t - first, rows[t, 0], rows[t, 1], rows[t, 2]
            if is_tried[i]:
                scores[i, 1] += deviance(meet(across(message, y, u, -v), read(later, i)), size)
            m = with_row(m, y, u, v, x[t] - x[first], x[t - 1] - x[first])
            if is_tried[i] or is_tried[min(i + 1, length - 1)]:
                message = along(start, m, x[t] - x[first], is_flat)
            if is_tried[i] and not is_flat:
                scores[i, 0] += deviance(meet(message, read(later, i)), size)
    return scores
