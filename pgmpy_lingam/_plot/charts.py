"""The charts with one pair of axes: the weights, an incident's causes, and a response curve."""

from collections.abc import Hashable, Iterable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._estimators.interface import check_estimator, model_of
from pgmpy_lingam._mechanisms.result import Mechanisms
from pgmpy_lingam._read.arguments import check_count
from pgmpy_lingam._results.drawing import GREY, NEGATIVE, POSITIVE, require, signed, wrapped
from pgmpy_lingam._results.effects import deviations, over_columns

# Users' labels in Matplotlib: as plain text, wrapped, and in a font that has their characters.


def lettering(labels: Iterable[object], width: int = 18) -> tuple[list[str], dict[str, Any]]:
    """Return the labels' texts, and the options with which to draw them."""
    texts = ["\n".join(wrapped(label, width)) for label in labels]
    families = [*require("matplotlib").rcParams["font.family"], *_fallbacks(frozenset("".join(texts)) - {"\n"})]
    return texts, {"parse_math": False, "usetex": False, "fontfamily": families}


@cache
def _fallbacks(characters: frozenset[str]) -> list[str]:
    """Return installed font families that have the characters which the usual font lacks."""
    fonts = require("matplotlib.font_manager")
    lacking = set(map(ord, characters)) - set(fonts.get_font(fonts.findfont(fonts.FontProperties())).get_charmap())
    families = []
    # Matplotlib's own list of fonts misses those that were installed after it was made.
    for path in sorted(fonts.findSystemFonts(), key=lambda path: ("Regular" not in path, path)) if lacking else ():
        with suppress(OSError, RuntimeError):
            font = fonts.get_font(path)
            if found := lacking & set(font.get_charmap()):
                fonts.fontManager.addfont(path)
                families.append(font.family_name)
                lacking -= found
        if not lacking:
            break
    return families


_MOST_ANNOTATED = 20  # Smaller cells cannot hold a number.
_MOST_LABELLED = 60  # Beyond this, the labels would be too small to read.
_MOST_UPRIGHT = 15  # Among more, even short labels run into each other unless they are turned.
_POINTS_PER_SIDE = 400  # The room that the labels along one side share.
_ALIKE = 10  # Columns whose deviations are within this factor can share the data's units.


def plot_weights(estimator: Any, *, total: bool = False, ax: Any = None, standardised: bool | None = None) -> Any:
    """Draw the weights ``[cause, effect]`` as a heat map, in the causal order.

    Colours and numbers are on one scale, which the colour bar names. An effect that cannot be known, or that depends on
    a category's level, is grey. One whose direction is a guess is hatched.

    Parameters
    ----------
    estimator : fitted LiNGAM estimator
        The model to draw. For a ``VARLiNGAM``, the same-time effects are drawn.
    total : bool, default=False
        Whether to draw the total effects in place of the direct ones.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default makes a new figure.
    standardised : bool, optional
        Whether the scale is standard deviations, or else the data's units. The default is standard deviations if the
        columns' spreads differ more than tenfold.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    pgmpy_lingam.plot.plot_graph : Draw the weights on arrows.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM
    >>> from pgmpy_lingam.plot import plot_weights
    >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
    >>> plot_weights(DirectLiNGAM().fit(data)).get_title()
    "Direct effects, in the data's units"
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
    columns = over_columns(model, layout)
    guessed = columns.guessed_paths() if total else columns.guessed
    if (hatched := guessed[np.ix_(order, order)] & (effects != 0)).any():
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


def plot_causes(ranking: pd.DataFrame, *, most: int = 10, ax: Any = None) -> Any:
    """Draw the likeliest causes of an incident as bars, each with the reasons for its rank.

    Parameters
    ----------
    ranking : DataFrame
        The table that an estimator's ``rank_causes`` returned.
    most : int, default=10
        How many variables to show.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    pgmpy_lingam.DirectLiNGAM.rank_causes : Make the ranking.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM
    >>> from pgmpy_lingam.plot import plot_causes
    >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
    >>> incident = data.tail(50).assign(b=lambda rows: rows.b + 5)
    >>> plot_causes(DirectLiNGAM().fit(data).rank_causes(incident)).get_title()
    'The likeliest causes'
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


_MOST_UPRIGHT_LEVELS = 6  # The names of more levels would overlap.


def plot_response(model: Any, cause: Hashable, effect: Hashable, *, ax: Any = None) -> Any:
    """Draw the mean of ``effect`` as ``cause`` is set across its range, beside the straight lines' answer.

    This is the dose-response curve. A band holds eight in ten of the rows that the model would give. For a yes or no,
    it holds their chances.

    Parameters
    ----------
    model : Mechanisms
        The model that ``fit_mechanisms`` returned.
    cause : label
        The variable that is set, along the horizontal axis.
    effect : label
        The column of numbers whose mean is drawn.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    pgmpy_lingam.Mechanisms.expect : Return the means at one setting.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM, fit_mechanisms
    >>> from pgmpy_lingam.plot import plot_response
    >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"dose": 4 + 4 * a, "relief": 16 - 16 * a**2 + u})
    >>> plot_response(fit_mechanisms(DirectLiNGAM(), data), "dose", "relief").get_ylabel()
    'mean of relief'
    """
    pyplot = require("matplotlib.pyplot")
    if not isinstance(model, Mechanisms):
        raise ValueError(f"Expected what fit_mechanisms returns; got {type(model).__name__}.")
    settings, means, band, lines, marks = model._response(cause, effect)
    if ax is None:
        ax = pyplot.subplots(figsize=(6.4, 4), layout="constrained")[1]
    places = range(len(settings)) if marks is None else settings
    is_curve = marks is not None and len(settings) > 2
    ax.plot(places, means, "-" if is_curve else "o", color=POSITIVE, linewidth=2, label="mechanisms")
    shade = {"color": POSITIVE, "alpha": 0.18, "label": "eight rows in ten"}
    if is_curve:
        ax.fill_between(places, *band, linewidth=0, **shade)
    else:
        ax.vlines(places, *band, linewidth=8, **shade)
    ax.plot(places, lines, "--" if is_curve else "x", color=NEGATIVE, label="straight lines")
    if marks is None:
        names, plain = lettering(settings, 12 if len(settings) <= _MOST_UPRIGHT_LEVELS else 30)
        ax.set_xticks(places, names, rotation=90 * (len(names) > _MOST_UPRIGHT_LEVELS), **plain)
        ax.margins(x=0.5 / len(names))
    else:
        rug = {"transform": ax.get_xaxis_transform(), "color": GREY, "label": "where the data lie"}
        ax.vlines(marks, 0, 0.04, linewidth=0.8, **rug)
        ax.margins(y=0.1)
    (across, up), plain = lettering([f"{cause}, set from outside", f"mean of {effect}"], 45)
    ax.set_xlabel(across, **plain)
    ax.set_ylabel(up, **plain)
    ax.legend(frameon=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax
