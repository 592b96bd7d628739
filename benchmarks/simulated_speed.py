"""Whole fits beside lingam and andrey-core."""

import tracemalloc
from functools import partial

import andrey
import lingam
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from support.runs import BLUE, DOCS, GREEN, GREY, ORANGE, hardware, publish, seconds
from support.structured_tables import confounded, groups, series

from pgmpy_lingam import DirectLiNGAM, LatentLiNGAM, MultiGroupDirectLiNGAM, VARLiNGAM, bootstrap, check_assumptions
from pgmpy_lingam.simulation import simulate_lingam

BY_VARIABLES = [(10, 1000), (20, 1000), (50, 1000), (100, 1000), (300, 1000)]
BY_ROWS = [(20, 1000), (20, 10_000), (20, 100_000), (20, 1_000_000)]
UNIT, LARGEST, WIDE = (100, 1000), (1000, 2000), (2000, 70)
OURS = {"refine=False": DirectLiNGAM(refine=False, show_progress=False), "default": DirectLiNGAM(show_progress=False)}
PEERS = {"andrey-core": andrey.direct_lingam, "lingam": lambda array: lingam.DirectLiNGAM().fit(array)}
COLOURS = {"lingam": GREY, "andrey-core": ORANGE, "default": BLUE, "refine=False": GREEN}


def whole_fit(model, data):
    return model.fit(data).causal_graph_


def time_fits(p, n):
    """Return the median over three tables, or one table's time where fits are slow."""
    times, has_peers = [], p <= 100 and n <= 100_000
    for seed in range(3 if has_peers else 1):
        data, repeats = (
            simulate_lingam(p, n, random_state=seed)[0],
            1 if p > 100 or n > 100_000 else 5 if p * n > 20_000 else 25,
        )
        row = {
            name: seconds(partial(whole_fit, model, data), repeats)
            for name, model in OURS.items()
            if p < n or name == "default"
        }
        row["one thread"] = seconds(partial(whole_fit, DirectLiNGAM(n_jobs=1, show_progress=False), data), repeats)
        if has_peers and (seed == 0 or p * p * n < 1e6):
            row |= {
                name: seconds(partial(peer, data.to_numpy()))
                for name, peer in PEERS.items()
                if p <= 50 or name != "lingam"
            }
        times.append(row)
    return pd.DataFrame(times).median()


def show(time):
    return "–" if np.isnan(time) else f"{time * 1000:.3g} ms" if time < 0.9995 else f"{time:.3g} s"


def draw(times):
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    panels = [(BY_VARIABLES, 0, "variables, at 1,000 rows"), (BY_ROWS, 1, "rows, at 20 variables")]
    for ax, (shapes, axis, label) in zip(axes, panels, strict=True):
        sizes = [shape[axis] for shape in shapes]
        for (name, colour), marker in zip(COLOURS.items(), "Dso^", strict=True):
            legend = f"pgmpy-lingam, {name}" if name in OURS else name
            ax.loglog(sizes, [times[shape].get(name) for shape in shapes], color=colour, marker=marker, label=legend)
        ax.set_xticks(sizes, [f"{size:,}" for size in sizes])
        ax.set_xlabel(label)
        ax.minorticks_off()
        ax.grid(color="#E5E5E5")
    axes[0].set_ylabel("time for a whole fit")
    axes[0].yaxis.set_major_formatter(lambda time, _: show(time))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(DOCS / "images" / "scaling.png", dpi=100)


def fits():
    for shape in (100, 3000), (5, 30_000):  # Compile, and load every library.
        OURS["default"].fit(simulate_lingam(*shape)[0])
    time_fits(5, 1000)
    times = {shape: time_fits(*shape) for shape in dict.fromkeys([*BY_VARIABLES, LARGEST, WIDE, *BY_ROWS])}
    draw(times)
    table = pd.DataFrame({f"{p:,} × {n:,}": row for (p, n), row in times.items()}).T
    shown = table[[*OURS, *PEERS]].map(show)
    for peer in PEERS:
        ratios = zip(table[peer] / table["refine=False"], table[peer] / table["default"], strict=True)
        shown[f"faster than {peer}"] = ["–" if np.isnan(a) else f"{a:,.0f}× / {b:,.0f}×" for a, b in ratios]
    shown["gain from the second thread"] = (table["one thread"] / table["default"]).map("{:.1f}×".format)
    publish("performance.md", "fits", shown.rename_axis("variables × rows"))
    largest, wide = (times[shape]["default"] / times[UNIT]["andrey-core"] for shape in (LARGEST, WIDE))
    text = (
        f"The default fits 1,000 × 2,000 in {largest:.2f} of the time that `andrey-core` needs for 100 × 1,000, and\n"
        f"2,000 × 70 in {wide:.2f} of it."
    )
    publish("performance.md", "scale", text)


def other_methods():
    rows = {}
    OURS["default"].fit(simulate_lingam(100, 3000)[0])
    tables = [confounded(seed)[0] for seed in range(12)]
    steps, sites = series(0, 30, 2000)[0], groups(0)[0]
    cases = {
        '`measure="kernel"`, 5 × 300': (
            DirectLiNGAM("kernel"),
            lingam.DirectLiNGAM(measure="kernel"),
            [simulate_lingam(5, 300, random_state=0)[0]],
        ),
        "`LatentLiNGAM` beside RCD, 8 × 1,000": (LatentLiNGAM(), lingam.RCD(), tables),
        "`VARLiNGAM`, 30 × 2,000 steps": (VARLiNGAM(), lingam.VARLiNGAM(lags=5), [steps]),
        "`MultiGroupDirectLiNGAM`, 15 × 5 groups of 60": (
            MultiGroupDirectLiNGAM(),
            lingam.MultiGroupDirectLiNGAM(),
            [sites],
        ),
    }
    for name, (ours, peer, inputs) in cases.items():
        rows[name] = np.mean(
            [(seconds(partial(whole_fit, ours, data), 3), seconds(partial(peer.fit, data))) for data in inputs], axis=0
        )
    per_resample = []
    for seed in range(3):
        data = simulate_lingam(10, 1000, random_state=seed)[0]
        ours = seconds(partial(bootstrap, DirectLiNGAM(), data, 1000, show_progress=False)) / 1000
        per_resample.append((ours, seconds(partial(lingam.DirectLiNGAM().bootstrap, data.to_numpy(), 15)) / 15))
    rows["`bootstrap`, per resample of 10 × 1,000"] = tuple(np.median(per_resample, axis=0))
    table = {name: (show(ours), show(peer), f"{peer / ours:,.0f}×") for name, (ours, peer) in rows.items()}
    publish("performance.md", "others", pd.DataFrame(table, ["pgmpy-lingam", "lingam", "faster"]).T)


def growth():
    """Time and peak memory of the other estimators and of the checks, at one size and at ten times that."""

    def check(data):
        return partial(check_assumptions, DirectLiNGAM(show_progress=False).fit(data), data, show_progress=False)

    def fit(estimator, data):
        return partial(estimator(show_progress=False).fit, data)

    cases = {
        "`VARLiNGAM`, 30 variables: 2,000 and 20,000 steps": lambda k: fit(VARLiNGAM, series(0, 30, 2000 * k)[0]),
        "`MultiGroupDirectLiNGAM`, 15 variables: 5 and 50 groups of 60": lambda k: fit(
            MultiGroupDirectLiNGAM, groups(0, n_groups=5 * k)[0]
        ),
        "`LatentLiNGAM`, 2,000 rows: 10 and 100 variables": lambda k: fit(
            LatentLiNGAM, confounded(0, 10 * k, 2000, 2 * k)[0]
        ),
        "`check_assumptions`, 20 variables: 2,000 and 20,000 rows": lambda k: check(
            simulate_lingam(20, 2000 * k, random_state=0)[0]
        ),
        "`check_assumptions`, 100 variables: 1,000 and 10,000 rows": lambda k: check(
            simulate_lingam(100, 1000 * k, random_state=0)[0]
        ),
    }
    rows = {}
    for name, make in cases.items():
        times, peaks = [], []
        for call in make(1), make(10):
            tracemalloc.start()
            call()
            peaks.append(f"{tracemalloc.get_traced_memory()[1] / 1e6:.1f}")
            tracemalloc.stop()
            times.append(show(seconds(call)))
        rows[name] = " and ".join(times), " and ".join(peaks)
    publish("performance.md", "growth", pd.DataFrame(rows, ["time", "extra peak, MB"]).T)


def main(options):
    fits()
    other_methods()
    growth()
    publish("performance.md", "hardware", hardware("lingam", "andrey-core"))
