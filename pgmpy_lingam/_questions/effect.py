"""The effect of one column on another. The graph chooses what is held fixed, and a regression measures it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from pgmpy_lingam._estimators.base import BaseLiNGAM, progress_for
from pgmpy_lingam._estimators.direct import DirectLiNGAM
from pgmpy_lingam._estimators.ica import ICALiNGAM
from pgmpy_lingam._estimators.interface import Refit, check_estimator, read_to_fit
from pgmpy_lingam._numerics.constraints import Constraints, reaches
from pgmpy_lingam._questions import wording
from pgmpy_lingam._questions.answer import Effect, spell
from pgmpy_lingam._questions.bootstrap import resample
from pgmpy_lingam._questions.examination import LEAST_ROWS, Examination
from pgmpy_lingam._questions.question import Question, read_question
from pgmpy_lingam._questions.study import Study
from pgmpy_lingam._read.arguments import check_choice, check_count, check_share, generator
from pgmpy_lingam._read.refusal import MOST_RESAMPLES
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._results.picture import STANDING
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import Topic
from pgmpy_lingam._runtime.settings import serial_blas
from pgmpy_lingam._runtime.types import Mask

_RESAMPLES = 40  # The fewest in which one odd graph does not move the end of a 95% interval.


def estimate_effect(
    estimator: Any,
    data: Any,
    cause: Hashable,
    effect: Hashable,
    confidence: float = 0.95,
    random_state: int | np.random.Generator | None = 0,
    levels: tuple[Any, Any] | None = None,
    groups: Any = None,
    n_resamples: int | None = None,
    show_progress: bool = True,
    randomised: bool = False,
) -> Effect:
    """Estimate the total effect of one column on another, with its interval and its doubts.

    The graph chooses the columns to hold fixed. A regression on those measures the effect, and follows a curve if the
    data reject a straight line.

    Parameters
    ----------
    estimator : LiNGAM estimator
        A copy of it is fitted to ``data``, and it is left unchanged.
    data : DataFrame or array-like of shape (n_samples, n_variables)
    cause, effect : label
        For a time series, a cause ``(label, -2)`` is a shock to that column two steps earlier.
    confidence : float, default=0.95
    random_state : int, numpy.random.Generator or None, default=0
    levels : pair of levels or numbers, optional
        The effect is then that of moving the cause from the first to the second, and not the average slope. A category
        needs them.
    groups : label or array-like, optional
        As in the estimator's ``fit``.
    n_resamples : int, optional
        The resampled graphs that widen the interval, where the model gave the order. The default is 40.
    show_progress : bool, default=True
    randomised : bool, default=False
        Whether the cause was assigned by chance, so that nothing causes it.

    Returns
    -------
    answer
        Print it, or show it in a notebook. It has ``estimate``, ``low``, ``high``, ``adjusted_for``, ``edges`` and
        ``if_cause_first``.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> u = np.random.default_rng(0).uniform(-1, 1, (3, 2000))
    >>> data = pd.DataFrame({"z": u[0], "a": u[0] + u[1], "b": 2.5 * u[0] + 1.5 * u[1] + u[2]})
    >>> answer = estimate_effect(DirectLiNGAM(), data, "a", "b")
    >>> round(answer.estimate, 1), answer.adjusted_for, answer.if_cause_first
    (1.5, ['z'], None)
    """
    check_estimator(estimator, fitted=False)
    check_share("confidence", confidence)
    check_choice("randomised", randomised, (True, False))
    n_resamples = _RESAMPLES if n_resamples is None else n_resamples
    check_count("n_resamples", n_resamples, 2, MOST_RESAMPLES)
    seed = int(generator(random_state).integers(2**63))
    with serial_blas():
        table = read_to_fit(estimator, data, groups)
        question = read_question(table, cause, effect, levels)
        inquiry = _Inquiry(estimator, table, question, confidence, n_resamples, seed, show_progress, bool(randomised))
        return inquiry.answer()


@dataclass(frozen=True)
class _Inquiry:
    estimator: BaseLiNGAM
    table: Table
    question: Question
    confidence: float
    n_resamples: int
    seed: int
    show_progress: bool
    randomised: bool

    def answer(self) -> Effect:
        question = self.question
        cause = int(question.causes[0])
        study = self._fit(partial(_by_chance, cause=cause) if self.randomised else None)
        edges, is_reversed, stands = self._arrows(study)
        constraints = study.learned.recipe.constraints
        if not (question.lag or _may_lead(constraints, cause, question.target)):
            return self._nothing(study, edges, "what you know leaves no path that way", is_known=True)
        is_known = question.lag > 0 or not _may_lead(constraints, question.target, cause)
        if is_reversed and stands:
            return self._nothing(study, edges, "the graph has the path the other way", is_known=False)
        if not is_reversed:
            return self._measured(study, edges, is_known, is_settled=is_known or stands)
        supposed = self._fit(lambda constraints: constraints.with_order(cause, question.target))
        other = self._measured(supposed, self._arrows(supposed)[0], is_known=True, is_settled=True)
        if supposed.held is None:
            return other
        before, after = wording.around(supposed, (other.low, other.high), supposed.is_guess)
        forwards = wording.result(question, other.estimate, other.low, other.high, self.confidence)
        sentences = [*wording.either_way(question, True, forwards), *before, *after, *wording.arrows(edges)]
        sentences += wording.warnings_of(supposed, is_known=False)
        return Effect(0.0, min(other.low, 0.0), max(other.high, 0.0), edges, other, [], tuple(sentences))

    def _fit(self, suppose: Callable[[Constraints], Constraints] | None) -> Study:
        own = self.estimator
        if suppose is not None and isinstance(own, ICALiNGAM):  # ICA can obey no order.
            own = DirectLiNGAM(refine=False, prune=own.prune, outliers=own.outliers, show_progress=self.show_progress)
        return Study(Refit(own, self.table, suppose), self.question, self.randomised)

    def _arrows(self, study: Study) -> tuple[pd.DataFrame, bool, bool]:
        """Return the arrows between the two, whether they lead the other way, and whether a path of them stands."""
        table = self.table
        question = self.question
        per_step = len(table.cells.labels)
        model = study.refit.graph_model
        reach = reaches(model.edges, model.order)
        ends = [question.causes + question.lag * per_step, np.array([question.target])]
        is_reversed = bool(reach[np.ix_(ends[1], ends[0])].any())
        sources, sinks = ends[::-1] if is_reversed else ends
        between = reach[sources].any(axis=0) & reach[:, sinks].any(axis=1)
        wanted = _at_present(model.edges & between & between[:, None], per_step)
        if not wanted.any() or len(table.index) < LEAST_ROWS:
            return (
                pd.DataFrame({"cause": [], "effect": [], "weight": [], "verdict": [], "chance": []}),
                is_reversed,
                False,
            )
        with progress_for(self.show_progress) as progress, sized_for(*table.values.shape):
            edges = Examination(study.refit.evidence(), progress).edges(wanted)
        source, sink = table.layout.columns[table.layout.owner[[sources[0], sinks[0]]]].tolist()
        standing = nx.from_pandas_edgelist(edges[edges.verdict.isin(STANDING)], "cause", "effect", None, nx.DiGraph)
        standing.add_nodes_from([source, sink])
        return edges, is_reversed, nx.has_path(standing, source, sink)

    def _nothing(self, study: Study, edges: pd.DataFrame, reason: str, is_known: bool) -> Effect:
        sentences = wording.nothing(self.question, reason), *wording.arrows(edges)
        notes = () if is_known else (note.text for note in study.learned.notes if note.topic < Topic.LEVELS)
        return Effect(0.0, 0.0, 0.0, edges, None, [], (*sentences, *notes))

    def _measured(self, study: Study, edges: pd.DataFrame, is_known: bool, is_settled: bool) -> Effect:
        question = self.question
        if study.held is None:
            return Effect(np.nan, np.nan, np.nan, edges, None, [], (wording.masked(question),))
        estimate = study.size.estimate
        plain = low, high = study.size.interval(self.confidence)
        ordering = study.learned.fit.ordering
        if not (study.is_placed or ordering.rejected or ordering.guessed):
            draws = resample(study.refit, self.n_resamples, False, self.seed, -1, self.show_progress)
            low, high = study.interval(draws, self.confidence)
        is_guess = study.is_guess or bool((edges.verdict == "misfit").any())
        before, after = wording.around(study, plain, is_guess)
        after += [*(() if is_known else wording.arrows(edges)), *wording.warnings_of(study, is_known)]

        def sure(low: float, high: float) -> Effect:
            said = wording.capital(wording.result(question, estimate, low, high, self.confidence))
            return Effect(estimate, low, high, edges, None, study.held_columns, (*before, said, *after))

        # Where no effect shows either way, the direction does not matter.
        if is_settled or (edges.empty and plain[0] <= 0 <= plain[1] and not study.size.bends):
            return sure(low, high)
        lead = wording.either_way(question, False, wording.result(question, estimate, *plain, self.confidence))
        if (spell(low), spell(high)) != tuple(map(spell, plain)):
            lead.append(f"Over the graphs of resampled rows, the interval is {spell(low)} to {spell(high)}.")
        return Effect(estimate, low, high, edges, sure(*plain), study.held_columns, (*lead, *before, *after))


def _may_lead(constraints: Constraints, source: int, sink: int) -> bool:
    allowed = nx.from_numpy_array(constraints.allowed, create_using=nx.DiGraph)
    return not constraints.precedes[sink, source] and nx.has_path(allowed, source, sink)


def _by_chance(constraints: Constraints, cause: int) -> Constraints:
    """Put a randomised cause before all that is not known to come earlier."""
    for v in np.flatnonzero(~constraints.precedes[:, cause] & ~constraints.given).tolist():
        if v != cause and not constraints.precedes[cause, v]:
            constraints = constraints.with_order(cause, v)
    return constraints


def _at_present(edges: Mask, per_step: int) -> Mask:
    """Return a window's edges, each moved to where it ends in the present step. Other tables have one step."""
    causes, effects = edges.nonzero()
    shifts = effects // per_step * per_step
    moved = np.zeros_like(edges)
    moved[causes - shifts, effects - shifts] = True
    return moved
