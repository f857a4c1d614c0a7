"""Figures as a reader without statistics would say them, for the verdict, plot and report."""

import math
from dataclasses import dataclass

OPENINGS = {"new": "New alert", "continuing": "Continuing alert", "ended": "Alert ended"}


def gain_text(change: float) -> str:
    """A change in log odds, as the change of the ratio of a part to the rest."""
    if change > math.log(101):
        return "over +10,000%"
    percent = 100 * math.expm1(change)
    return f"{percent:+,.0f}%" if abs(percent) >= 9.5 else f"{percent:+.2g}%"


@dataclass(frozen=True, slots=True)
class Pace:
    """Growth is told per step of the table, since a unit of plain numbers may be of any length."""

    unit: str
    step: float

    @property
    def per(self) -> str:
        return "per time step" if self.unit == "1" else f"per {self.unit}"

    def gain(self, growth: float) -> str:
        return gain_text(growth * self.step if self.unit == "1" else growth)
