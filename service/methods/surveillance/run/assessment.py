"""The verdict on one group, or on several that are fitted together, as plain arrays."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.errors import InputError
from service.methods.surveillance.prepare import Counts, family_tree
from service.methods.surveillance.run.history import Calendar, History, read_history
from service.methods.surveillance.schema import FORMER_PROBABILITY, SurveillanceParams
from service.tables.names import fold, spellings
from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.constants import RECENT
from solvers.surveillance import LOOK_BACK, Monitor, Rule, rare_and_rising, roll_up
from solvers.surveillance.artefacts import Relabelling

SHOWN_STEPS = 26
_FARTHEST = 520  # steps; by then a forecast is long since its widest
_UNASSIGNED = re.compile(
    r"(?:un|not[ _]|non[-_ ]?)(?:assign|classif|known|typ|subtyp|determin|identif|specif|resolv)\w*"
    r"|none|pending|missing|undefined|indeterminate|unbekannt|onbekend|inconnu|desconocido"
)


@dataclass(frozen=True, slots=True, eq=False)
class Assessment:
    """One group's part of the verdict. Arrays of d are for `names`, with growth per step."""

    calendar: Calendar
    names: list[str]
    homes: list[str]  # for each of the group's own series, the part under which it is judged
    strays: BoolArray  # its rows that were left out for their times
    counts: FloatArray  # (steps, d) up to now
    ahead: FloatArray  # (h,) the steps that are forecast, from 0
    forecast: FloatArray  # (3, h, d) shares and their limits
    past: FloatArray  # (3, RECENT + 1, d) the same for the last steps, up to now
    growth: FloatArray
    error: FloatArray
    probability: FloatArray
    alert_age: IntArray  # as `Monitor.alert_age`
    had_alert: BoolArray  # one step ago
    holds: BoolArray
    reported: BoolArray
    common: BoolArray
    masked: BoolArray
    rising_together: BoolArray
    spikes: list[int]  # steps before now that were left out
    relabellings: list[Relabelling]  # with steps counted back from now
    dispersion: float
    reference: str | None
    fitness: FloatArray  # (3, d)
    replay: FloatArray  # (3, params.replay, d) share, probability and alert age, up to now


def alert_rule(params: SurveillanceParams) -> Rule:
    is_former = params.alert_probability == FORMER_PROBABILITY
    assert params.min_count is not None
    return Rule(
        window=params.window,
        min_count=params.min_count,
        probability=Rule().probability if is_former else params.alert_probability,
        growth=params.alert_growth,
        share=params.alert_share,
    )


def assess(groups: Sequence[Counts], params: SurveillanceParams) -> list[Assessment]:
    history = read_history(groups, max(params.window + params.replay + LOOK_BACK, SHOWN_STEPS))
    monitor, names, homes = _monitor(history, params)
    now, forecaster = monitor.verdicts(), monitor.forecaster
    ahead = _steps_ahead(history.calendar, params)
    forecast = np.stack([forecaster.shares(steps) for steps in ahead], axis=2)
    past = np.stack([forecaster.shares(steps) for steps in range(-RECENT, 1)], axis=2)
    reference = _reference(monitor, names, homes, params.reference)
    fitness = (
        np.full((3, len(names)), np.nan) if reference is None else forecaster.fitness(reference)
    )
    ages, before, together = monitor.alert_age(), monitor.alerts(1), rare_and_rising(monitor)
    replay, last = _replay(monitor, params.replay), now.spikes.shape[1] - 1
    return [
        Assessment(
            calendar=history.calendar,
            names=names,
            homes=[homes[name] for name in group.composition.rows.names],
            strays=history.strays[r],
            counts=monitor.counts[r],
            ahead=ahead,
            forecast=forecast[:, r],
            past=past[:, r],
            growth=now.growth[r],
            error=now.error[r],
            probability=now.probability[r],
            alert_age=ages[r],
            had_alert=before[r],
            holds=now.holds[r],
            reported=now.reported[r],
            common=now.common[r],
            masked=now.masked[r],
            rising_together=together[r],
            spikes=(last - np.flatnonzero(now.spikes[r])).tolist(),
            relabellings=[
                Relabelling(each.kind, each.region, last - each.step, each.old, each.new)
                for each in now.relabellings
                if each.region in (None, r)
            ],
            dispersion=float(forecaster.outlook.dispersion[r]) if forecaster.outlook else 1.0,
            reference=None if reference is None else names[reference],
            fitness=fitness,
            replay=replay[:, r],
        )
        for r, group in enumerate(groups)
    ]


def _monitor(
    history: History, params: SurveillanceParams
) -> tuple[Monitor, list[str], dict[str, str]]:
    """The monitor of the parts that are judged, their names, and the part of each series."""
    names = history.names
    unassigned = [j for j, name in enumerate(names) if _UNASSIGNED.fullmatch(fold(name))]
    monitor = Monitor(history.counts, alert_rule(params), history.offsets, unassigned)
    if params.parents is None:
        return monitor, names, dict(zip(names, names, strict=True))
    nodes, parents = family_tree(names, params.parents)
    homes = [nodes[node] for node in roll_up(monitor, np.array(parents))]
    place = {name: index for index, name in enumerate(dict.fromkeys(homes))}
    monitor = monitor.merged(np.array([place[home] for home in homes]))
    return monitor, list(place), dict(zip(names, homes, strict=True))


def _steps_ahead(calendar: Calendar, params: SurveillanceParams) -> FloatArray:
    asked = calendar.ahead(params.predict_at)
    if ((asked < 0) | (asked > _FARTHEST)).any():
        raise InputError(
            f"Forecasts run from {calendar.time()} for up to {_FARTHEST} steps. Choose times "
            "within them; for an earlier one, set data.as_of.",
            field="params.predict_at",
        )
    return np.union1d(np.arange(params.horizon + 1.0), asked)


def _reference(
    monitor: Monitor, names: list[str], homes: dict[str, str], asked: str | None
) -> int | None:
    """The part that was asked for, if the window has a sample of it, or else the largest."""
    found = spellings(asked, [*names, *homes]) if asked else []
    if found and monitor.forecaster.counted[place := names.index(homes.get(found[0], found[0]))]:
        return place
    sizes = np.nansum(monitor.counts[:, -RECENT:], axis=(1, 2)) + 1
    shares = sizes @ np.nan_to_num(monitor.verdicts().share)
    return int(shares.argmax()) if shares.any() else None


def _replay(monitor: Monitor, steps: int) -> FloatArray:
    found = np.empty((3, len(monitor.counts), steps, monitor.counts.shape[2]))
    for back in range(steps):
        verdicts = monitor.verdicts(back)
        found[:, :, -1 - back] = verdicts.share, verdicts.probability, monitor.alert_age(back)
    return found
