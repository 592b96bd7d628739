"""VARLiNGAM on panels and seasonal series. Writes to docs/accuracy.md."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from common import publish, time_and_peak
from joblib import Parallel, delayed
from structured import joined_pairs, panel, seasonal, series, wrong_lag_edges

from pgmpy_lingam import VARLiNGAM

PUBLISHED = 100_008
REPEATS = 120


def fit(data, **options):
    with warnings.catch_warnings(action="ignore"):
        return VARLiNGAM(n_jobs=1, show_progress=False, **options).fit(data, groups="unit" if "unit" in data else None)


def shared_shocks(seed):
    rng = np.random.default_rng(seed)
    values = rng.laplace(size=(30, 25, 2)) + rng.normal(size=(25, 1)) * rng.uniform(0.5, 2, 2)
    return pd.DataFrame(values.reshape(-1, 2)).assign(unit=np.arange(30).repeat(25), year=np.tile(np.arange(25), 30))


def trial(seed):
    (units, weights), (seasons, own, period) = panel(seed), seasonal(seed)
    undated = fit(seasonal(seed, dated=False)[0])
    plain = series(seed, 5, 730)[0].set_axis(pd.date_range("2020", periods=730))
    wrong = {
        "a panel of 40 units × 60 steps": wrong_lag_edges(fit(units), weights),
        "a seasonal series": wrong_lag_edges(fit(seasons), own),
        "the same without dates": wrong_lag_edges(undated, own),
        "the same with `seasons=None`": wrong_lag_edges(fit(seasons, seasons=None), own),
    }
    shares = {
        "two unrelated series that share a season get an edge": bool(joined_pairs(fit(seasonal(seed, 2, False)[0]))),
        "two unrelated columns that share yearly shocks get an edge": bool(joined_pairs(fit(shared_shocks(seed)))),
        "a series without a season is given one": bool(fit(plain).seasons_),
        "a series without dates is given exactly its period": undated.seasons_ == [period],
    }
    return wrong, shares


def footprint(n_units):
    data = panel(PUBLISHED, n_units)[0]
    return time_and_peak(partial(fit, data))


def main():
    wrong, shares = map(
        pd.DataFrame, zip(*Parallel(-1)(delayed(trial)(PUBLISHED + k) for k in range(REPEATS)), strict=True)
    )
    table = wrong.agg(["mean", "median", "max"]).T.rename(columns={"max": "worst"})
    publish("accuracy.md", "panels", table.map("{:.2f}".format))
    publish("accuracy.md", "seasons", shares.mean().map("{:.0%}".format).to_frame("share of tables"))
    fit(series(0, 100, 3000)[0])  # It leaves NumPy for the compiled kernels.
    time, memory = footprint(400) / footprint(40)
    publish(
        "performance.md",
        "panels",
        f"Ten times a panel's units take {time:.1f} times the time and {memory:.1f} times the memory.",
    )


if __name__ == "__main__":
    main()
