"""A category as an effect: its place in the order, and a linear probability model for each of its levels.

Its parents are chosen whole, by backward elimination with Wilks' likelihood ratio test in Bartlett's approximation.
"""

import numpy as np
from scipy.special import chdtri

from pgmpy_lingam._numerics.constraints import Constraints, reaches
from pgmpy_lingam._numerics.exogenous import RANK_TOLERANCE
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._pipeline.plan import Equations
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._select.blocks import block_level


def last_block(constraints: Constraints, edges: Mask, order: Indices) -> tuple[Mask, Indices]:
    """Return the block with most variables known to precede it, and all that is to come before it.

    Those are the other blocks, what is known to precede any block, and the ancestors of these in a first graph.
    """
    is_effect = constraints.in_block & ~constraints.exogenous
    last = constraints.block_of(int(np.where(is_effect, constraints.precedes.sum(axis=0), -1).argmax()))
    is_earlier = constraints.in_block | constraints.precedes[:, is_effect].any(axis=1)
    leads = reaches((edges | constraints.precedes) & ~constraints.in_block, order)
    return last, np.flatnonzero(leads[:, is_earlier & ~last].any(axis=1) & ~last)


def with_head(equations: Equations, head: Equations, variables: Indices) -> Equations:
    """Return the equations with those of the first ``variables`` replaced."""
    grid = np.ix_(variables, variables)
    edges = equations.edges.copy()
    edges[:, variables] = False
    edges[grid] = head.edges
    weights = equations.weights * edges
    weights[grid] = head.weights
    variances = equations.variances.copy()
    variances[variables] = head.variances
    confounded = None if equations.confounded is None else equations.confounded.copy()
    if confounded is not None:
        confounded[grid] = False if head.confounded is None else head.confounded
    return equations._replace(edges=edges, weights=weights, variances=variances, confounded=confounded)


def with_joined_blocks(sample: Sample, equations: Equations, constraints: Constraints) -> Equations:
    """Return the equations with the edges among blocks that all come first."""
    members = np.flatnonzero(constraints.in_block)
    pending = constraints.in_block & constraints.allowed.any(axis=0)
    while pending.any():
        block = constraints.block_of(int(pending.argmax()))
        equations = with_block_parents(sample, equations, constraints, block, members)
        pending &= ~block
    return equations


def with_block_parents(
    sample: Sample, equations: Equations, constraints: Constraints, block: Mask, earlier: Indices
) -> Equations:
    """Return the equations with those of a block, whose parents are among the ``earlier`` variables."""
    parents = np.zeros(len(block), bool)
    parents[earlier] = constraints.allowed[earlier][:, block].any(axis=1)
    is_optional = parents & ~constraints.required[:, block].any(axis=1)
    optional = list(np.unique([constraints.block_of(v) for v in np.flatnonzero(is_optional).tolist()], axis=0))
    level = block_level(sample.n_rows, max(int(np.count_nonzero(~constraints.in_block)), 1))
    while optional:
        margins = _margins(sample, block, parents, optional, level)
        if margins.min() > 1:
            break
        parents &= ~optional.pop(int(margins.argmin()))
    edges = equations.edges.copy()
    edges[:, block] = parents[:, None]
    weights = equations.weights.copy()
    weights[np.ix_(parents, block)], left = _regress(sample.corr, block, parents)
    variances = equations.variances.copy()
    variances[block] = left.diagonal()
    return equations._replace(edges=edges, weights=weights, variances=variances)


def _margins(sample: Sample, block: Mask, parents: Mask, optional: list[Mask], level: float) -> Floats:
    """Return each optional parent's test statistic over its critical value. Below 1, it is not needed."""
    n_levels = np.count_nonzero(block)
    widths = np.sum(optional, axis=1)
    full, *without = (
        np.linalg.slogdet(_regress(sample.corr, block, kept)[1])[1]
        for kept in (parents, *(parents & ~column for column in optional))
    )
    bartlett = sample.n_rows - np.count_nonzero(parents) - 1 - (n_levels - widths + 1) / 2
    return bartlett * (np.array(without) - full) / chdtri(n_levels * widths, level)


def _regress(corr: Floats, block: Mask, parents: Mask) -> tuple[Floats, Floats]:
    """Return the weights, and the covariances of the residuals. A slight ridge serves for redundant levels."""
    cross = corr[np.ix_(parents, block)]
    weights = np.linalg.solve(corr[np.ix_(parents, parents)] + RANK_TOLERANCE * np.eye(len(cross)), cross)
    return weights, corr[np.ix_(block, block)] - cross.T @ weights + RANK_TOLERANCE * np.eye(cross.shape[1])
