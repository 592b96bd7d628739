"""Finding a value that stands for "missing", such as -999 or a filled-in 0, and telling it from a setting."""

import numpy as np

from pgmpy_lingam._runtime.types import Floats, Mask

_GAP = 2.5  # In deviations of the other values. A floor or a ceiling has values right beside it.
_FEW_VALUES = 10  # Among so few, a gap is just a step of the scale.
_GLANCE = 64  # Rows.
_NEAR = 0.1  # If one value lies so much nearer than another, the gap spans few deviations of any usual tail.
_COMMON = 0.1  # A zero in a larger share of the rows is taken to mean "none", unless another column denies it.
_SIGNIFICANT = 3.5  # In standard errors. Among some dozens of columns, chance seldom gives so much.
_RELATED = 2.0  # In standard errors. A column with so clear a slope can deny a value.
# In deviations. Values go missing in spells and in subgroups, which shifts other columns by less than this.
_LARGE_SHIFT = 1.5


def missing_codes(values: Floats) -> Mask | None:
    """Return the cells that repeat one value far from the rest of their variable, and that no other one follows."""
    repeated = np.zeros(values.shape, bool)
    groups = []
    for end in (np.fmin, np.fmax):
        extremes = end.reduce(values, axis=1)
        at_end = values == extremes[:, None]
        for v in _with_gap(values, extremes, at_end) if np.count_nonzero(at_end) > len(values) else ():
            distances = np.abs(values[v, ~at_end[v]] - extremes[v])
            if _lies_apart(distances[distances == distances], int(at_end[v].sum())):
                repeated[v] |= at_end[v]
                groups.append((v, at_end[v], float(extremes[v])))
    if not groups:
        return None
    others = np.where(repeated, np.nan, values)
    for v, rows, value in groups:
        repeated[v, rows] = _is_code(others, v, rows, value)
    return repeated if repeated.any() else None


def is_usual_code(values: Floats) -> Mask:
    """Tell which values are written with nines, as -99, 9999 and -999.9 are. No other column vouches for those."""
    sizes = np.abs(values)
    with np.errstate(divide="ignore", invalid="ignore"):
        power = 10 ** np.ceil(np.log10(sizes))
    return (sizes >= 99) & (sizes < power) & (sizes >= power - 1)


def _with_gap(values: Floats, extremes: Floats, at_end: Mask) -> list[int]:
    """Return the variables whose extreme repeats, and whose first few other values might lie far from it."""
    distances = np.where(at_end[:, :_GLANCE], np.nan, np.abs(values[:, :_GLANCE] / 2 - extremes[:, None] / 2))
    is_near = np.fmin.reduce(distances, axis=1) < _NEAR * np.fmax.reduce(distances, axis=1)
    return np.flatnonzero((at_end.sum(axis=1) > 1) & ~is_near).tolist()


def _lies_apart(distances: Floats, n_repeats: int) -> bool:
    """Tell whether a repeated value is a minority, far from many other values at these ``distances``."""
    if len(distances) <= n_repeats:
        return False
    distances = distances / distances.max()
    return bool(distances.min() > _GAP * distances.std() and len(np.unique(distances)) > _FEW_VALUES)


def _is_code(values: Floats, v: int, rows: Mask, value: float) -> bool:
    """Tell whether the ``rows`` behave as if the variable's ``value`` were not there.

    In those rows, an effect of a true value shifts as its regression on the variable in the other rows predicts.
    """
    is_usual = ~np.isnan(values[v])
    seen = ~np.isnan(values)
    n_usual = np.maximum(np.count_nonzero(seen[:, is_usual], axis=1), 1)
    n_repeats = np.count_nonzero(seen[:, rows], axis=1)
    unit = np.fmax.reduce(np.abs(values), axis=1, initial=1e-300)[:, None]
    scaled = np.where(seen, values / unit, 0.0)
    mean = scaled[:, is_usual].sum(axis=1) / n_usual
    scaled = (scaled - mean[:, None]) * seen
    usual = scaled[:, is_usual]
    std = np.sqrt(np.vecdot(usual, usual) / n_usual) + 1e-12
    gap = (value / unit[v, 0] - mean[v]) / std[v]
    predicted = gap * (usual @ usual[v]) / (n_usual * std * std[v])
    error = abs(gap) / np.sqrt(n_usual)
    # A few wrong cells must not pass for a shift.
    shift = (scaled[:, rows] / std[:, None]).clip(-_SIGNIFICANT, _SIGNIFICANT).sum(axis=1) / np.maximum(n_repeats, 1)
    is_shifted = np.abs(shift) * np.sqrt(n_repeats * n_usual / (n_repeats + n_usual)) > _SIGNIFICANT
    is_in_line = np.abs(shift - predicted) < np.abs(shift) / 2 + np.minimum(2 * error, 1.0)
    if (is_shifted & (is_in_line | ((np.abs(shift) > _LARGE_SHIFT) & ~is_usual_code(np.array(value))))).any():
        return False
    denies = (n_repeats > 0) & (np.abs(predicted) > _RELATED * error) & ~is_in_line
    return bool(value != 0 or rows.mean() <= _COMMON or denies.any())
