"""LatentLiNGAM beside its peers, where the model is bent, and on a real table. Writes to docs/accuracy.md."""

import warnings

import lingam
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from support.faulty_tables import BROKEN
from support.real_tables import read
from support.runs import compare, publish
from support.structured_tables import cells, confounded, f1

from pgmpy_lingam import DirectLiNGAM, LatentLiNGAM, bootstrap, check_assumptions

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
    false = {
        kind: len(pairs_in(BROKEN[kind](seed, p=8, n=1000)[0])) for kind in ("curves", "logarithms", "uneven spread")
    }
    tables = {name: confounded(seed, **options) for name, options in VARIANTS.items()}
    scores = {name: f1(pairs_in(data), pairs) for name, (data, _, pairs) in tables.items()}
    data, _, pairs = confounded(seed)
    edges = check_assumptions(DirectLiNGAM(**QUIET).fit(data), data, show_progress=False).edges
    within = edges.verdict[[frozenset(edge) in pairs for edge in zip(edges.cause, edges.effect, strict=True)]]
    counts = [(within == "supported").sum(), len(within), 0, 0]
    if seed % 2 == seed // 6 % 2:
        valid, true, _ = confounded(seed, n_hidden=0)
        found = bootstrap(LatentLiNGAM(), valid, 40, random_state=0, **QUIET).graph(confidence=0.9).edges
        counts[2:] = len(true & set(found)), len(true)
    return false, scores, counts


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
    tunnel = read(options.data / "light_tunnel")
    false, scores, counts = zip(*Parallel(-1)(delayed(trial)(PUBLISHED + seed) for seed in range(48)), strict=True)
    table = pd.DataFrame(false).agg(["mean", "median", "max"]).T.rename(columns={"max": "worst"})
    publish("accuracy.md", "false pairs", table.map("{:.1f}".format))
    publish(
        "accuracy.md", "variants", pd.DataFrame(scores).mean().map("{:.2f}".format).to_frame("F1 of confounded pairs")
    )
    supported, arrows, kept, true = np.sum(counts, axis=0)
    text = (
        f"Of the arrows that `DirectLiNGAM` draws between a confounded pair, its report supports "
        f"{supported / arrows:.0%}. On valid tables without\na hidden cause, the bootstrap's `graph(0.9)` keeps "
        f"{kept / true:.0%} of the true edges."
    )
    publish("accuracy.md", "hidden elsewhere", text)
    rows = {"the whole table": (len(pairs_in(tunnel.data)), "–")}
    for colour in ("red", "green", "blue"):
        children = {effect for cause, effect in tunnel.edges if cause == colour}
        pairs = pairs_in(tunnel.data.drop(columns=colour))
        rows[f"without `{colour}`"] = len(pairs), sum(pair <= children for pair in pairs)
    publish(
        "accuracy.md", "tunnel", pd.DataFrame(rows, ["pairs reported", "of those, children of the missing colour"]).T
    )
