"""A graph's score against data."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betainc

from pgmpy_lingam._numerics.constraints import reaches
from pgmpy_lingam._numerics.sample import is_constant
from pgmpy_lingam._read.missing import sample_of
from pgmpy_lingam._read.pgmpy_names import metric_named
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._results.model import Model
from pgmpy_lingam._runtime.types import Floats

_LEVEL = 0.05  # pgmpy's own, for calling a pair correlated.


def score_against(table: Table, model: Model, graph: Any, metric: Any) -> Any:
    """Apply a pgmpy metric, given as an object or by name, or else the default score."""
    values = _completed(table.values)
    if metric is None:
        return _agreement(values, model)
    if isinstance(metric, str):
        metric = metric_named(metric)
    return metric.evaluate(pd.DataFrame(values.T, columns=table.labels), graph)


def _agreement(values: Floats, model: Model) -> float:
    """Return pgmpy's ``CorrelationScore``, or the share of pairs that agree if the graph separates no pair."""
    p, n = values.shape
    if p < 2 or n < 3:
        raise ValueError(
            f"The score compares pairs of variables, so it needs two columns and three rows; got {p} and {n}."
        )
    varying = np.flatnonzero(~is_constant(values))
    corr = np.zeros((p, p))
    corr[np.ix_(varying, varying)] = np.corrcoef(values[varying] / np.abs(values[varying]).max(axis=1)[:, None])
    pairs = np.triu_indices(p, 1)
    uncorrelated = betainc(n / 2 - 1, 0.5, np.maximum(1 - corr[pairs] ** 2, 0.0)) >= _LEVEL
    reach = reaches(model.edges, model.order).astype(float)
    sources = np.eye(p)
    separated = (reach.T @ (sources if model.confounded is None else sources + model.confounded) @ reach)[pairs] == 0
    if not separated.any():
        return float(np.mean(~uncorrelated))
    return float(2 * (separated & uncorrelated).sum() / (separated.sum() + uncorrelated.sum()))


def _completed(values: Floats) -> Floats:
    """Treat the gaps as a fit treats them, since the scores cannot."""
    if not np.isnan(values).any():
        return values
    varying = np.flatnonzero(~is_constant(values))
    sample = sample_of(values, varying)
    completed = np.repeat(np.nan_to_num(np.fmax.reduce(values, axis=1))[:, None], sample.n_rows, axis=1)
    completed[varying] = sample.mean[:, None] + sample.std[:, None] * sample.values
    return completed
