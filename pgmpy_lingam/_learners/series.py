"""The estimator for time series."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import networkx as nx
import numpy as np
import pandas as pd

from pgmpy_lingam._core.blocks import spread
from pgmpy_lingam._core.learning import Fit, Model, sample_of
from pgmpy_lingam._core.recipe import Recipe
from pgmpy_lingam._core.sample import DegenerateData, is_constant
from pgmpy_lingam._input.clock import continued
from pgmpy_lingam._input.groups import stack
from pgmpy_lingam._input.knowledge import least_lags, window_knowledge
from pgmpy_lingam._input.limits import check_window
from pgmpy_lingam._input.oddities import oddities
from pgmpy_lingam._input.options import check_count
from pgmpy_lingam._input.refusal import refusal, window_faults
from pgmpy_lingam._input.series import Series, Window, read_series
from pgmpy_lingam._input.table import Table, read_columns, read_table
from pgmpy_lingam._learners.answers import Explanations
from pgmpy_lingam._learners.base import BaseLiNGAM, Learned
from pgmpy_lingam._learners.direct import direct_search
from pgmpy_lingam._learners.fitted import labelled
from pgmpy_lingam._ordering.series import InnovationSearch
from pgmpy_lingam._regression.lags import choose_lags, run_forward, spectral_radius
from pgmpy_lingam._regression.least_squares import total_effects
from pgmpy_lingam._regression.pruning import Pruning
from pgmpy_lingam._results.drawing import Picture
from pgmpy_lingam._results.effects import standardised
from pgmpy_lingam._results.series import by_lag, repeated, summary_graph
from pgmpy_lingam._runtime.messages import listing
from pgmpy_lingam._runtime.types import Floats, Indices
from pgmpy_lingam._screening.outliers import Outliers
from pgmpy_lingam._screening.series import grossly_wrong, in_series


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

    Attributes
    ----------
    lags_ : int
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

    def fit(self, X: Any, y: None = None, groups: Any = None) -> Self:
        """Learn the effects.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_steps, n_variables), or a list or dict of them
            The rows are in time order, or have a time index. No lag reaches across two series, a wholly empty row,
            or a gap in the index.
        y : None
            Ignored.
        groups : label or array-like, optional
            For a panel: the column that tells its series apart, or one label per row.
        """
        return self._fit_groups(X, groups)

    def impulse_responses(self, steps: int) -> list[pd.DataFrame]:
        """Return how a shock of 1 to each variable's noise moves every variable, now and in the next ``steps`` steps.

        Item ``k`` of the list reads ``[cause, effect]``, ``k`` steps after the shock.
        """
        weights = self._by_lag
        check_count("steps", steps, 0)
        still = np.zeros(weights.shape[1:])
        responses = run_forward(weights, [still] * self.lags_, [np.eye(len(still))] + [still] * steps)
        return [labelled(response, self._columns) for response in responses]

    def forecast(self, history: Any, steps: int) -> pd.DataFrame:
        """Return the expected values of the ``steps`` steps after ``history``. Its last ``lags_`` rows count."""
        weights = self._by_lag
        check_count("steps", steps, 1)
        series = self._read_series(history, None)
        last = series.values.T[max(len(series.index) - self.lags_, 0) :]
        unbroken = len(last) == self.lags_ and len(set(series.runs[len(series.runs) - len(last) :])) <= 1
        if not unbroken or np.isnan(last).any():
            raise ValueError(f"history must end in {self.lags_} consecutive row(s) without missing cells.")
        values = run_forward(weights, list(last), [self.intercepts_.to_numpy()] * steps)
        return pd.DataFrame(values, continued(series.index, steps), self._columns.copy())

    def residuals(self, X: Any, groups: Any = None) -> pd.DataFrame:
        """Return the estimated noise of each step that has ``lags_`` steps before it."""
        window = self._read(X, self._groups_of(X, groups))
        return self._frame(window, self._model.noises(window.values))

    def root_causes(self, rows: Any, target: Hashable = None) -> pd.DataFrame:
        """Tell in which variables the oddness of each step began, for the steps that have ``lags_`` steps before them.

        The result is as in ``DirectLiNGAM``. With a ``target``, a row sums to the target less its forecast.
        """
        return super().root_causes(rows, target)

    @cached_property
    def lag_weights_(self) -> dict[int, pd.DataFrame]:
        return {lag: labelled(weights, self._columns) for lag, weights in enumerate(self._by_lag) if lag}

    @cached_property
    def summary_graph_(self) -> nx.DiGraph:
        return summary_graph(self._by_lag, self._columns.tolist())

    @property
    def _by_lag(self) -> Floats:
        return by_lag(self._model.weights, len(self._columns))

    @property
    def _graph_model(self) -> Model:
        _ = self._model
        return self._window

    def _picture(self) -> Picture:
        picture = super()._picture()
        now = picture.nodes[: len(self._columns)]
        return replace(
            picture.only(picture.arrows, "The same edges repeat at every step.", *now),
            steps=dict(zip(picture.nodes, (lag for _, lag in self._labels), strict=True)),
        )

    def _variables(self, name: Hashable, argument: str) -> Indices:
        return super()._variables(name if name in self._layout.columns.tolist() else (name, 0), argument)

    def _frame(self, table: Table, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values[: len(self._columns)].T, table.index, self._columns.copy())

    def _check_fit_data(self, X: Any, groups: Any = None) -> Window:
        check_count("max_lags", self.max_lags, 1)
        series = read_series(stack(X, groups), read_table)
        if self.lags is None:
            return series.window(self._choose_lags(series))
        check_count("lags", self.lags, 0)
        check_window(len(series.index), len(series.labels), self.lags, "lags")
        _check_steps(series, self.lags)
        return series.window(self.lags)

    def _choose_lags(self, series: Series) -> int:
        p, least = len(series.labels), least_lags(self.expert_knowledge, series.label_list, self.max_lags)
        if self.max_lags >= len(series.index):
            check_window(len(series.index), p, self.max_lags, "max_lags")
        # A lag must leave most of the steps, and a few of them for each weight.
        enough = max(0.5 * len(series.times(1)), 1)
        most = max(
            (k for k in range(self.max_lags + 1) if len(series.times(k)) >= max(enough, 2 * (k + 1) * p + 10)),
            default=0,
        )
        _check_steps(series, max(least, 1))
        if most <= max(least, 1):
            return max(least, 1)
        check_window(len(series.index), p, most, "max_lags")
        window = (series if self.outliers == "keep" else series.without(grossly_wrong(series.values, most))).window(
            most
        )
        varying = np.flatnonzero(~is_constant(window.values))
        if len(varying) and not varying[0] < p <= varying[-1]:
            raise ValueError(
                f"Column(s) {listing(series.labels[np.unique(varying % p)].tolist())} vary only in the first or "
                "last few rows, and the others not at all, so there is no past to learn from. Pass a longer series."
            )
        try:
            return max(choose_lags(sample_of(window.values, varying), varying // p), least) if len(varying) else 1
        except DegenerateData as error:
            raise self._refusal(window, error.among(varying)) from None

    def _read_series(self, X: Any, groups: Any) -> Series:
        _ = self._model
        stacked, columns = stack(X.to_frame().T if isinstance(X, pd.Series) else X, groups), self._columns
        unlabelled = isinstance(X, np.ndarray) and X.shape[-1] == len(columns)
        return read_series(
            stacked, lambda rows: read_columns(rows.to_numpy() if unlabelled else rows, columns, self.levels_)
        )

    def _read(self, X: Any, groups: Any = None, keep_empty: bool = False) -> Window:
        window = self._read_series(X, self._groups_of(X, groups)).window(self.lags_)
        if len(window.index) == 0:
            raise ValueError(
                f"Each step needs the {self.lags_} before it, so pass at least {self.lags_ + 1} consecutive rows."
            )
        return window

    def _recipe(self, table: Any) -> Recipe:
        most = max(table.lags, self.max_lags if self.lags is None else 0)
        constraints = window_knowledge(self.expert_knowledge, table.series.label_list, table.lags, most)
        pruning = Pruning(self.prune, logistic=bool(self.refine))
        return Recipe(InnovationSearch(direct_search(self.measure, self.refine)), pruning, constraints)

    def _in_cells(self, table: Any, found: Outliers) -> Outliers | None:
        return in_series(found, table.series.times(table.lags), table.series.values, table.lags)

    def _refusal(self, table: Table, error: DegenerateData) -> ValueError:
        return refusal(window_faults(table.label_list, error))

    def _oddities(self, table: Any, fit: Fit) -> Iterator[str]:
        series, p = table.series, len(table.series.labels)
        varying = np.flatnonzero(~is_constant(series.values))
        yield from series.notes
        yield from oddities(series, varying, sample_of(series.values, varying), serial=False)
        radius = spectral_radius(by_lag(standardised(fit.model.weights, fit.model), p))
        # Least squares puts a random walk's radius a little below 1: rarely by more than this.
        if radius > max(1 - 20 / fit.sample.n_rows, 0.9):
            memory = spread(fit.sample.corr, fit.varying, len(table.labels)).diagonal(p)[:p]
            drifting = series.labels[memory >= memory.max() - 0.05].tolist()
            yield (
                f"The fitted system is not stable, or barely so: a shock keeps {radius:.3f} of its size per step, and "
                f"{listing(drifting)} drift the most. Trends look like effects. Fit the differences, with data.diff()."
            )

    def _report(self, table: Any, learned: Learned) -> None:
        model, columns, p = learned.fit.model, table.series.labels, len(table.series.labels)
        order, weights = model.order[model.order < p], model.weights[:p, :p]
        self.lags_, self.levels_, self._columns = table.lags, table.series.levels, columns
        self._window = repeated(learned.fit, p)
        self.causal_order_ = columns[order].tolist()
        self.weights_, self.adjacency_matrix_ = (
            labelled(weights, columns),
            labelled(model.edges[:p, :p].astype(int), columns),
        )
        self.total_effects_ = labelled(total_effects(weights, order), columns)
        self.intercepts_ = pd.Series(model.intercepts[:p], columns.copy(), copy=True)
        self.noise_std_ = pd.Series(model.noise_std[:p], columns.copy(), copy=True)


def _check_steps(series: Series, lags: int) -> None:
    needed, found = (lags + 1) * len(series.labels) + 5, len(series.times(lags))
    if found < needed:
        raise ValueError(
            f"{len(series.labels)} variable(s) with {lags} lag(s) need at least {needed} steps that have {lags} "
            f"unbroken step(s) before them; there are n_samples={found}. Use fewer lags or variables, or check the "
            "index for gaps."
        )
