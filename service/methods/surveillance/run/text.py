"""The verdict in words. They lead with the change in share, which no reader can mistake."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from service.methods.alerts import OPENINGS
from service.methods.surveillance.schema import Alert, SurveillanceSummary
from service.methods.surveillance.words import Pace, change_text
from service.methods.words import count_text, list_text, percent_text, probability_text, time_text
from service.tables.names import tidy
from solvers.constants import RECENT, RISE_STEPS

Part = dict[str, Any]

_MOST_ALERTS, _MOST_NAMES = 5, 4
_WORTH_FIGURES = 0.05  # a part with a smaller share, now and before, is only named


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


def describe(summary: SurveillanceSummary, tables: dict[str, pl.DataFrame]) -> str:
    parts, alerts = tables["parts"], summary.alerts
    sentences = [f"{OPENINGS[alert.state]}: {alert.text}" for alert in alerts[:_MOST_ALERTS]]
    if more := [alert.part for alert in alerts[_MOST_ALERTS:] if alert.state != "ended"]:
        sentences.append(f"There are also alerts for {_names(more)}.")
    if not parts["alert"].any():
        sentences.insert(0, f"{summary.headline}.")
    sentences += [*_largest(summary, parts), *_directions(parts, summary.pace), *_replayed(summary)]
    if "outliers" in tables and (past := tables["outliers"].filter("set_aside")["time"].to_list()):
        times = list_text([time_text(time) for time in past])
        sentences.append(f"The counts of {times} look like a data error, and were set aside.")
    return " ".join(sentences)


def rising_text(part: Part, forecast: Part, pace: Pace) -> str:
    """`forecast` is the part's row at the farthest time."""
    sentences = [
        f"{_are([part['part']])} at {_share(part)}{change_text(part, pace)}.",
        f"The probability that its share rises over the next {pace.span(RISE_STEPS)} is "
        f"{probability_text(part['probability'])}.",
        f"It gains on the rest by {pace.gain(part['growth']).replace('+', '')} {pace.per}.",
    ]
    if forecast["ahead"]:
        sentences.append(f"The forecast for {time_text(forecast['time'])} is {_share(forecast)}.")
    if part["turned"] in ("up", "appeared"):
        verb = "turned upwards" if part["turned"] == "up" else "appeared"
        sentences.append(f"It {verb} around {time_text(part['last_turn'])}.")
    return " ".join(sentences)


def ended_text(name: str, part: Part) -> str:
    if part.get("share") is None:
        return f"{_are([name])} no longer in the {'latest samples' if part else 'table'}."
    return (
        f"{_are([name])} at {percent_text(part['share'])} and no longer meets the thresholds "
        f"({part['label']})."
    )


def _largest(summary: SurveillanceSummary, parts: pl.DataFrame) -> Iterator[str]:
    pace = summary.pace
    for part in parts.drop_nulls("share").top_k(1, by="share").to_dicts():
        yield (
            f"At {time_text(summary.time)} the largest part is {_names([part['part']])}, at "
            f"{_share(part)}, from {count_text(round(summary.latest_samples or 0), 'sample')} in "
            f"the last {pace.step_name} and {round(summary.samples or 0):,} in the last "
            f"{pace.span(RECENT)}."
        )


def _directions(parts: pl.DataFrame, pace: Pace) -> Iterator[str]:
    """The parts without an alert. The large ones that are moving get their figures."""
    quiet = parts.filter(~pl.col("alert"))
    is_large = pl.max_horizontal("share", "earlier_share") >= _WORTH_FIGURES
    for label in ("growing", "likely growing", "declining", "likely declining"):
        large = quiet.filter(is_large, label=label).head(3).to_dicts()
        for part in large:
            figures = f"{percent_text(part['share'])}{change_text(part, pace)}"
            yield f"{_are([part['part']])} at {figures}, and {label}."
        told = {part["part"] for part in large}
        in_headline = label == "growing" and not parts["alert"].any()
        if not in_headline and (names := [n for n in _labelled(quiet, label) if n not in told]):
            yield f"{_are(names)} {label}."
    if names := _labelled(quiet.filter(pl.col("count") > 0), "too rare to judge"):
        yield f"{_are(names)} too rare to judge."


def _replayed(summary: SurveillanceSummary) -> Iterator[str]:
    if (score := summary.replay) is None:
        return
    yield (
        f"Replayed over the last {summary.pace.span(score.steps)}, the share rose after "
        f"{score.alerts - score.false_alerts} of {count_text(score.alerts, 'new alert')} whose "
        "outcome is known."
    )
    if score.brier is not None:
        yield f"The probabilities had a Brier score of {score.brier:.2f}, where a coin has 0.25."


def _share(part: Part) -> str:
    limits = f"{percent_text(part['lower'])} to {percent_text(part['upper'])}"
    return f"{percent_text(part['share'])} ({limits})"


def _labelled(parts: pl.DataFrame, label: str) -> list[str]:
    return parts.filter(label=label)["part"].to_list()


def _names(names: Sequence[str]) -> str:
    return list_text([tidy(name)[:60] for name in names], _MOST_NAMES)


def _are(names: Sequence[str]) -> str:
    return f"{_names(names)} {'is' if len(names) == 1 else 'are'}"
