"""The bar chart of a target's drivers."""

from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._plot.charts import lettering
from pgmpy_lingam._read.arguments import check_count
from pgmpy_lingam._results.drawing import GREY, NEGATIVE, POSITIVE, require

_BAR = 0.7  # A bar's share of its row.
_GUESS = {"hatch": "///", "alpha": 0.55}  # Pale, like a guessed arrow, and hatched for a print without colour.


def plot_drivers(table: pd.DataFrame, *, most: int = 15, ax: Any = None) -> Any:
    """Draw the total effects of a target's drivers as bars, with their direct effects and any intervals.

    A bar is hatched if a guessed arrow lies on the way. It is grey if either end is a category, and so has no sign.

    Parameters
    ----------
    table : DataFrame
        As ``drivers`` returns it, on an estimator or on a bootstrap result. The latter adds each interval, and the
        share of resamples in which the effect has the same sign.
    most : int, default=15
        How many of the table's first rows to show.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart.

    See Also
    --------
    pgmpy_lingam.DirectLiNGAM.drivers : The table, from one fit.
    pgmpy_lingam.BootstrapResult.drivers : The table, with intervals.
    plot_graph : With ``upstream_of``, the arrows behind these effects.

    Examples
    --------
    >>> from pgmpy_lingam import DirectLiNGAM
    >>> from pgmpy_lingam.plot import plot_drivers
    >>> from pgmpy_lingam.simulation import simulate_lingam
    >>> data, _ = simulate_lingam(3, 2000, graph="full", random_state=0)
    >>> plot_drivers(DirectLiNGAM().fit(data).drivers("x0")).get_xlabel()
    'total effect, in standard deviations'
    """
    pyplot = require("matplotlib.pyplot")
    check_count("most", most, 1)
    if not isinstance(table, pd.DataFrame) or not {"direct", "total", "per_unit", "guessed"} <= set(table):
        raise ValueError("Expected the DataFrame that drivers returns, as in plot_drivers(estimator.drivers(target)).")
    top = table.head(most)
    names, plain = lettering(top.index, 34)
    if ax is None:
        n_lines = max((name.count("\n") for name in names), default=0) + 1
        ax = pyplot.subplots(figsize=(7.5, 1.8 + (0.13 + 0.17 * n_lines) * len(top)), layout="constrained")[1]
    ax.set_yticks(np.arange(len(top)), names, size=9, **plain)
    ax.set_ylim(max(len(top), 1) - 0.5, -0.5)
    ax.set_xlabel("total effect, in standard deviations")
    ax.set_title("Drivers" if len(top) == len(table) else f"The first {len(top)} of {len(table)} drivers")
    ax.spines[["top", "right"]].set_visible(False)
    if top.empty:
        ax.text(0.5, 0.5, "No arrow leads to the target.", ha="center", va="center", transform=ax.transAxes)
        return ax
    keys = _draw_effects(ax, top)
    if {"low", "high", "frequency"} <= set(top):
        keys.append(_draw_intervals(ax, top))
    below = require("matplotlib.transforms").offset_copy(ax.transAxes, ax.figure, y=-32, units="points")
    placement = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    ax.legend(handles=keys, ncols=2, frameon=False, fontsize=8, **placement)
    return ax


def _draw_effects(ax: Any, top: pd.DataFrame) -> list[Any]:
    """Draw the bars and the direct effects, and return their keys for the legend."""
    patch = require("matplotlib.patches").Patch
    places = np.arange(len(top))
    is_category = top.per_unit.isna() & top.total.notna()
    colours = np.where(is_category, GREY, np.where(top.total < 0, NEGATIVE, POSITIVE))
    bars = ax.barh(places, top.total.fillna(0.0), _BAR, color=colours, edgecolor="white", linewidth=0)
    for place in places[top.guessed.to_numpy(bool)]:
        bars[place].set(**_GUESS)
    for place in places[top.total.isna()]:
        ax.text(0, place, "  masked by a hidden cause", va="center", size=8, color=GREY)
    ax.use_sticky_edges = False
    ax.axvline(0, color=GREY, linewidth=0.8)
    keys = ax.plot(top.direct, places, "D", color="black", mfc="white", ms=4.5, zorder=3, label="direct effect")
    if top.guessed.any():
        keys.append(patch(facecolor=POSITIVE, edgecolor="white", label="rests on a guessed arrow", **_GUESS))
    if is_category.any():
        keys.append(patch(facecolor=GREY, label="no sign: one end is a category"))
    return keys


def _draw_intervals(ax: Any, top: pd.DataFrame) -> Any:
    """Draw the intervals, with the frequencies in the margin, and return their key for the legend."""
    margin = {"size": 8, "color": GREY, "transform": ax.get_yaxis_transform()}
    ax.text(1.02, -0.5, "same sign", va="bottom", **margin)
    for place in np.flatnonzero(top.frequency.notna()):
        ax.text(1.02, place, f"{top.frequency.iloc[place]:.0%}", va="center", **margin)
    return ax.hlines(np.arange(len(top)), top.low, top.high, color="black", linewidth=1.2, label="bootstrap interval")
