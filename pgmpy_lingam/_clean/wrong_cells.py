"""The one rule for which suspect cells are set aside, in a fit and in an effect.

Codes of nines and rows of totals are. Any other value is set aside only if the columns that depend on it fail to follow
it. So an outcome keeps its rare, large values.
"""

import numpy as np

from pgmpy_lingam._clean.missing_codes import is_usual_code
from pgmpy_lingam._clean.screening import Outliers
from pgmpy_lingam._runtime.types import Floats, Mask

_CLEAR = 3.0  # A log-likelihood ratio, of 20 to 1.
_RARE = 0.01  # Values in a larger share of the rows are a part of their column's distribution, and no slips.


def log_ratios(values: Floats, suspects: Mask, weights: Floats) -> Floats:
    """Return how much likelier each suspect cell's effects are if it stands for a usual value than if it is true.

    ``weights`` reads ``[cause, effect]``, and was fitted without the suspects.
    """
    ratios = np.zeros(values.shape)
    usual = np.where(suspects, np.nan, values)
    for cause, effect in np.argwhere((weights != 0) & suspects.any(axis=1, keepdims=True)).tolist():
        parents = weights[:, effect] != 0
        noise = values[effect] - weights[parents, effect] @ values[parents]
        is_usual = np.isfinite(noise) & ~suspects[effect] & ~suspects[parents].any(axis=0)
        if is_usual.sum() > 1 and (unit := noise[is_usual].std()) > 0:
            rows = suspects[cause]
            if_true = (noise[rows] - noise[is_usual].mean()) / unit
            slope = weights[cause, effect] / unit
            if_wrong = if_true + slope * (values[cause, rows] - np.nanmean(usual[cause]))
            variance = 1 + (slope * np.nanstd(usual[cause])) ** 2
            ratios[cause, rows] += np.nan_to_num(if_true**2 - if_wrong**2 / variance - np.log(variance)) / 2
    return ratios


def unfollowed(ratios: Floats) -> Mask:
    """Return the cells that their effects fail to follow, one by one or together with the others of their column."""
    together = ratios.clip(-_CLEAR, None).sum(axis=1, keepdims=True)
    return (ratios > _CLEAR) | ((together > _CLEAR) & (ratios > -_CLEAR) & (ratios != 0))


def wrong_among(found: Outliers, values: Floats, is_unfollowed: Mask) -> Mask:
    """Return the suspect cells to set aside. One wrong cell takes the other suspects of its row with it."""
    wrong = found.totals | found.swaps | is_unfollowed
    return found.cells & (is_usual_code(values) | (found.cells & wrong).any(axis=0))


def rare(cells: Mask) -> Mask:
    """Return the cells of the columns that have so few that they may be slips."""
    return cells & (cells.mean(axis=1, keepdims=True) < _RARE)
