"""pgmpy's own mixed graphs, built and read in the words of 1.1.2 or of its development branch."""

import networkx as nx
from pgmpy.base import ADMG, PDAG

HAS_TYPED_EDGES = not issubclass(PDAG, nx.DiGraph)


def pdag(arrows, lines, **roles):
    return _mixed(PDAG, arrows, lines, "--", roles)


def admg(arrows, confounded=(), **roles):
    return _mixed(ADMG, arrows, confounded, "<>", roles)


def _mixed(kind, arrows, others, other_type, roles):
    if HAS_TYPED_EDGES:
        return kind([(*edge, "->") for edge in arrows] + [(*edge, other_type) for edge in others], **roles)
    return kind(arrows, others, **roles)


def parts(graph):
    """Return a PDAG's directed edges, and its undirected pairs."""
    return set(graph.directed_edges), set(map(frozenset, graph.undirected_edges))
