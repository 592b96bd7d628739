"""MultiGroupDirectLiNGAM beside lingam and pooling. Writes to docs/accuracy.md."""

from pathlib import Path

import lingam
import numpy as np
import pandas as pd
from support.real_tables import count_right, folders_in, read
from support.runs import compare, publish
from support.structured_tables import cells, groups

from pgmpy_lingam import DirectLiNGAM, MultiGroupDirectLiNGAM
from pgmpy_lingam.metrics import order_errors

PUBLISHED = 600_000
OURS, QUIET = "this package", {"n_jobs": 1, "show_progress": False}
METHODS = [OURS, "lingam", "pooled"]


def joint_fit(method, tables):
    labels = tables[0].columns
    if method == "lingam":
        fit = lingam.MultiGroupDirectLiNGAM().fit([table.to_numpy() for table in tables])
        return list(labels[fit.causal_order_]), cells(
            np.mean(np.array(fit.adjacency_matrices_) != 0, axis=0).T > 0.5, labels
        )
    fit = (
        MultiGroupDirectLiNGAM(**QUIET).fit(tables) if method == OURS else DirectLiNGAM(**QUIET).fit(pd.concat(tables))
    )
    return fit.causal_order_, set(fit.causal_graph_.edges)


def groups_trial(method, seed):
    tables, weights = groups(PUBLISHED + seed)
    order, edges = joint_fit(method, tables)
    return {
        "order errors": order_errors(order, weights[0]),
        "wrong edges": len(edges ^ cells(weights[0], weights[0].columns)),
    }


def real_groups_trial(method, folder):
    table = read(Path(folder))
    edges = joint_fit(method, [rows.drop(columns="group") for _, rows in table.data.groupby("group")])[1]
    return {"table": table.name, "right": "{} of {}".format(*count_right(list(edges), table.before))}


def main(options):
    joint = compare(groups_trial, METHODS, [{"seed": seed} for seed in range(36)], options.redo)
    publish("accuracy.md", "groups", joint.groupby("method", sort=False).mean().iloc[:, 1:].map("{:.2f}".format))
    real = compare(real_groups_trial, METHODS, folders_in(options.data / "groups"), options.redo)
    publish("accuracy.md", "real groups", real.pivot(index="table", columns="method", values="right")[METHODS])
