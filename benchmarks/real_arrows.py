"""Arrows on real tables, beside lingam and PC. Writes to docs/accuracy.md."""

import logging
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from pgmpy.causal_discovery import PC
from support.peers import fit_quietly
from support.real_tables import UNSEEN, count_right, numbers_only, pairs_of, read, read_all, usable
from support.runs import publish, run_resumable, time_limit

from pgmpy_lingam import DirectLiNGAM
from pgmpy_lingam._numerics.sample import make_sample
from pgmpy_lingam._order.heuristic import OrderingHeuristic

OURS = {"default": "auto", "refine=True": True}
BASELINE = "fewer values first"
CUES = "cues alone"
METHODS = [*OURS, CUES, BASELINE, "lingam", "PC"]
PC_SECONDS = 30


def cue_scores(data):
    numbers = numbers_only(data)
    return pd.Series(OrderingHeuristic(make_sample(numbers.to_numpy().T.copy())).scores, numbers.columns)


def arrows(method, data):
    if method in OURS:
        return list(DirectLiNGAM(refine=OURS[method], n_jobs=1, show_progress=False).fit(data).causal_graph_.edges)
    if method in (BASELINE, CUES):  # The default's edges, directed by a score. A tie is half right, so goes both ways.
        scores = data.nunique() if method == BASELINE else cue_scores(data)
        both_ways = [arrow for edge in arrows("default", data) for arrow in (edge, edge[::-1])]
        return [(c, e) for c, e in both_ways for _ in range(1 + int(np.sign(scores[e] - scores[c])))]
    data = numbers_only(data)
    weights = fit_quietly("lingam Direct", data)[1].stack()
    return list(weights.index[weights != 0])


def trial(method, folder):
    warnings.simplefilter("ignore")
    logging.getLogger("pgmpy").setLevel(logging.ERROR)
    table, result = read(Path(folder)), {}
    data = usable(table.data)
    with time_limit(PC_SECONDS if method == "PC" else 0):
        if method == "PC":
            graph = PC(ci_test="pearsonr", n_jobs=1, show_progress=False).fit(numbers_only(data)).causal_graph_
            found = list(graph.directed_edges)
            lines = {tuple(sorted(edge)) for edge in graph.undirected_edges}
            result["joined"] = count_right([*found, *lines], table.before)[1]
        else:
            found = arrows(method, data)
        result["right"], result["judged"] = count_right(found, table.before)
    if method == "default":
        result["guessed"] = DirectLiNGAM(n_jobs=1, show_progress=False).fit(data).order_method_ == "guess"
    # The concrete table is among the Tübingen pairs, which are kept unseen.
    if method in ("default", "lingam") and table.family != "concrete":
        pairs = [(tuple(pair), arrows(method, pair.iloc[:, :: (-1) ** k])) for k, pair in enumerate(pairs_of(table))]
        result["pairs right"], result["pairs"] = sum(known in found for known, found in pairs), len(pairs)
    return result | {"family": table.family, "kind": table.kind}


def by_family(results):
    totals = results.groupby(["method", "family"]).sum(numeric_only=True)
    shares = (totals.right / totals.judged).unstack(0)[METHODS].rename(columns={"default": "this package"})
    shares["PC directs"] = totals.loc["PC"].judged / totals.loc["PC"].joined
    return shares


def main(options):
    roots = options.data, options.data / "tables", *(options.data / name for name in UNSEEN)
    folders = [str(root / table.name) for root in roots for table in read_all(root)]
    jobs = [{"method": method, "folder": folder} for folder in folders for method in METHODS]
    results = run_resumable("real", trial, jobs, -1, options.redo)
    root = results.folder.map(lambda folder: Path(folder).parent.name)
    unseen, first = by_family(results[root.isin(UNSEEN)]), by_family(results[~root.isin(UNSEEN)])
    rows = {
        f"**the {len(unseen)} test tables**, mean": unseen.mean(),
        "standard error": unseen.sem(),
        "median family": unseen.median(),
        "worst family": unseen.min(),
        f"the {len(first)} families that the cues were chosen on": first.mean(),
    }
    table = pd.DataFrame(rows).T.map(lambda share: f"{share:.0%}" if share == share else "–")
    publish("accuracy.md", "real", table.rename_axis("families"))

    guessed = results[root.isin(UNSEEN) & (results.method == "default")].guessed.astype(float)
    text = (
        f"The causal order is a guess on {guessed.sum():.0f} of the {len(guessed)} test tables. It does worse than a "
        f"coin toss on {(unseen['this package'] < 0.5).sum()} of them."
    )
    publish("accuracy.md", "guesses", text)

    totals = results.groupby(["method", "family"]).sum(numeric_only=True)
    pairs = (totals["pairs right"] / totals.pairs).groupby("method").mean()
    text = (
        f"On {totals.loc['default'].pairs.sum():.0f} two-column tables cut from all these, {pairs['default']:.0%} of "
        f"this package's arrows point the known way, and {pairs['lingam']:.0%} of `lingam`'s,\nagain by family."
    )
    publish("accuracy.md", "pairs", text)
