"""Whether the screening spares true shocks. Writes to docs/accuracy.md."""

import warnings

import pandas as pd
from common import publish
from joblib import Parallel, delayed
from structured import EFFECTS, joined_pairs, shocked

from pgmpy_lingam import DirectLiNGAM, VARLiNGAM

PUBLISHED = 300_000
TABLES = 120


def trial(seed, effect):
    data, true = shocked(PUBLISHED + seed, effect)
    kind = VARLiNGAM if effect == "delayed" else DirectLiNGAM
    with warnings.catch_warnings(action="ignore"):
        kept, default = (kind(n_jobs=1, show_progress=False, outliers=how).fit(data) for how in ("keep", "auto"))
    found = joined_pairs(kept) & true
    lost = found - joined_pairs(default)
    own = frozenset(["x0", "response"])
    return effect, len(found), len(lost), own in found, own in lost, len(default.outliers_) > 0


def main():
    results = Parallel(-1)(delayed(trial)(seed, effect) for effect in EFFECTS for seed in range(TABLES))
    columns = ["effect", "found", "lost", "own found", "own lost", "set aside"]
    totals = pd.DataFrame(results, columns=columns).groupby("effect", sort=False).sum()
    table = {
        "true edges lost": totals.lost / totals.found,
        "the spikes' own edge lost": totals["own lost"] / totals["own found"],
        "tables with a cell set aside": totals["set aside"] / TABLES,
    }
    publish("accuracy.md", "shocks", pd.DataFrame(table).map("{:.1%}".format))


if __name__ == "__main__":
    main()
