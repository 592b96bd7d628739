"""LatentLiNGAM where the model is bent, in the bootstrap and in the verdicts. Writes to docs/accuracy.md."""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import publish
from joblib import Parallel, delayed
from spoilt import BROKEN
from structured import confounded, f1
from tables import read

from pgmpy_lingam import DirectLiNGAM, LatentLiNGAM, bootstrap, check_assumptions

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
        found = bootstrap(LatentLiNGAM(), valid, 40, random_state=0, **QUIET).graph(0.9).edges
        counts[2:] = len(true & set(found)), len(true)
    return false, scores, counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds light_tunnel/")
    tunnel = read(parser.parse_args().data / "light_tunnel")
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
    warnings.simplefilter("ignore")
    rows = {"the whole table": (len(pairs_in(tunnel.data)), "–")}
    for colour in ("red", "green", "blue"):
        children = {effect for cause, effect in tunnel.edges if cause == colour}
        pairs = pairs_in(tunnel.data.drop(columns=colour))
        rows[f"without `{colour}`"] = len(pairs), sum(pair <= children for pair in pairs)
    publish(
        "accuracy.md", "tunnel", pd.DataFrame(rows, ["pairs reported", "of those, children of the missing colour"]).T
    )


if __name__ == "__main__":
    main()
