"""What a reader of the verdict should be warned of."""

from collections.abc import Iterator, Sequence

from service.methods.compositional_trend.prepare import Composition
from service.methods.filtering.run import gap_warnings
from service.results import Notice
from service.tables.names import listing
from solvers.arrays import FloatArray
from solvers.surveillance import Suspects, Verdicts

# Advice on a search for lambda that this method gives no control over, and that no alert rests on.
_FOR_SPECIALISTS = {
    "extrapolated",
    "lambda_at_grid_end",
    "noisy_cross_validation",
    "path_not_converged",
}


def verdict_warnings(
    inputs: Composition,
    x: FloatArray,
    verdicts: Verdicts,
    suspects: Suspects,
    of_the_fit: Sequence[Notice],
) -> Iterator[Notice]:
    """`x` holds the times that have counts."""
    rows = inputs.rows
    yield from (warning for warning in of_the_fit if warning.code not in _FOR_SPECIALISTS)
    yield from gap_warnings(~inputs.seen, "exact")
    if unjudged := [name for name, ok in zip(rows.names, verdicts.reported, strict=True) if not ok]:
        yield Notice(
            "parts_not_reported",
            f"The latest times have too many gaps to judge {listing(unjudged)}, so no alert can be "
            "raised there. If a gap means that the part was not found, write 0, or for a long "
            "table set data.absent to 'zero'.",
        )
    if x[-1] < rows.x[-1]:
        yield Notice(
            "no_recent_counts",
            f"The rows after {rows.place_name(x[-1])} have no usable counts, so the verdict is "
            "for that time.",
        )
    if not suspects.searched:
        yield Notice(
            "too_short_for_outliers",
            f"{len(x)} times are too few to look for data errors, so none is reported.",
        )
