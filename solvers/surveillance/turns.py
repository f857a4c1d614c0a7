"""When a part's fitted share last changed direction."""

from typing import Literal

import numpy as np

from solvers.arrays import BoolArray, FloatArray

Turn = Literal["up", "down", "appeared"]

SWING = 0.2  # in log odds; a smaller move there and back is a ripple


def last_turn(log_odds: FloatArray, absent: BoolArray) -> tuple[int, Turn] | None:
    """The row of the last trough or peak of an (n,) curve, or else that of the part's arrival.

    The curve means nothing while the part is absent, so one spell between absences counts: the
    present one, or for a part that is gone the one with its highest share.

    Parameters
    ----------
    log_odds : (n,) the part's fitted log odds against the rest, in order of time.
    absent : (n,) true in the rows where the part is absent.
    """
    if absent.all():
        return None
    inside = np.where(absent, -np.inf, log_odds).argmax() if absent[-1] else len(absent) - 1
    absences = np.flatnonzero(absent)
    start = int(absences[absences < inside].max(initial=-1)) + 1
    stop = int(absences[absences > inside].min(initial=len(absent)))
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
