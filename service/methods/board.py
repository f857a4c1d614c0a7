"""The board: many groups or series at a glance, the most urgent first."""

from collections.abc import Mapping, Sequence
from typing import Literal

import polars as pl
from pydantic import BaseModel, ConfigDict

from service.methods.base import Lines
from service.methods.groups import NO_RECENT_DATA, census, is_rise
from service.methods.words import list_text, number_text, percent_text
from service.tables.names import tidy

MOST_ROWS, _RECENT_TIMES, _MOST_CHANGED = 500, 28, 12


class BoardRow(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    group: str | None
    series: str
    label: str
    tone: Literal["alert", "rise", "calm"]
    value: str
    """The current one, for reading. The table `overview` has the numbers."""
    probability: str
    """Of a rise."""
    recent: list[float | None]
    """The last observations, the oldest first."""
    also: list[str]
    """The group's other series with an alert."""
    was: str | None
    """Its state in the schedule's run before, if that was another."""


class Board(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    sentence: str
    changes: str | None
    """On a schedule, what has changed since the run before."""
    rows: list[BoardRow]
    """With `by`, one for each group, with its most urgent series."""
    left_out: int
    has_several: bool
    """Whether there is more than one series, so that a group's needs naming."""


def make_board(
    overview: pl.DataFrame,
    tables: Mapping[str, pl.DataFrame],
    kinds: Sequence[Lines],
    *,
    failed: int = 0,
    before: pl.DataFrame | None = None,
) -> Board:
    """`tables` are those of `kinds`, and `before` the overview of the run before."""
    leads = pl.col("group").is_null() | pl.col("group").is_first_distinct()
    shown, recent = overview.filter(leads), _recent(tables, kinds)
    states, earlier = _states(overview), {} if before is None else _states(before)
    others = overview.filter("alert", ~leads).group_by("group").agg("series")
    rows, also = [], dict(others.rows())
    for row in shown.head(MOST_ROWS).iter_rows(named=True):
        key, value, chance = (row["group"], row["series"]), row["value"], row["probability"]
        rows.append(
            BoardRow(
                group=row["group"],
                series=row["series"],
                label=states[key],
                tone="alert" if row["alert"] else "rise" if is_rise(row["label"]) else "calm",
                value=""
                if value is None
                else (percent_text if kinds[0].are_shares else number_text)(value),
                probability="" if chance is None else percent_text(chance),
                recent=recent.get(key, []),
                also=also.get(row["group"], []),
                was=earlier.get(key) if earlier.get(key) != states[key] else None,
            )
        )
    changes = None if before is None else _changes(states, earlier)
    left_out = len(shown) - len(rows)
    return Board(
        sentence=census(overview, failed),
        changes=changes,
        rows=rows,
        left_out=left_out,
        has_several=overview["series"].n_unique() > 1,
    )


Key = tuple[str | None, str]  # a group and a series


def _states(overview: pl.DataFrame) -> dict[Key, str]:
    rows = overview.select("group", "series", "label", "alert").rows()
    return {
        (g, s): ("alert: " if alert else "") + (label or "not judged")
        for g, s, label, alert in rows
    }


def _changes(now: Mapping[Key, str], before: Mapping[Key, str]) -> str:
    def alerts(states: Mapping[Key, str]) -> list[Key]:
        return [key for key, state in states.items() if state.startswith("alert")]

    def name(key: Key) -> str:
        group, series = key
        text = series if group is None else f"{group} ({series})" if has_several else group
        return tidy(text)[:80]

    def is_judged(key: Key) -> bool:
        return now.get(key, "not judged") not in ("not judged", NO_RECENT_DATA)

    has_several = len({series for _, series in now}) > 1
    old, current = set(alerts(before)), set(alerts(now))
    kinds = {
        "new alerts": [key for key in alerts(now) if key not in old],
        "alerts ended": [key for key in alerts(before) if key not in current and is_judged(key)],
        "no longer judged, after an alert": [key for key in alerts(before) if not is_judged(key)],
        "newly rising": [
            key
            for key in now
            if key not in current and is_rise(now[key]) and not is_rise(before.get(key))
        ],
    }
    told = [
        f"{kind}: {list_text([name(key) for key in keys], _MOST_CHANGED)}"
        for kind, keys in kinds.items()
        if keys
    ]
    nothing = "no alert has begun or ended, and nothing has begun to rise"
    return f"Since the last run, {'; '.join(told) or nothing}."


def _recent(
    tables: Mapping[str, pl.DataFrame], kinds: Sequence[Lines]
) -> dict[Key, list[float | None]]:
    """Where tables overlap, the first counts."""
    frames = [
        table.select(
            group=pl.col("group") if "group" in table.columns else pl.lit(None, pl.String),
            series=pl.col(str(lines.series)).cast(pl.String),
            x=lines.x,
            value=pl.col(str(lines.points)).cast(pl.Float64),
        )
        for lines in kinds
        if (table := tables.get(lines.table)) is not None
        and {lines.x, lines.series, lines.points} <= set(table.columns)
    ]
    if not frames:
        return {}
    x, value = pl.col("x"), pl.col("value")
    rows = pl.concat(frames, how="vertical_relaxed").unique(["group", "series", "x"], keep="first")
    seen = rows.filter(x <= x.filter(value.is_not_null()).max())
    found = seen.group_by("group", "series").agg(value.sort_by(x).tail(_RECENT_TIMES))
    return {(name, series): values for name, series, values in found.rows()}
