"""The estimator for time series."""

from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any, Self, cast

import pandas as pd

from pgmpy_lingam._clean.missing import varying_sample
from pgmpy_lingam._clean.screening import Outliers
from pgmpy_lingam._estimators.base import FromResults, Settings
from pgmpy_lingam._estimators.direct import direct_search
from pgmpy_lingam._estimators.single_model import SingleModel
from pgmpy_lingam._fit.steps import Learned, Run, suspect_cells
from pgmpy_lingam._numerics.sample import DegenerateData
from pgmpy_lingam._pipeline.plan import Recipe
from pgmpy_lingam._read.arguments import check_count, check_prune
from pgmpy_lingam._read.data_warnings import data_warnings
from pgmpy_lingam._read.groups import warn_of_y
from pgmpy_lingam._read.table import read_table
from pgmpy_lingam._results import queries
from pgmpy_lingam._results.results import labelled
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import Note, Topic
from pgmpy_lingam._select.pruning import Pruning
from pgmpy_lingam._series.forecasts import forecast
from pgmpy_lingam._series.knowledge import least_lags, window_constraints
from pgmpy_lingam._series.lags import repeated, responses
from pgmpy_lingam._series.messages import check_horizon, check_window, growth_notes, window_notes, window_refusal
from pgmpy_lingam._series.order import InnovationSearch
from pgmpy_lingam._series.preparation import best_window, check_steps, listed, with_setting
from pgmpy_lingam._series.results import SeriesResults
from pgmpy_lingam._series.tables import Window, read_series, stack_series
from pgmpy_lingam._series.wrong_cells import in_series


class VARLiNGAM(SingleModel):
    """Learn same-time and lagged linear effects from a time series with non-Gaussian noise.

    The model is a structural vector autoregression [1]_. It orders the innovations (what is new in each step) by
    DirectLiNGAM [2]_, and then selects each variable's parents among its same-time predecessors and all the lags
    together. Trends, steps in the level and seasons are tested for and taken out first.
    A node is ``(label, 0)`` now, ``(label, -1)`` one step earlier, and so on.

    Parameters
    ----------
    lags : int, default=None
        How many earlier steps may have an effect. ``None`` chooses from 1 to ``max_lags``.
    max_lags : int, default=None
        The most lags to consider if ``lags`` is ``None``. ``None`` is 5, or up to 52 where an effect is beyond doubt.
    show_progress : bool, default=True
        Whether to show a progress bar after two seconds, if ``pgmpy.config.SHOW_PROGRESS`` allows.
    prune : {"bic", "adaptive_lasso", None}, default="bic"
        How parents are selected: stepwise by BIC, or by the adaptive lasso. ``None`` keeps every edge, and then
        forecasts as an ordinary vector autoregression does.
    expert_knowledge : pgmpy.causal_discovery.ExpertKnowledge, default=None
        ``(label, -1)`` is a cause one step earlier. A bare label is forbidden or searched at every lag, and required at
        some lag. A search space leaves each column its own past. Tiers order the variables within one step.
    measure : {"pwling", "tanh", "kernel"}, callable or object, default="pwling"
        How the exogeneity of an innovation is measured. ``DirectLiNGAM`` describes the choices.
    refine : {"auto", True, False}, default="auto"
        Whether to repair the greedy same-time order by an order-based local search. ``"auto"`` also changes the search
        if the linear model is far off.
    n_jobs : int, default=-1
        The number of threads, counted as in joblib: -1 is one per core. The result does not depend on it.
    outliers : {"auto", "keep", "drop"}, default="auto"
        What to do with cells that look wrong. ``"auto"`` sets aside codes such as -999, rows of totals, and the values
        that their effects fail to follow, but only warns if ``refine=False``.
        ``"drop"`` sets aside all the suspects, an outcome's rare values too. ``"keep"`` does not look for any.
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
    causal_order_ : list
        The column labels within one step, causes first.
    causal_graph_ : pgmpy.base.DAG
        The weighted graph over one window of ``lags_ + 1`` steps, in each of which the same edges repeat.
    bayesian_network_ : pgmpy.models.LinearGaussianBayesianNetwork
        That window's graph with its fitted CPDs.
    adjacency_matrix_ : DataFrame of shape (n_variables, n_variables)
        It holds 1 where there is a same-time edge ``[cause, effect]``, and 0 elsewhere.
    weights_ : DataFrame of shape (n_variables, n_variables)
        The same-time (instantaneous) effects ``[cause, effect]``.
    total_effects_ : DataFrame of shape (n_variables, n_variables)
        The total effects within one step.
    intercepts_ : Series of shape (n_variables,)
        Each structural equation's constant.
    noise_std_ : Series of shape (n_variables,)
        The standard deviation of each equation's noise.
    outliers_ : DataFrame
        The cells that look wrong, by ``row`` (the index label), ``variable`` and ``value``.
    levels_ : dict
        The levels of each column of text or categories. A category's first is its baseline, and other columns' levels
        were fitted as 0, 1 and so on.
    level_effects_ : dict of DataFrames
        For each category, the total effects ``[level, variable]`` against its baseline.
    lags_ : int
        The number of lags that were fitted.
    seasons_ : list of int
        The periods that were taken out, in whole steps.
    lag_weights_ : dict of DataFrames
        ``lag_weights_[k]`` holds the effects of the row's variable ``k`` steps earlier.
    summary_graph_ : networkx.DiGraph
        A graph over the labels, with an edge for an effect at any lag. It may have cycles and loops. Each edge has its
        ``"lags"``, the ``"weight"`` and the ``"strength"`` of largest size, ``"guessed"`` and ``"basis"``.
    n_features_in_ : int
        The number of columns that were fitted.
    feature_names_in_ : ndarray of shape (n_variables,)
        The labels of those columns. It exists only if they are all strings.

    See Also
    --------
    pgmpy_lingam.DirectLiNGAM : The estimator for independent rows.
    pgmpy_lingam.plot.plot_impulse_responses : Draw how a shock travels.

    References
    ----------
    .. [1] A. Hyvärinen, K. Zhang, S. Shimizu and P. O. Hoyer (2010). Estimation of a structural vector autoregression
       model using non-Gaussianity. Journal of Machine Learning Research 11, 1709-1731.
    .. [2] S. Shimizu, T. Inazumi, Y. Sogawa, A. Hyvärinen, Y. Kawahara, T. Washio, P. O. Hoyer and K. Bollen (2011).
       DirectLiNGAM: A direct method for learning a linear non-Gaussian structural equation model. Journal of Machine
       Learning Research 12, 1225-1248.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import VARLiNGAM
    >>> u = pd.DataFrame(np.random.default_rng(0).uniform(-1, 1, (2000, 2)), columns=["a", "b"])
    >>> est = VARLiNGAM().fit(u.assign(b=u.b + 0.5 * u.a.shift(2, fill_value=0)))
    >>> est.lags_, est.summary().round(1).to_numpy().tolist()
    (2, [[('a', -2), ('b', 0), 0.5, 0.5, False, 'time']])
    """

    seasons_ = FromResults()
    lag_weights_ = FromResults()
    summary_graph_ = FromResults()

    def __init__(
        self,
        *,
        lags: int | None = None,
        max_lags: int | None = None,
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

    def fit(self, X: Any, y: None = None, *, groups: Any = None) -> Self:
        """Learn the same-time and lagged effects.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_steps, n_variables), or a list, dict or 3D array of them
            The rows are in time order, or have their times in the index or in one column. No lag reaches across two
            series, a wholly empty row, or a gap in the times.
        y : None
            It is not used, and gets a warning. An outcome belongs in ``X``.
        groups : label or array-like, optional
            For a panel: the column that tells its series apart, or one label per row. Each series gets its own level,
            and each time a shock that they all share, if the data call for them.

        Returns
        -------
        self : object
            The fitted estimator.

        See Also
        --------
        pgmpy_lingam.check_assumptions : Test the fitted model, and its residuals' autocorrelation.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import VARLiNGAM
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 0.5 * np.roll(a, 1) + u})
        >>> est = VARLiNGAM(lags=1).fit(data)
        >>> round(est.lag_weights_[1].loc["a", "b"].item(), 1)
        0.5
        """
        warn_of_y(y, groups)
        return self._fit(X, groups)

    def impulse_responses(self, steps: int) -> list[pd.DataFrame]:
        """Return how a shock of 1 to each variable's noise moves every variable, now and in the next steps.

        Parameters
        ----------
        steps : int
            How many steps to follow the shock for.

        Returns
        -------
        list of DataFrames
            The ``steps + 1`` structural impulse responses. Item ``k`` reads ``[cause, effect]``, ``k`` steps after the
            shock.

        See Also
        --------
        pgmpy_lingam.BootstrapResult.impulse_responses : Add confidence intervals.
        pgmpy_lingam.plot.plot_impulse_responses : Draw the responses.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import VARLiNGAM
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 0.5 * np.roll(a, 1) + u})
        >>> est = VARLiNGAM(lags=1).fit(data)
        >>> [round(step.loc["a", "b"].item(), 1) for step in est.impulse_responses(1)]
        [0.0, 0.5]
        """
        results = self._fitted()
        weights = results.by_lag
        layout = results.step_layout
        check_horizon(steps, 0, weights[0].size)
        return [labelled(layout.effects_of(step), layout.columns) for step in responses(weights, steps)]

    def forecast(self, history: Any, steps: int, *, future: Any = None) -> pd.DataFrame:
        """Return the expected values of the steps after ``history``, with the trend and the seasons carried on.

        Parameters
        ----------
        history : DataFrame or array-like, or several as in ``fit``
            The last ``lags_`` rows of each series count.
        steps : int
            How many steps to forecast.
        future : DataFrame, optional
            The exogenous columns in those steps. For a panel, it may hold the column of groups too.

        Returns
        -------
        DataFrame
            It has a row for each step, and the columns that are not exogenous. A panel gives a block for each series,
            whose name is the first level of the index.

        See Also
        --------
        pgmpy_lingam.VARLiNGAM.impulse_responses : Follow one shock through the next steps.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import VARLiNGAM
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 0.5 * np.roll(a, 1) + u})
        >>> est = VARLiNGAM(lags=1).fit(data)
        >>> round(est.forecast(data.tail(5).assign(a=1.0), steps=2).b.iloc[0].item(), 1)
        0.5
        """
        results = self._fitted()
        series = results.without_wrong_cells(results.read_series(history))
        check_horizon(steps, 1, len(series.labels) * len(series.steps.names))
        return forecast(results.by_lag, results.model.intercepts[: len(series.labels)], series, steps, future)

    def residuals(self, X: Any, *, groups: Any = None) -> pd.DataFrame:
        """Return the estimated noise of each step that has ``lags_`` steps before it.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_steps, n_variables), or a list, dict or 3D array of them
            One or more series with the fitted columns.
        groups : label or array-like, optional
            For a panel: the column that tells its series apart, or one label per row.

        Returns
        -------
        DataFrame
            The structural residuals, with a row for each such step.

        See Also
        --------
        pgmpy_lingam.plot.plot_residuals : Draw the residuals.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import VARLiNGAM
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 0.5 * np.roll(a, 1) + u})
        >>> est = VARLiNGAM(lags=1).fit(data)
        >>> est.residuals(data).shape
        (1999, 2)
        """
        results = self._fitted()
        return queries.residuals(results, results.read(X, groups))

    def _settings(self) -> Settings:
        return Settings(self.outliers, self.refine, self.expert_knowledge, self.n_jobs, self.show_progress)

    def _fitted(self) -> SeriesResults:
        return cast(SeriesResults, super()._fitted())

    def _read(self, X: Any, groups: Any) -> Window:
        if self.max_lags is not None:
            check_count("max_lags", self.max_lags, 1)
        if not isinstance(self.time, Hashable) or isinstance(self.time, range):
            raise ValueError(
                f"time takes the label of one column or of one level of the index; got {type(self.time).__name__}. "
                "Put the times in the table, and pass the label of their column."
            )
        series = read_series(stack_series(X, groups), read_table, listed(self.exogenous), self.time)
        if self.lags is not None:
            check_count("lags", self.lags, 0)
            check_window(len(series.index), len(series.labels), self.lags, "lags")
        prepare = partial(with_setting, series, self.exogenous, self.seasons)
        with sized_for(*series.values.shape):
            if self.lags is None:
                columns = series.layout.columns.tolist()
                least = least_lags(self.expert_knowledge, columns, self.max_lags or len(series.index))
                return best_window(prepare, least, self.max_lags, screen=self.outliers != "keep")
            series = prepare(self.lags)
        check_steps(series, self.lags)
        return series.window(self.lags)

    def _recipe(self, table: Any) -> Recipe:
        check_prune(self.prune)
        constraints = window_constraints(self.expert_knowledge, table, listed(self.exogenous))
        pruning = Pruning(self.prune, logistic=bool(self.refine))
        return Recipe(InnovationSearch(direct_search(self.measure, self.refine)), pruning, constraints)

    def _wrong_cells(self, table: Any, learned: Learned, run: Run) -> Outliers | None:
        found = suspect_cells(table, learned, run)
        return found and in_series(found, table.series.times(table.lags), table.series.adjusted, table.lags)

    def _refusal(self, table: Any, error: DegenerateData) -> ValueError:
        return window_refusal(table, error)

    def _data_warnings(self, table: Any, learned: Learned) -> Iterator[Note]:
        fit = learned.fit
        series = table.series
        p = len(table.series.labels)
        yield from (Note(Topic.ROWS, text) for text in series.notes)
        yield from window_notes(table)
        sample, varying = varying_sample(series.values, table.blocks[:p])
        yield from data_warnings(series, varying, sample, serial=False, spared=series.setting.exogenous)
        yield from growth_notes(table, fit)

    def _store_extras(self, table: Any, learned: Learned) -> None:
        series = table.series
        window = repeated(learned.fit, len(series.labels))
        self._results = SeriesResults(
            **vars(self._results), window=window, step_layout=series.layout, setting=series.setting
        )
        self.lags_ = table.lags
