"""x"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._bootstrap.bootstrap import resample
from pgmpy_lingam._effects import report
from pgmpy_lingam._effects.estimand import (
    Columns,
    Estimand,
    SamplingDesign,
    coded,
    read_design,
    read_estimand,
)
from pgmpy_lingam._effects.estimate import AnalysisData, Estimation
from pgmpy_lingam._effects.identify import FittedGraph, Sides, no_edges
from pgmpy_lingam._effects.result import Effect, spell
from pgmpy_lingam._estimators.base import BaseLiNGAM
from pgmpy_lingam._estimators.interface import Refit, able_to_obey, knowledge_of, read_to_fit, stated_constraints
from pgmpy_lingam._estimators.steps import progress_for
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._read.cells import MOST_LEVELS, names_groups
from pgmpy_lingam._read.knowledge import extended, level_with, named_in, read_knowledge
from pgmpy_lingam._read.known_order import listed_columns
from pgmpy_lingam._read.needs import NO_NEEDS, Needs
from pgmpy_lingam._read.table import Resampler, Table, check_labels
from pgmpy_lingam._runtime.messages import Topic, warn


@dataclass(frozen=True)
class Query:
    """``frame`` is None for groups or a series. ``special`` holds the column that each option names."""

    cause: Hashable
    effect: Hashable
    levels: Any = None
    confidence: float = 0.95
    randomised: bool = False
    needs: Needs = NO_NEEDS
    frame: Any = None
    design: SamplingDesign = field(default_factory=SamplingDesign)
    special: dict[str, Hashable] = field(default_factory=dict)

    def of_frame(self, frame: pd.DataFrame, options: dict[str, Any]) -> "Query":
        check_labels(frame.columns)
        for argument, name in (("cause", self.cause), ("effect", self.effect)):
            listed_columns([name], frame.columns.tolist(), argument)
        design, special = read_design(frame, options)
        for option, label in special.items():
            if label == self.effect or (label == self.cause and option != "clusters"):
                raise ValueError(f"{option} names {label!r}, which is the cause or the outcome. Name another column.")
        return replace(self, frame=frame, design=design, special=special)

    def rows(self, others: Iterable[Hashable]) -> AnalysisData:
        """Read the cause, the outcome and some other columns, with no fit."""
        labels = list(dict.fromkeys([self.cause, self.effect, *others]))
        codes = [label for label in labels[2:] if label == self.special.get("clusters") or _is_code(self.frame[label])]
        columns = Columns.of_frame(self.frame, labels, self.needs, codes)
        estimand = read_estimand(columns, self.cause, self.effect, self.levels, is_window=False)
        return AnalysisData(columns, columns.values[self.effect], estimand, self.design, is_plain=True)

    def listed(self, adjust_for: Any) -> list[Hashable]:
        covariates = listed_columns(adjust_for, self.frame.columns.tolist(), "adjust_for")
        for name, role in ((self.cause, "cause"), (self.effect, "outcome")):
            if name in covariates:
                raise ValueError(f"adjust_for names {name!r}, which is the {role}, and cannot be held fixed.")
        return covariates

    def answer(self, estimation: Estimation, doubts: Iterable[str], frame: Any, bounds: Any = None) -> Effect:
        """Return the number, then what was held fixed, then the doubts. Those that make it wrong are warnings too."""
        size = estimation.size
        low, high = bounds or size.interval(self.confidence)
        alarms = report.alarms(estimation, frame)
        for alarm in alarms:
            warn(alarm)
        said = report.capital(report.result(estimation.estimand, size.estimate, low, high, self.confidence))
        sentences = [said, report.held_fixed(estimation.covariates, estimation.adjustment.mediators)]
        sentences += [*alarms, *doubts, *report.remarks(estimation)]
        if not self.randomised:
            sentences.append(report.robustness(size.robustness))
        table = estimation.table((low, high))
        return Effect(
            size.estimate, low, high, no_edges(), None, estimation.covariates, tuple(sentences), size.robustness, table
        )


def _is_code(column: pd.Series) -> bool:
    """Tell whether a column repeats digits as text. A formula takes those for a category, as an analyst means them."""
    if column.dtype.kind not in "OU":
        return False
    cells = column.dropna().unique()
    return 2 * len(cells) <= len(column) and all(isinstance(cell, str) and cell.isdigit() for cell in cells)


def without_number(value: float, *sentences: str, edges: pd.DataFrame | None = None) -> Effect:
    return Effect(value, value, value, no_edges() if edges is None else edges, None, [], sentences, value)


def in_doubt(query: Query, estimand: Estimand, forwards: Effect, is_reversed: bool = False) -> Effect:
    """Return the answer where the direction is a guess, from that with the cause first."""
    result = report.result(estimand, forwards.estimate, forwards.low, forwards.high, query.confidence)
    return forwards.led_by(report.either_way(estimand, is_reversed, result), is_reversed)


_ROWS_PER_RESAMPLE = 20_000  # More would cost time and memory. Orders from fewer rows only vary more.


class LearntIdentification:
    """A question that a LiNGAM estimator answers. Hold ``serial_blas``."""

    def __init__(self, estimator: BaseLiNGAM, query: Query, data: Any, groups: Any, show_progress: bool) -> None:
        self._estimator = estimator
        self._query = query
        self._show_progress = show_progress
        self._options: dict[str, Any] = {}
        self._frame = frame = query.frame
        self._design = query.design
        self._outside = Columns({}, {})
        if frame is None:
            self._table: Table = read_to_fit(estimator, data, groups, query.needs)
            return
        left_out, outside = no_variables(query, knowledge_of(estimator))
        self._table = read_to_fit(estimator, frame.drop(columns=left_out) if left_out else frame, needs=query.needs)
        kept = slice(None) if self._table.kept is None else self._table.kept
        self._frame = frame.iloc[kept]
        self._design = query.design.take(kept)
        self._outside = Columns.of_frame(self._frame, outside, query.needs)
        if knowledge_of(estimator) is not None:
            # The graph takes every category for a cause, and here the knowledge alone says what is held.
            self._options["expert_knowledge"] = knowledge = extended(knowledge_of(estimator))
            knowledge.loose |= frozenset(frame.columns)
        if self._design.clusters is not None or self._design.weights is not None:
            self._options["outliers"] = "drop" if estimator.outliers == "drop" else "keep"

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
        is_known = not study.may_lead(backwards=True)
        if not is_reversed:
            return self._measured(study, edges, is_known, is_known or stands, (n_resamples, seed))
        supposed = self.study(study.supposing_cause_first)
        with progress_for(self._show_progress) as progress:
            other = self._measured(supposed, supposed.arrows(progress).edges, True, True, (n_resamples, seed))
        if np.isnan(other.estimate):
            return other
        return in_doubt(self._query, estimand, other, is_reversed=True).with_arrows(edges, report.arrows(edges))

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
        own = self._estimator if suppose is None else able_to_obey(self._estimator, self._show_progress)
        refit = Refit(own, self._table, suppose, **self._options)
        return FittedGraph(refit, estimand, self._sides, self._outside, self._design, randomised)

    @cached_property
    def _sides(self) -> Sides:
        table = self._table
        knowledge = knowledge_of(self._estimator)
        if table.is_window:
            stated = stated_constraints(self._estimator, table).among(table.layout.first)
            return Sides.of(stated, table.layout.columns.tolist(), self.estimand, set())
        labels = (table.layout.columns if self._frame is None else self._frame.columns).tolist()
        level = level_with(knowledge, self.estimand.source)
        return Sides.of(read_knowledge(knowledge, labels), labels, self.estimand, level)

    def _measured(
        self, study: FittedGraph, edges: pd.DataFrame, is_known: bool, is_settled: bool, resamples: tuple[int, int]
    ) -> Effect:
        query = self._query
        adjustment = study.adjustment(is_guess=study.is_guess or bool((edges.verdict == "misfit").any()))
        if adjustment is None:
            return without_number(np.nan, report.masked(self.estimand), edges=edges)
        estimation = Estimation(study.rows, adjustment, query.confidence)
        estimation.correct(study.filled_estimate(adjustment.covariates))
        size = estimation.size
        plain = bounds = size.interval(query.confidence)
        ordering = study.learned.fit.ordering
        if (study.unsure or not is_known) and not (ordering.rejected or ordering.guessed):
            n_resamples, seed = resamples
            draws = resample(study.refit, n_resamples, False, seed, -1, self._show_progress, self._resampler())
            bounds = study.widened(estimation, draws)
        # Where no effect shows either way, the direction does not matter.
        is_settled = is_settled or (edges.empty and plain[0] <= 0 <= plain[1] and not size.bends)
        doubts = [*report.unsure(estimation), *report.imbalance(estimation, study.open if query.randomised else [])]
        doubts += study.warnings(adjustment.covariates, is_known)
        answer = query.answer(estimation, doubts, self._frame, bounds if is_settled else plain)
        answer = answer.with_arrows(edges, () if is_known else report.arrows(edges))
        if is_settled:
            return answer
        lead = report.either_way(
            self.estimand, False, report.result(self.estimand, size.estimate, *plain, query.confidence)
        )
        if tuple(map(spell, bounds)) != tuple(map(spell, plain)):
            lead.append(f"Over the graphs of resampled rows, the interval is {spell(bounds[0])} to {spell(bounds[1])}.")
        return replace(answer.led_by(lead, False), low=bounds[0], high=bounds[1])

    def _resampler(self) -> Resampler | None:
        """Return how to draw the rows of a plain table: as whole clusters, if there are any."""
        clusters = self._design.clusters
        if self._frame is None:
            return None
        if clusters is None:
            return self._table.resampler()._replace(most=_ROWS_PER_RESAMPLE)
        members = list(pd.Series(clusters).groupby(clusters).indices.values())
        return Resampler((len(members),), clusters=members, most=_ROWS_PER_RESAMPLE)


def no_variables(query: Query, knowledge: Any) -> tuple[list[Hashable], list[Hashable]]:
    """Return the columns that are no variables of the graph, and those of them that may still be held fixed."""
    frame = query.frame
    special = dict(query.special)
    if special.get("by") in named_in(knowledge):
        del special["by"]
    left_out = [label for label in special.values() if label != query.cause]
    outside = []
    for label, dtype in frame.dtypes.items():
        is_free = label not in (query.cause, query.effect, *left_out)
        if is_free and dtype.kind in "OU" and names_groups(frame[label]):
            if report.clusters_of(frame[label].array, coded(frame[query.cause])[0]) is not None:
                left_out.append(label)
            elif MOST_LEVELS < frame[label].nunique() <= len(frame) / 2:
                outside.append(label)
    return left_out + outside, outside


def _by_chance(constraints: Constraints, cause: int) -> Constraints:
    """Put a randomised cause before all that is not known to come earlier."""
    for v in np.flatnonzero(~constraints.precedes[:, cause] & ~constraints.exogenous).tolist():
        if v != cause and not constraints.precedes[cause, v]:
            constraints = constraints.with_order(cause, v)
    return constraints
