"""Tables with categories, fitted as they are and in the two ways round them. Writes to docs/accuracy.md."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from support.runs import publish, time_and_peak
from support.structured_tables import categorised, f1

from pgmpy_lingam import DirectLiNGAM

PUBLISHED = 200_004
WAYS = {
    "as text": lambda data: data,
    "dropped": lambda data: data.select_dtypes("number"),
    "as dummies": lambda data: pd.get_dummies(data, drop_first=True),
    "as dummies that are not recognised": lambda data: pd.get_dummies(data, drop_first=True).rename(
        columns=lambda label: label.replace("_level ", "")
    ),
}


def fit(data):
    with warnings.catch_warnings(action="ignore"):
        return DirectLiNGAM(n_jobs=1, show_progress=False).fit(data)


def trial(way, seed):
    data, truth, edges = categorised(PUBLISHED + seed)
    est = fit(WAYS[way](data))
    wrong = (est.weights_.loc[truth.index, truth.columns] != 0).to_numpy() != (truth != 0).to_numpy()
    own = {edge for edge in est.causal_graph_.edges if edge[0] not in truth}
    return way, np.triu(wrong | wrong.T).sum() / np.count_nonzero(truth), f1(own, edges) if way == "as text" else np.nan


def footprint(**shape):
    data = categorised(PUBLISHED, **shape)[0]
    return time_and_peak(partial(fit, data))


def main(options):
    results = Parallel(-1)(delayed(trial)(way, seed) for way in WAYS for seed in range(36))
    by_way = pd.DataFrame(results, columns=["the categories", "wrong", "f1"]).groupby("the categories", sort=False)
    table = by_way.wrong.agg(["mean", "median", "max"]).set_axis(["mean", "median", "worst"], axis=1)
    table["F1 of their own edges"] = by_way.f1.mean()
    publish("accuracy.md", "categories", table.map("{:.2f}".format).replace("nan", "–"))
    fit(categorised(0, 100, 3000)[0])  # It leaves NumPy for the compiled kernels.
    usual = footprint(n_levels=5)
    rows, levels = footprint(n=20_000, n_levels=5) / usual, footprint(n_levels=50) / usual
    text = (
        f"With a category, ten times the rows take {rows[0]:.1f} times the time and {rows[1]:.1f} times the memory.\n"
        f"Ten times the levels take {levels[0]:.1f} and {levels[1]:.1f} times."
    )
    publish("performance.md", "categories", text)
