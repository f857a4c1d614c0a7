"""One series, and the reasons for which it may have no trend to estimate."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from service.errors import InputError
from service.methods.trendiness.prepare.limits import size_problem
from service.methods.trendiness.schema import Options
from service.results import Notice
from service.tables.names import quote
from service.tables.table import FloatArray

_MEAN_TERMS = {"auto": 1, "constant": 1, "linear": 2, "quadratic": 3}
_COVARIANCE_TERMS = 4


@dataclass(frozen=True, slots=True, eq=False)
class Column:
    """The observations that are fitted, in time order: none missing, none dropped."""

    name: str
    t: FloatArray
    y: FloatArray
    variances: FloatArray | None
    weekdays: NDArray[np.int64] | None
    lines: NDArray[np.integer[Any]]  # of the user's file
    shown: FloatArray  # the value at every row of the table, fitted or not
    set_aside: tuple[tuple[float, float, str], ...] = ()  # times and values, with the reason
    warnings: tuple[Notice, ...] = ()
    pooled: int = 1  # each value is the mean of so many counts
    is_unsure: bool = False  # a doubt that was not mended stands against a sure verdict

    def take(self, kept: NDArray[np.bool_], reason: str | None = None) -> Self:
        """With a `reason`, the other rows are listed as outliers."""
        others = zip(self.t[~kept].tolist(), self.y[~kept].tolist(), strict=True)
        return replace(
            self,
            t=self.t[kept],
            y=self.y[kept],
            variances=None if self.variances is None else self.variances[kept],
            weekdays=None if self.weekdays is None else self.weekdays[kept],
            lines=self.lines[kept],
            set_aside=self.set_aside + tuple((*each, reason) for each in others if reason),
        )

    def warn(self, notice: Notice, *, is_unsure: bool = False) -> Self:
        return replace(
            self, warnings=(*self.warnings, notice), is_unsure=self.is_unsure or is_unsure
        )

    def error(self, detail: str, field: str, wrong: NDArray[np.bool_] | None = None) -> InputError:
        """`wrong` marks the observations to blame; the first is named."""
        place, line = f"Series {quote(self.name)}", None
        if wrong is not None:
            line = int(self.lines[wrong.argmax()])
            place += f" is {self.y[wrong.argmax()]:g} in row {line}"
        return InputError(f"{place}: {detail}", field=field, row=line, column=self.name)


def find_problem(column: Column, params: Options) -> InputError | None:
    checks = (_too_short, _constant, _outside_transform, _bad_variance, _too_long, _too_rough)
    return next(filter(None, (check(column, params) for check in checks)), None)


def _too_short(column: Column, params: Options) -> InputError | None:
    needed = _MEAN_TERMS[params.mean] + _COVARIANCE_TERMS
    remedy = "Give a longer series" + (", or a smaller drop_last" if params.drop_last else "")
    if column.weekdays is not None and params.likelihood == "normal":
        needed += len(np.unique(column.weekdays)[1:])
        remedy += ", or set weekday to false"
    if (times := len(np.unique(column.t))) >= needed:
        return None
    detail = f"too few values. It has {times}, and this model needs at least {needed} times."
    return column.error(f"{detail} {remedy}.", "data")


def _constant(column: Column, _: Options) -> InputError | None:
    if (column.y != column.y[0]).any():
        return None
    return column.error(
        f"it is constant, with every value {column.y[0]:g}, so it has no trend to estimate. "
        "Check the column, or give a period in which it varies.",
        "data.columns",
    )


def _outside_transform(column: Column, params: Options) -> InputError | None:
    y, offset, maximum, kind = column.y, params.offset, params.maximum, params.transform
    if params.likelihood == "counts":
        return None
    if kind == "log" and (wrong := y <= -offset).any():
        detail = (
            "the log of zero or less is undefined. Set offset, which is added before the log "
            "(1 is usual for counts), or set transform to none."
        )
        return column.error(detail, "params.offset", wrong)
    if kind in ("logit", "arcsine") and (wrong := (y < 0) | (y > maximum)).any():
        detail = (
            f"the {kind} transform needs shares between 0 and {maximum:g}. "
            "Correct the value, or set maximum (100 for percentages)."
        )
        return column.error(detail, "params.maximum", wrong)
    if kind == "logit" and not offset and (wrong := (y == 0) | (y == maximum)).any():
        detail = "its logit is infinite. Set offset to a small number, or transform to arcsine."
        return column.error(detail, "params.offset", wrong)
    return None


def _bad_variance(column: Column, _: Options) -> InputError | None:
    if column.variances is None or not (wrong := ~(column.variances >= 0)).any():
        return None
    detail = "its variance is blank or negative. Give one for every value."
    return column.error(detail, "params.variances", wrong)


def _too_long(column: Column, params: Options) -> InputError | None:
    kernel = "matern52" if params.kernel == "auto" else params.kernel
    problem = size_problem(kernel, len(column.y), params)
    return column.error(f"too long. {problem}", "params") if problem else None


def _too_rough(column: Column, params: Options) -> InputError | None:
    if not (params.fixed and params.fixed.rho):
        return None
    spacing = np.median(np.diff(np.unique(column.t)))
    if params.fixed.rho >= spacing / 20:
        return None
    detail = f"its times are {spacing:g} apart, too far for a rho this short. Give a longer one."
    return column.error(detail, "params.fixed.rho")
