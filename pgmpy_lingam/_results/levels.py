"""A network's levels as attributes of its nodes, which networkx copies when it selects or renames them.

A node that was text has ``levels``, in JSON, since GraphML holds no list. A category's indicator also has its
``column``, and the place of its own level as ``code``.
"""

import json
from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from pgmpy_lingam._read.categories import Category, Levels


def read_levels(graph: nx.Graph) -> dict[Hashable, Levels]:
    """Return each column's levels. A category keeps them all, even if the graph has lost some of its indicators."""
    levels: dict[Hashable, Levels] = {}
    for node, attributes in graph.nodes(data=True):
        if "column" in attributes:
            label = attributes["column"]
            words = levels.get(label)
            category = words if isinstance(words, Category) else Category.of(label, _words(attributes))
            place = attributes["code"] - 1
            category.nodes = (*category.nodes[:place], node, *category.nodes[place + 1 :])
            levels[label] = category
        elif "levels" in attributes:
            levels[node] = _words(attributes)
    return levels


def write_levels(graph: nx.Graph, levels: Mapping[Hashable, Levels]) -> None:
    marks: dict[Hashable, dict[str, Any]] = {}
    for label, words in levels.items():
        text = json.dumps(words, default=plain, ensure_ascii=False)
        if isinstance(words, Category):
            marks |= {node: {"levels": text, "column": label, "code": k} for k, node in enumerate(words.nodes, 1)}
        else:
            marks[label] = {"levels": text}
    nx.set_node_attributes(graph, marks)


def _words(attributes: Mapping[str, Any]) -> Levels:
    return tuple(map(hashable, json.loads(attributes["levels"])))


def plain(label: object) -> object:
    """Return what JSON is to hold for a label or a level of a type that it lacks."""
    return label.item() if isinstance(label, np.number | np.bool_) else str(label)


def hashable(label: Any) -> Hashable:
    return tuple(map(hashable, label)) if isinstance(label, list) else label
