"""Fitting a mechanism to each variable of a table."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgmpy_lingam._estimators.direct import DirectLiNGAM
from pgmpy_lingam._estimators.ica import ICALiNGAM
from pgmpy_lingam._estimators.interface import (
    Refit,
    check_estimator,
    is_grouped,
    knowledge_of,
    read_as_fitted,
    read_to_fit,
    shared_order,
)
from pgmpy_lingam._fit.steps import Learned, progress_for
from pgmpy_lingam._mechanisms.means import Features, Mean, choose_kind
from pgmpy_lingam._mechanisms.mechanism import Domain, Level, Mechanism, Predictor, YesOrNo
from pgmpy_lingam._mechanisms.parents import Parents, choose_parents
from pgmpy_lingam._mechanisms.result import Mechanisms
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.curves import standardised
from pgmpy_lingam._numerics.sample import count_values
from pgmpy_lingam._read.arguments import generator
from pgmpy_lingam._read.knowledge import read_knowledge
from pgmpy_lingam._read.table import Table, as_frame
from pgmpy_lingam._runtime.messages import warn
from pgmpy_lingam._runtime.settings import quiet_solvers, serial_blas
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_ROWS_TO_CHOOSE = 5000  # Among the kinds. More would cost time, and choose no better.
_ROWS_TO_FIT = 250_000  # More would hardly move a mean.
_LEAST_COMPLETE = 0.25  # With a smaller share of complete rows, the imputed cells do less harm than the loss.
_MOST_CANDIDATES = 30  # Among more earlier columns, the linear fit's parents and the most related others are tried.
_WHY_NOT = {
    "LatentLiNGAM": "a hidden cause has no values to fit a mechanism to. If it finds none, use DirectLiNGAM",
    "VARLiNGAM": "a series depends on its own past. Use its forecast, or put shifted columns in a DirectLiNGAM",
    "MultiGroupDirectLiNGAM": "each group has its own. Pass one of its estimators_, with that group's rows",
}


def fit_mechanisms(
    estimator: Any, data: Any, *, random_state: int | np.random.Generator | None = 0, show_progress: bool = True
) -> Mechanisms:
    """Fit a model that answers what-if questions along curves, with interactions and with probabilities.

    It is a nonlinear structural causal model [1]_ that keeps the estimator's causal order and knowledge. Each variable
    gets its parents afresh, and the simplest mechanism whose out-of-fold error is within a standard error of the best.
    The candidates are lines, splines, products and extra trees.

    Parameters
    ----------
    estimator : DirectLiNGAM or ICALiNGAM
        A copy of it is fitted to ``data``, and it is left unchanged. It may be one of a joint fit's ``estimators_``,
        which keeps the shared order.
    data : DataFrame or array-like of shape (n_samples, n_variables)
        The rows to fit the mechanisms to.
    random_state : int, numpy.random.Generator or None, default=0
        The seed of the folds, of the trees, and of the draws behind the model's answers.
    show_progress : bool, default=True
        Whether to show a progress bar after two seconds, if ``pgmpy.config.SHOW_PROGRESS`` allows.

    Returns
    -------
    Mechanisms
        The fitted model.

    See Also
    --------
    pgmpy_lingam.Mechanisms : The questions that the model answers.
    pgmpy_lingam.plot.plot_response : Draw a dose-response curve.

    References
    ----------
    .. [1] J. Pearl (2009). Causality: Models, Reasoning, and Inference, 2nd edition. Cambridge University Press.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM, fit_mechanisms
    >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"dose": 4 + 4 * a, "relief": 16 - 16 * a**2 + u})
    >>> model = fit_mechanisms(DirectLiNGAM(), data)
    >>> [round(model.expect({"dose": dose}).relief) for dose in (2, 4, 6)]
    [12, 16, 12]
    """
    check_estimator(estimator, fitted=False)
    if not isinstance(estimator, DirectLiNGAM | ICALiNGAM):
        name = next((kind.__name__ for kind in type(estimator).__mro__ if kind.__name__ in _WHY_NOT), "")
        raise ValueError(f"There are no mechanisms for a {name}, because {_WHY_NOT.get(name, 'it is not known here')}.")
    if is_grouped(estimator, data, None):
        raise ValueError("There are no mechanisms for a fit with groups. Fit one batch, or the untouched rows, alone.")
    rng = generator(random_state)
    order = shared_order(estimator)
    with serial_blas(), quiet_solvers, progress_for(show_progress) as progress:
        table = read_to_fit(estimator, data) if order is None else read_as_fitted(estimator, data)
        suppose = None if order is None else partial(Constraints.in_order, order=order)
        # A parent that PC's tests or the cap would drop may still help to predict.
        unthinned = {"significance_level": 1, "max_indegree": None}
        learned = Refit(estimator, table, suppose, show_progress=show_progress, **unthinned).learned
        notes = [note.text for note in learned.notes if not note.of_lines]
        for note in notes:
            warn(note)
        fitter = _Fitter(table, learned, rng)
        values, model = learned.values, learned.fit.model
        is_given = learned.recipe.constraints.exogenous & ~model.edges.any(axis=0)
        del learned  # Its sample is as large as the table.
        variables = [v for v in model.order.tolist() if not is_given[v]]
        fitted = {v: fitter.fit(v) for v in progress(variables, "Fitting mechanisms")}
    return Mechanisms(
        table,
        values,
        model,
        {v: equation.mechanism for v, equation in fitted.items()},
        pd.DataFrame([equation[1:] for equation in fitted.values()], list(fitted), _Fitted._fields[1:]),
        as_frame(data).dtypes,
        int(rng.integers(2**32)),
        notes,
        read_knowledge(knowledge_of(estimator), table.layout.columns.tolist()).among(table.layout.owner).precedes,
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
        self._corr = fit.sample.corr
        self._with_gaps = None if fit.sample.rows is None else fit.sample
        self._varying = fit.varying
        self._constraints = learned.recipe.constraints
        self._edges = fit.model.edges
        self._candidates = self._constraints.candidates(fit.model.order)
        self._candidates[np.setdiff1d(np.arange(len(table.labels)), fit.varying)] = False
        self._owner = table.layout.owner
        self._order = fit.model.order
        self._category_parents: dict[int, Parents] = {}
        self._shuffle = rng.permutation(len(table.index))
        self._seed = int(rng.integers(2**32))

    def fit(self, v: int) -> _Fitted:
        seen = self._values[v, ~np.isnan(self._values[v])]
        domain = Domain.of(seen, self._table.label_list[v] in self._table.levels)
        if not (self._constraints.in_block[v] and domain.is_two_valued):
            return self._fit(v, seen, domain, YesOrNo if domain.is_two_valued else Mechanism, self._parents(v))
        chosen = self._parents_of_category(int(self._owner[v]))
        fitted = self._fit(v, self._values[v, self._is_eligible(v)], domain, Level, chosen)
        assert isinstance(fitted.mechanism, Level)
        fitted.mechanism.earlier = self._earlier_levels(v)
        return fitted

    def _earlier_levels(self, v: int) -> Indices:
        earlier = self._order[: self._order.tolist().index(v)]
        return earlier[self._owner[earlier] == self._owner[v]]

    def _is_eligible(self, v: int) -> Mask:
        """Return the rows that have a variable, and for a category's level, none of the earlier levels."""
        return ~np.isnan(self._values[v]) & ~self._values[self._earlier_levels(v)].any(axis=0)

    def _parents_of_category(self, column: int) -> Parents:
        """A category takes its parents whole: each level has all that any of them needs."""
        if column not in self._category_parents:
            levels = [self._parents(v) for v in np.flatnonzero(self._owner == column).tolist()]
            columns = sorted({parent for level in levels for parent in level.columns})
            products = sorted({product for level in levels for product in level.products})
            self._category_parents[column] = Parents(columns, products, any(level.bends for level in levels))
        return self._category_parents[column]

    def _fit(self, v: int, seen: Floats, domain: Domain, kind_of_noise: type[Mechanism], chosen: Parents) -> _Fitted:
        parents = np.flatnonzero(self._candidates[:, v] & np.isin(self._owner, chosen.columns))
        if len(parents) == 0:
            mechanism = kind_of_noise(parents, None, domain, seen, np.full(len(seen), seen.mean()))
            return _Fitted(mechanism, "no causes", np.nan, np.nan)
        x, y = self._rows(parents, v)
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
        mechanism = kind_of_noise(parents, predictor, domain, y[few], offset + unit * choice.out_of_fold)
        errors = [np.sqrt(np.mean((means - target[few]) ** 2) / (target.var() or 1.0)) for means in choice[1:]]
        return _Fitted(mechanism, choice.kind.name(len(chosen.columns)), *errors)

    def _parents(self, v: int) -> Parents:
        candidates = np.flatnonzero(self._candidates[:, v] & (v in self._varying))
        if len(candidates) == 0:
            return Parents([], [], bends=False)
        candidates = self._shortlist(candidates, v)
        x, y = (standardised(np.atleast_2d(rows))[0] for rows in self._rows(candidates, v))
        start = self._edges[candidates, v]
        required = self._constraints.required[candidates, v]
        return choose_parents(x, self._owner[candidates], y[0], start, required)

    def _shortlist(self, candidates: Indices, v: int) -> Indices:
        corr = self._corr[self._varying.searchsorted(v), self._varying.searchsorted(candidates)]
        is_parent = self._edges[candidates, v]
        ranked = pd.unique(self._owner[candidates[np.argsort(-np.abs(corr) - is_parent, kind="stable")]])
        return candidates[is_parent | np.isin(self._owner[candidates], ranked[:_MOST_CANDIDATES])]

    def _rows(self, parents: Indices, v: int) -> tuple[Floats, Floats]:
        """Return the parents and the variable in shuffled rows. The variable itself is never imputed."""
        values = self._values[np.append(parents, v)]
        sample = self._with_gaps
        if sample is not None and self._loses_rows(values, parents):
            places = self._varying.searchsorted(parents)
            values[:-1, sample.rows] = sample.mean[places, None] + sample.std[places, None] * sample.values[places]
        is_used = _complete(values) & self._is_eligible(v)
        values = values[:, self._shuffle[is_used[self._shuffle]][:_ROWS_TO_FIT]]
        return values[:-1], values[-1].copy()  # A view would keep the parents' rows alive.

    def _loses_rows(self, values: Floats, parents: Indices) -> bool:
        """Tell whether the parents' gaps would cost most of the rows, or most of those at one level of a parent."""
        owners = self._owner[parents]
        is_level = count_values(values[:-1], 2) == 2
        splits = [np.zeros(values.shape[1])]
        splits += [(1.0 + np.flatnonzero(owners == o)) @ values[:-1][owners == o] for o in np.unique(owners[is_level])]
        is_complete = pd.Series(_complete(values))[_complete(values[-1:])]
        return any(is_complete.groupby(split[is_complete.index]).mean().min() < _LEAST_COMPLETE for split in splits)


def _complete(values: Floats) -> Mask:
    return np.asarray(~np.isnan(values).any(axis=0))
