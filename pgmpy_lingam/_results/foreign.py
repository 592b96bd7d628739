"""A graph that the user drew, or that one of pgmpy's learners found."""

from typing import Any

import networkx as nx
from pgmpy.base import ADMG, MAG, PDAG

from pgmpy_lingam._read.pgmpy_names import mixed_edges
from pgmpy_lingam._results.graphs import WeightedDAG


def graph_of(source: Any) -> nx.DiGraph | PDAG | None:
    """Return the graph that was passed, or that one of pgmpy's learners has found, or None for anything else."""
    graph = getattr(source, "causal_graph_", source)
    if isinstance(graph, MAG):
        raise ValueError(
            "An arrow of a MAG may hide a common cause, so it does not say what to hold fixed. Pass an ADMG, in which "
            "each hidden cause is a bidirected edge, or name the columns in adjust_for."
        )
    if isinstance(graph, ADMG):
        return _with_hidden_nodes(graph)
    return graph if isinstance(graph, nx.DiGraph | PDAG) else None


def _with_hidden_nodes(mixed: ADMG) -> WeightedDAG:
    """Return the DAG that has a latent node for each bidirected edge. pgmpy's own loses the latent marks."""
    dag = WeightedDAG()
    dag.add_nodes_from(mixed.nodes)
    hidden = set(mixed.latents)
    arrows, confounded = mixed_edges(mixed)
    dag.add_edges_from(arrows)
    for first, second in confounded:
        common = " <-> ".join(sorted(map(str, (first, second))))
        dag.add_edges_from([(common, first), (common, second)])
        hidden.add(common)
    dag.latents = hidden
    return dag
