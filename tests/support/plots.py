"""What a plot shows: the texts and marks of an SVG, and the size and ink of a PNG."""

import io
import re
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize, to_hex
from matplotlib.image import imread

from service.methods.style import ALARM, INK, MUTED, colour

NEAR = 0.25  # in points; Matplotlib leaves out vertices that move a line by less than 1/9
DPI = 130


@dataclass
class Mark:
    kind: str  # line, dashed, dots or band
    colour: str
    points: np.ndarray  # (n, 2), with y upwards

    def __len__(self):
        return len(self.points)


class Panel:
    """One pair of axes. Its ticks and grid are left out, and its legend is apart."""

    def __init__(self, axes):
        self.texts = _texts(*_children(axes, "text"))
        self.title = self.texts[-1] if self.texts else ""
        self.legend = _texts(*_children(axes, "legend"))
        self._marks = [
            mark for artist in _children(axes, r"line2d|\w+Collection") for mark in _marks(artist)
        ]

    def marks(self, kind, colour=None):
        return [m for m in self._marks if m.kind == kind and colour in (None, m.colour)]

    def mark(self, kind, colour=None):
        [only] = self.marks(kind, colour)
        return only


class Plot:
    """The served SVG of a result."""

    def __init__(self, api, result, figure="main"):
        root = ElementTree.fromstring(api.plot(result["id"], "svg", figure=figure))
        groups = root.iterfind(".//{*}g")
        self.texts = _texts(root)
        self.panels = [Panel(g) for g in groups if g.get("id", "").startswith("axes_")]
        self.titles = [panel.title for panel in self.panels if panel.title]
        self.legend = [name for panel in self.panels for name in panel.legend]

    def panel(self, title):
        """The one whose title starts so."""
        found = [panel for panel in self.panels if panel.title.startswith(title)]
        assert len(found) == 1, self.titles
        return found[0]


def points(table, x, *ys, **where):
    """(n, 2) values of the matching rows, without nulls. Several `ys` make a band's outline."""
    across = np.array(table[x])
    across = across.astype("datetime64[s]") if across.dtype.kind == "U" else across
    kept = np.ones(len(across), dtype=bool)
    for name, value in where.items():
        kept &= np.array(table[name]) == value
    found = np.vstack([np.c_[across.astype(float), np.array(table[y], float)][kept] for y in ys])
    return found[~np.isnan(found[:, 1])]


def assert_drawn(*pairs):
    """Every (mark, values) is drawn on the same scales: one increasing affine map an axis."""
    page = np.vstack([mark.points for mark, _ in pairs])
    data = np.vstack([values for _, values in pairs])
    assert (np.ptp(page, axis=0) > 20 * NEAR).all(), "Too small to compare."
    scale = np.ptp(page, axis=0) / np.ptp(data, axis=0)
    for mark, values in pairs:
        due = (values - data.min(axis=0)) * scale + page.min(axis=0)
        drawn, due = mark.points @ [1, 1j], due @ [1, 1j]
        if mark.kind == "dots":
            np.testing.assert_allclose(drawn, due, rtol=0, atol=NEAR)
            continue
        assert np.abs(drawn[:, None] - due).min(axis=1).max() < NEAR, "A vertex is no value."
        offset, step = due[:, None] - drawn[:-1], np.diff(drawn)
        along = np.clip((offset / np.where(step == 0, 1, step)).real, 0, 1)
        assert np.abs(offset - along * step).min(axis=1).max() < NEAR, "A value is not drawn."


def assert_series(panel, table, names, value="fitted"):
    """A curve for each name and no other, with the table's observations, band and extrapolation."""
    pairs = []
    for index, name in enumerate(names):
        ink, curve = colour(index), points(table, "time", value, series=name)
        inside = len(curve) - len(points(table, "time", value, series=name, extrapolated=True))
        pairs.append((panel.mark("line", ink), curve[:inside]))
        if inside < len(curve):
            pairs.append((panel.mark("dashed", ink), curve[inside - 1 :]))
        for kind, columns in ("dots", ["observed"]), ("band", ["lower", "upper"]):
            if columns[0] in table:
                pairs.append((panel.mark(kind, ink), points(table, "time", *columns, series=name)))
    assert not panel.marks("line", colour(len(names)))
    assert_drawn(*pairs)


def assert_turns(plot, turns):
    """A stem of its size at each turning point, and the date on the largest."""
    panel, tops = plot.panel("Turning points"), points(turns, "time", "size")
    stems = sorted(panel.marks("line", INK), key=lambda stem: stem.points[0, 0])
    assert panel.texts[0] == str(turns["time"][tops[:, 1].argmax()]).removesuffix(".0")
    assert len(stems) == len(tops)
    if len(tops) > 1:
        ends = [np.array([[time, 0], [time, size]]) for time, size in tops]
        assert_drawn(*zip(stems, ends, strict=True))


def assert_dated(panel, turns):
    """A line for each tested turn, and the date on the first."""
    assert len(panel.marks("dashed", MUTED)) == len(turns["time"]) > 0
    assert str(turns["time"][0]).removesuffix(".0") in panel.texts


def assert_graph(panel, result, values, edges):
    """Nodes shaded by their values, joined by the edges, and red where the result has knots."""
    nodes, knots = dict.fromkeys(result["tables"]["trend"]["node"]), result["tables"]["knots"]
    shade = dict(zip(nodes, map(to_hex, colormaps["YlGnBu"](Normalize()(values))), strict=True))
    dots = [(at, m.colour) for m in panel.marks("dots") if m.colour != ALARM for at in m.points]

    def shades_at(places):
        return sorted(ink for at, ink in dots if np.hypot(*(places - at).T).min() < NEAR)

    def assert_joined(marks, groups):
        expected = sorted(sorted(shade[node] for node in group) for group in groups)
        assert sorted(shades_at(mark.points) for mark in marks) == expected

    assert sorted(ink for _, ink in dots) == sorted(shade.values())
    assert_joined(panel.marks("line", MUTED), edges)
    if "node" in knots:
        assert_joined(panel.marks("dots", ALARM), [knots["node"]])
    else:
        assert_joined(
            panel.marks("line", ALARM), zip(knots["source"], knots["target"], strict=True)
        )


def assert_png(image, inches, ink=None):
    """A picture of this width and height, with a curve's worth of the first series' colour."""
    pixels = (255 * imread(io.BytesIO(image), "png")[..., :3]).round()
    np.testing.assert_allclose(pixels.shape[1::-1], np.multiply(DPI, inches), rtol=0, atol=1)
    assert (pixels == list(bytes.fromhex((ink or colour(0))[1:]))).all(axis=2).sum() > 500


def _children(group, kind):
    return [child for child in group if re.fullmatch(rf"({kind})_\d+", child.get("id", ""))]


def _texts(*groups):
    return [text.text for group in groups for text in group.iterfind(".//{*}text")]


def _marks(artist):
    """A mark for each path, and one for all the markers of each colour."""
    dots = {}
    defined = artist.find("{*}defs/{*}path")
    for element in artist.iter():
        style = dict(re.findall(r"([\w-]+): ([^;]+)", element.get("style", "")))
        is_filled = style.get("fill", "none") != "none" and style.get("fill-opacity") != "0"
        ink = style.get("fill" if is_filled else "stroke")
        if element.tag.endswith("}use"):
            at = [float(element.get("x")), -float(element.get("y"))]
            if "PolyCollection" in artist.get("id"):  # a lone polygon is defined, then placed
                yield Mark("band", ink, _vertices(defined) + at)
            else:
                dots.setdefault(ink, []).append(at)
        elif element.get("id") or not element.get("d"):
            continue
        elif "C" in element.get("d"):  # circles of differing sizes are drawn one by one
            outline = _vertices(element)
            dots.setdefault(ink, []).append((outline.min(axis=0) + outline.max(axis=0)) / 2)
        else:
            kind = "band" if is_filled else "dashed" if "stroke-dasharray" in style else "line"
            yield Mark(kind, ink, _vertices(element))
    yield from (Mark("dots", ink, np.array(places)) for ink, places in dots.items())


def _vertices(path):
    return np.array(re.findall(r"-?[\d.]+", path.get("d")), float).reshape(-1, 2) * [1, -1]
