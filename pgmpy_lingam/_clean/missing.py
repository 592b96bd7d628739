"""A sample from a table with missing cells.

A mean in a gap would be a spike that no cause explains, and dropping incomplete rows can leave too few. So each gap
gets a random draw, given the rest of its row, that keeps the covariances which the EM algorithm fits to the table.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from scipy.special import expit, ndtr

from pgmpy_lingam._numerics.sample import (
    DegenerateData,
    Sample,
    count_values,
    fingerprints,
    is_constant,
    make_sample,
)
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# Up to this share of incomplete rows, leaving them out loses less than drawing their cells would blur.
_FEW_ROWS = 0.05
_MOST_STEPS = 30  # Of the EM algorithm. They bound its time on a table that is mostly gaps.
_SETTLED = 0.05  # In standard errors. EM stops once no variance moves by more.
_NUMBERS_PER_BATCH = 1_000_000  # It bounds the memory for the rows that are filled together.
_CALIBRATION_STEPS = 10  # Of Newton's method, which has then settled unless the chances are all but 0 or 1.
_LONGEST_STEP = 4.0  # In log-odds. A longer one may overshoot.
_MOST_PREDICTORS = 8  # The weaker ones of a yes/no column hardly bend its chance.
_SPARE_ROWS = 10  # An exact dependence must hold in so many more rows than it has variables, or it may be chance.

_Batch = tuple[Indices, Indices]


def sample_with_gaps(values: Floats) -> Sample:
    """Return a sample of variables that are not constant."""
    gaps = np.isnan(values)
    complete = ~gaps.any(axis=0)
    rows = np.flatnonzero(~gaps.all(axis=0))
    if (
        complete.sum() >= (1 - _FEW_ROWS) * len(rows)
        and not is_constant(kept := values.compress(complete, axis=1)).any()
    ):
        return replace(make_sample(kept), rows=np.flatnonzero(complete))
    values = values.take(rows, axis=1)
    gaps = gaps.take(rows, axis=1)
    _reject_dependence(values, gaps)
    values[gaps] = imputed(values)[gaps]
    return replace(make_sample(values), imputed=gaps, rows=rows)


def _reject_dependence(values: Floats, gaps: Mask) -> None:
    """Raise if variables are exact functions of others in the rows that have them all. Draws would hide that."""
    scaled = np.nan_to_num(_standardised(values)[0])
    seen = (~gaps).astype(float)
    counts = np.maximum(seen @ seen.T, 1)
    sums = scaled @ seen.T
    sums_of_squares = scaled**2 @ seen.T - sums**2 / counts
    alike = (scaled @ scaled.T - sums * sums.T / counts) ** 2 > (1 - 1e-9) * sums_of_squares * sums_of_squares.T + 1e-9
    suspects = np.argwhere(np.triu(alike, 1)).tolist()
    if (complete := ~gaps.any(axis=0)).sum() > len(values):
        suspects += _dependent_groups(values[:, complete])
    groups = {}
    for group in suspects:
        rows = ~gaps[group].any(axis=0)
        if rows.sum() >= len(group) + _SPARE_ROWS and _dependent_groups(values[group][:, rows]):
            groups[group[-1]] = group
    if groups:
        raise DegenerateData(list(groups.values()))


def _dependent_groups(values: Floats) -> list[list[int]]:
    varying = np.flatnonzero(~is_constant(values))
    try:
        make_sample(values[varying])
    except DegenerateData as error:
        return error.among(varying).groups
    return []


def _standardised(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the standardised values, their means and their deviations. No rounding depends on the samples' order."""
    ordered = np.sort(values, axis=1)
    unit = np.nanmax(np.abs(ordered), axis=1, keepdims=True)
    mean, std = (unit * moment(ordered / unit, axis=1, keepdims=True) for moment in (np.nanmean, np.nanstd))
    return (values - mean) / std, mean, std


def imputed(values: Floats, seed: int = 0) -> Floats:
    """Return the values with their gaps filled.

    Variables and samples are first sorted by their content, so the same cell gets the same draw in any arrangement.
    """
    scaled, mean, std = _standardised(values)
    gaps = np.isnan(scaled)
    zeroed = np.nan_to_num(scaled)
    squares = zeroed * zeroed
    correlation = ((zeroed @ zeroed.T) ** 2).sum(axis=1) / zeroed.size**2
    shape = np.abs(zeroed).mean(axis=1)
    comoment = squares @ np.abs(zeroed).sum(axis=0) / zeroed.size
    variables = np.lexsort([comoment.round(9), shape.round(9), correlation.round(12), gaps.sum(axis=1)])
    samples = fingerprints(np.where(gaps, np.pi, scaled)[variables]).argsort(kind="stable")
    grid = np.ix_(variables, samples)
    filled = np.empty(values.shape)
    two_valued = count_values(values, 2) == 2
    filled[grid] = _completed(scaled[grid].T.copy(), two_valued[variables], seed).T
    filled = mean + std * filled
    for v in np.flatnonzero(two_valued):  # Rounding error must not make further values.
        filled[v] = np.where(filled[v] > mean[v], np.nanmax(values[v]), np.nanmin(values[v]))
    return filled


def _completed(table: Floats, two_valued: Mask, seed: int) -> Floats:
    """Fill the gaps of a standardised table with one sample per row.

    Each draw is given the earlier ones, or cells that are missing together would come out unrelated.
    """
    deviates = np.random.default_rng(seed).standard_normal(table.shape[::-1]).T
    mean, precision = _moments(table)
    for v in _least_straight_first(table, np.flatnonzero(two_valued & np.isnan(table).any(axis=0)), mean, precision):
        rows = np.isnan(table[:, v])
        low = np.nanmin(table[:, v])
        high = np.nanmax(table[:, v])
        expected = _expected(table[rows], _batches(np.isnan(table[rows])), mean, precision)[0]
        strongest = np.argsort(-np.abs(precision[v]), kind="stable")[:_MOST_PREDICTORS]
        chances = _chances((expected[:, v] - low) / (high - low), expected[:, strongest])
        table[rows, v] = np.where(ndtr(deviates[rows, v]) < chances, high, low)
    batches = list(_batches(np.isnan(table)))
    table = _expected(table, batches, mean, precision)[0]
    for rows, cells in batches:
        covariance = np.linalg.inv(precision[cells[:, :, None], cells[:, None, :]])
        table[rows, cells] += np.vecdot(np.linalg.cholesky(covariance), deviates[rows, cells][:, None])
    return table


def _least_straight_first(table: Floats, variables: Indices, mean: Floats, precision: Floats) -> Indices:
    """Sort two-valued variables by how far their expected values overshoot. Later draws then follow what was drawn."""
    if len(variables) < 2:
        return variables
    columns = table[:, variables]
    expected = _expected(table, _batches(np.isnan(table)), mean, precision)[0][:, variables]
    overshoot = np.abs(expected - expected.clip(np.nanmin(columns, axis=0), np.nanmax(columns, axis=0))).sum(axis=0)
    return variables[np.argsort(-overshoot, kind="stable")]


def _chances(line: Floats, predictors: Floats) -> Floats:
    """Return chances that have a straight line's mean and covariances, which clipping it to 0 and 1 would flatten."""
    if ((line >= 0) & (line <= 1)).all():
        return line
    design = np.column_stack([np.ones(len(line)), line, predictors])
    log_odds = np.zeros(len(line))
    for _ in range(_CALIBRATION_STEPS):
        chances = expit(log_odds)
        information = (design.T * (chances * (1 - chances))) @ design
        step = design @ np.linalg.lstsq(information, (line - chances) @ design, 1e-9)[0]
        log_odds += step / max(np.abs(step).max() / _LONGEST_STEP, 1.0)
    return expit(log_odds)


def _moments(table: Floats) -> tuple[Floats, Floats]:
    """Run EM, and return the mean and the inverse of the covariance."""
    n, p = table.shape
    gaps = np.isnan(table)
    batches = list(_batches(gaps))
    shrinkage = min(max(p**3 / (p**3 + n**3), 1e-9), 0.5)  # It keeps a short table's covariance invertible.
    mean = np.zeros(p)
    zeroed = np.nan_to_num(table)
    covariance = (zeroed.T @ zeroed + np.diag(gaps.sum(axis=0))) / n
    variances = np.full(p, np.inf)
    for _ in range(_MOST_STEPS):
        precision = np.linalg.inv((1 - shrinkage) * covariance + shrinkage * np.eye(p))
        before = variances
        variances = 1 / np.diag(precision)
        if np.abs(before / variances - 1).max() < _SETTLED / np.sqrt(n):
            break
        expected, unexplained = _expected(table, batches, mean, precision)
        mean = expected.mean(axis=0)
        expected -= mean
        covariance = (expected.T @ expected + unexplained) / n
    return mean, precision


def _expected(table: Floats, batches: Iterable[_Batch], mean: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """Return the table with each gap's expected value, and the summed covariance that those values leave out."""
    p = len(mean)
    expected = table.copy()
    gradient = np.nan_to_num(table - mean) @ precision
    unexplained = np.zeros((p, p))
    for rows, cells in batches:
        blocks = cells[:, :, None] * p + cells[:, None, :]
        covariance = np.linalg.inv(precision.take(blocks))
        expected[rows, cells] = mean[cells] - np.vecdot(covariance, gradient[rows, cells][:, None])
        unexplained += np.bincount(blocks.ravel(), covariance.ravel(), p * p).reshape(p, p)
    return expected, unexplained


def _batches(gaps: Mask) -> Iterator[_Batch]:
    """Yield samples that lack equally many cells, as a column, and the variables that each of them lacks."""
    counts = gaps.sum(axis=1)
    for count in np.unique(counts[counts > 0]).tolist():
        rows = np.flatnonzero(counts == count)
        step = max(_NUMBERS_PER_BATCH // count**2, 1)
        for start in range(0, len(rows), step):
            batch = rows[start : start + step]
            yield batch[:, None], gaps[batch].nonzero()[1].reshape(-1, count)


def varying_sample(values: Floats, blocks: Indices | None) -> tuple[Sample, Indices]:
    """Return the sample of the variables that vary, and their positions.

    Where rows lack a block's baseline, its last member follows from the others, and is left out too.
    """
    varying = np.flatnonzero(~is_constant(values))
    while True:
        try:
            return sample_of(values, varying), varying
        except DegenerateData as error:
            dependent = error.among(varying)
        within = [
            group[-1]
            for group in dependent.groups
            if blocks is not None and blocks[group[0]] >= 0 and (blocks[group] == blocks[group[0]]).all()
        ]
        if not within:
            raise dependent
        varying = np.setdiff1d(varying, within)


def sample_of(values: Floats, varying: Indices) -> Sample:
    """Return a standardised, complete copy of the variables that vary."""
    copied = np.array(values, order="C") if len(varying) == len(values) else np.ascontiguousarray(values[varying])
    return sample_with_gaps(copied) if np.isnan(copied.max(initial=0.0)) else make_sample(copied)
