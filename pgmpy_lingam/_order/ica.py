"""ICA-LiNGAM (Shimizu et al. 2006), on standardised variables.

ICA estimates the unmixing matrix W. With its rows permuted and scaled to a unit diagonal, B = I - W. The second order,
which is read from the mixing matrix, is this package's own.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csgraph, csr_array
from sklearn.decomposition import FastICA

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.sample import Sample, TooFewRows
from pgmpy_lingam._pipeline.plan import FindOrder, Ordering, Plan
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.settings import quiet_solvers
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_CLEARLY_BETTER = 1.5  # The published order stands unless the second one beats it by this factor.


@dataclass(frozen=True)
class ICASearch(FindOrder):
    seed: int
    max_iter: int

    def __call__(
        self, sample: Sample, plan: Plan | None, constraints: Constraints, pool: ThreadPool, progress: Progress
    ) -> Ordering:
        unmixing, converged = self._unmix(sample)
        order, weights = order_from_unmixing(unmixing)
        return Ordering(order, plan or Plan(), converged=converged, ica_weights=weights)

    def _unmix(self, sample: Sample) -> tuple[Floats, bool]:
        """Step 1."""
        if sample.factor is None:
            raise TooFewRows(
                f"ICALiNGAM needs more distinct rows than variables; the table has {sample.n_rows} rows and "
                f"{sample.n_variables} variables. Use DirectLiNGAM."
            )
        _, sizes, axes = np.linalg.svd(sample.factor)
        whitening = axes / sizes[:, None]
        white = whitening @ sample.values
        # Fixing the axes' signs from the data makes ICA's start the same in any order of the columns.
        signs = np.where(np.vecdot(white * white, white) < 0, -1.0, 1.0)[:, None]
        white *= signs
        ica = FastICA(whiten=False, fun="logcosh", max_iter=self.max_iter, random_state=self.seed)
        with quiet_solvers:
            ica.fit(white.T)
        return ica.components_ @ (signs * whitening), ica.n_iter_ < self.max_iter


def order_from_unmixing(unmixing: Floats) -> tuple[Indices, Floats]:
    """Steps 2 to 5. Return the order, and the weights ``[cause, effect]``.

    The paper's steps compare entries that are in different units, so strong edges can mislead them. Their order is
    therefore checked against one that no unit affects, which wins if it agrees with ICA's sources much better.
    """
    mixing = np.linalg.inv(unmixing)
    rows = linear_sum_assignment(1 / np.maximum(np.abs(unmixing), 1e-12))[1].argsort()
    order = nearest_order(_weights(unmixing[rows]))
    other = _purest_first(mixing)
    other_rows, other_impurity = _match_sources(mixing, other)
    if _CLEARLY_BETTER * other_impurity < _match_sources(mixing, order)[1]:
        order = other
        rows = other_rows
    return order, _weights(unmixing[rows])


def _purest_first(mixing: Floats) -> Indices:
    """Take the variable that is most nearly a single source, regress it out, and repeat."""
    left = list(range(len(mixing)))
    order = []
    while left:
        mixing = mixing / np.linalg.norm(mixing, axis=1, keepdims=True)
        purest = int(np.abs(mixing).max(axis=1).argmax())
        order.append(left.pop(purest))
        mixing = np.delete(mixing - np.outer(mixing @ mixing[purest], mixing[purest]), purest, axis=0)
    return np.array(order)


def _match_sources(mixing: Floats, order: Indices) -> tuple[Indices, float]:
    """Match each variable's residual in ``order`` with a source. Return those, and the variance left unmatched."""
    shares = np.linalg.qr(mixing[order].T)[0].T[order.argsort()] ** 2
    variables, sources = linear_sum_assignment(shares, maximize=True)
    return sources, float(len(order) - shares[variables, sources].sum())


def _weights(permuted: Floats) -> Floats:
    """Steps 3 and 4: scale the rows to a unit diagonal, and return B transposed."""
    return (np.eye(len(permuted)) - permuted / np.diag(permuted)[:, None]).T


def nearest_order(weights: Floats) -> Indices:
    """Step 5: drop the smallest weights ``[cause, effect]`` until the rest are acyclic, and sort those."""
    p = len(weights)
    rank = np.abs(weights).argsort(axis=None, kind="stable").argsort().reshape(p, p)
    n_dropped = bisect_left(range(p * p), True, lo=p * (p + 1) // 2, key=lambda n: _is_acyclic(rank >= n))
    kept = rank >= n_dropped

    order = np.empty(p, np.intp)
    waiting_for = kept.sum(axis=0)
    inflow = (weights**2).sum(axis=0)
    for step in range(p):
        # Of the variables that may come next, take the one that the rest influence least.
        order[step] = chosen = np.where(waiting_for == 0, inflow, np.inf).argmin()
        waiting_for -= kept[chosen]
        waiting_for[chosen] = -1
        inflow -= weights[chosen] ** 2
    return order


def _is_acyclic(edges: Mask) -> bool:
    return csgraph.connected_components(csr_array(edges), connection="strong")[0] == len(edges)
