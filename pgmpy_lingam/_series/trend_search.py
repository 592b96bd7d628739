"""Selecting the terms of a trend: the powers of time, and changes of the level or the slope at unknown dates.

A plain t test finds trends in any persistent noise. So a term is held against the noise's long-run variance, which an
autoregression estimates. Fitting the terms biases that towards stationarity. The bias is taken off, so that no term
passes unless Dickey and Fuller's coefficient test rejects a unit root. A random walk keeps its drift, as its
intercept.
"""

import numpy as np
from scipy.linalg import orth
from scipy.special import chdtri

from pgmpy_lingam._numerics.exogenous import RANK_TOLERANCE, level_means
from pgmpy_lingam._runtime.types import Floats, Indices
from pgmpy_lingam._series.baseline import Term, Terms
from pgmpy_lingam._series.noise import LEAST_RATIO, LEVEL, NOTHING_LEFT, autoregression, bridged

MOST_TERMS = 8  # A series that needs more is a random walk for all purposes.
_LINE = Term(1)
_BENDS = (Term(2), Term(3))  # A cubic can level off or turn twice. Higher powers swing at the ends.
_LEAST_SPELL = 10  # In steps, between two changes. A trend needs two such spells.
_LEAST_SHARE = 0.05  # Of the steps. A shorter spell between two changes is an incident.
_SPELLS = round(2 / _LEAST_SHARE)  # So the shortest spell at another level fills two.
_ALIKE = 0.3  # Two standard errors of the autocorrelation of so many means.
_DATES = 50  # The best date for a change passes about as often as the best of so many independent tests.
_UNIT_ROOT = 10.0  # Each regressor adds about so much to the 1% point of Dickey and Fuller's n (1 - root).
_MASKING = 0.2  # A term that explains this share of a variable may fail only because others are still missing.


def wanders(values: Floats) -> bool:
    """Tell whether some variable's means over neighbouring spells are alike, as under any trend. It costs one pass."""
    n = values.shape[1]
    if n < 2 * _LEAST_SPELL:
        return False
    starts = np.linspace(0, n, min(_SPELLS, n) + 1).astype(np.intp)
    means = np.add.reduceat(values, starts[:-1], axis=1) / np.diff(starts)
    means -= means.mean(axis=1, keepdims=True)
    ends = (means[:, [0, -1]] ** 2).max(axis=1) * (n >= _SPELLS * _LEAST_SPELL)  # A step there has no neighbour.
    return bool((np.maximum(np.vecdot(means[:, 1:], means[:, :-1]), ends) > _ALIKE * np.vecdot(means, means)).any())


def find_terms(values: Floats, held: Floats, ticks: Indices) -> Terms | None:
    """Return the terms that some variable calls for, beside the regressors that are ``held``. The ticks rise.

    Terms are added while they may matter, and the weakest is then dropped until all pass.
    """
    if not wanders(values):
        return None
    shape = Terms(int(ticks[0]), int(ticks[-1]), [_LINE])
    held = orth(np.vstack([np.ones(len(ticks)), held / (np.abs(held).max(axis=1, keepdims=True) + 1e-300)]).T).T
    values = values - values @ held.T @ held
    terms = _offered_terms(values, held, shape, ticks)
    while terms:
        rows = shape._replace(terms=terms).at(ticks)
        rows -= rows @ held.T @ held
        inverse = np.linalg.inv(rows @ rows.T + RANK_TOLERANCE * np.eye(len(rows)))
        weights = values @ rows.T @ inverse
        gains = weights**2 / inverse.diagonal()
        left = values - weights @ rows
        are_dated = np.array([term.start is not None for term in terms])
        chi_squares = gains * _long_run_precision(left, None, 1 + len(terms) + are_dated.sum())[:, None]
        passes = chi_squares.max(axis=0) > chdtri(1, LEVEL / len(left) / np.where(are_dated, _DATES, 1 + len(_BENDS)))
        if passes.all():
            return shape._replace(terms=terms)
        shares = (gains / (np.vecdot(left, left)[:, None] + 1e-300)).max(axis=0)
        terms.pop(int(np.where(passes, np.inf, shares).argmin()))
    return None


def have_own_slopes(values: Floats, left: Floats, runs: Indices, n_units: int) -> bool:
    """Tell whether a panel calls for a line in each series. Those leave ``left`` of the centred values."""
    gains = np.nansum(values**2 - left**2, axis=1)
    left = bridged(left)
    # The units' biases add up, and their chance parts only as a square root.
    chi_squares = gains * _long_run_precision(left, runs, n_units + 2 * np.sqrt(n_units))
    return bool(chi_squares.max() > LEAST_RATIO * chdtri(n_units, LEVEL / len(values)))


def by_tick(values: Floats, ticks: Indices) -> tuple[Floats, Indices]:
    """Return the mean at each distinct tick, and those ticks."""
    if not (np.diff(ticks) > 0).all():
        ticks, places = np.unique(ticks, return_inverse=True)
        is_seen = level_means(1.0 * (values == values), places, len(ticks)) > 0
        values = np.where(is_seen, level_means(values, places, len(ticks)), np.nan)
    return bridged(values), ticks


def _offered_terms(values: Floats, held: Floats, shape: Terms, ticks: Indices) -> list[Term]:
    """Add the term that explains most, again and again, until two in a row explain little."""
    terms: list[Term] = []
    offered = [_LINE]
    basis, left = held, values
    floor = NOTHING_LEFT * np.vecdot(values, values) + 1e-300
    was_small = False
    while offered:
        rows = shape._replace(terms=offered).at(ticks)
        rows -= rows @ basis.T @ basis
        rows /= np.sqrt(np.vecdot(rows, rows) + RANK_TOLERANCE)[:, None]
        loadings = left @ rows.T
        shares = loadings**2 / (np.vecdot(left, left) + floor)[:, None]
        best = int(shares.sum(axis=0).argmax())
        is_small = bool(terms) and shares[:, best].max() < _MASKING
        if was_small and is_small:
            break
        terms.append(offered[best])
        if len(terms) == MOST_TERMS:
            break
        left = left - np.outer(loadings[:, best], rows[best])
        basis = np.vstack([basis, rows[best]])
        was_small = is_small
        offered = [term for term in _BENDS if term not in terms] + _best_changes(left, basis, terms, ticks)
    return terms


def _best_changes(left: Floats, basis: Floats, terms: list[Term], ticks: Indices) -> list[Term]:
    """Return the change of level and that of slope which explain most. The ``basis`` holds a constant and a line."""
    n = len(ticks)
    spell = max(int(_LEAST_SHARE * n), _LEAST_SPELL)
    widths = np.diff(ticks, append=ticks[-1]) / np.ptp(ticks)
    counts = np.arange(1.0, n + 1)
    # A row's product with a step is its partial sum. That with a ramp is the partial sum of those.
    sums = np.vstack([left / (np.sqrt(np.vecdot(left, left))[:, None] + 1e-300), basis]).cumsum(axis=1)
    ramps = (counts * widths).cumsum()
    products = [(sums, counts), ((sums * widths).cumsum(axis=1), (widths * (2 * ramps - counts * widths)).cumsum())]
    changes = []
    for power, (product, squares) in enumerate(products):
        explained, spanned = (np.einsum("vt,vt->t", part, part) for part in np.split(product, [len(left)]))
        is_free = squares - spanned > RANK_TOLERANCE * n
        starts = [term.start for term in terms if term.power == power and term.start is not None]
        margin = spell if power else _LEAST_SPELL
        is_free[: margin - 1] = is_free[-margin:] = False
        for edge in ticks.searchsorted(starts):
            is_free[max(edge - spell, 0) : edge + spell - 1] = False
        if is_free.any():
            last = (explained / np.where(is_free, squares - spanned, np.inf)).argmax()
            changes.append(Term(power, int(ticks[last + 1])))
    return changes


def _long_run_precision(noise: Floats, runs: Indices | None, n_regressors: float) -> Floats:
    """Return 1 over the long-run variance of what so many regressors left, or 0 if it may be a random walk."""
    weights, variances = autoregression(noise, runs)
    # The autoregression of the differences scales the distance of the root from 1.
    bias = _UNIT_ROOT * n_regressors / noise.shape[1] * np.maximum(1 + weights @ np.arange(weights.shape[1]), 1)
    return np.maximum(1 - weights.sum(axis=1) - bias, 0) ** 2 / (variances + 1e-200)
