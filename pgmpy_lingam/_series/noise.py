"""The memory of a series' noise, which looks like levels, seasons and trends to a test that ignores it."""

import numpy as np
import pandas as pd

from pgmpy_lingam._runtime.types import Floats, Indices

LEVEL = 0.002  # The chance of taking in a part of the baseline that is not there.
LEAST_RATIO = 1.6  # Of a panel's block's variance to chance's. The filter is too rough to trust a smaller one.
NOTHING_LEFT = 1e-10  # As a share of a variable's variance.
_FILTER_LAGS = 8  # So many make nearly any stationary noise white.
_STEPS_PER_FILTER_LAG = 20  # A shorter run gets fewer, since its own mean biases each of them.
_MOST_PERSISTENCE = 0.9  # Units whose noise is slower than this have their own levels for all purposes.


def bridged(values: Floats) -> Floats:
    """Draw a line across each gap. A mean in its place would hide the noise's memory."""
    if not np.isnan(values).any():
        return values
    return pd.DataFrame(values.T).interpolate(limit_direction="both").fillna(0.0).to_numpy().T


def autoregression(noise: Floats, runs: Indices | None) -> tuple[Floats, Floats]:
    """Return each row's weights on its own past, by Yule and Walker's equations, and the variance that they leave."""
    n = noise.shape[1]
    n_runs = 1 if runs is None else 1 + np.count_nonzero(np.diff(runs))
    n_lags = int(np.clip(n / n_runs // _STEPS_PER_FILTER_LAG, 1, _FILTER_LAGS))
    covariances = np.empty((len(noise), n_lags + 1))
    for lag in range(n_lags + 1):
        later, pairs = noise[:, lag:], n - lag
        if runs is not None and n_runs > 1:
            follows = runs[lag:] == runs[: n - lag]
            later, pairs = later * follows, max(follows.sum(), 1)
        # Dividing by n keeps a longer filter stable.
        covariances[:, lag] = np.vecdot(later, noise[:, : n - lag]) / (n if n_lags > 1 else pairs)
    correlations = covariances / (covariances[:, :1] * (1 + 1e-9) + 1e-300)
    distances = np.abs(np.arange(n_lags) - np.arange(n_lags)[:, None])
    weights = np.linalg.solve(correlations[:, distances] + 1e-8 * np.eye(n_lags), correlations[:, 1:, None])[..., 0]
    return weights, np.abs(covariances[:, 0] - np.vecdot(weights, covariances[:, 1:]))


def prewhitened(values: Floats, noise: Floats, runs: Indices, is_demeaned: bool) -> Floats:
    """Filter each row of ``values`` by the autoregression of its ``noise``. A step without enough past is NaN."""
    n = values.shape[1]
    weights = autoregression(bridged(noise), runs)[0]
    n_lags = weights.shape[1]
    if is_demeaned:  # Nickell's bias.
        weights[:, 0] += n_lags * (1 + weights.sum(axis=1)) / max(n / len(np.unique(runs)) - 2, 1)
        weights[:, 0] -= np.maximum(weights.sum(axis=1) - _MOST_PERSISTENCE, 0.0)
    known = bridged(values)
    filtered = values.copy()
    for lag in range(1, n_lags + 1):
        filtered[:, lag:] -= weights[:, lag - 1, None] * known[:, : n - lag]
    filtered[:, :n_lags] = np.nan
    filtered[:, n_lags:][:, runs[n_lags:] != runs[: n - n_lags]] = np.nan
    return filtered
