"""Class edges from the names of series: `0`, `1-4`, `5 to 14`, `[15, 45)`, `<1`, `85+`."""

import re

import numpy as np

from service.errors import InputError
from service.results import Notice
from service.tables.names import fold, quote
from service.tables.table import FloatArray

_NUMBER = r"-?\d+(?:\.\d+)?"
_UNIT = r"(?: ?[a-z%]+\.?)?"
_FORMS = [
    re.compile(rf"(?:(?:age|aged|ages)[ _]?)?{form}")
    for form in (
        rf"(?P<lower>{_NUMBER}) ?(?:[-–—_]|to) ?(?P<upper>{_NUMBER}){_UNIT}",
        r"(?P<lower>(?P<upper>\d+))",
        rf"[\[(](?P<lower>{_NUMBER}) ?[,;] ?(?P<upper>{_NUMBER})[\])]",
        rf"(?P<lower>{_NUMBER}){_UNIT} ?(?:\+|plus|and over|or more|and older){_UNIT}",
        rf"(?:>=|≥) ?(?P<lower>{_NUMBER}){_UNIT}",
        rf"(?:<|under|below|less than) ?(?P<below>{_NUMBER}){_UNIT}",
    )
]


def edges_in_names(names: list[str], warnings: list[Notice]) -> tuple[FloatArray, FloatArray]:
    """The lower and upper edges; NaN where a class is open."""
    lower, upper, below = np.array([_edges(name) for name in names]).T
    if _include_upper_limits(lower, upper):
        upper = upper + 1
        first = int(np.isfinite(upper).argmax())
        message = (
            f"The classes were taken to include their upper limits, so {quote(names[first])} runs "
            f"from {lower[first]:g} up to {upper[first]:g}."
        )
        warnings.append(Notice("inclusive_classes", message))
    return lower, np.fmin(upper, below)


def _include_upper_limits(lower: FloatArray, upper: FloatArray) -> bool:
    """Whether each class ends one short of the next, as completed years of age do."""
    inner = upper[upper < np.nanmax(lower, initial=-np.inf)]
    touch = np.isin(upper, lower[lower != upper]).any()
    return bool(len(inner) and np.isin(inner + 1, lower).all() and not touch)


def _edges(name: str) -> list[float]:
    for form in _FORMS:
        if found := form.fullmatch(fold(name)):
            return [float(found.groupdict().get(end, "nan")) for end in ("lower", "upper", "below")]
    raise InputError(
        f"{quote(name)} is not the name of a class, such as 5-14 or 85+. For one row per class, "
        "set data.lower, data.upper and data.count; for raw observations, set data.sample; for one "
        "column per class, set data.time, data.rename or data.exclude.",
        field="data.columns",
        column=name,
    )
