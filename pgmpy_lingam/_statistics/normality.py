"""Whether residuals differ from Gaussian noise."""

import numpy as np
from scipy.special import log_ndtr
from scipy.stats import normaltest

from pgmpy_lingam._core.sample import Sample, thinned
from pgmpy_lingam._runtime.types import Floats, Mask

_GLANCE = 2000  # So many rows show all but a faint departure from normality.
_CHI_SQUARE_AT_1_PERCENT = 9.21  # With two degrees of freedom.


def mostly_gaussian(sample: Sample, weights: Floats, tested: Mask) -> Mask:
    """Tell cheaply, by skewness and kurtosis, which residuals of the standardised rows pass for normal.

    None is marked unless that is more than half of them, and more than the one that the model allows.
    """
    suspects = tested.copy()
    for n in sorted({min(_GLANCE, sample.n_rows), sample.n_rows}):
        if 2 * suspects.sum() <= tested.sum():
            break  # Some rows have cleared most variables, and all the rows would clear more.
        residuals = (np.eye(len(weights)) - weights).T[suspects] @ thinned(sample, n)
        if n < sample.n_rows:  # Over all the rows, they are centred already.
            residuals -= residuals.mean(axis=1, keepdims=True)
        suspects[suspects] = passes_for_normal(residuals)
    return if_most(suspects, tested.sum())


def if_most(gaussian: Mask, n_tested: int) -> Mask:
    return gaussian & (gaussian.sum() > max(n_tested / 2, 1))


def passes_for_normal(residuals: Floats) -> Mask:
    """Test the skewness and the kurtosis of each centred row."""
    n = residuals.shape[1]
    squares = residuals * residuals
    variance = np.maximum(np.vecdot(residuals, residuals) / n, 1e-100)
    skewness = np.vecdot(squares, residuals) / n / variance**1.5
    kurtosis = np.maximum(np.vecdot(squares, squares) / n / variance**2, 1.0)
    # The logarithm makes the kurtosis as telling for light tails as for heavy ones.
    return n * (skewness**2 / 6 + 3 / 8 * np.log(kurtosis / 3) ** 2) < _CHI_SQUARE_AT_1_PERCENT


def normality(residual: Floats) -> tuple[float, float, float]:
    """Return a standardised residual's skewness and excess kurtosis, and the p-value of its being normal.

    Two tests share the level: D'Agostino and Pearson's on those moments, and Anderson and Darling's on the
    whole distribution.
    """
    n = len(residual)
    squares = residual * residual
    ordered = np.sort(residual)
    logs = log_ndtr(ordered) + log_ndtr(-ordered[::-1])
    distance = (-n - np.arange(1, 2 * n, 2) @ logs / n) * (1 + 0.75 / n + 2.25 / n**2)
    distance = min(distance, 150.0)  # Stephens's approximation of the upper tail turns around beyond this.
    by_shape = np.exp(1.2937 - 5.709 * distance + 0.0186 * distance**2)
    p_value = 2 * np.fmin(by_shape, normaltest(residual).pvalue)
    return float(squares @ residual / n), float(squares @ squares / n - 3), min(float(p_value), 1.0)
