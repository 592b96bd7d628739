"""Learning from experiments, beside gies, the pooled rows and the untouched rows. Writes to docs/accuracy.md."""

from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from support.experiments import INTERVENTIONS, by_gies, simulated
from support.real_tables import count_right, read
from support.recorded_tables import graph_scores
from support.runs import compare, publish, seconds, time_and_peak, time_limit

from pgmpy_lingam import DirectLiNGAM

PUBLISHED = 8_000_000
METHODS = ["interventions", "pooled rows", "untouched rows", "gies"]
GIES_SECONDS = 120
N_SUGGESTED = 3


def fit(data, targets=None):
    estimator = DirectLiNGAM(interventions=targets, show_progress=False)
    return estimator.fit(data, groups="group") if targets else estimator.fit(data.drop(columns="group"))


def scores(method, data, targets, true, before):
    if method == "gies":
        with time_limit(GIES_SECONDS):
            return graph_scores(by_gies(data, targets), true)
        return {}
    rows = data[~data.group.isin(targets)] if method == "untouched rows" else data
    estimator = fit(rows, targets if method == "interventions" else None)
    right, judged = count_right(settled(estimator), before)
    return graph_scores(estimator.adjacency_matrix_.to_numpy() != 0, true) | {"right": right, "judged": judged}


def settled(estimator):
    return [(c, e) for c, e, basis in estimator.causal_graph_.edges(data="basis") if basis == "experiment"]


def read_experiment(folder):
    return read(folder), pd.read_csv(folder / "targets.csv").groupby("group").target.agg(list).to_dict()


def real_experiment(method, folder):
    table, targets = read_experiment(Path(folder))
    true = nx.DiGraph(list(table.edges))
    true.add_nodes_from(labels := list(table.data.columns.drop("group")))
    return scores(method, table.data, targets, nx.to_numpy_array(true, labels) != 0, table.before) | {
        "family": table.family
    }


def simulated_experiment(method, seed, kind, noise):
    data, targets, truth = simulated(seed, kind, noise)
    return scores(method, data, targets, truth.to_numpy() != 0, set(nx.transitive_closure(nx.DiGraph(truth)).edges))


def suggestions(data, targets):
    """Return how many arrows the suggested experiments settle, and how many some random ones do."""

    def n_settled(chosen):
        kept = {name: own for name, own in targets.items() if own[0] in chosen}
        return len(settled(fit(data[data.group.isin(kept) | ~data.group.isin(targets)], kept)))

    suggested = fit(data[~data.group.isin(targets)]).next_experiments().index[:N_SUGGESTED].tolist()
    rng = np.random.default_rng(PUBLISHED)
    others = [n_settled(rng.choice(data.columns.drop("group"), N_SUGGESTED, replace=False)) for _ in range(40)]
    named = ", ".join(f"`{label}`" for label in suggested)
    return (
        f"On the tunnel's untouched rows, `next_experiments` suggests {named}. "
        f"Those experiments settle {n_settled(suggested)} arrows.\nThree random ones settle {np.mean(others):.1f} on "
        f"average, {np.median(others):.0f} in the median and {min(others)} at worst."
    )


def speed(data, targets):
    ratio = seconds(partial(by_gies, data, targets)) / seconds(partial(fit, data, targets), 5)

    def cost(**shape):
        return time_and_peak(partial(fit, *simulated(PUBLISHED, "hard", **shape)[:2]))

    by_rows = cost(p=20, n_untouched=100_000, n_each=10_000) / cost(p=20, n_untouched=10_000, n_each=1000)
    by_groups = cost(p=50, n_each=1000, n_targets=50) / cost(p=50, n_each=1000, n_targets=5)
    return (
        f"The tunnel's 30,000 rows fit {ratio:.0f} times as fast as with `gies`. Ten times the rows, from 20,000, take "
        f"{by_rows[0]:.1f} times the time\nand {by_rows[1]:.1f} times the memory. Ten times the experiments, from 5 of "
        f"1,000 rows each on 50 columns, take {by_groups[0]:.1f} and {by_groups[1]:.1f} times."
    )


def right_of(results):
    return f"{results.right.sum():,.0f} of {results.judged.sum():,.0f}"


def main(options):
    methods = options.methods or METHODS
    folders = [{"folder": str(folder)} for folder in sorted((options.data / "experiments").iterdir())]
    real = compare(real_experiment, methods, folders, options.redo)
    real["table"] = real.folder.map(lambda folder: f"`{Path(folder).name}`")
    table = real.pivot(index="table", columns="method", values="arrows")
    table.loc["mean of the families"] = real.groupby(["method", "family"]).arrows.mean().groupby("method").mean()
    table = table[methods].map(lambda score: f"{score:.2f}" if score == score else "–")
    ours = real[real.method == METHODS[0]]
    table["settled arrows that are right"] = pd.Series({name: right_of(own) for name, own in ours.groupby("table")})
    table.iloc[-1, -1] = f"{right_of(ours)} in all"
    publish("accuracy.md", "real experiments", table)

    cases = [
        {"seed": PUBLISHED + k, "kind": kind, "noise": noise}
        for kind in INTERVENTIONS
        for noise in ("gaussian", "uniform", "exponential")
        for k in range(options.repeats or 20)
    ]
    results = compare(simulated_experiment, methods, cases, options.redo)
    results["noise"] = np.where(results.noise == "gaussian", "Gaussian", "other")
    results["intervention, noise"] = results.kind + "; " + results.noise
    arrows = results.groupby(["intervention, noise", "method"], sort=False).arrows
    table = (arrows.mean().map("{:.2f}".format) + arrows.min().map(" ({:.2f})".format)).unstack(sort=False)[methods]
    ours = results[results.method == METHODS[0]].groupby("intervention, noise")
    table["settled arrows that are right"] = pd.Series({name: right_of(own) for name, own in ours})
    publish("accuracy.md", "simulated experiments", table)

    tunnel, targets = read_experiment(options.data / "experiments" / "light_tunnel")
    publish("accuracy.md", "next experiments", suggestions(tunnel.data, targets))
    if "gies" in methods:
        publish("performance.md", "experiments", speed(tunnel.data, targets))
