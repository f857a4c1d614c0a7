"""The forward plot, every row's distance, and for three parts a ternary diagram."""

from typing import Any

from matplotlib.figure import Figure

from service.methods.forward_search import METHOD
from service.methods.forward_search.plot.forward import draw_forward
from service.methods.forward_search.plot.rows import draw_distances, draw_ternary
from service.methods.forward_search.schema import SearchParams, SearchSummary
from service.results import Result


@METHOD.draws
def draw(result: Result[SearchSummary], params: SearchParams) -> Figure:
    tables = result.tables
    below: list[Any]
    if result.summary.status == "exact_fit":
        below = []
    elif params.compositional and result.summary.coordinates == 2:
        below = [["distances", "ternary"]]
    else:
        below = [["distances", "distances"]]
    figure = Figure(figsize=(10.5, 4.5 + 4 * len(below)))
    panels = figure.subplot_mosaic([["forward", "forward"], *below])
    draw_forward(panels["forward"], result, params)
    if "distances" in panels:
        draw_distances(panels["distances"], tables["rows"])
    if "ternary" in panels:
        draw_ternary(panels["ternary"], tables["rows"], tables["residuals"])
    return figure
