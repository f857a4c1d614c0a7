"""Run a forward search, and if asked check its envelopes by simulation."""

from service.methods.forward_search.cases import Cases
from service.methods.forward_search.schemas import SearchParams, SearchSummary
from service.results import Result
from solvers.forward_search import forward_search
from workers.methods.forward_search.caveats import caveats
from workers.methods.forward_search.report import summarise
from workers.methods.forward_search.simulation import check_envelopes
from workers.methods.forward_search.tables import search_tables
from workers.steps import Steps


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
    return Result(summary, tables, [*cases.series.warnings, *caveats(search, params)])
