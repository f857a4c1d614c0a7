"""The method `surveillance`: one verdict on counts by part over time, with alerts."""

from service.errors import InputError
from service.methods import compositional_trend
from service.methods.base import Method
from service.methods.compositional_trend import Composition
from service.methods.filtering.checks import fit_memory
from service.methods.filtering.examples import variant_counts
from service.methods.surveillance.params import FEWEST_TIMES, SurveillanceParams
from service.methods.surveillance.summary import Alert, SurveillanceSummary
from service.tables import DataSpec, Table

__all__ = ["METHOD", "Alert", "SurveillanceParams", "SurveillanceSummary"]


def prepare(table: Table, spec: DataSpec, params: SurveillanceParams) -> Composition:
    too_short = InputError(
        f"A verdict needs at least {FEWEST_TIMES} times at which two or more parts are reported "
        "and something is counted. Add rows, or use compositional_trend for a shorter table.",
        field="data.time",
    )
    try:
        inputs = compositional_trend.prepare(table, spec, params.trend)
    except InputError as error:
        # Those remedies name options of the trend filter that this method fixes.
        raise (too_short if error.field in ("params.order", "params.lambda") else error) from None
    rows = inputs.rows
    if len(set(rows.x[inputs.seen.any(axis=1) & (rows.weights > 0)])) < FEWEST_TIMES:
        raise too_short
    return inputs


METHOD = Method(
    title="Surveillance",
    description=(
        "What is growing, since when, how sure is that, and is any of it a data error? Gives a "
        "verdict in words, alerts and a one-page report for counts by part, such as variants."
    ),
    params=SurveillanceParams,
    summary=SurveillanceSummary,
    prepare=prepare,
    memory=lambda inputs, params: 2 * fit_memory(inputs.rows, "multinomial", params.bootstrap),
    example=lambda: {
        "data": {"table": variant_counts(weeks=34), "time": "week_start"},
        "params": {},
    },
)
