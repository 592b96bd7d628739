"""LatentLiNGAM, VARLiNGAM and MultiGroupDirectLiNGAM beside their peers in lingam. Writes to docs/accuracy.md."""

import argparse
import warnings
from functools import partial
from pathlib import Path

import andrey
import lingam
import numpy as np
import pandas as pd
from common import publish, run_resumable, time_limit
from structured import confounded, f1, groups, series
from tables import count_right, read, read_all

from pgmpy_lingam import DirectLiNGAM, LatentLiNGAM, MultiGroupDirectLiNGAM, VARLiNGAM
from pgmpy_lingam.metrics import order_errors

PUBLISHED = 600_000
OURS, QUIET = "this package", {"n_jobs": 1, "show_progress": False}
SERIES_METHODS = [OURS, "lingam", "PCMCI+", "all pairs"]
PEER_SECONDS = 200


def cells(matrix, labels):
    return {(labels[cause], labels[effect]) for cause, effect in np.argwhere(matrix)}


def hidden_causes(method, data):
    """Return the edges and the confounded pairs. ``lingam`` marks those with NaN."""
    if method == OURS:
        fit = LatentLiNGAM(**QUIET).fit(data)
        return cells(fit.weights_, data.columns), set(map(frozenset, fit.confounded_))
    matrix = getattr(lingam, method)().fit(data.to_numpy()).adjacency_matrix_.T
    return cells(np.nan_to_num(matrix), data.columns), set(map(frozenset, cells(np.isnan(matrix), data.columns)))


def latent_trial(method, seed, n):
    data, edges, pairs = confounded(PUBLISHED + seed, n=n)
    found = hidden_causes(method, data)
    alarm = bool(hidden_causes(method, confounded(PUBLISHED + seed, n=n, n_hidden=0)[0])[1])
    return {"F1 of edges": f1(found[0], edges), "F1 of confounded pairs": f1(found[1], pairs), "false alarms": alarm}


def lag_edges(method, data):
    """Return the edges as ``[lag, cause, effect]``, for five lags."""
    if method == OURS:
        fit = VARLiNGAM(**QUIET).fit(data)
        weights = np.array([fit.weights_, *fit.lag_weights_.values()])
    else:  # It fits no intercept, so it gets centred columns.
        weights = lingam.VARLiNGAM(lags=5).fit((data - data.mean()).to_numpy()).adjacency_matrices_.transpose(0, 2, 1)
    return np.pad(weights != 0, [(0, 6 - len(weights)), (0, 0), (0, 0)])


def series_trial(method, seed):
    data, weights = series(PUBLISHED + seed)
    return {"wrong": int((lag_edges(method, data) != np.pad(weights != 0, [(0, 3), (0, 0), (0, 0)])).sum())}


def summary_edges(method, data):
    if method == "all pairs":
        return np.ones((data.shape[1],) * 2, bool)
    if method == "PCMCI+":  # A same-time link without a direction counts both ways.
        structure = andrey.pcmciplus(data.to_numpy(), tau_max=5).structure
        return np.any(
            [np.isin(structure.lag(lag).to_numpy().T, (2,) if lag else (2, 3)) for lag in range(6)], axis=0
        ) | _lines(structure)
    return lag_edges(method, data).any(axis=0)


def _lines(structure):
    marks = structure.lag(0).to_numpy()
    return (marks == 1) & (marks.T == 1)


def real_series_trial(method, folder):
    table, edges = read(Path(folder)), None
    with time_limit(PEER_SECONDS):
        edges = summary_edges(method, table.data)
    if edges is None:
        return {"family": table.family, "data": table.kind, "F1": np.nan}
    found = cells(edges, table.data.columns)
    return {"family": table.family, "data": table.kind, "F1": f1({(c, e) for c, e in found if c != e}, table.edges)}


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


def quietly(trial, **job):
    with warnings.catch_warnings(action="ignore"):
        return trial(**job)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds series/ and groups/")
    parser.add_argument("--redo", action="store_true", help="ignore this package's stored results")
    args = parser.parse_args()

    def run(trial, methods, cases):
        jobs = [{"method": method} | case for method in methods for case in cases]
        return run_resumable(trial.__name__, partial(quietly, trial), jobs, -1, [OURS, "pooled"] * args.redo)

    def folders(name):
        return [{"folder": str(args.data / name / table.name)} for table in read_all(args.data / name)]

    seeds = [{"seed": seed} for seed in range(36)]
    latent = pd.concat(
        [
            run(latent_trial, [OURS, "RCD", "BottomUpParceLiNGAM"], [case | {"n": 1000} for case in seeds]),
            run(latent_trial, [OURS], [case | {"n": 3000} for case in seeds]).assign(method=f"{OURS}, at 3,000 rows"),
        ]
    )
    publish("accuracy.md", "latent", latent.groupby("method", sort=False).mean().iloc[:, 2:].map("{:.2f}".format))

    wrong = run(series_trial, [OURS, "lingam"], seeds[:18]).groupby("method").wrong.mean()
    publish(
        "accuracy.md",
        "series",
        f"A fit has {wrong[OURS]:.1f} wrong edges on average, and `lingam`'s has {wrong['lingam']:.1f}.",
    )
    real = run(real_series_trial, SERIES_METHODS, folders("series")).pivot_table("F1", ["family", "data"], "method")
    real.loc[("**mean**", ""), :] = real.mean()
    publish(
        "accuracy.md", "real series", real[SERIES_METHODS].map("{:.2f}".format).replace("nan", "–").reset_index("data")
    )

    methods = [OURS, "lingam", "pooled"]
    joint = run(groups_trial, methods, seeds).groupby("method", sort=False).mean().iloc[:, 1:]
    publish("accuracy.md", "groups", joint.map("{:.2f}".format))
    publish(
        "accuracy.md",
        "real groups",
        run(real_groups_trial, methods, folders("groups")).pivot(index="table", columns="method", values="right")[
            methods
        ],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
