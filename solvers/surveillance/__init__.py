"""Verdicts on counts by part: which shares are rising, since when, and which rows are suspect.

verdicts = judge(x, counts, rule)  # the alert rule: quick, and it needs no trend filter
verdicts.probability, verdicts.alerts
find_suspects(x, counts).rows
"""

from solvers.constants import FEWEST_TIMES
from solvers.surveillance.rising import RECENT, Rule, Verdicts, judge
from solvers.surveillance.suspects import Suspects, find_suspects
from solvers.surveillance.turns import Turn, last_turn

__all__ = [
    "FEWEST_TIMES",
    "RECENT",
    "Rule",
    "Suspects",
    "Turn",
    "Verdicts",
    "find_suspects",
    "judge",
    "last_turn",
]
