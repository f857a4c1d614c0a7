"""The method `compositional_trend`: shares of a whole that change course at shared times."""

from service.methods.base import Lines, Method
from service.methods.compositional_trend.prepare import prepare
from service.methods.compositional_trend.schema import CompositionParams, CompositionSummary
from service.methods.filtering.examples import variant_counts
from service.methods.filtering.prepare.costs import filter_cost

METHOD = Method(
    name="compositional_trend",
    title="Compositional trend",
    description=(
        "Which part is gaining on the others, how fast, and since when? Fits a trend to shares of "
        "a whole, such as variants or market shares, that stay positive and add up to one."
    ),
    params=CompositionParams,
    summary=CompositionSummary,
    prepare=prepare,
    takes="shares",
    has_diagnostics=True,
    cost=lambda inputs, params: filter_cost(
        inputs.rows,
        params,
        params.loss,
        shown=3 * len(inputs.rows.names),
        solved=len(inputs.rows.names),
    ),
    kernels=("trend.chain", "turns"),
    lines=(Lines(are_shares=True),),
    example=lambda: {
        "data": {"table": variant_counts(weeks=40), "time": "week_start"},
        "params": {"zeros": "sampling"},
    },
)
