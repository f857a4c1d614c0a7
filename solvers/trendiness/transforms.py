"""Increasing transforms of y. They leave the sign of the slope, and so TDI and ETI, meaningful."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit

from solvers.arrays import FloatArray
from solvers.errors import InvalidInputError


@dataclass(frozen=True, slots=True)
class Transform:
    """With offset c and maximum T: log(y + c), log((y + c)/(T − y + c)) or arcsin √(y/T).

    Attributes
    ----------
    kind : "log", "logit" or "arcsine" for those three in turn; "none" leaves y as it is.
    offset : c, in the unit of y. A positive one lets "log" and "logit" take a y of 0, and "logit" a
        y of T. The other kinds ignore it.
    maximum : T, the largest possible y, such as 100 for percentages. Only "logit" and "arcsine" use
        it.
    """

    kind: Literal["none", "log", "logit", "arcsine"] = "none"
    offset: float = 0.0
    maximum: float = 1.0

    def forward(self, y: FloatArray) -> FloatArray:
        """Missing values stay missing."""
        with np.errstate(divide="ignore", invalid="ignore"):
            values = self._forward(y)
        if (undefined := ~np.isfinite(values) & ~np.isnan(y)).any():
            raise InvalidInputError(
                f"The {self.kind} transform of {y[undefined][0]:g} is undefined. "
                "Give an offset, or choose another transform."
            )
        return values

    def _forward(self, y: FloatArray) -> FloatArray:
        match self.kind:
            case "log":
                return np.log(y + self.offset)
            case "logit":
                return np.log((y + self.offset) / (self.maximum - y + self.offset))
            case "arcsine":
                return np.arcsin(np.sqrt(y / self.maximum))
        return y

    def inverse(self, values: FloatArray) -> FloatArray:
        match self.kind:
            case "log":
                return np.exp(np.minimum(values, 700)) - self.offset
            case "logit":
                return expit(values) * (self.maximum + 2 * self.offset) - self.offset
            case "arcsine":
                return self.maximum * np.sin(np.clip(values, 0, np.pi / 2)) ** 2
        return values

    def variances(self, y: FloatArray, variances: FloatArray) -> FloatArray:
        """The variances of y carried to the transformed scale, by the delta method."""
        match self.kind:
            case "log":
                return variances / (y + self.offset) ** 2
            case "logit":
                slope = 1 / (y + self.offset) + 1 / (self.maximum - y + self.offset)
                return variances * slope**2
            case "arcsine":
                if ((y == 0) | (y == self.maximum)).any():
                    raise InvalidInputError(
                        f"A known variance has no arcsine counterpart at 0 or {self.maximum:g}. "
                        "Use the logit transform with an offset."
                    )
                return variances / (4 * y * (self.maximum - y))
        return variances
