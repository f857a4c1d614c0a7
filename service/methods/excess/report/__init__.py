"""The report of `excess`: one self-contained page for a reader without statistics."""

from functools import partial

from service.methods.excess import METHOD
from service.methods.excess.plot import draw
from service.methods.excess.schema import ExcessParams, ExcessSummary
from service.methods.reports import Heading, page
from service.results import Result

_MOST_ALERTS, _MOST_ALARMS = 10, 40


@METHOD.reports
def report(result: Result[ExcessSummary], params: ExcessParams, heading: Heading) -> str:
    alarms = result.tables["trend"].filter("alarm").sort("time", "excess", descending=True)
    return page(
        "excess/report/page.html",
        partial(draw, result, params),
        heading,
        summary=result.summary,
        params=params,
        alerts=result.summary.alerts[:_MOST_ALERTS],
        alarms=alarms.head(_MOST_ALARMS).to_dicts(),
        doubts=[each for each in result.warnings if each.severity == "doubt"],
    )
