"""A DAG in DAGitty's syntax."""

import re
from collections.abc import Hashable

import networkx as nx
from pgmpy.base import DAG

from pgmpy_lingam._runtime.messages import listing, warn

_MARKS = {"latents": "latent", "exposures": "exposure", "outcomes": "outcome"}


def to_dagitty(graph: DAG) -> str:
    """pgmpy's own writer leaves out the roles, and the quotes without which a space parts one name into two."""
    marks = [f"{_name(node)} [{mark}]" for role, mark in _MARKS.items() for node in graph.get_role(role)]
    edges = [f"{_name(cause)} -> {_name(effect)}" for cause, effect in graph.edges()]
    alone = map(_name, nx.isolates(graph))
    # DAGitty knows only double quotes and reads \" as an escape. pgmpy knows no escape, so no spelling suits both.
    if unread := [text for text in map(str, graph) if '"' in text or text.endswith("\\")]:
        warn(
            f"pgmpy reads this text back, but DAGitty does not, because of a double quote or a final backslash in "
            f"{listing(unread)}. For DAGitty, rename such labels with networkx.relabel_nodes.",
            UserWarning,
        )
    return "\n".join(["dag {", *sorted(marks), *sorted(edges), *sorted(alone), "}"])


def _name(node: Hashable) -> str:
    text = str(node)
    if re.fullmatch(r"[A-Za-z0-9_.]+", text):
        return text
    if not text.isprintable() or ('"' in text and "'" in text):
        raise ValueError(f"DAGitty's syntax cannot hold the label {text!r}. Rename it with networkx.relabel_nodes.")
    return f"'{text}'" if '"' in text else f'"{text}"'
