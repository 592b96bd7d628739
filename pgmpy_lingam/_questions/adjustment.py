"""Which columns to hold fixed: as a record, and by a graph that the user gives."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import networkx as nx
from pgmpy.base import ADMG

from pgmpy_lingam._results.graphs import WeightedDAG
from pgmpy_lingam._runtime.messages import listing, unknown_name


class Holding(NamedTuple):
    """The columns that are held fixed, and those of which an answer may have to speak."""

    held: list[Hashable]
    unsure: Sequence[Hashable] = ()  # Held or not, nothing shows on which side of the cause they lie.
    beside: Sequence[Hashable] = ()  # They are held, and the user has put them level with the cause.
    unheld: Sequence[Hashable] = ()  # They come before the cause, but the rows do not allow holding them.
    steps: Sequence[Hashable] = ()  # They are held on purpose, though they follow the cause.


def graph_of(source: Any) -> nx.DiGraph | None:
    """Return the graph that was passed, or that one of pgmpy's learners has found, or None for anything else."""
    graph = getattr(source, "causal_graph_", source)
    if isinstance(graph, ADMG):
        return graph.to_dag()
    return graph if isinstance(graph, nx.DiGraph) else None


class Diagram:
    """A given graph, as it bears on one effect. An edge that is there both ways has no direction, as in a ``PDAG``.

    A node that the table lacks is hidden. A ``learnt`` graph may lack weak edges, so it rules no effect out.
    """

    def __init__(
        self, graph: Any, columns: list[Hashable], cause: Hashable, effect: Hashable, learnt: bool, randomised: bool
    ) -> None:
        for argument, name in (("cause", cause), ("effect", effect)):
            if name not in graph or name in getattr(graph, "latents", ()):
                raise unknown_name(argument, name, list(graph) or columns, "an observed node of the graph")
        self._cause = cause
        self._effect = effect
        self._columns = columns
        self.learnt = learnt or bool(getattr(graph, "guessed", ()))
        self._observed = set(columns).intersection(graph) - set(getattr(graph, "latents", ()))
        lines = {edge for edge in graph.edges() if graph.has_edge(*edge[::-1])}
        self._arrows = nx.DiGraph()
        self._arrows.add_nodes_from(graph)
        self._arrows.add_edges_from(edge for edge in graph.edges() if edge not in lines)
        if randomised:  # Nothing causes it, though what was before it stays there.
            self._arrows.add_edges_from(edge for edge in lines if edge[0] == cause)
            lines = {edge for edge in lines if cause not in edge}
        with suppress(nx.NetworkXNoCycle):
            raise ValueError(f"The graph has the cycle {listing(nx.find_cycle(self._arrows))}. Take one edge out.")
        self._has_lines = bool(lines)
        lines |= set(getattr(graph, "guessed", ()))
        if learnt and not lines:  # The data cannot tell a learnt graph from its equivalents.
            lines = _reversible(self._arrows)
        lines = {edge for edge in lines if not (randomised and edge[0] == cause)}
        self._lines = nx.Graph(list(lines))
        self._firm = nx.restricted_view(self._arrows, [], lines)
        self._possible = nx.compose(self._arrows, self._lines.to_directed())
        self.follows = nx.descendants(self._firm, cause)

    @property
    def may_lead(self) -> bool:
        return nx.has_path(self._possible, self._cause, self._effect)

    @property
    def is_reversed(self) -> bool:
        return nx.has_path(self._firm, self._effect, self._cause)

    @property
    def is_settled(self) -> bool:
        """Whether the outcome cannot be among the cause's own causes."""
        return self._effect in self.follows or not nx.has_path(self._possible, self._effect, self._cause)

    def holding(self) -> Holding | None:
        """Return what blocks every back door, with the outcome's other causes if it may, or None if nothing does."""
        arrows = self._arrows
        cause = self._cause
        effect = self._effect
        later = nx.descendants(arrows, cause) | {cause}
        offered = self._observed - later - {effect}
        on_the_way = (later & nx.ancestors(arrows, effect) | {effect}) - {cause}
        wanted = {parent for node in on_the_way for parent in arrows.pred[node]}
        if self._has_lines or effect not in later:
            wanted = set(arrows.pred[cause]) | (set() if self._has_lines else wanted - nx.descendants(arrows, effect))
        held: set[Hashable] | None = wanted & offered
        if effect not in nx.ancestors(arrows, cause) and not self.blocks(held):
            held = nx.find_minimal_d_separator(self._back_doors, cause, effect, restricted=offered)
        if held is None:
            return None
        unsure = set(self._lines.adj.get(cause, ())) & self._observed - {effect}
        return Holding(self._in_order(held), self._in_order(unsure))

    def blocks(self, held: Any) -> bool:
        return nx.is_d_separator(self._back_doors, self._cause, self._effect, set(held).intersection(self._arrows))

    def hidden_causes(self) -> list[Hashable]:
        return [node for node in self._arrows if node in nx.ancestors(self._arrows, self._cause) - self._observed]

    def instruments(self) -> Iterator[tuple[Hashable, list[Hashable]]]:
        """Yield each column that moves the outcome through the cause alone, with what must be held for that."""
        offered = self._observed - nx.descendants(self._arrows, self._cause) - {self._cause, self._effect}
        for node in self._in_order(offered):
            held = nx.find_minimal_d_separator(self._back_doors, node, self._effect, restricted=offered - {node})
            if held is not None and not nx.is_d_separator(self._arrows, node, self._cause, held):
                yield node, self._in_order(held)

    def front_door(self) -> list[Hashable]:
        """Return the columns that carry all of the effect, and that no hidden cause reaches, if there are any."""
        arrows = self._arrows
        steps = self._observed & nx.descendants(arrows, self._cause) & nx.ancestors(arrows, self._effect)
        for door in filter(None, [*({step} for step in self._in_order(steps)), steps & set(arrows.succ[self._cause])]):
            if (
                not nx.has_path(nx.restricted_view(arrows, door, []), self._cause, self._effect)
                and nx.is_d_separator(self._back_doors, self._cause, door, set())
                and nx.is_d_separator(_without_effects(arrows, door), door, self._effect, {self._cause})
            ):
                return self._in_order(door)
        return []

    @property
    def _back_doors(self) -> nx.DiGraph:
        return _without_effects(self._arrows, {self._cause})

    def _in_order(self, nodes: set[Hashable]) -> list[Hashable]:
        return [label for label in self._columns if label in nodes]


def _without_effects(graph: nx.DiGraph, nodes: set[Hashable]) -> nx.DiGraph:
    return nx.restricted_view(graph, [], list(graph.out_edges(nodes)))


def _reversible(arrows: nx.DiGraph) -> set[tuple[Hashable, Hashable]]:
    dag = WeightedDAG()
    dag.add_edges_from(arrows.edges)
    return set(arrows.edges) - set(dag.to_pdag().directed_edges)
