"""Columns that repeat others: on another scale, or up to rounding."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from pgmpy_lingam._numerics.sample import DegenerateData, count_values, is_constant, make_sample
from pgmpy_lingam._read.counters import monotone
from pgmpy_lingam._runtime.types import Floats, Mask

_HEAD = 32  # These rows show how a column moves, and the digits to which it was rounded.
_PAIRS = np.triu_indices(_HEAD, 1)
_LEAST_ROWS = 20  # In fewer, a column can pass for a copy by chance.
_MOST_ROWS = 20_000  # More would cost time, and show nothing new.
_MOST_TRIED = 6  # The columns that one is compared with in full. It bounds the time on a table of running totals.
_EXACT = 1e-5  # The share of the variance that rounding leaves about a known curve.
_BENT = 100  # A line leaves so many times more of the variance than a curve does.
_ROWS_FOR_RANKS = 100  # In fewer rows, two close columns can have the same ranks by chance.
_MOST_TIERS = 20  # A column with no more values may hold the doses of a design, or a rule's tiers, and is no curve.
_MOST_CODES = 7  # A column with no more values holds codes or ratings, which nobody has rounded.
_STEPS = 10.0 ** np.arange(-6, 4)  # Those to which people round.
_SLACK = 1.2  # Rounding errors are not quite uniform, so their variance may be off step² / 12 by this factor,
_CHANCE = 3.0  # and by this number over the root of the rows.
_INSIDE = 0.99  # This share of the residuals must lie within the half steps. The rest may be slips.
_NEARLY_DEPENDENT = 0.05  # The share of a variable's variance that the others leave unexplained.
_LEAST_WEIGHT = 0.02  # In deviations. A variable with less has no part in a dependence,
_LEAST_Z = 5  # nor one whose weight is fewer standard errors from zero.
_ROWS_PER_VARIABLE = 3  # With fewer complete rows, only pairs are judged.


def copied_pairs(values: Floats) -> Iterator[tuple[int, int]]:
    """Yield the pairs of which one is a function of the other, or of its size. A few rows clear most pairs."""
    p, n = values.shape
    if n < _LEAST_ROWS:
        return
    head = values[:, np.arange(_HEAD) * n // _HEAD] / 2
    head = np.vstack([head, np.abs(head)])
    steps = head.take(_PAIRS[0], axis=1) - head.take(_PAIRS[1], axis=1)
    moves = np.subtract(steps > 0, steps < 0, dtype=np.float32)
    shared = np.abs(moves[:p]) @ np.abs(moves).T
    agree = (np.abs(moves[:p] @ moves.T) == shared) & (shared > _HEAD)
    plain = agree[:, :p] & (np.arange(p)[:, None] < np.arange(p))
    folded = agree[:, p:] & ~agree[:, :p]
    for v in np.flatnonzero((plain | folded).any(axis=1)).tolist():
        for other in np.flatnonzero(plain[v] | folded[v])[:_MOST_TRIED].tolist():
            is_folded = folded[v, other]
            if _is_copy(values[v], np.abs(values[other]) if is_folded else values[other], is_folded):
                yield min(v, other), max(v, other)


def _is_copy(x: Floats, y: Floats, is_folded: bool) -> bool:
    pair = np.array([x, y])[:, (x == x) & (y == y)]
    n_values = count_values(pair, _MOST_TIERS).min()
    if pair.shape[1] < _LEAST_ROWS or n_values <= 2:
        return False
    unit = np.abs(pair).max(axis=1)
    x, y = pair / unit[:, None]
    rising = y * np.sign(np.corrcoef(x, y)[0, 1])
    if (np.diff(rising[np.lexsort([rising, x])]) < 0).any():
        return False
    line = _left(x, y)
    std = np.array([x.std(), y.std()])
    residual = (x - x.mean()) / std[0] - (rising - rising.mean()) / std[1]
    if _is_rounding(residual, _rounding(pair, unit * std)) or (is_folded and line < _EXACT):
        return True
    forms = [[row, row * row, *([np.log(row)] if row.min() > 0 else [])] for row in (x, y)]
    if min(_left(first, second) for first in forms[0] for second in forms[1]) < min(_EXACT, line / _BENT):
        return True
    # Columns that both grow down the rows, as running totals do, share their ranks too.
    return len(x) >= _ROWS_FOR_RANKS and n_values > _MOST_TIERS and line > _EXACT and not monotone(pair)[0]


def _left(x: Floats, y: Floats) -> float:
    """Return the share of one's variance that a line in the other leaves."""
    return float(1 - np.corrcoef(x, y)[0, 1] ** 2) if np.ptp(x) and np.ptp(y) else 1.0


def rounded_sets(values: Floats) -> list[list[int]]:
    """Return the sets of variables whose last is a linear function of the others, up to their rounding."""
    if len(values) == 1 or not _on_grid(values, _STEPS[0]).any():
        return []
    values = values[:, :: -(-values.shape[1] // _MOST_ROWS)]
    values = values.compress(~np.isnan(values).any(axis=0), axis=1)
    n = values.shape[1]
    if n < max(_LEAST_ROWS, _ROWS_PER_VARIABLE * len(values)):
        return []
    varying = np.flatnonzero(~is_constant(values))
    values = values[varying]
    try:
        sample = make_sample(values.copy())
    except DegenerateData:  # These rows lack what keeps some variables apart in the others.
        return []
    if sample.factor is None or len(varying) < 2:
        return []
    inverse = lapack.dtrtri(sample.factor)[0]
    precision = inverse @ inverse.T
    left = 1 / np.diag(precision)
    if left.min() >= _NEARLY_DEPENDENT:
        return []
    weights = precision * left[:, None]
    rounding = _rounding(values, sample.std)
    is_determined = left < np.minimum(_slack(n) * weights**2 @ rounding, _NEARLY_DEPENDENT)
    groups = []
    for v in np.flatnonzero(is_determined):
        z = np.abs(precision[v]) * np.sqrt(left[v] * left * n)
        group = np.flatnonzero((z > min(_LEAST_Z, np.sqrt(n) / 2)) & (np.abs(weights[v]) > _LEAST_WEIGHT))
        residual = weights[v] @ sample.values * np.sqrt(n / (n - len(varying)))
        variances = (weights[v] ** 2 * rounding)[group[~sample.two_valued[group]]]
        if len(group) > 1 and variances.any() and _is_rounding(residual, variances):
            groups.append(varying[group[is_determined[group].argsort(kind="stable")]].tolist())
    return sorted(groups, key=len)


def _is_rounding(residual: Floats, variances: Floats) -> bool:
    """Tell whether a standardised residual is the error of one rounded term, or of all the finer ones together.

    A precise effect of a whole number is told from that by a smaller residual, or by one with tails.
    """
    left = residual.var()
    slack = _slack(len(residual))
    expected = np.append(variances, np.sort(variances).cumsum())
    has_size = ((left < slack * expected) & (expected < slack * left)).any()
    is_inside = np.abs(residual) < np.sqrt(3 * slack * variances).sum()
    return bool(left < _NEARLY_DEPENDENT and (left < variances.min() or (has_size and is_inside.mean() >= _INSIDE)))


def _slack(n_rows: int) -> float:
    return _SLACK + _CHANCE / n_rows**0.5


def _rounding(values: Floats, std: Floats) -> Floats:
    """Return the share of each variable's variance that comes from the rounding of its digits."""
    fits = (
        _on_grid(values, _STEPS[:, None, None])
        & (_STEPS[:, None] < 2 * std)
        & (count_values(values, _MOST_CODES) > _MOST_CODES)
    )
    return ((fits * _STEPS[:, None]).max(axis=0) / std) ** 2 / 12


def _on_grid(values: Floats, step: float | Floats) -> Mask:
    head = np.where(np.isnan(values[:, :_HEAD]), 0.0, values[:, :_HEAD])
    multiples = head / step
    is_whole = np.abs(multiples - np.rint(multiples)) < 1e-4
    has_digits = np.abs(multiples) < 1e12  # Any larger float passes for whole.
    return np.all(is_whole & has_digits & head.any(axis=1, keepdims=True), axis=-1)
