"""What may undermine the verdict of a forward search."""

from collections.abc import Iterator

import numpy as np

from service.methods.forward_search.schema import SearchParams
from service.results import Notice, doubt
from solvers.constants import BELOW_LIMIT
from solvers.forward_search import ForwardSearch

ROWS_PER_COORDINATE = 10
MANY_REPEATED = 0.1
MANY_OUTLIERS = 0.25
UNEQUAL_VARIANCES = 100
AITCHISON_ROWS = 5000  # the largest size that benchmarks.forward_calibration measures


def search_warnings(search: ForwardSearch, params: SearchParams) -> list[Notice]:
    of_metric = (
        _mahalanobis(search) if params.metric == "mahalanobis" else _aitchison(search, params)
    )
    return [*_of_data(search), *_of_verdict(search), *of_metric]


def _of_data(search: ForwardSearch) -> Iterator[Notice]:
    if zeros := int(search.replaced.sum()):
        yield Notice(
            "zeros_replaced",
            f"Zeros taken as {BELOW_LIMIT} of their detection limit: {zeros:,}. Such a value can "
            "itself make its row an outlier; see the table changed_cells.",
        )
    if search.repeated_share >= MANY_REPEATED:
        yield Notice(
            "duplicate_rows",
            f"{search.repeated_share:.0%} of the rows have an identical twin, which can make "
            "ordinary rows look like outliers. Remove rows that were entered twice.",
        )


def _of_verdict(search: ForwardSearch) -> Iterator[Notice]:
    if search.exact_fit is not None:
        yield Notice(
            "exact_fit",
            "The rows in summary.exact_fit have a singular covariance. Look for a column that is "
            "mostly one value or is computed from others, and leave it out.",
        )
    if (share := search.flags.mean()) > MANY_OUTLIERS:
        yield doubt(
            "many_outliers",
            f"{share:.0%} of the rows are flagged. Several populations or skewed columns are "
            "likelier than so many outliers; split the rows with data.by, or transform the values.",
        )


def _mahalanobis(search: ForwardSearch) -> Iterator[Notice]:
    n, v = len(search.values), search.coordinates
    if n <= ROWS_PER_COORDINATE * v:
        yield Notice(
            "few_rows",
            f"With {n:,} rows for {v} coordinates, false alarms are more frequent than usual. "
            "Set simulations to 1000 to measure how frequent.",
        )


def _aitchison(search: ForwardSearch, params: SearchParams) -> Iterator[Notice]:
    if not params.compositional:
        yield Notice(
            "plain_distances",
            "With compositional false, the aitchison metric is the Euclidean distance between rows "
            "as they are. If the columns are shares or counts, set compositional to true.",
        )
    if len(search.values) > AITCHISON_ROWS:
        yield Notice(
            "beyond_calibration",
            f"The aitchison envelopes are calibrated up to {AITCHISON_ROWS:,} rows, and false "
            "alarms grow with the size. Set simulations to measure them, or use mahalanobis.",
        )
    if search.clean is not None:
        variances = np.linalg.eigvalsh(search.clean.covariance)
        if variances[-1] > UNEQUAL_VARIANCES * variances[0]:
            yield Notice(
                "unequal_variances",
                f"Some directions have over {UNEQUAL_VARIANCES} times the variance of others, and "
                "the aitchison metric misses outliers along the steady ones. Try mahalanobis too.",
            )
