"""Whether residuals differ from Gaussian noise."""

import numpy as np

from pgmpy_lingam._types import Floats, Mask

_GLANCE = 2000
_CHI_SQUARE_AT_1_PERCENT = 9.21


def looks_gaussian(values: Floats, weights: Floats) -> Mask:
    """Tell cheaply, by skewness and kurtosis, which residuals of the standardised rows pass for normal."""
    suspects = np.ones(len(values), bool)
    for n in sorted({min(_GLANCE, values.shape[1]), values.shape[1]}):
        if 2 * suspects.sum() <= len(values):
            break  # The first rows have cleared most variables, and all the rows would clear more.
        residuals = (np.eye(len(values)) - weights).T[suspects] @ values[:, :n]
        residuals -= residuals.mean(axis=1, keepdims=True)
        squares = residuals * residuals
        variance = np.maximum(squares.mean(axis=1), 1e-100)
        skewness = np.vecdot(squares, residuals) / n / variance**1.5
        kurtosis = np.maximum(np.vecdot(squares, squares) / n / variance**2, 1.0)
        # The logarithm makes the kurtosis as telling for light tails as for heavy ones.
        statistic = n * (skewness**2 / 6 + 3 / 8 * np.log(kurtosis / 3) ** 2)
        suspects[suspects] = statistic < _CHI_SQUARE_AT_1_PERCENT
    return suspects
