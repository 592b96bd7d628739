"""Accuracy beside other packages. Writes the tables of docs/accuracy.md."""

import itertools

import numpy as np
import pandas as pd
from support.peers import METHODS, fit_quietly
from support.runs import publish, run_resumable, time_limit

from pgmpy_lingam.metrics import order_errors, weight_distance
from pgmpy_lingam.simulation import simulate_lingam

SMALL = (10, 1000)
SIZES = [(20, 200), (20, 1000), (50, 200), (50, 1000)]
GRAPHS = ["sparse", "hub", "full"]
NOISES = ["power", "uniform", "exponential", "student", "bimodal"]
AT_EVERY_SIZE = ["default", "lingam Direct"]
# The method was developed on integer seeds below 10,000. The published data sets are seeded apart from them.
PUBLISHED = 900_000
TIME_LIMIT = 60


def scores(method, data, truth):
    weights = None
    with time_limit(0 if method in AT_EVERY_SIZE else TIME_LIMIT):
        order, weights = fit_quietly(method, data)
    if weights is None:
        return {}
    found, true = weights.to_numpy() != 0, truth.to_numpy() != 0
    wrong = found != true
    return {
        "order errors": order_errors(order, truth),
        "SHD": int(np.triu(wrong | wrong.T).sum()),
        "edge F1": 2 * (found & true).sum() / (found.sum() + true.sum()),
        "weight error": weight_distance(weights, truth),
    }


def simulated(method, p, n, graph, noise, repeat):
    rng = np.random.default_rng([PUBLISHED, p, n, GRAPHS.index(graph), NOISES.index(noise), repeat])
    return scores(method, *simulate_lingam(p, n, graph=graph, noise=noise, random_state=rng))


def report_simulated(results):
    main, small = results[results.p > SMALL[0]], results[results.p == SMALL[0]]
    if {"default", "lingam Direct"} <= set(main.method):
        shares = {}
        for name, score, graphs in [
            ("order errors", "order errors", GRAPHS),
            ("SHD, sparse and hub", "SHD", GRAPHS[:2]),
            ("SHD, full", "SHD", GRAPHS[2:]),
        ]:
            totals = main[main.graph.isin(graphs)].groupby("method")[score].sum()
            shares[name] = f"{totals['default'] / totals['lingam Direct']:.2f}"
        publish("accuracy.md", "shares", pd.Series(shares, name="share").to_frame())
    table = small.groupby("method", sort=False)[["order errors", "SHD", "edge F1", "weight error"]]
    finished = table.count()["SHD"].astype(str) + " of " + table.size().astype(str)
    publish("accuracy.md", "small", table.mean().map("{:.2f}".format).assign(finished=finished))


def main(options):
    grid = itertools.product(range(options.repeats or 3), [SMALL, *SIZES], GRAPHS, NOISES, options.methods or METHODS)
    jobs = [
        {"method": method, "p": p, "n": n, "graph": graph, "noise": noise, "repeat": repeat}
        for repeat, (p, n), graph, noise, method in grid
        if (p, n) == SMALL or method in AT_EVERY_SIZE
    ]
    report_simulated(run_resumable("accuracy", simulated, jobs, -1, options.redo))
