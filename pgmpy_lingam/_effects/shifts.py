"""How far adjusting for each column would move an estimate: the change-in-estimate criterion, from one Gram matrix."""

from collections.abc import Hashable

import numpy as np

from pgmpy_lingam._effects.estimate import AnalysisData, Covariates, indicators
from pgmpy_lingam._numerics.curves import standardised
from pgmpy_lingam._runtime.types import Floats

SLIGHT = 0.1  # In standard errors. A column that moves an estimate by less is not worth a word.
_RIDGE = 1e-9  # It keeps a regression on columns that repeat one another solvable.
_MOST_INDICATORS = 100  # More would cost more than the estimate itself.


def shifts(rows: AnalysisData, known: Covariates, undecided: Covariates) -> dict[Hashable, float]:
    """Return the standard errors by which each undecided column moves the estimate, the largest first.

    It is tried beside the ``known`` covariates, with none and with all of the others. Gaps change the rows too, so
    they always count a little. A category of very many levels is not tried, and counts most.
    """
    used = rows.complete([])
    cause = rows.cause
    if arms := list(rows.arms().values()):
        used &= arms[0] | arms[1]
        cause = arms[1] * 1.0
    parts = [cause[None, used], rows.outcome[None, used]]
    places: dict[Hashable, list[int]] = {}
    for label in [*known, *undecided]:
        if len(rows.columns.words.get(label, ())) <= _MOST_INDICATORS:
            start = sum(map(len, parts))
            parts.append(_regressors(rows.columns.values[label][used], rows.columns.is_category(label)))
            places[label] = list(range(start, start + len(parts[-1])))
    values = standardised(np.vstack(parts))[0]
    products = values @ values.T / values.shape[1] + _RIDGE * np.eye(len(values))
    fewest = [v for label in known for v in places.get(label, ())]
    found = dict.fromkeys(undecided, np.inf)
    for label in places.keys() & found:
        most = [v for v in range(2, len(values)) if v not in places[label]]
        moves = [_shift(products, covariates, places[label]) for covariates in (fewest, most)]
        has_gaps = np.isnan(rows.columns.values[label][used]).any()
        found[label] = max(max(moves) * np.sqrt(values.shape[1]), SLIGHT * has_gaps)
    return dict(sorted(found.items(), key=lambda pair: -pair[1]))


def _regressors(row: Floats, is_category: bool) -> Floats:
    gaps = np.isnan(row)
    if is_category:
        return indicators(np.where(gaps, -1.0, row))
    return np.where(gaps, row[~gaps].sum() / max(np.count_nonzero(~gaps), 1), row)[None]


def _shift(products: Floats, covariates: list[int], further: list[int]) -> float:
    """Return the change in the slope of variable 1 on variable 0, in the standard errors that one row would give."""
    without = _partial(products, [0, 1, *further], covariates)
    within = _partial(without, [0, 1], list(range(2, len(without))))
    slopes = np.array([part[0, 1] / part[0, 0] for part in (without, within)])
    variances = np.array([part[1, 1] / part[0, 0] for part in (without, within)]) - slopes**2
    return float(np.ptp(slopes) / np.sqrt(max(variances.min(), _RIDGE)))


def _partial(products: Floats, kept: list[int], given: list[int]) -> Floats:
    across = products[np.ix_(given, kept)]
    return products[np.ix_(kept, kept)] - across.T @ np.linalg.solve(products[np.ix_(given, given)], across)
