"""Show that refine=False, prune="adaptive_lasso" gives the order and the weights of lingam.DirectLiNGAM."""

import itertools
import sys

import numpy as np
import pandas as pd
from support.peers import fit_quietly
from support.runs import publish

from pgmpy_lingam import DirectLiNGAM
from pgmpy_lingam.simulation import simulate_lingam

TOLERANCE = 1e-8


def compare(data):
    order, weights = fit_quietly("lingam Direct", data)
    ours = DirectLiNGAM(refine=False, prune="adaptive_lasso", show_progress=False).fit(data)
    std = data.std().to_numpy()
    difference = np.abs((ours.weights_ - weights).to_numpy() * std[:, None] / std).max()
    return ours.causal_order_ == order, (ours.weights_ != 0).equals(weights != 0), difference


def main(options):
    folder = options.data
    grid = itertools.product([3, 6, 10, 15], [100, 1000], ["sparse", "hub", "full"], ["power", "uniform", "student"])
    groups = {
        "simulated": [
            simulate_lingam(p, n, graph=graph, noise=noise, random_state=seed)[0]
            for seed, (p, n, graph, noise) in enumerate(grid)
        ],
        **{name: [pd.read_csv(folder / name / "data.csv")] for name in ("sachs", "light_tunnel")},
    }
    rows, equal = {}, True
    for name, tables in groups.items():
        orders, edges, differences = zip(*map(compare, tables), strict=True)
        rows[name] = len(tables), sum(orders), sum(edges), f"{max(differences):.0e}"
        equal &= all(orders) and all(edges) and max(differences) < TOLERANCE
    columns = ["tables", "same order", "same edges", "largest difference in a standardised weight"]
    publish("accuracy.md", "equality", pd.DataFrame.from_dict(rows, orient="index", columns=columns))
    sys.exit(0 if equal else "The results differ.")
