"""Alerts, each marked against those of the schedule's previous run."""

from typing import Any

import polars as pl

from service.methods.surveillance.run.text import ended_text, rising_text
from service.methods.surveillance.schema import Alert
from service.methods.surveillance.words import Pace
from service.methods.words import Time

_STATES = ("new", "continuing", "ended")


def alerts(
    parts: pl.DataFrame, time: Time, pace: Pace, previous: dict[str, Any] | None
) -> list[Alert]:
    before = {
        alert["part"]: alert.get("raised")
        for alert in (previous or {}).get("alerts", [])
        if alert["state"] != "ended"
    }
    now = {part["part"]: part for part in parts.to_dicts()}
    active = [name for name, part in now.items() if part["alert"]]

    def alert(name: str) -> Alert:
        part = now.get(name, {})
        is_active = name in active
        return Alert(
            part=name,
            state="ended" if not is_active else "continuing" if name in before else "new",
            raised=before.get(name, time),
            share=part.get("share"),
            growth=part.get("growth"),
            probability=part.get("probability"),
            text=rising_text(part, pace) if is_active else ended_text(name, part),
        )

    found = map(alert, dict.fromkeys([*active, *before]))
    return sorted(found, key=lambda alert: _STATES.index(alert.state))
