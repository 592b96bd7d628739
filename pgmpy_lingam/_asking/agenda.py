"""What to ask an expert next: about the whole graph, or about one effect."""

from collections.abc import Callable, Hashable, Iterator
from functools import cached_property

import networkx as nx
import numpy as np

from pgmpy_lingam._diagnostics.diagnostics import LEAST_ROWS
from pgmpy_lingam._effects.identify import FittedGraph, Sides
from pgmpy_lingam._estimators.interface import Refit
from pgmpy_lingam._estimators.learn import clear_arrows
from pgmpy_lingam._numerics.curves import standardised
from pgmpy_lingam._read.known_order import Pair
from pgmpy_lingam._runtime.types import Floats

_SLIGHT = 0.1  # In standard errors. A column that moves an estimate by less is not worth a question.
_RIDGE = 1e-9  # It keeps a regression on columns that repeat one another solvable.


class Agenda:
    """The questions that one fit leaves open. ``clear`` gathers the arrows that the data settle, over several fits."""

    def __init__(self, refit: Refit, clear: set[Pair]) -> None:
        self._refit = refit
        self._clear = clear
        self._fit = refit.learned.fit
        self._labels = refit.table.layout.columns[refit.table.layout.owner].tolist()
        self._is_open = refit.learned.recipe.constraints.open_pairs()

    def arrows(self) -> Iterator[Pair]:
        """Yield the arrows that nothing settles, the strongest first."""
        fit = self._fit
        causes, effects = (fit.model.edges & self._is_open)[np.ix_(fit.varying, fit.varying)].nonzero()
        for k in np.argsort(-np.abs(fit.standard_weights[causes, effects]), kind="stable"):
            cause, effect = fit.varying[[causes[k], effects[k]]].tolist()
            if not self._is_clear(cause, effect):
                yield self._labels[cause], self._labels[effect]

    def about(self, study: FittedGraph) -> Iterator[Pair]:
        """Yield the cause and the outcome, and then the cause with each column whose side moves the estimate."""
        source = study.estimand.source
        sink = study.estimand.sink
        settled = self._settled_beside(source)
        if not study.may_lead() or sink in settled.before:
            return
        if study.may_lead(backwards=True) and sink not in settled.after:
            yield source, sink
        shifts = _shifts(study)
        for label in sorted(shifts, key=shifts.__getitem__, reverse=True):
            is_settled = label in study.unsure and label in settled.before | settled.after | settled.apart
            if shifts[label] >= _SLIGHT and not is_settled:
                yield source, label

    def _settled_beside(self, label: Hashable) -> Sides:
        """Return the columns that clear or known arrows put before one and after it, and those that no path joins."""
        if self._fit.ordering.guessed:
            return Sides(set(), set(), set(), set())
        every = nx.DiGraph(np.argwhere(self._fit.model.edges).tolist())
        every.add_nodes_from(range(len(self._labels)))
        node = self._labels.index(label)
        related = every.subgraph({node} | nx.ancestors(every, node) | nx.descendants(every, node))
        firm = nx.restricted_view(
            related, [], [e for e in related.edges if self._is_open[e] and not self._is_clear(*e)]
        )
        apart = (
            set(every) - set(related) if firm.size() == related.size() and not self._fit.ordering.rejected else set()
        )
        parts: tuple[set[int], ...] = nx.ancestors(firm, node), nx.descendants(firm, node), set(), apart
        return Sides(*({self._labels[v] for v in part} for part in parts))

    def _is_clear(self, cause: int, effect: int) -> bool:
        arrow = self._labels[cause], self._labels[effect]
        guessed = self._fit.model.guessed
        may_be = (guessed is None or not guessed[cause, effect]) and self._fit.sample.n_rows >= LEAST_ROWS
        if arrow not in self._clear and may_be and self._judge(cause, effect):
            self._clear.add(arrow)
        return arrow in self._clear

    @cached_property
    def _judge(self) -> Callable[[int, int], bool]:
        return clear_arrows(self._fit, self._fit.ordering)


def _shifts(study: FittedGraph) -> dict[Hashable, float]:
    """Return the standard errors by which holding each open column moves the estimate, beside none or all the others.

    A category, or a column with gaps, changes the regression in other ways too, and so is always worth a question.
    """
    rows = study.rows
    own = rows.complete([])
    numbers = [label for label in study.others if not rows.columns.is_category(label)]
    values = np.array([rows.cause, rows.outcome, *(rows.columns.values[label] for label in numbers)])[:, own]
    gaps = np.isnan(values)
    means = np.where(gaps, 0.0, values).sum(axis=1, keepdims=True) / np.maximum((~gaps).sum(axis=1, keepdims=True), 1)
    values = standardised(np.where(gaps, means, values))[0]
    products = values @ values.T + _RIDGE * np.eye(len(values))
    places = {label: v for v, label in enumerate(numbers, 2)}
    known = {places[label] for label in numbers if label not in study.open and label not in study.sides.apart}
    every = known | {places[label] for label in study.open if label in places}
    shifts = dict.fromkeys(study.open, _SLIGHT)
    for label in places.keys() & study.open:
        v = places[label]
        found = [_shift(products, covariates - {v}, v, values.shape[1]) for covariates in (known, every)]
        shifts[label] = max(*found, _SLIGHT * gaps[v].any())
    return shifts


def _shift(products: Floats, covariates: set[int], further: int, n_rows: int) -> float:
    own = [0, 1, further]
    rest = sorted(covariates)
    across = products[np.ix_(rest, own)]
    left = products[np.ix_(own, own)] - across.T @ np.linalg.solve(products[np.ix_(rest, rest)], across)
    given = left - np.outer(left[2], left[2]) / left[2, 2]
    slopes = [part[0, 1] / part[0, 0] for part in (left, given)]
    variances = [
        max(part[1, 1] / part[0, 0] - slope**2, _RIDGE) for part, slope in zip((left, given), slopes, strict=True)
    ]
    return float(abs(slopes[0] - slopes[1]) / np.sqrt(min(variances) / n_rows))
