"""Arrows and verdicts on real tables, beside lingam and PC. Writes to docs/accuracy.md."""

import logging
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from pgmpy.causal_discovery import PC
from support.peers import fit_quietly
from support.real_tables import count_right, numbers_only, pairs_of, read, read_all, usable
from support.runs import publish, run_resumable, time_limit

from pgmpy_lingam import DirectLiNGAM, check_assumptions

OURS = {"default": "auto", "refine=True": True}
BASELINE = "fewer values first"
METHODS = [*OURS, BASELINE, "lingam", "PC"]
PC_SECONDS = 30


def arrows(method, data):
    if method in OURS:
        return list(DirectLiNGAM(refine=OURS[method], n_jobs=1, show_progress=False).fit(data).causal_graph_.edges)
    if method == BASELINE:  # The default's edges, directed by a count. A tie is half right, so it goes both ways.
        counts = data.nunique()
        both_ways = [arrow for edge in arrows("default", data) for arrow in (edge, edge[::-1])]
        return [(c, e) for c, e in both_ways for _ in range(1 + np.sign(counts[e] - counts[c]))]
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
        fit = DirectLiNGAM(n_jobs=1, show_progress=False).fit(data)
        edges, result["guessed"] = check_assumptions(fit, data, show_progress=False).edges, fit.order_method_ == "guess"
        supported = edges[edges.verdict == "supported"].set_index(["cause", "effect"]).index
        result["supported right"], result["supported"] = count_right(list(supported), table.before)
    # The concrete table is among the Tübingen pairs, which are kept unseen.
    if method in ("default", "lingam") and table.family != "concrete":
        pairs = [(tuple(pair), arrows(method, pair.iloc[:, :: (-1) ** k])) for k, pair in enumerate(pairs_of(table))]
        result["pairs right"], result["pairs"] = sum(known in found for known, found in pairs), len(pairs)
    return result | {"family": table.family, "kind": table.kind}


def by_family(results):
    totals = results.groupby(["method", "family"]).sum(numeric_only=True)
    ours = totals.loc["default"]
    shares = (totals.right / totals.judged).unstack(0)[METHODS].rename(columns={"default": "this package"})
    shares["supported"] = ours.supported / ours.judged
    shares["of those, right"] = ours["supported right"] / ours.supported
    shares["PC directs"] = totals.loc["PC"].judged / totals.loc["PC"].joined
    return shares


def main(options):
    roots = options.data, options.data / "tables", options.data / "later_tables"
    folders = [str(root / table.name) for root in roots for table in read_all(root)]
    jobs = [{"method": method, "folder": folder} for folder in folders for method in METHODS]
    results = run_resumable("real", trial, jobs, -1, options.redo)
    is_later = results.folder.str.contains("later_tables")
    later, first = by_family(results[is_later]), by_family(results[~is_later])
    rows = {
        f"**later tables** ({len(later)}), mean": later.mean(),
        "standard error": later.sem(),
        "median family": later.median(),
        "worst family": later.min(),
        f"tables that the method was chosen on ({len(first)}), mean": first.mean(),
    }
    table = pd.DataFrame(rows).T.map(lambda share: f"{share:.0%}" if share == share else "–")
    publish("accuracy.md", "real", table.rename_axis("families"))
    lost = later.index[later["this package"] < 0.5]
    guessed = results[is_later & (results.method == "default")].guessed.astype(float)
    text = (
        f"The causal order is partly or all a guess on {guessed.sum():.0f} of the {len(guessed)} later tables. It does "
        f"worse than a coin toss in these:\n{', '.join(f'`{name}`' for name in lost)}."
    )
    publish("accuracy.md", "guesses", text)
    totals = results.groupby(["method", "family"]).sum(numeric_only=True)
    pairs = (totals["pairs right"] / totals.pairs).groupby("method").mean()
    text = (
        f"On {totals.loc['default'].pairs.sum():.0f} two-column tables cut from both sets, {pairs['default']:.0%} of "
        f"this package's arrows point the known way, and {pairs['lingam']:.0%} of `lingam`'s,\nagain by family."
    )
    publish("accuracy.md", "pairs", text)
