"""Whole published graphs, beside PC, GES, FLOP and lingam. Writes to docs/accuracy.md."""

from pathlib import Path

import networkx as nx
from support.peers import GRAPH_METHODS
from support.real_tables import numbers_only, read, usable
from support.recorded_tables import graph_scores
from support.runs import compare, publish

FAMILIES = {
    "tunnel": ["light_tunnel"],
    "sachs": ["sachs", "tables/sachs_*"],
    "assembly": ["tables/assembly_*"],
    "danube": ["tables/danube_floods"],
    "petshop": ["tables/petshop_high", "tables/petshop_low"],
    "syntren": ["tables/syntren_*"],
    "netsim": ["series/netsim_0[236]"],
    "rivers": ["series/causalrivers_flood"],
}
SCORES = {"adjacencies": "F1 of adjacencies", "arrows": "F1 of arrows", "SHD": "SHD per true edge"}


def tables_in(root):
    return [
        {"folder": str(folder), "family": family}
        for family, patterns in FAMILIES.items()
        for pattern in patterns
        for folder in sorted(root.glob(pattern))
    ]


def whole_graph(method, folder, family):
    """This package gets the file as it is read. The peers get it without its gaps, constants and exact copies."""
    table = read(Path(folder))
    data = table.data if method == "default" else numbers_only(usable(table.data))
    found = nx.relabel_nodes(nx.DiGraph(GRAPH_METHODS[method](data)), dict(enumerate(data)))
    true = nx.DiGraph(list(table.edges))
    for graph in found, true:
        graph.add_nodes_from(table.data)
    return graph_scores(*(nx.to_numpy_array(graph, list(table.data)) != 0 for graph in (found, true)))


def main(options):
    methods = options.methods or list(GRAPH_METHODS)
    results = compare(whole_graph, methods, tables_in(options.data), options.redo)
    families = results.groupby(["method", "family"], sort=False)[list(SCORES)].mean()
    by_method = families.groupby("method", sort=False)
    worst = by_method.agg({"adjacencies": "min", "arrows": "min", "SHD": "max"})
    table = by_method.mean().map("{:.2f}".format) + worst.map(" ({:.2f})".format)
    publish("accuracy.md", "whole", table.rename(columns=SCORES).rename_axis("mean (worst family)"))
    print(families.arrows.unstack().loc[methods].round(2).to_markdown())
