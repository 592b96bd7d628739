"""Weights as a pgmpy DAG that keeps them."""

import copy
from collections.abc import Hashable, Iterable
from typing import Any, Self

import networkx as nx
import numpy as np
from pgmpy.base import DAG, PDAG

from pgmpy_lingam._core.learning import Model
from pgmpy_lingam._networks.equivalence import compelled_edges
from pgmpy_lingam._runtime.types import Floats, Mask


class WeightedDAG(DAG):
    """A pgmpy ``DAG`` whose edge weights survive copying."""

    guessed: frozenset[tuple[Hashable, Hashable]] = frozenset()  # The edges whose direction is a guess.

    def add_edge(self, u: Hashable, v: Hashable, weight: float | None = None, **attributes: Any) -> None:
        # pgmpy stores a weight of None, which GML and GraphML cannot write.
        nx.DiGraph.add_edge(self, u, v, **attributes, **({} if weight is None else {"weight": weight}))

    def add_edges_from(self, ebunch: Iterable[Any], weights: Any = None, **attributes: Any) -> None:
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
        duplicate.guessed = self.guessed
        if not as_view:
            for _, attributes in duplicate.nodes(data=True):
                attributes.update(copy.deepcopy(attributes))  # Roles are sets, which pgmpy changes in place.
        return duplicate

    def do(self, nodes: Any, inplace: bool = False) -> Self:
        # pgmpy takes a tuple for several nodes, even when it is one node's label.
        return super().do([nodes] if nodes in self else nodes, inplace)

    def to_pdag(self) -> PDAG:
        """Return the Markov equivalence class."""
        # pgmpy's own is quadratic in the edges, and can direct an edge against the DAG.
        labels = list(nx.topological_sort(self))
        edges = nx.to_numpy_array(self, labels, weight=None) != 0
        return make_pdag(labels, edges, compelled_edges(edges, np.arange(len(labels))), self.latents)


def fill(graph: WeightedDAG, labels: list[Hashable], edges: Mask, weights: Floats) -> None:
    """Add the nodes and the edges ``[cause, effect]`` to an empty graph."""
    graph.add_nodes_from(labels)
    causes, effects = (positions.tolist() for positions in edges.nonzero())
    arrows = zip(causes, effects, weights[edges].tolist(), strict=True)
    nx.DiGraph.add_edges_from(graph, ((labels[c], labels[e], {"weight": w}) for c, e, w in arrows))


def make_dag(labels: list[Hashable], model: Model) -> WeightedDAG:
    dag = WeightedDAG()
    fill(dag, labels, model.edges, model.weights)
    dag.guessed = guessed_among(labels, model.edges, model.guessed)
    return dag


def guessed_among(labels: list[Hashable], edges: Mask, guessed: Mask | None) -> frozenset[tuple[Hashable, Hashable]]:
    """Return those of the edges whose direction is a guess."""
    return frozenset(() if guessed is None else ((labels[c], labels[e]) for c, e in np.argwhere(edges & guessed)))


def make_pdag(labels: list[Hashable], edges: Mask, directed: Mask, latents: Iterable[Hashable] = ()) -> PDAG:
    """Return a graph in which the edges that are not ``directed`` have no direction."""
    arrows, lines = (
        [(labels[c], labels[e]) for c, e in np.argwhere(m).tolist()] for m in (directed, edges & ~directed)
    )
    pdag = PDAG(arrows, lines)
    pdag.add_nodes_from(labels)
    pdag.latents = set(latents)
    return pdag
