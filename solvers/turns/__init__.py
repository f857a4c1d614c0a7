"""Tested turning points, each with an interval for its date and the slopes on either side.

series = Joinpoint(x, z)  # (n,) times and (n, d) values
turns = series.turns()
series.pieces(turns).slopes
"""

from solvers.turns.advantage import curve_of_log_odds
from solvers.turns.counts import log_counts, log_odds, log_ratios, straightest
from solvers.turns.joinpoint import Joinpoint, Pieces, Turns

__all__ = [
    "Joinpoint",
    "Pieces",
    "Turns",
    "curve_of_log_odds",
    "log_counts",
    "log_odds",
    "log_ratios",
    "straightest",
]
