"""Goodness of fit of a whole model: the size of its residual dependence, and a test of it in two stages.

``residual_dependence`` is an effect size without a p-value, by which models and orders are compared. ``screening_test``
is a cheap test of all the pairs that raises false alarms, and ``rejects_model`` confirms it with the pairwise tests of
``dependence``. The search for hidden causes has a pairwise cost instead, ``hidden_search.contrasts``. All of these are
this package's own.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from pgmpy_lingam._numerics.dependence import independence
from pgmpy_lingam._numerics.robust import rescaled_rows, robust_residuals, squashed
from pgmpy_lingam._numerics.sample import Sample, thinned
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# How much dependence a model leaves among all its noises, on one scale for any table.

_DEGREE = 3  # The polynomials catch a noise's level, size and skew.
# Half of what each has for a uniform variable. In a noise with ties they have far less, and scaling them up would
# only magnify the error in the weights.
_LEAST_VARIANCES = np.array([1 / 3, 4 / 45, 4 / 175]) / 2
# Rounding, caps and measurement error leave less residual dependence in nine tables of ten. Curves leave more.
_SLIGHT = 0.035
_DEPENDENCE_BY_CHANCE = 10.0  # Over the number of rows.


def most_dependence(n_rows: int) -> float:
    """Return the residual dependence up to which a linear model nearly fits."""
    return _SLIGHT + _DEPENDENCE_BY_CHANCE / n_rows


def residual_dependence(noises: Floats, joined: Mask) -> float:
    """Return about twice the mutual information among the noises, in nats per row and ``joined`` variable."""
    return per_variable(pair_dependence(noises), joined)


def per_variable(pairs: Floats, joined: Mask) -> float:
    return max(float(pairs.sum()) / 2 / max(int(joined.sum()), 2), 0.0)


def pair_dependence(noises: Floats) -> Floats:
    """Return about twice the mutual information of each two noises, in nats per row, corrected for bias.

    It is Σ (r² - 1/n), where r correlates an orthogonal polynomial of one bounded noise with one of the other, up to
    degree 3. Ranks would be fooled by ties. The correlation between the first polynomials is left out, because it
    shows a missing edge and not a wrong model.
    """
    p, n = noises.shape
    if p < 2:
        return np.zeros((p, p))
    u = squashed(rescaled_rows(noises).astype(np.float32))
    functions = np.stack([u, u * u, u * u * u])
    for degree, function in enumerate(functions):
        function -= function.mean(axis=1, keepdims=True)
        for earlier in functions[:degree]:
            function -= (np.vecdot(function, earlier) / (np.vecdot(earlier, earlier) + 1e-3))[:, None] * earlier
    functions /= np.sqrt(np.maximum(np.vecdot(functions, functions), n * _LEAST_VARIANCES[:, None]))[..., None]
    functions = functions.reshape(-1, n)
    products = (functions @ functions.T).astype(float)
    by_chance = np.outer(products.diagonal(), products.diagonal()) / n
    excess = (products**2 - by_chance).reshape(_DEGREE, p, _DEGREE, p)
    excess[0, :, 0] = 0.0
    return excess.sum(axis=(0, 2)) * ~np.eye(p, dtype=bool)


# The test of the whole model that a fit runs: a screening test for dependent residuals, and a confirmatory one.

_CELLS_PER_PRODUCT = 100_000  # A block of this size stays in the cache.
_LEAST_BLOCK = 500  # In rows. A shorter block is mostly overhead.
_USUAL_SIZE = 0.4  # Of a bounded residual. Subtracting it keeps the float32 sums accurate.
_STATISTICS_PER_PAIR = 7  # The screening test has eight, of which two are the same.
_INFLATION = 1.2  # The error in the weights adds about this to their variance.
_ESTIMATION = 0.5  # What the error in robust weights may add to the pairs' mean statistic.
_LEAST_VARIANCE = 0.01  # A function of a residual with less shows only the error in the weights.
_WIDESPREAD_LEVEL = 0.01  # A false alarm of the screening test only costs the confirmatory test.
_LEVEL = 0.005  # Of each confirmatory test, over all the pairs.
# Among more pairs, the worst one's p-value lies further out than the approximation behind it holds.
_PAIRS_PER_ROW = 20
# With more rows, the confirmatory test would reject a model for faults too faint to matter.
_MOST_ROWS = 10_000
# The search itself leaves a dependent pair in some large valid tables, so one is excused for so many variables.
_VARIABLES_PER_SLIP = 40
_FIRST_ROWS = 2000  # These show a glaring dependence.
_MOST_SUSPECTS = 12  # Beyond so many variables, those that the screening test cleared are not tested again.


class Screening(NamedTuple):
    """What the screening test saw. Ties, heavy tails and the error in the weights all raise false alarms in it."""

    pairs: Floats  # Each pair's worst statistic.
    limit: float  # Chance keeps all of those below this.
    is_widespread: bool  # Whether sizes go together a little in all the pairs.

    @property
    def is_clear(self) -> bool:
        return not self.is_widespread and self.pairs.max() <= self.limit


def screening_test(sample: Sample, to_residuals: Floats) -> Screening:
    """Test whether a residual's size or nonlinear term is correlated with another's size or sign."""
    p = sample.n_variables
    values = thinned(sample, _MOST_ROWS)
    n = values.shape[1]
    step = max(_CELLS_PER_PRODUCT // p, _LEAST_BLOCK)
    products = np.zeros((2 * p, 2 * p))
    totals = np.zeros(3 * p)
    squares = np.zeros(3 * p)
    to_residuals = to_residuals.astype(sample.precision)
    for start in range(0, n, step):
        residuals = (to_residuals @ values[:, start : start + step].astype(sample.precision)).astype(
            np.float32, copy=False
        )
        every = np.empty((3 * p, residuals.shape[1]), np.float32)
        nonlinear, sizes, signs = every.reshape(3, p, -1)
        np.divide(residuals, 1 + np.abs(residuals), out=signs)  # Bounded, so that outliers do not decide.
        np.subtract(np.abs(signs), _USUAL_SIZE, out=sizes)
        slopes = np.vecdot(signs, residuals) / (np.vecdot(residuals, residuals) + 1e-9)
        np.subtract(signs, slopes[:, None] * residuals, out=nonlinear)
        products += every[: 2 * p] @ every[p:].T
        totals += every @ np.ones(every.shape[1], np.float32)  # Quicker than a sum along the rows.
        squares += np.vecdot(every, every)
    scale = 1 / np.sqrt(np.maximum(squares - totals**2 / n, 1e-9 * n))
    products -= np.outer(totals[: 2 * p], totals[p:] / n)  # In place, because a wide table makes this large.
    products *= scale[: 2 * p, None]
    products *= scale[p:]
    products *= products
    products *= n
    statistics = products.reshape(2, p, 2, p)
    statistics[:, np.arange(p), :, np.arange(p)] = 0.0
    n_pairs = p * (p - 1) // 2
    # The limit on the mean is a quantile of its null distribution, plus 1 for the error of estimation.
    on_average = statistics[1, :, 0].sum() / (2 * n_pairs) <= 1 + chdtri(n_pairs, _WIDESPREAD_LEVEL) / n_pairs
    limit = (
        _INFLATION * chdtri(1, _LEVEL / (_STATISTICS_PER_PAIR * n_pairs)) if n_pairs < _PAIRS_PER_ROW * n else np.inf
    )
    return Screening(statistics.max(axis=(0, 2)), limit, not on_average)


def rejects_model(sample: Sample, order: Indices, edges: Mask, screening: Screening) -> bool:
    """Tell whether the residuals depend on each other, by a slower test that ties, heavy tails and gaps do not fool.

    ``order`` lists the variables to test. Most real tables fail in the worst pair of the screening, so that goes first.
    """
    tested = order[~(sample.two_valued & edges.any(axis=0))[order]]  # A two-valued effect has no noise of its own.
    n_pairs = len(tested) * (len(tested) - 1) // 2
    if n_pairs == 0:
        return False
    pairs = screening.pairs.take(tested, 0).take(tested, 1)
    worst = np.maximum(pairs.max(axis=0), pairs.max(axis=1))
    ranked = np.argsort(-worst, kind="stable")
    needed = 1 + len(tested) // _VARIABLES_PER_SLIP
    if not screening.is_widespread and np.count_nonzero(worst > screening.limit) < 2 * needed:
        return False
    likeliest = tested[np.sort(ranked[: 2 if needed == 1 else 4 * needed])]
    if len(tested) > 2 and _count_dependent(_noises(sample, edges, likeliest, _FIRST_ROWS), n_pairs) >= needed:
        return True
    if not screening.is_widespread:
        cleared = worst[ranked] < min(screening.limit, worst[ranked[:_MOST_SUSPECTS][-1]])
        tested = tested[np.sort(ranked[~cleared])]
    residuals = _noises(sample, edges, tested, _MOST_ROWS)
    is_all = len(tested) == len(ranked)
    return (is_all and _sizes_go_together(residuals)) or _count_dependent(residuals, n_pairs) >= needed


def _noises(sample: Sample, edges: Mask, effects: Indices, most_rows: int) -> Floats:
    if sample.n_rows <= most_rows:
        return robust_residuals(sample.values, edges, sample.imputed, effects)
    values, imputed = sample.take(sample.shuffle[:most_rows])
    return robust_residuals(values, edges, imputed, effects)


def _count_dependent(residuals: Floats, n_pairs: int) -> int:
    """Count dependent pairs that share no residual, at the level that suits the ``n_pairs`` they were picked from."""
    if n_pairs >= _PAIRS_PER_ROW * residuals.shape[1]:
        return 0
    p_values = np.where(np.tri(len(residuals), dtype=bool), 1.0, independence(residuals)[1])
    count = 0
    while p_values.min() < _LEVEL / n_pairs:
        pair = list(np.unravel_index(p_values.argmin(), p_values.shape))
        p_values[pair] = p_values[:, pair] = 1.0
        count += 1
    return count


def _sizes_go_together(residuals: Floats) -> bool:
    """Test all the pairs at once. A wide table's rows may differ in scale without any one pair showing it."""
    pairs = np.triu_indices(len(residuals), 1)
    n_pairs = len(pairs[0])
    seen = (~np.isnan(residuals)).astype(float)
    filled = np.nan_to_num(residuals)
    sizes = _unit(squashed(filled) ** 2, seen)
    plain = _unit(filled, seen)
    # The part of a size that goes with the residual itself would reveal no more than the error in the weights.
    sizes -= plain * (np.vecdot(sizes, plain) / np.maximum(seen.sum(axis=1), 1))[:, None]
    squares = (sizes @ sizes.T) ** 2 / np.maximum(seen @ seen.T, 1)
    return bool(squares[pairs].mean() > _ESTIMATION + chdtri(n_pairs, _LEVEL) / n_pairs)


def _unit(rows: Floats, seen: Floats) -> Floats:
    """Standardise each row over its seen cells, and zero the others. A row that barely varies stays small."""
    counts = np.maximum(seen.sum(axis=1, keepdims=True), 1)
    centred = (rows - (rows * seen).sum(axis=1, keepdims=True) / counts) * seen
    return centred / np.sqrt(np.maximum((centred * centred).sum(axis=1, keepdims=True) / counts, _LEAST_VARIANCE))
