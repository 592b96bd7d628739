"""Dirty tables, true shocks and broken assumptions, in simulation. Writes to docs/accuracy.md."""

import warnings

import pandas as pd
from joblib import Parallel, delayed
from support.faulty_tables import BROKEN, DIRTY, mistakes
from support.peers import fit_quietly
from support.runs import publish, run_resumable
from support.structured_tables import EFFECTS, joined_pairs, shocked

from pgmpy_lingam import DirectLiNGAM, VARLiNGAM, check_assumptions

SHOCKED = 300_000
SHOCKED_TABLES = 120
PUBLISHED = 500_004


def trial(method, kind, seed):
    data, truth = (DIRTY | BROKEN)[kind](PUBLISHED + seed)
    result = {}
    if method == "lingam":  # It refuses missing cells, so it gets the complete rows.
        order, weights = fit_quietly("lingam Direct", data.dropna())
    else:
        with warnings.catch_warnings(record=True, action="always") as caught:
            fit = DirectLiNGAM(n_jobs=1, show_progress=False).fit(data)
        order, weights, result["warned"] = fit.causal_order_, fit.weights_, bool(caught)
        if kind in BROKEN:
            report = check_assumptions(fit, data, show_progress=False)
            supported = report.edges[report.edges.verdict == "supported"]
            right = sum(truth.loc[cause, effect] != 0 for cause, effect in supported[["cause", "effect"]].to_numpy())
            result |= {
                "flagged": not report.ok,
                "fitted": len(report.edges),
                "supported": len(supported),
                "right": int(right),
            }
    return result | dict(zip(["backwards", "wrong", "true"], mistakes(order, weights, truth).tolist(), strict=True))


def shock_trial(seed, effect):
    data, true = shocked(SHOCKED + seed, effect)
    kind = VARLiNGAM if effect == "delayed" else DirectLiNGAM
    with warnings.catch_warnings(action="ignore"):
        kept, default = (kind(n_jobs=1, show_progress=False, outliers=how).fit(data) for how in ("keep", "auto"))
    found = joined_pairs(kept) & true
    lost = found - joined_pairs(default)
    own = frozenset(["x0", "response"])
    return effect, len(found), len(lost), own in found, own in lost, len(default.outliers_) > 0


def true_shocks():
    results = Parallel(-1)(delayed(shock_trial)(seed, effect) for effect in EFFECTS for seed in range(SHOCKED_TABLES))
    columns = ["effect", "found", "lost", "own found", "own lost", "set aside"]
    totals = pd.DataFrame(results, columns=columns).groupby("effect", sort=False).sum()
    table = {
        "true edges lost": totals.lost / totals.found,
        "the spikes' own edge lost": totals["own lost"] / totals["own found"],
        "tables with a cell set aside": totals["set aside"] / SHOCKED_TABLES,
    }
    publish("accuracy.md", "shocks", pd.DataFrame(table).map("{:.1%}".format))


def main(options):
    true_shocks()
    repeats = options.repeats or 108
    jobs = [
        {"method": method, "kind": kind, "seed": seed}
        for kind in DIRTY | BROKEN
        for seed in range(repeats)
        for method in ("default", "lingam")
    ]
    totals = run_resumable("dirty", trial, jobs, -1, options.redo).groupby(["method", "kind"], sort=False).sum()
    ours, theirs = totals.loc["default"].astype(float), totals.loc["lingam"].astype(float)
    columns = {
        "edges backwards": (ours.backwards / ours.true).map("{:.1%}".format),
        "`lingam`": (theirs.backwards / theirs.true).map("{:.1%}".format),
        "wrong per true edge": (ours.wrong / ours.true).map("{:.2f}".format),
        "`lingam` ": (theirs.wrong / theirs.true).map("{:.2f}".format),
        "tables with a warning": (ours.warned / repeats).map("{:.0%}".format),
        "tables that fail the checks": (ours.flagged / repeats).map("{:.0%}".format),
        "edges supported": (ours.supported / ours.fitted).map("{:.0%}".format),
        "of those, true": (ours.right / ours.supported).map("{:.1%}".format, na_action="ignore").fillna("–"),
    }
    table = pd.DataFrame(columns).rename_axis("table")
    publish("accuracy.md", "dirty", table.loc[list(DIRTY)].iloc[:, :5])
    publish("accuracy.md", "broken", table.loc[list(BROKEN)].iloc[:, [0, 1, 5, 6, 7]])
