"""The method `surveillance`: one verdict on counts by part over time, with alerts."""

from service.methods.base import Lines, Method
from service.methods.filtering.examples import variant_counts
from service.methods.surveillance.prepare import cost, prepare
from service.methods.surveillance.schema import SurveillanceParams, SurveillanceSummary

METHOD = Method(
    name="surveillance",
    title="Surveillance",
    description=(
        "What is growing, since when, how sure is that, and is any of it a data error? Gives a "
        "verdict in words, alerts, a forecast and a one-page report for counts by part, such as "
        "variants."
    ),
    params=SurveillanceParams,
    summary=SurveillanceSummary,
    prepare=prepare,
    takes="shares",
    cost=cost,
    kernels=("turns", "trend.general", "forward_search"),
    lines=(
        Lines("recent", line=None, are_shares=True),
        Lines(are_shares=True),
        Lines("forecast", points=None, line="share", are_shares=True),
    ),
    example=lambda: {
        "data": {"table": variant_counts(weeks=34), "time": "week_start"},
        "params": {},
    },
    joins_groups=lambda params: params.pool,
)
