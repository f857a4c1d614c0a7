"""The look that all plots share, and the one way to turn a drawing into bytes."""

import io
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Literal

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

ImageFormat = Literal["png", "svg"]

INK = "#1f2933"
MUTED = "#7b8794"
FAINT = "#e4e7eb"
ACCENT = "#1f6fb2"
ALARM = "#c8372d"
# Behind a name that may cross a line. An outline would turn the text into shapes in an SVG.
BACKING = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}

_PALETTE = (
    "#1f6fb2", "#e68a00", "#2a9d6f", "#c8372d", "#8559b5", "#8c613c", "#d96bb0", "#17a9bd",
    "#9a9a1f", "#27336b", "#f2b84b", "#7cc576", "#7a1f45", "#86b6e8", "#616e7c", "#f08a75",
)  # fmt: skip

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a column named "$5-$10" is text, not a formula
    "svg.fonttype": "none",  # the viewer's fonts cover more scripts than ours
    "svg.hashsalt": "trendsmith",
    "font.size": 10,
    "text.color": INK,
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.use_mathtext": False,
    "grid.color": FAINT,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "date.converter": "concise",
    "figure.constrained_layout.use": True,
    "savefig.dpi": 130,
}

_SAVING: dict[str, Any] = {
    "png": {"pil_kwargs": {"compress_level": 3}},
    "svg": {"metadata": {"Date": None}},
}

# Matplotlib's settings and font cache are global to the process.
_DRAWING = threading.Lock()


def colour(index: int) -> str:
    return _PALETTE[index % len(_PALETTE)]


def label(text: object, width: int = 32) -> str:
    """A user's text on one line, without control characters, cut to fit a legend."""
    printable = "".join(c if c.isprintable() else " " for c in str(text))
    return printable if len(printable) <= width else printable[: width - 1] + "…"


def legend(axes: Axes, handles: Sequence[Artist], names: Sequence[object]) -> None:
    """A legend to the right of the axes; names that start with `_` are shown too."""
    box = axes.legend(handles, ["-"] * len(names), loc="upper left", bbox_to_anchor=(1.005, 1))
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(label(name))


def log_axis(axes: Axes, which: Literal["x", "y"]) -> None:
    """A logarithmic axis with plain ticks: the usual ones are formulas, which we do not parse."""
    (axes.set_xscale if which == "x" else axes.set_yscale)("log")
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def render(draw: Callable[[], Figure], image_format: ImageFormat = "png") -> bytes:
    """Call `draw` under the shared style and save its figure."""
    image = io.BytesIO()
    with _DRAWING, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        warnings.filterwarnings("ignore", message="Matplotlib currently does not support")
        figure = draw()
        figure.set_dpi(_STYLE["savefig.dpi"])
        FigureCanvasAgg(figure)
        # Left to `savefig`, the layout would cost a whole further pass over the figure.
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        with matplotlib.rc_context({"figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)
        figure.savefig(image, format=image_format, **_SAVING[image_format])
    return image.getvalue()
