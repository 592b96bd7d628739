"""The estimator for several groups that share one graph."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from pgmpy_lingam._clean.missing import varying_sample
from pgmpy_lingam._clean.screening import Outliers, find_outliers
from pgmpy_lingam._estimators.base import BaseLiNGAM, Settings
from pgmpy_lingam._estimators.direct import DirectLiNGAM, direct_search
from pgmpy_lingam._fit.learn import learn
from pgmpy_lingam._fit.steps import Learned, Run
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.sample import DegenerateData, count_values, is_constant
from pgmpy_lingam._order.groups import JointSearch
from pgmpy_lingam._pipeline.model import Fit, Model
from pgmpy_lingam._pipeline.plan import Recipe, stated_order
from pgmpy_lingam._read.arguments import check_choice
from pgmpy_lingam._read.data_warnings import data_warnings, serial_dependence
from pgmpy_lingam._read.groups import Grouped, grouped, groups_of, stack, warn_of_y
from pgmpy_lingam._read.knowledge import read_constraints
from pgmpy_lingam._read.refusal import check_groups
from pgmpy_lingam._read.table import Table, read_columns, read_table
from pgmpy_lingam._results.effects import standardised
from pgmpy_lingam._runtime.messages import Note, Topic, listing, silent
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Floats
from pgmpy_lingam._select.pruning import Pruning
from pgmpy_lingam._select.shared import KnownEdges, SharedEquations

_LEAST_ROWS = 10  # Fewer say next to nothing about a group's own weights.


class MultiGroupDirectLiNGAM(BaseLiNGAM):
    """Learn one causal graph from several groups of rows, each with its own weights and means.

    The groups' evidence is summed in the search for a shared causal order [1]_. The groups also share each variable's
    parents.

    Parameters
    ----------
    expert_knowledge : pgmpy.causal_discovery.ExpertKnowledge, default=None
        Required edges, forbidden edges, a search space and tiers, all as hard constraints.
    refine : bool, default=True
        Whether to repair the greedy order by a local search on the groups' joint likelihood.
    prune : {"bic", None}, default="bic"
        How the shared parents are selected. ``"bic"`` selects by BIC, and ``None`` keeps every predecessor.
    n_jobs : int, default=-1
        The number of threads, counted as in joblib: -1 is one per core. The result does not depend on it.
    show_progress : bool, default=True
        Whether to show a progress bar after two seconds, if ``pgmpy.config.SHOW_PROGRESS`` allows.
    outliers : {"auto", "keep", "drop"}, default="auto"
        What to do with cells that look wrong. ``"auto"`` sets aside codes such as -999, rows of totals, and the values
        that their effects fail to follow, but only warns if ``refine=False``. Each group is searched alone.
        ``"drop"`` sets aside all the suspects, an outcome's rare values too. ``"keep"`` does not look for any.

    Attributes
    ----------
    causal_order_ : list
        The column labels in the shared order, causes first.
    causal_graph_ : pgmpy.base.DAG
        The shared graph, with the pooled ``"weight"`` on each edge.
    bayesian_network_ : pgmpy.models.LinearGaussianBayesianNetwork
        The graph with its fitted CPDs.
    adjacency_matrix_ : DataFrame of shape (n_variables, n_variables)
        It holds 1 where there is an edge ``[cause, effect]``, and 0 elsewhere.
    weights_ : DataFrame of shape (n_variables, n_variables)
        The direct effects ``[cause, effect]`` within groups, pooled over them. ``summary``, ``total_effects_`` and a
        bootstrap use these.
    total_effects_ : DataFrame of shape (n_variables, n_variables)
        The effects along all directed paths, laid out as ``weights_`` is.
    intercepts_ : Series of shape (n_variables,)
        Each structural equation's constant.
    noise_std_ : Series of shape (n_variables,)
        The standard deviation of each equation's noise.
    outliers_ : DataFrame
        The cells that look wrong, by ``row`` (the index label), ``variable`` and ``value``. If there are any, a further
        column names their ``group``.
    levels_ : dict
        The levels of each column of text or categories. A category's first is its baseline, and other columns' levels
        were fitted as 0, 1 and so on.
    level_effects_ : dict of DataFrames
        For each category, the total effects ``[level, variable]`` against its baseline.
    estimators_ : dict
        For each group, a fitted ``DirectLiNGAM`` with the shared graph and that group's own weights and network. Ask it
        for residuals and answers.
    n_features_in_ : int
        The number of columns that were fitted.
    feature_names_in_ : ndarray of shape (n_variables,)
        The labels of those columns. It exists only if they are all strings.

    See Also
    --------
    pgmpy_lingam.DirectLiNGAM : The estimator for one table without hidden causes.

    References
    ----------
    .. [1] S. Shimizu (2012). Joint estimation of linear non-Gaussian acyclic models. Neurocomputing 81, 104-107.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import MultiGroupDirectLiNGAM
    >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> site = np.repeat(["north", "south"], 1000)
    >>> data = pd.DataFrame({"a": a, "b": np.where(site == "north", 2, -1) * a + u})
    >>> est = MultiGroupDirectLiNGAM().fit(data, groups=site)
    >>> {name: round(fit.weights_.loc["a", "b"].item(), 1) for name, fit in est.estimators_.items()}
    {'north': 2.0, 'south': -1.0}
    """

    def __init__(
        self,
        *,
        expert_knowledge: Any = None,
        refine: bool | str = True,
        prune: str | None = "bic",
        n_jobs: int | None = -1,
        show_progress: bool = True,
        outliers: str = "auto",
    ) -> None:
        self.expert_knowledge = expert_knowledge
        self.refine = refine
        self.prune = prune
        self.n_jobs = n_jobs
        self.show_progress = show_progress
        self.outliers = outliers

    def fit(self, X: Any, y: None = None, *, groups: Any = None) -> Self:
        """Learn the shared graph, and each group's weights.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_variables), or a list or dict of them
            Several tables may differ in their lengths and in the order of their columns.
        y : None
            It is not used, and gets a warning. An outcome belongs in ``X``.
        groups : label or array-like, optional
            For one table: the column that holds each row's group, or one label per row.

        Returns
        -------
        self : object
            The fitted estimator.

        See Also
        --------
        pgmpy_lingam.DirectLiNGAM.fit : Fit one table, without groups.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import MultiGroupDirectLiNGAM
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> site = np.repeat(["north", "south"], 1000)
        >>> data = pd.DataFrame({"a": a, "b": np.where(site == "north", 2, -1) * a + u})
        >>> est = MultiGroupDirectLiNGAM().fit(data, groups=site)
        >>> est.causal_order_, list(est.estimators_)
        (['a', 'b'], ['north', 'south'])
        """
        warn_of_y(y, groups)
        return self._fit(X, groups)

    def _settings(self) -> Settings:
        return Settings(self.outliers, self.refine, self.expert_knowledge, self.n_jobs, self.show_progress)

    def _read(self, X: Any, groups: Any) -> Grouped:
        return self._grouped(X, groups, read_table)

    def _read_as_fitted(self, X: Any, groups: Any = None) -> Table:
        results = self._fitted()
        read = partial(read_columns, labels=results.labels, levels=results.levels)
        return self._as_fitted(self._grouped(X, groups_of(X, groups, results.group_column), read))

    def _as_fitted(self, table: Any) -> Table:
        """Return the groups' rows, as if they all had the same weights."""
        table = super()._as_fitted(table)
        constraints = self._recipe(table).constraints
        return replace(table, values=_with_common_weights(table, constraints, self._results.model), own=table.values)

    def _grouped(self, X: Any, groups: Any, read: Callable[[pd.DataFrame], Table]) -> Grouped:
        stacked = stack(X, groups)
        if len(stacked.names) == 1 and groups is None and not isinstance(X, list | tuple | dict):
            raise ValueError('Say which rows belong together: pass groups="site", or a list of tables.')
        check_groups(len(stacked.names), stacked.frame.shape[1])
        table = grouped(stacked, read(stacked.frame))
        sizes = np.bincount(table.ids, minlength=len(stacked.names))
        if (sizes < _LEAST_ROWS).any():
            small = listing(np.flatnonzero(sizes < _LEAST_ROWS), lambda g: f"{stacked.names[g]!r} ({sizes[g]})")
            raise ValueError(
                f"A group needs at least {_LEAST_ROWS} rows, and these have fewer: {small}. Drop or merge them."
            )
        return table

    def _recipe(self, table: Any) -> Recipe:
        check_choice("refine", self.refine, (True, False, "auto"))
        check_choice("prune", self.prune, ("bic", None))
        steps = JointSearch(table.ids, bool(self.refine)), SharedEquations(table.ids, self.prune is not None)
        return Recipe(*steps, read_constraints(self.expert_knowledge, table, bool(self.refine)), groups=table.ids)

    def _wrong_cells(self, table: Any, learned: Learned, run: Run) -> Outliers | None:
        alone = Recipe(direct_search("pwling", True), Pruning("bic"), learned.recipe.constraints)
        every = Outliers.none(table.values.shape)
        for rows, group_fit in _group_fits(table, table.values, alone.constraints, learned.fit.model):
            found = find_outliers(table.values[:, rows], group_fit, lambda values: run(values, alone))
            if found := found and found.without_shocks(table.values[:, rows]):
                for whole, part in zip(every, found, strict=True):
                    whole[..., rows] = part
        return every if every.cells.any() else None

    def _own_fits(self, table: Any, learned: Learned) -> list[Fit]:
        return [fit for _, fit in _group_fits(table, learned.values, learned.recipe.constraints, learned.fit.model)]

    def _data_warnings(self, table: Any, learned: Learned) -> Iterator[Note]:
        fit = learned.fit
        yield from data_warnings(table, fit.varying, fit.sample, serial=False)
        largest = max(table.own_values(), key=np.size)
        sample, varying = varying_sample(largest, None)
        yield from serial_dependence(table.labels[varying].tolist(), largest[varying], sample)
        fixed = np.array([is_constant(rows)[fit.varying] & ~fit.exogenous for rows in table.own_values()])
        labels = table.labels[fit.varying].tolist()
        if named := listing(
            np.argwhere(fixed).tolist(), lambda pair: f"{labels[pair[1]]!r} in {table.names[pair[0]]!r}"
        ):
            yield Note(
                Topic.COLUMNS,
                f"These columns are constant or empty within a group: {named}. Such a group says nothing about their "
                "edges, and its own model leaves them out.",
                [labels[v] for v in fixed.nonzero()[1]],
            )

    def _remarks(self) -> list[str]:
        return [f"The weights are pooled over {len(self.estimators_)} groups. estimators_ has each one's own."]

    def _store_extras(self, table: Any, learned: Learned) -> None:
        self.estimators_ = {}
        options = {name: getattr(self, name) for name in ("refine", "prune", "expert_knowledge", "outliers")}
        if learned.outliers is not None:
            self.outliers_["group"] = (
                pd.Series(table.names).iloc[table.ids[learned.outliers.cells.T.nonzero()[0]]].array
            )
        fits = _group_fits(table, learned.values, learned.recipe.constraints, learned.fit.model)
        for name, (rows, fit) in zip(table.names, fits, strict=True):
            group_table = Table(table.labels, table.index[rows], table.values[:, rows], table.levels)
            found = learned.outliers and Outliers(*(part[..., rows] for part in learned.outliers))
            ordering = replace(fit.ordering, plan=learned.fit.ordering.plan, rejected=learned.fit.ordering.rejected)
            fit = replace(fit, model=replace(fit.model, basis=learned.fit.model.basis), ordering=ordering)
            self.estimators_[name] = DirectLiNGAM(**options)._store(
                group_table, learned._replace(fit=fit, outliers=found)
            )
            self.estimators_[name]._results.is_one_of_groups = True


def _slices(table: Grouped) -> list[slice]:
    ends = np.cumsum(np.bincount(table.ids)).tolist()
    return list(map(slice, [0, *ends], ends))


def _group_fits(table: Grouped, values: Floats, constraints: Constraints, shared: Model) -> Iterator[tuple[slice, Fit]]:
    """Yield each group's rows, and its own fit of the shared graph."""
    known = replace(constraints.in_order(shared.order), required=shared.edges, allowed=shared.edges)
    most = int(shared.edges.sum(axis=0).max())
    for name, rows in zip(table.names, _slices(table), strict=True):
        try:
            if rows.stop - rows.start > most + 2:
                yield rows, learn(values[:, rows], Recipe(stated_order, KnownEdges(), known), ThreadPool(), silent)
                continue
        except DegenerateData:
            pass
        raise ValueError(
            f"Group {name!r} has too few different rows to fit a variable's {most} parents. Drop or merge it."
        )


def _with_common_weights(table: Grouped, constraints: Constraints, shared: Model) -> Floats:
    """Return the table as it would be if every group had the same weights, and noises of the same size.

    Each row keeps its own noises, so whatever is wrong with them stays to be found. A common weight is the groups' root
    mean square, since their signs may differ. A two-valued variable keeps its values.
    """
    values = table.values
    noises = np.full(values.shape, np.nan)
    signed, squared = np.zeros((2, *shared.weights.shape))
    variances = np.zeros(len(values))
    for rows, fit in _group_fits(table, values, constraints, shared):
        model = fit.model
        assert model.std is not None
        varies = model.noise_std > 0
        noises[varies, rows] = model.noises(values[:, rows])[varies] / model.noise_std[varies, None]
        share = (rows.stop - rows.start) / values.shape[1]
        group_weights = standardised(model.weights, model)
        signed += share * group_weights
        squared += share * group_weights**2
        variances[varies] += share * (model.noise_std[varies] / model.std[varies]) ** 2
    weights = np.copysign(np.sqrt(squared), signed)
    common = np.zeros(values.shape)
    two_valued = count_values(values, 2) == 2
    for v in shared.order.tolist():
        parents = shared.edges[:, v]
        rebuilt = (
            values[v] if two_valued[v] else weights[parents, v] @ common[parents] + np.sqrt(variances[v]) * noises[v]
        )
        if not np.isnan(rebuilt).all():
            common[v] = (rebuilt - np.nanmean(rebuilt)) / (np.nanstd(rebuilt) or 1.0)
        # A gap must not spread to all the descendants, so it stays at the mean until the end.
        noises[v] = rebuilt
        common[v] = np.nan_to_num(common[v])
    return np.where(np.isnan(noises), np.nan, common)
