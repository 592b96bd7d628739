"""Step 2, identification: the adjustment set that blocks the back-door paths from the cause to the outcome."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.base import ADMG
from scipy.optimize import brentq
from scipy.special import stdtr

from pgmpy_lingam._bootstrap.resamples import Draw
from pgmpy_lingam._diagnostics.diagnostics import LEAST_ROWS, Diagnostics
from pgmpy_lingam._effects.estimand import AdjustmentSet, Columns, Estimand, SamplingDesign
from pgmpy_lingam._effects.estimate import AnalysisData, Covariates, Estimation
from pgmpy_lingam._estimators.interface import Refit
from pgmpy_lingam._numerics.constraints import Constraints, reaches
from pgmpy_lingam._numerics.regression import Estimate
from pgmpy_lingam._results.effects import masked
from pgmpy_lingam._results.graphs import WeightedDAG
from pgmpy_lingam._results.picture import STANDING
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import Progress, Topic, listing, unknown_name
from pgmpy_lingam._runtime.types import Indices, Mask


def graph_of(source: Any) -> nx.DiGraph | None:
    """Return the graph that was passed, or that one of pgmpy's learners has found, or None for anything else."""
    graph = getattr(source, "causal_graph_", source)
    if isinstance(graph, ADMG):
        return graph.to_dag()
    return graph if isinstance(graph, nx.DiGraph) else None


class GivenGraph:
    """A given graph, as it bears on one effect. An edge that is there both ways has no direction, as in a ``PDAG``.

    A node that the table lacks is hidden. A ``learnt`` graph may lack weak edges, so it rules no effect out.
    """

    def __init__(
        self, graph: Any, columns: list[Hashable], cause: Hashable, effect: Hashable, learnt: bool, randomised: bool
    ) -> None:
        for argument, name in (("cause", cause), ("effect", effect)):
            if name not in graph or name in getattr(graph, "latents", ()):
                raise unknown_name(argument, name, list(graph) or columns, "an observed node of the graph")
        self._cause = cause
        self._effect = effect
        self._columns = columns
        self.learnt = learnt or bool(getattr(graph, "guessed", ()))
        self._observed = set(columns).intersection(graph) - set(getattr(graph, "latents", ()))
        lines = {edge for edge in graph.edges() if graph.has_edge(*edge[::-1])}
        self._arrows = nx.DiGraph()
        self._arrows.add_nodes_from(graph)
        self._arrows.add_edges_from(edge for edge in graph.edges() if edge not in lines)
        if randomised:  # Nothing causes it, though what was before it stays there.
            self._arrows.add_edges_from(edge for edge in lines if edge[0] == cause)
            lines = {edge for edge in lines if cause not in edge}
        with suppress(nx.NetworkXNoCycle):
            raise ValueError(f"The graph has the cycle {listing(nx.find_cycle(self._arrows))}. Take one edge out.")
        self._has_lines = bool(lines)
        lines |= set(getattr(graph, "guessed", ()))
        if learnt and not lines:  # The data cannot tell a learnt graph from its equivalents.
            lines = _reversible(self._arrows)
        lines = {edge for edge in lines if not (randomised and edge[0] == cause)}
        self._lines = nx.Graph(list(lines))
        self._firm = nx.restricted_view(self._arrows, [], lines)
        self._possible = nx.compose(self._arrows, self._lines.to_directed())
        self.follows = nx.descendants(self._firm, cause)

    @property
    def may_lead(self) -> bool:
        return nx.has_path(self._possible, self._cause, self._effect)

    @property
    def is_reversed(self) -> bool:
        return nx.has_path(self._firm, self._effect, self._cause)

    @property
    def is_settled(self) -> bool:
        """Whether the outcome cannot be among the cause's own causes."""
        return self._effect in self.follows or not nx.has_path(self._possible, self._effect, self._cause)

    def adjustment(self) -> AdjustmentSet | None:
        """Return what blocks every back door, with the outcome's other causes if it may, or None if nothing does."""
        arrows = self._arrows
        cause = self._cause
        effect = self._effect
        later = nx.descendants(arrows, cause) | {cause}
        offered = self._observed - later - {effect}
        on_the_way = (later & nx.ancestors(arrows, effect) | {effect}) - {cause}
        wanted = {parent for node in on_the_way for parent in arrows.pred[node]}
        if self._has_lines or effect not in later:
            wanted = set(arrows.pred[cause]) | (set() if self._has_lines else wanted - nx.descendants(arrows, effect))
        covariates: set[Hashable] | None = wanted & offered
        if effect not in nx.ancestors(arrows, cause) and not self.blocks(covariates):
            covariates = nx.find_minimal_d_separator(self._back_doors, cause, effect, restricted=offered)
        if covariates is None:
            return None
        unsure = set(self._lines.adj.get(cause, ())) & self._observed - {effect}
        return AdjustmentSet(self._in_order(covariates), self._in_order(unsure))

    def blocks(self, covariates: Any) -> bool:
        return nx.is_d_separator(
            self._back_doors, self._cause, self._effect, set(covariates).intersection(self._arrows)
        )

    def hidden_causes(self) -> list[Hashable]:
        return [node for node in self._arrows if node in nx.ancestors(self._arrows, self._cause) - self._observed]

    def instruments(self) -> Iterator[tuple[Hashable, list[Hashable]]]:
        """Yield each column that moves the outcome through the cause alone, with what must be held for that."""
        offered = self._observed - nx.descendants(self._arrows, self._cause) - {self._cause, self._effect}
        for node in self._in_order(offered):
            covariates = nx.find_minimal_d_separator(self._back_doors, node, self._effect, restricted=offered - {node})
            if covariates is not None and not nx.is_d_separator(self._arrows, node, self._cause, covariates):
                yield node, self._in_order(covariates)

    def front_door(self) -> list[Hashable]:
        """Return the columns that carry all of the effect, and that no hidden cause reaches, if there are any."""
        arrows = self._arrows
        mediators = self._observed & nx.descendants(arrows, self._cause) & nx.ancestors(arrows, self._effect)
        for door in filter(
            None, [*({step} for step in self._in_order(mediators)), mediators & set(arrows.succ[self._cause])]
        ):
            if (
                not nx.has_path(nx.restricted_view(arrows, door, []), self._cause, self._effect)
                and nx.is_d_separator(self._back_doors, self._cause, door, set())
                and nx.is_d_separator(_without_effects(arrows, door), door, self._effect, {self._cause})
            ):
                return self._in_order(door)
        return []

    @property
    def _back_doors(self) -> nx.DiGraph:
        return _without_effects(self._arrows, {self._cause})

    def _in_order(self, nodes: set[Hashable]) -> list[Hashable]:
        return [label for label in self._columns if label in nodes]


def _without_effects(graph: nx.DiGraph, nodes: set[Hashable]) -> nx.DiGraph:
    return nx.restricted_view(graph, [], list(graph.out_edges(nodes)))


def _reversible(arrows: nx.DiGraph) -> set[tuple[Hashable, Hashable]]:
    dag = WeightedDAG()
    dag.add_edges_from(arrows.edges)
    return set(arrows.edges) - set(dag.to_pdag().directed_edges)


_FAR = 50.0  # In standard errors. No quantile that a user asks for lies beyond.
_SELECTIVE = 3.0  # In standard errors. Rows with gaps that differ by more in their outcome are no random sample.


class Sides(NamedTuple):
    """Where the user has put the other columns. Those in none of these sets are left to the fit."""

    before: set[Hashable]
    after: set[Hashable]  # They follow the cause or the outcome.
    beside: set[Hashable]  # They were put level with the cause, which comes before the outcome.
    apart: set[Hashable]  # No path may lead to them from the cause.

    @classmethod
    def of(cls, stated: Constraints, labels: list[Hashable], estimand: Estimand, level: set[Hashable]) -> "Sides":
        cause = labels.index(estimand.source)
        effect = labels.index(estimand.sink)
        precedes = stated.precedes
        before = precedes[:, cause] | stated.exogenous
        after = precedes[cause] | (precedes[effect] & (estimand.lag == 0))
        apart = ~leads(stated, cause) & ~after
        is_level = np.array([label in level for label in labels]) & ~after
        masks = before | (apart & precedes[:, effect]), after, is_level & precedes[cause, effect] & ~before, apart
        return cls(*({labels[v] for v in np.flatnonzero(mask)} for mask in masks))


def leads(constraints: Constraints, source: int) -> Mask:
    """Return the variables to which the knowledge lets a path lead from one."""
    reached = np.arange(len(constraints.exogenous)) == source
    while (further := constraints.allowed[reached].any(axis=0) & ~reached & ~constraints.precedes[:, source]).any():
        reached |= further
    return reached


class Paths(NamedTuple):
    edges: pd.DataFrame  # Those on the paths between the two.
    is_reversed: bool  # Whether they lead the other way.
    stands: bool  # Whether a path of them is supported or assumed.


def no_edges() -> pd.DataFrame:
    return pd.DataFrame({"cause": [], "effect": [], "weight": [], "verdict": [], "chance": []})


class FittedGraph:
    """``outside`` holds the categories that no graph can take. Like any category, they are taken as causes."""

    def __init__(
        self,
        refit: Refit,
        estimand: Estimand,
        sides: Sides,
        outside: Columns,
        design: SamplingDesign,
        randomised: bool,
    ) -> None:
        self.refit = refit
        self.table = table = refit.table
        self.learned = learned = refit.learned
        self.estimand = estimand
        self.randomised = randomised
        self.sides = sides
        self._outside = outside
        self._labels = table.layout.columns.tolist()
        self._causes = table.layout.variables_of(estimand.source)
        self._target = int(table.layout.variables_of(estimand.sink)[0])
        self._model = learned.fit.model
        self._constraints = learned.recipe.constraints
        is_plain = design.clusters is not None or design.weights is not None or bool(outside.values)
        self.rows = AnalysisData.of_table(
            table, Columns.of_table(table, learned.values).joined(outside), estimand, design, is_plain
        )
        ends = {estimand.source} if estimand.lag else {estimand.source, estimand.sink}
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
        is_first = self.randomised or self.estimand.source in self._given
        return [] if is_first else [label for label in self.open if label not in self._given]

    def may_lead(self, backwards: bool = False) -> bool:
        source, sink = (self._causes[0], self._target)[:: -1 if backwards else 1]
        return not backwards if self.estimand.lag else bool(leads(self._constraints, source)[sink])

    def supposing_cause_first(self, constraints: Constraints) -> Constraints:
        return constraints.with_order(self._causes[0], self._target)

    def adjustment(self, is_guess: bool) -> AdjustmentSet | None:
        """Return what to hold fixed, or None if a hidden cause masks the effect."""
        model = self._model
        wanted, covariates = self._choose(model.edges, model.order)
        if not self.randomised and model.confounded is not None:
            is_masked = masked(model, self._constraints.allowed)[self._causes, self._target].any()
            if is_masked or (blocking := self._around_hidden_causes(covariates)) is None:
                return None
            wanted, covariates = [label for label in wanted if label in blocking or label not in covariates], blocking
        beside = [label for label in covariates if label in self.sides.beside]
        omitted = [label for label in wanted if label not in covariates]
        return AdjustmentSet(covariates, self.unsure if is_guess else [], beside, omitted)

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
        if sample.imputed is None or sample.rows is None or self.rows.ids is not None or self.rows.is_plain:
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
            sizes.append(estimate_with(tuple(self._choose(edges, draw.order)[1])))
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
        is_given = self._constraints.exogenous[self.table.layout.first]
        return {self._labels[column] for column in np.flatnonzero(is_given)} | set(self._outside.values)

    def _choose(self, edges: Mask, order: Indices) -> tuple[list[Hashable], list[Hashable]]:
        """Return the columns that a graph would have held fixed, and those of them that the rows allow."""
        sides = self.sides
        place = order.argsort()
        reach = reaches(edges, order)
        follows = reach[self._causes].any(axis=0) | (reach[self._target] & (self.estimand.lag == 0))
        earlier = sides.before | sides.beside
        if self.randomised or not self.is_guess:
            earlier = sides.before | (sides.beside - self._named(follows))
        if not self.randomised:
            # What else is new in a series' step is seldom related, and then has no order. Its memory carries noise on.
            is_earlier = (place < place[self._causes[0]]) | (self.estimand.lag > 0)
            earlier |= self._named(is_earlier & ~follows) | self._given
        wanted = [label for label in self.others if label in earlier]
        if self.rows.can_afford(wanted):
            return wanted, wanted
        # Pruning may have dropped a weak confounder, so only a want of rows makes the graph's parents enough.
        covariates = [label for label in wanted if self.rows.keeps_rows([label])]
        parents = self._named(edges.T[[*self._causes, self._target]].sum(axis=0) > 0) | set(self._outside.values)
        return wanted, covariates if self.rows.can_afford(covariates) else [
            label for label in covariates if label in parents
        ]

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
