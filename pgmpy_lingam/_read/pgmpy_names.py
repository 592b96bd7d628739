"""All that differs between pgmpy 1.1.2 and its development branch: private names, knowledge, and mixed graphs."""

import importlib
from collections.abc import Hashable, Iterable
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


def mixed_graph(kind: type[Any], arrows: Iterable[Edge], others: Iterable[Edge] = ()) -> Any:
    """Return a PDAG, whose other edges are undirected, or an ADMG, whose other edges are bidirected."""
    if not _HAS_TYPED_EDGES:
        return kind(list(arrows), list(others))
    other_type = "--" if issubclass(kind, PDAG) else "<>"
    graph = kind([*((*edge, "->") for edge in arrows), *((*edge, other_type) for edge in others)])
    graph.graph[_ATTRIBUTES] = {}
    return graph
