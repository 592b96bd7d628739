"""One fit of a table, and what it says to hold fixed: all that comes before the cause."""

from collections.abc import Hashable, Iterator
from functools import cache, cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import stdtr

from pgmpy_lingam._estimators.interface import Refit
from pgmpy_lingam._numerics.constraints import Constraints, reaches
from pgmpy_lingam._questions.adjustment import Holding
from pgmpy_lingam._questions.examination import LEAST_ROWS, Examination
from pgmpy_lingam._questions.measurement import Measurement
from pgmpy_lingam._questions.question import Columns, Design, Question
from pgmpy_lingam._questions.regression import Size
from pgmpy_lingam._questions.resamples import Draw
from pgmpy_lingam._questions.rows import Held, Rows
from pgmpy_lingam._results.effects import masked
from pgmpy_lingam._results.picture import STANDING
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import Progress, Topic
from pgmpy_lingam._runtime.types import Indices, Mask

_FAR = 50.0  # In standard errors. No quantile that a user asks for lies beyond.
_SELECTIVE = 3.0  # In standard errors. Rows with gaps that differ by more in their outcome are no random sample.


class Sides(NamedTuple):
    """Where the user has put the other columns. Those in none of these sets are left to the fit."""

    before: set[Hashable]
    after: set[Hashable]  # They follow the cause or the outcome.
    beside: set[Hashable]  # They were put level with the cause, which comes before the outcome.
    apart: set[Hashable]  # No path may lead to them from the cause.

    @classmethod
    def of(cls, stated: Constraints, labels: list[Hashable], question: Question, level: set[Hashable]) -> "Sides":
        cause = labels.index(question.source)
        effect = labels.index(question.sink)
        precedes = stated.precedes
        before = precedes[:, cause] | stated.given
        after = precedes[cause] | (precedes[effect] & (question.lag == 0))
        apart = ~leads(stated, cause) & ~after
        is_level = np.array([label in level for label in labels]) & ~after
        masks = before | (apart & precedes[:, effect]), after, is_level & precedes[cause, effect] & ~before, apart
        return cls(*({labels[v] for v in np.flatnonzero(mask)} for mask in masks))


def leads(constraints: Constraints, source: int) -> Mask:
    """Return the variables to which the knowledge lets a path lead from one."""
    reached = np.arange(len(constraints.given)) == source
    while (further := constraints.allowed[reached].any(axis=0) & ~reached & ~constraints.precedes[:, source]).any():
        reached |= further
    return reached


class Arrows(NamedTuple):
    edges: pd.DataFrame  # Those on the paths between the two.
    is_reversed: bool  # Whether they lead the other way.
    stands: bool  # Whether a path of them is supported or assumed.


def no_edges() -> pd.DataFrame:
    return pd.DataFrame({"cause": [], "effect": [], "weight": [], "verdict": [], "chance": []})


class Study:
    """``outside`` holds the categories that no graph can take. Like any category, they are taken as causes."""

    def __init__(
        self,
        refit: Refit,
        question: Question,
        sides: Sides,
        outside: Columns,
        design: Design,
        randomised: bool,
    ) -> None:
        self.refit = refit
        self.table = table = refit.table
        self.learned = learned = refit.learned
        self.question = question
        self.randomised = randomised
        self.sides = sides
        self._outside = outside
        self._labels = table.layout.columns.tolist()
        self._causes = table.layout.variables_of(question.source)
        self._target = int(table.layout.variables_of(question.sink)[0])
        self._model = learned.fit.model
        self._constraints = learned.recipe.constraints
        is_plain = design.clusters is not None or design.weights is not None or bool(outside.values)
        self.rows = Rows.of_table(
            table, Columns.of_table(table, learned.values).joined(outside), question, design, is_plain
        )
        ends = {question.source} if question.lag else {question.source, question.sink}
        varying = [self._labels[column] for column in np.unique(table.layout.owner[learned.fit.varying])]
        self.others = [label for label in [*varying, *outside.values] if label not in ends | sides.after]

    @cached_property
    def is_guess(self) -> bool:
        """Whether the fit itself doubts its order."""
        ordering = self.learned.fit.ordering
        return ordering.rejected or ordering.guessed or any(note.topic is Topic.GAUSSIAN for note in self.learned.notes)

    @cached_property
    def open(self) -> list[Hashable]:
        """The columns whose side of the cause the knowledge leaves to the fit."""
        sides = self.sides
        return [label for label in self.others if label not in sides.before | sides.beside | sides.apart]

    @cached_property
    def unsure(self) -> list[Hashable]:
        """Those of the open columns that the order places. A category comes first whatever the order."""
        is_first = self.randomised or self.question.source in self._given
        return [] if is_first else [label for label in self.open if label not in self._given]

    def may_lead(self, backwards: bool = False) -> bool:
        source, sink = (self._causes[0], self._target)[:: -1 if backwards else 1]
        return not backwards if self.question.lag else bool(leads(self._constraints, source)[sink])

    def supposing_cause_first(self, constraints: Constraints) -> Constraints:
        return constraints.with_order(self._causes[0], self._target)

    def holding(self, is_guess: bool) -> Holding | None:
        """Return what to hold fixed, or None if a hidden cause masks the effect."""
        model = self._model
        wanted, held = self._choose(model.edges, model.order)
        if not self.randomised and model.confounded is not None:
            is_masked = masked(model, self._constraints.allowed)[self._causes, self._target].any()
            if is_masked or (blocking := self._around_hidden_causes(held)) is None:
                return None
            wanted, held = [label for label in wanted if label in blocking or label not in held], blocking
        beside = [label for label in held if label in self.sides.beside]
        unheld = [label for label in wanted if label not in held]
        return Holding(held, self.unsure if is_guess else [], beside, unheld)

    def arrows(self, progress: Progress) -> Arrows:
        table = self.table
        per_step = len(table.cells.labels)
        model = self.refit.graph_model
        if self.question.lag > table.lags:
            return Arrows(no_edges(), False, False)
        reach = reaches(model.edges, model.order)
        ends = [self._causes + self.question.lag * per_step, np.array([self._target])]
        is_reversed = bool(reach[np.ix_(ends[1], ends[0])].any())
        sources, sinks = ends[::-1] if is_reversed else ends
        between = reach[sources].any(axis=0) & reach[:, sinks].any(axis=1)
        wanted = _at_present(model.edges & between & between[:, None], per_step)
        if not wanted.any() or len(table.index) < LEAST_ROWS:
            return Arrows(no_edges(), is_reversed, False)
        with sized_for(*table.values.shape):
            edges = Examination(self.refit.evidence(), progress).edges(wanted)
        source, sink = table.layout.columns[table.layout.owner[[sources[0], sinks[0]]]].tolist()
        standing = nx.from_pandas_edgelist(edges[edges.verdict.isin(STANDING)], "cause", "effect", None, nx.DiGraph)
        standing.add_nodes_from([source, sink])
        return Arrows(edges, is_reversed, nx.has_path(standing, source, sink))

    def filled_estimate(self, held: Held) -> float | None:
        """Return the effect in the fit's filled rows, if the complete ones would bias it.

        They do where cells go missing because of the outcome.
        """
        fit = self.learned.fit
        sample = fit.sample
        if sample.drawn is None or sample.rows is None or self.rows.ids is not None or self.rows.is_plain:
            return None
        values = np.full(self.table.values.shape, np.nan)
        values[np.ix_(fit.varying, sample.rows)] = sample.mean[:, None] + sample.std[:, None] * sample.values
        values = np.where(np.isnan(self.learned.values), values, self.learned.values)
        seen = self.rows
        columns = Columns.of_table(self.table, values).joined(self._outside)
        if self.question.has_arms:  # A drawn cell belongs to no arm, unless there are only two.
            cause = columns.values[self.question.source].round(9)
            cause[~np.isin(cause, [*self.question.names])] = np.nan
            columns.values[self.question.source] = cause
        filled = Rows.of_table(self.table, columns, self.question, seen.design, is_plain=False)
        is_complete = seen.complete(held)[filled.complete(held)]
        if is_complete.all() or not is_complete.any():
            return None
        regression = filled.straight(held)
        scores = regression.beyond_held(is_complete.astype(float)) * regression.residual
        is_selective = abs(scores.sum()) > _SELECTIVE * np.sqrt(scores @ scores / is_complete.mean())
        return regression.size().estimate if is_selective else None

    def widened(self, measured: Measurement, draws: list[Draw]) -> tuple[float, float]:
        """Return the interval of the resampled graphs' answers, each of which is measured on all the rows."""
        size_with = cache(measured.size_with)
        sizes = []
        for draw in draws:
            edges = np.zeros_like(self._model.edges)
            edges.flat[draw.cells] = True
            if not self.question.lag and reaches(edges, draw.order)[self._target, self._causes].any():
                sizes.append(Size(0.0))
                continue
            sizes.append(size_with(tuple(self._choose(edges, draw.order)[1])))
        low, high = measured.size.interval(measured.confidence)
        sizes = [size for size in sizes if size.estimate == size.estimate]
        if not sizes:
            return low, high
        mirrored = [size._replace(estimate=-size.estimate) for size in sizes]
        tail = (1 - measured.confidence) / 2
        return _lowered(low, sizes, tail), -_lowered(-high, mirrored, tail) + 0.0

    def warnings(self, held: Held, is_settled: bool) -> Iterator[str]:
        """Yield the fit's warnings that bear on the effect. Those on directions do only if that is not settled."""
        question = self.question
        ends = {question.source, question.sink, question.cause, question.effect}
        used = ends | set(held)
        if self.table.is_window:
            ends, used = (own | {node[0] for node in own if isinstance(node, tuple)} for own in (ends, used))
        for topic, text, columns, _ in self.learned.notes:
            if topic is Topic.GAPS or (topic is Topic.ROWS and self.rows.design.clusters is not None):
                continue
            if Topic.GAUSSIAN <= topic <= Topic.CATEGORIES:
                bears = not is_settled and bool(ends.intersection(columns))
            else:
                bears = not columns or bool((used if topic <= Topic.CELLS else ends).intersection(columns))
            if bears:
                yield text

    @cached_property
    def _given(self) -> set[Hashable]:
        is_given = self._constraints.given[self.table.layout.first]
        return {self._labels[column] for column in np.flatnonzero(is_given)} | set(self._outside.values)

    def _choose(self, edges: Mask, order: Indices) -> tuple[list[Hashable], list[Hashable]]:
        """Return the columns that a graph would have held fixed, and those of them that the rows allow."""
        sides = self.sides
        place = order.argsort()
        reach = reaches(edges, order)
        follows = reach[self._causes].any(axis=0) | (reach[self._target] & (self.question.lag == 0))
        earlier = sides.before | sides.beside
        if self.randomised or not self.is_guess:
            earlier = sides.before | (sides.beside - self._named(follows))
        if not self.randomised:
            # What else is new in a series' step is seldom related, and then has no order. Its memory carries noise on.
            is_earlier = (place < place[self._causes[0]]) | (self.question.lag > 0)
            earlier |= self._named(is_earlier & ~follows) | self._given
        wanted = [label for label in self.others if label in earlier]
        if self.rows.can_afford(wanted):
            return wanted, wanted
        # Pruning may have dropped a weak confounder, so only a want of rows makes the graph's parents enough.
        held = [label for label in wanted if self.rows.keeps_rows([label])]
        parents = self._named(edges.T[[*self._causes, self._target]].sum(axis=0) > 0) | set(self._outside.values)
        return wanted, held if self.rows.can_afford(held) else [label for label in held if label in parents]

    def _named(self, variables: Mask) -> set[Hashable]:
        return {self._labels[column] for column in self.table.layout.owner[variables].tolist()}

    def _around_hidden_causes(self, held: list[Hashable]) -> list[Hashable] | None:
        """Return columns that block every back door of a graph with hidden causes, or None if there are none."""
        model = self._model.over(self.table.layout)
        assert model.confounded is not None
        cause, effect = map(self._labels.index, (self.question.source, self.question.sink))
        graph = nx.DiGraph([edge for edge in np.argwhere(model.edges).tolist() if edge[0] != cause])
        graph.add_nodes_from(range(len(self._labels)))
        graph.add_edges_from((tuple(pair), v) for pair in np.argwhere(np.triu(model.confounded)).tolist() for v in pair)
        offered = {column for column, label in enumerate(self._labels) if label in held}
        if not model.confounded[cause].any() or nx.is_d_separator(graph, cause, effect, offered):
            return held
        blocking = nx.find_minimal_d_separator(graph, cause, effect, restricted=offered)
        if blocking is None:
            return None
        return [label for label in held if label in self._outside.values or self._labels.index(label) in blocking]


def _at_present(edges: Mask, per_step: int) -> Mask:
    """Return a window's edges, each moved to where it ends in the present step. Other tables have one step."""
    causes, effects = edges.nonzero()
    shifts = effects // per_step * per_step
    moved = np.zeros_like(edges)
    moved[causes - shifts, effects - shifts] = True
    return moved


def _lowered(bound: float, sizes: list[Size], tail: float) -> float:
    """Return ``bound``, or the quantile of the mixture of the sizes' distributions if that is lower."""
    estimates, errors, freedoms = np.array([size[:3] for size in sizes]).T

    def excess(value: float) -> float:
        smooth = stdtr(freedoms, (value - estimates) / np.where(errors > 0, errors, 1.0))
        return float(np.where(errors > 0, smooth, value >= estimates).mean()) - tail * (1 + 1e-9)

    least = float(np.nextafter((estimates - _FAR * errors).min(), -np.inf))
    if excess(bound) <= 0 or excess(least) > 0:
        return bound
    if bound >= 0 and excess(0.0) > 0 >= excess(-1e-300):  # The reversed graphs all lie at zero.
        return 0.0
    return float(brentq(excess, least, bound, xtol=1e-9 * (bound - least)))
