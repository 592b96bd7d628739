"""Hidden causes as the latent nodes of a graph."""

from collections.abc import Hashable, Iterable
from itertools import count

import networkx as nx

from pgmpy_lingam._runtime.messages import listing, warn

HiddenCauses = dict[Hashable, list[Hashable]]  # The children of each.


def hidden_causes(pairs: Iterable[Iterable[int]], labels: list[Hashable]) -> HiddenCauses:
    """Name a hidden cause for each maximal clique of confounded columns, which ``pairs`` gives by position."""
    taken = set(map(str, labels))
    names = (name for number in count(1) if (name := f"hidden_{number}") not in taken)
    cliques = sorted(map(sorted, nx.find_cliques(nx.Graph(list(pairs)))))
    return {name: [labels[v] for v in clique] for clique, name in zip(cliques, names, strict=False)}


def add_hidden(graph: nx.DiGraph, hidden: HiddenCauses) -> None:
    if hidden:
        graph.add_edges_from(((name, child) for name, children in hidden.items() for child in children), guessed=False)
        graph.latents = set(hidden)


def as_asked(hidden: HiddenCauses, include_latents: bool | None) -> HiddenCauses:
    """Return the hidden causes if a user wants them, and warn one who has not said."""
    if hidden and include_latents is None:
        children = dict.fromkeys(child for children in hidden.values() for child in children)
        warn(
            f"This graph leaves out the hidden causes of {listing(list(children))}, so it can show columns as "
            "independent that are not. Pass include_latents=True to add them, or False for the columns alone.",
            UserWarning,
        )
    return hidden if include_latents else {}
