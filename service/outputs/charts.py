"""The numbers behind the page's own chart, which shows values on hover and zooms."""

import polars as pl

from service.methods.base import Lines
from service.outputs.views import ResultViews
from service.results import Json

_MOST_SERIES, _MOST_POINTS, _KEPT_WHOLE = 10, 1500, 400


def chart(views: ResultViews, group: str | None, only: str | None = None) -> Json | None:
    """Each series as rows of x, the observation, the fit and its band. None if nothing suits."""
    kinds = views.method.lines
    tables = views.tables_of(group, [*(each.table for each in kinds), "overview"])
    frames = [frame for each in kinds if (frame := _rows(tables.get(each.table), each)) is not None]
    if not frames:
        return None
    rows = pl.concat(frames, how="vertical_relaxed").group_by("series", "x", maintain_order=True)
    merged = rows.agg(pl.all().drop_nulls().first()).sort("x", maintain_order=True)
    names = merged["series"].unique(maintain_order=True).to_list()
    if only in names:
        chosen = [only]
    elif len(names) > _MOST_SERIES and "overview" in tables:
        overview = tables["overview"].with_row_index()
        is_urgent = pl.col("alert") | (pl.col("index") < _MOST_SERIES // 3)
        ranked = overview.sort(is_urgent, "value", descending=True, nulls_last=True)["series"]
        chosen = ranked.head(_MOST_SERIES).to_list()
    else:
        chosen = names[:: -(-len(names) // _MOST_SERIES)]
    is_dated = merged["x"].dtype.is_temporal()
    x = pl.col("x").cast(pl.Datetime("ms")).cast(pl.Int64) if is_dated else pl.col("x")
    columns = [x, "point", "line", "lower", "upper"]
    return {
        "is_dated": is_dated,
        "are_shares": kinds[0].are_shares,
        "axis": kinds[0].x,
        "left_out": len(names) - len(chosen),
        "series": [
            {"name": name, "rows": _thinned(merged.filter(series=name).select(columns)).rows()}
            for name in chosen
            if name in names
        ],
    }


def _rows(table: pl.DataFrame | None, lines: Lines) -> pl.DataFrame | None:
    if table is None or lines.x not in table.columns or table.is_empty():
        return None
    if lines.series is None and not table[lines.x].is_unique().all():
        return None  # several curves, which the method's own figure shows better
    roles = {
        "point": lines.points,
        "line": lines.line,
        "lower": lines.band[0],
        "upper": lines.band[1],
    }
    return table.select(
        series=pl.col(lines.series).cast(pl.String) if lines.series else pl.lit(lines.line),
        x=pl.col(lines.x),
        **{
            role: (pl.col(name) if name and name in table.columns else pl.lit(None)).cast(
                pl.Float64
            )
            for role, name in roles.items()
        },
    )


def _thinned(rows: pl.DataFrame) -> pl.DataFrame:
    """The recent rows stay whole, for zooming."""
    if len(rows) <= _MOST_POINTS:
        return rows
    earlier = rows.head(-_KEPT_WHOLE).gather_every(-(-len(rows) // (_MOST_POINTS - _KEPT_WHOLE)))
    return pl.concat([earlier, rows.tail(_KEPT_WHOLE)])
