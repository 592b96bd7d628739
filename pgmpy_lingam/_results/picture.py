"""What a picture of a graph is to show, apart from how it is laid out."""

import re
import textwrap
from collections.abc import Container, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import networkx as nx
import pandas as pd

NOT_COVERED = "It does not say that the edge is direct, or free of a hidden cause."
_STEP = 10  # In points. On new real tables, a chance is off by about half of this.
_SURE = 0.95


def spell_chance(edge: Any) -> str:
    """Return the chance of a row of judged edges, or nothing if its direction was not tested."""
    if edge.verdict == "assumed" or edge.chance != edge.chance:
        return ""
    return f"over {_SURE:.0%}" if edge.chance >= _SURE else f"{max(round(100 * edge.chance / _STEP), 1) * _STEP}%"


def spell_arrow(edge: Any) -> str:
    chance = spell_chance(edge)
    arrow = f"{edge.cause!r} -> {edge.effect!r}"
    return f"{arrow} ({chance})" if chance else arrow


def shown_edges(edges: pd.DataFrame) -> pd.DataFrame:
    """Return judged edges as a view shows them."""
    shown = edges.assign(chance=[spell_chance(edge) for edge in edges.itertuples()])
    if "spread" in shown:  # No one weight is a category's.
        spreads = shown.pop("spread").map("levels span {:.3g}".format, na_action="ignore").fillna("")
        shown["weight"] = shown.weight.astype(object).where(shown.weight.notna(), spreads)
    return shown


def wrapped(text: str, width: int) -> str:
    """Wrap a text without breaking an arrow, or parting it from its chance."""
    glued = re.sub(r" -> | \((over )?\d+%\)", lambda match: match[0].replace(" ", "\0"), text)
    return textwrap.fill(glued, width, break_on_hyphens=False).replace("\0", " ")


STANDING = ("supported", "assumed")
_VERDICTS = {
    "supported": ("solid", "A solid arrow is supported: the data fit this direction and not the other."),
    "assumed": ("dashed", "A dashed arrow is assumed: knowledge, time or a category fixed its direction."),
    "undecided": ("solid", "A grey arrow is undecided: the model cannot tell its direction."),
    "misfit": ("dotted", "A dotted arrow is a misfit: the data do not fit it."),
}
_GUESS = "A pale arrow with a hollow head is a guess: the data do not show its direction."
_LEAST_FREQUENCY = 0.5  # A bootstrap's picture shows the edges of most resamples.
_MOST_NOTED = 25  # Among more arrows, only those that stand have room for their chance.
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

    def only(self, arrows: list[Arrow], note: str, *also: Hashable) -> "Picture":
        """Return the picture of some arrows and their ends, with a note in the legend."""
        ends = frozenset({end for arrow in arrows for end in arrow[:2]} | set(also))
        return replace(self, arrows=arrows, shown=ends, legend=[*self.legend, note])

    def with_guesses(self, guessed: Container[tuple[Hashable, Hashable]]) -> "Picture":
        """Return the picture with those arrows marked whose direction is a guess."""
        arrows = [arrow._replace(guessed=arrow[:2] in guessed) for arrow in self.arrows]
        return replace(self, arrows=arrows, legend=[*self.legend, _GUESS]) if any(a.guessed for a in arrows) else self

    def as_window(self, order: list[int] | None = None) -> "Picture":
        """Return the picture as a grid of variables by lags, with the variables in ``order``."""
        names = [name for name, time in self.nodes if time == 0]
        rows = names if order is None else [names[v] for v in order]
        return replace(self, rows=rows, legend=[*self.legend, "The same edges repeat at every step."])

    def strongest(self, count: int) -> "Picture":
        if len(self.arrows) <= count:
            return self
        arrows = sorted(self.arrows, key=lambda arrow: -arrow.strength)[:count]
        return self.only(arrows, f"Only the {count} strongest of {len(self.arrows)} edges are shown.")


def graph_picture(graph: nx.DiGraph, strengths: Mapping[tuple, float] | None = None) -> Picture:
    """Describe any graph. Without ``strengths`` in standard deviations, the widths follow the weights."""
    strengths = strengths or graph.graph.get("strengths")
    weights = {(u, v): w if isinstance(w, int | float) else None for u, v, w in graph.edges(data="weight")}
    largest = max((abs(weight) for weight in weights.values() if weight and weight == weight), default=1.0)
    lines = set(getattr(graph, "undirected_edges", ()))
    arrows = []
    for (u, v), weight in weights.items():
        if (v, u) not in lines or (u, v) in lines:
            size = _USUAL_STRENGTH if weight is None or weight != weight else weight / largest
            strength = abs((strengths or {}).get((u, v), size))
            lags = graph.edges[u, v].get("lags")
            note = f"lag {', '.join(map(str, lags))}" if lags else ""
            arrows.append(Arrow(u, v, weight, strength, note, directed=graph.is_directed() and (u, v) not in lines))
    wider = "larger weight" if strengths is None else "stronger effect, in standard deviations"
    legend = [f"A wider arrow is a {wider}."] if any(weights.values()) else []
    return Picture(list(graph), arrows, legend, frozenset(getattr(graph, "latents", ()))).with_guesses(
        getattr(graph, "guessed", ())
    )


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
        chance = spell_chance(edge)
        note = f"({chance})" if chance and (stands or len(edges) <= _MOST_NOTED) else ""
        style = _VERDICTS[edge.verdict][0]
        arrows.append(
            Arrow(edge.cause, edge.effect, edge.weight, width, note, style, stands or bool(chance), not stands)
        )
    legend = [line for verdict, (_, line) in _VERDICTS.items() if (edges.verdict == verdict).any()]
    if any(arrow.note for arrow in arrows):
        legend.append("A percentage is the chance that the direction is right.")
    return Picture(labels, arrows, legend)
