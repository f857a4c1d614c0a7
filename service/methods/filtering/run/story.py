"""Tested turns in words: the present direction first, and then how it came about."""

import itertools
import re
from collections.abc import Iterator
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
import polars as pl

from service.methods.filtering.prepare.rows import Rows
from service.methods.filtering.run.turns import TestedTurns
from service.methods.groups import overview_table
from service.methods.words import count_text, list_text, number_text, time_text
from service.results import Notice, doubt
from service.tables.names import tidy

Row = dict[str, Any]

_MOST_SERIES, _MOST_TURNS = 3, 4
_CORRELATED, _STRONGLY_CORRELATED = 0.3, 0.65
_NUMBER = re.compile(r"-?[\d.]+")
_ROUNDING = 1e-7  # of a series' values, over the length of a piece


def tell(rows: Rows, tested: TestedTurns, *, is_flat: bool) -> str:
    last = _last_pieces(tested)
    now = _levels(last) if is_flat else _directions(last, rows.step_name, tested.is_curve)
    opening = f"At {rows.place_name(tested.x[-1])}, {now}. " if now else ""
    seasons = f" A {list_text(tested.seasons)} cycle was allowed for." if tested.seasons else ""
    return opening + _turns(tested, rows.step_name) + seasons


def overview(tested: TestedTurns) -> pl.DataFrame:
    """The direction of each series' last piece, which is clear if its interval leaves out 0."""
    pieces = _last_pieces(tested)
    clarities = [_clarity(piece) for piece in pieces]
    return overview_table(
        series=[piece["series"] for piece in pieces],
        label=[
            "rising" if c > 1 else "falling" if c < -1 else "no clear direction" for c in clarities
        ],
        value=np.array([piece["end_value"] for piece in pieces], dtype=np.float64),
        growth=[piece["slope"] for piece in pieces],
        probability=[NormalDist().cdf(1.96 * clarity) for clarity in clarities],
        alert=[False] * len(pieces),
    )


def _last_pieces(tested: TestedTurns) -> list[Row]:
    """Of the series that run to the end."""
    last = {piece["series"]: piece for piece in tested.pieces.iter_rows(named=True)}
    return [last[name] for name in tested.current if last[name]["slope"] is not None]


def _clarity(piece: Row) -> float:
    """The slope over the reach of its interval."""
    start, end = piece["start_value"], piece["end_value"]
    if None not in (start, end) and abs(end - start) <= _ROUNDING * max(abs(start), abs(end)):
        return 0.0
    reach = ((piece["slope_upper"] or 0) - (piece["slope_lower"] or 0)) / 2
    return 0.0 if piece["slope_upper"] is None else piece["slope"] / max(reach, 1e-300)


def turn_warnings(tested: TestedTurns, knots: int, path: pl.DataFrame) -> Iterator[Notice]:
    """`knots` counts the turning points of the cross-validated fit, whose `path` this is."""
    if tested.rho >= _STRONGLY_CORRELATED:
        yield doubt(
            "correlated_noise",
            "Neighbouring rows stray from the pieces together, as in a moving average or a smooth "
            "curve. The turns then describe the curve more than they test it, and the intervals "
            "may be too narrow. If the values are smoothed, give the raw ones.",
        )
    count = len(tested.turning_points)
    if (tested.seasons or tested.rho >= _CORRELATED) and knots > 2 * count + 2:
        cause = f"{tested.seasons[0]} cycle" if tested.seasons else "slow noise"
        enough = path.filter(pl.col("knots") <= 3 * count)["lambda"]
        value = f" to about {number_text(enough.to_numpy().min())}" if len(enough) else ""
        yield doubt(
            "trend_follows_noise",
            f"The fitted values in the table `trend` follow the {cause}, which cross-validation "
            f"takes for trend. Read the table `pieces`, or for a smoother fit set lambda{value}.",
        )
    if len(tested.spikes):
        times = [time_text(time) for time in tested.spikes["time"].unique(maintain_order=True)]
        yield Notice(
            "spikes_ignored",
            f"Lone values far from their neighbours, at {list_text(times)}, were replaced by a "
            "running median in testing the turns; see the table `spikes`.",
        )


def _directions(last: list[Row], unit: str, is_curve: bool) -> str:
    """The clearest movers with their figures, and the others by name."""
    # On a curve, the clearest point is often one where nothing much happens.
    ranked = sorted(last, key=lambda piece: -abs(piece["slope"] if is_curve else _clarity(piece)))
    clear = [piece for piece in ranked if abs(_clarity(piece)) > 1]
    unclear = [piece for piece in ranked if abs(_clarity(piece)) <= 1]
    # Among many series, the clearest each way says more than the three clearest.
    ranks = {True: itertools.count(), False: itertools.count()}
    clear.sort(key=lambda piece: next(ranks[piece["slope"] > 0]))
    phrases = [_movement(piece, unit) for piece in clear[:_MOST_SERIES]]
    for way, is_rising in (("rising", True), ("falling", False)):
        if more := sum((piece["slope"] > 0) == is_rising for piece in clear[_MOST_SERIES:]):
            phrases.append(f"{more:,} more {'is' if more == 1 else 'are'} {way}")
    if len(last) == len(unclear) == 1:
        [piece] = unclear
        low, high = (_slope(piece, key) for key in ("slope_lower", "slope_upper"))
        phrases.append(
            f"{_name(piece['series'])} has no clear direction ({low} to {high} per {unit})"
        )
    elif names := [_name(piece["series"]) for piece in unclear]:
        verb = "has" if len(names) == 1 else "have"
        subject = count_text(len(names), "point") if is_curve else list_text(names, _MOST_SERIES)
        phrases.append(f"{subject} {verb} no clear direction")
    return "; ".join(phrases)


def _movement(piece: Row, unit: str) -> str:
    is_rising = piece["slope"] > 0
    limits = ["slope_lower", "slope_upper"] if is_rising else ["slope_upper", "slope_lower"]
    slope, low, high = (_slope(piece, key).lstrip("+−") for key in ("slope", *limits))
    verb = ("rising", "falling")[not is_rising]
    if piece["scale"] == "log odds":
        verb = ("gaining on the rest", "losing to the rest")[not is_rising]
    interval = "" if low == high else f" ({low} to {high})"
    return f"{_name(piece['series'])} is {verb} by {slope} per {unit}{interval}"


def _levels(last: list[Row]) -> str:
    shown = last[:_MOST_SERIES]
    return "; ".join(
        f"{_name(piece['series'])} stands at {_value(piece, 'end_value')}" for piece in shown
    )


def _turns(tested: TestedTurns, unit: str) -> str:
    """The major turns, and the latest, which seldom is one yet."""
    turns = sorted(tested.turning_points.to_dicts(), key=lambda turn: turn["time"])
    if not turns:
        return "No turning point stands out from the noise."
    ranked = sorted(turns[:-1], key=lambda turn: (turn["major"], turn["size"]), reverse=True)
    shown = [*sorted(ranked[: _MOST_TURNS - 1], key=turns.index), turns[-1]]
    pieces: dict[str, list[Row]] = {}
    for piece in tested.pieces.iter_rows(named=True):
        pieces.setdefault(piece["series"], []).append(piece)
    found = f"There {'is' if len(turns) == 1 else 'are'} {count_text(len(turns), 'turning point')}"
    among = ", among them" if len(shown) < len(turns) else ""
    told = "; ".join(_turn(turn, pieces, unit, tested.is_curve) for turn in shown)
    return f"{found}{among}: {told}."


def _turn(turn: Row, pieces: dict[str, list[Row]], unit: str, is_curve: bool) -> str:
    when = time_text(turn["time"])
    if turn["earliest"] != turn["latest"]:
        when += f" ({time_text(turn['earliest'])} to {time_text(turn['latest'])})"
    names = [name for name in (turn["up"], turn["down"]) if name in pieces]
    # A density's turns name classes, while its pieces are those of quantiles.
    sides = [
        [piece for piece in pieces[name] if piece["start"] <= turn["time"]][-2:]
        for name in names or pieces
    ]
    if len(names) == 2 and sides[0][0]["scale"] == "log odds" and len(pieces) > 2:
        up, down = (after["start_value"] or before["end_value"] or 0 for before, after in sides)
        falls = down > up  # the larger is the subject
        verbs = ("jumped", "dropped") if turn["kind"] == "step" else ("picked up speed", "slowed")
        return f"{when}, {_name(names[falls])} {verbs[falls]} against {_name(names[not falls])}"
    sides = [pair for pair in sides if all(piece["slope"] is not None for piece in pair)]
    if not sides:
        return when
    before, after = max(sides, key=partial(_strength, turn["kind"], is_curve))
    subject = f"{_name(after['series'])} " if len(pieces) > 1 else ""
    if turn["kind"] == "step" and None not in (before["end_value"], after["start_value"]):
        levels = f"{_value(before, 'end_value')} to {_value(after, 'start_value')}"
        return f"{when}, {subject}{'stepped' if subject else 'a step'} from {levels}"
    return f"{when}, {subject}from {_slope(before)} to {_slope(after)} per {unit}"


def _strength(kind: str, is_curve: bool, sides: list[Row]) -> float:
    """The size of a change, which for series in different units is measured by their noise."""
    before, after = sides
    change = after["slope"] - before["slope"]
    if kind == "step":
        change = (after["start_value"] or 0) - (before["end_value"] or 0)
    widths = [piece["slope_upper"] - piece["slope_lower"] for piece in (before, after)]
    return abs(change) / (1 if is_curve else max(np.hypot(*widths), 1e-300))


def _slope(piece: Row, key: str = "slope") -> str:
    if piece["scale"] == "linear":
        return number_text(piece[key], signed=True)
    return number_text(100 * np.expm1(min(piece[key], 700)), digits=2, signed=True) + "%"


def _value(piece: Row, key: str) -> str:
    return f"{piece[key]:.1%}" if piece["scale"] == "log odds" else number_text(piece[key])


def _name(series: str) -> str:
    """A curve's points are named by numbers, which need a word before them."""
    name = tidy(series)[:60]
    return f"the value at {name}" if _NUMBER.fullmatch(name) else name
