"""A fitted graph held against a table. Each test runs when it is first read, so a question pays for its own edges."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from pgmpy_lingam._core.blocks import embedded
from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.given import without_given, without_unknown_levels
from pgmpy_lingam._core.learning import Model, sample_of
from pgmpy_lingam._core.sample import DegenerateData, Sample, is_constant
from pgmpy_lingam._diagnostics.tables import Claims, PairTables, gaussian_table, pair_tables
from pgmpy_lingam._diagnostics.verdicts import Judge
from pgmpy_lingam._input.groups import Grouped
from pgmpy_lingam._input.table import Table
from pgmpy_lingam._ordering.hidden.search import HiddenSearch
from pgmpy_lingam._runtime.messages import listing
from pgmpy_lingam._runtime.progress import Progress
from pgmpy_lingam._runtime.types import Floats, Mask
from pgmpy_lingam._statistics.counts import reversible_counts
from pgmpy_lingam._statistics.scale import better_logarithms

LEAST_ROWS = 20  # The tests' approximations need these.
_MOST_ROWS_PER_VERDICT = 5000  # More would cost time and change no verdict.
_INFLATION_IN_GROUPS = 2.0  # The error in each group's own weights adds as much variance again.
_MOST_SEARCHED = 40  # Among more variables, the search for hidden causes would take longer than the checks.
_NOTICEABLE = 0.1  # The strength of dependence between two noises that counts against their edge.


class Examination:
    """Its ``sample`` and ``claims`` hold the variables that vary, in causal order. Hold ``serial_blas``."""

    def __init__(self, table: Table, model: Model, constraints: Constraints, progress: Progress) -> None:
        values = without_unknown_levels(table.values, constraints.in_block)
        is_absent = constraints.in_block & is_constant(values)  # These rows may lack a level.
        order = model.order[(model.noise_std[model.order] > 0) & ~is_absent[model.order]]
        grid = np.ix_(order, order)
        self._table = table
        self._order = order
        self._progress = progress
        self._constraints = constraints.among(order)
        self._has_searched = model.confounded is not None
        self.claims = Claims(
            table.labels.to_flat_index()[order],
            model.edges[grid],
            model.weights[grid],
            self._constraints.settled(),
            np.zeros_like(model.edges[grid]) if model.confounded is None else model.confounded[grid],
            self._constraints.given,
            _INFLATION_IN_GROUPS if isinstance(table, Grouped) else 1.0,
        )
        self.sample = _sample(values[order], self.claims.labels)

    @cached_property
    def pairs(self) -> PairTables:
        return pair_tables(self.sample, self.claims)

    @cached_property
    def non_gaussianity(self) -> pd.DataFrame:
        return gaussian_table(self.sample, self.claims)

    @cached_property
    def scale(self) -> tuple[Sample, pd.Index]:
        """The sample on which the edges are judged, and the variables that it holds in logarithms."""
        labels = self.claims.labels
        is_kept = self.pairs.ok or self.claims.confounded.any()
        logged = None if is_kept else better_logarithms(self.sample, self.claims.edges)
        return (self.sample, labels[:0]) if logged is None else (logged.sample, labels[logged.taken])

    def edges(self, wanted: Mask | None = None) -> pd.DataFrame:
        """Return the verdicts on all the edges, or on those ``wanted`` among the table's variables."""
        claims = self.claims
        order = self._order
        layout = self._table.layout
        chosen = claims.edges if wanted is None else claims.edges & wanted[np.ix_(order, order)]
        causes, effects = chosen.nonzero()
        weights = claims.weights[chosen]
        verdicts = [self._verdict(*edge) for edge in self._progress(np.argwhere(chosen).tolist(), "Judging edges")]
        rows = layout.edge_table(order[causes], order[effects])[["cause", "effect"]]
        rows = rows.assign(weight=np.where(layout.is_indicator[order[causes]], np.nan, weights), verdict=verdicts)
        strengths = np.abs(weights * self.sample.std[causes] / self.sample.std[effects])
        return rows.iloc[np.argsort(-strengths, kind="stable")].drop_duplicates(["cause", "effect"], ignore_index=True)

    def _verdict(self, cause: int, effect: int) -> str:
        if self.claims.assumed[cause, effect]:
            return "assumed"
        is_dependent = self._judged_pairs.dependent[cause, effect] > _NOTICEABLE
        return self._judge.verdict(cause, effect, is_dependent, partial(self._is_confounded, cause, effect))

    def _is_confounded(self, cause: int, effect: int) -> bool:
        return not self._has_searched and bool(self._confounded[cause, effect])

    @cached_property
    def _confounded(self) -> Mask:
        return _may_be_confounded(self.scale[0], self.claims.edges, self._constraints, self._progress)

    @cached_property
    def _judged_pairs(self) -> PairTables:
        judged, logged = self.scale
        return pair_tables(judged, self.claims) if len(logged) else self.pairs

    @cached_property
    def _judge(self) -> Judge:
        claims = self.claims
        gaussian = np.zeros(len(claims.labels), bool)
        gaussian[~claims.given] = ~self.non_gaussianity.ok
        untestable = reversible_counts(self._table.values[self._order], claims.weights)
        return Judge(_thinned(self.scale[0]), claims.edges, self._judged_pairs.ok, gaussian, untestable)


def _sample(values: Floats, labels: pd.Index) -> Sample:
    noiseless = np.flatnonzero(is_constant(values)).tolist()
    try:
        if not noiseless:
            return sample_of(values, np.arange(len(values)))
    except DegenerateData as error:
        noiseless = [group[-1] for group in error.groups]
    raise ValueError(f"In these rows, {listing(labels[noiseless].tolist())} leave no residual to test.")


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
