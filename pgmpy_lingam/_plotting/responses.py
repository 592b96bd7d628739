"""The chart of impulse responses."""

import math
from functools import partial
from typing import Any

import numpy as np

from pgmpy_lingam._input.options import check_count
from pgmpy_lingam._learners.series import VARLiNGAM
from pgmpy_lingam._plotting.lettering import lettering
from pgmpy_lingam._plotting.residuals import display_once
from pgmpy_lingam._regression.lags import responses
from pgmpy_lingam._resampling.result import BootstrapResult
from pgmpy_lingam._results.effects import deviations
from pgmpy_lingam._results.series import response_table
from pgmpy_lingam._results.style import GREY, POSITIVE, require

_MOST_PANELS = 25  # More would be too small to read.


def plot_impulse_responses(source: Any, steps: int, *, confidence: float = 0.95) -> Any:
    """Draw how a shock of 1 to one variable moves another over the next steps, in a panel for each pair.

    Parameters
    ----------
    source : fitted VARLiNGAM, or its bootstrap result
        A bootstrap adds a band for the interval. Pairs without any response are left out, and of more than 25 only the
        strongest are shown.
    steps : int
    confidence : float, default=0.95

    Returns
    -------
    matplotlib.figure.Figure
    """
    pyplot = require("matplotlib.pyplot")
    ticker = require("matplotlib.ticker")
    check_count("steps", steps, 1)
    if isinstance(source, BootstrapResult):
        table = source.impulse_responses(steps, confidence)
    elif isinstance(source, VARLiNGAM):
        table = response_table(source._layout, mean=np.array(responses(source._by_lag, steps)))
    else:
        raise ValueError(f"Expected a fitted VARLiNGAM or its bootstrap result; got {type(source).__name__}.")
    n_pairs = len(table) // (steps + 1)
    curves = {
        name: table[name].to_numpy().reshape(steps + 1, n_pairs) for name in ("mean", "low", "high") if name in table
    }
    ends = table.head(n_pairs).to_dict("records")
    layout = source._layout
    std = {
        label: size
        for (label, lag), size in zip(layout.columns, deviations(source._model)[layout.first], strict=True)
        if lag == 0
    }
    strengths = np.abs(curves["mean"]).max(axis=0) * [std[pair["cause"]] / std[pair["effect"]] for pair in ends]
    # A variable's own shock is 1 by definition, so the other pairs go first.
    strengths[[pair["cause"] == pair["effect"] for pair in ends]] *= 1e-6
    shown = np.sort(np.argsort(-strengths, kind="stable")[: min(np.count_nonzero(strengths), _MOST_PANELS)])

    across = math.ceil(math.sqrt(len(shown)))
    down = math.ceil(len(shown) / across)
    size = max(2.4 * across, 6), 0.8 + 1.9 * down
    figure, axes = pyplot.subplots(down, across, figsize=size, layout="constrained", squeeze=False)
    titles, plain = lettering((_title(ends[k]) for k in shown), 22)
    for ax, k, title in zip(axes.flat, shown, titles, strict=False):
        ax.axhline(0, color=GREY, linewidth=0.6)
        if "low" in curves:
            ax.fill_between(
                range(steps + 1), curves["low"][:, k], curves["high"][:, k], color=POSITIVE, alpha=0.25, linewidth=0
            )
        ax.plot(curves["mean"][:, k], color=POSITIVE, marker=".")
        ax.set_title(title, size=10, **plain)
        ax.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    for ax in axes.flat[len(shown) :]:
        ax.set_axis_off()
    band = f", with {100 * confidence:g}% intervals" * ("low" in curves)
    figure.suptitle(f"Responses to a shock of 1{band}", size=11)
    figure.supxlabel("steps after the shock", size=10)
    figure._ipython_display_ = partial(display_once, figure)
    return figure


def _title(pair: dict[str, Any]) -> str:
    level = "" if pair.get("level") is None else f"={pair['level']}"
    return f"{pair['cause']}{level} → {pair['effect']}"
