"""A graph's score against data."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betainc

from pgmpy_lingam._clean.missing import sample_of
from pgmpy_lingam._numerics.constraints import reaches
from pgmpy_lingam._numerics.exogenous import RANK_TOLERANCE
from pgmpy_lingam._numerics.sample import is_constant
from pgmpy_lingam._pipeline.model import Model
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._read.pgmpy_names import metric_named
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._results.effects import over_columns
from pgmpy_lingam._results.graphs import make_dag
from pgmpy_lingam._runtime.types import Floats

_LEVEL = 0.05  # pgmpy's own, for calling a pair correlated.


def score_against(table: Table, model: Model, graph: Any, metric: Any) -> Any:
    """Apply a pgmpy metric, given as an object or by name, or else the default score."""
    values = _completed(table.values)
    if metric is None:
        return _agreement(values, table.layout, over_columns(model, table.layout))
    if isinstance(metric, str):
        metric = metric_named(metric)
    if table.layout.categories:
        graph = make_dag(model, table.layout)
    return metric.evaluate(table.layout.frame(values, pd.RangeIndex(values.shape[1])), graph)


def _agreement(values: Floats, layout: Layout, model: Model) -> float:
    """Return pgmpy's ``CorrelationScore``, or the share of pairs that agree if the graph separates no pair."""
    p, n = len(layout.columns), values.shape[1]
    if p < 2 or n < 3:
        raise ValueError(
            f"The score compares pairs of variables, so it needs two columns and three rows; got {p} and {n}."
        )
    pairs = np.triu_indices(p, 1)
    uncorrelated = _p_values(values, layout)[pairs] >= _LEVEL
    reach = reaches(model.edges, model.order).astype(float)
    sources = np.eye(p)
    separated = (reach.T @ (sources if model.confounded is None else sources + model.confounded) @ reach)[pairs] == 0
    if not separated.any():
        return float(np.mean(~uncorrelated))
    return float(2 * (separated & uncorrelated).sum() / (separated.sum() + uncorrelated.sum()))


def _p_values(values: Floats, layout: Layout) -> Floats:
    """Test each two columns by Pillai's trace, which is Pearson's test for numbers, and ANOVA's F for a category."""
    p, n = values.shape
    varying = np.flatnonzero(~is_constant(values))
    corr = np.zeros((p, p))
    corr[np.ix_(varying, varying)] = np.corrcoef(values[varying] / np.abs(values[varying]).max(axis=1)[:, None])
    for block in map(layout.variables_of, layout.categories):
        variances, axes = np.linalg.eigh(corr[np.ix_(block, block)])
        axes /= np.sqrt(np.where(variances > RANK_TOLERANCE, variances, np.inf))
        corr[:, block] = corr[:, block] @ axes
        corr[block] = axes.T @ corr[block]
    traces = np.add.reduceat(np.add.reduceat(corr**2, layout.first, 0), layout.first, 1)
    ranks = np.maximum(traces.diagonal().round(), 1)
    smaller = np.minimum.outer(ranks, ranks)
    freedom = np.outer(ranks, ranks)
    return betainc((smaller * (n - 1) - freedom) / 2, freedom / 2, np.maximum(1 - traces / smaller, 0.0))


def _completed(values: Floats) -> Floats:
    """Treat the gaps as a fit treats them, since the scores cannot."""
    if not np.isnan(values).any():
        return values
    varying = np.flatnonzero(~is_constant(values))
    sample = sample_of(values, varying)
    completed = np.repeat(np.nan_to_num(np.fmax.reduce(values, axis=1))[:, None], sample.n_rows, axis=1)
    completed[varying] = sample.mean[:, None] + sample.std[:, None] * sample.values
    return completed
