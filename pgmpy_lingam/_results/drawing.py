"""A graph as a picture, laid out by Graphviz."""

import importlib
import math
import re
import unicodedata
from html import escape
from itertools import pairwise
from typing import Any, cast

from pgmpy_lingam._results import html
from pgmpy_lingam._results.picture import Arrow, Picture

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
POSITIVE, NEGATIVE = "#0072B2", "#D55E00"
BY_LEVEL = "#009E73"
GREY = "#777777"


def require(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This plot needs {module.partition('.')[0]}, from the extra pgmpy-lingam[plot]. In the project's "
            'folder, run: pip install ".[plot]"'
        ) from error


def signed(weight: float) -> str:
    text = f"{weight:+.{2 if abs(weight) < 1 else 3}g}"
    return (f"{float(text):+,.0f}" if 1e3 <= abs(float(text)) < 1e7 else text).replace("-", "−")


# A word ends after spaces or underscores, before a capital, after a mark between letters, and at a Chinese character.
_BETWEEN_WORDS = re.compile(
    r"(?<=[ _])(?![ _])|(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z][-./])(?=[A-Za-z])|(?<=[\u3040-\u9fff])(?![ _])"
)


def wrapped(label: object, width: int = 18) -> list[str]:
    """Return a label's text in lines, broken between words. Only a word that would fill over two lines is cut."""
    text = "".join(c if c.isprintable() else " " for c in str(label))
    lines = [""]
    for word in _BETWEEN_WORDS.split(text):
        n_pieces = math.ceil(_width(word) / width) if _width(word) > 2 * width else 1
        cuts = [len(word) * k // n_pieces for k in range(n_pieces + 1)]
        for start, stop in pairwise(cuts):
            if lines[-1] and _width(lines[-1] + word[start:stop].rstrip()) > width:
                lines.append("")
            lines[-1] += word[start:stop]
    return [line.strip() or " " for line in lines]


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


# The geometry of a window's picture. A point is a complex number, in Graphviz's points.

RADIUS = 6  # Of a node.
_ARROWHEAD = 8  # Its length.
_TALLEST = 900  # The height that many rows share.
_ROW_HEIGHTS = (20, 52)  # The least that holds a name, and the most that looks like one grid.
_COLUMN_WIDTHS = (95, 170)  # The least that holds a title, and enough to tell slopes apart.
_WIDTH = 520  # The width that many columns share.
_LABEL_PLACE = 0.65  # Along an edge: far from the node that edges fan out of, and past the middle where they cross.
_ABOVE = 12j  # A label clears a sloping edge by this,
_BESIDE = -19  # and lies inside a bow, where no longer one passes.


def spelt(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"


class Grid:
    def __init__(self, n_rows: int, n_columns: int) -> None:
        self._height = min(max(_TALLEST / max(n_rows, 1), _ROW_HEIGHTS[0]), _ROW_HEIGHTS[1])
        self._width = min(max(_WIDTH / n_columns, _COLUMN_WIDTHS[0]), _COLUMN_WIDTHS[1])

    def point(self, row: int, column: int) -> complex:
        return complex(column * self._width, -row * self._height)

    def route(self, start: complex, end: complex, is_directed: bool) -> tuple[str, complex]:
        """Return an edge's spline in Graphviz's notation, and where its label goes."""
        if start.real == end.real:  # An effect within one step bows out to the right.
            bow = complex(22 + 5 * abs(end - start) ** 0.55)
            first = start + bow
            second = end + bow
        else:  # One that skips a lag bows up, to pass that lag's node.
            bow = 0.33j * self._height * (end.real - start.real > 1.5 * self._width)
            first = start + (end - start) / 3 + bow
            second = end - (end - start) / 3 + bow
        tail = start + RADIUS * (first - start) / abs(first - start)
        inwards = (second - end) / abs(second - end)
        tip = end + RADIUS * inwards
        head = tip + _ARROWHEAD * inwards * is_directed
        spline = f"e,{spelt(tip)} " * is_directed + " ".join(map(spelt, (tail, first, second, head)))
        if start.real == end.real:
            return spline, _along(0.5, tail, first, second, head) + _BESIDE
        return spline, _along(_LABEL_PLACE, tail, first, second, head) + _ABOVE


def _along(share: float, tail: complex, first: complex, second: complex, head: complex) -> complex:
    """Return a point on a cubic Bézier curve."""
    rest = 1 - share
    return rest**3 * tail + 3 * rest * share * (rest * first + share * second) + share**3 * head


# The layout, and the legend.

_FONT = "Helvetica,Arial,sans-serif"
_MARGIN = "&#160;" * 14  # A browser's font may be wider than the one with which Graphviz measured the legend.
_PALE = "70"  # An opacity, in hexadecimal.
_MOST_LABELLED = 15  # With more edges, they would run through each other's labels.
_ROW_LABEL = 30  # The characters in a line of a row's name.
_MOST_INLINE = 40  # More edges make a tangle.
_PAGE = 700  # The width of a notebook, in points.
_BEST_SHAPE = 1.3  # Width over height.
_WIDEST = 2.2  # The ratio of width to height beyond which another layout is tried.
# Beyond so many edges, dot's full search for short curves takes from seconds to minutes, and untangles little.
_MOST_CURVED = 150
_QUICK = {"nslimit": 1, "nslimit1": 1, "mclimit": 0.1, "splines": "line", "outputorder": "edgesfirst"}
_QUICK["nodesep"] = 0.04  # dot keeps this gap beside every passing edge too.


def draw(picture: Picture) -> Any:
    """Return the laid-out ``AGraph``. Its causes are above their effects, or to their left if that fits better."""
    if picture.rows:
        return _window(picture)
    layouts = []
    for direction in ("TB", "LR"):
        graph = _assemble(picture, direction)
        graph.layout("dot")
        _, _, width, height = map(float, graph.graph_attr["bb"].split(","))
        if direction == "TB" and width < max(_WIDEST * height, _PAGE):
            return graph
        layouts.append((abs(math.log(width / height / _BEST_SHAPE)), graph))
    return min(layouts, key=lambda layout: layout[0])[1]


def _empty(picture: Picture) -> tuple[Any, bool]:
    """Return a graph with the fonts and the legend, and whether its edges are few enough for labels."""
    graph = require("pygraphviz").AGraph(directed=True, strict=False, pad=0.1, fontname=_FONT)
    is_labelled = sum(not arrow.faint for arrow in picture.arrows) <= _MOST_LABELLED
    graph.node_attr.update(shape="box", style="rounded,filled", fillcolor="#F2F2F2", color="#666666")
    graph.node_attr.update(fontname=_FONT, fontsize=13, height=0.35, width=0.5)
    graph.edge_attr.update(fontname=_FONT, fontsize=11, arrowsize=0.7)
    legend = _legend(picture, is_labelled) if picture.has_legend else ""
    graph.graph_attr.update(label=legend, fontsize=11, fontcolor="#444444")
    return graph, is_labelled


def _look(arrow: Arrow, is_labelled: bool) -> dict[str, str]:
    colour = "#8C8C8C" if arrow.faint else _colour(arrow.weight)
    width = f"{0.7 + 2.3 * min(arrow.strength, 1.0):.2f}"
    screening = {"color": colour, "fontcolor": colour, "penwidth": width, "style": arrow.style}
    screening["dir"] = "forward" if arrow.directed else "none"
    if arrow.guessed:
        screening |= {"arrowhead": "empty", "arrowsize": "1.1", "color": colour if arrow.faint else colour + _PALE}
    lines = []
    if is_labelled and arrow.weight and arrow.weight == arrow.weight and not arrow.faint:
        lines.append(signed(arrow.weight))
    if arrow.note and (is_labelled or arrow.note.startswith("lag")):
        lines.append(arrow.note)
    lines += ["⇄"] * arrow.reverses
    return screening | ({"label": "\\n".join(f" {line} " for line in lines)} if lines else {})


def _text(label: object, width: int = 18) -> str:
    return "<" + "<br/>".join(map(_plain, wrapped(label, width))) + ">"


def _assemble(picture: Picture, direction: str) -> Any:
    graph, is_labelled = _empty(picture)
    graph.graph_attr.update(rankdir=direction, nodesep=0.25)
    graph.graph_attr.update(ranksep=0.3 if is_labelled else 0.45 if direction == "TB" else 1.1)
    if len(picture.arrows) > _MOST_CURVED:
        graph.graph_attr.update(_QUICK)
    place = {node: position for position, node in enumerate(picture.nodes)}
    for node in picture.nodes:
        if picture.shown is None or node in picture.shown:
            screening = (
                {"shape": "ellipse", "style": "dashed", "fontcolor": "#555555"} if node in picture.hidden else {}
            )
            graph.add_node(place[node], label=_text(node), **screening)
    for arrow in picture.arrows:
        dashes = {"style": "dashed"} if arrow.cause in picture.hidden else {}
        graph.add_edge(place[arrow.cause], place[arrow.effect], **_look(arrow, is_labelled) | dashes)
    return graph


def _window(picture: Picture) -> Any:
    """Draw a row for each variable and a column for each lag that has an edge, so an edge's place says what it is."""
    graph, is_labelled = _empty(picture)
    shown = picture.rows if picture.shown is None else {cast(tuple, node)[0] for node in picture.shown}
    rows = [name for name in picture.rows if name in shown]
    times = sorted({0, *(arrow.cause[1] for arrow in picture.arrows)})
    grid = Grid(len(rows), len(times))
    points = {
        (name, time): grid.point(row, column) for row, name in enumerate(rows) for column, time in enumerate(times)
    }
    place = {node: position for position, node in enumerate(picture.nodes)}
    for node, point in points.items():
        graph.add_node(
            place[node], label="", shape="circle", width=2 * RADIUS / 72, height=2 * RADIUS / 72, pos=spelt(point)
        )
    words = {"shape": "plaintext", "style": "solid", "height": 0.2}
    widest = max(len(line) for name in rows for line in wrapped(name, _ROW_LABEL)) if rows else 0
    for row, name in enumerate(rows):
        graph.add_node(
            f"row{row}", label=_text(name, _ROW_LABEL), pos=spelt(grid.point(row, 0) - 20 - 3.7 * widest), **words
        )
    for column, time in enumerate(times):
        title = "now" if time == 0 else f"{-time} step{'s' * (time < -1)} earlier"
        graph.add_node(f"column{column}", label=title, pos=spelt(grid.point(0, column) + 38j), fontsize=12, **words)
    for arrow in picture.arrows:
        spline, middle = grid.route(points[arrow.cause], points[arrow.effect], arrow.directed)
        graph.add_edge(
            place[arrow.cause], place[arrow.effect], pos=spline, lp=spelt(middle), **_look(arrow, is_labelled)
        )
    graph.layout("nop2")
    return graph


def _colour(weight: float | None) -> str:
    if not weight:
        return GREY
    return POSITIVE if weight > 0 else NEGATIVE if weight < 0 else BY_LEVEL


def _legend(picture: Picture, labelled: bool) -> str:
    lines = [_plain(line) + _MARGIN for line in picture.legend]
    colours = {_colour(arrow.weight) for arrow in picture.arrows if not arrow.faint}
    if BY_LEVEL in colours:
        lines.insert(
            0, f'<font color="{BY_LEVEL}">Green: the effect depends on the level of a category.{_MARGIN}</font>'
        )
    if colours & {POSITIVE, NEGATIVE}:
        lines[:0] = [
            f'<font color="{POSITIVE}">Blue: the cause raises the effect.{_MARGIN}</font>',
            f'<font color="{NEGATIVE}">Orange: the cause lowers the effect.{_MARGIN}</font>',
            *["Numbers are weights."] * labelled,
        ]
    if picture.hidden:
        lines.append("A dashed oval is a hidden common cause.")
    if not lines:
        return ""
    # Graphviz mismeasures the height of coloured lines in one text, and cuts off the last. So each gets a cell.
    rows = "".join(f'<tr><td align="left">{line}</td></tr>' for line in [" ", *lines])
    return f'<<table border="0" cellspacing="0" cellpadding="1">{rows}</table>>'


def _plain(text: str) -> str:
    """Return text for a Graphviz label, in which no character has a meaning."""
    return escape(text).replace("\\", "\\\\").replace("]", "&#93;")


def inline(picture: Picture) -> str:
    """Return the strongest edges as HTML for a notebook, or nothing without the plot extra or among too many nodes."""
    picture = picture.strongest(_MOST_INLINE)
    if not picture.rows and len(picture.shown or picture.nodes) > 2 * _MOST_INLINE:
        return ""
    try:
        return html.figure(draw(picture).draw(format="svg").decode())
    except ImportError:
        return ""
