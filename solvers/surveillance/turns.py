"""When a part's fitted share last changed direction."""

from typing import Literal

import numpy as np

from solvers.arrays import BoolArray, FloatArray

Turn = Literal["up", "down", "appeared"]

SWING = 0.2  # in log odds; a smaller move there and back is a ripple


def last_turn(log_odds: FloatArray, absent: BoolArray) -> tuple[int, Turn] | None:
    """The row of the last trough or peak of an (n,) curve, or else that of the part's arrival.

    Only the part's latest spell between absences counts, since the curve means nothing in them.
    """
    if absent.all():
        return None
    stop = int(np.flatnonzero(~absent)[-1]) + 1
    start = int(np.flatnonzero(absent[:stop]).max(initial=-1)) + 1
    turn: tuple[int, Turn] | None = (start, "appeared") if start else None
    low = high = start
    direction: Turn | None = None
    for row in range(start, stop):
        low = row if log_odds[row] <= log_odds[low] else low
        high = row if log_odds[row] >= log_odds[high] else high
        if direction != "up" and log_odds[row] - log_odds[low] >= SWING:
            turn = (low, "up") if direction else turn
            direction, high = "up", row
        elif direction != "down" and log_odds[high] - log_odds[row] >= SWING:
            turn = (high, "down") if direction else turn
            direction, low = "down", row
    return turn
