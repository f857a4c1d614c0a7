"""Figures as a reader without statistics would say them, for the verdict, plot and report."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from service.methods.words import percent_text
from solvers.constants import RECENT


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
    def step_name(self) -> str:
        return "time step" if self.unit == "1" else self.unit

    @property
    def per(self) -> str:
        return f"per {self.step_name}"

    def span(self, steps: int) -> str:
        """As in "four weeks", or "12 steps of 2 weeks"."""
        number = {2: "two", 4: "four"}.get(steps, f"{steps:,}")
        is_compound = self.unit[0].isdigit() and self.unit != "1"
        noun = ("step" if is_compound else self.step_name) + "s" * (steps != 1)
        return f"{number} {noun}" + f" of {self.unit}" * is_compound

    def gain(self, growth: float) -> str:
        return gain_text(growth * self.step if self.unit == "1" else growth)


def earlier_share(part: Mapping[str, Any]) -> float | None:
    """The part's share some steps ago, unless it would seem to contradict the label."""
    earlier, share = part.get("earlier_share"), part["share"]
    if earlier is None or share is None or percent_text(earlier) == percent_text(share):
        return None
    return (
        None if part["label"].endswith("declining" if share > earlier else "growing") else earlier
    )


def change_text(part: Mapping[str, Any], pace: Pace) -> str:
    """As in ", up from 9% four weeks earlier", to follow the part's share."""
    if (earlier := earlier_share(part)) is None:
        return ""
    way = "up" if part["share"] > earlier else "down"
    return (
        f", {way} from {percent_text(earlier) if earlier else 'none'} {pace.span(RECENT)} earlier"
    )
