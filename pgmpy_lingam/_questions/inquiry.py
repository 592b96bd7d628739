"""An effect for which a LiNGAM estimator is fitted."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._estimators.base import BaseLiNGAM, progress_for
from pgmpy_lingam._estimators.interface import Refit, able_to_obey, read_to_fit, stated_constraints
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._questions import caveats, wording
from pgmpy_lingam._questions.answer import Effect, spell
from pgmpy_lingam._questions.bootstrap import resample
from pgmpy_lingam._questions.measurement import Measurement
from pgmpy_lingam._questions.question import Columns, Question, coded, read_question
from pgmpy_lingam._questions.request import Request, in_doubt, without_number
from pgmpy_lingam._questions.study import Sides, Study
from pgmpy_lingam._read.cells import MOST_LEVELS, names_groups
from pgmpy_lingam._read.knowledge import extended, level_with, named_in, read_knowledge
from pgmpy_lingam._read.table import Resampler, Table
from pgmpy_lingam._runtime.messages import Topic

_ROWS_PER_RESAMPLE = 20_000  # More would cost time and memory. Orders from fewer rows only vary more.


class Inquiry:
    """A question that a LiNGAM estimator answers. Hold ``serial_blas``."""

    def __init__(self, estimator: BaseLiNGAM, request: Request, data: Any, groups: Any, show_progress: bool) -> None:
        self._estimator = estimator
        self._request = request
        self._show_progress = show_progress
        self._options: dict[str, Any] = {}
        self._frame = frame = request.frame
        self._design = request.design
        self._outside = Columns({}, {})
        if frame is None:
            self._table: Table = read_to_fit(estimator, data, groups)
            return
        left_out, outside = no_variables(request, estimator.expert_knowledge)
        self._table = read_to_fit(estimator, frame.drop(columns=left_out) if left_out else frame)
        kept = slice(None) if self._table.kept is None else self._table.kept
        self._frame = frame.iloc[kept]
        self._design = request.design.take(kept)
        self._outside = Columns.of_frame(self._frame, outside)
        if estimator.expert_knowledge is not None:
            # The graph takes every category for a cause, and here the knowledge alone says what is held.
            self._options["expert_knowledge"] = knowledge = extended(estimator.expert_knowledge)
            knowledge.loose |= frozenset(frame.columns)
        if self._design.clusters is not None or self._design.weights is not None:
            self._options["outliers"] = "drop" if estimator.outliers == "drop" else "keep"

    def answer(self, n_resamples: int, seed: int) -> Effect:
        question = self.question
        study = self.study()
        with progress_for(self._show_progress) as progress:
            edges, is_reversed, stands = study.arrows(progress)
        if not study.may_lead():
            return without_number(0.0, wording.nothing(question, wording.NO_PATH), edges=edges)
        if is_reversed and stands:
            notes = (note.text for note in study.learned.notes if note.topic < Topic.LEVELS)
            return without_number(
                0.0, wording.nothing(question, wording.OTHER_WAY), *wording.arrows(edges), *notes, edges=edges
            )
        is_known = not study.may_lead(backwards=True)
        if not is_reversed:
            return self._measured(study, edges, is_known, is_known or stands, (n_resamples, seed))
        supposed = self.study(study.supposing_cause_first)
        with progress_for(self._show_progress) as progress:
            other = self._measured(supposed, supposed.arrows(progress).edges, True, True, (n_resamples, seed))
        if np.isnan(other.estimate):
            return other
        return in_doubt(self._request, question, other, is_reversed=True).with_arrows(edges, wording.arrows(edges))

    @cached_property
    def question(self) -> Question:
        request = self._request
        columns = Columns.of_table(self._table, self._table.values)
        return read_question(columns, request.cause, request.effect, request.levels, self._table.is_window)

    def study(self, suppose: Callable[[Constraints], Constraints] | None = None) -> Study:
        question = self.question
        randomised = self._request.randomised
        if randomised:
            suppose = partial(_by_chance, cause=self._table.layout.variables_of(question.source)[0])
        own = self._estimator if suppose is None else able_to_obey(self._estimator, self._show_progress)
        refit = Refit(own, self._table, suppose, **self._options)
        return Study(refit, question, self._sides, self._outside, self._design, randomised)

    @cached_property
    def _sides(self) -> Sides:
        table = self._table
        knowledge = self._estimator.expert_knowledge
        if table.is_window:
            stated = stated_constraints(self._estimator, table).among(table.layout.first)
            return Sides.of(stated, table.layout.columns.tolist(), self.question, set())
        labels = (table.layout.columns if self._frame is None else self._frame.columns).tolist()
        level = level_with(knowledge, self.question.source)
        return Sides.of(read_knowledge(knowledge, labels), labels, self.question, level)

    def _measured(
        self, study: Study, edges: pd.DataFrame, is_known: bool, is_settled: bool, resamples: tuple[int, int]
    ) -> Effect:
        request = self._request
        holding = study.holding(is_guess=study.is_guess or bool((edges.verdict == "misfit").any()))
        if holding is None:
            return without_number(np.nan, wording.masked(self.question), edges=edges)
        measured = Measurement(study.rows, holding, request.confidence)
        measured.correct(study.filled_estimate(holding.held))
        size = measured.size
        plain = bounds = size.interval(request.confidence)
        ordering = study.learned.fit.ordering
        if (study.unsure or not is_known) and not (ordering.rejected or ordering.guessed):
            n_resamples, seed = resamples
            draws = resample(study.refit, n_resamples, False, seed, -1, self._show_progress, self._resampler())
            bounds = study.widened(measured, draws)
        # Where no effect shows either way, the direction does not matter.
        is_settled = is_settled or (edges.empty and plain[0] <= 0 <= plain[1] and not size.bends)
        doubts = [*caveats.unsure(measured), *caveats.imbalance(measured, study.open if request.randomised else [])]
        doubts += study.warnings(holding.held, is_known)
        answer = request.answer(measured, doubts, self._frame, bounds if is_settled else plain)
        answer = answer.with_arrows(edges, () if is_known else wording.arrows(edges))
        if is_settled:
            return answer
        lead = wording.either_way(
            self.question, False, wording.result(self.question, size.estimate, *plain, request.confidence)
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


def no_variables(request: Request, knowledge: Any) -> tuple[list[Hashable], list[Hashable]]:
    """Return the columns that are no variables of the graph, and those of them that may still be held fixed."""
    frame = request.frame
    special = dict(request.special)
    if special.get("by") in named_in(knowledge):
        del special["by"]
    left_out = [label for label in special.values() if label != request.cause]
    outside = []
    for label, dtype in frame.dtypes.items():
        is_free = label not in (request.cause, request.effect, *left_out)
        if is_free and dtype.kind in "OU" and names_groups(frame[label]):
            if caveats.clusters_of(frame[label].array, coded(frame[request.cause])[0]) is not None:
                left_out.append(label)
            elif MOST_LEVELS < frame[label].nunique() <= len(frame) / 2:
                outside.append(label)
    return left_out + outside, outside


def _by_chance(constraints: Constraints, cause: int) -> Constraints:
    """Put a randomised cause before all that is not known to come earlier."""
    for v in np.flatnonzero(~constraints.precedes[:, cause] & ~constraints.given).tolist():
        if v != cause and not constraints.precedes[cause, v]:
            constraints = constraints.with_order(cause, v)
    return constraints
