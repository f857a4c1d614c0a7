"""The method `excess`: alarms for counts that are high for the season."""

from service.methods.base import Lines, Method
from service.methods.excess.examples import weekly_cases
from service.methods.excess.prepare import cost, prepare
from service.methods.excess.schema import ExcessParams, ExcessSummary

METHOD = Method(
    name="excess",
    title="Excess for the season",
    description=(
        "Is this week's count unusually high for the time of year? Gives the expected count, a "
        "threshold and an alarm for each of the last weeks, by Farrington's method."
    ),
    params=ExcessParams,
    summary=ExcessSummary,
    prepare=prepare,
    cost=cost,
    lines=(Lines("history", line=None), Lines(line="expected", band=("expected", "threshold"))),
    example=lambda: {"data": {"table": weekly_cases(), "time": "week"}, "params": {}},
)
