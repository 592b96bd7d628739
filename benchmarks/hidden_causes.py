"""LatentLiNGAM beside its peers, and where the model is bent. Writes to docs/accuracy.md."""

import warnings

import lingam
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from support.runs import compare, publish
from support.structured_tables import cells, confounded, f1

from pgmpy_lingam import LatentLiNGAM

OURS = "this package"
PUBLISHED = 600_000
QUIET = {"n_jobs": 1, "show_progress": False}
VARIANTS = {
    "no edge within a confounded pair": {},
    "an edge within one pair of each hidden cause": {"keep_edges": True},
    "curved edges": {"curved": True},
}


def pairs_in(data):
    return set(map(frozenset, LatentLiNGAM(**QUIET).fit(data).confounded_))


def trial(seed):
    warnings.simplefilter("ignore")
    tables = {name: confounded(seed, **options) for name, options in VARIANTS.items()}
    return {name: f1(pairs_in(data), pairs) for name, (data, _, pairs) in tables.items()}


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


def beside_peers(redo):
    short, long = ([{"seed": seed, "n": n} for seed in range(36)] for n in (1000, 3000))
    latent = pd.concat(
        [
            compare(latent_trial, [OURS, "RCD", "BottomUpParceLiNGAM"], short, redo),
            compare(latent_trial, [OURS], long, redo).assign(method=f"{OURS}, at 3,000 rows"),
        ]
    )
    publish("accuracy.md", "latent", latent.groupby("method", sort=False).mean().iloc[:, 2:].map("{:.2f}".format))


def main(options):
    beside_peers(options.redo)
    scores = pd.DataFrame(Parallel(-1)(delayed(trial)(PUBLISHED + seed) for seed in range(48)))
    publish("accuracy.md", "variants", scores.mean().map("{:.2f}".format).to_frame("F1 of confounded pairs"))
