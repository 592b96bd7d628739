"""A vector autoregression over the variables at lag 0, then at lag 1 and so on, and the forms that users read."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import cholesky, solve_triangular
from scipy.special import chdtri

from pgmpy_lingam._numerics.sample import Sample, embedded
from pgmpy_lingam._pipeline.model import Fit, Model
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._results.effects import means
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_LEVEL = 0.001  # The chance that a lag without effects is taken for one with them.
USUAL_LAGS = 5  # So many are always tried. Among more, that chance is shared out.
_FURTHEST_LAG = 52  # A year of weeks, or two days of hours.
STEPS_PER_FAR_LAG = 4  # As is usual for a correlogram.
_LEAST_FAR = 0.05  # A smaller correlation between two innovations is not worth a longer window.
ROWS_FOR_LAGS = 20_000  # More would cost time, and show only such correlations.


class FarEffect(NamedTuple):
    lag: int
    cause: int
    effect: int


def choose_lags(sample: Sample, lag_of: Indices) -> int:
    """Return the order that BIC prefers, or a larger one if a single effect at that lag is beyond doubt.

    BIC alone charges a lag for all its weights, and so misses a lag that has only a few.
    """
    now = np.flatnonzero(lag_of == 0)
    past = np.flatnonzero(lag_of > 0)
    n = sample.n_rows
    past = past[lag_of[past].argsort(kind="stable")]
    # The lags are nested, so one Cholesky factor holds the regressions of every order.
    factor = cholesky(sample.corr[np.ix_(past, past)] + 1e-12 * np.eye(len(past)), lower=True, check_finite=False)
    loadings = solve_triangular(factor, sample.corr[np.ix_(past, now)], lower=True, check_finite=False)
    left = sample.corr[np.ix_(now, now)]
    beyond_doubt = chdtri(1, _LEVEL / len(now) ** 2 / max(lag_of.max() / USUAL_LAGS, 1))
    costs = []
    needed = 1
    for lags in range(1, lag_of.max() + 1):
        start, stop = lag_of[past].searchsorted([lags, lags + 1])
        left = left - loadings[start:stop].T @ loadings[start:stop]
        costs.append(n * np.linalg.slogdet(left)[1] + math.log(n) * stop * len(now))
        inverse = np.linalg.inv(factor[start:stop, start:stop])
        weights = inverse.T @ loadings[start:stop]
        variances = np.outer((inverse * inverse).sum(axis=0), left.diagonal().clip(1e-15))
        if (n - stop) * np.log1p((weights**2 / variances).max(initial=0.0)) > beyond_doubt:
            needed = lags
    return max(1 + int(np.argmin(costs)), needed)


def far_effect(innovations: Floats, runs: Indices, is_explained: Mask, beyond: int) -> FarEffect | None:
    """Return the clearest effect at a longer lag, if it is beyond doubt. It shows as one innovation in a later one.

    The innovations read ``[variable, step]``, with 0 where there is none. The statistic is self-normalised, so that
    neither heavy tails nor spells of large noise raise it.
    """
    noises = innovations[:, :ROWS_FOR_LAGS].astype(np.float32)
    noises /= np.sqrt(np.vecdot(noises, noises))[:, None] + 1e-30
    runs = runs[:ROWS_FOR_LAGS]
    explained = noises * is_explained[:, None]
    clearest = chdtri(1, _LEVEL / _FURTHEST_LAG / len(noises) ** 2)
    least = max(_LEAST_FAR, math.sqrt(clearest / len(runs)))
    found = None
    for lag in range(beyond + 1, min(_FURTHEST_LAG, len(runs) // STEPS_PER_FAR_LAG) + 1):
        later = explained[:, lag:] if runs[0] == runs[-1] else explained[:, lag:] * (runs[:-lag] == runs[lag:])
        products = noises[:, :-lag] @ later.T
        if np.abs(products).max() > least:
            chi_squares = products**2 / (noises[:, :-lag] ** 2 @ (later * later).T + 1e-30)
            chi_squares *= np.abs(products) > least
            if chi_squares.max() > clearest:
                clearest = chi_squares.max()
                found = FarEffect(lag, *divmod(int(chi_squares.argmax()), len(noises)))
    return found


def spectral_radius(weights: Floats) -> float:
    """Return the factor by which a shock grows per step in the long run. ``weights`` reads ``[lag, cause, effect]``."""
    lags = len(weights) - 1
    p = weights.shape[1]
    if lags == 0:
        return 0.0
    reduced = (weights[1:] @ np.linalg.inv(np.eye(p) - weights[0])).reshape(-1, p)
    return float(np.abs(np.linalg.eigvals(np.hstack([reduced, np.eye(lags * p, (lags - 1) * p)]))).max())


def run_forward(weights: Floats, history: list[Floats], inputs: list[Floats]) -> list[Floats]:
    """Continue ``history`` for one step per input, which is what enters that step's equations from outside."""
    mixing = np.linalg.inv(np.eye(weights.shape[1]) - weights[0])
    steps = list(history)
    for entering in inputs:
        steps.append((entering + sum(steps[-lag] @ weights[lag] for lag in range(1, len(weights)))) @ mixing)
    return steps[len(history) :]


def responses(weights: Floats, steps: int) -> list[Floats]:
    """Return ``[cause, effect]`` for each step after a shock of 1 to the cause's noise."""
    still = np.zeros(weights.shape[1:])
    return run_forward(weights, [still] * (len(weights) - 1), [np.eye(len(still))] + [still] * steps)


# A time series' model, whose variables are those at lag 0, then at lag 1 and so on, in the forms that users read.


def by_lag(weights: Floats, n_labels: int) -> Floats:
    """Return the weights as ``[lag, cause, effect]``."""
    return weights[:, :n_labels].reshape(-1, n_labels, n_labels)


def repeated_edges(model: Model, n_labels: int) -> Model:
    """Return the model with its edges repeated in every step of the window, and with the noises that it had."""
    p = n_labels
    size = len(model.order)
    weights = np.zeros((size, size))
    basis = np.zeros((size, size), np.int8)
    for start in range(0, size, p):
        weights[start:, start : start + p] = model.weights[: size - start, :p]
        basis[start:, start : start + p] = model.bases[: size - start, :p]
    order = (np.arange(size - p, -1, -p)[:, None] + model.order[model.order < p]).ravel()
    intercepts = means(model) @ (np.eye(size) - weights)
    return replace(
        model, order=order, edges=weights != 0, weights=weights, intercepts=intercepts, confounded=None, basis=basis
    )


def repeated(fit: Fit, n_labels: int) -> Model:
    """Return the model with its edges repeated in every step of the window.

    An earlier step lacks the parents that lie before the window, so its noise takes in what they add.
    """
    model = repeated_edges(fit.model, n_labels)
    size = len(model.order)
    assert model.std is not None
    unmixing = (np.eye(size) - model.weights) * model.std[:, None] / np.where(model.std > 0, model.std, 1.0)
    variances = np.vecdot(unmixing.T @ embedded(fit.sample.corr, fit.varying, size), unmixing.T)
    earlier = (model.std * np.sqrt(variances.clip(0.0)))[n_labels:]
    return replace(model, noise_std=np.append(model.noise_std[:n_labels], earlier))


def response_table(layout: Layout, **columns: Floats) -> pd.DataFrame:
    """List arrays ``[step, cause, effect]`` by the window's present variables. Nothing moves a category."""
    shape = next(iter(columns.values())).shape
    cells = np.broadcast_to(layout.is_number[: shape[2]], shape).nonzero()
    table = layout.edge_table(cells[1], cells[2])
    for end in ("cause", "effect"):
        table[end] = [label for label, _ in table[end]]
    table.insert(0, "step", cells[0])
    return table.assign(**{name: values[cells] for name, values in columns.items()})
