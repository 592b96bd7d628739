"""Parents by the adaptive lasso (Zou 2006), with the penalty chosen by BIC."""

import math

import numpy as np

from pgmpy_lingam._core.sample import Sample
from pgmpy_lingam._regression.least_squares import regress
from pgmpy_lingam._runtime.progress import Progress
from pgmpy_lingam._runtime.settings import quiet_solvers
from pgmpy_lingam._runtime.types import Indices, Mask


def adaptive_lasso_edges(sample: Sample, candidates: Mask, required: Mask, progress: Progress) -> Mask:
    """Return the selected edges. All masks read ``[cause, effect]``."""
    edges = required.copy()
    for effect in progress(range(sample.n_variables), "Selecting parents"):
        free = np.flatnonzero(candidates[:, effect] & ~required[:, effect])
        if len(free):
            edges[free, effect] = _select(sample, effect, free, np.flatnonzero(required[:, effect]))
    return edges


def _select(sample: Sample, effect: int, free: Indices, fixed: Indices) -> Mask:
    from sklearn.linear_model import lars_path_gram  # Late, so that a helper process starts without it.

    n = sample.n_independent
    weights, variance = regress(sample, np.concatenate([free, fixed]), effect)
    noise_variance = n * variance / (n - len(weights) - 1)

    # Required parents carry no penalty, which is the same as regressing them out first.
    variables = np.append(free, effect)
    cross = sample.corr[np.ix_(fixed, variables)]
    explained = cross.T @ np.linalg.lstsq(sample.corr[np.ix_(fixed, fixed)], cross)[0]
    scale = np.append(np.abs(weights[: len(free)]), 1.0)
    gram = n * (sample.corr[np.ix_(variables, variables)] - explained) * np.outer(scale, scale)

    with quiet_solvers:
        path = lars_path_gram(gram[:-1, -1], gram[:-1, :-1], n_samples=n, method="lasso")[2]
    combination = np.vstack([-path, np.ones(path.shape[1])])
    squares = (combination * (gram @ combination)).sum(axis=0)
    selected = np.abs(path) > np.finfo(float).eps
    return selected[:, np.argmin(squares / noise_variance + math.log(n) * selected.sum(axis=0))]
