"""What a question is asked of: the rows, the knowledge, and the graph if one is needed."""

from collections.abc import Collection, Hashable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from pgmpy_lingam._effects import adjustment
from pgmpy_lingam._effects.adjustment import Adjustment, Knowledge, NoNumber
from pgmpy_lingam._effects.cleaning import distinct_rows, without_wrong_cells
from pgmpy_lingam._effects.clusters import assigned_by, can_be_held, no_variables
from pgmpy_lingam._effects.columns import Columns, Design, coded, is_held_by_level, read_design
from pgmpy_lingam._effects.diagram import Diagram, doubtful_edges
from pgmpy_lingam._effects.estimand import Ends, ends_in_window, read_estimand
from pgmpy_lingam._effects.rows import Rows
from pgmpy_lingam._effects.words import Finding
from pgmpy_lingam._estimators.base import BaseLiNGAM
from pgmpy_lingam._estimators.interface import knowledge_of, read_to_fit, results_for, stated_constraints
from pgmpy_lingam._numerics.batches import untouched
from pgmpy_lingam._read.counters import names_rows
from pgmpy_lingam._read.experiments import Batches
from pgmpy_lingam._read.groups import Grouped
from pgmpy_lingam._read.knowledge import extended, read_knowledge
from pgmpy_lingam._read.known_order import listed_columns
from pgmpy_lingam._read.table import check_labels
from pgmpy_lingam._results.effects import masked
from pgmpy_lingam._results.results import Results
from pgmpy_lingam._runtime.messages import Note
from pgmpy_lingam._runtime.types import Floats, Indices
from pgmpy_lingam._series.tables import Window

_VERDICTS = {"knowledge": "assumed", "time": "assumed"}
_NO_COLUMN = object()


class Arrow(NamedTuple):
    cause: Hashable
    effect: Hashable
    weight: float
    verdict: str
    guessed: bool
    basis: str


class Study:
    """``results`` are those of a fit, if there is one, and ``notes`` its warnings, if it was made for the question."""

    ends: Ends
    knowledge: Knowledge
    by: Hashable = _NO_COLUMN  # The column of the subgroups.
    frame: Any = None  # The user's, if it is a plain table.
    results: Results | None = None
    notes: tuple[Note, ...] = ()

    def rows(self, others: Collection[Hashable], levels: Any) -> tuple[Rows, list[Finding]]:
        """Return the cause, the outcome and some other columns, with what was found of their wrong cells."""
        raise NotImplementedError

    @cached_property
    def numbers(self) -> dict[Hashable, Floats]:
        """The columns that may help to fill a gap."""
        return {}

    def clusters(self, rows: Rows) -> list[tuple[Hashable, Indices]]:
        """Return the columns to whose levels the cause may have been given as a whole, the finest first."""
        return []

    def usable(self, labels: Collection[Hashable]) -> Columns:
        """Return those of some further columns that can be read, and that do not hold the cause too."""
        return Columns({}, {})

    def in_order(self, labels: Collection[Hashable]) -> list[Hashable]:
        return [label for label in self.knowledge.labels if label in labels]

    @cached_property
    def diagram(self) -> Diagram:
        """The graph of the fit. That of a series has only the arrows into the present step."""
        assert self.results is not None
        graph = self.results.dag(self.results.model)
        return Diagram(nx.DiGraph(graph), doubtful_edges(graph), set(graph) - graph.latents, is_learnt=True)

    def adjustment(self, first: Collection[Hashable] = ()) -> Adjustment | NoNumber:
        """Return what the knowledge and the fit say to hold."""
        assert self.results is not None
        found = adjustment.from_graph(self.ends, self.knowledge, self.diagram, set(first))
        causes, effects = map(self.results.layout.variables_of, self.ends[:2])
        if isinstance(found, Adjustment) and masked(self.results.model, self.results.allowed)[causes, effects[0]].any():
            return adjustment.masked(self.ends, self.diagram)
        return found

    def arrows(self) -> list[Arrow]:
        """Return the fit's arrows on the paths between the two, whichever way those lead, the strongest first."""
        if self.results is None:
            return []
        cause, effect, lag = self.ends
        graph = self.diagram.arrows
        if self.results.is_series:
            graph = self.results.dag(self.results.graph_model)
            cause = (cause[0], -lag)  # type: ignore[index]
        doubtful = doubtful_edges(graph)
        found = {}
        for start, end in [(cause, effect), (effect, cause)] if cause in graph else ():
            between = (nx.descendants(graph, start) | {start}) & (nx.ancestors(graph, end) | {end})
            for first, second, own in graph.edges(data=True):
                if first in between and second in between:
                    has_levels = graph.nodes[first].get("category") or graph.nodes[second].get("category")
                    verdict = "undecided" if (first, second) in doubtful else _VERDICTS.get(own["basis"], "supported")
                    if self.results.is_series:  # Each step repeats the arrows into the present one.
                        first, second = (first[0], first[1] - second[1]), (second[0], 0)
                    marks = verdict, own["guessed"], own["basis"]
                    found[first, second] = (
                        -own["strength"],
                        Arrow(first, second, np.nan if has_levels else own["weight"], *marks),
                    )
        return [arrow for _, arrow in sorted(found.values(), key=lambda pair: pair[0])]


class PlainStudy(Study):
    """One plain table. ``special`` holds the column that each of ``clusters``, ``weights`` and ``by`` names."""

    def __init__(
        self, estimator: BaseLiNGAM | None, frame: pd.DataFrame, cause: Any, effect: Any, options: dict[str, Any]
    ) -> None:
        check_labels(frame.columns)
        labels = frame.columns.tolist()
        self.ends = Ends(listed_columns([cause], labels, "cause")[0], listed_columns([effect], labels, "effect")[0])
        if self.ends.cause == self.ends.effect:
            raise ValueError(f"effect must be another column than the cause; got {effect!r} for both.")
        design, self.special = read_design(frame, options)
        self.frame, self.design = distinct_rows(frame, design)
        for option, label in self.special.items():
            if label == effect or (label == cause and option != "clusters"):
                raise ValueError(f"{option} names {label!r}, which is the cause or the outcome. Name another column.")
        self.by = self.special.get("by", _NO_COLUMN)
        self._estimator = estimator
        self.knowledge = Knowledge(labels, read_knowledge(estimator and knowledge_of(estimator), labels))

    def listed(self, adjust_for: Any) -> set[Hashable]:
        listed = set(listed_columns(adjust_for, self.knowledge.labels, "adjust_for"))
        for name, role in zip(self.ends, ("cause", "outcome"), strict=False):
            if name in listed:
                raise ValueError(f"adjust_for names {name!r}, which is the {role}, and cannot be held fixed.")
        return listed

    def learnt(self, show_progress: bool) -> Adjustment | NoNumber:
        """Learn a graph of the columns that are variables, and return what it says to hold."""
        estimator = self._estimator
        assert estimator is not None
        frame = self.frame
        clustering, many_levels = no_variables(frame, self.ends)
        designing = {label for option, label in self.special.items() if option != "by"} - {self.ends.cause}
        left_out = {*clustering, *many_levels, *designing} - {self.by}
        variables = frame.drop(columns=list(left_out)) if left_out else frame
        if "by" in self.special and len(self.design.subgroups) > 2 and frame[self.by].dtype.kind in "iuf":
            variables = variables.astype({self.by: "category"})
        knowledge = knowledge_of(estimator)
        if knowledge is not None and left_out:
            knowledge = extended(knowledge)
            knowledge.loose |= frozenset(left_out)
        table = read_to_fit(estimator, variables)
        self.results, self.notes = results_for(estimator, table, show_progress, expert_knowledge=knowledge)
        return self.holdable(self.adjustment(first=set(many_levels) - designing))

    def holdable(self, found: Adjustment | NoNumber) -> Adjustment | NoNumber:
        """Leave out the rows' names, and the levels that would hold the cause too, as the clusters of a trial would."""
        if isinstance(found, NoNumber):
            return found
        outside = {*found.held, *found.undecided} - (set() if self.results is None else self.diagram.observed)
        cause = self.frame[self.ends.cause]
        barred = {label for label in outside if self._has_levels(label) and not can_be_held(self.frame[label], cause)}
        barred.update(filter(names_rows, outside))
        undecided = set(found.undecided) - barred
        return found._replace(held=found.held - barred, certain=found.certain - barred, undecided=undecided)

    def rows(self, others: Collection[Hashable], levels: Any) -> tuple[Rows, list[Finding]]:
        ends = self.ends
        others = self.in_order(others)
        levelled = [label for label in others if self._names_clusters(label) or is_held_by_level(self.frame[label])]
        columns = Columns.of_frame(self.frame, [*ends[:2], *others], levelled)
        findings: list[Finding] = []
        if (outliers := getattr(self._estimator, "outliers", "auto")) != "keep":
            columns, findings = without_wrong_cells(columns, ends, self.frame.index, self._listed(), outliers == "drop")
        return Rows(
            columns, columns.values[ends.effect], ends, read_estimand(columns, ends, levels), self.design
        ), findings

    def clusters(self, rows: Rows) -> list[tuple[Hashable, Indices]]:
        found = assigned_by(self.frame, self.ends, rows.cause) if self.design.clusters is None else ()
        return sorted(found, key=lambda part: -len(np.unique(part[1])))

    @cached_property
    def numbers(self) -> dict[Hashable, Floats]:
        numbers = self.frame.select_dtypes(["integer", "floating", "bool"])
        values = numbers.to_numpy(float, na_value=np.nan).T
        return dict(zip(numbers.columns, np.where(np.isinf(values), np.nan, values), strict=True))

    def usable(self, labels: Collection[Hashable]) -> Columns:
        columns = Columns({}, {})
        clustering = dict(assigned_by(self.frame, self.ends, coded(self.frame[self.ends.cause])[0]))
        for label in self.in_order(set(labels) - clustering.keys() - {self.special.get("clusters")}):
            with suppress(ValueError):
                columns = columns.joined(Columns.of_frame(self.frame, [label]))
        return columns

    def _listed(self) -> pd.DataFrame | None:
        """Return the cells that the fit has set aside. The outcome's count only if a firm arrow leads on from it."""
        if self.results is None or not self.results.set_aside:
            return None
        listed = self.results.outliers_
        is_sure = self.diagram.firm.out_degree(self.ends.effect) > 0
        return listed[[is_sure or label != self.ends.effect for label in listed.variable]]

    def _has_levels(self, label: Hashable) -> bool:
        return self.frame[label].dtype.kind not in "biuf" or self._names_clusters(label)

    def _names_clusters(self, label: Hashable) -> bool:
        clusters = self.design.clusters
        if clusters is None or label == self.special.get("clusters"):
            return clusters is not None
        column = self.frame[label]
        return column.dtype.kind in "iu" and np.array_equal(column.factorize()[0], pd.factorize(clusters)[0])


class GroupedStudy(Study):
    """Groups, experiments or a time series, read as the estimator's ``fit`` reads them."""

    results: Results

    def __init__(
        self, estimator: BaseLiNGAM, data: Any, groups: Any, cause: Any, effect: Any, show_progress: bool
    ) -> None:
        table = read_to_fit(estimator, data, groups)
        labels = table.layout.columns.tolist()
        if table.is_window:
            self.ends = ends_in_window(cause, effect, labels)
            self.knowledge = Knowledge(labels, stated_constraints(estimator, table).among(table.layout.first))
        else:
            plain = PlainStudy(estimator, pd.DataFrame(columns=table.layout.columns), cause, effect, {})
            self.ends, self.knowledge = plain.ends, plain.knowledge
        self.results, self.notes = results_for(estimator, table, show_progress)
        self._table = self.results.without_wrong_cells(table)

    def rows(self, others: Collection[Hashable], levels: Any) -> tuple[Rows, list[Finding]]:
        table = self._table
        ends = self.ends
        columns = Columns.of_table(table)
        rows = Rows(columns, columns.values[ends.effect], ends, read_estimand(columns, ends, levels), Design())
        if isinstance(table, Window):
            return _steps_apart(rows, table), []
        if isinstance(table, Batches):
            return self._where_it_holds(rows, table), []
        assert isinstance(table, Grouped)
        return replace(rows, groups=table.ids), []

    def _where_it_holds(self, rows: Rows, table: Batches) -> Rows:
        """Return the groups in which no experiment has changed the outcome, or anything that follows the cause."""
        cause, effect, _ = self.ends
        layout = table.layout
        is_cause = np.isin(np.arange(len(table.labels)), layout.variables_of(cause))
        follows = layout.columns.isin([*nx.descendants(self.diagram.arrows, cause), effect])[layout.owner]
        is_setting = pd.Series(rows.cause).groupby(table.ids).nunique().max() <= 1  # Then the arms are compared.
        if is_setting and not table.targets[is_cause].any():
            raise ValueError(f"{cause!r} is constant within each group, whose own means take in its effect.")
        is_kept = untouched(table.targets[~is_cause if is_setting else follows])[table.ids]
        if not is_kept.any():
            raise ValueError(
                f"Every group is an experiment on {effect!r} or on something that follows {cause!r}, so no regression "
                "shows the effect. total_effects_ has that of the graph."
            )
        return replace(rows, batches=None if is_setting else table.ids).take(is_kept)


def _steps_apart(rows: Rows, window: Window) -> Rows:
    """Give each row the outcome of the question's lag later, as in a local projection."""
    if (baseline := window.series.setting.baseline) is not None:
        rows = replace(rows, absorbed=baseline.n_parameters)
    if (lag := rows.ends.lag) == 0:
        return rows
    runs = window.series.steps.runs[window.series.times(window.lags)]
    now = np.flatnonzero(runs[:-lag] == runs[lag:])
    return replace(rows.take(now), outcome=rows.outcome[now + lag])
