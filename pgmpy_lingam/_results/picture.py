"""What a picture of a graph is to show, apart from how it is laid out."""

import math
import textwrap
from collections.abc import Container, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import networkx as nx
import pandas as pd

from pgmpy_lingam._results.attributes import guessed_edges, is_finite, latent_nodes
from pgmpy_lingam._results.graphs import undirected_edges
from pgmpy_lingam._results.hidden import HiddenCauses


def spell_arrow(edge: Any) -> str:
    return f"{edge.cause!r} -> {edge.effect!r}"


def shown_edges(edges: pd.DataFrame) -> pd.DataFrame:
    """Return judged edges as a view shows them."""
    shown = edges.filter(["cause", "effect", "weight", "verdict", "basis", "spread"])
    if "spread" in shown:  # No one weight is a category's.
        spreads = shown.pop("spread").map("levels span {:.3g}".format, na_action="ignore").fillna("")
        shown["weight"] = shown.weight.astype(object).where(shown.weight.notna(), spreads)
    return shown


def wrapped(text: str, width: int) -> str:
    """Wrap a text without breaking an arrow."""
    glued = text.replace(" -> ", "\0->\0")
    return textwrap.fill(glued, width, break_on_hyphens=False).replace("\0", " ")


STANDING = ("supported", "assumed")
_VERDICTS = {
    "supported": ("solid", "A solid arrow is supported: the data show its direction, and further tests agree."),
    "assumed": ("dashed", "A dashed arrow is assumed: knowledge or time fixed its direction."),
    "undecided": ("solid", "A grey arrow is undecided: the data do not settle it."),
    "misfit": ("dotted", "A dotted arrow is a misfit: the data do not fit it."),
}
_GUESS = "A pale arrow with a hollow head is a guess: the data do not show its direction."
_LEAST_FREQUENCY = 0.5  # A bootstrap's picture shows the edges of most resamples.
_USUAL_STRENGTH = 0.3  # That of an edge without a weight.


class Arrow(NamedTuple):
    cause: Any
    effect: Any
    weight: float | None  # NaN for a category's edge, which has no one weight.
    strength: float  # From 0 to 1. It sets the width.
    note: str = ""
    style: str = "solid"
    directed: bool = True
    faint: bool = False
    reverses: bool = False  # Whether the fit to the whole table has the opposite arrow.
    guessed: bool = False


@dataclass(frozen=True)
class Picture:
    """``rows`` lists the names of a window from the top. Its nodes are then pairs of a name and a time."""

    nodes: list[Any]
    arrows: list[Arrow]
    legend: list[str]
    hidden: frozenset[Hashable] = frozenset()
    rows: list[Hashable] = field(default_factory=list)
    shown: frozenset[Hashable] | None = None
    has_legend: bool = True
    unsettled: frozenset[tuple[Hashable, Hashable]] = frozenset()  # Arrows that may point the other way.

    def only(self, arrows: list[Arrow], note: str, *also: Hashable) -> "Picture":
        """Return the picture of some arrows and their ends, with a note in the legend."""
        ends = frozenset({end for arrow in arrows for end in arrow[:2]} | set(also))
        return replace(self, arrows=arrows, shown=ends, legend=[*self.legend, note])

    def with_guesses(self, guessed: Container[tuple[Hashable, Hashable]]) -> "Picture":
        """Return the picture with those arrows marked whose direction is a guess."""
        arrows = [arrow._replace(guessed=arrow[:2] in guessed) for arrow in self.arrows]
        return replace(self, arrows=arrows, legend=[*self.legend, _GUESS]) if any(a.guessed for a in arrows) else self

    def with_hidden(self, hidden: HiddenCauses) -> "Picture":
        """Return the picture with some hidden causes added."""
        arrows = [Arrow(name, child, None, _USUAL_STRENGTH) for name, children in hidden.items() for child in children]
        return replace(self, nodes=[*self.nodes, *hidden], arrows=[*self.arrows, *arrows], hidden=frozenset(hidden))

    def as_window(self, order: list[int] | None = None) -> "Picture":
        """Return the picture as a grid of variables by lags, with the variables in ``order``."""
        names = [name for name, time in self.nodes if time == 0]
        rows = names if order is None else [names[v] for v in order]
        return replace(self, rows=rows, legend=[*self.legend, "The same edges repeat at every step."])

    def upstream_of(self, targets: list[Any], note: str) -> "Picture":
        """Return the picture of the paths that may lead to some nodes. A window's go on through earlier steps."""

        def variable(node: Any) -> Hashable:
            return node[0] if self.rows else node

        graph = nx.DiGraph()
        graph.add_nodes_from(map(variable, self.nodes))
        for arrow in self.arrows:
            graph.add_edge(variable(arrow.cause), variable(arrow.effect))
            if not arrow.directed or not self.unsettled.isdisjoint([arrow[:2], (arrow.effect, arrow.cause)]):
                graph.add_edge(variable(arrow.effect), variable(arrow.cause))
        ends = set(map(variable, targets))
        upstream = ends.union(*(nx.ancestors(graph, end) for end in ends))
        return self.only([arrow for arrow in self.arrows if variable(arrow.effect) in upstream], note, *targets)

    def strongest(self, count: int) -> "Picture":
        if len(self.arrows) <= count:
            return self
        arrows = sorted(self.arrows, key=lambda arrow: -arrow.strength)[:count]
        return self.only(arrows, f"Only the {count} strongest of {len(self.arrows)} edges are shown.")


def graph_picture(graph: nx.Graph, weighted: bool = True) -> Picture:
    """Describe any graph. The widths follow the edges' strengths, or else their weights."""
    sizes = [abs(weight) for *_, weight in graph.edges(data="weight") if weighted and is_finite(weight)]
    largest = max(sizes, default=0.0)
    lines = undirected_edges(graph)
    categories = {node for node, is_category in graph.nodes(data="category") if is_category}
    arrows = []
    for u, v, attributes in graph.edges(data=True):
        if (v, u) in lines and (u, v) not in lines:
            continue
        weight = attributes.get("weight")
        strength = _USUAL_STRENGTH
        if not (weighted and isinstance(weight, int | float)):
            weight = None
        elif is_finite(weight):
            strength = attributes.get("strength", abs(weight) / (largest or 1.0))
        if weighted and categories & {u, v}:  # Its weight is a size, and has no sign.
            weight = math.nan
        arrows.append(Arrow(u, v, weight, strength, _spell_lags(attributes.get("lags")), directed=(u, v) not in lines))
    has_strengths = any(strength is not None for *_, strength in graph.edges(data="strength"))
    wider = "stronger effect, in standard deviations" if has_strengths else "larger weight"
    legend = [f"A wider arrow is a {wider}."] if largest else []
    guessed = guessed_edges(graph).union(getattr(graph, "guessed", ()))
    picture = Picture(list(graph), arrows, legend, frozenset(latent_nodes(graph))).with_guesses(guessed)
    return picture.as_window() if _is_window(graph) else picture


def _is_window(graph: nx.Graph) -> bool:
    """Tell whether a graph says that it is a time series' window, and has kept all its nodes."""
    if not isinstance(lags := graph.graph.get("n_lags"), int):
        return False
    names = {node[0] for node in graph if isinstance(node, tuple)}
    return set(graph) == {(name, -lag) for name in names for lag in range(lags + 1)}


def _spell_lags(lags: list[int] | str | None) -> str:
    if not lags:
        return ""
    return f"lag {lags if isinstance(lags, str) else ', '.join(map(str, lags))}"


def resampled_picture(edges: pd.DataFrame, labels: list[Hashable], confidence: float, sure_only: bool) -> Picture:
    """Describe a bootstrap's edges. ``sure`` marks those whose interval excludes zero."""
    fitted = set(zip(edges.cause[edges.in_fit], edges.effect[edges.in_fit], strict=True))
    arrows = []
    for edge in edges[edges.sure | ((edges.frequency >= _LEAST_FREQUENCY) & (not sure_only))].itertuples():
        is_reversed = (edge.effect, edge.cause) in fitted
        note = "" if sure_only else f"({edge.frequency:.0%})"
        style = "solid" if edge.sure else "dashed"
        arrows.append(
            Arrow(edge.cause, edge.effect, edge.weight, 0.7 * edge.frequency**2, note, style, reverses=is_reversed)
        )
    legend = [f"A solid arrow's {100 * confidence:g}% interval excludes zero."]
    if not sure_only:
        legend.append("A wider arrow is in more resamples.")
    if any(arrow.reverses for arrow in arrows):
        legend.append("An arrow marked ⇄ points against the fit's own.")
    return Picture(labels, arrows, legend)


def judged_picture(edges: pd.DataFrame, labels: list[Hashable], standing_only: bool) -> Picture:
    """Describe a report's edges, which come with the strongest first."""
    edges = edges[edges.verdict.isin(STANDING) | (not standing_only)]
    arrows = []
    for rank, edge in enumerate(edges.itertuples(index=False)):
        stands = edge.verdict in STANDING
        width = 0.6 - 0.45 * rank / len(edges)
        arrows.append(
            Arrow(edge.cause, edge.effect, edge.weight, width, "", _VERDICTS[edge.verdict][0], faint=not stands)
        )
    legend = [line for verdict, (_, line) in _VERDICTS.items() if (edges.verdict == verdict).any()]
    return Picture(labels, arrows, legend, unsettled=frozenset(arrow[:2] for arrow in arrows if arrow.faint))
