"""How far the intervals, the assumption checks and wide fits can be trusted. Writes to docs/accuracy.md."""

import itertools
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import zscore
from support.runs import publish
from support.structured_tables import series

from pgmpy_lingam import DirectLiNGAM, MultiGroupDirectLiNGAM, VARLiNGAM, bootstrap, check_assumptions
from pgmpy_lingam.metrics import order_errors
from pgmpy_lingam.simulation import simulate_lingam

PUBLISHED = 700_000
NOISES = ["power", "uniform", "laplace", "exponential", "student", "bimodal"]


def repeat(trial, n_trials, *args):
    def quietly(number):
        with warnings.catch_warnings(action="ignore"):
            return trial(np.random.default_rng([PUBLISHED, number]), *args)

    return np.array(Parallel(-1)(delayed(quietly)(number) for number in range(n_trials)))


def covered(rng, p, n, graph, options, keep_order):
    data, truth = simulate_lingam(p, n, graph=graph, random_state=rng)
    result = bootstrap(
        DirectLiNGAM(**options), data, 200, keep_order=keep_order, random_state=rng, n_jobs=1, show_progress=False
    )
    true = truth.stack()[truth.stack() != 0]
    edges = (
        result.edges(confidence=0.95)
        .set_index(["cause", "effect"])[["low", "high"]]
        .reindex(true.index, fill_value=0.0)
    )
    return ((edges.low <= true) & (true <= edges.high)).sum(), len(true)


def yes_no_effect(rng, table):
    """Add a two-valued effect of the first column. Its weight is an average slope, so only the others are scored."""
    return table.assign(flag=2 * zscore(table.x0) + rng.logistic(size=len(table)) > 0)


def share_covered(result, true):
    edges = {(edge.cause, edge.effect): edge for edge in result.edges(confidence=0.95).itertuples()}
    return sum(pair in edges and edges[pair].low <= w <= edges[pair].high for pair, w in true.items()), len(true)


def series_covered(rng, two_valued):
    data, weights = series(int(rng.integers(10**9)), p=5)
    true = {((f"x{c}", -lag), (f"x{e}", 0)): weights[lag, c, e] for lag, c, e in np.argwhere(weights).tolist()}
    data = yes_no_effect(rng, data) if two_valued else data
    return share_covered(
        bootstrap(VARLiNGAM(), data, 100, keep_order=False, random_state=rng, n_jobs=1, show_progress=False), true
    )


def groups_covered(rng, two_valued):
    """The groups differ in their means and noises but not in their weights, so the pooled weights have a truth."""
    truth = simulate_lingam(5, 10, random_state=rng)[1]
    mixing = np.linalg.inv(np.eye(5) - truth.to_numpy())
    noises = [rng.uniform(-1, 1, (300, 5)) * rng.uniform(0.5, 2, 5) + rng.normal(0, 3, 5) for _ in range(3)]
    tables = [pd.DataFrame(noise @ mixing, columns=truth.columns) for noise in noises]
    tables = [yes_no_effect(rng, table) for table in tables] if two_valued else tables
    true = truth.stack()[truth.stack() != 0].to_dict()
    return share_covered(
        bootstrap(
            MultiGroupDirectLiNGAM(), tables, 100, keep_order=False, random_state=rng, n_jobs=1, show_progress=False
        ),
        true,
    )


def flagged(rng, fault):
    noise = "gaussian" if fault == "Gaussian noise" else rng.choice(NOISES)
    data = simulate_lingam(6, 2000, graph=rng.choice(["sparse", "hub", "full"]), noise=noise, random_state=rng)[0]
    extra = 1.5 * zscore(simulate_lingam(1, 2000, noise=noise, random_state=rng)[0].x0)
    if fault == "a hidden common cause":
        data = data.assign(x0=data.x0 + extra, x1=data.x1 - extra)
    return not check_assumptions(DirectLiNGAM(show_progress=False).fit(data), data).ok


def misordered(rng, options):
    data, truth = simulate_lingam(100, 80, random_state=rng)
    order = DirectLiNGAM(show_progress=False, **options).fit(data).causal_order_
    return order_errors(order, truth), np.count_nonzero(truth)


def share(counts):
    return f"{counts[:, 0].sum() / counts[:, 1].sum():.1%}"


def main(options):
    procedures = {"default": ({}, False), "`prune=None`, `keep_order=True`": ({"prune": None}, True)}
    coverage = {name: {} for name in procedures}
    for (p, n, graph), name in itertools.product(
        [(10, 100, "full"), (10, 100, "sparse"), (10, 500, "sparse"), (10, 1000, "sparse"), (6, 2000, "full")],
        procedures,
    ):
        coverage[name][f"{p} × {n:,}, {graph}"] = share(repeat(covered, 40, p, n, graph, *procedures[name]))
    publish("accuracy.md", "coverage", pd.DataFrame(coverage))

    cases = {
        "`VARLiNGAM`, 5 × 1,000 steps": series_covered,
        "`MultiGroupDirectLiNGAM`, 5 × 3 groups of 300": groups_covered,
    }
    rows = {name: [share(repeat(trial, 40, flag)) for flag in (False, True)] for name, trial in cases.items()}
    publish("accuracy.md", "other coverage", pd.DataFrame(rows, ["continuous", "with a yes/no effect"]).T)

    faults = ["no fault", "Gaussian noise", "a hidden common cause"]
    rates = [f"{repeat(flagged, 200, fault).mean():.1%}" for fault in faults]
    publish("accuracy.md", "checks", pd.DataFrame({"flagged": rates}, faults))

    variants = {"default": {}, "`refine=False`": {"refine": False}}
    shares = [share(repeat(misordered, 40, options)) for options in variants.values()]
    publish("accuracy.md", "wide", pd.DataFrame({"true edges misordered": shares}, list(variants)))
