"""Hidden causes as the latent nodes of a graph."""

from collections.abc import Hashable, Iterable
from itertools import count

import networkx as nx

from pgmpy_lingam._results.attributes import marks

HiddenCauses = dict[Hashable, list[Hashable]]  # The children of each.


def hidden_causes(pairs: Iterable[Iterable[int]], labels: list[Hashable]) -> HiddenCauses:
    """Name a hidden cause for each maximal clique of confounded columns, which ``pairs`` gives by position."""
    taken = set(map(str, labels))
    names = (name for number in count(1) if (name := f"hidden_{number}") not in taken)
    cliques = sorted(map(sorted, nx.find_cliques(nx.Graph(list(pairs)))))
    return {name: [labels[v] for v in clique] for clique, name in zip(cliques, names, strict=False)}


def add_hidden(graph: nx.DiGraph, hidden: HiddenCauses) -> None:
    if hidden:
        edges = [(name, child) for name, children in hidden.items() for child in children]
        graph.add_edges_from(edges, **marks("noise"))  # The dependence between the children's noises shows it.
        graph.latents = set(hidden)
