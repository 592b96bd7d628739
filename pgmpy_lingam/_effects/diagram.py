"""A graph as it bears on effects, whether the user drew it or an estimator learnt it."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import networkx as nx
from pgmpy.base import PDAG

from pgmpy_lingam._read.pgmpy_names import edges_of
from pgmpy_lingam._results.attributes import guessed_edges, latent_nodes
from pgmpy_lingam._results.graphs import WeightedDAG
from pgmpy_lingam._runtime.messages import listing


class Diagram:
    """``arrows`` is the best guess, ``firm`` its part that is beyond doubt, and ``possible`` has open edges both ways.

    A node that is not ``observed`` is a hidden cause. A learnt graph may lack weak edges, so it rules no effect out.
    """

    def __init__(
        self, arrows: nx.DiGraph, open_edges: Collection[Any], observed: set[Hashable], is_learnt: bool
    ) -> None:
        self.arrows = arrows
        self.observed = observed
        self.is_learnt = is_learnt
        self.is_exact = not (is_learnt or open_edges)
        self.firm = self.possible = arrows
        if open_edges:
            self.firm = _graph(arrows, arrows.edges - open_edges)
            self.possible = _graph(arrows, [*arrows.edges, *open_edges, *(edge[::-1] for edge in open_edges)])

    @classmethod
    def given(cls, graph: Any, columns: Iterable[Hashable], is_learnt: bool) -> "Diagram":
        """An edge that is there both ways has no direction, as in a ``PDAG``. A guess is marked on its edge."""
        edges = {edge[:2] for edge in edges_of(graph)}
        lines = {edge for edge in edges if edge[::-1] in edges}
        arrows = _graph(graph, edges - lines)
        with suppress(nx.NetworkXNoCycle):
            raise ValueError(f"The graph has the cycle {listing(nx.find_cycle(arrows))}. Take one edge out.")
        observed = set(columns).intersection(graph) - latent_nodes(graph)
        for hidden, other in lines:
            if hidden not in observed and not nx.has_path(arrows, other, hidden):  # It may be a confounder.
                arrows.add_edge(hidden, other)
        has_marks = any("guessed" in attributes for *_, attributes in edges_of(graph))
        if is_learnt and not (has_marks or isinstance(graph, PDAG)):  # The data cannot tell it from its equivalents.
            lines = edges - set(WeightedDAG(edges).to_pdag().directed_edges)
        return cls(arrows, lines | doubtful_edges(graph), observed, is_learnt or has_marks)

    def back_doors(self, cause: Hashable, effect: Hashable) -> nx.DiGraph:
        return _without_effects(self.arrows, {cause, effect})

    def instruments(self, cause: Hashable, effect: Hashable) -> Iterator[tuple[Hashable, set[Hashable]]]:
        """Yield each column that moves the outcome through the cause alone, with what must be held for that."""
        offered = self.observed - nx.descendants(self.arrows, cause) - {cause, effect}
        for node in filter(offered.__contains__, self.arrows):
            held = nx.find_minimal_d_separator(
                self.back_doors(cause, effect), node, effect, restricted=offered - {node}
            )
            if held is not None and not nx.is_d_separator(self.arrows, node, cause, held):
                yield node, held

    def front_doors(self, cause: Hashable, effect: Hashable) -> Iterator[set[Hashable]]:
        """Yield sets of columns that carry all of the effect, and that no hidden cause reaches."""
        arrows = self.arrows
        mediators = self.observed & nx.descendants(arrows, cause) & nx.ancestors(arrows, effect)
        for door in [*({step} for step in arrows if step in mediators), mediators & set(arrows.succ[cause])]:
            if (
                door
                and not nx.has_path(nx.restricted_view(arrows, door, []), cause, effect)
                and nx.is_d_separator(_without_effects(arrows, {cause}), cause, door, set())
                and nx.is_d_separator(_without_effects(arrows, door), door, effect, {cause})
            ):
                yield door


def doubtful_edges(graph: Any) -> frozenset[Any]:
    """Return the guessed edges, and those in a triangle that only conditional independence directs.

    In so dense a part of a graph, two paths often nearly cancel, and fake the independence that an arrow rests on.
    """
    compelled = [edge[:2] for edge in edges_of(graph) if edge[2].get("basis") == "independence"]
    skeleton = nx.Graph(edge[:2] for edge in edges_of(graph)) if compelled else None
    return guessed_edges(graph) | {edge for edge in compelled if nx.common_neighbors(skeleton, *edge)}


def _graph(nodes: Iterable[Hashable], edges: Iterable[Any]) -> nx.DiGraph:
    graph = nx.DiGraph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(edges)
    return graph


def _without_effects(graph: nx.DiGraph, nodes: set[Hashable]) -> nx.DiGraph:
    return nx.restricted_view(graph, [], list(graph.out_edges(nodes)))
