"""Whole fits beside lingam and andrey-core. A part of performance.py."""

from functools import partial

import andrey
import lingam
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common import BLUE, DOCS, GREEN, GREY, ORANGE, publish, seconds

from pgmpy_lingam import DirectLiNGAM, bootstrap
from pgmpy_lingam.simulation import simulate_lingam

BY_VARIABLES = [(10, 1000), (20, 1000), (50, 1000), (100, 1000), (300, 1000)]
BY_ROWS = [(20, 1000), (20, 10_000), (20, 100_000), (20, 1_000_000)]
LARGEST = (1000, 2000)
OURS = {"refine=False": DirectLiNGAM(refine=False, show_progress=False), "default": DirectLiNGAM(show_progress=False)}
PEERS = {"andrey-core": andrey.direct_lingam, "lingam": lambda array: lingam.DirectLiNGAM().fit(array)}
COLOURS = {"lingam": GREY, "andrey-core": ORANGE, "default": BLUE, "refine=False": GREEN}


def time_fits(p, n):
    """Return the median over three tables, or one table's time where fits are slow."""
    times = []
    for seed in range(3 if p <= 100 and n <= 100_000 else 1):
        data = simulate_lingam(p, n, random_state=seed)[0]
        row = {name: seconds(partial(model.fit, data), 1 if p > 100 else 5) for name, model in OURS.items()}
        if p <= 100 and n <= 100_000:
            peers = list(PEERS) if seed == 0 or p * p * n < 1e6 else ["andrey-core"]
            row |= {name: seconds(partial(PEERS[name], data.to_numpy())) for name in peers}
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
    time_fits(5, 30_000)  # Compile, and load every library.
    times = {shape: time_fits(*shape) for shape in dict.fromkeys([*BY_VARIABLES, LARGEST, *BY_ROWS])}
    draw(times)
    table = pd.DataFrame({f"{p:,} × {n:,}": row for (p, n), row in times.items()}).T[[*OURS, *PEERS]]
    shown = table.map(show)
    for peer in PEERS:
        ratios = zip(table[peer] / table["refine=False"], table[peer] / table["default"], strict=True)
        shown[f"faster than {peer}"] = ["–" if np.isnan(a) else f"{a:,.0f}× / {b:,.0f}×" for a, b in ratios]
    publish("performance.md", "fits", shown.rename_axis("variables × rows"))
    largest, growth = times[LARGEST], times[20, 1_000_000] / times[20, 100_000]
    publish(
        "performance.md",
        "scale",
        f"At 1,000 × 2,000, `refine=False` takes {largest['refine=False'] / times[100, 1000]['andrey-core']:.1f}× "
        f"the time that `andrey-core` needs for 100 × 1,000,\nand the default "
        f"{largest['default'] / largest['refine=False']:.1f}× that of `refine=False`. From 100,000 rows to a million, "
        f"their times grow {growth['refine=False']:.1f}× and {growth['default']:.1f}×.",
    )


def other_methods():
    small, rows = simulate_lingam(5, 500, random_state=0)[0], {}
    rows['`measure="kernel"`, 5 × 500'] = (
        seconds(partial(DirectLiNGAM("kernel").fit, small), 9),
        seconds(partial(lingam.DirectLiNGAM(measure="kernel").fit, small.to_numpy())),
    )
    per_resample = []
    for seed in range(5):
        data = simulate_lingam(10, 1000, random_state=seed)[0]
        ours = seconds(partial(bootstrap, DirectLiNGAM(), data, 1000, show_progress=False)) / 1000
        per_resample.append((ours, seconds(partial(lingam.DirectLiNGAM().bootstrap, data.to_numpy(), 15)) / 15))
    rows["`bootstrap`, per resample of 10 × 1,000"] = tuple(np.median(per_resample, axis=0))
    table = {name: (show(ours), show(peer), f"{peer / ours:,.0f}×") for name, (ours, peer) in rows.items()}
    publish("performance.md", "others", pd.DataFrame(table, ["pgmpy-lingam", "lingam", "faster"]).T)
