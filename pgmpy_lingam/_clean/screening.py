"""Finding the cells of a table that are wrong, and sparing the true shocks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, pdtrc, stdtr

from pgmpy_lingam._clean.missing_codes import is_usual_code, missing_codes
from pgmpy_lingam._numerics.normal_scores import normal_scores
from pgmpy_lingam._numerics.rejection import rejects_model, screening_test
from pgmpy_lingam._numerics.sample import DegenerateData, TooFewRows, is_constant, thinned
from pgmpy_lingam._numerics.shapes import detached, surprise, total_rows
from pgmpy_lingam._pipeline.model import Fit
from pgmpy_lingam._runtime.types import Floats, Indices, Mask, Reals

# The quick look that every fit gets: are there rows that may hold wrong cells?

EXTREME = 5.0  # In standard deviations.
_DETACHED = 6.0  # A log-likelihood ratio that is enough for a closer look.
_ROUNDS = 3  # Each round uncovers the suspects that larger ones had masked.
_ROUNDING = 1e-7  # A deviation below this share of the mean is rounding error.
_LEAST_ROWS = 12  # Fewer trace no tail.
_MOST_SUSPECTS = 0.2  # The share of the rows that the second fit can spare.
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
    scores = normal_scores(centred).scores
    scores -= scores.mean(axis=1, keepdims=True)
    scores /= np.clip(scores.std(axis=1, keepdims=True), 0.5, None)
    scores[codes] = 0.0
    for _ in range(2):  # A row whose other cells prove true is wild no more, which lets its last cells be judged.
        is_wild = (cells & ~shocks).mean(axis=0) >= _WILD
        for v in np.flatnonzero((cells & ~shocks).any(axis=1)).tolist():
            level = _LEVEL_IF_CONTRADICTED if contradicted[v] else _SHOCK_LEVEL
            for group, least in ((cells[v] & codes[v], _LEAST_RESPONSE_TO_A_CODE), (cells[v] & ~codes[v], 0.0)):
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
_MOSTLY_TIED = 0.8  # With this share of one value, a variable traces no tail, and any other value would surprise.
_ROWS_FOR_TIES = 200  # So many show that share.
_ROWS_FOR_MOMENTS = 20_000  # More would hardly move a mean or a deviation.
_BEYOND_NORMAL = 6.0  # In deviations. A million Gaussian values stay within it, so such a column needs no closer look.
_MOST_WRONG = 0.1  # A larger share of a table's cells is no error, but a part of its distribution.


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
        doubtful = self.cells & ~self.totals & ~self.swaps & ~(self.sentinels & is_usual_code(values))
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
    codes = missing_codes(values)
    if codes is None and not has_suspects(fit):
        return None
    codes = np.zeros(values.shape, bool) if codes is None else codes
    is_indicator = fit.exogenous & fit.sample.two_valued  # An indicator is no cell of the user's.
    totals = total_rows(values[fit.varying[~is_indicator]])
    if fit.ordering.guessed:
        cells, swaps, contradicted = _gross_errors(np.where(codes | totals, np.nan, values), fit)
    else:
        try:
            probe = refit(np.where(codes | suspect_rows(values, fit, totals), np.nan, values))
        except (DegenerateData, TooFewRows):
            return None  # The extreme values are all that keeps some columns apart.
        cells, swaps, contradicted = _errors_by_model(values, probe, codes)
    cells &= ~_commonest(values, cells) & (cells.mean() < _MOST_WRONG)
    cells |= codes | totals | swaps
    cells &= ~np.isnan(values)
    cells[fit.varying[is_indicator]] = False
    if not cells.any():
        return None
    cells[is_constant(np.where(cells, np.nan, values)) & ~is_constant(values)] = False
    return Outliers(cells, codes & cells, totals, swaps, contradicted & cells) if cells.any() else None


def outliers_without_model(values: Floats) -> Outliers | None:
    """Return the codes, the rows of totals and the cells far beyond their variable's tail, less the true shocks."""
    found = Outliers.none(values.shape)
    codes = missing_codes(values)
    if codes is not None:
        found = found._replace(cells=codes.copy(), sentinels=codes)
    seen = values if codes is None else np.where(codes, np.nan, values)
    mean, std = _bulk_moments(seen[:, :: -(-values.shape[1] // _ROWS_FOR_MOMENTS)])
    farthest = np.fmax(np.fmax.reduce(seen, axis=1) - mean[:, 0], mean[:, 0] - np.fmin.reduce(seen, axis=1))
    is_far = (farthest > _BEYOND_NORMAL * std[:, 0]) & (values.shape[1] >= _LEAST_ROWS)
    if is_far.any():
        scaled = np.nan_to_num((seen[is_far] - mean[is_far]) / std[is_far])
        found.cells[is_far] |= _beyond_tail(scaled) | _alone(np.abs(scaled))
        if len(values) > 1:
            found.totals[:] = total_rows(values)
            found.cells[:] |= found.totals & ~np.isnan(values)
    return found.without_shocks(values) if found.cells.any() else None


def _errors_by_model(values: Floats, probe: Fit, codes: Mask) -> tuple[Mask, Mask, Mask]:
    """Return the wrong cells, the swapped ones, and those whose variables have fitted effects."""
    cells, swaps, has_effects = np.zeros((3, *values.shape), bool)
    if len(variables := probe.varying):
        sample = probe.sample
        std = np.where(sample.two_valued, np.inf, sample.std)
        swaps[variables] = _swaps(values[variables], sample.mean[:, None], std[:, None], probe)
        cells[variables] = _judge(np.where(swaps, np.nan, values)[variables], probe, codes[variables])
        has_effects[variables] = probe.standard_weights[:, ~probe.noiseless].any(axis=1, keepdims=True)
    return cells, swaps, has_effects


def _gross_errors(values: Floats, fit: Fit) -> tuple[Mask, Mask, Mask]:
    """The same where no model fits: only the cells that lie far beyond their own column's tail."""
    cells, swaps, has_effects = np.zeros((3, *values.shape), bool)
    variables = fit.varying[~fit.noiseless]
    mean, std = _bulk_moments(values[variables])
    swaps[variables] = _swaps(values[variables], mean, std, None)
    cells[variables] = _beyond_tail((values[variables] - mean) / std)
    return cells, swaps, has_effects


def _beyond_tail(scaled: Floats) -> Mask:
    """Return the standardised cells that are extreme, and far detached from their variable's tail."""
    scaled = np.nan_to_num(scaled)
    return _far_detached(scaled) & (np.abs(scaled) > EXTREME)


def _bulk_moments(values: Floats) -> tuple[Floats, Floats]:
    """Return each row's mean and deviation without its extreme values. A row of ties gets an infinite deviation."""
    is_kept = values == values
    centred = np.where(is_kept, values, 0.0)
    unit = np.abs(centred).max(axis=1, keepdims=True, initial=1e-300)
    centred /= unit
    for _ in range(_ROUNDS):
        counts = np.maximum(is_kept.sum(axis=1, keepdims=True), 1)
        mean = np.vecdot(centred, is_kept)[:, None] / counts
        squares = (centred - mean) ** 2
        variance = np.vecdot(squares, is_kept)[:, None] / counts
        is_kept &= squares <= extreme(values.shape[1]) ** 2 * variance
    return unit * mean, np.where(variance > (_ROUNDING * mean) ** 2, unit * np.sqrt(variance), np.inf)


def _commonest(values: Floats, cells: Mask) -> Mask:
    """Return the cells that hold their variable's commonest value, in the variables that have suspect ``cells``."""
    found = np.zeros(values.shape, bool)
    for v in np.flatnonzero(cells.any(axis=1)).tolist():
        distinct, counts = np.unique(values[v, ~cells[v]], return_counts=True, equal_nan=False)
        if counts.max(initial=0) > 1:
            found[v] = values[v] == distinct[counts.argmax()]
    return found


def _swaps(values: Floats, mean: Floats, std: Floats, probe: Fit | None) -> Mask:
    """Return the pairs of extreme cells whose row is ordinary once they change places."""
    sizes = np.nan_to_num(np.abs(values - mean) / std)
    swaps = np.zeros(values.shape, bool)
    rows = np.flatnonzero(((sizes > _ORDINARY).sum(axis=0) >= 2) & (sizes > EXTREME).any(axis=0))
    if len(rows):
        first, second = sizes[:, rows].argsort(axis=0)[-2:]
        mended = values[:, rows]
        places = np.arange(len(rows))
        mended[first, places] = values[second, rows]
        mended[second, places] = values[first, rows]
        left = np.abs(mended - mean) / std
        if probe is not None:
            left = np.fmax(left, np.abs(_residuals((mended - mean) / probe.sample.std[:, None], probe).values))
        swaps[first, rows] = swaps[second, rows] = np.fmax.reduce(left, axis=0) < _ORDINARY
    return swaps


def _judge(values: Floats, probe: Fit, repeated: Mask) -> Mask:
    sample = probe.sample
    scaled = (values - sample.mean[:, None]) / sample.std[:, None]
    residuals = _residuals(scaled, probe)
    errors = np.abs(residuals.cell_errors())
    sizes = np.abs(residuals.values)
    errors[sample.two_valued] = 0.0
    extreme = np.maximum(errors, sizes).max(axis=0) > EXTREME
    ordered = np.sort(thinned(sample, _ROWS_FOR_TIES))
    span = int(_MOSTLY_TIED * ordered.shape[1])
    has_tail = (ordered[:, span:] - ordered[:, :-span]).min(axis=1) > 0
    second_surprise = _second_surprise(sizes * has_tail[:, None], repeated.sum(axis=0) == 0, sample.n_rows)
    travels = (errors.max(axis=0) < _SHOCK_EXPLAINS * sizes.max(axis=0)) & (second_surprise < _SECOND_EXTREME)

    fits = _fits_model(probe)
    far = _far_detached(residuals.values if fits else np.nan_to_num(scaled) * ~probe.noiseless[:, None]).any(axis=0)
    if fits and _too_many(second_surprise[extreme]):
        wrong = extreme & ~travels
    elif fits and (far & extreme & travels).any():
        wrong = np.zeros_like(far)  # Shocks of that size belong to this table.
    else:
        wrong = (far | (fits & _lone(errors, sizes))) & extreme & ~travels

    cells = np.zeros(values.shape, bool)
    wrong &= ~repeated.any(axis=0)
    cells[:, wrong] = _blame(residuals.of_rows(wrong), sample.two_valued)
    return cells


def _fits_model(probe: Fit) -> bool:
    tested = probe.ordering.order[~probe.exogenous[probe.ordering.order]]
    if len(tested) < 2:
        return True
    screening = screening_test(probe.sample, probe.to_residuals() * ~probe.noiseless[:, None])
    return screening.is_clear or not rejects_model(probe.sample, tested, probe.standard_weights != 0, screening)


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
    return (_alone(errors) & (errors > _CELL_EXPLAINS * sizes.max(axis=0))).any(axis=0)


def _alone(sizes: Floats) -> Mask:
    return sizes > np.maximum(_LONE_ERROR * np.partition(sizes, -3)[:, -3, None], 2 * EXTREME)


def _far_detached(values: Floats) -> Mask:
    """Return the values that lie far beyond their row's tail. That is traced by those which differ from the median."""
    n = values.shape[1]
    sizes = np.abs(values - np.partition(values, n // 2)[:, n // 2, None])
    sizes[sizes < _ROUNDING] = 0.0
    evidence, least = detached(sizes, _FAR_GAP)
    for v in np.flatnonzero(evidence > _FAR_DETACHED).tolist():
        if len(nonzero := sizes[v, sizes[v] > 0]) < n / 2:
            evidence[[v]], least[[v]] = detached(nonzero[None], _FAR_GAP) if len(nonzero) >= _LEAST_ROWS else (0.0, 0.0)
    return (evidence > _FAR_DETACHED)[:, None] & (sizes >= least[:, None])


def _blame(residuals: _Residuals, two_valued: Mask) -> Mask:
    """Return the fewest cells whose correction makes each row ordinary, or the whole row if a few will not."""
    cells = np.zeros(residuals.values.shape, bool)
    for row, (row_residuals, known) in enumerate(zip(residuals.values.T, residuals.known.T, strict=True)):
        effects = residuals.per_cell * known[:, None] * ~two_valued
        left = row_residuals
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
