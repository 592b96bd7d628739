"""VARLiNGAM beside its peers, and on panels and seasonal series. Writes to docs/accuracy.md."""

import warnings
from functools import partial
from pathlib import Path

import andrey
import lingam
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from support.real_tables import folders_in, read
from support.runs import compare, publish, time_and_peak, time_limit
from support.structured_tables import cells, f1, joined_pairs, panel, seasonal, series, wrong_lag_edges

from pgmpy_lingam import VARLiNGAM

OURS, QUIET = "this package", {"n_jobs": 1, "show_progress": False}
METHODS = [OURS, "lingam", "PCMCI+", "all pairs"]
PEER_SECONDS = 200
BESIDE_PEERS = 600_000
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


def lag_edges(method, data):
    """Return the edges as ``[lag, cause, effect]``, for five lags."""
    if method == OURS:
        fit = VARLiNGAM(**QUIET).fit(data)
        weights = np.array([fit.weights_, *fit.lag_weights_.values()])
    else:  # It fits no intercept, so it gets centred columns.
        weights = lingam.VARLiNGAM(lags=5).fit((data - data.mean()).to_numpy()).adjacency_matrices_.transpose(0, 2, 1)
    return np.pad(weights != 0, [(0, 6 - len(weights)), (0, 0), (0, 0)])


def series_trial(method, seed):
    data, weights = series(BESIDE_PEERS + seed)
    return {"wrong": int((lag_edges(method, data) != np.pad(weights != 0, [(0, 3), (0, 0), (0, 0)])).sum())}


def summary_edges(method, data):
    if method == "all pairs":
        return np.ones((data.shape[1],) * 2, bool)
    if method == "PCMCI+":  # A same-time link without a direction counts both ways.
        structure = andrey.pcmciplus(data.to_numpy(), tau_max=5).structure
        return np.any(
            [np.isin(structure.lag(lag).to_numpy().T, (2,) if lag else (2, 3)) for lag in range(6)], axis=0
        ) | _lines(structure)
    return lag_edges(method, data).any(axis=0)


def _lines(structure):
    marks = structure.lag(0).to_numpy()
    return (marks == 1) & (marks.T == 1)


def real_series_trial(method, folder):
    table, edges = read(Path(folder)), None
    with time_limit(PEER_SECONDS):
        edges = summary_edges(method, table.data)
    if edges is None:
        return {"family": table.family, "data": table.kind, "F1": np.nan}
    found = cells(edges, table.data.columns)
    return {"family": table.family, "data": table.kind, "F1": f1({(c, e) for c, e in found if c != e}, table.edges)}


def beside_peers(options):
    seeds = [{"seed": seed} for seed in range(18)]
    wrong = compare(series_trial, [OURS, "lingam"], seeds, options.redo).groupby("method").wrong.mean()
    text = f"A fit has {wrong[OURS]:.1f} wrong edges on average, and `lingam`'s has {wrong['lingam']:.1f}."
    publish("accuracy.md", "series", text)
    real = compare(real_series_trial, METHODS, folders_in(options.data / "series"), options.redo)
    real = real.pivot_table("F1", ["family", "data"], "method")
    real.loc[("**mean**", ""), :] = real.mean()
    publish("accuracy.md", "real series", real[METHODS].map("{:.2f}".format).replace("nan", "–").reset_index("data"))


def main(options):
    beside_peers(options)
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
