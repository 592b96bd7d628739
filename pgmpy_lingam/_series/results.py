"""The results of a time series' fit. Its model's variables are the columns at lag 0, then at lag 1, and so on."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import csgraph, csr_array

from pgmpy_lingam._estimators.results import Results, labelled
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._read.groups import groups_of, stack
from pgmpy_lingam._read.table import Table, read_columns
from pgmpy_lingam._results.effects import deviations
from pgmpy_lingam._results.model import Model
from pgmpy_lingam._results.picture import Picture
from pgmpy_lingam._runtime.messages import listing
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._series.lags import by_lag, summary_graph
from pgmpy_lingam._series.tables import Series, Setting, Window, describe_clock, in_fitted_setting, read_series


@dataclass(eq=False, kw_only=True)
class SeriesResults(Results):
    """The graph covers a ``window`` of steps, and the matrices the columns of one step."""

    window: Model
    step_layout: Layout
    setting: Setting

    @property
    def graph_model(self) -> Model:
        return self.window

    @property
    def matrix_model(self) -> tuple[Model, Layout]:
        model = self.model
        p = len(self.step_layout.labels)
        order = model.order[model.order < p]
        step = Model(order, model.edges[:p, :p], model.weights[:p, :p], model.intercepts[:p], model.noise_std[:p])
        return step, self.step_layout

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
    def summary_graph_(self) -> nx.DiGraph:
        layout = self.step_layout
        graph = summary_graph(
            np.array([layout.effects_of(weights) for weights in self.by_lag]), layout.columns.tolist()
        )
        edges = self.summary().iloc[::-1]  # The strongest lag comes last, and counts.
        graph.graph["strengths"] = {(edge.cause[0], edge.effect[0]): edge.standardised for edge in edges.itertuples()}
        nodes: Any = self.dag(self.model).guessed
        same_time = {(cause[0], effect[0]) for cause, effect in nodes}
        vars(graph)["guessed"] = frozenset(edge for edge in same_time if graph.edges[edge]["lags"] == [0])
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
        stacked = stack(X.to_frame().T if isinstance(X, pd.Series) else X, groups_of(X, groups, self.group_column))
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
        return super().picture().as_window(model.over(layout).order.tolist())

    def caveats(self) -> list[str]:
        baseline = self.setting.baseline
        parts = {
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
