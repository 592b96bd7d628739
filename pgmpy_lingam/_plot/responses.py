"""The chart of impulse responses."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._bootstrap.result import BootstrapResult
from pgmpy_lingam._estimators.interface import model_of
from pgmpy_lingam._pipeline.model import Model
from pgmpy_lingam._plot.charts import lettering
from pgmpy_lingam._plot.residuals import display_once
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._results.drawing import GREY, POSITIVE, require
from pgmpy_lingam._results.effects import deviations
from pgmpy_lingam._runtime.messages import unknown_name
from pgmpy_lingam._runtime.types import Floats, Indices
from pgmpy_lingam._series.estimator import VARLiNGAM
from pgmpy_lingam._series.lags import response_table, responses
from pgmpy_lingam._series.messages import check_horizon
from pgmpy_lingam._series.preparation import listed

_USUAL_SIDE = 5  # So many panels a side fit on a screen.
_MOST_SIDE = 12  # More would be too small to read.


def plot_impulse_responses(
    source: Any, steps: int, *, causes: Any = None, effects: Any = None, confidence: float = 0.95
) -> Any:
    """Draw how a shock of 1 to one variable moves another over the next steps, in a grid of causes by effects.

    Parameters
    ----------
    source : fitted VARLiNGAM, or its BootstrapResult
        The model to draw. A bootstrap adds a band for the confidence interval.
    steps : int
        How many steps to follow the shock for.
    causes : label or list of labels, optional
        The grid's rows, at most 12. The default is the five with the strongest responses, and a note says how many
        pairs are left out. A category has a row for each level but the first.
    effects : label or list of labels, optional
        The grid's columns, at most 12. The default is the five that respond most.
    confidence : float, default=0.95
        The level of the confidence intervals, between 0 and 1.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, with a panel for each cause and effect.

    See Also
    --------
    pgmpy_lingam.VARLiNGAM.impulse_responses : Return the responses as tables.
    pgmpy_lingam.BootstrapResult.impulse_responses : Return them with their intervals.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import VARLiNGAM
    >>> from pgmpy_lingam.plot import plot_impulse_responses
    >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"a": a, "b": 0.5 * np.roll(a, 1) + u})
    >>> len(plot_impulse_responses(VARLiNGAM(lags=1).fit(data), steps=3).axes)
    4
    """
    pyplot = require("matplotlib.pyplot")
    table = _responses(source, steps, confidence)
    model, layout = _model_of(source)
    is_present = np.array([lag == 0 for _, lag in layout.columns[layout.owner]])
    variables = np.flatnonzero(is_present)
    numbers = layout.numbers[is_present[layout.numbers]]
    shape = steps + 1, len(variables), len(numbers)
    curves = {name: table[name].to_numpy().reshape(shape) for name in ("mean", "low", "high") if name in table}
    labels = [label for label, _ in layout.columns[layout.owner[variables]]]
    std = deviations(model)
    strengths = np.abs(curves["mean"]).max(axis=0) * std[variables, None] / std[numbers].clip(1e-300)
    strengths[numbers, np.arange(len(numbers))] = 0.0  # A variable's own shock is 1 by definition.
    named = _named(effects, [labels[v] for v in numbers], "effects")
    rows = _named(causes, labels, "causes")
    rows = _strongest(strengths if named is None else strengths[:, named]) if rows is None else rows
    columns = _strongest(strengths[rows].T) if named is None else named

    size = max(0.6 + 1.9 * len(columns), 6), 1.2 + 1.4 * len(rows)
    figure, axes = pyplot.subplots(
        len(rows), len(columns), figsize=size, layout="constrained", squeeze=False, sharex=True
    )
    for (row, column), ax in np.ndenumerate(axes):
        _draw(ax, {name: curve[:, rows[row], columns[column]] for name, curve in curves.items()})
    levels = layout.level_of(rows)
    shocked = (labels[v] if level is None else f"{labels[v]}={level}" for v, level in zip(rows, levels, strict=True))
    names, plain = lettering(shocked, 14)
    for ax, name in zip(axes[:, 0], names, strict=True):
        ax.set_ylabel(name, **plain)
    names, plain = lettering((labels[v] for v in numbers[columns]), 18)
    for ax, name in zip(axes[0], names, strict=True):
        ax.set_title(name, size=10, **plain)
    band = f", with {100 * confidence:g}% intervals" * ("low" in curves)
    figure.suptitle(f"Each column's response to a shock of 1 to each row{band}", size=11)
    left_out = f"\n{axes.size} of {strengths.size} pairs are shown. Choose others with causes= and effects=."
    figure.supxlabel("steps after the shock" + left_out * (axes.size < strengths.size), size=10)
    figure._ipython_display_ = partial(display_once, figure)
    return figure


def _responses(source: Any, steps: int, confidence: float) -> pd.DataFrame:
    if not isinstance(source, BootstrapResult | VARLiNGAM):
        raise ValueError(f"Expected a fitted VARLiNGAM or its bootstrap result; got {type(source).__name__}.")
    model, layout = _model_of(source)
    check_horizon(steps, 1, len(model.order) ** 2)
    if isinstance(source, BootstrapResult):
        return source.impulse_responses(steps, confidence=confidence)
    return response_table(layout, mean=np.array(responses(source._fitted().by_lag, steps)))


def _model_of(source: BootstrapResult | VARLiNGAM) -> tuple[Model, Layout]:
    return (source._model, source._layout) if isinstance(source, BootstrapResult) else model_of(source)


def _named(names: Any, labels: list[Hashable], argument: str) -> Indices | None:
    if names is None:
        return None
    names = [names] if isinstance(names, tuple) and names in labels else listed(names)
    for name in names:
        if name not in labels:
            raise unknown_name(argument, name, labels, f"among the {argument}")
    places = [place for name in names for place, label in enumerate(labels) if label == name]
    if not 0 < len(places) <= _MOST_SIDE:
        raise ValueError(f"{argument} must name 1 to {_MOST_SIDE} columns or levels; got {len(places)}.")
    return np.array(places)


def _strongest(strengths: Floats) -> Indices:
    return np.sort(np.argsort(-strengths.max(axis=1), kind="stable")[:_USUAL_SIDE])


def _draw(ax: Any, curves: dict[str, Floats]) -> None:
    ax.axhline(0, color=GREY, linewidth=0.6)
    if "low" in curves:
        ax.fill_between(
            range(len(curves["low"])), curves["low"], curves["high"], color=POSITIVE, alpha=0.25, linewidth=0
        )
    ax.plot(curves["mean"], color=POSITIVE, marker=".")
    ax.xaxis.set_major_locator(require("matplotlib.ticker").MaxNLocator(5, integer=True))
    ax.tick_params(labelsize=8)
