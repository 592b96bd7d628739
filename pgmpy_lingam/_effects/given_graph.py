"""Step 2 for a graph that the user gives: identification by the back-door criterion (Pearl 2009)."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from typing import Any

import networkx as nx
from pgmpy.base import ADMG, MAG, PDAG

from pgmpy_lingam._effects.estimand import AdjustmentSet
from pgmpy_lingam._effects.sides import Diagram, Knowledge, place_columns
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._read.pgmpy_names import edges_of, mixed_edges
from pgmpy_lingam._results.graphs import WeightedDAG
from pgmpy_lingam._runtime.messages import listing, unknown_name


def graph_of(source: Any) -> nx.DiGraph | PDAG | None:
    """Return the graph that was passed, or that one of pgmpy's learners has found, or None for anything else."""
    graph = getattr(source, "causal_graph_", source)
    if isinstance(graph, MAG):
        raise ValueError(
            "An arrow of a MAG may hide a common cause, so it does not say what to hold fixed. Pass an ADMG, in which "
            "each hidden cause is a bidirected edge, or name the columns in adjust_for."
        )
    if isinstance(graph, ADMG):
        return _with_hidden_nodes(graph)
    return graph if isinstance(graph, nx.DiGraph | PDAG) else None


def _with_hidden_nodes(mixed: ADMG) -> WeightedDAG:
    """Return the DAG that has a latent node for each bidirected edge. pgmpy's own loses the latent marks."""
    dag = WeightedDAG()
    dag.add_nodes_from(mixed.nodes)
    hidden = set(mixed.latents)
    arrows, confounded = mixed_edges(mixed)
    dag.add_edges_from(arrows)
    for first, second in confounded:
        common = " <-> ".join(sorted(map(str, (first, second))))
        dag.add_edges_from([(common, first), (common, second)])
        hidden.add(common)
    dag.latents = hidden
    return dag


class GivenGraph:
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
        self._arrows = nx.DiGraph()
        self._arrows.add_nodes_from(graph)
        self._arrows.add_edges_from(edge[:2] for edge in edges_of(graph))
        lines = {edge for edge in self._arrows.edges if self._arrows.has_edge(*edge[::-1])}
        self._arrows.remove_edges_from(lines)
        if randomised:  # Nothing causes it, though what was before it stays there.
            self._arrows.add_edges_from(edge for edge in lines if edge[0] == cause)
            lines = {edge for edge in lines if cause not in edge}
        with suppress(nx.NetworkXNoCycle):
            raise ValueError(f"The graph has the cycle {listing(nx.find_cycle(self._arrows))}. Take one edge out.")
        self._undirected = nx.Graph(list(lines))
        if hidden := [node for node in self._undirected.adj.get(cause, ()) if node not in self._observed]:
            self._arrows = _extension(self._arrows, self._undirected, hidden[0])  # It may be a confounder.
        self._has_lines = bool(lines)
        lines |= set(getattr(graph, "guessed", ()))
        if (
            learnt and not lines and not isinstance(graph, PDAG)
        ):  # The data cannot tell a learnt graph from its equivalents.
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

    def adjustment(self) -> AdjustmentSet | None:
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
        covariates: set[Hashable] | None = wanted & offered
        if effect not in nx.ancestors(arrows, cause) and not self._blocks_in(arrows, covariates):
            covariates = nx.find_minimal_d_separator(self._back_doors, cause, effect, restricted=offered)
        if covariates is None:
            return None
        return AdjustmentSet(self._in_order(covariates), self._undecided())

    def blocks(self, covariates: Any) -> bool:
        """Tell whether some columns block the back doors, even if each undirected edge of the cause points into it."""
        roots = [node for node in self._undirected.adj.get(self._cause, ()) if node != self._effect]
        dags = [_extension(self._arrows, self._undirected, root) for root in roots] or [self._arrows]
        return all(self._blocks_in(dag, covariates) for dag in dags)

    def _blocks_in(self, dag: nx.DiGraph, covariates: Any) -> bool:
        back_doors = _without_effects(dag, {self._cause})
        return nx.is_d_separator(back_doors, self._cause, self._effect, set(covariates).intersection(dag))

    def _undecided(self) -> list[Hashable]:
        labels = list(self._arrows)
        diagram = Diagram(self._possible, lambda cause, effect: not self._lines.has_edge(cause, effect))
        sides = place_columns(self._cause, self._effect, Knowledge(labels, Constraints.none(len(labels))), diagram)
        return self._in_order(sides.undecided & self._observed)

    def hidden_causes(self) -> list[Hashable]:
        return [node for node in self._arrows if node in nx.ancestors(self._arrows, self._cause) - self._observed]

    def instruments(self) -> Iterator[tuple[Hashable, list[Hashable]]]:
        """Yield each column that moves the outcome through the cause alone, with what must be held for that."""
        offered = self._observed - nx.descendants(self._arrows, self._cause) - {self._cause, self._effect}
        for node in self._in_order(offered):
            covariates = nx.find_minimal_d_separator(self._back_doors, node, self._effect, restricted=offered - {node})
            if covariates is not None and not nx.is_d_separator(self._arrows, node, self._cause, covariates):
                yield node, self._in_order(covariates)

    def front_door(self) -> list[Hashable]:
        """Return the columns that carry all of the effect, and that no hidden cause reaches, if there are any."""
        arrows = self._arrows
        mediators = self._observed & nx.descendants(arrows, self._cause) & nx.ancestors(arrows, self._effect)
        for door in filter(
            None, [*({step} for step in self._in_order(mediators)), mediators & set(arrows.succ[self._cause])]
        ):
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


def _extension(arrows: nx.DiGraph, lines: nx.Graph, root: Hashable) -> nx.DiGraph:
    """Return the DAG in which the lines point away from a root. Maximum cardinality search makes no new collider."""
    dag = arrows.copy()
    order = [root]
    rest = [node for node in lines if node != root]
    while rest:
        node = max(rest, key=lambda node: sum(other in lines[node] for other in order))
        for other in filter(lines[node].__contains__, order):
            dag.add_edge(*((node, other) if nx.has_path(dag, node, other) else (other, node)))
        rest.remove(node)
        order.append(node)
    return dag
