"""Telling wrong cells from the true shocks of heavy-tailed noise, which are LiNGAM's signal.

The model is fitted again without the suspect rows, and each row is held against it. A true shock travels to its
variable's descendants, so only one residual of its row is extreme. A wrong cell does not travel, so its children's
residuals are extreme too. In a variable without children the two look alike, and only the size can tell.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import pdtrc

from pgmpy_lingam._core.learning import Fit
from pgmpy_lingam._core.sample import DegenerateData, TooFewRows, is_constant
from pgmpy_lingam._runtime.types import Floats, Mask
from pgmpy_lingam._screening.shocks import true_shocks
from pgmpy_lingam._screening.suspects import EXTREME, has_suspects, sentinels, suspect_rows
from pgmpy_lingam._screening.totals import total_rows
from pgmpy_lingam._statistics.rejection import quick_look, rejects_model
from pgmpy_lingam._statistics.tails import detached, surprise

_FAR_DETACHED = 13.0  # A log-likelihood ratio. Valid heavy tails all but never reach it.
_LEVEL = 1e-3  # Of the test for too many rows with two extreme residuals.
_ORDINARY = 4.0  # In deviations. Gaussian values pass it once in 16,000.
_MOST_WRONG_CELLS = 3  # A row with more is wrong as a whole.
# One shock explains a row better than one wrong cell does if the cell's error is below this share of the largest
# residual, and worse if it is above the second. In a variable without children the two are equal.
_SHOCK_EXPLAINS = 0.9
_CELL_EXPLAINS = 1.1
_SECOND_EXTREME = 3.0  # A surprise, in nats, that one shock leaves in the other residuals of one row in twenty.
_WEIGHT_ERROR = 4  # The squared standard errors by which an estimated weight may well be off.
_LONE = 3  # Times the third largest error of its column. A tail has no such step.
_FAR_GAP = 2.0  # A far detached group starts at so many times the next size.
_LEAST_CODE_ERROR = 3  # In standard errors. The rest of their rows must contradict repeated values by this.


class Outliers(NamedTuple):
    """The wrong cells, and what is known of them."""

    cells: Mask
    sentinels: Mask  # The cells that repeat a code, such as -999.
    totals: Mask  # The rows that are totals of the others.
    swaps: Mask  # The cells that have changed places with another in their row.
    contradicted: Mask  # The cells whose variables have fitted effects, which should have followed them.

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "Outliers":
        cells, sentinels, swaps, contradicted = np.zeros((4, *shape), bool)
        return cls(cells, sentinels, np.zeros(shape[1], bool), swaps, contradicted)

    def without(self, real: Mask) -> "Outliers":
        """Spare the cells that are known to be ``real``, unless they lie in a row of totals."""
        cells = self.cells & (~real | self.totals)
        return self._replace(cells=cells, sentinels=self.sentinels & cells)

    def without_shocks(self, values: Floats, reach: int = 0) -> "Outliers | None":
        """Spare the cells that other columns answer to, up to ``reach`` rows away."""
        doubtful = self.cells & ~self.totals & ~self.swaps
        contradicted = np.asarray(self.contradicted.any(axis=1))
        cells = self.cells & ~true_shocks(values, doubtful, self.sentinels, contradicted, reach)
        return self._replace(cells=cells, sentinels=self.sentinels & cells) if cells.any() else None


class _Residuals(NamedTuple):
    """Each row's residuals under the second fit, in its noise's deviations, and zero where they are unknown."""

    values: Floats
    known: Mask
    per_cell: Floats  # [equation, variable]: how a cell of one deviation moves a residual.

    def cell_errors(self) -> Floats:
        """Return how far each cell is from what the rest of its row predicts, in standard errors."""
        return self.per_cell.T @ self.values / np.sqrt(np.maximum(self.per_cell.T**2 @ self.known, 1e-300))

    def of_rows(self, rows: Mask) -> "_Residuals":
        return _Residuals(self.values[:, rows], self.known[:, rows], self.per_cell)


def find_outliers(values: Floats, fit: Fit, refit: Callable[[Floats], Fit]) -> Outliers | None:
    """Return the wrong cells of a fitted table, if it has any. ``refit`` is called at most once."""
    repeated = sentinels(values)
    if repeated is None and not has_suspects(fit):
        return None
    repeated = np.zeros(values.shape, bool) if repeated is None else repeated
    totals = total_rows(values[fit.varying[~(fit.given & fit.sample.two_valued)]])
    suspects = suspect_rows(values, fit, totals)
    try:
        ordinary = np.where(repeated | suspects, np.nan, values)
        probe = refit(ordinary)
    except (DegenerateData, TooFewRows):
        return None  # The extreme values are all that keeps some columns apart.

    cells, _, _, swaps, contradicted = Outliers.none(values.shape)
    if len(own := probe.varying):
        swaps[own] = _swaps(values[own], probe)
        cells[own] = _judge(np.where(swaps, np.nan, values)[own], probe, repeated[own])
        contradicted[own] = cells[own] & probe.standard_weights[:, ~probe.noiseless].any(axis=1, keepdims=True)
    cells[:, totals] = True
    cells |= swaps
    cells &= ~np.isnan(values)
    cells[fit.varying[fit.given & fit.sample.two_valued]] = False  # An indicator is no cell of the user's.
    cells[is_constant(np.where(cells, np.nan, values)) & ~is_constant(values)] = False
    return Outliers(cells, repeated & cells, totals, swaps, contradicted) if cells.any() else None


def _swaps(values: Floats, probe: Fit) -> Mask:
    """Return the pairs of extreme cells whose row is ordinary once they change places."""
    mean = probe.sample.mean[:, None]
    std = probe.sample.std[:, None]
    sizes = np.nan_to_num(np.abs(values - mean) / std) * ~probe.sample.two_valued[:, None]
    swaps = np.zeros(values.shape, bool)
    rows = np.flatnonzero(((sizes > _ORDINARY).sum(axis=0) >= 2) & (sizes > EXTREME).any(axis=0))
    if len(rows):
        first, second = sizes[:, rows].argsort(axis=0)[-2:]
        mended = values[:, rows]
        places = np.arange(len(rows))
        mended[first, places] = values[second, rows]
        mended[second, places] = values[first, rows]
        mended = (mended - mean) / std
        left = np.fmax(np.abs(mended), np.abs(_residuals(mended, probe).values)).max(axis=0)
        swaps[first, rows] = swaps[second, rows] = left < _ORDINARY
    return swaps


def _judge(values: Floats, probe: Fit, repeated: Mask) -> Mask:
    sample = probe.sample
    scaled = (values - sample.mean[:, None]) / sample.std[:, None]
    residuals = _residuals(scaled, probe)
    errors = np.abs(residuals.cell_errors())
    sizes = np.abs(residuals.values)
    errors[sample.two_valued] = 0.0
    extreme = np.maximum(errors, sizes).max(axis=0) > EXTREME
    second_surprise = _second_surprise(sizes, repeated.sum(axis=0) == 0, sample.n_rows)
    travels = (errors.max(axis=0) < _SHOCK_EXPLAINS * sizes.max(axis=0)) & (second_surprise < _SECOND_EXTREME)

    fits = _fits_model(probe)
    far = _far_detached(sizes if fits else np.abs(np.nan_to_num(scaled)) * ~probe.noiseless[:, None]).any(axis=0)
    if fits and _too_many(second_surprise[extreme]):
        wrong = extreme & ~travels
    elif fits and (far & extreme & travels).any():
        wrong = np.zeros_like(far)  # Shocks of that size belong to this table.
    else:
        wrong = (far | (fits & _lone(errors, sizes))) & extreme & ~travels

    cells = np.zeros(values.shape, bool)
    for v in np.flatnonzero(repeated.any(axis=1)):
        if np.median(errors[v, repeated[v]]) > _LEAST_CODE_ERROR:
            cells[v] = repeated[v]
    wrong &= ~repeated.any(axis=0)
    cells[:, wrong] = _blame(residuals.of_rows(wrong), sample.two_valued)
    return cells


def _fits_model(probe: Fit) -> bool:
    tested = probe.ordering.order[~probe.given[probe.ordering.order]]
    if len(tested) < 2:
        return True
    look = quick_look(probe.sample, probe.to_residuals() * ~probe.noiseless[:, None])
    return look.is_clear or not rejects_model(probe.sample, tested, probe.standard_weights != 0, look)


def _residuals(scaled: Floats, probe: Fit) -> _Residuals:
    per_cell = probe.to_residuals()
    per_cell[probe.noiseless] = 0.0
    known = (per_cell != 0).astype(float) @ np.isnan(scaled) == 0
    return _Residuals(per_cell @ np.nan_to_num(scaled) * known, known, per_cell)


def _second_surprise(sizes: Floats, reference: Mask, n_rows: int) -> Floats:
    """Return how surprising each row's residuals are, apart from the most surprising one."""
    # A large shock multiplies the error in the weights, and that must not count as a second extreme residual.
    shrunk = sizes / np.sqrt(1 + _WEIGHT_ERROR * (sizes**2).max(axis=0) / n_rows)
    excess = np.maximum(surprise(shrunk, sizes[:, reference] if reference.any() else sizes) - np.log(len(sizes)), 0)
    return excess.sum(axis=0) - excess.max(axis=0)


def _too_many(second_surprise: Floats) -> bool:
    """Tell whether more rows have a second extreme residual than independent shocks would give."""
    ordered = -np.sort(-second_surprise)
    return bool((pdtrc(np.arange(len(ordered)), len(ordered) * np.exp(-ordered)) < _LEVEL).any())


def _lone(errors: Floats, sizes: Floats) -> Mask:
    """Return the rows with a cell far beyond its column's others, which one shock explains clearly less well."""
    third = np.partition(errors, -3)[:, -3, None]
    is_lone = errors > np.maximum(_LONE * third, 2 * EXTREME)
    return (is_lone & (errors > _CELL_EXPLAINS * sizes.max(axis=0))).any(axis=0)


def _far_detached(sizes: Floats) -> Mask:
    evidence, least = detached(sizes, _FAR_GAP)
    return (evidence > _FAR_DETACHED)[:, None] & (sizes >= least[:, None])


def _blame(residuals: _Residuals, two_valued: Mask) -> Mask:
    """Return the fewest cells whose correction makes each row ordinary, or the whole row if a few will not."""
    cells = np.zeros(residuals.values.shape, bool)
    for row, (own, known) in enumerate(zip(residuals.values.T, residuals.known.T, strict=True)):
        effects = residuals.per_cell * known[:, None] * ~two_valued
        left = own
        for _ in range(_MOST_WRONG_CELLS):
            lengths = np.linalg.norm(effects, axis=0)
            errors = np.abs(left @ effects) / np.where(lengths > 1e-6, lengths, np.inf)
            worst = errors.argmax()
            if errors[worst] == 0:
                break
            cells[worst, row] = True
            direction = effects[:, worst] / lengths[worst]
            left = left - direction * (direction @ left)
            effects = effects - np.outer(direction, direction @ effects)
            if np.abs(left).max() < EXTREME:
                break
        else:
            cells[:, row] = True
    return cells
