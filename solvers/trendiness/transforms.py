"""Increasing transforms of y. They leave the sign of the slope, and so TDI and ETI, meaningful."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit

from solvers.arrays import BoolArray, FloatArray
from solvers.errors import InvalidInputError


@dataclass(frozen=True, slots=True)
class Transform:
    """With offset c and total T: log(y + c), log((y + c)/(T − y + c)) or arcsin √(y/T)."""

    kind: Literal["none", "log", "logit", "arcsine"] = "none"
    offset: float = 0.0
    total: float = 1.0

    def outside(self, y: FloatArray) -> BoolArray:
        """Where the transform is undefined. Missing values are not outside."""
        match self.kind:
            case "log":
                return y + self.offset <= 0
            case "logit":
                return (y + self.offset <= 0) | (y - self.offset >= self.total)
            case "arcsine":
                return (y < 0) | (y > self.total)
        return np.zeros(y.shape, dtype=np.bool_)

    def refusal(self, value: float) -> str:
        """Why a value is outside, and what to do."""
        if self.kind == "log":
            return (
                f"The log of {value:g} is undefined. Set offset, which is added before the log "
                "(1 is usual for counts), or use no transform."
            )
        remedy = "Set offset to a small number, or use the arcsine transform"
        if not 0 <= value <= self.total:
            remedy = "Correct the value, or set total (100 for percentages)"
        return (
            f"The {self.kind} transform needs values between 0 and {self.total:g}, "
            f"and one is {value:g}. {remedy}."
        )

    def forward(self, y: FloatArray) -> FloatArray:
        if (outside := self.outside(y)).any():
            raise InvalidInputError(self.refusal(y[outside][0]))
        match self.kind:
            case "log":
                return np.log(y + self.offset)
            case "logit":
                return np.log((y + self.offset) / (self.total - y + self.offset))
            case "arcsine":
                return np.arcsin(np.sqrt(y / self.total))
        return y

    def inverse(self, values: FloatArray) -> FloatArray:
        match self.kind:
            case "log":
                return np.exp(np.minimum(values, 700)) - self.offset
            case "logit":
                return expit(values) * (self.total + 2 * self.offset) - self.offset
            case "arcsine":
                return self.total * np.sin(np.clip(values, 0, np.pi / 2)) ** 2
        return values

    def variances(self, y: FloatArray, variances: FloatArray) -> FloatArray:
        """The variances of y carried to the transformed scale, by the delta method."""
        match self.kind:
            case "log":
                return variances / (y + self.offset) ** 2
            case "logit":
                return variances * (1 / (y + self.offset) + 1 / (self.total - y + self.offset)) ** 2
            case "arcsine":
                if ((y == 0) | (y == self.total)).any():
                    raise InvalidInputError(
                        f"A known variance has no arcsine counterpart at 0 or {self.total:g}. "
                        "Use the logit transform with an offset."
                    )
                return variances / (4 * y * (self.total - y))
        return variances
