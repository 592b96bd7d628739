"""Step 2 for a graph that a LiNGAM estimator learns: the adjustment set, and the arrows that the effect rests on."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import stdtr

from pgmpy_lingam._bootstrap.resamples import Draw
from pgmpy_lingam._diagnostics.diagnostics import LEAST_ROWS, Diagnostics, untested_edges
from pgmpy_lingam._effects.estimand import AdjustmentSet, Columns, Estimand, SamplingDesign
from pgmpy_lingam._effects.estimate import AnalysisData, Covariates, Estimation
from pgmpy_lingam._effects.result import EDGE_COLUMNS
from pgmpy_lingam._effects.sides import Diagram, IsFirm, Knowledge, Sides, leads, place_columns
from pgmpy_lingam._estimators.interface import Refit
from pgmpy_lingam._numerics.batches import untouched
from pgmpy_lingam._numerics.constraints import Constraints, reaches
from pgmpy_lingam._numerics.regression import Estimate
from pgmpy_lingam._numerics.shifts import Shifts
from pgmpy_lingam._read.experiments import Batches
from pgmpy_lingam._read.groups import Grouped
from pgmpy_lingam._results.effects import masked
from pgmpy_lingam._results.picture import STANDING
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import Progress, Topic
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_FAR = 50.0  # In standard errors. No quantile that a user asks for lies beyond.
_SELECTIVE = 3.0  # In standard errors. Rows with gaps that differ by more in their outcome are no random sample.


class Paths(NamedTuple):
    edges: pd.DataFrame  # Those on the paths between the two.
    is_reversed: bool  # Whether they lead the other way.
    stands: bool  # Whether a path of them is supported or assumed.


def no_edges() -> pd.DataFrame:
    return pd.DataFrame({name: [] for name in EDGE_COLUMNS})


class Outside(NamedTuple):
    """The columns that may be held fixed, though the graph lacks them or holds them in another form."""

    columns: Columns
    first: list[Hashable]  # Categories of too many levels for a graph. Like any category, they are taken as causes.


class FittedGraph:
    """A fit, as it bears on one effect. The regression reads ``values``, which has a row for each variable."""

    def __init__(
        self,
        refit: Refit,
        estimand: Estimand,
        knowledge: Knowledge,
        outside: Outside,
        design: SamplingDesign,
        values: Floats,
    ) -> None:
        self.refit = refit
        self.table = table = refit.table
        self.learned = learned = refit.learned
        self.estimand = estimand
        self.knowledge = knowledge
        self._outside = outside.columns
        self._labels = table.layout.columns.tolist()
        self._causes = table.layout.variables_of(estimand.source)
        self._target = int(table.layout.variables_of(estimand.sink)[0])
        self._model = learned.fit.model
        self._constraints = learned.recipe.constraints
        self._ends = estimand.source, estimand.source if estimand.lag else estimand.sink
        self.assumed = self._named(self._constraints.in_block & (not table.is_window)) | set(outside.first)
        is_plain = design.clusters is not None or design.weights is not None or bool(outside.first)
        columns = Columns.of_table(table, values).joined(outside.columns)
        self.rows = AnalysisData.of_table(table, columns, estimand, design, is_plain)
        if isinstance(table, Batches):
            self.rows = self._where_it_holds(table)
        varying = [self._labels[column] for column in np.unique(table.layout.owner[learned.fit.varying])]
        self._others = [label for label in dict.fromkeys([*varying, *self._outside.values]) if label not in self._ends]
        self.known = place_columns(*self._ends, knowledge)
        self.unplaced = self.in_table_order(self.known.undecided)

    def _where_it_holds(self, table: Batches) -> AnalysisData:
        """Return the groups in which no experiment has changed the outcome, or anything that follows the cause."""
        is_cause = np.isin(np.arange(len(table.labels)), self._causes)
        follows = reaches(self._model.edges, self._model.order)[is_cause].any(axis=0) & ~is_cause
        follows[self._target] = True
        by_group = pd.Series(self.rows.cause).groupby(table.ids)
        is_setting = by_group.nunique().max() <= 1  # Then the arms are compared, as in an A/B test.
        if is_setting and not table.targets[is_cause].any():
            raise ValueError(
                f"{self.estimand.cause!r} is constant within each group, whose own means take in its effect."
            )
        is_kept = untouched(table.targets[~is_cause if is_setting else follows])[table.ids]
        if not is_kept.any():
            raise ValueError(
                f"Every group is an experiment on {self.estimand.effect!r} or on something that follows "
                f"{self.estimand.cause!r}, so no regression shows the effect. total_effects_ has that of the graph."
            )
        return replace(self.rows, ids=None, batches=None if is_setting else table.ids).take(is_kept)

    @cached_property
    def is_guess(self) -> bool:
        """Whether the fit itself doubts its order."""
        ordering = self.learned.fit.ordering
        return ordering.rejected or ordering.guessed or any(note.topic is Topic.GAUSSIAN for note in self.learned.notes)

    def doubts_order(self, edges: pd.DataFrame) -> bool:
        """Tell whether the fit is a guess, or the data do not fit one of the judged ``edges``."""
        return self.is_guess or bool((edges.verdict == "misfit").any())

    @property
    def is_assumed_first(self) -> bool:
        """Whether the cause precedes the outcome only because it is a category."""
        source, sink = map(self.knowledge.labels.index, self._ends)
        return self.estimand.source in self.assumed and bool(leads(self.knowledge.stated, sink)[source])

    def in_table_order(self, labels: set[Hashable]) -> list[Hashable]:
        """Return those of the columns that could be held fixed."""
        return [label for label in self._others if label in labels]

    def sides(self, diagram: Diagram) -> Sides:
        return place_columns(*self._ends, self.knowledge, diagram)

    def diagram(self, is_complete: bool) -> Diagram:
        """Return the fitted graph, in which an arrow is firm unless it is a guess."""
        guessed = self._model.guessed
        variable_of = dict(zip(self._labels, self.table.layout.first.tolist(), strict=True))

        def is_firm(cause: Hashable, effect: Hashable) -> bool:
            return not guessed[variable_of[cause], variable_of[effect]]

        return self._diagram_of(self._model.edges, self._model.order, is_firm, is_complete)

    def may_lead(self, backwards: bool = False) -> bool:
        source, sink = (self._causes[0], self._target)[:: -1 if backwards else 1]
        table = self.table
        if isinstance(table, Batches) and table.targets[sink].any():
            is_moved = Shifts(self.learned.values, table.ids, table.targets).moves()[sink, source] > 0
            if is_moved and reaches(self._model.edges, self._model.order)[sink, source]:
                return False
        return not backwards if self.estimand.lag else bool(leads(self._constraints, source)[sink])

    def supposing_cause_first(self, constraints: Constraints) -> Constraints:
        return constraints.with_order(self._causes[0], self._target)

    def adjustment(self, is_guess: bool) -> AdjustmentSet | None:
        """Return what to hold fixed, or None if a hidden cause masks the effect."""
        model = self._model
        sides = self.sides(self.diagram(is_complete=not is_guess))
        wanted = self.in_table_order(sides.covariates)
        covariates = self._affordable(wanted, model.edges)
        if not self.knowledge.randomised and model.confounded is not None:
            is_masked = masked(model, self._constraints.allowed)[self._causes, self._target].any()
            if is_masked or (blocking := self._around_hidden_causes(covariates)) is None:
                return None
            wanted = [label for label in wanted if label in blocking or label not in covariates]
            covariates = blocking
        omitted = [label for label in wanted if label not in covariates]
        return AdjustmentSet(covariates, self.in_table_order(sides.undecided), omitted)

    def arrows(self, progress: Progress) -> Paths:
        table = self.table
        per_step = len(table.cells.labels)
        model = self.refit.graph_model
        if self.estimand.lag > table.lags:
            return Paths(no_edges(), False, False)
        reach = reaches(model.edges, model.order)
        ends = [self._causes + self.estimand.lag * per_step, np.array([self._target])]
        is_reversed = bool(reach[np.ix_(ends[1], ends[0])].any())
        sources, sinks = ends[::-1] if is_reversed else ends
        between = reach[sources].any(axis=0) & reach[:, sinks].any(axis=1)
        wanted = _at_present(model.edges & between & between[:, None], per_step)
        if not wanted.any() or len(table.index) < LEAST_ROWS:
            return Paths(no_edges(), is_reversed, False)
        if isinstance(table, Batches) and table.targets.any():  # The further tests are for untouched rows alone.
            edges = untested_edges(model, table.layout, wanted)
        else:
            with sized_for(*table.values.shape):
                edges = Diagnostics(self.refit.evidence(), progress).edges(wanted)
        source, sink = table.layout.columns[table.layout.owner[[sources[0], sinks[0]]]].tolist()
        standing = nx.from_pandas_edgelist(edges[edges.verdict.isin(STANDING)], "cause", "effect", None, nx.DiGraph)
        standing.add_nodes_from([source, sink])
        return Paths(edges, is_reversed, nx.has_path(standing, source, sink))

    def filled_estimate(self, covariates: Covariates) -> float | None:
        """Return the effect in the fit's filled rows, if the complete ones would bias it.

        They do where cells go missing because of the outcome.
        """
        fit = self.learned.fit
        sample = fit.sample
        if sample.imputed is None or sample.rows is None or isinstance(self.table, Grouped) or self.rows.is_plain:
            return None
        values = np.full(self.table.values.shape, np.nan)
        values[np.ix_(fit.varying, sample.rows)] = sample.mean[:, None] + sample.std[:, None] * sample.values
        values = np.where(np.isnan(self.learned.values), values, self.learned.values)
        seen = self.rows
        columns = Columns.of_table(self.table, values).joined(self._outside)
        if self.estimand.has_arms:  # A drawn cell belongs to no arm, unless there are only two.
            cause = columns.values[self.estimand.source].round(9)
            cause[~np.isin(cause, [*self.estimand.names])] = np.nan
            columns.values[self.estimand.source] = cause
        filled = AnalysisData.of_table(self.table, columns, self.estimand, seen.design, is_plain=False)
        is_complete = seen.complete(covariates)[filled.complete(covariates)]
        if is_complete.all() or not is_complete.any():
            return None
        regression = filled.straight(covariates)
        scores = regression.partial_out(is_complete.astype(float)) * regression.residual
        is_selective = abs(scores.sum()) > _SELECTIVE * np.sqrt(scores @ scores / is_complete.mean())
        return regression.size().estimate if is_selective else None

    def widened(self, estimation: Estimation, draws: list[Draw]) -> tuple[float, float]:
        """Return the interval of the resampled graphs' answers, each of which is measured on all the rows."""
        estimate_with = cache(estimation.estimate_with)
        sizes = []
        for draw in draws:
            edges = np.zeros_like(self._model.edges)
            edges.flat[draw.cells] = True
            if not self.estimand.lag and reaches(edges, draw.order)[self._target, self._causes].any():
                sizes.append(Estimate(0.0))
                continue
            sides = self.sides(self._diagram_of(edges, draw.order, lambda cause, effect: True, not self.is_guess))
            sizes.append(estimate_with(tuple(self._affordable(self.in_table_order(sides.covariates), edges))))
        low, high = estimation.size.interval(estimation.confidence)
        sizes = [size for size in sizes if size.estimate == size.estimate]
        if not sizes:
            return low, high
        mirrored = [size._replace(estimate=-size.estimate) for size in sizes]
        tail = (1 - estimation.confidence) / 2
        return _lowered(low, sizes, tail), -_lowered(-high, mirrored, tail) + 0.0

    def warnings(self, covariates: Covariates, is_settled: bool) -> Iterator[str]:
        """Yield the fit's warnings that bear on the effect. Those on directions do only if that is not settled."""
        estimand = self.estimand
        ends = {estimand.source, estimand.sink, estimand.cause, estimand.effect}
        used = ends | set(covariates)
        if self.table.is_window:
            ends, used = (nodes | {node[0] for node in nodes if isinstance(node, tuple)} for nodes in (ends, used))
        design = self.rows.design
        said_otherwise = {Topic.GAPS}
        if not self.table.is_window:
            said_otherwise.add(Topic.CATEGORIES)
        if design.clusters is not None:
            said_otherwise.add(Topic.ROWS)
        if design.clusters is not None or design.weights is not None:
            said_otherwise.add(Topic.CELLS)
        for topic, text, columns, _ in self.learned.notes:
            if Topic.GAUSSIAN <= topic <= Topic.CATEGORIES:
                bears = not is_settled and bool(ends.intersection(columns))
            else:
                bears = not columns or bool((used if topic <= Topic.CELLS else ends).intersection(columns))
            if bears and topic not in said_otherwise:
                yield text

    def _diagram_of(self, edges: Mask, order: Indices, is_firm: IsFirm, is_complete: bool) -> Diagram:
        layout = self.table.layout
        labels = [self._labels[column] for column in pd.unique(layout.owner[order])]
        if self.estimand.lag:
            # What else is new in a series' step is seldom related, and then has no order. Its memory carries noise on.
            labels.sort(key=lambda label: label == self.estimand.source)
        edges = (
            edges & ~self._constraints.exogenous
        )  # Which of two categories comes first is no reason to hold neither.
        arrows = nx.DiGraph()
        arrows.add_nodes_from(labels)
        arrows.add_edges_from((self._labels[c], self._labels[e]) for c, e in np.argwhere(layout.any_of(edges)).tolist())
        return Diagram(arrows, is_firm, self.assumed, is_complete)

    def _affordable(self, wanted: list[Hashable], edges: Mask) -> list[Hashable]:
        """Return those of the wanted columns that the rows allow to be held fixed."""
        if self.rows.can_afford(wanted):
            return wanted
        covariates = [label for label in wanted if self.rows.keeps_rows([label])]
        if self.rows.can_afford(covariates):
            return covariates
        # Pruning may have dropped a weak confounder, so only a want of rows makes the graph's parents enough.
        parents = self._named(edges.T[[*self._causes, self._target]].sum(axis=0) > 0) | set(self._outside.values)
        return [label for label in covariates if label in parents]

    def _named(self, variables: Mask) -> set[Hashable]:
        return {self._labels[column] for column in self.table.layout.owner[variables].tolist()}

    def _around_hidden_causes(self, covariates: list[Hashable]) -> list[Hashable] | None:
        """Return columns that block every back door of a graph with hidden causes, or None if there are none."""
        model = self._model.over(self.table.layout)
        assert model.confounded is not None
        cause, effect = map(self._labels.index, (self.estimand.source, self.estimand.sink))
        graph = nx.DiGraph([edge for edge in np.argwhere(model.edges).tolist() if edge[0] != cause])
        graph.add_nodes_from(range(len(self._labels)))
        graph.add_edges_from((tuple(pair), v) for pair in np.argwhere(np.triu(model.confounded)).tolist() for v in pair)
        offered = {column for column, label in enumerate(self._labels) if label in covariates}
        if not model.confounded[cause].any() or nx.is_d_separator(graph, cause, effect, offered):
            return covariates
        blocking = nx.find_minimal_d_separator(graph, cause, effect, restricted=offered)
        if blocking is None:
            return None
        return [label for label in covariates if label in self._outside.values or self._labels.index(label) in blocking]


def _at_present(edges: Mask, per_step: int) -> Mask:
    """Return a window's edges, each moved to where it ends in the present step. Other tables have one step."""
    causes, effects = edges.nonzero()
    shifts = effects // per_step * per_step
    moved = np.zeros_like(edges)
    moved[causes - shifts, effects - shifts] = True
    return moved


def _lowered(bound: float, sizes: list[Estimate], tail: float) -> float:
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
