"""The charts of the residuals."""

import math
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from pgmpy_lingam._estimators.interface import check_estimator, model_of, read_as_fitted
from pgmpy_lingam._numerics.curves import standardised
from pgmpy_lingam._numerics.dependence import dependence
from pgmpy_lingam._numerics.sample import count_values
from pgmpy_lingam._plot.charts import lettering
from pgmpy_lingam._results.drawing import GREY, NEGATIVE, POSITIVE, require
from pgmpy_lingam._results.outliers import listed_cells
from pgmpy_lingam._runtime.messages import counted, listing
from pgmpy_lingam._runtime.types import Floats, Mask

_MOST_PANELS = 24  # A taller figure no longer shows in a notebook.
_ON_A_SCREEN = 6
_LEAST_ROWS = 20  # Fewer show no dependence.
_FLAT = 1e-9  # Fitted values that vary by this share of their column are only rounding.
_MOST_POINTS = 2000  # More only blot each other out.
_EXTREMES = 50  # The points at each end that thinning spares.


def plot_residuals(estimator: Any, data: Any, *, variables: Iterable[Hashable] | None = None) -> Any:
    """Draw each residual's histogram, its normal quantile plot, and its scatter against the fitted values.

    The model wants histograms unlike the Gaussian curve, quantiles off the line, and level, even bands. Red crosses
    mark the rows with a cell in ``outliers_``, at the panel's edge if they lie beyond it.

    Parameters
    ----------
    estimator : fitted LiNGAM estimator
        The model whose residuals are drawn.
    data : DataFrame or array-like of shape (n_samples, n_variables)
        The fitted rows, or new ones.
    variables : list of labels, optional
        The variables to draw, at most 24. The default is the six whose residuals depend most on their fitted values,
        the worst first.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, with a row of three panels for each variable.

    See Also
    --------
    pgmpy_lingam.check_assumptions : Test the residuals.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM
    >>> from pgmpy_lingam.plot import plot_residuals
    >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
    >>> len(plot_residuals(DirectLiNGAM().fit(data), data, variables=["b"]).axes)
    3
    """
    pyplot = require("matplotlib.pyplot")
    check_estimator(estimator, fitted=True)
    columns = estimator.weights_.columns
    varying = [label for label in estimator.causal_order_ if estimator.noise_std_.iloc[columns.get_loc(label)] > 0]
    chosen = varying if variables is None else list(variables)
    if unknown := [label for label in chosen if label not in varying]:
        raise ValueError(f"variables must name columns that are not constant; got {listing(unknown)}.")
    if not chosen or (variables is not None and len(chosen) > _MOST_PANELS):
        raise ValueError(f"Choose 1 to {_MOST_PANELS} columns with the argument variables; got {len(chosen)}.")
    model, layout = model_of(estimator)
    table = read_as_fitted(estimator, data)
    residuals = model.noises(table.values)
    spoilt = np.isnan(model.noises(table.without(listed_cells(table.cells, estimator.outliers_)).values))
    places = {label: layout.first[columns.get_loc(label)] for label in chosen}
    two_valued = count_values(table.values, 2) <= 2
    notes: list[str] = []
    if variables is None:
        chosen, notes = _worst(places, two_valued, np.where(spoilt, np.nan, residuals), table.values)

    size = 8.5, 0.9 + 1.2 * len(chosen)
    figure, axes = pyplot.subplots(len(chosen), 3, figsize=size, layout="constrained", squeeze=False)
    names, plain = lettering(chosen, 12)
    for label, name, panels in zip(chosen, names, axes, strict=True):
        k = places[label]
        seen = ~np.isnan(residuals[k])
        fitted = (table.values[k] - residuals[k])[seen] if model.edges[:, k].any() else None
        _draw_residual(panels, residuals[k, seen] / model.noise_std[k], fitted, spoilt[k, seen])
        panels[0].set_ylabel(name, **plain)
    if two_valued[[places[label] for label in chosen]].any():
        notes.append("A yes/no column has two bands by nature, which is no fault.")
    if notes:
        figure.supxlabel("\n".join(notes), size=9, color=GREY)
    titles = "Standardised residual", "Against normal quantiles", "Against fitted values"
    for ax, title in zip(axes[0], titles, strict=True):
        ax.set_title(title, size=11)
    figure._ipython_display_ = partial(display_once, figure)
    return figure


def _worst(
    places: dict[Hashable, int], two_valued: Mask, residuals: Floats, values: Floats
) -> tuple[list[Hashable], list[str]]:
    """Return the columns that fit on a screen, the worst first, and notes on those that are left out."""

    def fault(label: Hashable) -> float:
        k = places[label]
        seen = ~np.isnan(residuals[k])
        fitted = (values[k] - residuals[k])[seen]
        if two_valued[k]:
            return -2.0
        if len(fitted) < _LEAST_ROWS or fitted.std() <= _FLAT * values[k, seen].std():
            return -1.0
        return float(dependence(*standardised(np.array([fitted, residuals[k, seen]]))[0]).strength)

    ranked = sorted(places, key=fault, reverse=True)
    if len(ranked) <= _ON_A_SCREEN:
        return ranked, []
    notes = [f"These {_ON_A_SCREEN} of {len(ranked)} residuals depend most on their fitted values. See variables=."]
    if n_flags := sum(two_valued[places[label]] for label in ranked[_ON_A_SCREEN:]):
        notes.append(f"Left out: {counted(n_flags, 'yes/no column')}, whose residuals are no noise.")
    return ranked[:_ON_A_SCREEN], notes


def display_once(figure: Any) -> None:
    """Show a figure that ends a notebook's cell. It is closed, or pyplot would show it a second time."""
    del figure._ipython_display_
    require("IPython.display").display(figure)
    require("matplotlib.pyplot").close(figure)


def _draw_residual(panels: Any, every: Floats, fitted: Floats | None, spoilt: Mask) -> None:
    histogram, quantiles, scatter = panels
    residual = every[~spoilt]
    grid = np.linspace(-3.5, 3.5, 101)
    n = len(residual)
    ranked = residual.argsort()
    histogram.hist(residual, min(math.isqrt(n) + 1, 50), density=True, color=POSITIVE)
    histogram.plot(grid, np.exp(-grid * grid / 2) / math.sqrt(2 * math.pi), color=NEGATIVE)
    histogram.set_yticks([])
    # A long table is thinned, but never of its extremes.
    shown = np.arange(n)
    shown = shown[(shown % -(-n // _MOST_POINTS) == 0) | (np.minimum(shown, shown[::-1]) < _EXTREMES)] if n else shown
    quantiles.plot(ndtri((shown + 0.5) / n), residual[ranked[shown]], ".", markersize=2, color=POSITIVE)
    quantiles.axline((0, 0), slope=1, color=NEGATIVE, linewidth=1)
    _mark(quantiles, np.sign(every[spoilt]) * 99, every[spoilt])
    if fitted is None:
        scatter.text(0.5, 0.5, "no parents", ha="center", va="center", color=GREY)
        scatter.set_axis_off()
    else:
        scatter.plot(
            fitted[~spoilt][ranked[shown]], residual[ranked[shown]], ".", markersize=2, alpha=0.5, color=POSITIVE
        )
        scatter.axhline(0, color=NEGATIVE, linewidth=1)
        _mark(scatter, fitted[spoilt], every[spoilt])
    if spoilt.any():
        quantiles.legend(fontsize=8, frameon=False, loc="upper left", handletextpad=0)


def _mark(ax: Any, x: Floats, y: Floats) -> None:
    if len(x):
        across = ax.get_xlim()
        upwards = ax.get_ylim()
        ax.plot(
            np.clip(x, *across),
            np.clip(y, *upwards),
            "x",
            color="#CC0000",
            clip_on=False,
            label=f"{len(x)} with outliers",
        )
        ax.set(xlim=across, ylim=upwards)
