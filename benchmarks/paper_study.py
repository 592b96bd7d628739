"""The simulation study of Shimizu et al. (2009), section 4. Writes docs/paper-study.md's figures.

An interrupted run resumes. The paper's own size is --repeats 501.
"""

import itertools
import warnings

import matplotlib.pyplot as plt
import numpy as np
from support.runs import BLUE, DOCS, GREEN, ORANGE, publish, run_resumable

from pgmpy_lingam import DirectLiNGAM, ICALiNGAM
from pgmpy_lingam.metrics import order_errors, weight_distance
from pgmpy_lingam.simulation import simulate_lingam

VARIABLES = [10, 20, 50, 100]
ROWS = [30, 50, 80, 200, 500, 1000, 2000, 5000]
GRAPHS = ["sparse", "full"]
BOX_REPEATS = 501
BOX_CELL = (50, 500)
STYLES = {"ICA": (ORANGE, "s"), "tanh": (GREEN, "^"), "default": (BLUE, "o")}


def trial(method, p, n, graph, repeat):
    rng = np.random.default_rng([2009, p, n, GRAPHS.index(graph), repeat])
    data, truth = simulate_lingam(p, n, graph=graph, random_state=rng)
    if method == "ICA":
        estimator = ICALiNGAM(prune=None)
    elif method == "tanh":  # As the paper advises, the lasso stands in where least squares has too few rows.
        estimator = DirectLiNGAM(
            "tanh", refine=False, prune=None if n > p else "adaptive_lasso", n_jobs=1, show_progress=False
        )
    else:
        estimator = DirectLiNGAM(n_jobs=1, show_progress=False)
    with warnings.catch_warnings(action="ignore"):
        estimator.fit(data)
    weights = estimator.ica_weights_ if method == "ICA" else estimator.weights_
    return {
        "errors": order_errors(estimator.causal_order_, truth),
        "distance": weight_distance(weights, truth),
    }


def draw_medians(results):
    figure, axes = plt.subplots(2, len(VARIABLES), figsize=(12, 5.6), sharex=True, layout="constrained")
    for (graph, p), ax in zip(itertools.product(GRAPHS, VARIABLES), axes.flat, strict=True):
        for method, rows in results[(results.graph == graph) & (results.p == p)].groupby("method", sort=False):
            colour, marker = STYLES[method]
            ax.plot(rows.groupby("n").errors.median(), color=colour, marker=marker, markersize=4, label=method)
        ax.set(title=f"{p} variables, {graph}", xscale="log")
        ax.set_xticks([30, 200, 1000, 5000], ["30", "200", "1,000", "5,000"])
    axes[0, 0].legend()
    figure.supxlabel("rows")
    figure.supylabel("median order errors")
    figure.savefig(DOCS / "images" / "paper-figure-1.png", dpi=90)


def draw_boxes(results, score, label, name):
    figure, axes = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
    for graph, ax in zip(GRAPHS, axes, strict=True):
        groups = dict(list(results[results.graph == graph].groupby("method", sort=False)[score]))
        boxes = ax.boxplot(list(groups.values()), tick_labels=list(groups), patch_artist=True, sym=".")
        for method, box, median in zip(groups, boxes["boxes"], boxes["medians"], strict=True):
            box.set_facecolor(STYLES[method][0])
            median.set_color("black")
        ax.set(title=f"{BOX_CELL[0]} variables × {BOX_CELL[1]} rows, {graph}", ylabel=label, ylim=(0, None))
    figure.savefig(DOCS / "images" / name, dpi=90)


def main(options):
    repeats = options.repeats or 21
    jobs = [
        {"method": method, "p": p, "n": n, "graph": graph, "repeat": repeat}
        for p, n, graph in itertools.product(VARIABLES, ROWS, GRAPHS)
        for repeat in range(max(repeats, BOX_REPEATS) if (p, n) == BOX_CELL else repeats)
        for method in options.methods or STYLES
        if method != "ICA" or n > p
    ]
    results = run_resumable("paper_study", trial, jobs, -1, options.redo)

    (DOCS / "images").mkdir(exist_ok=True)
    grid = results[results.repeat < repeats]
    draw_medians(grid)
    medians = grid.pivot_table("errors", ["graph", "p", "method"], "n", "median", sort=False).sort_index(axis=1)
    by_method = medians.stack().unstack("method").dropna()
    is_best = by_method.default <= by_method.min(axis=1)
    text = (
        f"Of the {len(by_method)} cells where both run, tanh has the lower median in "
        f"{(by_method.tanh < by_method.ICA).sum()}, and ICA in {(by_method.tanh > by_method.ICA).sum()}. The "
        f"default is best or tied in {is_best.sum()}."
    )
    print(medians.to_markdown())
    publish("paper-study.md", "medians", text)

    cell = results[(results.p == BOX_CELL[0]) & (results.n == BOX_CELL[1]) & (results.repeat < BOX_REPEATS)]
    draw_boxes(cell, "errors", "order errors", "paper-figure-2.png")
    draw_boxes(cell, "distance", "distance from the true weights", "paper-figure-3.png")
    summary = cell.groupby(["graph", "method"], sort=False)[["errors", "distance"]].agg(
        lambda values: "{:.3g} ({:.3g}–{:.3g})".format(*values.quantile([0.5, 0.25, 0.75]))
    )
    summary.index = [", ".join(key) for key in summary.index]
    publish("paper-study.md", "boxes", summary.set_axis(["order errors", "distance"], axis=1))
    publish(
        "paper-study.md",
        "counts",
        f"Figure 1 uses {repeats} data sets per cell, and Figures 2 and 3 use {BOX_REPEATS}, for each kind of graph.",
    )
