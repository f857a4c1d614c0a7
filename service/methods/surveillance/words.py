"""Figures as a reader without statistics would say them, for the verdict, plot and report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

OPENINGS = {"new": "New alert", "continuing": "Continuing alert", "ended": "Alert ended"}


def share_text(share: float) -> str:
    if share < 0.001:
        return "under 0.1%"
    if share > 0.999:
        return "over 99.9%"
    return f"{share:.1%}" if share < 0.0995 or share > 0.99 else f"{share:.0%}"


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


def series_text(items: Sequence[str], most: int = 5) -> str:
    """As in "A, B and C", or "A, B and 7 more"."""
    shown = list(items) if len(items) <= most else [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
