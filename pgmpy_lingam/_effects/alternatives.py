"""Which of the possible adjustment sets give the lowest and the highest effect, from one matrix of correlations."""

from collections.abc import Hashable

import numpy as np
from scipy.linalg import lapack
from scipy.special import chdtrc

from pgmpy_lingam._effects.rows import Covariates, Rows
from pgmpy_lingam._numerics.curves import standardised
from pgmpy_lingam._numerics.regression import rows_to_test
from pgmpy_lingam._runtime.types import Floats

SLIGHT = 0.1  # In standard errors. A column that moves an estimate by less makes no other set.
_RIDGE = 1e-9  # It keeps a regression on columns that repeat one another solvable.


class Slopes:
    """The outcome's straight slope on the cause, with the ``certain`` columns held and any of the ``undecided``.

    A gap counts as its column's mean. A category of many levels is left to the regression itself.
    """

    def __init__(self, rows: Rows, certain: Covariates, undecided: Covariates) -> None:
        complete = rows.complete([])
        arms = list(rows.arms().values())
        used = np.flatnonzero(complete & (arms[0] | arms[1]) if arms else complete)
        self._n_rows = len(used)
        few = rows.take(used[rows_to_test(len(used))])
        self.untried = [label for label in undecided if rows.is_absorbed(label)]
        blocks = {label: few.regressors(label) for label in undecided if label not in self.untried}
        values = np.vstack([few.cause, few.outcome, *blocks.values(), few.covariates(certain)])
        if (gaps := np.isnan(values)).any():
            means = np.nansum(values, axis=1, keepdims=True) / np.maximum((~gaps).sum(axis=1, keepdims=True), 1)
            values = np.where(gaps, means, values)
        values = standardised(values)[0]
        ends = np.cumsum([2, *map(len, blocks.values())])
        self._places = {label: list(range(*ends[k : k + 2])) for k, label in enumerate(blocks)}
        self._products = values @ values.T / values.shape[1] + _RIDGE * np.eye(len(values))
        self._products = self._left(list(range(ends[-1])), list(range(ends[-1], len(values))))
        self._unit = np.sqrt(self._products[1, 1] / self._products[0, 0] / self._n_rows)

    def extremes(self) -> list[set[Hashable]]:
        """Return the columns that give the lowest slope and the highest, by taking one in or out while that helps."""
        found: list[set[Hashable]] = []
        for sign in (-1, 1):
            held: set[Hashable] = set()
            best = sign * self._slope(held)
            start = -np.inf
            while best > start:
                start = best
                for label in self._places:
                    if (slope := sign * self._slope(held ^ {label})) > best + SLIGHT:
                        held, best = held ^ {label}, slope
            found.append(held)
        return [*found, *({label} for label in self.untried)]

    def moves(self) -> dict[Hashable, float]:
        """Return the standard errors by which each column moves the slope, first or last, the largest first."""
        every = set(self._places)
        with_none, with_all = self._slope(set()), self._slope(every)
        moves = dict.fromkeys(self.untried, np.inf) | {
            label: max(abs(self._slope({label}) - with_none), abs(self._slope(every - {label}) - with_all))
            for label in self._places
        }
        return dict(sorted(moves.items(), key=lambda pair: -pair[1]))

    def p_values_with_cause(self) -> dict[Hashable, float]:
        total = self._products[0, 0]
        shares = {label: 1 - self._left([0], places)[0, 0] / total for label, places in self._places.items()}
        n_rows = len(np.arange(self._n_rows)[rows_to_test(self._n_rows)])
        return {label: float(chdtrc(len(self._places[label]), n_rows * share)) for label, share in shares.items()}

    def _slope(self, held: set[Hashable]) -> float:
        """Return it in the standard errors of the slope with none of them."""
        left = self._left([0, 1], [v for label, places in self._places.items() if label in held for v in places])
        return float(left[0, 1] / left[0, 0] / self._unit)

    def _left(self, kept: list[int], given: list[int]) -> Floats:
        own = self._products.take(kept, 0).take(kept, 1)
        if not given:
            return own
        rows = self._products.take(given, 0)
        across = rows.take(kept, 1)
        return own - across.T @ lapack.dgesv(rows.take(given, 1), across)[2]
