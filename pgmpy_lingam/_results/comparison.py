"""A graph's score against the true graph."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
from pgmpy.base import ADMG, DAG, PDAG
from pgmpy.metrics import SHD
from scipy.optimize import linear_sum_assignment

from pgmpy_lingam._read.pgmpy_names import as_digraph, metric_named, mixed_edges
from pgmpy_lingam._results.attributes import latent_nodes
from pgmpy_lingam._results.graphs import WeightedDAG, make_pdag
from pgmpy_lingam._results.hidden import add_hidden, hidden_causes
from pgmpy_lingam._runtime.messages import listing


def compare(found: nx.DiGraph, truth: Any, metric: Any, is_series: bool) -> Any:
    """Apply a pgmpy metric, given as an object or by name, or else the structural Hamming distance."""
    if isinstance(truth, ADMG):
        truth = _with_hidden_causes(truth)
    if not isinstance(truth, nx.DiGraph | PDAG):
        raise ValueError(
            f"true_graph must be a pgmpy DAG, PDAG or ADMG, or a networkx DiGraph; got {type(truth).__name__}. "
            "To score against data, pass X."
        )
    metric = metric_named(metric) if isinstance(metric, str) else metric
    found, truth = _on_the_same_nodes(as_digraph(found), as_digraph(truth))
    if is_series:
        found, truth = _without_repeats(found, truth)
    if metric is None or type(metric) is SHD:
        return _hamming_distance(found, truth, getattr(metric, "edge_reverse_penalty", 1))
    return metric.evaluate(true_causal_graph=_for_pgmpy(truth), est_causal_graph=_for_pgmpy(found))


def _with_hidden_causes(mixed: ADMG) -> nx.DiGraph:
    """Return the DAG in which the bidirected edges are hidden causes, one for each clique, as they are in a fit."""
    labels = list(mixed)
    arrows, confounded = mixed_edges(mixed)
    graph = nx.DiGraph(arrows)
    graph.add_nodes_from((node, {"latent": node in mixed.latents}) for node in labels)
    add_hidden(graph, hidden_causes(([labels.index(end) for end in pair] for pair in confounded), labels))
    return graph


def _on_the_same_nodes(found: nx.DiGraph, truth: nx.DiGraph) -> tuple[nx.DiGraph, nx.DiGraph]:
    """Return plain copies. A hidden cause has no name in the data, so it is known by its children."""
    hidden = [node for node in found if node in latent_nodes(found)]
    columns = set(found) - set(hidden)
    true_hidden = [node for node in truth if node not in columns]
    strangers = [node for node in true_hidden if node not in latent_nodes(truth)]
    lacking = [node for node in found if node in columns and node not in truth]
    if strangers and lacking:
        raise ValueError(
            f"true_graph has {listing(strangers)}, which the table lacks, and lacks {listing(lacking)}. Give its nodes "
            "the names of the columns, and add any column that has no edge."
        )
    names: dict[Hashable, Hashable] = {node: object() if node in truth else node for node in hidden}
    shared = np.array([[len(set(found[one]) & set(truth[other])) for other in true_hidden] for one in hidden])
    if shared.size:
        rows, partners = linear_sum_assignment(shared, maximize=True)
        names |= {hidden[row]: true_hidden[partner] for row, partner in zip(rows, partners, strict=True)}
    first = nx.DiGraph((names.get(cause, cause), names.get(effect, effect)) for cause, effect in found.edges())
    second = nx.DiGraph(list(truth.edges()))
    for graph in first, second:
        graph.add_nodes_from([*(names.get(node, node) for node in found), *truth])
    return first, second


def _without_repeats(*windows: nx.DiGraph) -> list[nx.DiGraph]:
    """Return graphs on the same nodes, in which each edge of a time series is there once, into the present."""
    graphs = [nx.DiGraph([_into_the_present(*edge) for edge in window.edges]) for window in windows]
    nodes = [node for graph in [*windows, *graphs] for node in graph]
    for graph in graphs:
        graph.add_nodes_from(nodes)
    return graphs


def _into_the_present(cause: Hashable, effect: Hashable) -> tuple[Hashable, Hashable]:
    match cause, effect:
        case (first, int() | np.integer() as start), (second, int() | np.integer() as end):
            return (first, start - end), (second, 0)
    return cause, effect


def _hamming_distance(found: nx.DiGraph, truth: nx.DiGraph, reversal_cost: int) -> int:
    """Count the pairs that differ. An undirected edge is right if the truth's equivalence class leaves it open."""
    lines = _two_way(found)
    open_pairs = _two_way(truth)
    if lines and nx.is_directed_acyclic_graph(truth):
        open_pairs = _two_way(as_digraph(WeightedDAG(list(truth.edges)).to_pdag()))
    differing = set(map(frozenset, found.edges ^ truth.edges)) - (lines & open_pairs)
    turned = [edge for edge in found.edges - truth.edges if edge[::-1] in truth.edges and frozenset(edge) not in lines]
    return len(differing) + (reversal_cost - 1) * len(turned)


def _two_way(graph: nx.DiGraph) -> set[frozenset[Hashable]]:
    return {frozenset(edge) for edge in graph.edges if edge[::-1] in graph.edges}


def _for_pgmpy(graph: nx.DiGraph) -> DAG | PDAG:
    lines = _two_way(graph)
    arrows = [edge for edge in graph.edges if frozenset(edge) not in lines]
    if lines:
        return make_pdag(graph, arrows)
    dag = DAG(arrows)
    dag.add_nodes_from(graph)
    return dag
