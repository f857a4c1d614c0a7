"""Which parts have an alert, and whether it is news."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from service.errors import InputError
from service.methods.alerts import State
from service.methods.surveillance.run.assessment import Assessment
from service.methods.words import Time, json_time
from service.results import Json
from solvers.arrays import BoolArray
from solvers.constants import QUIET_STEPS


@dataclass(frozen=True, slots=True, eq=False)
class AlertStates:
    active: BoolArray  # (d,)
    states: dict[str, tuple[State, Time | None]]  # by part, with when it was raised
    resting: dict[str, Time]


def alert_states(found: Assessment, previous: Json | None) -> AlertStates:
    """On a schedule an alert is news until a run has told of it, whatever hindsight says."""
    if previous is None:
        return _in_the_data(found)
    now = found.calendar.time()
    told = {a["part"]: a.get("raised") for a in previous.get("alerts", []) if a["state"] != "ended"}
    last_had = previous.get("resting", {}) | dict.fromkeys(told, previous.get("time", now))
    resting = {name: time for name, time in last_had.items() if _is_recent(found, time)}
    active = (found.alert_age >= 0) | (found.holds & np.isin(found.names, list(told)))
    states: dict[str, tuple[State, Time | None]] = {
        name: ("continuing" if name in told or name in resting else "new", told.get(name, now))
        for name in _named(found, active)
    }
    ended: dict[str, tuple[State, Time | None]] = {
        name: ("ended", raised) for name, raised in told.items() if name not in states
    }
    resting = {name: time for name, time in resting.items() if name not in states}
    return AlertStates(active, states | ended, resting)


def _in_the_data(found: Assessment) -> AlertStates:
    states: dict[str, tuple[State, Time | None]] = {}
    raised = [json_time(time) for time in found.calendar.labels(-np.arange(QUIET_STEPS + 1.0))]
    for name, age, had in zip(found.names, found.alert_age.tolist(), found.had_alert, strict=True):
        if age >= 0:
            states[name] = ("continuing" if age else "new", raised[age])
        elif had:
            states[name] = ("ended", None)
    return AlertStates(found.alert_age >= 0, states, {})


def _is_recent(found: Assessment, time: Time) -> bool:
    with suppress(InputError):  # the schedule's table may have another kind of time by now
        return bool(found.calendar.ahead([time])[0] >= -QUIET_STEPS)
    return False


def _named(found: Assessment, parts: BoolArray) -> list[str]:
    return [found.names[part] for part in np.flatnonzero(parts).tolist()]
