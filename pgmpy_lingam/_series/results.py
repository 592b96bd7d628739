"""The results of a time series' fit. Its model's variables are the columns at lag 0, then at lag 1, and so on."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csgraph, csr_array

from pgmpy_lingam._pipeline.model import Model
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._read.groups import groups_of
from pgmpy_lingam._read.table import Table, read_columns
from pgmpy_lingam._results.effects import deviations, over_columns
from pgmpy_lingam._results.graphs import SummaryGraph, WeightedDAG
from pgmpy_lingam._results.picture import Picture
from pgmpy_lingam._results.results import Results, labelled
from pgmpy_lingam._runtime.messages import counted, listing
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._series.lags import by_lag
from pgmpy_lingam._series.tables import (
    Series,
    Setting,
    Window,
    describe_clock,
    in_fitted_setting,
    read_series,
    stack_series,
)


@dataclass(eq=False, kw_only=True)
class SeriesResults(Results):
    """The graph covers a ``window`` of steps, and the matrices the columns of one step."""

    window: Model
    step_layout: Layout
    setting: Setting

    @property
    def is_series(self) -> bool:
        return True

    @property
    def graph_model(self) -> Model:
        return self.window

    @property
    def matrix_model(self) -> tuple[Model, Layout]:
        model = self.model
        p = len(self.step_layout.labels)
        order = model.order[model.order < p]
        step = Model(order, model.edges[:p, :p], model.weights[:p, :p], model.intercepts[:p], model.noise_std[:p])
        return replace(step, basis=model.bases[:p, :p]), self.step_layout

    @property
    def by_lag(self) -> Floats:
        """The weights, as ``[lag, cause, effect]``."""
        return by_lag(self.model.weights, len(self.step_layout.labels))

    @cached_property
    def seasons_(self) -> list[int]:
        return [round(season.period) for season in getattr(self.setting.baseline, "seasons", ())]

    @cached_property
    def lag_weights_(self) -> dict[int, pd.DataFrame]:
        layout = self.step_layout
        by_step = enumerate(self.by_lag)
        return {lag: labelled(layout.effects_of(weights), layout.columns) for lag, weights in by_step if lag}

    @cached_property
    def summary_graph_(self) -> SummaryGraph:
        """An edge has its largest weight and its largest strength. Any lagged edge gives it its basis."""
        window = self.dag(self.model)
        graph = SummaryGraph()
        graph.add_nodes_from((name, attributes) for (name, time), attributes in window.nodes(data=True) if time == 0)
        for (cause, time), (effect, _), lagged in sorted(window.edges(data=True), key=lambda edge: -edge[0][1]):
            if not graph.has_edge(cause, effect):
                graph.add_edge(cause, effect, **lagged, lags=[])
            edge = graph.edges[cause, effect]
            edge["weight"] = max(edge["weight"], lagged["weight"], key=abs)
            edge["strength"] = max(edge["strength"], lagged["strength"])
            if time:
                edge.update(guessed=lagged["guessed"], basis=lagged["basis"])
            edge["lags"].append(-time)
        return graph

    def dag(self, model: Model) -> WeightedDAG:
        """An edge into an earlier step repeats one into the present, and has its attributes."""
        graph = super().dag(model)
        for (cause, start), (effect, end), attributes in graph.edges(data=True):
            attributes.update(graph.edges[(cause, start - end), (effect, 0)])
        return graph

    def node(self, name: Hashable) -> Hashable:
        return name if name in self.layout.columns.tolist() else (name, 0)

    def read(self, X: Any, groups: Any = None, is_incident: bool = False) -> Window:
        lags = len(self.by_lag) - 1
        window = self.read_series(X, groups, is_incident).window(lags)
        if len(window.index) == 0:
            raise ValueError(f"Each step needs the {lags} before it, so pass at least {lags + 1} consecutive rows.")
        return window

    def read_series(self, X: Any, groups: Any = None, is_incident: bool = False) -> Series:
        """Read the model's columns by its own clock, and take out its baseline."""
        layout = self.step_layout
        rows = X.to_frame().T if isinstance(X, pd.Series) else X
        stacked = stack_series(rows, groups_of(X, groups, self.group_column))
        is_unlabelled = isinstance(X, np.ndarray) and X.shape[-1] == len(layout.columns)

        def read(rows: pd.DataFrame) -> Table:
            return read_columns(rows.to_numpy() if is_unlabelled else rows, layout.labels, dict(layout.levels))

        series = read_series(stacked, read, layout.columns.tolist(), None, self.setting.clock)
        return in_fitted_setting(series, self.setting, deviations(self.model)[: len(layout.labels)], is_incident)

    def in_time_order(self, table: Any) -> Indices:
        series = table.series
        return series.steps.ticks[series.times(table.lags)].argsort(kind="stable")

    def upstream(self, target: int) -> Mask:
        edges = (self.by_lag != 0).any(axis=0)
        return np.isfinite(csgraph.shortest_path(csr_array(edges.T), indices=target, unweighted=True))

    def picture(self) -> Picture:
        model, layout = self.matrix_model
        return super().picture().as_window(over_columns(model, layout).order.tolist())

    def caveats(self) -> list[str]:
        baseline = self.setting.baseline
        terms = baseline.trend.shape.terms if baseline and baseline.trend else ()
        parts = {
            "a trend": any(term.power for term in terms),
            counted(n_steps := sum(term.power == 0 for term in terms), "step") + " in their levels": n_steps,
            "each series' own trend": baseline and baseline.slopes,
            f"the seasons of {listing(self.seasons_)} steps": self.seasons_,
            "each series' own level": baseline and baseline.levels,
            "the shocks that all series share": baseline and baseline.shocks,
        }
        removed = " and ".join(part for part, is_there in parts.items() if is_there)
        clock = self.setting.clock
        caveats = [] if clock is None else [f"In this fit, {describe_clock(clock)}."]
        if removed:
            caveats.append(f"The effects are among the columns less {removed}.")
        return caveats + super().caveats()
