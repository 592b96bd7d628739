"""All that differs between pgmpy 1.1.2 and its development branch: private names, knowledge, and mixed graphs."""

import importlib
from collections.abc import Collection, Hashable, Iterable
from functools import cached_property
from importlib import metadata
from typing import Any

import networkx as nx
from pgmpy.base import ADMG, PDAG
from pgmpy.causal_discovery import ExpertKnowledge

Edge = tuple[Hashable, Hashable]


def _first_of(module: str, *names: str) -> Any:
    try:
        found = vars(importlib.import_module(module))
    except ImportError:
        found = {}
    for name in names:
        if name in found:
            return found[name]
    raise ImportError(
        f"pgmpy {metadata.version('pgmpy')} has no {module}.{names[0]}, which pgmpy-lingam needs. "
        'Install a version that has: pip install "pgmpy==1.1.2"'
    )


BaseCausalDiscovery: Any = _first_of("pgmpy.causal_discovery._base", "_BaseCausalDiscovery", "BaseCausalDiscovery")


def metric_named(name: str) -> Any:
    """Return an instance of the pgmpy metric with this name."""
    found = _first_of("pgmpy.metrics", "get_metrics", "get_metric")(name=name)
    if isinstance(found, list | tuple):
        found = found[0] if found else None
    if found is None:
        raise ValueError(f"No scoring method found with name: {name}")
    return found() if isinstance(found, type) else found


# After 1.1.2, ``ExpertKnowledge`` is a scikit-learn estimator. It keeps its arguments as they come, and has more.

EDGE_FIELDS = ("required_edges", "forbidden_edges", "search_space")


def keep_edges(knowledge: ExpertKnowledge) -> None:
    """Store a generator or a view of edges as a set, as 1.1.2 does at once, so that reading does not use it up."""
    for field in EDGE_FIELDS:
        edges = getattr(knowledge, field)
        if isinstance(edges, Iterable) and not isinstance(edges, str | list | tuple | set | frozenset):
            setattr(knowledge, field, set(edges))


def update_fields(knowledge: ExpertKnowledge) -> None:
    """Give knowledge that another version of pgmpy has stored this one's fields, and its spelling of no tiers."""
    tiers = knowledge.temporal_order
    if tiers is None or (isinstance(tiers, list) and not any(map(len, tiers))):
        del knowledge.temporal_order
    for field, default in vars(ExpertKnowledge()).items():
        vars(knowledge).setdefault(field, default)


# After 1.1.2, a ``PDAG`` or an ``ADMG`` is an undirected multigraph. An edge's attributes hold its type, under its
# ends' labels. A column may be called "weight", so this package's attributes lie beside them, in the graph's own.

_HAS_TYPED_EDGES = not issubclass(PDAG, nx.DiGraph)
_ATTRIBUTES = "edge_attributes"


class RebuiltPDAG(PDAG):
    """A PDAG that networkx can select from or rename. It starts an empty one, and fills in the graph alone."""

    if not _HAS_TYPED_EDGES:

        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options)
            if not self:  # Its two sets of edges are then made when they are first read.
                del self.directed_edges, self.undirected_edges

        @cached_property
        def directed_edges(self) -> set[Edge]:
            return {(u, v) for u, v in self.edges if not self.has_edge(v, u)}

        @cached_property
        def undirected_edges(self) -> set[Edge]:
            return set({frozenset((u, v)): (u, v) for u, v in self.edges if self.has_edge(v, u)}.values())


def edges_of(graph: nx.Graph) -> list[tuple[Hashable, Hashable, dict[str, Any]]]:
    """Return the edges with their attributes, which can be changed. A PDAG's undirected edges are there both ways."""
    if not (_HAS_TYPED_EDGES and isinstance(graph, PDAG)):
        return list(graph.edges(data=True))
    lines = graph.get_edges(data=False, edge_types={"--"})
    edges = [*graph.get_edges(data=False), *(line[::-1] for line in lines)]
    attributes = graph.graph.get(_ATTRIBUTES, {})
    return [(*edge, attributes.setdefault(edge, {})) for edge in edges]


def mixed_edges(graph: ADMG) -> tuple[list[Edge], list[Edge]]:
    """Return the directed edges and the bidirected ones."""
    edges = graph.get_edges() if _HAS_TYPED_EDGES else graph.edges(data="type")
    return (
        [(first, second) for first, second, kind in edges if kind in ("->", "directed")],
        [(first, second) for first, second, kind in edges if kind in ("<>", "bidirected")],
    )


def as_digraph(graph: nx.Graph) -> nx.Graph:
    """Return a PDAG as a directed graph, as networkx would read that of 1.1.2, and any other graph as it is."""
    if not (_HAS_TYPED_EDGES and isinstance(graph, PDAG)):
        return graph
    directed = nx.DiGraph()
    directed.add_nodes_from(graph.nodes(data=True))
    directed.add_edges_from(edges_of(graph))
    directed.latents = graph.latents
    directed.undirected_edges = set(graph.get_edges(data=False, edge_types={"--"}))
    return directed


def add_to_pdag(empty: PDAG, arrows: Collection[Edge], lines: Collection[Edge]) -> None:
    """Give a PDAG that has no edges its directed and its undirected ones."""
    if _HAS_TYPED_EDGES:
        # It searches for a cycle at each arrow, which ends at once while the effect has no children.
        place = {node: k for k, node in enumerate(nx.topological_sort(nx.DiGraph(list(arrows))))}
        empty.add_edges_from((*edge, "->") for edge in sorted(arrows, key=lambda edge: place[edge[0]]))
        empty.add_edges_from((*edge, "--") for edge in lines)
        empty.graph[_ATTRIBUTES] = {}
    else:
        empty.add_edges_from([*arrows, *lines, *(line[::-1] for line in lines)])
        empty.directed_edges = set(arrows)
        empty.undirected_edges = set(lines)


def update_pdag(graph: nx.Graph) -> None:
    """Rebuild in place a PDAG that 1.1.2 has stored, if a later version has opened it."""
    stored = dict(vars(graph))
    if _HAS_TYPED_EDGES and isinstance(graph, PDAG) and "directed_edges" in stored:
        vars(graph).clear()
        PDAG.__init__(graph)
        graph.add_nodes_from(stored["_node"].items())
        add_to_pdag(graph, stored["directed_edges"], stored["undirected_edges"])
        for cause, effect, attributes in edges_of(graph):
            attributes.update(stored["_adj"][cause].get(effect, {}))
