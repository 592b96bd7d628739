"""``max_indegree``: the best few of each variable's selected parents, by best subset regression on the BIC.

A parent that the selection rejected is not tried. A common ancestor may predict better than any one cause, but its edge
would be false.
"""

import math
from itertools import combinations

import numpy as np

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.exogenous import RANK_TOLERANCE
from pgmpy_lingam._numerics.location_scale import LocationScaleModel
from pgmpy_lingam._numerics.logarithms import in_logarithms
from pgmpy_lingam._numerics.moments import Moments
from pgmpy_lingam._numerics.sample import Sample, thinned
from pgmpy_lingam._order.directions import MOST_ROWS
from pgmpy_lingam._pipeline.plan import Equations, Plan, Score
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_MOST_SUBSETS = 2000  # They take a few milliseconds, and cover any 3 of 23 parents, or any number of 13.


def with_best_parents(sample: Sample, plan: Plan, constraints: Constraints, fitted: Equations, most: int) -> Equations:
    """Return the equations with at most so many parents each, or their required ones. A block counts once."""
    p = sample.n_variables
    column = np.array([constraints.block_of(v).argmax() for v in range(p)], np.intp)
    crowded = [v for v in np.unique(column).tolist() if len(np.unique(column[fitted.edges[:, v]])) > most]
    if not crowded:
        return fitted
    targets = constraints.targets
    if targets is not None and targets.any():
        moments = judged = Moments.of(sample, targets)
        owner = np.arange(p)
    else:
        moments = Moments.plain(sample)
        judged, owner = _on_the_orders_scale(sample, plan)
    edges, weights, variances = fitted.edges.copy(), fitted.weights.copy(), fitted.variances.copy()
    for first in crowded:
        effects = np.flatnonzero(column == first)
        offered = np.flatnonzero(edges[owner, first])
        family = np.append(offered, owner.searchsorted(effects))
        required = np.unique(column[edges[:, first] & constraints.required[:, effects].any(axis=1)])
        is_fixed = np.isin(column[owner[offered]], required)
        rows = judged.main[first]
        products = judged.corr[rows][np.ix_(family, family)] + RANK_TOLERANCE * np.eye(len(family))
        chosen = _best_subset(
            _given(products, np.flatnonzero(is_fixed)),
            column[owner[offered[~is_fixed]]],
            max(most - len(required), 0),
            int(judged.n_rows[rows]),
        )
        parents = np.flatnonzero(edges[:, first] & np.isin(column, np.append(required, chosen)))
        edges[:, effects] = weights[:, effects] = 0
        for effect in effects.tolist():
            edges[parents, effect] = True
            weights[parents, effect], left = moments.regress(moments.main[effect], effect, parents)
            variances[effect] = left * moments.std[moments.main[effect], effect] ** 2
    return fitted._replace(edges=edges, weights=weights, variances=variances)


def _on_the_orders_scale(sample: Sample, plan: Plan) -> tuple[Moments, Indices]:
    """Return the moments of the regressors that the order's model uses, and each one's variable. Its line is first."""
    logged = in_logarithms(sample) if plan.logarithms else None
    scaled = sample if logged is None else logged.sample
    if plan.score is not Score.LOCATION_SCALE:
        return Moments.plain(scaled), np.arange(sample.n_variables)
    products, owner = LocationScaleModel(thinned(scaled, MOST_ROWS), scaled.two_valued).spline_products()
    return Moments.plain(scaled, MOST_ROWS)._replace(corr=products[None]), owner


def _best_subset(products: Floats, columns: Indices, size: int, n_rows: int) -> Indices:
    """Return the best ``size`` of the regressors' ``columns``. The effects follow the regressors in ``products``.

    While there are too many subsets to try, backward elimination drops the weakest column.
    """
    price = math.log(n_rows) / n_rows * (len(products) - len(columns))  # Of a regressor.
    precision = np.linalg.inv(products)
    while math.comb(len(left := np.unique(columns)), size) > _MOST_SUBSETS:
        dropped = columns == left[:, None]
        weakest = dropped[(_log_residuals(precision, dropped) + price * dropped.sum(axis=1)).argmax()]
        precision = _given(precision, np.flatnonzero(weakest))
        columns = columns[~weakest]
    subsets = np.array(list(combinations(left.tolist(), size)), np.intp)
    taken = (subsets[:, :, None] == columns).any(axis=1)
    return subsets[(_log_residuals(np.linalg.inv(precision), taken) + price * taken.sum(axis=1)).argmin()]


def _log_residuals(matrix: Floats, taken: Mask) -> Floats:
    """Return the log-determinant of the effects' residual covariances, on each row of ``taken`` regressors.

    Of a precision matrix, it is minus that on all the other regressors.
    """
    members = np.pad(taken, [(0, 0), (0, len(matrix) - taken.shape[1])], constant_values=True)
    widths = taken.sum(axis=1)
    found = np.empty(len(taken))
    for width in np.unique(widths).tolist():
        places = members[widths == width].nonzero()[1].reshape(np.count_nonzero(widths == width), -1)
        parts = matrix[places[:, :, None], places[:, None]]
        found[widths == width] = np.linalg.slogdet(parts)[1] - np.linalg.slogdet(parts[:, :width, :width])[1]
    return found


def _given(matrix: Floats, held: Indices) -> Floats:
    """Return the Schur complement: covariances with some variables held, or the precision with them left out."""
    cross = np.delete(matrix[held], held, axis=1)
    rest = np.delete(np.delete(matrix, held, axis=0), held, axis=1)
    return rest - cross.T @ np.linalg.solve(matrix[np.ix_(held, held)], cross)
