"""``to_networkx``: any of this package's graphs, with only what every file format can hold."""

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from pgmpy_lingam._bootstrap.result import BootstrapResult
from pgmpy_lingam._diagnostics.report import AssumptionReport
from pgmpy_lingam._estimators.base import BaseLiNGAM
from pgmpy_lingam._estimators.interface import results_of
from pgmpy_lingam._read.pgmpy_names import as_digraph
from pgmpy_lingam._results.attributes import is_finite, latent_nodes
from pgmpy_lingam._results.foreign import graph_of
from pgmpy_lingam._results.graphs import undirected_edges
from pgmpy_lingam._results.hidden import add_hidden
from pgmpy_lingam._runtime.messages import listing


def to_networkx(source: Any) -> nx.DiGraph:
    """Return a plain networkx graph that GraphML, GML, GEXF and JSON can hold.

    Parameters
    ----------
    source : fitted estimator, mechanisms, report, bootstrap result, or networkx or pgmpy graph
        An estimator, also one of pgmpy's, gives its ``causal_graph_``. A report gives the fitted arrows, and a
        bootstrap result its ``graph()``, both with any hidden causes.

    Returns
    -------
    networkx.DiGraph
        A copy, whose attributes are finite numbers, booleans and text. Its edges have ``weight``, ``strength``,
        ``guessed`` and ``basis``. A report adds ``verdict``, a bootstrap ``frequency``, ``low`` and ``high``, and a
        ``summary_graph_`` its ``lags`` as text. An edge without a direction is there both ways, and is marked
        ``undirected``. Each node has ``latent``. A value that is not known is left out, and a label that is neither
        text nor an integer becomes text.

    See Also
    --------
    pgmpy_lingam.plot.plot_graph : Draw any of the same sources.

    Examples
    --------
    >>> import networkx as nx, numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM, to_networkx
    >>> u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"a": u[0], "b": 1.5 * u[0] + u[1]})
    >>> graph = to_networkx(DirectLiNGAM().fit(data))
    >>> edge = nx.parse_graphml("".join(nx.generate_graphml(graph)))["a"]["b"]
    >>> round(edge["weight"], 1), round(edge["strength"], 1), edge["guessed"]
    (1.5, 0.8, False)
    """
    graph = graph_in(source)
    names = _names(graph)
    latents = latent_nodes(graph)
    lines = undirected_edges(graph)
    plain = nx.DiGraph()
    for node, attributes in graph.nodes(data=True):
        plain.add_node(names[node])
        plain.nodes[names[node]].update(_writable({**attributes, "roles": None, "latent": node in latents}))
    for cause, effect, attributes in graph.to_directed(as_view=True).edges(data=True):
        marks = {"undirected": (cause, effect) in lines or (effect, cause) in lines} if lines else {}
        plain.add_edges_from([(names[cause], names[effect], _writable(attributes) | marks)])
    return plain


def graph_in(source: Any) -> nx.Graph:
    """Return the graph that a user means by ``source``."""
    if isinstance(source, AssumptionReport):
        arrows = source._arrows()
        add_hidden(arrows, source._hidden)
        return arrows
    if isinstance(source, BootstrapResult):
        return source.graph()
    if isinstance(source, BaseLiNGAM):
        results_of(source)  # It says so if there is no fit.
    graph = graph_of(source)
    if graph is None and isinstance(source, nx.Graph):  # It has no directions.
        return source
    if graph is None:
        raise ValueError(
            f"Expected a fitted estimator, a report, a bootstrap result or a graph; got {type(source).__name__}."
            + " Call its fit first." * hasattr(source, "fit")
        )
    return as_digraph(graph)


def _names(graph: nx.Graph) -> dict[Hashable, str | int]:
    names = {node: int(node) if np.issubdtype(type(node), np.integer) else str(node) for node in graph}
    counts = Counter(map(str, names.values()))
    if alike := [node for node in graph if counts[str(names[node])] > 1]:
        raise ValueError(f"The labels {listing(alike)} are the same as text, as a file holds them. Rename one.")
    return names


def _writable(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    values = {str(name): _scalar(value) for name, value in attributes.items()}
    return {name: value for name, value in values.items() if value is not None}


def _scalar(value: Any) -> bool | int | float | str | None:
    """Return a value as a file can hold it, or None if it is not known."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, int | float):
        return value if is_finite(value) else None
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
