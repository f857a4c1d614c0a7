"""Limits and choices that the service checks before a solver runs. This module loads no numba."""

from typing import Literal

LARGEST_VALUE = 1e100  # sums of squares of anything larger come close to overflow

MAX_CHAIN_ORDER = 3
MAX_GRAPH_ORDER = 2

Kernel = Literal["se", "rq", "matern32", "matern52"]
Mean = Literal["constant", "linear", "quadratic"]
DENSE_LIMIT = 2_000  # observations, for the kernels whose cost is cubic in them
ROWS_FOR_A_GAP = 50  # with more gaps in an even grid, the dense engine is the faster

MIN_SEARCH_ROWS = 10
BELOW_LIMIT = 0.65  # a zero stands for this share of its detection limit

# A surveillance verdict counts in steps, which are weeks unless the table is coarser.
FEWEST_TIMES = 6  # with counts, for a region on its own
RECENT = 4  # the last steps, in which a part must have been seen often enough
RISE_STEPS = 2  # how far the probability of a rise looks ahead
QUIET_STEPS = 4  # an alert is new after this many steps without one

# Excess
FEWEST_YEARS = 3  # before a count, to tell its season
FEWEST_COMPARED = 5  # earlier counts


def is_plain_chain(*, on_graph: bool, loss: str, has_gaps: bool, is_sparse: bool = False) -> bool:
    """Whether a trend filter goes to the chain engine, which is much the faster and leaner."""
    return loss == "squared" and not (on_graph or has_gaps or is_sparse)


def has_many_parts(rows: int, parts: int) -> bool:
    """Whether a multinomial fit is faster in its dual. The two match at about 150 × 30."""
    return parts >= 20 and parts**3 > rows * (rows + 2 * parts)


NO_ETI = (
    "ETI is infinite for the matern32 kernel: its slope is so rough that it changes sign "
    "endlessly wherever it is zero. Use kernel matern52 to count turns."
)
MEDIAN_CHI_SQUARE = 0.4549  # of one degree of freedom
