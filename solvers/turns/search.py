"""The set of turns with the least criterion: Σ (n log RSS + log det) and a charge for each turn.

One turn often gains nothing until its neighbour is there too, as on a wave. So the search starts
from turns everywhere, and thins them out under a rising charge, at several values of ρ.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import inline_kernel, kernel
from solvers.turns.messages import (
    Whitened,
    backward,
    carry,
    deviance,
    first_messages,
    piece_ends,
    scan,
    sums_of_squares,
    whiten,
)

APART = 3  # rows between two turns, and between a turn and either end
CHARGE = 2.7  # times log n, for a bend in one series
_FEW = 6  # further turns are chosen among fewer rows each, and so cost less
_MOST_TO_START = 300
_MOST_ROUNDS = 8


class Problem(NamedTuple):
    x: FloatArray  # (n,) in typical gaps
    z: FloatArray  # (d, n) 0 where blank
    w: FloatArray  # (d, n) one over the standard deviation; 0 where blank
    is_flat: bool
    rhos: FloatArray  # the autocorrelations that may be chosen, ascending
    charges: FloatArray  # (n, 2) for a bend and for a step at each row; infinite where barred
    spare_rows: float  # the rows less the parameters that every set of turns has
    stride: int = 1  # turns are tried at one row in so many


@kernel
def whitened(problem: Problem, rho: FloatArray) -> tuple[Whitened, FloatArray]:
    """At each series' ρ, with the (d,) log determinants."""
    d, n = problem.z.shape
    rows, sizes, log_dets = np.empty((d, n, 3)), np.zeros(d), np.empty(d)
    for j in range(d):
        log_dets[j] = whiten(problem.x, problem.z[j], problem.w[j], rho[j], rows[j])
        for t in range(n):
            sizes[j] += problem.w[j, t] > 0
    return Whitened(problem.x, rows, sizes, problem.is_flat, problem.stride), log_dets


@inline_kernel
def _inflation(problem: Problem, count: int) -> float:
    """Charges grow as the turns use up the rows, or short series would get false ones."""
    return len(problem.x) / max(problem.spare_rows - 2 * count - 2, 1.0)


@kernel
def criterion(problem: Problem, turns: IntArray) -> tuple[float, FloatArray]:
    """The least over each series' ρ, and those ρ."""
    d = len(problem.z)
    best, chosen = np.full(d, np.inf), np.zeros(d)
    for rho in problem.rhos:
        data, log_dets = whitened(problem, np.full(d, rho))
        squares = sums_of_squares(data, turns)
        for j in range(d):
            value = deviance(squares[j], data.sizes[j]) + log_dets[j]
            if value < best[j]:
                best[j], chosen[j] = value, rho
    total = 0.0
    for index in range(len(turns)):
        total += problem.charges[turns[index, 0], turns[index, 1]] * _inflation(problem, len(turns))
        total -= CHARGE * np.log(max((index + 1) / _FEW, 1.0))
    for j in range(d):
        total += best[j]
    return total, chosen


@kernel
def search(problem: Problem, start: IntArray, afresh: bool) -> IntArray:
    """The best turns near `start`, and if asked also those that dense starts lead to."""
    best = _polish(problem, start)
    least, n = criterion(problem, best)[0], len(problem.x)
    spacing = max(APART + 1, n // _MOST_TO_START)
    for rho in (0.0, 0.5, 0.8):
        if not afresh:
            break
        turns = np.empty((max((n - APART - 1) // spacing, 0), 2), np.int64)
        for index in range(len(turns)):
            turns[index, 0], turns[index, 1] = (index + 1) * spacing, problem.is_flat
        data, _ = whitened(problem, np.full(len(problem.z), min(rho, problem.rhos[-1])))
        for share in (0.1, 0.25, 0.5, 1.0):
            turns = _revise(data, turns, share * problem.charges)
        turns = _polish(problem, turns)
        value = criterion(problem, turns)[0]
        if value < least:
            best, least = turns, value
    return best


@kernel
def _polish(problem: Problem, turns: IntArray) -> IntArray:
    """Estimate ρ, and add, move and drop turns at it, for as long as that pays."""
    least, rho = criterion(problem, turns)
    for _ in range(_MOST_ROUNDS):
        data, _ = whitened(problem, rho)
        charges = _inflation(problem, len(turns) + 1) * problem.charges
        changed = _revise(data, _add(data, turns, charges), charges)
        value, rho = criterion(problem, changed)
        if value > least - 0.01:
            break
        turns, least = changed, value
    return turns


@kernel
def _best(scores: FloatArray, charges: FloatArray) -> tuple[float, int, int]:
    """The least charged score of a scan, its place, or 0 for no turn, and 1 for a step."""
    least, place, kind = scores[0, 0], 0, 0
    for kind_here in range(2):
        for row in range(APART, len(scores) - APART + kind_here):
            value = scores[row, kind_here] + charges[row, kind_here]
            if value < least:
                least, place, kind = value, row, kind_here
    return least, place, kind


@kernel
def _revise(data: Whitened, turns: IntArray, charges: FloatArray) -> IntArray:
    """From left to right, put the best turn, or none, in place of each turn or pair of turns."""
    n, later, left = len(data.x), backward(data, turns), first_messages(data)
    kept, count, first, index = np.empty_like(turns), 0, 0, 0
    while index < len(turns):
        scores = scan(data, left, first, piece_ends(turns, index + 1, n)[1], later[index + 1])
        least, place, kind = _best(scores, charges[first:])
        index += 1
        if place and index < len(turns):
            scores = scan(data, left, first, piece_ends(turns, index + 1, n)[1], later[index + 1])
            joined, other_place, other_kind = _best(scores, charges[first:])
            if joined < least + charges[turns[index, 0], turns[index, 1]]:
                place, kind, index = other_place, other_kind, index + 1
        if place:
            left = carry(data, left, first, first + place - kind, kind == 1)
            first += place
            kept[count, 0], kept[count, 1] = first, kind
            count += 1
    return kept[:count].copy()


@kernel
def _add(data: Whitened, turns: IntArray, charges: FloatArray) -> IntArray:
    """With a further turn in each piece where one pays."""
    later, left = backward(data, turns), first_messages(data)
    more, count = np.empty((2 * len(turns) + 1, 2), np.int64), 0
    for piece in range(len(turns) + 1):
        first, last = piece_ends(turns, piece, len(data.x))
        _, place, kind = _best(scan(data, left, first, last, later[piece]), charges[first:])
        if place:
            left = carry(data, left, first, first + place - kind, kind == 1)
            first += place
            more[count, 0], more[count, 1] = first, kind
            count += 1
        if piece < len(turns):
            left = carry(data, left, first, last, turns[piece, 1] == 1)
            more[count, 0], more[count, 1] = turns[piece, 0], turns[piece, 1]
            count += 1
    return more[:count].copy()
