"""Weights as a pgmpy DAG that keeps them, and its equivalence class."""

import copy
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any, Self

import networkx as nx
import numpy as np
from pgmpy.base import DAG, PDAG

from pgmpy_lingam._numerics.equivalence import compelled_edges
from pgmpy_lingam._pipeline.model import Model
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._read.pgmpy_names import Edge, RebuiltPDAG, add_to_pdag, as_digraph, edges_of, update_pdag
from pgmpy_lingam._results import dagitty, dot
from pgmpy_lingam._results.attributes import Guesses, describe_edges, marks
from pgmpy_lingam._runtime.stored import State, Stored
from pgmpy_lingam._runtime.types import Mask


class WeightedDAG(Stored, Guesses, DAG):
    """A pgmpy ``DAG`` whose edge attributes survive copying."""

    def add_edge(self, u: Hashable, v: Hashable, weight: float | None = None, **attributes: Any) -> None:
        """Add an edge, with any attributes."""
        # pgmpy stores a weight of None, which GML and GraphML cannot write.
        nx.DiGraph.add_edge(self, u, v, **attributes, **({} if weight is None else {"weight": weight}))

    def add_edges_from(self, ebunch: Iterable[Any], weights: Any = None, **attributes: Any) -> None:
        """Add edges, each with a weight or a dictionary of attributes, or neither."""
        # networkx copies edges as (u, v, attributes), and pgmpy takes that dictionary for the weight.
        if weights is not None and len(weights):
            ebunch = [(*edge[:2], weight) for edge, weight in zip(ebunch, weights, strict=True)]
        for u, v, *rest in ebunch:
            if rest and isinstance(rest[0], dict):
                nx.DiGraph.add_edges_from(self, [(u, v, rest[0])], **attributes)
            else:
                self.add_edge(u, v, *rest, **attributes)

    def copy(self, as_view: bool = False) -> Self:
        # pgmpy's copy drops the weights and the subclass.
        duplicate = nx.DiGraph.copy(self, as_view)
        if not as_view:
            _copy_roles(duplicate)
        return duplicate

    def do(self, nodes: Any, inplace: bool = False) -> Self:
        # pgmpy takes a tuple for several nodes, even when it is one node's label.
        return super().do([nodes] if nodes in self else nodes, inplace)

    def to_pdag(self) -> PDAG:
        """Return the Markov equivalence class."""
        # pgmpy's own is quadratic in the edges, and can direct an edge against the DAG.
        labels = list(nx.topological_sort(self))
        edges = nx.to_numpy_array(self, labels, weight=None) != 0
        return make_pdag(self, edges_in(labels, compelled_edges(edges, np.arange(len(labels)))))

    def to_dagitty(self) -> str:
        """Return the graph in DAGitty's syntax, with its hidden causes, exposures and outcomes marked."""
        return dagitty.to_dagitty(self)

    def to_graphviz(self, plot_edge_strength: bool = False) -> Any:
        """Return pgmpy's ``AGraph``, which shows each label as it is written."""
        return dot.to_graphviz(self, partial(super().to_graphviz, plot_edge_strength))


class WeightedPDAG(Stored, Guesses, RebuiltPDAG):
    """A pgmpy ``PDAG`` whose edge attributes survive copying.

    An undirected edge has its fitted arrow's attributes both ways, and the other way is marked ``against_fit``.
    """

    def __setstate__(self, state: State) -> None:
        super().__setstate__(state)
        update_pdag(self)

    def copy(self) -> "WeightedPDAG":
        graph = as_digraph(self)
        duplicate = make_pdag(graph, [edge for edge in graph.edges if edge[::-1] not in graph.edges])
        duplicate.graph = self.graph | duplicate.graph
        return duplicate

    def orient_undirected_edge(self, u: Hashable, v: Hashable, inplace: bool = False) -> "WeightedPDAG | None":
        """Direct an edge. Against the fit, that changes both ends' parents, so no edge into them keeps a weight."""
        graph = self if inplace else self.copy()
        PDAG.orient_undirected_edge(graph, u, v, inplace=True)
        edges = {(cause, effect): attributes for cause, effect, attributes in edges_of(graph)}
        if edges[u, v].pop("against_fit", False):
            edges[u, v].update(marks("guess"))
            for (cause, effect), attributes in edges.items():
                if (cause if attributes.get("against_fit") else effect) in (u, v):
                    attributes.pop("weight", None)
                    attributes.pop("strength", None)
        return None if inplace else graph

    def to_graphviz(self) -> Any:
        """Return pgmpy's ``AGraph``, which shows each label as it is written."""
        return dot.to_graphviz(self, super().to_graphviz)

    def to_dag(self) -> WeightedDAG:
        """Return one DAG of the class. An edge has no weight or strength if its effect's parents had to be chosen."""
        graph = as_digraph(self)
        lines = undirected_edges(graph)
        open_ends = {end for line in lines for end in line}
        dag = WeightedDAG()
        dag.add_nodes_from(graph.nodes(data=True))
        _copy_roles(dag)
        for cause, effect in PDAG.to_dag(self.copy()).edges():
            unknown = ("weight", "strength", "against_fit") if effect in open_ends else ()
            attributes = {name: value for name, value in graph.edges[cause, effect].items() if name not in unknown}
            if graph.has_edge(effect, cause):
                attributes |= marks("guess")
            dag.add_edges_from([(cause, effect, attributes)])
        return dag


class SummaryGraph(Stored, Guesses, nx.DiGraph):
    """A time series' graph with one node for each column, which may have cycles."""


def _copy_roles(duplicate: nx.DiGraph) -> None:
    """Roles are sets, which pgmpy changes in place."""
    for _, attributes in duplicate.nodes(data=True):
        attributes.update(copy.deepcopy(attributes))


def edges_in(labels: list[Hashable], mask: Mask) -> list[Edge]:
    """Return the labels of the cells ``[cause, effect]`` that hold."""
    return [(labels[c], labels[e]) for c, e in np.argwhere(mask).tolist()]


def undirected_edges(graph: nx.Graph) -> set[Edge]:
    """Return each edge without a direction once. pgmpy's own ``PDAG`` loses its list when networkx rebuilds it."""
    if not graph.is_directed():
        return set(graph.edges())
    lines = {edge for edge in getattr(graph, "undirected_edges", ()) if graph.has_edge(*edge)}
    for cause, effect, is_marked in graph.edges(data="undirected"):
        if (is_marked or isinstance(graph, PDAG)) and graph.has_edge(effect, cause) and (effect, cause) not in lines:
            lines.add((cause, effect))
    return lines


def fill(graph: WeightedDAG, model: Model, layout: Layout) -> None:
    """Add the layout's columns and the model's edges to an empty graph."""
    labels = layout.columns.tolist()
    graph.add_nodes_from(labels)
    nx.DiGraph.add_edges_from(graph, edges_in(labels, layout.any_of(model.edges)))
    describe_edges(graph, model, layout)


def make_dag(model: Model, layout: Layout) -> WeightedDAG:
    dag = WeightedDAG()
    fill(dag, model, layout)
    return dag


def make_pdag(dag: nx.DiGraph, directed: Iterable[Edge]) -> WeightedPDAG:
    """Return a copy in which only some edges are ``directed``. The others have their attributes both ways."""
    arrows = set(directed)
    lines = {frozenset(edge): edge for edge in [*dag.edges, *undirected_edges(dag)] if edge not in arrows}
    pdag = WeightedPDAG()
    pdag.add_nodes_from(dag.nodes(data=True))
    _copy_roles(pdag)
    add_to_pdag(pdag, [edge for edge in dag.edges if edge in arrows], lines.values())
    for cause, effect, attributes in edges_of(pdag):
        is_fitted = dag.has_edge(cause, effect)
        attributes.update(dag.edges[cause, effect] if is_fitted else dag.edges[effect, cause] | {"against_fit": True})
    return pdag
