"""From the wrong cells of a series' windows to the wrong cells of the series."""

import numpy as np

from pgmpy_lingam._clean.screening import EXTREME, Outliers, true_shocks
from pgmpy_lingam._numerics.robust import rescaled
from pgmpy_lingam._numerics.sample import is_constant
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_GROSS = 3 * EXTREME  # In deviations. Such a cell outweighs hundreds of rows.
_MOST_GROSS = 0.1  # A larger share of them is a part of the distribution.


def in_series(found: Outliers, times: Indices, values: Floats, reach: int) -> Outliers | None:
    """``times`` holds each window's step. A wrong cell spoils the next windows too, whose own cells are innocent."""
    p = len(values)
    lags = len(found.cells) // len(values) - 1
    cells, sentinels, totals, swaps, contradicted = Outliers.none(values.shape)
    for v in np.flatnonzero(found.sentinels[:p].any(axis=1)).tolist():
        sentinels[v] = np.isin(values[v], values[v, times[found.sentinels[v]]])
    totals[times[found.totals]] = True
    cells |= sentinels | totals
    far_out = np.zeros(values.shape, bool)
    for v, seen in enumerate(~np.isnan(values)):
        far_out[v, seen] = np.abs(rescaled(values[v, seen])) > EXTREME
    for window in np.flatnonzero(found.cells.any(axis=0)):
        steps = times[window] - np.arange(lags + 1)
        blamed = found.cells[:, window].reshape(lags + 1, p).T
        if (blamed & far_out[:, steps]).any() or cells[:, steps].any():
            blamed = blamed & far_out[:, steps]
        elif blamed.all():
            blamed = blamed & (steps == steps[0])
        cells[:, steps] |= blamed
    swaps[:, times] = found.swaps[:p] & cells[:, times]
    by_variable = np.asarray(found.contradicted.reshape(lags + 1, p, -1).any(axis=(0, 2)))
    contradicted[:] = cells & by_variable[:, None]
    return Outliers(cells, sentinels, totals, swaps, contradicted).without_shocks(values, reach)


def grossly_wrong(values: Floats, reach: int) -> Mask:
    """Return the few cells that are so far out that they would hide the lags, before any model can judge them."""
    cells = np.zeros(values.shape, bool)
    for v, seen in enumerate(~np.isnan(values)):
        far = np.abs(rescaled(values[v, seen])) > _GROSS
        cells[v, seen] = far & (far.mean() < _MOST_GROSS)
    cells &= ~is_constant(np.where(cells, np.nan, values))[:, None]
    return cells & ~true_shocks(values, cells, np.zeros_like(cells), np.zeros(len(cells), bool), reach)
