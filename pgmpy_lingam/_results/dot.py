"""pgmpy's plain export to Graphviz, in which labels stay text."""

import re
from collections.abc import Callable
from typing import Any

import networkx as nx

from pgmpy_lingam._runtime.messages import listing

# DOT reads a backslash before a quote or a line's end as an escape, and Graphviz keeps "%" for names of its own.
_UNWRITABLE = re.compile(r'\\(?=["\n]|$)|^%')


def to_graphviz(graph: nx.Graph, export: Callable[[], Any]) -> Any:
    """Return the ``AGraph`` that ``export`` makes of the graph. Graphviz would draw ``C:\\new`` on two lines."""
    if refused := [node for node in graph if _UNWRITABLE.search(str(node))]:
        raise ValueError(
            f"Graphviz cannot name a node {listing(refused)}. Rename it with networkx.relabel_nodes, or draw the graph "
            "with pgmpy_lingam.plot.plot_graph, which takes any label."
        )
    agraph = export()
    for node, attributes in graph.nodes(data=True):
        texts = {name: attributes[name] for name in ("levels", "column") if name in attributes}
        texts |= {} if "label" in attributes else {"label": node}
        for name, text in texts.items():
            if (escaped := str(text).replace("\\", "\\\\").replace("&", "&amp;")) != str(text):
                agraph.get_node(node).attr[name] = escaped
    return agraph
