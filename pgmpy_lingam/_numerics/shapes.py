"""What the shape of some values shows: Gaussian noise, a pile, a detached tail, nested counts, or a row of totals."""

import numpy as np
from scipy.special import log_ndtr
from scipy.stats import normaltest

from pgmpy_lingam._numerics.sample import Sample, thinned
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# Whether residuals differ from Gaussian noise.

_GLANCE = 2000  # So many rows show all but a faint departure from normality.
_CHI_SQUARE_AT_1_PERCENT = 9.21  # With two degrees of freedom.


def gaussian_noises(sample: Sample, to_residuals: Floats, tested: Mask, most_rows: float = np.inf) -> Mask:
    """Tell cheaply, by skewness and kurtosis, which residuals pass for normal on the evidence of ``most_rows``."""
    suspects = tested.copy()
    for n in sorted({min(_GLANCE, sample.n_rows), sample.n_rows}):
        if suspects.sum() < 2:
            break  # The model allows one, and all the rows would only clear more.
        residuals: Floats = to_residuals[suspects].astype(sample.precision) @ thinned(sample, n).astype(
            sample.precision
        )
        if n < sample.n_rows:  # Over all the rows, they are centred already.
            residuals -= residuals.mean(axis=1, keepdims=True)
        suspects[suspects] = passes_for_normal(residuals, _CHI_SQUARE_AT_1_PERCENT * max(n / most_rows, 1))
    return suspects


def is_most(gaussian: Mask, tested: Mask) -> bool:
    """Tell whether more than half of the noises are Gaussian, and more than the one that the model allows."""
    return bool(gaussian.sum() > max(tested.sum() / 2, 1))


def passes_for_normal(residuals: Floats, limit: float = _CHI_SQUARE_AT_1_PERCENT) -> Mask:
    """Test the skewness and the kurtosis of each centred row."""
    n = residuals.shape[1]
    squares = residuals * residuals
    variance = np.maximum(np.vecdot(residuals, residuals).astype(float) / n, 1e-100)
    skewness = np.vecdot(squares, residuals) / n / variance**1.5
    kurtosis = np.maximum(np.vecdot(squares, squares) / n / variance**2, 1.0)
    # The logarithm makes the kurtosis as telling for light tails as for heavy ones.
    return n * (skewness**2 / 6 + 3 / 8 * np.log(kurtosis / 3) ** 2) < limit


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


# A cap, a floor, a count and a rating all pile rows on one value. That gives any noise a shape.

_ROWS_PER_PILE = 10  # One row in so many makes a pile,
_ROWS_PER_CAP = 50  # or one in these at the least or the largest value.


def piled(sample: Sample) -> Mask:
    """Tell which variables have many rows on one value."""
    recorded = thinned(sample, _GLANCE, sample.as_recorded)
    ordered = np.sort((recorded - recorded[:, :1]).astype(np.float32), axis=1)
    pile, cap = (max(ordered.shape[1] // rows, 1) for rows in (_ROWS_PER_PILE, _ROWS_PER_CAP))
    is_capped = (ordered[:, [cap, -1 - cap]] == ordered[:, [0, -1]]).any(axis=1)
    return is_capped | (ordered[:, pile:] == ordered[:, :-pile]).any(axis=1)


# How far out a variable's largest values lie, judged by the tail that its other values trace.

# Tails count as no lighter than a power law of this index, so that ties and bounded noise raise no alarm.
_LEAST_INDEX = 0.13
_ROWS_PER_DETACHED = 25  # A larger group than one row in so many is a part of the distribution.
_ROWS_PER_TAIL = 50  # The next one in so many rows trace the tail,
_LEAST_TAIL = 30  # or these, which give its index to about a fifth,
_ROWS_PER_SHORT_TAIL = 6  # as long as they are no more than one in so many.
_NEAR = 10  # ``surprise`` draws its power law through the sizes that one row in these exceeds,
_FAR = 50  # and one in these.


def detached(sizes: Floats, gap: float) -> tuple[Floats, Floats]:
    """Return, for each row, the evidence that its largest sizes lie beyond its tail, and the least such size.

    In a power-law tail, the logarithm of the ratio of the k-th largest size to the next is exponential with a mean
    of index / k. The evidence is the log-likelihood ratio for a larger index among the first few than the next few.
    A detached group ends where one size is ``gap`` times the next.
    """
    n = sizes.shape[1]
    most = max(n // _ROWS_PER_DETACHED, 1)
    base = max(n // _ROWS_PER_TAIL, min(_LEAST_TAIL, n // _ROWS_PER_SHORT_TAIL), 2)
    largest = np.sort(np.partition(sizes, n - most - base - 1)[:, n - most - base - 1 :])[:, ::-1]
    steps = -np.diff(np.log(np.maximum(largest, 1e-300))) * np.arange(1, most + base + 1)
    sums = steps.cumsum(axis=1)
    count = np.arange(1, most + 1)
    index = np.maximum((sums[:, base:] - sums[:, :most]) / base, _LEAST_INDEX)
    ratio = np.maximum(sums[:, :most] / count / index, 1.0)
    evidence = (count + base) * np.log((count * ratio + base) / (count + base)) - count * np.log(ratio)
    evidence[steps[:, :most] / count < np.log(gap)] = 0.0
    best: Indices = evidence.argmax(axis=1)
    rows = np.arange(len(sizes))
    return evidence[rows, best], largest[rows, best]


def surprise(sizes: Floats, reference: Floats) -> Floats:
    """Return minus the logarithm of the chance of each size, in a power law through its row of ``reference``."""
    near, far = np.maximum(np.quantile(reference, [1 - 1 / _NEAR, 1 - 1 / _FAR], axis=1, keepdims=True), 1e-3)
    index = np.maximum(np.log(far / near) / np.log(_FAR / _NEAR), _LEAST_INDEX)
    return np.maximum(np.log(_FAR) + np.log(np.maximum(sizes, 1e-300) / far) / index, 0.0)


# The one case in which a straight line with independent noise fits the wrong direction exactly.
#
# If a count is a random share of a Poisson count, the rest is independent of that share. So the whole looks like an
# effect of its part, with a weight of 1.

_NEAR_ONE = 0.3  # Counts that vary somewhat more than Poisson's give a weight a little above 1.
_MOST_DISPERSION = 4.0  # A variance beyond so many times the mean, or below its inverse, is not that of a count.
_FIRST_CELLS = 4  # So many cells clear nearly every column of measurements.


def reversible_counts(values: Floats, weights: Floats) -> Mask:
    """Return the edges ``[cause, effect]`` that may run from a part of a count to the whole."""
    head = values[:, :_FIRST_CELLS]
    is_whole = ~np.asarray((np.abs(head - np.rint(head)) > 0).any(axis=1))
    edges = np.zeros(weights.shape, bool)
    if np.count_nonzero(is_whole) < 2:
        return edges
    for cause, effect in np.argwhere((np.abs(weights - 1) < _NEAR_ONE) & is_whole & is_whole[:, None]).tolist():
        pair = values[[cause, effect]]
        part, whole = pair = pair[:, ~np.isnan(pair).any(axis=0)]
        if part.max(initial=0) > 1 and (pair == np.rint(pair)).all() and (part >= 0).all() and (part <= whole).all():
            edges[cause, effect] = whole.mean() / _MOST_DISPERSION < whole.var() < _MOST_DISPERSION * whole.mean()
    return edges


# The row of totals that a spreadsheet leaves under a table.

_ROUNDING = 0.005  # A total that was rounded to three digits is off by this share.
_TOTALLED = 0.75  # The share of a row's filled cells that must be totals. Rates and means are not.


def total_rows(values: Floats) -> Mask:
    """Return the row that is the sum of all the others in every column that it fills, give or take rounding."""
    sums = np.nansum(values, axis=1, keepdims=True)
    matches = np.abs(2 * values - sums) <= _ROUNDING * np.abs(sums)
    n_filled = np.count_nonzero(values == values, axis=0)
    return matches.sum(axis=0) >= np.maximum(_TOTALLED * n_filled, min(len(values), 2))
