"""Finding the cells of a table that are wrong, and sparing the true shocks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, pdtrc, stdtr

from pgmpy_lingam._numerics.rejection import quick_look, rejects_model
from pgmpy_lingam._numerics.robust import Ranks
from pgmpy_lingam._numerics.sample import DegenerateData, TooFewRows, is_constant
from pgmpy_lingam._numerics.shapes import detached, surprise, total_rows
from pgmpy_lingam._results.model import Fit
from pgmpy_lingam._runtime.types import Floats, Indices, Mask, Reals

# The quick look that every fit gets: are there rows that may hold wrong cells?

EXTREME = 5.0  # In standard deviations.
_DETACHED = 6.0  # A log-likelihood ratio that is enough for a closer look.
_ROUNDS = 3  # Each round uncovers the suspects that larger ones had masked.
_ROUNDING = 1e-7  # A deviation below this share of the mean is rounding error.
_LEAST_ROWS = 12  # Fewer trace no tail.
_MOST_SUSPECTS = 0.2  # The share of the rows that the second fit can spare.
_CODE_GAP = 2.5  # In deviations of the other values. A floor or a ceiling has values right beside it.
_FEW_VALUES = 10  # Among so few, a gap is just a step of the scale.
_CELLS_PER_PRODUCT = 100_000  # A block of this size stays in the cache.
_LEAST_BLOCK = 1000  # In rows. A shorter block is mostly overhead.
_NEAR_THE_MOST = 0.9  # As a share of the most deviations that one value among so many rows can lie out.
_GAP = 1.1  # A detached group starts at so many times the next size.
_USUAL_VARIABLES = 12  # The limits here are for so many. Among more, chance gives more lone values.
_SWAYS = 8  # A residual that holds more than one part in so many of the variance can sway the fit.
_LONE = 2  # Times the fourth largest size. A value beyond that stands alone,
_LONE_IF_WIDE = 10  # but in a wide table only a gross one can be told from chance.


def extreme(n_rows: int) -> float:
    """Return the size that counts as extreme. In a short table, no value can be many deviations out."""
    return min(EXTREME, _NEAR_THE_MOST * np.sqrt(n_rows - 1))


def has_suspects(fit: Fit) -> bool:
    """Tell whether some residuals lie beyond their variable's tail, or one of them alone could sway the fit."""
    values = fit.sample.values
    n = fit.sample.n_rows
    if n < _LEAST_ROWS or len(values) == 0:
        return False
    to_residuals: Reals = fit.to_residuals()[~fit.noiseless].astype(fit.sample.precision)
    peaks = np.zeros(len(to_residuals))
    step = max(_CELLS_PER_PRODUCT // len(values), _LEAST_BLOCK)
    for start in range(0, n, step):
        residuals = to_residuals @ values[:, start : start + step].astype(fit.sample.precision)
        peaks = np.maximum(peaks, np.maximum(residuals.max(axis=1), -residuals.min(axis=1)))
    # A row that is far out in every column draws the fit through itself, and leaves no residual.
    far_out = np.maximum(values.max(axis=1), -values.min(axis=1)) > max(extreme(n), np.sqrt(n / 4))
    far_out &= ~fit.noiseless
    if not (far_out.any() or np.any(peaks > extreme(n))):
        return False
    sizes = np.abs(np.vstack([to_residuals[peaks > extreme(n)] @ values, values[far_out]]))
    fourth, *_, first = np.sort(np.partition(sizes, n - 4)[:, -4:]).T
    allowance = max(np.log(len(values) / _USUAL_VARIABLES), 0.0)
    ratio = _LONE_IF_WIDE if fit.sample.wide else _LONE + allowance / 2
    lone = (first**2 > n / _SWAYS) & (first > ratio * fourth)
    return bool(lone.any() or (detached(sizes, _GAP)[0] > _DETACHED + allowance).any())


def sentinels(values: Floats) -> Mask | None:
    """Return the cells that repeat one value far from the rest of their variable, as -999 or a filled-in 0 does."""
    found = None
    for end in (np.fmin, np.fmax):
        extremes = end.reduce(values, axis=1)
        at_end = values == extremes[:, None]
        for v in np.flatnonzero(at_end.sum(axis=1) > 1) if np.count_nonzero(at_end) > len(values) else ():
            distances = np.abs(values[v, ~at_end[v]] - extremes[v])
            if _lies_apart(distances[distances == distances], int(at_end[v].sum())):
                found = np.zeros(values.shape, bool) if found is None else found
                found[v] |= at_end[v]
    return found


def _lies_apart(distances: Floats, n_repeats: int) -> bool:
    """Tell whether a repeated value is a minority, far from many other values at these ``distances``."""
    if len(distances) <= n_repeats:
        return False
    distances = distances / distances.max()
    return bool(distances.min() > _CODE_GAP * distances.std() and len(np.unique(distances)) > _FEW_VALUES)


def suspect_rows(values: Floats, fit: Fit, known: Mask) -> Mask:
    """Return the ``known`` rows, and those with an extreme value or residual once the worst rows are left out."""
    sample = fit.sample
    n = values.shape[1]
    scaled = (values[fit.varying] - sample.mean[:, None]) / sample.std[:, None]
    residuals = fit.to_residuals() @ np.nan_to_num(scaled)
    residuals[(fit.standard_weights.T != 0) @ np.isnan(scaled) | np.isnan(scaled)] = np.nan
    both = np.vstack([scaled, residuals])[~np.append(sample.two_valued, fit.noiseless)]
    seen = (both == both).astype(float)
    both = np.nan_to_num(both, copy=False)
    squares = both * both
    suspects = known
    for _ in range(_ROUNDS):
        ordinary = (~suspects).astype(float)
        counts = np.maximum(seen @ ordinary, 1)
        mean = both @ ordinary / counts
        std = np.sqrt(np.maximum(squares @ ordinary / counts - mean * mean, 0.0))
        scale = np.divide(1.0, std, out=np.zeros(len(std)), where=std > _ROUNDING * np.abs(mean))
        sizes = (np.abs(both - mean[:, None]) * seen * scale[:, None]).max(axis=0, initial=0.0)
        limit = np.sort(sizes[~known])[int((1 - _MOST_SUSPECTS) * (np.count_nonzero(~known) - 1))]
        before = suspects
        suspects = known | (sizes > max(extreme(n), limit))
        if (suspects == before).all():
            break
    return suspects


# Sparing the extreme cells that the rest of the table answers to.
#
# A fit without the extreme rows cannot know an effect that only they set off, as a spike sets off an alarm. But a wrong
# cell strikes its row at random. So if another column is unusual in just those rows, or a fixed number of steps away,
# the cells are true shocks, whatever the form of their effect.

# The chance of sparing a column's wrong cells. It is far smaller where the model's own effects failed to follow.
_SHOCK_LEVEL = 0.02
_LEVEL_IF_CONTRADICTED = 1e-4
# In deviations of the normal scores. Values go missing in spells and in subgroups, which shifts other columns a little.
_LEAST_RESPONSE_TO_A_CODE = 1.5
_WILD = 0.75  # A row with this share of suspect cells may be wrong as a whole.
_LARGEST_SHOCK = 5.0  # Times the median shock. A larger cell is not of their kind.


def true_shocks(values: Floats, cells: Mask, codes: Mask, contradicted: Mask, reach: int = 0) -> Mask:
    """Return those of the suspect ``cells`` that are true shocks.

    ``codes`` marks the cells that repeat one value, and ``contradicted`` the variables whose fitted effects should
    have followed. In a series, an answer may come up to ``reach`` steps later or earlier.
    """
    shocks = np.zeros(cells.shape, bool)
    if not cells.any():
        return shocks
    is_empty = np.isnan(values).all(axis=1, keepdims=True)
    medians = np.nanmedian(np.where(is_empty, 0, values), axis=1, keepdims=True)
    centred = np.nan_to_num(values - medians)
    centred /= np.abs(centred).max(axis=1, keepdims=True) + 1e-300
    scores = Ranks(centred).normal_scores()
    scores -= scores.mean(axis=1, keepdims=True)
    scores /= np.clip(scores.std(axis=1, keepdims=True), 0.5, None)
    scores[codes] = 0.0
    for _ in range(2):  # A row whose other cells prove true is wild no more, which lets its last cells be judged.
        is_wild = (cells & ~shocks).mean(axis=0) >= _WILD
        for v in np.flatnonzero((cells & ~shocks).any(axis=1)).tolist():
            level = _LEVEL_IF_CONTRADICTED if contradicted[v] else _SHOCK_LEVEL
            for group, least in ((codes[v], _LEAST_RESPONSE_TO_A_CODE), (cells[v] & ~codes[v], 0.0)):
                if len(rows := np.flatnonzero(group)):
                    sizes = np.abs(centred[v, rows])
                    rows = rows[sizes <= _LARGEST_SHOCK * np.median(sizes)]
                    shocks[v, rows] |= _least_p_value(v, rows, centred, scores, is_wild, least, reach) < level
        if not (shocks.any() and is_wild.any()):
            break
    return shocks


def _least_p_value(
    v: int, rows: Indices, centred: Floats, scores: Floats, is_wild: Mask, least: float, reach: int
) -> float:
    """Return the p-value of the clearest answer to some cells, adjusted for the number of places to look in."""
    signs = np.sign(centred[v, rows])
    others = np.arange(len(scores)) != v
    # An effect may follow the shock's sign, or its size alone.
    patterns = np.unique([signs * signs[0], np.ones(len(rows))], axis=0).T
    best = 1.0
    for step in range(-reach, reach + 1):
        inside = (rows + step >= 0) & (rows + step < scores.shape[1]) & ((step != 0) | ~is_wild[rows])
        if inside.any() and others.any():
            responses = np.abs(scores[np.ix_(others, rows[inside] + step)] @ patterns[inside]).max() / inside.sum()
            if responses > least:
                best = min(best, 2 * ndtr(-responses * np.sqrt(inside.sum())))
    wild = rows[is_wild[rows]]
    if len(wild) > 2 and others.any():
        best = min(best, _proportional(centred[v, wild], centred[np.ix_(others, wild)]) / _SHOCK_LEVEL)
    return best * max(others.sum(), 1) * (2 * reach + 1) * patterns.shape[1]


def _proportional(x: Floats, others: Floats) -> float:
    """Where whole rows are extreme, only proportion shows an effect. Return the least p-value of a line through 0."""
    share = ((others @ x) ** 2 / (np.vecdot(others, others) * x.dot(x) + 1e-300)).max()
    freedom = len(x) - 1
    return float(2 * stdtr(freedom, -np.sqrt(freedom * share / max(1 - share, 1e-300))))


# Telling wrong cells from the true shocks of heavy-tailed noise, which are LiNGAM's signal.
#
# The model is fitted again without the suspect rows, and each row is held against it. A true shock travels to its
# variable's descendants, so only one residual of its row is extreme. A wrong cell does not travel, so its children's
# residuals are extreme too. In a variable without children the two look alike, and only the size can tell.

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
_LONE_ERROR = 3  # Times the third largest error of its column. A tail has no such step.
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
    is_lone = errors > np.maximum(_LONE_ERROR * third, 2 * EXTREME)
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
