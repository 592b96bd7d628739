"""Fitting a mechanism to each variable of a table."""

from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgmpy_lingam._estimators.base import Learned, progress_for
from pgmpy_lingam._estimators.direct import DirectLiNGAM
from pgmpy_lingam._estimators.ica import ICALiNGAM
from pgmpy_lingam._estimators.interface import Refit, check_estimator, read_as_fitted, read_to_fit, shared_order
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.curves import Span, Spline, score_test, standardised
from pgmpy_lingam._numerics.sample import count_values
from pgmpy_lingam._questions.mechanism import Domain, Features, Mean, Mechanism, Predictor, YesOrNo, choose_kind
from pgmpy_lingam._questions.mechanisms import Mechanisms
from pgmpy_lingam._read.arguments import generator
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._runtime.messages import warn
from pgmpy_lingam._runtime.settings import quiet_solvers, serial_blas
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# Which columns a variable depends on, by slope, by curve or in a product with another.

_LEVEL = 0.003  # Of each test. With ten variables, about one edge in fifty is then false.
_LEVEL_TO_STAY = 0.02  # A parent of the linear fit has passed a test already.
_KNOTS = 6  # They show a bend, and more would cost the test its power.
_ROWS_PER_REGRESSOR = 5  # With fewer, a further term would fit the noise.
_MOST_CROSSED = 10  # Products are tried among so many columns, the parents first.
_MOST_IN_PRODUCT = 30  # Regressors. Two categories of many levels are left to the trees.


class Term(NamedTuple):
    columns: tuple[int, ...]  # One, or the two of a product.
    is_curve: bool = False


class Parents(NamedTuple):
    columns: list[int]
    products: list[tuple[int, int]]
    bends: bool  # Whether a test showed a curve or a product.


def choose_parents(x: Floats, owner: Indices, y: Floats, start: Mask, required: Mask) -> Parents:
    """Add the terms that the data call for, and then drop the columns that those have made needless.

    ``x`` holds the standardised candidates, and ``owner`` their columns. The masks mark some of them.
    """
    terms = _Terms(x, owner, y)
    chosen = [Term((column,)) for column in np.unique(owner[start | required]).tolist()]
    while further := terms.called_for(chosen):
        chosen += further
    while optional := sorted(_columns(chosen) - set(owner[required].tolist())):
        p_values = [terms.p_value_of(column, chosen) for column in optional]
        if max(p_values) < _LEVEL_TO_STAY:
            break
        weakest = optional[int(np.argmax(p_values))]
        chosen = [term for term in chosen if weakest not in term.columns]
    products = [term.columns for term in chosen if len(term.columns) == 2]
    return Parents(sorted(_columns(chosen)), products, bool(products) or any(term.is_curve for term in chosen))


def _columns(terms: list[Term]) -> set[int]:
    return {column for term in terms for column in term.columns}


class _Terms:
    def __init__(self, x: Floats, owner: Indices, y: Floats) -> None:
        self._y = y
        self._rows = {Term((column,)): x[owner == column] for column in np.unique(owner).tolist()}
        self._ranked = sorted(np.unique(owner).tolist(), key=lambda column: -np.abs(x[owner == column] @ y).max())
        for v in np.flatnonzero(count_values(x, 2) > 2).tolist():
            self._rows[Term((int(owner[v]),), is_curve=True)] = Spline(x[v], _KNOTS)(x[v])
        self._singles = list(self._rows)

    def called_for(self, chosen: list[Term]) -> list[Term]:
        """Return the term that the residual shows most, with the lines that it builds on, or none."""
        span = self._span(chosen)
        residual = span.left(self._y)
        room = len(residual) / _ROWS_PER_REGRESSOR - sum(len(self._regressors(term)) for term in chosen)
        parents = _columns(chosen)
        crossed = sorted(self._ranked, key=lambda column: column not in parents)[:_MOST_CROSSED]
        widths = {column: len(self._rows[Term((column,))]) for column in crossed}
        products = [
            Term((a, b)) for a, b in combinations(sorted(crossed), 2) if widths[a] * widths[b] <= _MOST_IN_PRODUCT
        ]
        offered = [term for term in self._singles + products if term not in chosen]
        offered = [term for term in offered if len(self._regressors(term)) <= room]
        blocks = [self._regressors(term) for term in offered]
        if not blocks:
            return []
        parts = np.split(span.left(np.vstack(blocks)), np.cumsum([len(block) for block in blocks[:-1]], dtype=int))
        p_values = np.array([score_test(part, residual) for part in parts])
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
        return Span(np.vstack([np.empty((0, len(self._y))), *map(self._regressors, terms)]), [slice(None)])

    def _regressors(self, term: Term) -> Floats:
        if term not in self._rows:
            first, second = (self._rows[Term((column,))] for column in term.columns)
            self._rows[term] = (first[:, None] * second).reshape(-1, len(self._y))
        return self._rows[term]


# Fitting a mechanism to each variable of a table.

_ROWS_TO_CHOOSE = 5000  # More would cost time, and find only bends too slight to matter.
_ROWS_TO_FIT = 100_000  # More would hardly move a mean.
_LEAST_COMPLETE = 0.25  # With a smaller share of complete rows, the cells that the fit drew do less harm than the loss.
_MOST_CANDIDATES = 30  # Among more earlier columns, the linear fit's parents and the most related others are tried.
_WHY_NOT = {
    "LatentLiNGAM": "a hidden cause has no values to fit a mechanism to. If it finds none, use DirectLiNGAM",
    "VARLiNGAM": "a series depends on its own past. Use its forecast, or put shifted columns in a DirectLiNGAM",
    "MultiGroupDirectLiNGAM": "each group has its own. Pass one of its estimators_, with that group's rows",
}


def fit_mechanisms(
    estimator: Any, data: Any, random_state: int | np.random.Generator | None = 0, show_progress: bool = True
) -> Mechanisms:
    """Fit a model that answers what-if questions along curves, with interactions and with probabilities.

    It keeps the estimator's causal order and knowledge. Each variable gets its parents afresh, and the simplest
    mechanism that predicts unseen rows about as well as any.

    Parameters
    ----------
    estimator : DirectLiNGAM or ICALiNGAM
        A copy of it is fitted to ``data``, and it is left unchanged. A group's own estimator keeps the shared order.
    data : DataFrame or array-like of shape (n_samples, n_variables)
    random_state : int, numpy.random.Generator or None, default=0
    show_progress : bool, default=True

    Returns
    -------
    model
        With ``expect``, ``counterfactual``, ``simulate``, ``summary`` and ``causal_graph_``.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> x, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> model = fit_mechanisms(DirectLiNGAM(), pd.DataFrame({"dose": 4 + 4 * x, "relief": 16 - 16 * x**2 + u}))
    >>> [round(model.expect({"dose": dose}).relief) for dose in (2, 4, 6)]
    [12, 16, 12]
    """
    check_estimator(estimator, fitted=False)
    if not isinstance(estimator, DirectLiNGAM | ICALiNGAM):
        name = next((kind.__name__ for kind in type(estimator).__mro__ if kind.__name__ in _WHY_NOT), "")
        raise ValueError(f"There are no mechanisms for a {name}, because {_WHY_NOT.get(name, 'it is not known here')}.")
    rng = generator(random_state)
    order = shared_order(estimator)
    with serial_blas(), quiet_solvers, progress_for(show_progress) as progress:
        table = read_to_fit(estimator, data) if order is None else read_as_fitted(estimator, data)
        suppose = None if order is None else partial(Constraints.in_order, order=order)
        learned = Refit(estimator, table, suppose, show_progress=show_progress).learned
        notes = [note.text for note in learned.notes if not note.of_lines]
        for note in notes:
            warn(note)
        fitter = _Fitter(table, learned, rng)
        variables = [v for v in learned.fit.model.order.tolist() if not learned.recipe.constraints.given[v]]
        fitted = {v: fitter.fit(v) for v in progress(variables, "Fitting mechanisms")}
    return Mechanisms(
        table,
        learned.values,
        learned.fit.model,
        {v: own.mechanism for v, own in fitted.items()},
        pd.DataFrame([own[1:] for own in fitted.values()], list(fitted), _Fitted._fields[1:]),
        data.dtypes if isinstance(data, pd.DataFrame) else None,
        int(rng.integers(2**32)),
        notes,
    )


class _Fitted(NamedTuple):
    mechanism: Mechanism
    kind: str
    error: float
    line_error: float


class _Fitter:
    def __init__(self, table: Table, learned: Learned, rng: np.random.Generator) -> None:
        fit = learned.fit
        self._table = table
        self._values = learned.values
        self._sample = fit.sample
        self._varying = fit.varying
        self._constraints = learned.recipe.constraints
        self._edges = fit.model.edges
        self._candidates = self._constraints.candidates(fit.model.order)
        self._candidates[np.setdiff1d(np.arange(len(table.labels)), fit.varying)] = False
        self._owner = table.layout.owner
        self._shuffle = rng.permutation(len(table.index))
        self._seed = int(rng.integers(2**32))

    def fit(self, v: int) -> _Fitted:
        seen = self._values[v, ~np.isnan(self._values[v])]
        domain = Domain.of(seen, self._table.label_list[v] in self._table.levels)
        kind_of_noise = YesOrNo if domain.is_two_valued else Mechanism
        chosen = self._parents(v)
        parents = np.flatnonzero(self._candidates[:, v] & np.isin(self._owner, chosen.columns))
        if len(parents) == 0:
            mechanism = kind_of_noise(parents, None, domain, seen, np.full(len(seen), seen.mean()))
            return _Fitted(mechanism, "no causes", np.nan, np.nan)
        x, y = self._rows(parents, v, _ROWS_TO_FIT)
        x, centres, units = standardised(x)
        offset = domain.low if domain.is_two_valued else 0.0 if domain.low >= 0 else float(y.mean())
        unit = domain.high - domain.low if domain.is_two_valued else standardised(seen[None])[2].item()
        target = (y - offset) / unit
        links = ["logit"] if domain.is_two_valued and np.ptp(y) else ["identity", "log"][: 1 + (domain.low >= 0)]
        places = [np.flatnonzero(self._owner[parents] == column).tolist() for column in range(self._owner.max() + 1)]
        products = tuple((a, b) for first, second in chosen.products for a in places[first] for b in places[second])
        few = slice(_ROWS_TO_CHOOSE)
        choice = choose_kind(x.T[few], target[few], products, chosen.bends, links, self._seed)
        regression = Mean(choice.kind, Features(choice.kind, x.T), self._seed).fit(x.T, target)
        predictor = Predictor(regression, centres, units, offset, unit)
        mechanism = kind_of_noise(parents, predictor, domain, y[few], offset + unit * choice.unseen)
        errors = [np.sqrt(np.mean((means - target[few]) ** 2) / (target.var() or 1.0)) for means in choice[1:]]
        return _Fitted(mechanism, choice.kind.name(len(chosen.columns)), *errors)

    def _parents(self, v: int) -> Parents:
        candidates = np.flatnonzero(self._candidates[:, v] & (v in self._varying))
        if len(candidates) == 0:
            return Parents([], [], bends=False)
        candidates = self._shortlist(candidates, v)
        x, y = self._rows(candidates, v, _ROWS_TO_CHOOSE)
        start = self._edges[candidates, v]
        required = self._constraints.required[candidates, v]
        return choose_parents(standardised(x)[0], self._owner[candidates], standardised(y[None])[0][0], start, required)

    def _shortlist(self, candidates: Indices, v: int) -> Indices:
        corr = self._sample.corr[self._varying.searchsorted(v), self._varying.searchsorted(candidates)]
        is_parent = self._edges[candidates, v]
        ranked = pd.unique(self._owner[candidates[np.argsort(-np.abs(corr) - is_parent, kind="stable")]])
        return candidates[is_parent | np.isin(self._owner[candidates], ranked[:_MOST_CANDIDATES])]

    def _rows(self, parents: Indices, v: int, most: int) -> tuple[Floats, Floats]:
        """Return the parents and the variable in shuffled rows. A drawn cell never stands for the variable itself."""
        values = self._values[np.append(parents, v)]
        sample = self._sample
        if sample.rows is not None and _complete(values).sum() < _LEAST_COMPLETE * _complete(values[-1:]).sum():
            own = self._varying.searchsorted(parents)
            values[:-1, sample.rows] = sample.mean[own, None] + sample.std[own, None] * sample.values[own]
        values = values[:, self._shuffle[_complete(values)[self._shuffle]][:most]]
        return values[:-1], values[-1]


def _complete(values: Floats) -> Mask:
    return np.asarray(~np.isnan(values).any(axis=0))
