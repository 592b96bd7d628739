"""The chart of an outcome's mean, as a cause is set across its range."""

from collections.abc import Hashable
from typing import Any

from pgmpy_lingam._mechanisms.model import Mechanisms
from pgmpy_lingam._plotting.lettering import lettering
from pgmpy_lingam._views.style import GREY, NEGATIVE, POSITIVE, require

_MOST_UPRIGHT = 6  # The names of more levels would overlap.


def plot_response(model: Any, cause: Hashable, effect: Hashable, ax: Any = None) -> Any:
    """Draw the mean of ``effect`` as ``cause`` is set across its range, beside the straight lines' answer.

    Parameters
    ----------
    model : result of fit_mechanisms
    cause, effect : label
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    pyplot = require("matplotlib.pyplot")
    if not isinstance(model, Mechanisms):
        raise ValueError(f"Expected what fit_mechanisms returns; got {type(model).__name__}.")
    settings, means, lines, marks = model._response(cause, effect)
    if ax is None:
        ax = pyplot.subplots(figsize=(6.4, 4), layout="constrained")[1]
    places = range(len(settings)) if marks is None else settings
    is_curve = marks is not None and len(settings) > 2
    ax.plot(places, means, "-" if is_curve else "o", color=POSITIVE, linewidth=2, label="mechanisms")
    ax.plot(places, lines, "--" if is_curve else "x", color=NEGATIVE, label="straight lines")
    if marks is None:
        names, plain = lettering(settings, 12 if len(settings) <= _MOST_UPRIGHT else 30)
        ax.set_xticks(places, names, rotation=90 * (len(names) > _MOST_UPRIGHT), **plain)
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
