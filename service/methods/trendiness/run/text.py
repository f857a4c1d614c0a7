"""The finding in words."""

import math
from collections import Counter
from collections.abc import Sequence

from service.methods.groups import MOST_NAMED, is_rise
from service.methods.trendiness.schema import TOO_RARE, Finding, Options
from service.methods.words import Time, direction_label, probability_text, time_text, unit_text
from service.tables.names import listing, quote

_LABELS = ("declining", "likely declining", "not changing", "likely growing", "growing")
# A slope below a positive threshold may still be a rise, so it must not be called declining.
_THRESHOLD_LABELS = (
    "below threshold",
    "likely below threshold",
    "near threshold",
    "likely above threshold",
    "above threshold",
)


def label(tdi: float, params: Options) -> str | None:
    labels = _THRESHOLD_LABELS if params.threshold else _LABELS
    return None if math.isnan(tdi) else direction_label(tdi, labels, params.cutoffs)


def describe(finding: Finding, since: Time | None, params: Options, flat: bool) -> str:
    if finding.label == TOO_RARE:
        return (
            f"At {time_text(finding.time, rounded=True)}, {quote(finding.name or '')} is "
            f"{TOO_RARE}: it has had fewer than {params.min_count:g} cases of late."
        )
    if flat and finding.mean == "constant":
        return f"{_direction(finding, params)} No trend stands out from the noise."
    sentences = [_direction(finding, params), _size(finding, params)]
    if finding.last_turn is not None and finding.label in _LABELS[:2] + _LABELS[3:]:
        verb = "rising" if finding.last_turn_direction == "up" else "falling"
        turn = time_text(finding.last_turn, rounded=True)
        sentences.append(f"It has probably been {verb} since {turn}.")
    if finding.eti is not None:
        event = "crossings of the threshold" if params.threshold else "turns"
        start = time_text(since, rounded=True)
        sentences.append(f"The expected number of {event} since {start} is {finding.eti:.1f}.")
    return " ".join(sentences)


def describe_all(findings: Sequence[Finding], ended: set[str]) -> str:
    current = [finding for finding in findings if finding.name not in ended]
    ranked = sorted(current, key=lambda finding: -finding.chance)
    counts = Counter(finding.label for finding in ranked)
    sentences = [
        f"{(word or 'not fitted').capitalize()}: "
        f"{listing([f.name or '' for f in ranked if f.label == word], _most_named(word))}."
        for word in counts
    ]
    sentences += [f"Ended: {listing(sorted(ended), most=5)}."] * bool(ended)
    return " ".join([f"There are {len(findings):,} series.", *sentences])


def _most_named(label: str | None) -> int:
    """No rising series hides behind "and 1 more"."""
    return MOST_NAMED if is_rise(label) else 5


def _direction(finding: Finding, params: Options) -> str:
    event = f"its slope exceeds {params.threshold:g}" if params.threshold else "it is rising"
    state = "shows no clear direction" if finding.label == _LABELS[2] else f"is {finding.label}"
    chance = probability_text(finding.chance)
    if finding.tdi is not None and finding.tdi_interval:
        low, high = map(probability_text, finding.tdi_interval)
        chance += (
            f" (median over the parameters {probability_text(finding.tdi)}, from {low} to {high})"
        )
    return (
        f"At {time_text(finding.time, rounded=True)}, {quote(finding.name or '')} {state}: "
        f"the probability that {event} is {chance}."
    )


def _size(finding: Finding, params: Options) -> str:
    assert finding.slope is not None and finding.slope_interval is not None
    unit, slopes = unit_text(finding.time_unit), (finding.slope, *finding.slope_interval)
    if params.likelihood == "counts" and params.transform == "none" and finding.fitted:
        slopes = (
            slopes[0] / finding.fitted,
            slopes[1] / finding.fitted,
            slopes[2] / finding.fitted,
        )
    if finding.growth_rate is not None:
        slope, low, high = (f"{100 * math.expm1(min(s, 700)):+.3g}%" for s in slopes)
    else:
        slope, low, high = (f"{s:+.3g}" for s in slopes)
    subject = "trend" if params.transform in ("none", "log") else f"trend's {params.transform}"
    interval = f"{100 * params.level:g}% interval {low} to {high}"
    pace = ""
    if finding.doubling_time and slopes[1] * slopes[2] > 0:
        verb = "doubling" if finding.doubling_time > 0 else "halving"
        pace = f", {verb} in {abs(finding.doubling_time):.3g} {_plural(finding.time_unit)}"
    return f"The {subject} changes by {slope} per {unit} ({interval}){pace}."


def _plural(unit: str | None) -> str:
    if unit is None:
        return "units of time"
    return f"{unit}s" if unit.isalpha() else f"periods of {unit}"
