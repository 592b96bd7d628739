"""The standardised array that ordering and regression work on."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack, qr, qr_delete

from pgmpy_lingam._numerics.normal_scores import NormalScores, normal_scores
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# A variable whose residual variance is below this is too collinear for the correlation matrix alone.
_WELL_CONDITIONED = 1e-6
# A residual deviation below this share of the variable's own is an exact dependence.
DEPENDENT = 1e-9
_QR_ROWS = 20_000  # A long table is factored in blocks of so many rows, which bounds the memory.
_SAME_KEY = 1e-9  # Rounding error may part the keys of equal rows by so much.
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples spread most evenly between 0 and 1.
_EPSILON = 2.0**-52  # Of float64.
_SINGLE_EPSILON = 2.0**-23  # Of float32.


class DegenerateData(ValueError):
    """In each group of variables, given by position, the last is an exact linear function of the others."""

    def __init__(self, groups: list[list[int]]) -> None:
        super().__init__(groups)
        self.groups = groups

    def among(self, variables: Indices) -> "DegenerateData":
        """Return the error for a table of which these ``variables`` were a part."""
        return DegenerateData([variables[group].tolist() for group in self.groups])


class TooFewRows(ValueError):
    """A method that needs more distinct rows than variables did not get them."""


@dataclass(frozen=True)
class Sample:
    """Variables of zero mean and unit variance, one per row of ``values``.

    ``factor`` is upper triangular, and ``factor.T @ factor`` is ``corr``. Unlike ``corr`` it stays accurate
    for nearly collinear variables. It is ``None`` when there are no more distinct rows than variables.
    ``n_independent`` then counts the distinct rows, and otherwise all of them. ``imputed`` marks the cells that were
    missing, and now hold a random draw.
    """

    values: Floats
    mean: Floats
    std: Floats
    corr: Floats
    factor: Floats | None
    n_independent: int
    well_conditioned: bool
    two_valued: Mask
    imputed: Mask | None = None
    rows: Indices | None = None  # The table's rows that the sample kept, if not all.
    source: "tuple[Sample, Mask] | None" = None  # The sample and its exogenous variables, if these are residuals.
    batches: Indices | None = None  # Each row's group, if the groups' means were taken out.
    recorded: Floats | None = None  # The values before anything was taken out of them, if it was.

    @property
    def as_recorded(self) -> Floats:
        """The values in which to look for ties, which residuals and centred values have lost."""
        return self.values if self.recorded is None else self.recorded

    def seen_values(self) -> Floats:
        """Return the values with NaN in place of the imputed cells, which are no evidence."""
        return self.values if self.imputed is None else np.where(self.imputed, np.nan, self.values)

    def take(self, rows: Indices) -> tuple[Floats, Mask | None]:
        """Return the values in some rows, and which of them were imputed."""
        return self.values.take(rows, axis=1), None if self.imputed is None else self.imputed.take(rows, axis=1)

    def among(self, variables: Indices) -> "Sample":
        """Return the sample of some of the variables, in any order."""
        source = self.source
        if source is not None:
            whole, exogenous = source
            kept = np.append(np.flatnonzero(exogenous), np.flatnonzero(~exogenous)[variables])
            source = whole.among(kept), exogenous[kept]
        part = make_sample(self.values[variables])
        return replace(
            part,
            mean=self.mean[variables],
            std=self.std[variables],
            n_independent=part.n_independent if self.wide else min(part.n_independent, self.n_independent),
            two_valued=self.two_valued[variables],
            imputed=None if self.imputed is None else self.imputed[variables],
            rows=self.rows,
            source=source,
            batches=self.batches,
            recorded=None if self.recorded is None else self.recorded[variables],
        )

    def of_rows(self, rows: Indices) -> "Sample":
        """Return the sample of some of the rows, in which no variable is constant."""
        values, imputed = self.take(rows)
        part = make_sample(values)
        part = replace(part, mean=self.mean + self.std * part.mean, std=self.std * part.std)
        return replace(part, imputed=imputed, two_valued=self.two_valued, recorded=self.as_recorded[:, rows])

    def complete_rows(self, variables: Indices, least: int) -> Mask | None:
        """Return the rows in which none of the variables was imputed, or None if all the rows must serve."""
        if self.imputed is None:
            return None
        rows = np.asarray(~self.imputed.take(variables, axis=0).any(axis=0))
        return rows if np.count_nonzero(rows) >= least else None

    def seen_moments(self, variables: Indices, rows_per_variable: int) -> tuple[Floats, Floats] | None:
        """Return some variables' centred values and covariances in their complete rows, if there are enough."""
        rows = self.complete_rows(variables, rows_per_variable * len(variables))
        if rows is None:
            return None
        values = self.values.take(variables, axis=0).compress(rows, axis=1)
        values -= np.add.reduce(values, axis=1, keepdims=True) / values.shape[1]
        return values, values @ values.T / values.shape[1]

    @property
    def n_variables(self) -> int:
        return self.values.shape[0]

    @property
    def n_rows(self) -> int:
        return self.values.shape[1]

    @property
    def wide(self) -> bool:
        return self.factor is None

    @property
    def precision(self) -> type:
        """The cheapest type in which residuals keep a few digits."""
        return np.float32 if self.well_conditioned else np.float64

    @cached_property
    def joined(self) -> Mask:
        """The variables that are correlated with another, at twice BIC's penalty, or all if none is.

        Only those count in a rule, so that an unrelated column changes nothing for the others.
        """
        is_clear = self.corr**2 > -math.expm1(-2 * math.log(max(self.n_rows, 2)) / self.n_rows)
        joined = np.count_nonzero(is_clear, axis=0) > 1
        return joined if joined.any() else ~joined

    @cached_property
    def lots(self) -> Floats:
        """A number between 0 and 1 for each sample, which its related variables set, and is as good as random."""
        return _far_digits(self.joined @ self.values)

    @cached_property
    def by_lot(self) -> Indices:
        return _scattered(self.lots)

    @cached_property
    def shuffle(self) -> Indices:
        """The samples in an order that looks random, and that depends on their content and not on their place."""
        keys = np.zeros(self.n_rows)
        for v in np.flatnonzero(self.joined):
            keys += np.sin(self.values[v] + 1)
        return _scattered(_far_digits(keys))

    @cached_property
    def normal_scores(self) -> NormalScores:
        return normal_scores(self.values)

    def cholesky(self, order: Indices) -> Floats:
        """Return a lower triangular factor of the correlations in ``order``, up to its columns' signs."""
        assert self.factor is not None
        if self.well_conditioned:
            return lapack.dpotrf(self.corr.take(order, 0).take(order, 1).T)[0].T
        return np.ascontiguousarray(qr(self.factor[:, order], mode="r")[0].T)


def is_constant(values: Floats) -> np.ndarray:
    """Tell which rows vary by rounding error at most, as 0.3 and 0.1 + 0.2 do. Missing cells do not count."""
    for part in (values[:, :16], values):  # The first few samples mostly clear every row.
        low = np.fmin.reduce(part, axis=1)
        high = np.fmax.reduce(part, axis=1)
        constant = ~(high / 2 - low / 2 > _EPSILON * np.abs(high))
        if not constant.any():
            break
    return constant


def count_values(values: Floats, most: int) -> Indices:
    """Return how many different values each row has, or ``most + 1`` if it has more. Missing cells do not count."""
    head = np.sort(values[:, : 4 * most + 8], axis=1)  # The first few samples mostly settle it.
    counts = 1 + (head[:, 1:] > head[:, :-1]).sum(axis=1)
    for row in np.flatnonzero(counts <= most):
        counts[row] = np.count_nonzero(~np.isnan(np.unique(values[row])))
    return np.minimum(counts, most + 1)


def standardise(values: Floats) -> tuple[Floats, Floats]:
    """Standardise the rows in place, and return their means and standard deviations."""
    # A power of two scales exactly, and keeps the squares in range whatever the unit.
    unit = np.ldexp(1.0, np.frexp(np.maximum(values.max(axis=1), -values.min(axis=1)))[1] - 1)
    mean, std = np.empty((2, len(values)))
    step = max(100_000 // values.shape[1], 1)  # Rows that stay in the cache through all the passes.
    for start in range(0, len(values), step):
        rows = slice(start, start + step)
        block = values[rows]
        block *= 1 / unit[rows, None]
        mean[rows] = block.sum(axis=1) / block.shape[1]
        block -= mean[rows, None]
        std[rows] = np.sqrt(np.vecdot(block, block) / block.shape[1])
        block *= 1 / std[rows, None]
    return mean * unit, std * unit


def make_sample(values: Floats) -> Sample:
    """Standardise rows that are not constant, in place. Raise ``DegenerateData`` if some are dependent."""
    n_variables, n_rows = values.shape
    head = values[:, :64].copy()
    two_valued = count_values(values, 2) == 2
    mean, std = standardise(values)
    corr = values @ values.T
    corr /= n_rows
    corr.flat[:: n_variables + 1] = 1.0

    if n_variables == 0:
        return Sample(values, mean, std, corr, corr, n_rows, False, two_valued)
    if n_rows > n_variables:
        factor, failed = lapack.dpotrf(corr)
        if not failed and residual_variances(factor).min() > _WELL_CONDITIONED:
            return Sample(values, mean, std, corr, factor, n_rows, True, two_valued)

    tolerance = np.maximum(DEPENDENT, 2 * _rounding(head) * (1 + np.abs(mean) / std))
    n_distinct = len(np.unique(fingerprints(values)))
    if n_distinct > n_variables:
        factor = _triangular_factor(values)
        _reject_dependence(factor, tolerance)
        return Sample(values, mean, std, corr, factor, n_rows, False, two_valued)

    copies: dict[int, list[int]] = {}
    for pair in np.argwhere(np.triu(np.abs(corr) > 1 - _WELL_CONDITIONED, 1)):
        first, second = values[pair]
        if np.std(first - np.sign(first @ second) * second) <= tolerance[pair].sum():
            copies.setdefault(pair[1], pair.tolist())
    if copies:
        raise DegenerateData(list(copies.values()))
    return Sample(values, mean, std, corr, None, n_distinct, False, two_valued)


def fingerprints(values: Floats) -> Floats:
    """Return one number per sample, which is the same for equal samples. A matrix product's need not be."""
    return sum((np.cos(k) * row for k, row in enumerate(values)), np.zeros(values.shape[1]))


def _far_digits(keys: Floats) -> Floats:
    """Return digits of each key that are as good as random, and that rounding error does not reach."""
    scaled = keys * 1e5
    return scaled - np.floor(scaled)


def _scattered(keys: Floats) -> Indices:
    """Sort keys between 0 and 1, but scatter the copies of one key. Else a coarse table would start with one row."""
    order = keys.argsort()
    ordered = keys[order]
    is_first = np.diff(ordered, prepend=-1.0) >= _SAME_KEY
    if is_first.all():
        return order
    places = np.arange(len(keys))
    copy_number = places - np.maximum.accumulate(places * is_first)
    return order[((ordered + copy_number * _GOLDEN) % 1).argsort()]


def thinned(sample: Sample, most: int, values: Floats | None = None) -> Floats:
    """Return the values of at most ``most`` samples, chosen by their content. It is quicker than ``shuffle``.

    It takes the same rows of any other ``values``.
    """
    values = sample.values if values is None else values
    if sample.n_rows <= most:
        return values
    keys = sample.lots
    rows = keys.argpartition(most)[:most]
    if (np.diff(np.sort(keys[rows])) < _SAME_KEY).any():
        rows = sample.by_lot[:most]
    return values.take(np.sort(rows), axis=1)


def _rounding(head: Floats) -> Floats:
    """Guess each variable's relative rounding error: fractions that all fit float32 were stored in it."""
    with np.errstate(over="ignore"):
        single = (head.astype(np.float32) == head).all(axis=1) & (head != np.rint(head)).any(axis=1)
    return np.where(single, _SINGLE_EPSILON, _EPSILON)


def residual_variances(factor: Floats) -> Floats:
    """Return each variable's residual variance given all the others."""
    inverse = lapack.dtrtri(factor)[0]
    return 1 / np.vecdot(inverse, inverse)


def _triangular_factor(values: Floats) -> Floats:
    """Return R of the QR decomposition, a block of rows at a time to bound the memory."""
    factor = np.empty((0, len(values)))
    for start in range(0, values.shape[1], _QR_ROWS):
        factor = qr(np.vstack([factor, values[:, start : start + _QR_ROWS].T]), mode="raw")[1]
    return factor / np.sqrt(values.shape[1])


def _reject_dependence(factor: Floats, tolerance: Floats) -> None:
    """Raise if a combination of the variables is no larger than the rounding errors in it."""
    groups = []
    kept = np.arange(len(factor))
    last = 0
    while last < len(kept):
        if abs(factor[last, last]) < np.sqrt(_WELL_CONDITIONED):
            weights = np.append(np.abs(lapack.dtrtrs(factor[:last, :last], factor[:last, last])[0]), 1.0)
            error = np.linalg.norm(weights * tolerance[kept[: last + 1]])
            if abs(factor[last, last]) <= error:
                groups.append(kept[np.flatnonzero(weights >= min(100 * error, 1.0))].tolist())
                kept = np.delete(kept, last)
                factor = qr_delete(np.eye(len(factor)), factor, last, which="col")[1][: len(kept)]
                continue
        last += 1
    if groups:
        raise DegenerateData(groups)


def embedded(matrix: np.ndarray, variables: Indices, n_variables: int) -> np.ndarray:
    """Give a matrix over some variables a row and a column of zeros for each of the others."""
    if len(variables) == n_variables:
        return matrix
    whole = np.zeros((n_variables, n_variables), matrix.dtype)
    whole[np.ix_(variables, variables)] = matrix
    return whole


def share_of_evidence(imputed: Mask | None) -> float:
    """Return the share of the rows that count. Imputed cells do not, and a partial correlation uses about four."""
    return 1.0 if imputed is None else float(1 - np.count_nonzero(imputed) / imputed.size) ** 4
