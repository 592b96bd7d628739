"""The row of totals that a spreadsheet leaves under a table."""

import numpy as np

from pgmpy_lingam._runtime.types import Floats, Mask

_ROUNDING = 0.005  # A total that was rounded to three digits is off by this share.
_TOTALLED = 0.75  # The share of a row's filled cells that must be totals. Rates and means are not.


def total_rows(values: Floats) -> Mask:
    """Return the row that is the sum of all the others in every column that it fills, give or take rounding."""
    sums = np.nansum(values, axis=1, keepdims=True)
    matches = np.abs(2 * values - sums) <= _ROUNDING * np.abs(sums)
    n_filled = np.count_nonzero(values == values, axis=0)
    return matches.sum(axis=0) >= np.maximum(_TOTALLED * n_filled, min(len(values), 2))
