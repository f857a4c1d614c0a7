"""What a result rests on, and whether a schedule's data have moved on when they should have."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime, timedelta

import polars as pl
from pydantic import BaseModel, ConfigDict

from service.methods.base import Lines
from service.methods.words import Time, json_time, time_text
from service.results import Json, doubt
from service.tables.names import listing

STALE, OUTDATED = FLAGS = "stale_data", "schedule_interrupted"  # the codes of their doubts
LOST, NO_NEW_DATA = "groups_lost", "No new data"

_CURRENT_STEPS = 8  # data that end longer ago than this are not merely reported late
_USUAL_LAG = timedelta(days=14)  # of one region behind the others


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
    checked: datetime | None = None
    """On a schedule, when this run ended."""
    unjudged: list[str] = []
    """The groups that could not be fitted, or whose data end well before the others'."""

    @classmethod
    def of(cls, rows: int, seen: Sequence[pl.DataFrame]) -> "Coverage":
        """From the `observed` times."""
        runs = [frame["time"].unique().sort() for frame in seen]
        if not runs:
            return cls(rows=rows)
        first, last = min(json_time(t[0]) for t in runs), max(json_time(t[-1]) for t in runs)
        step = max(runs, key=len).diff().median()
        days = step / timedelta(days=1) if isinstance(step, timedelta) else None
        return cls(rows=rows, first=first, last=last, step_days=days)

    def behind(self, ends: Mapping[str, Time]) -> dict[str, str]:
        """Those of these groups' last times that lie too far before the latest of them."""
        dated = {name: end for name, end in ends.items() if isinstance(end, str)}
        if not (dated and self.step_days):
            return {}
        lag = max(_USUAL_LAG, 2 * timedelta(days=self.step_days))
        limit = _instant(max(dated.values())) - lag
        return {name: end for name, end in dated.items() if _instant(end) < limit}

    def is_stale(self, now: datetime, between_runs: timedelta) -> bool:
        """For data that are no further than in the run before. Weekly ones may rest for a week.

        They may also come a quarter of a step late, if another run will look by then.
        """
        if self.since is None or self.step_days is None:
            return True
        step, rest = timedelta(days=self.step_days), now - self.since
        is_old = isinstance(self.last, str) and now - _instant(self.last) > _CURRENT_STEPS * step
        return is_old or (rest > 0.95 * step and rest + between_runs > 1.25 * step)

    def stale_text(self) -> str:
        state = "are unchanged" if self.last is None else f"still end at {time_text(self.last)}"
        return f"{NO_NEW_DATA}: they {state}, so this says nothing about the time since."


def observed(tables: Mapping[str, pl.DataFrame], kinds: Sequence[Lines]) -> list[pl.DataFrame]:
    """From each table, the `time` and any `group` of the rows with an observation."""
    found = []
    for lines in kinds:
        table = tables.get(lines.table)
        if table is None or not {"time", lines.points} <= set(table.columns):
            continue
        if (seen := table[str(lines.points)].is_not_null()).any():
            names = [name for name in ("group", "time") if name in table.columns]
            found.append(pl.DataFrame([table[name].filter(seen) for name in names]))
    return found


def in_schedule(document: Json, previous: Json, now: datetime) -> Json:
    """A run's document, given that of the last run that succeeded, which is empty in the first."""
    own = Coverage(**document["coverage"])
    before = Coverage(**previous.get("coverage") or {"rows": 0})
    if own.last is not None and type(own.last) is type(before.last):
        has_moved = own.last > before.last  # type: ignore[operator]
    else:
        earlier_file = previous.get("provenance", {}).get("data_sha256")
        has_moved = document["provenance"]["data_sha256"] != earlier_file
    own.since, own.checked = now if has_moved else before.since or now, now
    document = document | {"coverage": own.model_dump(mode="json")}
    if lost := sorted(_judged(previous, before) - _judged(document, own)):
        message = f"These groups were judged in the run before, and are not now: {listing(lost)}."
        summary = document["summary"] | {"text": f"{document['summary']['text']} Doubt: {message}"}
        warnings = [asdict(doubt(LOST, message)), *document["warnings"]]
        document |= {"summary": summary, "warnings": warnings}
    is_stale = not has_moved and own.is_stale(now, now - (before.checked or now))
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


def doubts_of(document: Json) -> list[str]:
    """Less those that already stand in front of its text."""
    return [
        each["message"]
        for each in document["warnings"]
        if each.get("severity") == "doubt" and each["code"] not in FLAGS
    ]


def _judged(document: Json, coverage: Coverage) -> set[str]:
    fitted = {each["group"] for each in document.get("groups") or [] if not each["error"]}
    return fitted - set(coverage.unjudged)


def _instant(time: str) -> datetime:
    return datetime.fromisoformat(time).replace(tzinfo=UTC)
