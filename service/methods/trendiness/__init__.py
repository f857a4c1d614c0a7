"""The probability that a series is rising now, and how often it turns."""

from typing import Any

from service.methods.base import Lines, Method
from service.methods.trendiness.examples import daily_cases
from service.methods.trendiness.prepare import prepare
from service.methods.trendiness.prepare.limits import cost
from service.methods.trendiness.schema import TrendinessParams, TrendinessSummary


def _example() -> dict[str, Any]:
    return {
        "data": {"table": daily_cases("North"), "time": "date"},
        "params": {"preset": "daily_counts", "horizon": 7},
    }


METHOD = Method(
    name="trendiness",
    title="Trendiness",
    description=(
        "Is this series rising now, how sure is that, and when did it turn? Fits a Gaussian "
        "process and gives the probability of a rise (TDI) and the expected number of turns (ETI)."
    ),
    params=TrendinessParams,
    summary=TrendinessSummary,
    prepare=prepare,
    cost=lambda inputs, _: cost(
        len(inputs.output_x), [each.t for each in inputs.columns], inputs.options
    ),
    settled=lambda inputs: inputs.options,
    lines=(Lines(band=("fitted_lower", "fitted_upper")),),
    example=_example,
)
