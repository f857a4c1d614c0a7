"""The verdict in words."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from service.methods.surveillance.schema import Alert
from service.methods.surveillance.words import OPENINGS, Pace
from service.methods.words import Time, list_text, share_text, time_text
from service.tables.names import tidy

_MOST_ALERTS, _MOST_NAMES = 5, 4


def headline(alerts: Sequence[Alert], parts: pl.DataFrame) -> str:
    if rising := [alert.part for alert in alerts if alert.state != "ended"]:
        return f"{_are(rising)} growing fast"
    if parts["probability"].is_null().all():
        if leaders := _labelled(parts, "dominant"):
            return f"No alerts: {_are(leaders)} nearly alone"
        return "Too few samples to judge"
    if growing := _labelled(parts, "growing"):
        return f"No alerts, but {_are(growing)} growing"
    return "No alerts: nothing is clearly growing"


def describe(time: Time, alerts: Sequence[Alert], tables: dict[str, pl.DataFrame]) -> str:
    parts = tables["parts"]
    sentences = [f"{OPENINGS[alert.state]}: {alert.text}" for alert in alerts[:_MOST_ALERTS]]
    if more := [alert.part for alert in alerts[_MOST_ALERTS:]]:
        sentences.append(f"There are also alerts for {_names(more)}.")
    if not parts["alert"].any():
        sentences.insert(0, f"{headline(alerts, parts)}.")
    name, share = parts.sort("share").select("part", "share").row(-1)
    sentences.append(
        f"At {time_text(time)} the largest part is {_names([name])} ({share_text(share)})."
    )
    return " ".join([*sentences, *_directions(parts), *_suspect_sentences(tables["outliers"])])


def rising_text(part: dict[str, Any], pace: Pace) -> str:
    band = ""
    if part["lower"] is not None:
        band = f" ({share_text(part['lower'])} to {share_text(part['upper'])})"
    since = ""
    if part["turned"] in ("up", "appeared"):
        verb = "turned upwards" if part["turned"] == "up" else "appeared"
        since = f" It {verb} around {time_text(part['last_turn'])}."
    return (
        f"{_are([part['part']])} at {share_text(part['share'])}{band} and growing, by "
        f"{pace.gain(part['growth']).replace('+', '')} {pace.per} relative to the rest. The "
        f"probability that its share is rising is {share_text(part['probability'])}.{since}"
    )


def ended_text(name: str, part: dict[str, Any]) -> str:
    if not part:
        return f"{_are([name])} no longer in the table."
    return (
        f"{_are([name])} at {share_text(part['share'])} and no longer meets the thresholds "
        f"({part['label']})."
    )


def _directions(parts: pl.DataFrame) -> Iterator[str]:
    """The labels that the alerts or the headline have not given already."""
    quiet = parts.filter(~pl.col("alert"))
    labels = ["likely growing", "declining", "likely declining", "too rare to judge"]
    for label in [*(["growing"] if parts["alert"].any() else []), *labels]:
        if names := _labelled(quiet, label):
            yield f"{_are(names)} {label}."
    if names := _labelled(quiet, "not reported"):
        yield f"{_are(names)} not reported often enough lately to judge."


def _suspect_sentences(outliers: pl.DataFrame) -> Iterator[str]:
    past, latest = (
        [time_text(time) for time in outliers.filter(set_aside=kind)["time"]]
        for kind in (True, False)
    )
    if past:
        yield f"The counts of {list_text(past)} look like a data error, and were set aside."
    if latest:
        yield (
            f"The latest counts ({list_text(latest)}) break with the trend, through a data error "
            "or a sudden change. Check them before acting."
        )


def _labelled(parts: pl.DataFrame, label: str) -> list[str]:
    return parts.filter(label=label)["part"].to_list()


def _names(names: Sequence[str]) -> str:
    return list_text([tidy(name)[:60] for name in names], _MOST_NAMES)


def _are(names: Sequence[str]) -> str:
    return f"{_names(names)} {'is' if len(names) == 1 else 'are'}"
