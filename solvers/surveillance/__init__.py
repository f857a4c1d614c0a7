"""Verdicts on counts by part: which shares are rising, where they go, and which rows are suspect.

monitor = Monitor(counts)  # (regions, weeks, parts)
monitor.verdicts().probability, monitor.alerts(), monitor.forecaster.shares(4)
"""

from solvers.surveillance.families import rare_and_rising, roll_up
from solvers.surveillance.monitor import LOOK_BACK, Monitor, add_parts
from solvers.surveillance.scoring import outcomes, span_sums
from solvers.surveillance.suspects import Suspects, find_suspects
from solvers.surveillance.turns import Turn, last_turn
from solvers.surveillance.verdicts import Rule, Verdicts

__all__ = [
    "LOOK_BACK",
    "Monitor",
    "Rule",
    "Suspects",
    "Turn",
    "Verdicts",
    "add_parts",
    "find_suspects",
    "last_turn",
    "outcomes",
    "rare_and_rising",
    "roll_up",
    "span_sums",
]
