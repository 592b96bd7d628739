"""Which columns a variable depends on, by a linear term, a spline term or an interaction."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pgmpy_lingam._mechanisms.mechanism import spreads
from pgmpy_lingam._numerics.curves import Span, curves_in, score_test
from pgmpy_lingam._numerics.sample import count_values
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_LEVEL = 0.003  # Of each test. With ten variables, about one edge in fifty is then false.
_LEVEL_TO_STAY = 0.02  # A parent of the linear fit has passed a test already.
_KNOTS = 6  # They show nonlinearity, and more would cost the test its power.
_ROWS_PER_REGRESSOR = 5  # With fewer, a further term would fit the noise.
_MOST_CROSSED = 10  # Products are tried among so many columns, the parents first.
_MOST_IN_PRODUCT = 100  # Regressors. Two categories of many levels are left to the trees.
_DIGITS = 9  # Of a standardised mean. Beyond them, equal means differ by an error that goes with the outcome.
_ROWS_TO_SEARCH = 10_000  # More would cost time, and find only spline terms too slight to matter.


class Term(NamedTuple):
    columns: tuple[int, ...]  # One, or the two of a product.
    is_curve: bool = False


class Parents(NamedTuple):
    columns: list[int]
    products: list[tuple[int, int]]
    bends: bool  # Whether a test showed a spline term or an interaction.


def choose_parents(x: Floats, owner: Indices, y: Floats, start: Mask, required: Mask) -> Parents:
    """Add the terms that the data call for, and then drop the columns that those have made needless.

    ``x`` holds the standardised candidates in shuffled rows, and ``owner`` their columns, rising. The masks
    mark some of them.
    """
    terms = _Terms(x[:, :_ROWS_TO_SEARCH], owner, y[:_ROWS_TO_SEARCH])
    chosen = [Term((column,)) for column in np.unique(owner[start | required]).tolist()]
    terms.weigh_rows(chosen)
    while further := terms.called_for(chosen):
        chosen += further
    kept = set(owner[required].tolist())
    if len(y) > _ROWS_TO_SEARCH:  # The linear fit saw all the rows, so a few of them must not overrule it.
        kept |= _still_needed(x, owner, y, chosen, set(owner[start].tolist()))
    while optional := sorted(_columns(chosen) - kept):
        p_values = [terms.p_value_of(column, chosen) for column in optional]
        if max(p_values) < _LEVEL_TO_STAY:
            break
        weakest = optional[int(np.argmax(p_values))]
        chosen = [term for term in chosen if weakest not in term.columns]
    products = [term.columns for term in chosen if len(term.columns) == 2]
    return Parents(sorted(_columns(chosen)), products, bool(products) or any(term.is_curve for term in chosen))


def _still_needed(x: Floats, owner: Indices, y: Floats, chosen: list[Term], columns: set[int]) -> set[int]:
    """Return those of the columns that show in all the rows, beside the other chosen terms."""
    is_used = np.isin(owner, list(_columns(chosen)))
    terms = _Terms(x[is_used], owner[is_used], y)
    return {column for column in columns if terms.p_value_of(column, chosen) < _LEVEL_TO_STAY}


def _columns(terms: list[Term]) -> set[int]:
    return {column for term in terms for column in term.columns}


class _Terms:
    def __init__(self, x: Floats, owner: Indices, y: Floats) -> None:
        self._y = y
        self._scale = np.ones(len(y))
        columns, starts = np.unique(owner, return_index=True)
        self._rows = {Term((v,)): rows for v, rows in zip(columns.tolist(), np.split(x, starts)[1:], strict=True)}
        self._ranked = sorted(columns.tolist(), key=lambda column: -np.abs(self._rows[Term((column,))] @ y).max())
        self._graded = {int(owner[v]): x[v] for v in np.flatnonzero(count_values(x, 2) > 2)}
        self._singles = [*self._rows, *(Term((column,), is_curve=True) for column in self._graded)]

    def weigh_rows(self, chosen: list[Term]) -> None:
        """Use weighted least squares where the noise is heteroscedastic in the mean, as that of amounts is."""
        residual = self._span(chosen).left(self._y)
        means = (self._y - residual).round(_DIGITS)
        self._scale = 1 / np.interp(means, *spreads(means, np.abs(residual)))
        self._y = self._y * self._scale

    def called_for(self, chosen: list[Term]) -> list[Term]:
        """Return the term that the residual shows most, with the lines that it builds on, or none."""
        span = self._span(chosen)
        residual = span.left(self._y)
        room = len(residual) / _ROWS_PER_REGRESSOR - sum(map(self._width, chosen))
        parents = _columns(chosen)
        crossed = sorted(self._ranked, key=lambda column: column not in parents)[:_MOST_CROSSED]
        pairs = map(Term, combinations(sorted(crossed), 2))
        products = [term for term in pairs if self._width(term) <= _MOST_IN_PRODUCT]
        offered = [term for term in self._singles + products if term not in chosen and self._width(term) <= room]
        if not offered:
            return []
        p_values = np.array([score_test(span.left(self._regressors(term)), residual) for term in offered])
        p_values[[len(term.columns) == 2 and not parents >= set(term.columns) for term in offered]] *= len(crossed)
        if p_values.min() >= _LEVEL:
            return []
        best = offered[int(p_values.argmin())]
        needed = dict.fromkeys([*(Term((column,)) for column in best.columns), best])
        return [term for term in needed if term not in chosen]

    def p_value_of(self, column: int, chosen: list[Term]) -> float:
        span = self._span([term for term in chosen if column not in term.columns])
        residual = span.left(self._y)
        return min(score_test(span.left(self._regressors(term)), residual) for term in chosen if column in term.columns)

    def _span(self, terms: list[Term]) -> Span:
        ends = np.cumsum([0, *map(self._width, terms)])
        regressors = np.empty((ends[-1], len(self._y)))
        for term, start, stop in zip(terms, ends, ends[1:], strict=False):
            regressors[start:stop] = self._regressors(term)
        return Span(regressors, [slice(None)], self._scale)

    def _width(self, term: Term) -> int:
        return math.prod(map(len, self._factors(term)))

    def _regressors(self, term: Term) -> Floats:
        """A product is not kept: those with a category's levels would take several times the table's memory."""
        first, *others = self._factors(term)
        return (first[:, None] * math.prod(others, start=self._scale)).reshape(-1, len(self._y))

    def _factors(self, term: Term) -> list[Floats]:
        if not term.is_curve:
            return [self._rows[Term((column,))] for column in term.columns]
        if term not in self._rows:
            row = self._graded[term.columns[0]]
            self._rows[term] = curves_in(row, _KNOTS)(row)
        return [self._rows[term]]
