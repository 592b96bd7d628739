"""A graph as a picture, laid out by Graphviz."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any, NamedTuple

import networkx as nx

from pgmpy_lingam._results.style import BY_LEVEL, GREY, NEGATIVE, POSITIVE, require, signed, wrapped

_FONT = "Helvetica,Arial,sans-serif"
_MARGIN = "&#160;" * 14  # A browser's font may be wider than the one with which Graphviz measured the legend.
_MOST_LABELLED = 15  # With more edges, they would run through each other's labels.
_USUAL_STRENGTH = 0.3  # That of an edge without a weight.
_WIDEST = 2.2  # The ratio of width to height beyond which another layout is tried.


class Arrow(NamedTuple):
    cause: Hashable
    effect: Hashable
    weight: float | None  # NaN for a category's edge, which has no one weight.
    strength: float  # From 0 to 1. It sets the width.
    note: str = ""
    style: str = "solid"
    directed: bool = True
    faint: bool = False


@dataclass(frozen=True)
class Picture:
    """``steps`` gives the time of each node of a window, whose labels are then pairs of a name and that time."""

    nodes: list[Hashable]
    arrows: list[Arrow]
    legend: list[str]
    hidden: frozenset[Hashable] = frozenset()
    steps: Mapping[Hashable, int] = field(default_factory=dict)
    shown: frozenset[Hashable] | None = None

    def only(self, arrows: list[Arrow], note: str, *also: Hashable) -> "Picture":
        """Return the picture of some arrows and their ends, with a note in the legend."""
        ends = frozenset({end for arrow in arrows for end in arrow[:2]} | set(also))
        return replace(self, arrows=arrows, shown=ends, legend=[*self.legend, note])

    def strongest(self, count: int) -> "Picture":
        if len(self.arrows) <= count:
            return self
        arrows = sorted(self.arrows, key=lambda arrow: -arrow.strength)[:count]
        return self.only(arrows, f"Only the {count} strongest of {len(self.arrows)} edges are shown.")


def graph_picture(graph: nx.DiGraph, strengths: Mapping[tuple, float] | None = None) -> Picture:
    """Describe any graph. Without ``strengths`` in standard deviations, the widths follow the weights."""
    weights = {(u, v): w if isinstance(w, int | float) else None for u, v, w in graph.edges(data="weight")}
    largest = max((abs(weight) for weight in weights.values() if weight and weight == weight), default=1.0)
    lines, arrows = set(getattr(graph, "undirected_edges", ())), []
    for (u, v), weight in weights.items():
        if (v, u) not in lines or (u, v) in lines:
            size = _USUAL_STRENGTH if weight is None or weight != weight else weight / largest
            strength = abs((strengths or {}).get((u, v), size))
            lags = graph.edges[u, v].get("lags")
            note = f"lag {', '.join(map(str, lags))}" if lags else ""
            arrows.append(Arrow(u, v, weight, strength, note, directed=graph.is_directed() and (u, v) not in lines))
    wider = "larger weight" if strengths is None else "stronger effect, in standard deviations"
    legend = [f"A wider arrow is a {wider}."] if any(weights.values()) else []
    return Picture(list(graph), arrows, legend, frozenset(getattr(graph, "latents", ())))


def draw(picture: Picture) -> Any:
    """Return the laid-out ``AGraph``. Its causes are above their effects, or to their left if that fits better."""
    layouts = []
    for direction in ("LR",) if picture.steps else ("TB", "LR"):
        graph = _assemble(picture, direction)
        graph.layout("dot")
        _, _, width, height = map(float, graph.graph_attr["bb"].split(","))
        if direction == "TB" and width < max(_WIDEST * height, 700):
            return graph
        layouts.append((abs(math.log(width / height / 1.3)), graph))
    return min(layouts, key=lambda layout: layout[0])[1]


def _assemble(picture: Picture, direction: str) -> Any:
    graph = require("pygraphviz").AGraph(directed=True, strict=False, rankdir=direction, pad=0.1, fontname=_FONT)
    labelled = sum(not arrow.faint for arrow in picture.arrows) <= _MOST_LABELLED
    graph.graph_attr.update(ranksep=0.3 if labelled else 0.45 if direction == "TB" else 1.1, nodesep=0.25)
    graph.node_attr.update(shape="box", style="rounded,filled", fillcolor="#F2F2F2", color="#666666")
    graph.node_attr.update(fontname=_FONT, fontsize=13, height=0.35, width=0.5)
    graph.edge_attr.update(fontname=_FONT, fontsize=11, arrowsize=0.7)
    place = {node: position for position, node in enumerate(picture.nodes)}
    nodes = [node for node in picture.nodes if picture.shown is None or node in picture.shown]
    for node in nodes:
        look = {"shape": "ellipse", "style": "dashed", "fontcolor": "#555555"} if node in picture.hidden else {}
        name = node[0] if isinstance(node, tuple) and picture.steps else node
        graph.add_node(place[node], label="<" + "<br/>".join(map(_plain, wrapped(name))) + ">", **look)
    for step in sorted(set(picture.steps.values())):
        members = [place[node] for node in nodes if picture.steps[node] == step]
        title = "now" if step == 0 else f"{-step} step{'s' * (step < -1)} earlier"
        graph.add_subgraph(
            members, f"cluster{-step}", label=title, style="rounded", color="#BBBBBB", labelloc="t", fontsize=12
        )

    for arrow in picture.arrows:
        colour = "#8C8C8C" if arrow.faint else _colour(arrow.weight)
        look = {
            "style": "dashed" if arrow.cause in picture.hidden else arrow.style,
            "dir": "forward" if arrow.directed else "none",
        }
        if labelled and arrow.weight and arrow.weight == arrow.weight and not arrow.faint:
            look["label"] = f" {signed(arrow.weight)} " + (f"\\n {arrow.note} " if arrow.note else "")
        if picture.steps:  # Earlier steps stand further left.
            look["minlen"] = str(max(2 * (picture.steps[arrow.effect] - picture.steps[arrow.cause]), 1))
        width = f"{0.7 + 2.3 * min(arrow.strength, 1.0):.2f}"
        graph.add_edge(place[arrow.cause], place[arrow.effect], color=colour, fontcolor=colour, penwidth=width, **look)
    graph.graph_attr.update(label=_legend(picture, labelled), fontsize=11, fontcolor="#444444")
    return graph


def _colour(weight: float | None) -> str:
    if not weight:
        return GREY
    return POSITIVE if weight > 0 else NEGATIVE if weight < 0 else BY_LEVEL


def _legend(picture: Picture, labelled: bool) -> str:
    lines = [_plain(line) for line in picture.legend]
    colours = {_colour(arrow.weight) for arrow in picture.arrows if not arrow.faint}
    if BY_LEVEL in colours:
        lines.insert(0, f'<font color="{BY_LEVEL}">Green: the effect depends on the level of a category.</font>')
    if colours & {POSITIVE, NEGATIVE}:
        lines[:0] = [
            f'<font color="{POSITIVE}">Blue: the cause raises the effect.</font>',
            f'<font color="{NEGATIVE}">Orange: the cause lowers the effect.</font>',
            *["Numbers are weights."] * labelled,
        ]
    if picture.hidden:
        lines.append("A dashed oval is a hidden common cause.")
    return "<<br/>" + "".join(f'{line}{_MARGIN}<br align="left"/>' for line in lines) + ">" if lines else ""


def _plain(text: str) -> str:
    """Return text for a Graphviz label, in which no character has a meaning."""
    return escape(text).replace("\\", "\\\\").replace("]", "&#93;")
