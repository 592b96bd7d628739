"""The estimator for time series."""

from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import Any, Self

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import csgraph, csr_array

from pgmpy_lingam._estimators.answers import Explanations
from pgmpy_lingam._estimators.base import BaseLiNGAM, Learned, Run, suspect_cells
from pgmpy_lingam._estimators.direct import direct_search
from pgmpy_lingam._estimators.fitted import labelled
from pgmpy_lingam._estimators.screening import Outliers
from pgmpy_lingam._numerics.least_squares import total_effects
from pgmpy_lingam._numerics.plan import Recipe
from pgmpy_lingam._numerics.sample import DegenerateData
from pgmpy_lingam._read.arguments import check_count
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._read.groups import stack
from pgmpy_lingam._read.missing import varying_sample
from pgmpy_lingam._read.oddities import oddities
from pgmpy_lingam._read.table import Table, read_columns, read_table
from pgmpy_lingam._results.effects import deviations
from pgmpy_lingam._results.model import Fit, Model
from pgmpy_lingam._results.picture import Picture
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import Note, Topic, listing
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._series.forecasts import forecast
from pgmpy_lingam._series.knowledge import least_lags, window_blocks, window_constraints
from pgmpy_lingam._series.lags import by_lag, repeated, responses, summary_graph
from pgmpy_lingam._series.messages import (
    check_horizon,
    check_window,
    drift_notes,
    missed_lag_notes,
    window_notes,
    window_refusal,
)
from pgmpy_lingam._series.order import InnovationSearch
from pgmpy_lingam._series.preparation import best_window, check_steps, listed, with_setting
from pgmpy_lingam._series.tables import (
    Series,
    Setting,
    Window,
    describe_clock,
    in_fitted_setting,
    in_window,
    read_series,
)
from pgmpy_lingam._series.wrong_cells import in_series
from pgmpy_lingam._weigh.pruning import Pruning


class VARLiNGAM(BaseLiNGAM, Explanations):
    """Learn same-time and lagged linear effects from a time series with non-Gaussian noise (Hyvärinen et al. 2010).

    It orders what is new in each step, and then selects each variable's parents among its same-time predecessors and
    all the lags together. A node is ``(label, 0)`` now, ``(label, -1)`` one step earlier, and so on.

    Parameters
    ----------
    lags : int, default=None
        How many earlier steps may have an effect. ``None`` chooses from 1 to ``max_lags``.
    max_lags : int, default=5
    show_progress : bool, default=True
    prune : {"bic", "adaptive_lasso", None}, default="bic"
        ``None`` keeps every edge, and then forecasts as an ordinary vector autoregression does.
    expert_knowledge : pgmpy.causal_discovery.ExpertKnowledge, default=None
        A cause that is a label stands for it at every lag, and ``(label, -1)`` for it one step earlier. Tiers order the
        variables within one step.
    measure, refine, n_jobs, outliers
        As in ``DirectLiNGAM``.
    seasons : "auto", None, number or list of numbers, default="auto"
        The periods, in steps, whose patterns are taken out before the effects are sought. ``"auto"`` tests those that
        the calendar suggests and those that the series show.
    exogenous : label or list of labels, default=None
        Columns that may cause the others, and that are not explained. A category always is one.
    time : label, default=None
        The column or the level of the index that holds the times. ``None`` takes the one that holds dates, or is named
        like a time.

    Attributes
    ----------
    lags_ : int
    seasons_ : list of int
        The periods that were used, in whole steps.
    weights_ : DataFrame of shape (n_variables, n_variables)
        The same-time effects ``[cause, effect]``.
    lag_weights_ : dict of DataFrames
        ``lag_weights_[k]`` holds the effects of the row's variable ``k`` steps earlier.
    causal_graph_, bayesian_network_
        Over one window of ``lags_ + 1`` steps, in each of which the same edges repeat.
    summary_graph_ : networkx.DiGraph
        Over the labels, with an edge for an effect at any lag. It may have cycles and loops. Each edge has its
        ``"lags"``, and the ``"weight"`` of largest size.

    ``causal_order_``, ``adjacency_matrix_`` and ``total_effects_`` are those within one step. The other attributes are
    as in ``DirectLiNGAM``.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> u = pd.DataFrame(np.random.default_rng(0).uniform(-1, 1, (2000, 2)), columns=["a", "b"])
    >>> est = VARLiNGAM().fit(u.assign(b=u.b + 0.5 * u.a.shift(2, fill_value=0)))
    >>> est.lags_, est.summary().round(1).to_numpy().tolist()
    (2, [[('a', -2), ('b', 0), 0.5, 0.5]])
    """

    def __init__(
        self,
        lags: int | None = None,
        max_lags: int = 5,
        show_progress: bool = True,
        prune: str | None = "bic",
        expert_knowledge: Any = None,
        measure: Any = "pwling",
        refine: bool | str = "auto",
        n_jobs: int | None = -1,
        outliers: str = "auto",
        seasons: Any = "auto",
        exogenous: Any = None,
        time: Hashable = None,
    ) -> None:
        self.lags = lags
        self.max_lags = max_lags
        self.show_progress = show_progress
        self.prune = prune
        self.expert_knowledge = expert_knowledge
        self.measure = measure
        self.refine = refine
        self.n_jobs = n_jobs
        self.outliers = outliers
        self.seasons = seasons
        self.exogenous = exogenous
        self.time = time

    def fit(self, X: Any, y: None = None, groups: Any = None) -> Self:
        """Learn the effects.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_steps, n_variables), or a list, dict or 3D array of them
            The rows are in time order, or have their times in the index or in one column. No lag reaches across two
            series, a wholly empty row, or a gap in the times.
        y : None
            Ignored, with a warning.
        groups : label or array-like, optional
            For a panel: the column that tells its series apart, or one label per row. Each series gets its own level,
            and each time a shock that they all share, if the data call for them.
        """
        return self._fit_groups(X, y, groups)

    def impulse_responses(self, steps: int) -> list[pd.DataFrame]:
        """Return how a shock of 1 to each variable's noise moves every variable, now and in the next ``steps`` steps.

        Item ``k`` of the list reads ``[cause, effect]``, ``k`` steps after the shock.
        """
        weights = self._by_lag
        layout = self._step_layout
        check_horizon(steps, 0, weights[0].size)
        return [labelled(layout.effects_of(step), layout.columns) for step in responses(weights, steps)]

    def forecast(self, history: Any, steps: int, future: Any = None) -> pd.DataFrame:
        """Return the expected values of the steps after ``history``, with the seasons carried on.

        Parameters
        ----------
        history : DataFrame or array-like, or several as in ``fit``
            The last ``lags_`` rows of each series count.
        steps : int
        future : DataFrame, optional
            The exogenous columns in those steps. For a panel, it may hold the column of groups too.

        Returns
        -------
        DataFrame of steps × the columns that are not exogenous
            A panel gives a block for each series, whose name is the first level of the index.
        """
        series = self._read_series(history, None)
        check_horizon(steps, 1, len(series.labels) * len(series.steps.names))
        return forecast(self._by_lag, self._model.intercepts[: len(series.labels)], series, steps, future)

    def residuals(self, X: Any, groups: Any = None) -> pd.DataFrame:
        """Return the estimated noise of each step that has ``lags_`` steps before it."""
        return self._residuals(self._read(X, groups))

    def root_causes(self, rows: Any, target: Hashable = None) -> pd.DataFrame:
        """Tell in which variables the oddness of each step began, for the steps that have ``lags_`` steps before them.

        The result is as in ``DirectLiNGAM``. With a ``target``, a row sums to the target less its forecast, so it
        splits only what is new in that step. A cause that acts a step later is no part of it: see ``rank_causes``.
        """
        return super().root_causes(rows, target)

    @cached_property
    def lag_weights_(self) -> dict[int, pd.DataFrame]:
        layout = self._step_layout
        return {lag: labelled(layout.effects_of(own), layout.columns) for lag, own in enumerate(self._by_lag) if lag}

    @cached_property
    def summary_graph_(self) -> nx.DiGraph:
        layout = self._step_layout
        graph = summary_graph(np.array([layout.effects_of(own) for own in self._by_lag]), layout.columns.tolist())
        edges = self.summary().iloc[::-1]  # The strongest lag comes last, and counts.
        graph.graph["strengths"] = {(edge.cause[0], edge.effect[0]): edge.standardised for edge in edges.itertuples()}
        nodes: Any = self._picture_graph().guessed
        same_time = {(cause[0], effect[0]) for cause, effect in nodes}
        vars(graph)["guessed"] = frozenset(edge for edge in same_time if graph.edges[edge]["lags"] == [0])
        return graph

    @cached_property
    def level_effects_(self) -> dict[Hashable, pd.DataFrame]:
        return self._effects_by_level(self._step_layout, responses(self._by_lag, 0)[0])

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_model" in state and "_setting" not in state:  # Format 2 knew of no clock, seasons or exogenous columns.
            none = np.zeros(len(self._columns), bool)
            self._setting = Setting(None, none, none)
            self._step_levels = dict(self.levels_)
            self.__dict__["_levels"] = in_window(self.levels_, self.lags_)
            self.__dict__["seasons_"] = []

    @property
    def _step_layout(self) -> Layout:
        _ = self._model
        return Layout(self._columns, self._step_levels)

    @property
    def _by_lag(self) -> Floats:
        return by_lag(self._model.weights, len(self._columns))

    @property
    def _graph_model(self) -> Model:
        _ = self._model
        return self._window

    def _picture(self) -> Picture:
        return super()._picture().as_window(self._step_model.over(self._step_layout).order.tolist())

    def _caveats(self) -> list[str]:
        baseline = self._setting.baseline
        parts = {
            f"the seasons of {listing(self.seasons_)} steps": self.seasons_,
            "each series' own level": baseline and baseline.levels,
            "the shocks that all series share": baseline and baseline.shocks,
        }
        removed = " and ".join(part for part, is_there in parts.items() if is_there)
        clock = self._setting.clock
        caveats = [] if clock is None else [f"In this fit, {describe_clock(clock)}."]
        if removed:
            caveats.append(f"The effects are among the columns less {removed}.")
        return caveats + super()._caveats()

    @property
    def _step_model(self) -> Model:
        """The effects within one step."""
        model = self._model
        p = len(self._columns)
        order = model.order[model.order < p]
        return Model(order, model.edges[:p, :p], model.weights[:p, :p], model.intercepts[:p], model.noise_std[:p])

    def _node(self, name: Hashable) -> Hashable:
        return name if name in self._layout.columns.tolist() else (name, 0)

    def _upstream(self, target: int) -> Mask:
        edges = (self._by_lag != 0).any(axis=0)
        return np.isfinite(csgraph.shortest_path(csr_array(edges.T), indices=target, unweighted=True))

    def _frame(self, table: Table, values: Floats) -> pd.DataFrame:
        columns = self._step_layout.columns
        return pd.DataFrame(values[: len(columns)].T, table.index, columns.copy())

    def _check_fit_data(self, X: Any, groups: Any = None) -> Window:
        check_count("max_lags", self.max_lags, 1)
        if not isinstance(self.time, Hashable) or isinstance(self.time, range):
            raise ValueError(
                f"time takes the label of one column or of one level of the index; got {type(self.time).__name__}. "
                "Put the times in the table, as with data.assign(when=times), and pass time='when'."
            )
        series = read_series(stack(X, groups), read_table, listed(self.exogenous), self.time)
        if self.lags is not None:
            check_count("lags", self.lags, 0)
            check_window(len(series.index), len(series.labels), self.lags, "lags")
        with sized_for(*series.values.shape):
            series = with_setting(
                series, self.exogenous, self.seasons, self.max_lags if self.lags is None else self.lags
            )
            if self.lags is None:
                least = least_lags(self.expert_knowledge, series.layout.columns.tolist(), self.max_lags)
                return best_window(series, least, self.max_lags, screen=self.outliers != "keep")
        check_steps(series, self.lags)
        return series.window(self.lags)

    def _read_series(self, X: Any, groups: Any, is_incident: bool = False) -> Series:
        """Read the model's columns by its own clock, and take out its baseline."""
        columns = self._step_layout.columns
        stacked = stack(X.to_frame().T if isinstance(X, pd.Series) else X, self._groups_of(X, groups))
        is_unlabelled = isinstance(X, np.ndarray) and X.shape[-1] == len(columns)

        def read(rows: pd.DataFrame) -> Table:
            return read_columns(rows.to_numpy() if is_unlabelled else rows, self._columns, self._step_levels)

        series = read_series(stacked, read, columns.tolist(), None, self._setting.clock)
        return in_fitted_setting(series, self._setting, deviations(self._model)[: len(self._columns)], is_incident)

    def _read_incident(self, rows: Any) -> Window:
        return self._windows(self._read_series(rows, None, is_incident=True))

    def _in_time_order(self, table: Any) -> Indices:
        series = table.series
        return series.steps.ticks[series.times(table.lags)].argsort(kind="stable")

    def _read(self, X: Any, groups: Any = None, keep_empty: bool = False) -> Window:
        return self._windows(self._read_series(X, groups))

    def _windows(self, series: Series) -> Window:
        lags = len(self._by_lag) - 1
        window = series.window(lags)
        if len(window.index) == 0:
            raise ValueError(f"Each step needs the {lags} before it, so pass at least {lags + 1} consecutive rows.")
        return window

    def _recipe(self, table: Any) -> Recipe:
        most = max(table.lags, self.max_lags if self.lags is None else 0)
        constraints = window_constraints(self.expert_knowledge, table, most)
        pruning = Pruning(self.prune, logistic=bool(self.refine))
        return Recipe(InnovationSearch(direct_search(self.measure, self.refine)), pruning, constraints)

    def _wrong_cells(self, table: Any, learned: Learned, run: Run) -> Outliers | None:
        found = suspect_cells(table, learned, run)
        return found and in_series(found, table.series.times(table.lags), table.series.adjusted, table.lags)

    def _refusal(self, table: Any, error: DegenerateData) -> ValueError:
        return window_refusal(table, error)

    def _oddities(self, table: Any, fit: Fit) -> Iterator[Note]:
        series = table.series
        p = len(table.series.labels)
        yield from (Note(Topic.ROWS, text) for text in series.notes)
        yield from window_notes(table, self.time)
        if self.lags is None:
            yield from missed_lag_notes(table, fit, self.max_lags)
        sample, varying = varying_sample(series.values, window_blocks(table)[:p])
        yield from oddities(series, varying, sample, serial=False, spared=series.setting.exogenous)
        yield from drift_notes(table, fit)

    def _report(self, table: Any, learned: Learned) -> None:
        series = table.series
        self._columns = series.labels
        self._step_levels = series.levels
        self._setting = series.setting
        self._window = repeated(learned.fit, len(series.labels))
        self.lags_ = table.lags
        self.levels_ = dict(series.levels)
        self.seasons_ = [round(season.period) for season in getattr(series.setting.baseline, "seasons", ())]
        layout = series.layout
        step = self._step_model
        shown = step.over(layout)
        columns = layout.columns
        self.causal_order_ = columns[shown.order].tolist()
        self.weights_ = labelled(shown.weights, columns)
        self.adjacency_matrix_ = labelled(shown.edges.astype(int), columns)
        self.total_effects_ = labelled(layout.effects_of(total_effects(step.weights, step.order)), columns)
        self.intercepts_ = pd.Series(shown.intercepts, columns.copy(), copy=True)
        self.noise_std_ = pd.Series(shown.noise_std, columns.copy(), copy=True)
