"""Whole default fits of real tables, and of valid ones with many noises. Writes to docs/performance.md."""

from functools import partial

import andrey
import numpy as np
import pandas as pd
from support.faulty_tables import NOISES
from support.real_tables import UNSEEN, numbers_only, read, read_all, usable
from support.runs import publish, seconds

from pgmpy_lingam import DirectLiNGAM, bootstrap
from pgmpy_lingam.simulation import simulate_lingam

PUBLISHED = 400_000
WIDE = 30


def whole_fit(data):
    return DirectLiNGAM(show_progress=False).fit(data).causal_graph_


def ratio(data):
    """Return how many times faster a fit is than the peer's. The two take turns, so that both meet the same load."""
    ours, peer = partial(whole_fit, data), partial(andrey.direct_lingam, numbers_only(data).to_numpy())
    ours()
    return float(np.median([seconds(peer) / seconds(ours, 3) for _ in range(3 if data.size < 10_000 else 1)]))


def describe(ratios):
    ratios = pd.Series(ratios)
    return {
        "tables": len(ratios),
        "median": f"{ratios.median():.3g}×",
        "mean": f"{ratios.mean():.3g}×",
        "worst": f"{ratios.min():.3g}×",
        "slower on": f"{(ratios < 1).mean():.0%}",
    }


def valid_tables():
    """The peer's time does not depend on the noise, so it fits three of the tables."""
    noises = list(NOISES) * 5
    tables = [simulate_lingam(100, 1000, noise=n, random_state=PUBLISHED + k)[0] for k, n in enumerate(noises)]
    peer = np.mean([seconds(partial(andrey.direct_lingam, data.to_numpy())) for data in tables[:3]])
    whole_fit(tables[0])
    times = np.array([seconds(partial(whole_fit, data), 3) for data in tables])
    rejected = sum(DirectLiNGAM(show_progress=False).fit(data).order_method_ != "repaired" for data in tables)
    text = (
        f"The peer's total time for the 30 valid tables is {peer / times.mean():.0f} times ours, and {rejected} of them"
    )
    return describe(peer / times), f"{text} are wrongly told that they reject the model."


def resample(data):
    rows = data.sample(1000, random_state=0)
    ours = seconds(partial(bootstrap, DirectLiNGAM(), rows, 300, show_progress=False), 3) / 300
    peer = seconds(partial(andrey.direct_lingam, rows.to_numpy()), 5)
    return f"One resample of 1,000 rows of `sachs` is {peer / ours:.0f} times faster than one fit by the peer."


def main(options):
    whole_fit(simulate_lingam(100, 3000)[0])  # It leaves NumPy for the compiled kernels.
    tables = {
        table.name: usable(table.data)
        for table in read_all(options.data, options.data / "tables", *(options.data / name for name in UNSEEN))
    }
    ratios = pd.Series({name: ratio(data) for name, data in tables.items()})
    is_wide = np.array([data.shape[1] >= WIDE for data in tables.values()])
    rows = {
        f"real, under {WIDE} columns": describe(ratios[~is_wide]),
        "real, 30 to 60 columns": describe(ratios[is_wide]),
    }
    rows["simulated and valid, 100 × 1,000"], text = valid_tables()
    publish("performance.md", "real", pd.DataFrame(rows).T)
    publish("performance.md", "valid", f"{text}\n{resample(read(options.data / 'sachs').data)}")
