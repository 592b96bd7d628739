"""Tests for dependence and for curvature, from a few smooth functions of each variable's ranks.

All arrays hold one standardised variable per row, causes first. Time and memory are linear in the rows,
but for one sort per variable.
"""

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import chdtrc
from scipy.stats import rankdata

from pgmpy_lingam._types import Floats

_DEGREE = 4


def _rank_functions(u: Floats) -> Floats:
    functions = legvander((2 * rankdata(u) - 1) / len(u) - 1, _DEGREE).T[1:]
    return functions - functions.mean(axis=1, keepdims=True)


def _orthonormal(functions: Floats) -> Floats:
    """Return uncorrelated rows of unit variance. Those that a variable has too few values for are zero."""
    variances, axes = np.linalg.eigh(functions @ functions.T / functions.shape[1])
    return (axes / np.sqrt(np.where(variances > 1e-10, variances, np.inf))).T @ functions


def _bends(u: Floats) -> Floats:
    """Return functions of ``u`` that are uncorrelated with ``u`` itself."""
    functions = _rank_functions(u)
    return _orthonormal(functions - np.outer(functions @ u / len(u), u))


def independence(residuals: Floats) -> tuple[Floats, Floats]:
    """Return the strength and the p-value of dependence ``[earlier, later]`` between residuals.

    A later residual holds a little of each earlier one, through the error in its weights. Only the earlier
    one's bends are compared with it, since that error leaves their correlations alone. The plain correlation
    joins in to reveal a missing edge.
    """
    p, n = residuals.shape
    later = np.empty((p, _DEGREE, n), np.float32)
    for functions, residual in zip(later, residuals, strict=True):
        functions[:] = _orthonormal(_rank_functions(residual))
    n_functions = later.any(axis=2).sum(axis=1)
    squares, freedom = (residuals @ residuals.T / n) ** 2, np.ones((p, p))
    for first in range(p - 1):
        bends, rest = _bends(residuals[first]).astype(np.float32), slice(first + 1, p)
        correlations = later[rest].reshape(-1, n) @ bends.T / n
        squares[first, rest] += (correlations**2).reshape(-1, _DEGREE**2).sum(axis=1)
        freedom[first, rest] += bends.any(axis=1).sum() * n_functions[rest]
    return np.sqrt(squares), chdtrc(freedom, (n - 1) * squares)


def curvature(values: Floats, residuals: Floats) -> tuple[Floats, Floats]:
    """Return the correlation of each residual with a curve in each variable, and its p-value.

    Both read ``[variable, residual]``. It is a score test that allows the noise's size to vary.
    """
    p, n = values.shape
    strength, p_value, squares = np.empty((p, p)), np.empty((p, p)), residuals * residuals
    for variable, u in enumerate(values):
        bends = _bends(u)
        scores = residuals @ bends.T
        covariances = np.stack([squares @ (bend * bends).T for bend in bends], axis=1) + 1e-9 * np.eye(_DEGREE)
        statistic = np.vecdot(scores, np.linalg.solve(covariances, scores[..., None])[..., 0])
        strength[variable] = np.linalg.norm(scores, axis=1) / n
        p_value[variable] = chdtrc(max(bends.any(axis=1).sum(), 1), statistic)
    return strength, p_value
