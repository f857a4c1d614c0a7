"""What the methods' reports share: one self-contained page, in which users' text stays text."""

from base64 import b64encode
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from service.coverage import Coverage
from service.methods import style
from service.methods.alerts import OPENINGS
from service.methods.base import AnyMethod, Params
from service.methods.board import Board
from service.methods.words import number_text, percent_text, time_text
from service.results import Json, Result


@dataclass(frozen=True, slots=True)
class Heading:
    """What stands above a method's own part of a report."""

    title: str
    headline: str
    dataset: str | None
    group: str | None
    where: Json
    coverage: Coverage | None
    flags: list[str]  # why it is not a new result
    doubts: list[str]  # of all the groups
    board: Board | None
    is_of_all_groups: bool
    findings: dict[str, str]  # by group
    is_online: bool


def page(template: str, figure: Callable[[], Figure], heading: Heading, **values: object) -> str:
    """`template` extends `reports/base.html`."""
    image = b64encode(style.render(figure)).decode()
    found = _environment().get_template(template)
    return found.render(
        image=image, heading=heading, group=heading.group, openings=OPENINGS, **values
    )


def plain_report(method: AnyMethod, result: Result[Any], params: Params, heading: Heading) -> str:
    """The finding, its doubts, the plot and the notes."""
    text, warnings = result.summary.text, result.warnings
    for said in (*heading.flags, *(f"Doubt: {each.message}" for each in warnings)):
        text = text.replace(said, "")
    figure = partial(method.draw, result, params)
    return page(
        "reports/plain.html", figure, heading, text=text.strip(), warnings=warnings, method=method
    )


def _sparkline(values: list[float | None]) -> str:
    """The points of a line in a box of 100 × 24, which reaches down to 0."""
    known = [(place, value) for place, value in enumerate(values) if value is not None]
    heights = [0, *(value for _, value in known)]
    low, span, width = min(heights), (max(heights) - min(heights)) or 1, max(len(values) - 1, 1)
    return " ".join(f"{100 * i / width:.1f},{23 - 22 * (y - low) / span:.1f}" for i, y in known)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("service.methods", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"share": percent_text, "number": number_text, "when": time_text}
    environment.filters["sparkline"] = _sparkline
    return environment
