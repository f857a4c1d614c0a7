"""Alerts on series, and whether each is news."""

from collections.abc import Sequence
from typing import Literal

from pydantic import BaseModel

from service.methods.groups import MOST_NAMED
from service.methods.words import Time, list_text
from service.results import Json, Summary
from service.tables.names import quote

State = Literal["new", "continuing", "ended"]
OPENINGS = {"new": "New alert", "continuing": "Continuing alert", "ended": "Alert ended"}


class SeriesAlert(BaseModel):
    """A series that is beyond the thresholds, or was in the schedule's run before."""

    model_config = Summary.model_config

    series: str
    state: State = "new"
    """On a schedule, new unless the run before had it. Outside one, always new."""
    raised: Time | None
    """The time of the verdict that first raised it."""
    text: str


def with_states(
    raised: Sequence[SeriesAlert], previous: Json | None, held: Sequence[SeriesAlert] = ()
) -> list[SeriesAlert]:
    """New alerts first. Those `held` only keep an alert going, so that it does not flicker."""
    earlier = (previous or {}).get("alerts", [])
    told = {each["series"]: each["raised"] for each in earlier if each["state"] != "ended"}
    active = {each.series: each for each in (*held, *raised)}
    alerts = [each for each in raised if each.series not in told]
    for name, time in told.items():
        if name in active:
            alerts.append(active[name].model_copy(update={"state": "continuing", "raised": time}))
        else:
            text = f"{quote(name)} no longer meets the thresholds."
            alerts.append(SeriesAlert(series=name, state="ended", raised=time, text=text))
    return sorted(alerts, key=lambda each: list(OPENINGS).index(each.state))


def alerting(alerts: Sequence[SeriesAlert]) -> set[str]:
    return {each.series for each in alerts if each.state != "ended"}


def alert_sentences(alerts: Sequence[SeriesAlert]) -> list[str]:
    """One for each state, with the names of its series."""
    named = {
        opening: [quote(each.series) for each in alerts if each.state == state]
        for state, opening in OPENINGS.items()
    }
    return [
        f"{opening}: {list_text(names, MOST_NAMED)}." for opening, names in named.items() if names
    ]
