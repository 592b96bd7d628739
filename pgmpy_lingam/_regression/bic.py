"""Parents by stepwise BIC, with a penalty estimated from the data.

An absent edge's z-statistic is N(0, 1), and a present one's is taken as N(0, 1 + strength). The share of
present edges and their strength are fitted to all the candidates together. The penalty is then the z² above
which an edge is more likely present than not.
"""

import math
from functools import cache

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtr

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.plan import Sparsity
from pgmpy_lingam._core.sample import Sample
from pgmpy_lingam._regression.stepwise import select_all
from pgmpy_lingam._runtime.progress import Progress
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# Akaike's penalty: an edge that does not pass it makes predictions worse, however dense the graph.
_LEAST_PENALTY = 2.0
_BATCH = 128  # The variables that get their parents between two steps of the progress bar.
# The edges of the histogram of z-statistics: fine where absent and present edges overlap, and coarse beyond.
_BINS = np.concatenate([np.arange(0, 6, 0.25), np.geomspace(6, 6000, 16), [np.inf]])
# The grid on which the mixture is fitted: the log odds of an edge, and the variance that one adds to its z.
_LOG_ODDS, _STRENGTH = (grid.ravel() for grid in np.meshgrid(np.arange(-10, 3, 0.25), np.geomspace(3, 3e7, 24)))
_LOG_ONE_PLUS_ODDS = np.logaddexp(0, _LOG_ODDS)
_PENALTIES = (1 + 1 / _STRENGTH) * (np.log1p(_STRENGTH) - 2 * _LOG_ODDS)


@cache
def _log_probabilities() -> Floats:
    """Return the log-probability of each bin of |z|, with a column for each pair of odds and strength."""
    share = 1 / (1 + np.exp(-_LOG_ODDS[:, None]))
    tails = (1 - share) * ndtr(-_BINS) + share * ndtr(-_BINS / np.sqrt(1 + _STRENGTH[:, None]))
    return np.log(-2 * np.diff(tails) + 1e-12).T.copy()


def sparse_penalty(sample: Sample) -> float:
    """Return the extended BIC's penalty, for when there are too few rows to estimate one."""
    return math.log(sample.n_independent) + math.log(sample.n_variables)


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
    team: Team,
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
        select_all(team, targets, sample, penalty, *masks, size=int(parents[targets].sum(axis=1).max()))
    return parents.T, sparsity
