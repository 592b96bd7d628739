"""A DAG in DAGitty's syntax."""

import re
from collections.abc import Hashable

import networkx as nx
from pgmpy.base import DAG

_MARKS = {"latents": "latent", "exposures": "exposure", "outcomes": "outcome"}


def to_dagitty(graph: DAG) -> str:
    """pgmpy's own writer leaves out the roles, and the quotes without which a space parts one name into two."""
    marks = [f"{_name(node)} [{mark}]" for role, mark in _MARKS.items() for node in graph.get_role(role)]
    edges = [f"{_name(cause)} -> {_name(effect)}" for cause, effect in graph.edges()]
    alone = map(_name, nx.isolates(graph))
    return "\n".join(["dag {", *sorted(marks), *sorted(edges), *sorted(alone), "}"])


def _name(node: Hashable) -> str:
    text = str(node)
    if re.fullmatch(r"[A-Za-z0-9_.]+", text):
        return text
    # DAGitty and pgmpy read escapes differently, so no spelling of a quote or a backslash suits both.
    if not text.isprintable() or '"' in text or "\\" in text:
        raise ValueError(f"DAGitty's syntax cannot hold the label {text!r}. Rename it with networkx.relabel_nodes.")
    return f'"{text}"'
