"""The heat map of the weights."""

from typing import Any

import numpy as np

from pgmpy_lingam._base.interface import (
    check_estimator,
    model_of,
)
from pgmpy_lingam._inference.effects import deviations
from pgmpy_lingam._plotting.lettering import lettering
from pgmpy_lingam._views.style import NEGATIVE, POSITIVE, require, signed

_MOST_ANNOTATED = 20  # Smaller cells cannot hold a number.
_MOST_LABELLED = 60  # Beyond this, the labels would be too small to read.
_MOST_UPRIGHT = 15  # Among more, even short labels run into each other unless they are turned.
_POINTS_PER_SIDE = 400  # The room that the labels along one side share.
_ALIKE = 10  # Columns whose deviations are within this factor can share the data's units.


def plot_weights(estimator: Any, *, total: bool = False, ax: Any = None, standardised: bool | None = None) -> Any:
    """Draw the weights ``[cause, effect]`` as a heat map, in the causal order.

    Colours and numbers are on one scale, which the colour bar names. An effect that cannot be known, or that depends
    on a category's level, is grey. One whose direction is a guess is hatched.

    Parameters
    ----------
    estimator : fitted LiNGAM estimator
        For a ``VARLiNGAM``, the same-time effects are drawn.
    total : bool, default=False
        Whether to draw the total effects in place of the direct ones.
    ax : matplotlib.axes.Axes, optional
    standardised : bool, optional
        Whether the scale is standard deviations, or else the data's units. The default is standard deviations if
        the columns' spreads differ more than tenfold.

    Returns
    -------
    matplotlib.axes.Axes
    """
    pyplot = require("matplotlib.pyplot")
    colors = require("matplotlib.colors")
    check_estimator(estimator, fitted=True)
    order = estimator.weights_.columns.get_indexer(estimator.causal_order_)
    effects = (estimator.total_effects_ if total else estimator.weights_).to_numpy()[np.ix_(order, order)]
    model, layout = model_of(estimator)
    std = deviations(model)[layout.first][order]
    p = len(order)
    if standardised is None:
        joined = std[effects.any(axis=0) | effects.any(axis=1)]
        standardised = bool(len(joined) and joined.max() > _ALIKE * joined.min())
    effects = effects * std[:, None] / std if standardised else effects
    names, plain = lettering(estimator.causal_order_, 22 if p <= _MOST_ANNOTATED else 60)
    if ax is None:
        side = min(2.5 + 0.5 * p, 11) + 0.05 * min(max(map(len, names)), 30)
        ax = pyplot.subplots(figsize=(side + 1, side), layout="constrained")[1]

    palette = colors.LinearSegmentedColormap.from_list("signed", [NEGATIVE, "white", POSITIVE], N=255)
    limit = np.abs(np.nan_to_num(effects)).max() or 1.0
    image = ax.imshow(
        effects, cmap=palette.with_extremes(bad="#DDDDDD"), vmin=-limit, vmax=limit, interpolation="nearest"
    )
    scale = "in standard deviations" if standardised else "in the data's units"
    ax.figure.colorbar(image, ax=ax, shrink=0.7, label=f"effect {scale}")
    ax.set(xlabel="effect", ylabel="cause", title=f"{'Total' if total else 'Direct'} effects, {scale}")
    guessed = model.over(layout).guessed
    if guessed is not None and (hatched := guessed[np.ix_(order, order)] & (effects != 0)).any():
        edges = np.arange(p + 1) - 0.5
        cells = np.ma.masked_array(hatched, ~hatched)
        ax.pcolor(edges, edges, cells, hatch="//", facecolor="none", edgecolor="#00000030", linewidth=0)
        ax.set_xlabel("effect\nA hatched cell's direction is a guess.")
    if p <= _MOST_LABELLED:
        size = min(9, _POINTS_PER_SIDE / p)
        ax.set_xticks(
            range(p), names, rotation=90 if max(map(len, names)) > 3 or p > _MOST_UPRIGHT else 0, size=size, **plain
        )
        ax.set_yticks(range(p), names, size=size, **plain)
        ax.hlines(np.arange(1, p) - 0.5, -0.5, p - 0.5, color="#E5E5E5", linewidth=0.6)
        ax.vlines(np.arange(1, p) - 0.5, -0.5, p - 0.5, color="#E5E5E5", linewidth=0.6)
    if p <= _MOST_ANNOTATED:
        unknown = np.where(layout.is_category[order], "by level", "?")
        for row, column in np.argwhere(effects):
            effect = effects[row, column]
            colour = "white" if abs(effect) > 0.75 * limit else "black"
            ax.text(
                column,
                row,
                unknown[row] if np.isnan(effect) else signed(effect),
                ha="center",
                va="center",
                size=8,
                color=colour,
            )
    return ax
