"""The chart of an incident's ranking."""

from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._input.options import check_count
from pgmpy_lingam._plotting.lettering import lettering
from pgmpy_lingam._views.style import GREY, POSITIVE, require


def plot_causes(ranking: pd.DataFrame, *, most: int = 10, ax: Any = None) -> Any:
    """Draw the likeliest causes of an incident as bars, each with the reasons for its rank.

    Parameters
    ----------
    ranking : DataFrame
        As ``rank_causes`` returns it.
    most : int, default=10
        How many variables to show.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    pyplot = require("matplotlib.pyplot")
    check_count("most", most, 1)
    if not isinstance(ranking, pd.DataFrame) or not {"score", "change", "unexplained", "with_target"} <= set(ranking):
        raise ValueError("Expected the DataFrame that rank_causes returns.")
    top = ranking.head(most)
    names, plain = lettering(top.index, 34)
    if ax is None:
        n_lines = max(name.count("\n") for name in names) + 1
        ax = pyplot.subplots(figsize=(9.5, 1.2 + (0.15 + 0.17 * n_lines) * len(top)), layout="constrained")[1]
    ax.barh(np.arange(len(top)), top.score, 0.7, color=POSITIVE)
    ax.set_yticks(np.arange(len(top)), names, size=9, **plain)
    for place, row in enumerate(top.itertuples()):
        timing = "" if np.isnan(row.with_target) else f", with the target {row.with_target:.2f}"
        reasons = f"moved {row.change:+,.0f}, unexplained {row.unexplained:+,.0f}{timing}".replace("-", "−")
        ax.text(1.03, place, reasons, va="center", size=8, color=GREY, transform=ax.get_yaxis_transform())
    ax.set(xlim=(0, 1), ylim=(len(top) - 0.5, -0.5), title="The likeliest causes")
    ax.set_xlabel("score, as a share of the first (moves are in standard errors)")
    ax.spines[["top", "right"]].set_visible(False)
    return ax
