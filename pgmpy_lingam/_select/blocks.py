"""The equations of a sample with blocks: each equation takes or leaves a block whole."""

import math

import numpy as np
from scipy.linalg import lapack
from scipy.special import chdtrc, chdtri

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.exogenous import RANK_TOLERANCE, group_rows
from pgmpy_lingam._numerics.sample import Sample, embedded
from pgmpy_lingam._pipeline.plan import Equations
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_WELL_CONDITIONED = 1e-6  # The least share of a regressor's variance that the others may leave for a plain inverse.


def block_level(n_rows: int, n_variables: int) -> float:
    """Return the level of a block's test: as rarely as chance pays the price of a single edge."""
    return float(chdtrc(1, math.log(n_rows * n_variables)))


def add_blocks(
    sample: Sample, inner: Sample, equations: Equations, constraints: Constraints, groups: Indices | None
) -> Equations:
    """Extend the ``equations`` of the ``inner`` sample, from which all the blocks were regressed out."""
    assert constraints.blocks is not None
    p = sample.n_variables
    in_block = constraints.in_block
    numbers = np.flatnonzero(~in_block)
    edges = embedded(equations.edges, numbers, p)
    weights = embedded(equations.weights * inner.std / inner.std[:, None], numbers, p)
    confounded = None if equations.confounded is None else embedded(equations.confounded, numbers, p)
    parts = [_Part(sample, rows) for rows in group_rows(sample, groups)]
    pooled = sum(part.n_rows * part.products for part in parts) / sample.n_rows
    assert isinstance(pooled, np.ndarray)
    level = block_level(sample.n_rows, len(numbers))
    variances = pooled.diagonal().copy()
    for effect in np.flatnonzero(~constraints.noiseless).tolist():
        offered = np.unique(constraints.blocks[in_block & constraints.allowed[:, effect]]).tolist()
        blocks = [constraints.blocks == number for number in offered]
        own_parts, own = parts, pooled
        if constraints.targets is not None and constraints.targets[effect].any():  # It holds where it is no target.
            rows = np.flatnonzero(~constraints.targets[effect][sample.batches])
            if len(rows) <= 2:
                continue
            own_parts = [_Part(sample, rows)]
            own = own_parts[0].products
        edges[:, effect] = _select(own_parts, effect, edges[:, effect], blocks, constraints.required[:, effect], level)
        # Least squares would undo the correction for a hidden cause, and for a group that lacks a column.
        is_settled = groups is not None or (confounded is not None and confounded[effect].any())
        free = edges[:, effect] & (in_block | (not is_settled))
        weights[free, effect] = 0.0
        unmixing = np.eye(1, p, effect)[0] - weights[:, effect]
        weights[free, effect] = np.linalg.lstsq(own[free][:, free], own[free] @ unmixing, RANK_TOLERANCE**1.5)[0]
        unmixing[free] = -weights[free, effect]
        variances[effect] = max(unmixing @ own @ unmixing, 1e-30)
    std = None if equations.std is None else np.sqrt(pooled.diagonal())
    return Equations(edges, weights, variances, equations.sparsity, confounded, None, std)


class _Part:
    """The covariances within one group."""

    def __init__(self, sample: Sample, rows: slice | Indices) -> None:
        self.n_rows = rows.stop - rows.start if isinstance(rows, slice) else len(rows)
        self.products: Floats = sample.corr
        if self.n_rows < sample.n_rows:
            self.products = np.atleast_2d(np.cov(sample.values[:, rows], bias=True))

    def regress(self, effect: int, parents: Mask) -> tuple[float, int]:
        """Return the residual variance, and the number of regressors that are not redundant."""
        cross = self.products[parents, effect]
        weights, _, rank, _ = np.linalg.lstsq(self.products[parents][:, parents], cross, RANK_TOLERANCE)
        return max(self.products[effect, effect] - weights @ cross, RANK_TOLERANCE), int(rank)

    def without_each(self, effect: int, parents: Mask, blocks: list[Mask]) -> list[tuple[float, int]]:
        """Return ``regress`` on all the parents, and then without each block. One inverse mostly serves them all."""
        factor, failed = lapack.dpotrf(self.products[np.ix_(parents, parents)])
        if failed or factor.diagonal().min() ** 2 < _WELL_CONDITIONED:
            return [self.regress(effect, kept) for kept in (parents, *(parents & ~block for block in blocks))]
        inverse = np.triu(lapack.dpotri(factor)[0])
        inverse += np.triu(inverse, 1).T
        cross = self.products[parents, effect]
        weights = inverse @ cross
        variance = max(self.products[effect, effect] - weights @ cross, RANK_TOLERANCE)
        fits = [(variance, len(weights))]
        for kept in (np.flatnonzero(block[parents]) for block in blocks):
            loss = weights[kept] @ np.linalg.solve(inverse[np.ix_(kept, kept)], weights[kept])
            fits.append((variance + loss, len(weights) - len(kept)))
        return fits


def _select(parts: list[_Part], effect: int, parents: Mask, blocks: list[Mask], required: Mask, level: float) -> Mask:
    """Return the parents with those of the blocks whose likelihood ratio is significant at ``level``."""
    chosen = np.logical_or.reduce([parents, *blocks])
    optional = [block for block in blocks if not (block & required).any()]
    while optional:
        fits = [part.without_each(effect, chosen, optional) for part in parts]
        margins = []
        for place in range(1, len(optional) + 1):
            statistic = 0.0
            freedom = 0
            for part, outcomes in zip(parts, fits, strict=True):
                variance, rank = outcomes[0]
                larger, smaller_rank = outcomes[place]
                if part.n_rows > rank + 2:  # Bartlett's correction counts the degrees of freedom that are left.
                    statistic += (part.n_rows - (rank + smaller_rank) / 2 - 2) * math.log(larger / variance)
                    freedom += rank - smaller_rank
            margins.append(statistic / chdtri(max(freedom, 1), level))
        if min(margins) > 1:
            break
        chosen &= ~optional.pop(int(np.argmin(margins)))
    return chosen
