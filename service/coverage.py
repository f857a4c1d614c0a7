"""What a result rests on, and whether a schedule's data have moved on when they should have."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime, timedelta

import polars as pl
from pydantic import BaseModel, ConfigDict

from service.methods.words import Time, json_time, time_text
from service.results import Json, doubt

STALE, OUTDATED = FLAGS = "stale_data", "schedule_interrupted"  # the codes of their doubts

_CURRENT_STEPS = 8  # data that end longer ago than this are not merely reported late


class Coverage(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    rows: int
    """Of the table, after `where`."""
    first: Time | None = None
    last: Time | None = None
    step_days: float | None = None
    """The usual time from one row to the next, on a calendar."""
    since: datetime | None = None
    """On a schedule, when a run first saw data that end where these do."""

    @classmethod
    def of(cls, rows: int, seen: Sequence[pl.Series]) -> "Coverage":
        """From the times in some tables. The longest run of times is taken to be the data's own."""
        runs = [times.unique().sort() for times in seen if len(times)]
        if not runs:
            return cls(rows=rows)
        first, last = min(json_time(t[0]) for t in runs), max(json_time(t[-1]) for t in runs)
        step = max(runs, key=len).diff().median()
        days = step / timedelta(days=1) if isinstance(step, timedelta) else None
        return cls(rows=rows, first=first, last=last, step_days=days)

    def is_stale(self, now: datetime) -> bool:
        """For data that are no further than in the run before. Weekly ones may rest for a week."""
        if self.since is None or self.step_days is None or not isinstance(self.last, str):
            return True
        step = timedelta(days=self.step_days)
        age = now - datetime.fromisoformat(self.last).replace(tzinfo=UTC)
        return now - self.since > 0.95 * step or age > _CURRENT_STEPS * step

    def stale_text(self) -> str:
        state = "are unchanged" if self.last is None else f"still end at {time_text(self.last)}"
        return f"No new data: they {state}, so this says nothing about the time since."


def in_schedule(document: Json, previous: Json, now: datetime) -> Json:
    """A run's document, given that of the last run that succeeded, which is empty in the first."""
    own, before = (
        Coverage(**document["coverage"]),
        Coverage(**previous.get("coverage") or {"rows": 0}),
    )
    if own.last is not None and type(own.last) is type(before.last):
        has_moved = own.last > before.last  # type: ignore[operator]
    else:
        has_moved = document["provenance"]["data_sha256"] != previous.get("provenance", {}).get(
            "data_sha256"
        )
    own.since = now if has_moved else before.since
    document = document | {"coverage": own.model_dump(mode="json")}
    is_stale = not has_moved and own.is_stale(now)
    return flagged(document, STALE, own.stale_text()) if is_stale else document


def flagged(document: Json, code: str, message: str) -> Json:
    """The document with a doubt that goes before everything that it says."""
    if message in document["summary"]["text"]:
        return document
    return document | {
        "headline": f"{message} Before that: {headline_of(document)}",
        "summary": document["summary"] | {"text": f"{message} {document['summary']['text']}"},
        "warnings": [asdict(doubt(code, message)), *document["warnings"]],
    }


def headline_of(document: Json) -> str:
    summary = document["summary"]
    first_sentence = re.split(r"(?<=\.) (?=[A-Z'])", summary["text"], maxsplit=1)[0]
    return document.get("headline") or summary.get("headline") or first_sentence
