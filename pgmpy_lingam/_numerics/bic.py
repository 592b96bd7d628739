"""Parents by stepwise BIC, and further tests where least squares overstates their evidence.

A parent set costs n log(residual variance) + penalty × parents. The empirical Bayes penalty and the further tests are
this package's own.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtr

from pgmpy_lingam._numerics.algebra import Elimination
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.likelihoods import logistic
from pgmpy_lingam._numerics.sample import Sample, share_of_evidence
from pgmpy_lingam._numerics.stepwise import select_all
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# Parents by stepwise BIC, with a penalty estimated from the data.
#
# An absent edge's z-statistic is N(0, 1), and a present one's is taken as N(0, 1 + strength). The share of
# present edges and their strength are fitted to all the candidates together. The penalty is then the z² above
# which an edge is more likely present than not.

# Akaike's penalty: an edge that does not pass it makes predictions worse, however dense the graph.
_LEAST_PENALTY = 2.0
_BATCH = 128  # The variables that get their parents between two steps of the progress bar.
# The edges of the histogram of z-statistics: fine where absent and present edges overlap, and coarse beyond.
_BINS = np.concatenate([np.arange(0, 6, 0.25), np.geomspace(6, 6000, 16), [np.inf]])
# The grid on which the mixture is fitted: the log odds of an edge, and the variance that one adds to its z.
_LOG_ODDS, _STRENGTH = (grid.ravel() for grid in np.meshgrid(np.arange(-10, 3, 0.25), np.geomspace(3, 3e7, 24)))
_LOG_ONE_PLUS_ODDS = np.logaddexp(0, _LOG_ODDS)
_PENALTIES = (1 + 1 / _STRENGTH) * (np.log1p(_STRENGTH) - 2 * _LOG_ODDS)


class Sparsity(NamedTuple):
    penalty: float  # Per edge, in units of twice the log-likelihood.
    share: float  # Of the candidates that are edges.


@cache
def _log_probabilities() -> Floats:
    """Return the log-probability of each bin of |z|, with a column for each pair of odds and strength."""
    share = 1 / (1 + np.exp(-_LOG_ODDS[:, None]))
    tails = (1 - share) * ndtr(-_BINS) + share * ndtr(-_BINS / np.sqrt(1 + _STRENGTH[:, None]))
    return np.log(-2 * np.diff(tails) + 1e-12).T.copy()


def sparse_penalty(sample: Sample) -> float:
    """Return the extended BIC's penalty, for when there are too few rows to estimate one."""
    return math.log(sample.n_independent) + math.log(sample.n_variables)


def strict_penalty(n_rows: int) -> float:
    """Return twice BIC's penalty, the usual one for score-based searches such as BOSS and FLOP."""
    return 2 * math.log(n_rows)


def z_statistics(sample: Sample, order: Indices) -> Floats:
    """Return |z| of each forward edge ``[cause, effect]``, in the regression on all the predecessors."""
    p = sample.n_variables
    squares = lapack.dtrtri(sample.cholesky(order), lower=True)[0] ** 2
    # Summing a column down to a row gives the inverse correlation matrix's diagonal, for that row's predecessors.
    precision = np.cumsum(squares, axis=0)[:-1]
    z = np.zeros((p, p))
    ratio = np.divide(squares[1:], precision, out=np.zeros(precision.shape), where=precision > 0)
    freedom = np.maximum(sample.n_rows - np.arange(2, p + 1), 1)[:, None]
    z[order[:, None], order[1:]] = np.sqrt((freedom - 0.5) * np.log1p(ratio)).T
    return z


def estimate_sparsity(sample: Sample, order: Indices, constraints: Constraints) -> Sparsity | None:
    """Estimate the sparsity from the edges that the knowledge leaves open. A wide table has too few rows for that."""
    if sample.wide or len(order) < 2:
        return None
    return _sparsity_of(z_statistics(sample, order)[constraints.candidates(order) & ~constraints.required], len(order))


def _sparsity_of(z: Floats, n_variables: int) -> Sparsity:
    counts = np.bincount(np.searchsorted(_BINS, z, side="right") - 1, minlength=len(_BINS) - 1)
    # The prior on the share is Beta(1, n_variables): sparse, unless the data say otherwise.
    log_posterior = counts.astype(float) @ _log_probabilities() + _LOG_ODDS - (n_variables + 1) * _LOG_ONE_PLUS_ODDS
    posterior = np.exp(np.maximum(log_posterior - log_posterior.max(), -100))  # Underflow is slow.
    posterior /= posterior.sum()
    penalty = max(float(posterior @ _PENALTIES), _LEAST_PENALTY)
    return Sparsity(penalty, 1 / (1 + math.exp(-posterior @ _LOG_ODDS)))


def bic_edges(
    sample: Sample,
    order: Indices,
    candidates: Mask,
    required: Mask,
    sparsity: Sparsity | None,
    pool: ThreadPool,
    progress: Progress,
) -> tuple[Mask, Sparsity | None]:
    """Return the selected edges, and the sparsity that chose them. All masks read ``[cause, effect]``."""
    p = sample.n_variables
    if sample.wide:
        penalty = sparse_penalty(sample)
        start = np.zeros((p, p), bool)
    else:
        z = z_statistics(sample, order)
        sparsity = sparsity or _sparsity_of(z[candidates & ~required], p)
        penalty = sparsity.penalty
        start = z * z > penalty  # Starting from none would miss parents whose effects cancel.
    parents = start.T.copy()
    masks = candidates.T.copy(), required.T.copy(), parents
    for first in progress(range(0, p, _BATCH), "Selecting parents"):
        targets = order[first : first + _BATCH]
        select_all(pool, targets, sample, penalty, *masks, size=int(parents[targets].sum(axis=1).max()))
    return parents.T, sparsity


# Further tests of the selected edges, where least squares on the whole sample overstates the evidence.

_ROWS_PER_PARENT = 10  # The usual least for a regression.
_RIDGE = 1e-12  # It keeps nearly collinear parents apart.


def confirm_edges(
    sample: Sample, order: Indices, edges: Mask, constraints: Constraints, sparsity: Sparsity | None, is_logistic: bool
) -> Sparsity | None:
    """Remove the edges that rest on imputed cells or on a linear probability model. Return the sparsity used."""
    is_logistic = is_logistic and bool(sample.two_valued.any())
    if sample.imputed is None and not is_logistic:
        return sparsity
    sparsity = sparsity or estimate_sparsity(sample, order, constraints)
    penalty = sparsity.penalty if sparsity else sparse_penalty(sample)
    if sample.imputed is not None:
        _confirm_on_seen_rows(sample, edges, constraints.required, penalty)
    if is_logistic:
        _confirm_two_valued(sample, edges, constraints.required, penalty)
    return sparsity


def _confirm_on_seen_rows(sample: Sample, edges: Mask, required: Mask, penalty: float) -> None:
    """Remove the edges that an equation's complete cases do not bear out. Imputed cells are no evidence."""
    assert sample.imputed is not None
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
    assert sample.imputed is not None
    if (seen := sample.seen_moments(variables, _ROWS_PER_PARENT)) is not None:
        values, covariances = seen
        return covariances, values.shape[1]
    # Too few: count a share of all the rows instead.
    share = share_of_evidence(sample.imputed.take(variables, axis=0))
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
