"""The columns of which it makes sense to take logarithms."""

import re

import numpy as np

from pgmpy_lingam._read.table import Table
from pgmpy_lingam._runtime.types import Mask

_LEAST_RATIO = 1.5  # Over a smaller range, as that of years, a logarithm is next to a straight line.
_NO_AMOUNT = r"(?i)(log|ln).*|.*[_. ](log|ln)|year|yr"


def worth_logarithms(table: Table, offered: Mask) -> Mask:
    """Return those of the ``offered`` variables that are no clocks, years or logarithms."""
    if not offered.any():
        return offered
    values = table.values
    is_wide = np.fmax.reduce(values, axis=1) / _LEAST_RATIO > np.fmin.reduce(values, axis=1)
    names = (label[0] if isinstance(label, tuple) else label for label in table.label_list)
    is_amount = np.array([not re.fullmatch(_NO_AMOUNT, str(name)) for name in names])
    return offered & is_wide & is_amount & ~table.is_clock
