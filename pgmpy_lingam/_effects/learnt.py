"""The four steps for a graph that is still to be learnt: fit it, place the columns, estimate, and report."""

from collections.abc import Callable, Container, Hashable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._bootstrap.bootstrap import resample
from pgmpy_lingam._effects import report
from pgmpy_lingam._effects.estimand import (
    Columns,
    Estimand,
    coded,
    read_estimand,
)
from pgmpy_lingam._effects.estimate import Estimation
from pgmpy_lingam._effects.identify import FittedGraph, Outside
from pgmpy_lingam._effects.query import Query, in_doubt, without_number
from pgmpy_lingam._effects.result import Effect, spell
from pgmpy_lingam._effects.sides import Knowledge, place_columns
from pgmpy_lingam._estimators.base import BaseLiNGAM
from pgmpy_lingam._estimators.interface import Refit, able_to_obey, knowledge_of, read_to_fit, stated_constraints
from pgmpy_lingam._estimators.steps import progress_for
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._read.cells import MOST_LEVELS, names_groups
from pgmpy_lingam._read.knowledge import extended, level_with, named_in, read_knowledge
from pgmpy_lingam._read.table import Resampler, Table
from pgmpy_lingam._runtime.messages import Topic
from pgmpy_lingam._runtime.types import Floats

_ROWS_PER_RESAMPLE = 20_000  # More would cost time and memory. Orders from fewer rows only vary more.


class LearntIdentification:
    """A question that a LiNGAM estimator answers. Hold ``serial_blas``.

    The columns that ``clusters``, ``weights`` and ``by`` name are left out of the graph, but for those ``in_graph``.
    """

    def __init__(
        self,
        estimator: BaseLiNGAM,
        query: Query,
        data: Any,
        groups: Any,
        show_progress: bool,
        in_graph: Container[Hashable] = (),
    ) -> None:
        self._estimator = estimator
        self._query = query
        self._show_progress = show_progress
        self._options: dict[str, Any] = {}
        self._frame = frame = query.frame
        self._design = query.design
        self._outside = Outside(Columns({}, {}), [])
        if frame is None:
            self._table: Table = read_to_fit(estimator, data, groups, query.needs)
            return
        clustering, many_levels = no_variables(query)
        designing = [label for label in query.special.values() if label != query.cause]
        left_out = list({*clustering, *many_levels, *(label for label in designing if label not in in_graph)})
        self._table = read_to_fit(estimator, frame.drop(columns=left_out) if left_out else frame, needs=query.needs)
        kept = slice(None) if self._table.kept is None else self._table.kept
        self._frame = frame.iloc[kept]
        self._design = query.design.take(kept)
        first = [label for label in many_levels if label not in designing]
        self._outside = Outside(self._read_outside(first, [label for label in designing if label in left_out]), first)
        if knowledge_of(estimator) is not None:
            self._options["expert_knowledge"] = knowledge = extended(knowledge_of(estimator))
            knowledge.loose |= frozenset(left_out)

    def _read_outside(self, many_levels: list[Hashable], designing: list[Hashable]) -> Columns:
        """Read the columns that may be held fixed from outside the graph. The clusters' own is held by its levels."""
        frame = self._frame
        query = self._query
        columns = Columns.of_frame(frame, many_levels, query.needs)
        clusters = self._design.clusters
        ids = [query.special["clusters"]] if query.special.get("clusters") in designing else []
        if clusters is not None:
            before = place_columns(query.cause, query.effect, self._knowledge).before
            ids += [label for label in before if _is_partition(frame[label], clusters)]
        for label in dict.fromkeys([*ids, *designing]):
            is_levels = label in ids or frame[label].dtype.kind not in "biuf"
            if not is_levels or _can_be_held(frame[label], frame[query.cause]):
                columns = columns.joined(Columns.of_frame(frame, [label], query.needs, [label] * is_levels))
        return columns

    def answer(self, n_resamples: int, seed: int) -> Effect:
        estimand = self.estimand
        study = self.study()
        with progress_for(self._show_progress) as progress:
            edges, is_reversed, stands = study.arrows(progress)
        if not study.may_lead():
            return without_number(0.0, report.nothing(estimand, report.NO_PATH), edges=edges)
        if is_reversed and stands:
            notes = (note.text for note in study.learned.notes if note.topic < Topic.LEVELS)
            return without_number(
                0.0, report.nothing(estimand, report.OTHER_WAY), *report.arrows(edges), *notes, edges=edges
            )
        is_known = not study.may_lead(backwards=True) and (self._query.randomised or not study.is_assumed_first)
        if not is_reversed:
            return self._measured(study, edges, is_known, is_known or stands, (n_resamples, seed))
        supposed = self.study(study.supposing_cause_first)
        with progress_for(self._show_progress) as progress:
            other = self._measured(supposed, supposed.arrows(progress).edges, True, True, (n_resamples, seed))
        if np.isnan(other.estimate):
            return other
        return in_doubt(self._query, estimand, other, is_reversed=True)._with_arrows(edges, report.arrows(edges))

    @cached_property
    def estimand(self) -> Estimand:
        query = self._query
        columns = Columns.of_table(self._table, self._table.values)
        return read_estimand(columns, query.cause, query.effect, query.levels, self._table.is_window)

    def study(self, suppose: Callable[[Constraints], Constraints] | None = None) -> FittedGraph:
        estimand = self.estimand
        randomised = self._query.randomised
        if randomised:
            suppose = partial(_by_chance, cause=self._table.layout.variables_of(estimand.source)[0])
        estimator = self._estimator if suppose is None else able_to_obey(self._estimator, self._show_progress)
        refit = Refit(estimator, self._table, suppose, **self._options)
        values = self._table.values if self._keeps_cells else refit.learned.values
        return FittedGraph(refit, estimand, self._knowledge, self._outside, self._design, values)

    @property
    def _is_designed(self) -> bool:
        return self._design.clusters is not None or self._design.weights is not None

    @property
    def _keeps_cells(self) -> bool:
        """Whether the regression keeps the cells that the fit set aside, as an analyst's own would."""
        return self._is_designed and self._estimator.outliers != "drop"

    def _wrong_cells(self, study: FittedGraph, estimation: Estimation) -> list[str]:
        outliers = study.learned.outliers
        if outliers is None or not self._is_designed:  # The fit's own warning then names them.
            return []
        cells = {label: rows for label, rows in zip(self._table.label_list, outliers.cells, strict=True) if rows.any()}
        return report.wrong_cells(
            estimation, cells, self._frame.index, study.learned.set_aside and not self._keeps_cells
        )

    @cached_property
    def _knowledge(self) -> Knowledge:
        table = self._table
        query = self._query
        if table.is_window:
            stated = stated_constraints(self._estimator, table).among(table.layout.first)
            return Knowledge(table.layout.columns.tolist(), stated, (), query.randomised)
        knowledge = knowledge_of(self._estimator)
        labels = (table.layout.columns if self._frame is None else self._frame.columns).tolist()
        return Knowledge(
            labels, read_knowledge(knowledge, labels), level_with(knowledge, query.cause), query.randomised
        )

    def _measured(
        self, study: FittedGraph, edges: pd.DataFrame, is_known: bool, is_settled: bool, resamples: tuple[int, int]
    ) -> Effect:
        query = self._query
        adjustment = study.adjustment(is_guess=study.doubts_order(edges))
        if adjustment is None:
            return without_number(np.nan, report.masked(self.estimand), edges=edges)
        estimation = Estimation(study.rows, adjustment, query.confidence)
        estimation.correct(study.filled_estimate(adjustment.covariates))
        size = estimation.size
        plain = bounds = size.interval(query.confidence)
        ordering = study.learned.fit.ordering
        comes_first = query.randomised or self.estimand.source in study.assumed
        is_open = not comes_first and not study.assumed.issuperset(
            set(study.unplaced) - self._outside.columns.values.keys()
        )
        if (is_open or not is_known) and not (np.isnan(size.error) or ordering.rejected or ordering.guessed):
            n_resamples, seed = resamples
            draws = resample(study.refit, n_resamples, False, seed, -1, self._show_progress, self._resampler())
            bounds = study.widened(estimation, draws)
        # Where no effect shows either way, the direction does not matter.
        is_settled = is_settled or (edges.empty and plain[0] <= 0 <= plain[1] and not size.bends)
        doubts = list(report.imbalance(estimation, study.unplaced if query.randomised else []))
        if not query.randomised and study.is_assumed_first:
            doubts.append(report.assumed_first(self.estimand))
        if not query.randomised and study.learned.fit.model.confounded is not None and comes_first:
            doubts.append(report.unsearched(self.estimand))
        if "by" in query.special:
            doubts += report.split_after(query.special["by"], study.known.after)
        doubts += study.warnings(adjustment.covariates, is_known)
        not_held = [label for label in query.special.values() if label not in (query.cause, *adjustment.covariates)]
        wrong_cells = self._wrong_cells(study, estimation)
        shown = bounds if is_settled else plain
        answer = query.answer(estimation, doubts, self._frame, shown, wrong_cells, list(dict.fromkeys(not_held)))
        answer = answer._with_arrows(edges, () if is_known else report.arrows(edges))
        if is_settled:
            return answer
        lead = report.either_way(
            self.estimand, False, report.result(self.estimand, size.estimate, *plain, query.confidence)
        )
        if tuple(map(spell, bounds)) != tuple(map(spell, plain)):
            lead.append(f"Over the graphs of resampled rows, the interval is {spell(bounds[0])} to {spell(bounds[1])}.")
        return replace(answer._led_by(lead, False), low=bounds[0], high=bounds[1])

    def _resampler(self) -> Resampler | None:
        """Return how to draw the rows of a plain table: as whole clusters, if there are any."""
        clusters = self._design.clusters
        if self._frame is None:
            return None
        if clusters is None:
            return self._table.resampler()._replace(most=_ROWS_PER_RESAMPLE)
        members = list(pd.Series(clusters).groupby(clusters).indices.values())
        return Resampler((len(members),), clusters=members, most=_ROWS_PER_RESAMPLE)


def no_variables(query: Query) -> tuple[list[Hashable], list[Hashable]]:
    """Return the text columns that no graph takes: those that cluster the cause, and those of too many levels."""
    frame = query.frame
    clustering = []
    many_levels = []
    for label, dtype in frame.dtypes.items():
        if label not in (query.cause, query.effect) and dtype.kind in "OU" and names_groups(frame[label]):
            if report.clusters_of(frame[label].array, coded(frame[query.cause])[0]) is not None:
                clustering.append(label)
            elif MOST_LEVELS < frame[label].nunique() <= len(frame) / 2:
                many_levels.append(label)
    return clustering, many_levels


def placed_design(query: Query, knowledge: Any) -> list[Hashable]:
    """Return those of the columns in ``clusters``, ``weights`` and ``by`` that the knowledge places."""
    if knowledge is None or not query.special:
        return []
    labels = query.frame.columns.tolist()
    before = place_columns(query.cause, query.effect, Knowledge(labels, read_knowledge(knowledge, labels))).before
    placed = before | (named_in(knowledge) & {query.special.get("by")})
    return [label for label in query.special.values() if label in placed]


def _is_partition(column: pd.Series, clusters: Floats) -> bool:
    return np.array_equal(column.factorize()[0], pd.factorize(clusters)[0])


def _can_be_held(levels: pd.Series, cause: pd.Series) -> bool:
    """Tell whether a column has several rows for each level, and the cause varies within some."""
    within = pd.Series(cause.array).groupby(levels.factorize()[0]).nunique()
    return bool(len(within) <= len(levels) / 2 and within.max() > 1)


def _by_chance(constraints: Constraints, cause: int) -> Constraints:
    """Put a randomised cause before all that is not known to come earlier."""
    for v in np.flatnonzero(~constraints.precedes[:, cause] & ~constraints.exogenous).tolist():
        if not constraints.block_of(cause)[v] and not constraints.precedes[cause, v]:
            constraints = constraints.with_order(cause, v)
    return constraints
