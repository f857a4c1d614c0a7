"""Run a forward search, and if asked check its envelopes by simulation."""

from service.methods.forward_search import METHOD
from service.methods.forward_search.prepare import Cases
from service.methods.forward_search.run.simulation import check_envelopes
from service.methods.forward_search.run.summary import summarise
from service.methods.forward_search.run.tables import search_tables
from service.methods.forward_search.run.warnings import search_warnings
from service.methods.forward_search.schema import SearchParams, SearchSummary
from service.methods.steps import Steps
from service.results import Result
from solvers.forward_search import forward_search


@METHOD.runs
def run(cases: Cases, params: SearchParams, steps: Steps) -> Result[SearchSummary]:
    search = steps.once(
        lambda: forward_search(
            cases.values,
            compositional=params.compositional,
            metric=params.metric,
            detection_limits=cases.limits,
            initial_subset=cases.start,
            names=cases.series.names,
        )
    )
    figures, simulated = None, {}
    if params.simulations and search.clean:
        figures, simulated["simulated_envelopes"] = check_envelopes(search, params, steps)
    tables = search_tables(cases, search, params.compositional) | simulated
    summary = summarise(cases, search, figures)
    return Result(summary, tables, [*cases.series.warnings, *search_warnings(search, params)])
