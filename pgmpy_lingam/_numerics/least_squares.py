"""Least squares on chosen parents, in standardised units."""

import math

import numpy as np
from scipy.linalg import lapack

from pgmpy_lingam._numerics.algebra import BARTLETT
from pgmpy_lingam._numerics.sample import DEPENDENT, DegenerateData, Sample
from pgmpy_lingam._runtime.types import Floats, Indices, Mask


def regress(sample: Sample, parents: Indices, effect: int) -> tuple[Floats, float]:
    """Return the coefficients and the mean squared residual."""
    if len(parents) == 0:
        return np.empty(0), 1.0
    if sample.well_conditioned:
        covariances = sample.corr[effect][parents]
        weights = lapack.dposv(sample.corr.take(parents, 0).take(parents, 1), covariances)[1]
        return weights, 1 - weights.dot(covariances)
    # The normal equations would square the condition number.
    columns, scale = (sample.values.T, sample.n_rows) if sample.factor is None else (sample.factor, 1)
    weights = np.linalg.lstsq(columns[:, parents], columns[:, effect])[0]
    residual = columns[:, effect] - columns[:, parents] @ weights
    variance = float(residual @ residual) / scale
    if sample.wide and math.sqrt(variance) < DEPENDENT:
        raise DegenerateData([sorted([int(effect), *parents[np.abs(weights) > 100 * DEPENDENT].tolist()])])
    return weights, variance


def fit_weights(sample: Sample, order: Indices, edges: Mask) -> tuple[Floats, Floats]:
    """Return the weights ``[cause, effect]`` of the edges, and each variable's mean squared residual."""
    weights = np.zeros(edges.shape)
    variances = np.empty(len(edges))
    pending = order
    if not sample.wide:
        # One triangular inverse serves every variable that has all its predecessors as parents.
        complete = edges.sum(axis=0)[order] == np.arange(len(order))
        if 2 * complete.sum() > len(order):
            factor = sample.cholesky(order)
            unmixing = lapack.dtrtri(factor, lower=True)[0] * np.diag(factor)[:, None]
            weights[np.ix_(order, order[complete])] = np.tril(0.0 - unmixing, -1)[complete].T
            variances[order] = np.diag(factor) ** 2
            pending = order[~complete]
    for effect in pending.tolist():
        parents = edges[:, effect].nonzero()[0]
        weights[:, effect][parents], variances[effect] = regress(sample, parents, effect)
    return weights, variances


def total_effects(weights: Floats, order: Indices) -> Floats:
    """Return the sum over all directed paths ``[cause, effect]`` of the products of their weights."""
    totals = np.empty(weights.shape)
    inverse = lapack.dtrtri(-weights[order][:, order], unitdiag=True)[0]
    totals[order[:, None], order] = inverse + 0.0  # Adding zero clears the sign of -0.0.
    return totals


def eliminate(products: Floats, n_rows: float | Floats, penalty: float) -> Indices:
    """Drop the weakest cause until each has a squared z above ``penalty``, and return the positions of the rest.

    ``products`` is a covariance matrix with the effect last, or a stack of them with one ``n_rows`` for each.

    This backward elimination sums the likelihood ratios of several groups, which share their parents.
    ``algebra.Elimination`` serves one group but takes blocks of regressors, and ``stepwise.select`` also steps forward.
    """
    size = products.shape[-1]
    counts = np.atleast_1d(n_rows)
    ridge = np.where(counts > size + 1, 1e-12, 1e-6)[:, None, None]
    inverse = np.linalg.inv(products.reshape(-1, size, size) + ridge * np.eye(size))
    kept = np.ones(size - 1, bool)
    while kept.any():
        diagonal = np.diagonal(inverse, 0, 1, 2)
        shares = inverse[:, -1, :-1][:, kept] ** 2 / (diagonal[:, :-1][:, kept] * diagonal[:, -1:])
        squares = -np.maximum(counts - kept.sum() - BARTLETT, 0) @ np.log1p(-np.minimum(shares, 1 - 1e-15))
        if squares.min() > penalty:
            break
        weakest = kept.nonzero()[0][squares.argmin()]
        column = inverse[:, weakest]
        inverse = inverse - column[:, :, None] * column[:, None] / column[:, weakest, None, None]
        kept[weakest] = False
    return kept.nonzero()[0]
