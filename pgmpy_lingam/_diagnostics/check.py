"""The entry point of the assumption checks."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._core.blocks import embedded
from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.given import without_given, without_unknown_levels
from pgmpy_lingam._core.learning import sample_of
from pgmpy_lingam._core.sample import DegenerateData, Sample, is_constant
from pgmpy_lingam._diagnostics.report import AssumptionReport
from pgmpy_lingam._diagnostics.tables import Claims, autocorrelation_table, gaussian_table, pair_tables
from pgmpy_lingam._diagnostics.verdicts import Judge
from pgmpy_lingam._input.groups import Grouped
from pgmpy_lingam._input.series import Window
from pgmpy_lingam._learners.base import check_estimator, progress_for
from pgmpy_lingam._ordering.hidden.search import HiddenSearch
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import listing
from pgmpy_lingam._runtime.progress import Progress
from pgmpy_lingam._runtime.settings import serial_blas
from pgmpy_lingam._runtime.types import Floats, Mask
from pgmpy_lingam._statistics.counts import reversible_counts
from pgmpy_lingam._statistics.scale import better_logarithms

_LEAST_ROWS = 20  # The tests' approximations need these.
_MOST_ROWS_PER_VERDICT = 5000  # More would cost time and change no verdict.
_INFLATION_IN_GROUPS = 2.0  # The error in each group's own weights adds as much variance again.
_MOST_SEARCHED = 40  # Among more variables, the search for hidden causes would take longer than the checks.
_NOTICEABLE = 0.1  # The strength of dependence between two noises that counts against their edge.


def check_assumptions(estimator: Any, data: Any, groups: Any = None, show_progress: bool = True) -> AssumptionReport:
    """Say which arrows of a fitted graph the data support, and test the assumptions behind it.

    Parameters
    ----------
    estimator : fitted LiNGAM estimator
    data : DataFrame or array-like of shape (n_samples, n_variables)
        The fitted rows, or new ones. The graph's weights are fitted to them afresh. Cells that the fit set aside
        count as missing.
    groups : label or array-like, optional
        For a panel or for groups, as in the estimator's ``fit``.
    show_progress : bool, default=True
        Whether a long check shows a progress bar, if ``pgmpy.config.SHOW_PROGRESS`` allows.

    Returns
    -------
    report
        Print it, or show it in a notebook. ``report.edges`` has a verdict for each edge, and ``report.graph()``
        keeps the directions that stand. ``report.ok`` tells whether the table passed every test.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM
    >>> u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"b": 1.5 * u[0] + u[1], "a": u[0]})
    >>> check_assumptions(DirectLiNGAM().fit(data), data).edges.round(1)
      cause effect  weight    verdict
    0     a      b     1.5  supported
    """
    check_estimator(estimator, fitted=True)
    table = estimator._read_as_fitted(data, groups)
    model = estimator._model
    if len(table.index) < _LEAST_ROWS:
        raise ValueError(f"The checks need at least {_LEAST_ROWS} rows; the table has {len(table.index)}.")
    constraints = estimator._recipe_for(table).constraints
    values = without_unknown_levels(table.values, constraints.in_block)
    is_absent = constraints.in_block & is_constant(values)  # These rows may lack a level.
    order = model.order[(model.noise_std[model.order] > 0) & ~is_absent[model.order]]
    grid = np.ix_(order, order)
    labels = table.labels.to_flat_index()[order]
    edges = model.edges[grid]
    constraints = constraints.among(order)
    confounded = np.zeros_like(edges) if model.confounded is None else model.confounded[grid]
    inflation = _INFLATION_IN_GROUPS if isinstance(table, Grouped) else 1.0
    claims = Claims(labels, edges, model.weights[grid], constraints.settled(), confounded, constraints.given, inflation)
    with serial_blas(), progress_for(show_progress) as progress, sized_for(*table.values.shape):
        sample = _sample(values[order], labels)
        independence, linearity, dependent = pair_tables(sample, claims)
        fits = bool(independence.ok.all() and linearity.ok.all())
        judged, logged = (sample, labels[:0]) if fits or confounded.any() else _best_scale(sample, edges, labels)
        if len(logged):
            *tables, dependent = pair_tables(judged, claims)
            fits = all(table.ok.all() for table in tables)
        non_gaussianity = gaussian_table(sample, claims)
        gaussian = np.zeros(len(labels), bool)
        gaussian[~claims.given] = ~non_gaussianity.ok
        judge = Judge(_thinned(judged), edges, fits, gaussian, reversible_counts(table.values[order], claims.weights))
        is_open = model.confounded is None and (edges & ~claims.assumed).any()
        doubted = _may_be_confounded(judged, edges, constraints, progress) if is_open else np.zeros_like(edges)
        verdicts = [
            "assumed" if claims.assumed[c, e] else judge.verdict(c, e, dependent[c, e] > _NOTICEABLE, doubted[c, e])
            for c, e in progress(np.argwhere(edges).tolist(), "Judging edges")
        ]
        autocorrelation = autocorrelation_table(sample, claims, table.steps()) if isinstance(table, Window) else None

    causes, effects = edges.nonzero()
    weights = claims.weights[edges]
    layout = table.layout
    rows = layout.edge_table(order[causes], order[effects])[["cause", "effect"]]
    rows = rows.assign(weight=np.where(layout.is_indicator[order[causes]], np.nan, weights), verdict=verdicts)
    strongest = np.argsort(-np.abs(weights * sample.std[causes] / sample.std[effects]), kind="stable")
    return AssumptionReport(
        non_gaussianity,
        independence,
        linearity,
        rows.iloc[strongest].drop_duplicates(["cause", "effect"], ignore_index=True),
        autocorrelation,
        tuple(layout.columns.tolist()),
        tuple(logged.tolist()),
    )


def _sample(values: Floats, labels: pd.Index) -> Sample:
    noiseless = np.flatnonzero(is_constant(values)).tolist()
    try:
        if not noiseless:
            return sample_of(values, np.arange(len(values)))
    except DegenerateData as error:
        noiseless = [group[-1] for group in error.groups]
    raise ValueError(f"In these rows, {listing(labels[noiseless].tolist())} leave no residual to test.")


def _best_scale(sample: Sample, edges: Mask, labels: pd.Index) -> tuple[Sample, pd.Index]:
    """Return the sample in logarithms, and the variables that changed, if the graph's straight lines fit better so."""
    logged = better_logarithms(sample, edges)
    return (sample, labels[:0]) if logged is None else (logged.sample, labels[logged.taken])


def _may_be_confounded(sample: Sample, edges: Mask, constraints: Constraints, progress: Progress) -> Mask:
    """Return the pairs that a hidden cause explains better than their arrow does."""
    if np.count_nonzero(~constraints.given) <= _MOST_SEARCHED and not sample.wide:
        if constraints.given.any():
            own = np.flatnonzero(~constraints.given)
            inner = without_given(sample, constraints.given)
            return embedded(
                _may_be_confounded(inner, edges[np.ix_(own, own)], constraints.among(own), progress), own, len(edges)
            )
        state = HiddenSearch(sample, constraints).likeliest(edges, progress)
        if state.is_credible():
            return state.structure.confounded
    return np.zeros_like(edges)


def _thinned(sample: Sample) -> Sample:
    rows = sample.shuffle[:_MOST_ROWS_PER_VERDICT]
    values, drawn = sample.take(rows)
    values -= values.mean(axis=1, keepdims=True)
    return replace(sample, values=values, corr=values @ values.T / len(rows), drawn=drawn)
