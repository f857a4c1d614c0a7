"""What to do with a table that has just been read: a method and `data` that are known to run."""

import re
from collections.abc import Iterator

import numpy as np

from service.errors import InputError, LimitError
from service.jobs.preparation import Preparation
from service.methods import get_method
from service.methods.doubts.wholes import short_sums
from service.results import Json
from service.settings import Settings
from service.suggestions.roles import PART, Guess, named
from service.suggestions.schemas import Choice, Reading, Suggestion
from service.tables import DataSpec, Selection, arranged, select_series, split_groups
from service.tables.cells.numbers import looks_numeric
from service.tables.names import quote
from service.tables.table import FloatArray

__all__ = ["Guess", "Suggestion", "suggest"]

Candidate = tuple[Reading, str]  # with its reason

_LINEAGE = re.compile(r"[A-Z]{1,3}(?:\.[0-9]+)+|\bH[0-9]{1,2}(?:N[0-9]|\b)|(?i:omicron|delta)")
_FEWEST_POINTS = 8  # of a curve
_RARE, _COMMON = 0.02, 0.25  # a part that goes from one share to the other has taken over


def suggest(guess: Guess, settings: Settings) -> Suggestion:
    """The first of the likely readings that a job would not be refused for."""
    refused = None
    for reading, reason in _candidates(guess):
        reasons = [reason, *(guess.roles.reasons if reading.data.keys() & guess.roles.data else [])]
        if problem := _refusal(reading, guess, settings):
            refused = refused or Suggestion(**dict(reading), reasons=reasons, question=problem)
            continue
        question = guess.roles.question if len(reasons) > 1 else None
        choices = [
            choice
            for answer, change in (question.answers if question else {}).items()
            if not _refusal(choice := _changed(reading, answer, change), guess, settings)
        ]
        asked, choices = (question.text, choices) if question and len(choices) > 1 else (None, [])
        return Suggestion(**dict(reading), reasons=reasons, question=asked, choices=choices)
    assert refused is not None
    return refused


def _candidates(guess: Guess) -> Iterator[Candidate]:
    """There is always a last one, `trend_filter`, which asks the least of a table."""
    data, is_timed = guess.roles.data, bool(guess.roles.data.keys() & {"time", "across"})
    if guess.has_classes:
        method = "density_trend" if is_timed else "density_spline"
        classes = guess.data(timed=is_timed, histograms=True)
        yield Reading(method=method, data=classes), "Each row is a class of a histogram."
    elif not is_timed and (guess.label or len(guess.numbers) > 1):
        rows = guess.data(timed=False, histograms=False)
        reason = "There are no times, so the rows are searched for outliers."
        sums = sum(np.asarray(guess.table.data[name].values) for name in guess.numbers)
        if len(guess.numbers) > 1 and _are_wholes(np.asarray(sums)):
            reading = Reading(method="forward_search", data=rows, params={"compositional": True})
            yield reading, f"{reason} The columns are shares of a whole."
        yield Reading(method="forward_search", data=rows), reason
    params = {}
    if is_timed and (series := _series(guess)):
        yield from _for_series(guess, series)
        spreads = np.nan_to_num(series.values).std(axis=0)
        params = {"joint": False} if spreads.max() > 20 * spreads.min() > 0 else {}
    reason = "Its series are searched for turning points."
    yield Reading(method="trend_filter", data=data, params=params), reason


def _for_series(guess: Guess, series: Selection) -> Iterator[Candidate]:
    data, values = guess.roles.data, np.nan_to_num(series.values)
    are_counts = not (values % 1).any() and (values < 0).mean() < 0.02
    sums = values.sum(axis=1)[values.any(axis=1)]
    are_several = len(series.names) > 1
    are_shares = _are_wholes(sums) or short_sums(values, None)
    if are_several and not are_counts and are_shares:
        params: Json = {"zeros": "missing"} if (series.values == 0).any() else {}
        reading = Reading(method="compositional_trend", data=data, params=params)
        yield reading, "The series are shares of a whole."
    elif len(series.names) >= _FEWEST_POINTS and "key" not in data and _are_points(series.names):
        yield Reading(method="functional_trend", data=data), "Each row is a curve."
    elif are_counts and are_several and _are_parts(guess, series.names, values):
        reason = "The counts look like parts of a whole; to judge each alone, use trendiness."
        params = {"pool": True} if "by" in data else {}
        if not data.get("tally") and (whole := guess.whole):
            reading = Reading(method="surveillance", data=data | {"total": whole}, params=params)
            yield reading, f"{reason} {quote(whole)} is that whole."
        yield Reading(method="surveillance", data=data, params=params), reason
    elif are_counts and series.time is not None and (series.time.days_per_unit or 99) < 40:
        other = "; if they are parts of a whole, use surveillance" * are_several
        yield Reading(method="trendiness", data=data), f"The series are counts{other}."


def _series(guess: Guess) -> Selection | None:
    """Those of the largest group."""
    try:
        table, spec = arranged(guess.table, DataSpec(**guess.roles.data), "series")
        rows = max((rows for _, rows in split_groups(table, spec)), key=lambda rows: rows.rows)
        return select_series(rows, spec)
    except (InputError, LimitError):
        return None


def _are_wholes(sums: FloatArray) -> bool:
    return any(np.allclose(sums, whole, rtol=0.03) for whole in (1, 100))


def _are_points(names: list[str]) -> bool:
    return all(map(looks_numeric, names))


def _are_parts(guess: Guess, names: list[str], counts: FloatArray) -> bool:
    """By their names, by a whole beside them, by an even sum, or by one that takes over."""
    key = guess.roles.data.get("key", "")
    if named(PART, [key, *names]) or any(map(_LINEAGE.search, names)) or guess.whole:
        return True
    sixths = np.array([rows.sum(axis=0) for rows in np.array_split(counts, 6)])
    shares = sixths[sixths.sum(axis=1) > 50]
    shares = shares / shares.sum(axis=1, keepdims=True)
    takeovers = (shares.min(axis=0, initial=1) < _RARE) & (shares.max(axis=0, initial=0) > _COMMON)
    return not np.ptp(counts.sum(axis=1)) or bool(takeovers.sum() >= max(2, len(names) / 2))


def _changed(reading: Reading, answer: str, change: Json) -> Choice:
    where = reading.data.get("where", {}) | change.get("where", {})
    data = reading.data | change | {"where": where or None}
    data = {role: value for role, value in data.items() if value is not None}
    if change.get("tally") is False:  # measurements, which a method for counts does not suit
        return Choice(answer=answer, method="trend_filter", data=data)
    return Choice(answer=answer, method=reading.method, data=data, params=reading.params)


def _refusal(reading: Reading, guess: Guess, settings: Settings) -> str | None:
    params = get_method(reading.method).params.model_validate(reading.params)
    preparation = Preparation(reading.method, DataSpec(**reading.data), params, settings)
    try:
        preparation.check(preparation.groups(guess.table))
    except (InputError, LimitError) as error:
        return error.detail
    return None
