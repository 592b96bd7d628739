"""The estimator for time series."""

from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any, Self, cast

import pandas as pd

from pgmpy_lingam._estimators import queries
from pgmpy_lingam._estimators.base import FromResults, Settings
from pgmpy_lingam._estimators.direct import direct_search
from pgmpy_lingam._estimators.results import labelled
from pgmpy_lingam._estimators.screening import Outliers
from pgmpy_lingam._estimators.single_model import SingleModel
from pgmpy_lingam._estimators.steps import Learned, Run, suspect_cells
from pgmpy_lingam._numerics.plan import Recipe
from pgmpy_lingam._numerics.sample import DegenerateData
from pgmpy_lingam._read.arguments import check_count, check_prune
from pgmpy_lingam._read.data_warnings import data_warnings
from pgmpy_lingam._read.groups import stack, warn_of_y
from pgmpy_lingam._read.missing import varying_sample
from pgmpy_lingam._read.needs import Needs
from pgmpy_lingam._read.table import read_table
from pgmpy_lingam._results.model import Fit
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import Note, Topic
from pgmpy_lingam._series.forecasts import forecast
from pgmpy_lingam._series.knowledge import least_lags, window_blocks, window_constraints
from pgmpy_lingam._series.lags import repeated, responses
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
from pgmpy_lingam._series.results import SeriesResults
from pgmpy_lingam._series.tables import (
    Window,
    read_series,
)
from pgmpy_lingam._series.wrong_cells import in_series
from pgmpy_lingam._weigh.pruning import Pruning


class VARLiNGAM(SingleModel):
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

    seasons_ = FromResults()
    lag_weights_ = FromResults()
    summary_graph_ = FromResults()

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
        warn_of_y(y, groups)
        return self._fit(X, groups)

    def impulse_responses(self, steps: int) -> list[pd.DataFrame]:
        """Return how a shock of 1 to each variable's noise moves every variable, now and in the next ``steps`` steps.

        Item ``k`` of the list reads ``[cause, effect]``, ``k`` steps after the shock.
        """
        results = self._fitted()
        weights = results.by_lag
        layout = results.step_layout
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
        results = self._fitted()
        series = results.read_series(history)
        check_horizon(steps, 1, len(series.labels) * len(series.steps.names))
        return forecast(results.by_lag, results.model.intercepts[: len(series.labels)], series, steps, future)

    def residuals(self, X: Any, groups: Any = None) -> pd.DataFrame:
        """Return the estimated noise of each step that has ``lags_`` steps before it."""
        results = self._fitted()
        return queries.residuals(results, results.read(X, groups))

    def _settings(self) -> Settings:
        return Settings(self.outliers, self.refine, self.expert_knowledge, self.n_jobs, self.show_progress)

    def _fitted(self) -> SeriesResults:
        return cast(SeriesResults, super()._fitted())

    def _read(self, X: Any, groups: Any, needs: Needs) -> Window:
        check_count("max_lags", self.max_lags, 1)
        if not isinstance(self.time, Hashable) or isinstance(self.time, range):
            raise ValueError(
                f"time takes the label of one column or of one level of the index; got {type(self.time).__name__}. "
                "Put the times in the table, as with data.assign(when=times), and pass time='when'."
            )
        series = read_series(stack(X, groups), partial(read_table, needs=needs), listed(self.exogenous), self.time)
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

    def _recipe(self, table: Any) -> Recipe:
        check_prune(self.prune)
        most = max(table.lags, self.max_lags if self.lags is None else 0)
        constraints = window_constraints(self.expert_knowledge, table, most)
        pruning = Pruning(self.prune, logistic=bool(self.refine))
        return Recipe(InnovationSearch(direct_search(self.measure, self.refine)), pruning, constraints)

    def _wrong_cells(self, table: Any, learned: Learned, run: Run) -> Outliers | None:
        found = suspect_cells(table, learned, run)
        return found and in_series(found, table.series.times(table.lags), table.series.adjusted, table.lags)

    def _refusal(self, table: Any, error: DegenerateData) -> ValueError:
        return window_refusal(table, error)

    def _data_warnings(self, table: Any, fit: Fit) -> Iterator[Note]:
        series = table.series
        p = len(table.series.labels)
        yield from (Note(Topic.ROWS, text) for text in series.notes)
        yield from window_notes(table, self.time)
        if self.lags is None:
            yield from missed_lag_notes(table, fit, self.max_lags)
        sample, varying = varying_sample(series.values, window_blocks(table)[:p])
        yield from data_warnings(series, varying, sample, serial=False, spared=series.setting.exogenous)
        yield from drift_notes(table, fit)

    def _store_extras(self, table: Any, learned: Learned) -> None:
        series = table.series
        window = repeated(learned.fit, len(series.labels))
        self._results = SeriesResults(
            **vars(self._results), window=window, step_layout=series.layout, setting=series.setting
        )
        self.lags_ = table.lags
