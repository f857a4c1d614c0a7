"""What a reader of the verdict should be warned of."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from service.methods.filtering.run import gap_warnings
from service.methods.surveillance.prepare import Counts
from service.methods.surveillance.run.assessment import Assessment, alert_rule
from service.methods.surveillance.schema import FORMER_PROBABILITY, SurveillanceParams
from service.methods.words import count_text, list_text, time_text
from service.results import Notice, doubt
from service.tables.names import listing, quote, spellings
from solvers.arrays import BoolArray
from solvers.constants import RECENT

_FEW_SAMPLES = 200  # in the recent steps; with fewer, a part under 2.5 % cannot raise an alert
_FEWEST_STEPS = 3


def verdict_warnings(
    inputs: Counts, found: Assessment, params: SurveillanceParams
) -> Iterator[Notice]:
    yield from inputs.composition.rows.warnings
    yield from gap_warnings(~inputs.composition.seen, "exact")
    yield from _about_times(inputs, found, params)
    yield from _about_parts(found)
    yield from _about_options(inputs, found, params)


def suspect_warnings(outliers: pl.DataFrame) -> Iterator[Notice]:
    if latest := [time_text(time) for time in outliers.filter(~pl.col("set_aside"))["time"]]:
        yield doubt(
            "latest_counts_suspect",
            f"The latest counts ({list_text(latest)}) break with the trend, through a data error "
            "or a sudden change. Check them before acting.",
        )


def _about_times(inputs: Counts, found: Assessment, params: SurveillanceParams) -> Iterator[Notice]:
    rows, now = inputs.composition.rows, time_text(found.calendar.time())
    if found.strays.any():
        times = [rows.place_name(x) for x in np.unique(rows.x[found.strays])]
        line = "" if rows.lines is None else f" (row {rows.lines[found.strays][-1]})"
        samples = count_text(round(np.nansum(inputs.values[found.strays])), "sample")
        yield doubt(
            "stray_times",
            f"{list_text(times)}{line}, with {samples}, lies far from all other times and was left "
            "out. Correct the date; if a late one is right, set data.as_of to it.",
        )
    sampled = np.nansum(found.counts[-params.window :], axis=1) > 0
    if not sampled[-2:].any():
        source = "the other groups" if params.pool else "earlier counts"
        yield doubt(
            "no_recent_counts",
            f"The last two steps up to {now} have no counts, so the verdict rests on {source} "
            "alone. Add newer rows, or set data.as_of to an earlier time.",
        )
    elif inputs.as_of is None and not np.nansum(inputs.values[rows.x == rows.x[-1]]):
        message = f"The last rows have no usable counts, and the verdict is for {now}."
        yield Notice("no_recent_counts", message)
    elif sampled.sum() < _FEWEST_STEPS and not params.pool:
        yield doubt(
            "few_steps",
            f"Only {count_text(int(sampled.sum()), 'step')} of the last {params.window} hold "
            "counts, which is too few to show a trend. Add rows, or widen the window.",
        )
    if times := [time_text(found.calendar.time(-back)) for back in found.spikes]:
        yield Notice(
            "steps_left_out",
            f"The shares at {list_text(times)} lie far from those on both sides, so the verdict "
            "leaves them out.",
        )


def _about_parts(found: Assessment) -> Iterator[Notice]:
    def named(parts: BoolArray | Sequence[int]) -> str:
        return listing(np.array(found.names, dtype=object)[parts].tolist(), 5)

    for event in found.relabellings:
        since = time_text(found.calendar.time(-event.step))
        if event.new:
            yield doubt(
                "relabelled",
                f"From {since}, samples of {named(event.old)} seem to be named {named(event.new)}: "
                "the one gained at a stroke what the other lost. That was not counted as growth. "
                "Join them with data.merge, or check whether the change is real.",
            )
        else:
            yield doubt(
                "part_vanished",
                f"{named(event.old)} fell to nothing at a stroke at {since}, and the gain of the "
                "others was not counted as growth. Check whether it is still reported; if not, "
                "blank its zeros or put it in data.exclude.",
            )
    if found.masked.any():
        yield doubt(
            "unassigned_changing",
            f"The share of {named(found.masked)} is changing, so the other parts' directions are "
            "those among assigned samples. Look into those samples, which may be late results or a "
            "new kind; to leave them out, use data.exclude.",
        )
    if found.rising_together.any():
        together = found.forecast[0, 0, found.rising_together].sum()
        yield doubt(
            "rare_parts_growing",
            f"The rare parts {named(found.rising_together)} are growing together, and now make up "
            f"{together:.0%}. If they are one family, join them with data.merge or params.parents.",
        )
    if not found.reported.all():
        yield doubt(
            "parts_not_reported",
            f"The latest times have too many gaps to judge {named(~found.reported)}, so no alert "
            "can be raised there. If a gap means that the part was not found, write 0, or for a "
            "long table set data.absent to 'zero'.",
        )


def _about_options(
    inputs: Counts, found: Assessment, params: SurveillanceParams
) -> Iterator[Notice]:
    if inputs.is_group and not params.pool and np.nansum(found.counts[-RECENT:]) < _FEW_SAMPLES:
        yield Notice(
            "pooling_would_help",
            f"The last {RECENT} steps hold under {_FEW_SAMPLES} samples, too few for an early "
            "alert. Set pool to true, so that each group is warned by the others.",
        )
    if params.alert_probability == FORMER_PROBABILITY:
        yield Notice(
            "former_alert_probability",
            f"alert_probability {FORMER_PROBABILITY} was the default of release 0.1, whose "
            f"probabilities were far too sure. Today's default, {alert_rule(params).probability}, "
            "was used in its place. Leave the option out.",
        )
    elif params.alert_probability >= 0.999:
        yield doubt(
            "alerts_out_of_reach",
            f"Few real takeovers reach a probability of {params.alert_probability} before they are "
            "over. Lower alert_probability, or leave it out.",
        )
    if params.reference and found.reference and not spellings(params.reference, [found.reference]):
        yield Notice(
            "reference_replaced",
            f"{quote(params.reference)} has no recent samples of its own, so fitness is given "
            f"against {quote(found.reference)}.",
        )
