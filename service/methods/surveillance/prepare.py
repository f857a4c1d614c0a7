"""From a table to counts by part that are enough for a verdict."""

from service.errors import InputError
from service.methods.compositional_trend.prepare import Composition
from service.methods.compositional_trend.prepare import prepare as prepare_composition
from service.methods.surveillance.schema import SurveillanceParams
from service.tables import DataSpec, Table
from solvers.constants import FEWEST_TIMES


def prepare(table: Table, spec: DataSpec, params: SurveillanceParams) -> Composition:
    too_short = InputError(
        f"A verdict needs at least {FEWEST_TIMES} times at which two or more parts are reported "
        "and something is counted. Add rows, or use compositional_trend for a shorter table.",
        field="data.time",
    )
    try:
        inputs = prepare_composition(table, spec, params.trend)
    except InputError as error:
        # Those remedies name options of the trend filter that this method fixes.
        raise (too_short if error.field in ("params.order", "params.lambda") else error) from None
    rows = inputs.rows
    if len(set(rows.x[inputs.seen.any(axis=1) & (rows.weights > 0)])) < FEWEST_TIMES:
        raise too_short
    return inputs
