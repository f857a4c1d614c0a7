"""One result for all the groups of `by`, and the table `overview` that ranks them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from service.methods.words import count_text, list_text, merge_warnings, time_text
from service.results import GroupsSummary, Result, Summary, doubt
from service.tables.names import quote, tidy

Tables = dict[str, pl.DataFrame]

OVERVIEW = {
    "series": pl.String,
    "label": pl.String,
    "value": pl.Float64,
    "growth": pl.Float64,
    "probability": pl.Float64,
    "alert": pl.Boolean,
}
MOST_NAMED = 60
NO_RECENT_DATA = "no recent data"


def overview_table(**columns: Any) -> pl.DataFrame:
    """What a method that gives a direction says of each series now, the most urgent first."""
    filled = [
        pl.Series(name, columns[name], kind, nan_to_null=True) for name, kind in OVERVIEW.items()
    ]
    return _by_urgency(
        pl.DataFrame([pl.Series("group", [None] * len(filled[0]), pl.String), *filled])
    )


def stacked(tables_of: Mapping[str, Tables]) -> Tables:
    """The tables of these groups, each kind as one with the column `group`."""

    def labelled(name: str, frame: pl.DataFrame) -> pl.DataFrame:
        labels = pl.Series("group", [name]).new_from_index(0, frame.height)
        return pl.DataFrame([labels, *(column for column in frame if column.name != "group")])

    return joined(
        {title: labelled(name, frame) for title, frame in tables.items()}
        for name, tables in tables_of.items()
    )


def combine(
    results: Mapping[str, Result[Summary]],
    tables: Tables,
    failures: Mapping[str, str],
    behind: Mapping[str, str],
) -> Result[GroupsSummary]:
    """One result, with each kind of warning once. `behind` has the groups whose data end early."""
    total = len(results) + len(failures)
    text = f"{len(results)} of {total} groups were fitted; `groups` has each one's summary."
    if len(tables.get("overview", ())):
        tables["overview"] = _by_urgency(_without_old_news(tables["overview"], behind))
        can_alert = hasattr(next(iter(results.values())).summary, "alerts")
        text = f"{_describe(tables['overview'], total, can_alert)} {text}"
    failed = {name: [doubt("group_failed", detail)] for name, detail in failures.items()}
    warnings = merge_warnings(failed | {name: each.warnings for name, each in results.items()})
    if ends := [f"{quote(name)} at {time_text(time)}" for name, time in behind.items()]:
        message = (
            f"Some groups' data end well before the others', so their findings are not of the "
            f"present: {list_text(ends)}. Add their rows, or leave them out with data.where."
        )
        warnings.insert(0, doubt("groups_behind", message))
    summary = GroupsSummary(text=text, succeeded=len(results), failed=len(failures))
    return Result(summary, tables, warnings)


def is_rise(label: object) -> bool:
    return str(label).endswith(("growing", "rising", "above threshold", "unusually high"))


def census(overview: pl.DataFrame, failed: int = 0) -> str:
    """One sentence that counts the groups, each by its most urgent series, or else the series."""
    has_groups = not overview["group"].has_nulls()
    leaders = (
        overview.unique("group", keep="first", maintain_order=True) if has_groups else overview
    )
    states = Counter(
        "with an alert" if alert else label or "not judged"
        for alert, label in leaders.select("alert", "label").rows()
    )
    counts = [
        f"{count:,} {'with ' * state.startswith('no ')}{state}"
        for state, count in (states + Counter({"not fitted": failed})).items()
    ]
    whole = count_text(len(leaders) + failed, "group") if has_groups else f"{len(leaders):,} series"
    return f"Of {whole}: {list_text(counts, len(counts))}."


def joined(stacks: Iterable[Tables]) -> Tables:
    """The `stacked` tables of several runs of groups as one."""
    frames: dict[str, list[pl.DataFrame]] = {}
    for tables in stacks:
        for title, frame in tables.items():
            frames.setdefault(title, []).append(frame)
    return {
        title: pl.concat(each, how="diagonal_relaxed", rechunk=True)
        for title, each in frames.items()
    }


def _without_old_news(overview: pl.DataFrame, behind: Mapping[str, str]) -> pl.DataFrame:
    """An old alert stands, since nothing has called it off."""
    stands = pl.col("alert") | ~pl.col("group").is_in(list(behind))
    return overview.with_columns(
        pl.when(stands).then(pl.col("value", "growth", "probability")),
        label=pl.when(stands).then("label").otherwise(pl.lit(NO_RECENT_DATA)),
    )


def _by_urgency(overview: pl.DataFrame) -> pl.DataFrame:
    keys = ["alert", "probability", "growth"]
    return overview.sort(keys, descending=True, nulls_last=True, maintain_order=True)


def _describe(overview: pl.DataFrame, total: int, can_alert: bool) -> str:
    """Each group counts once, under its most urgent series."""
    has_several = overview["series"].n_unique() > 1
    state = pl.when("alert").then(pl.lit("alert")).otherwise("label")
    rows = overview.with_columns(state=state).filter(
        pl.col("state") == pl.col("state").first().over("group")
    )
    groups = rows.group_by("state", "group", maintain_order=True).agg("series")
    sentences = []
    for (kind,), found in groups.partition_by("state", as_dict=True).items():
        names = [
            tidy(group)[:60] + (f" ({list_text(series, 3)})" if has_several else "")
            for _, group, series in found.iter_rows()
        ]
        opening = "Alerts" if kind == "alert" else str(kind or "not judged").capitalize()
        named = f": {list_text(names, MOST_NAMED)}" if kind == "alert" or is_rise(kind) else ""
        sentences.append(f"{opening} in {len(names):,} of {count_text(total, 'group')}{named}.")
    return " ".join(["No alerts."] * (can_alert and not overview["alert"].any()) + sentences)
