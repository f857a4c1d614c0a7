"""The method `functional_trend`: whole curves that change over time or over a graph."""

from service.methods.base import Method
from service.methods.filtering.examples import shifting_curves
from service.methods.functional_trend.prepare import cost, prepare
from service.methods.functional_trend.schema import FunctionalParams, FunctionalSummary

METHOD = Method(
    name="functional_trend",
    title="Functional trend",
    description=(
        "When, or where, did the shape of a curve change? Each row is a curve, such as a rate by "
        "age; its principal components are filtered together, over time or over a graph."
    ),
    params=FunctionalParams,
    summary=FunctionalSummary,
    prepare=prepare,
    takes="curves",
    has_diagnostics=True,
    cost=cost,
    kernels=("trend.chain", "turns"),
    example=lambda: {
        "data": {"table": shifting_curves(), "time": "year"},
        "params": {"components": 3},
    },
)
