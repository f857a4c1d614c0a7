"""Run a forward search, and if asked check its envelopes by simulation."""

from service.methods.forward_search import METHOD
from service.methods.forward_search.prepare import Cases
from service.methods.forward_search.run.shapes import shape_warnings, shaped_search
from service.methods.forward_search.run.simulation import check_envelopes
from service.methods.forward_search.run.summary import summarise
from service.methods.forward_search.run.tables import search_tables
from service.methods.forward_search.run.warnings import search_warnings
from service.methods.forward_search.schema import SearchParams, SearchSummary
from service.methods.steps import Steps
from service.results import Result


@METHOD.runs
def run(cases: Cases, params: SearchParams, steps: Steps) -> Result[SearchSummary]:
    shaped = steps.once(lambda: shaped_search(cases, params))
    search = shaped.search
    figures, simulated = None, {}
    if params.simulations and search.clean:
        figures, simulated["simulated_envelopes"] = check_envelopes(search, params, steps)
    tables = search_tables(cases, search, params.compositional, shaped.logged) | simulated
    summary = summarise(cases, search, figures, shaped.logged)
    warnings = [*shape_warnings(cases, shaped, params), *search_warnings(search, params)]
    return Result(summary, tables, cases.series.warnings + warnings)
