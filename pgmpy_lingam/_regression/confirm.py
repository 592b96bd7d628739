"""A second look at the selected edges, where least squares on the whole sample overstates the evidence."""

import numpy as np

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.missing import share_of_evidence
from pgmpy_lingam._core.plan import Sparsity
from pgmpy_lingam._core.sample import Sample
from pgmpy_lingam._regression.bic import estimate_sparsity, sparse_penalty
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._statistics.elimination import Elimination
from pgmpy_lingam._statistics.logistic import logistic

_ROWS_PER_PARENT = 10  # The usual least for a regression.
_RIDGE = 1e-12  # It keeps nearly collinear parents apart.


def confirm_edges(
    sample: Sample, order: Indices, edges: Mask, constraints: Constraints, sparsity: Sparsity | None, is_logistic: bool
) -> Sparsity | None:
    """Remove the edges that rest on drawn cells or on a line through a yes or no. Return the sparsity that decided."""
    is_logistic = is_logistic and bool(sample.two_valued.any())
    if sample.drawn is None and not is_logistic:
        return sparsity
    sparsity = sparsity or estimate_sparsity(sample, order, constraints)
    penalty = sparsity.penalty if sparsity else sparse_penalty(sample)
    if sample.drawn is not None:
        _confirm_on_seen_rows(sample, edges, constraints.required, penalty)
    if is_logistic:
        _confirm_two_valued(sample, edges, constraints.required, penalty)
    return sparsity


def _confirm_on_seen_rows(sample: Sample, edges: Mask, required: Mask, penalty: float) -> None:
    """Remove the edges that an equation's own complete rows do not bear out. Drawn cells are no evidence."""
    assert sample.drawn is not None
    for effect in np.flatnonzero(edges.any(axis=0)):
        parents = edges[:, effect].nonzero()[0]
        while len(parents):
            both = np.array([*parents, effect])
            products, n_rows = _seen_products(sample, both)
            # Edges go a few at a time, since each one that goes frees more complete rows.
            for level in (penalty / 4, penalty):
                select = Elimination(products, np.arange(len(both) + 1), n_rows, level, _RIDGE)
                is_kept = required[parents, effect]
                is_kept[list(select(len(parents), tuple(range(len(parents)))))] = True
                kept = parents[is_kept]
                if len(kept) < len(parents):
                    break
            else:
                break
            parents = kept
        edges[:, effect] = False
        edges[parents, effect] = True


def _seen_products(sample: Sample, variables: Indices) -> tuple[Floats, float]:
    """Return the covariances in the rows that have all the variables, and the number of those rows."""
    assert sample.drawn is not None
    if (seen := sample.seen_moments(variables, _ROWS_PER_PARENT)) is not None:
        values, covariances = seen
        return covariances, values.shape[1]
    # Too few: count a share of all the rows instead.
    share = share_of_evidence(sample.drawn.take(variables, axis=0))
    return sample.corr.take(variables, 0).take(variables, 1), sample.n_rows * share


def _confirm_two_valued(sample: Sample, edges: Mask, required: Mask, penalty: float) -> None:
    """Remove the edges into a two-valued variable that only help a straight line to follow a logistic curve."""
    for effect in np.flatnonzero(sample.two_valued):
        outcome = sample.values[effect] > 0
        parents = edges[:, effect].nonzero()[0]
        while len(parents) > 1:
            deviance, squares, _ = logistic(outcome, sample.values[parents])
            weakest = np.where(required[parents, effect], np.inf, squares).argmin()
            rest = np.delete(parents, weakest)
            if (
                required[parents[weakest], effect]
                or logistic(outcome, sample.values[rest]).deviance > deviance + penalty
            ):
                break
            edges[parents[weakest], effect] = False
            parents = rest
