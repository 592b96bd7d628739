"""The DirectLiNGAM estimator."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from pgmpy_lingam._clean.screening import Outliers
from pgmpy_lingam._estimators.base import Settings
from pgmpy_lingam._estimators.single_model import CrossSection
from pgmpy_lingam._fit import batches
from pgmpy_lingam._fit.basis import within_its_class
from pgmpy_lingam._fit.learn import capped
from pgmpy_lingam._fit.steps import Learned, Run
from pgmpy_lingam._order.experiments import ExperimentalSearch
from pgmpy_lingam._order.measure import Measure, UserMeasure
from pgmpy_lingam._order.other_measures import KernelVariance, NonlinearCorrelation
from pgmpy_lingam._order.pwling import Pwling
from pgmpy_lingam._order.routes import DirectSearch
from pgmpy_lingam._pipeline.plan import Ordering, Recipe, Score
from pgmpy_lingam._read.arguments import check_choice, check_count, check_level, check_prune
from pgmpy_lingam._read.experiments import Batches, batch_notes, check_interventions, with_targets
from pgmpy_lingam._read.groups import grouped, groups_of, stack
from pgmpy_lingam._read.knowledge import read_constraints
from pgmpy_lingam._read.table import Table, read_columns, read_table
from pgmpy_lingam._runtime.messages import Note
from pgmpy_lingam._select.experiments import ExperimentalEquations
from pgmpy_lingam._select.pruning import Pruning

_MEASURES = {"pwling": Pwling(), "tanh": NonlinearCorrelation(np.tanh), "kernel": KernelVariance()}


class DirectLiNGAM(CrossSection):
    """Learn a linear causal graph from continuous, non-Gaussian data.

    It finds a causal order by taking the most exogenous variable, regressing it out and repeating [1]_ [2]_. It then
    repairs early mistakes by an order-based local search, and selects each variable's parents. The repair, and the
    other searches of ``refine="auto"``, are this package's additions to the published method.

    **Every matrix reads** ``[cause, effect]``, as in pgmpy and networkx. That is the transpose of the papers' B and of
    the ``lingam`` package's ``adjacency_matrix_``.

    Parameters
    ----------
    measure : {"pwling", "tanh", "kernel"}, callable or object, default="pwling"
        How exogeneity is measured. ``"pwling"`` is the pairwise likelihood ratio [3]_, ``"tanh"`` the nonlinear
        correlation [1]_, and ``"kernel"`` the kernel generalised variance. A function ``g(array)`` takes tanh's place.
        An object's method ``dependence(x, residual)`` gets two standardised arrays, and returns a number that is zero
        or more, and least when they are independent. A function or an object runs as Python, off the fast path.
    refine : {"auto", True, False}, default="auto"
        Whether to repair the greedy order by a local search on the likelihood. ``False`` is the textbook method.
        ``"auto"`` repairs it, and then measures the residual dependence. If the linear model is far off, it warns, and
        orders the variables in logarithms or by a flexible model (a location-scale additive noise model). Where no
        model shows an order, it guesses by an ordering heuristic.
    prune : {"bic", "adaptive_lasso", None}, default="bic"
        How parents are selected. ``"bic"`` is stepwise, with a penalty that adapts to the graph's density.
        ``"adaptive_lasso"`` is the ``lingam`` package's way. ``None`` keeps every predecessor.
    expert_knowledge : pgmpy.causal_discovery.ExpertKnowledge, default=None
        Required edges, forbidden edges, a search space and tiers, all as hard constraints.
    return_type : {"dag", "pdag", "cpdag"}, default="dag"
        ``"pdag"`` leaves the guessed edges of ``causal_graph_`` and ``adjacency_matrix_`` undirected. ``"cpdag"`` makes
        those the DAG's Markov equivalence class.
    n_jobs : int, default=-1
        The number of threads, counted as in joblib: -1 is one per core. The result does not depend on it.
    show_progress : bool, default=True
        Whether to show a progress bar after two seconds, if ``pgmpy.config.SHOW_PROGRESS`` allows.
    outliers : {"auto", "keep", "drop"}, default="auto"
        What to do with cells that look wrong. ``"auto"`` sets aside codes such as -999, rows of totals, and the values
        that their effects fail to follow, but only warns if ``refine=False``.
        ``"drop"`` sets aside all the suspects, an outcome's rare values too. ``"keep"`` does not look for any.
    significance_level : float, default=None
        The level of the PC algorithm's tests. An edge is dropped if its ends pass for independent given at most two of
        their neighbours, so a smaller level gives a sparser graph, and 1 drops nothing. ``None`` tests at 0.01 only
        where the linear model is far off, and only with the default ``refine`` and ``prune``.
    interventions : dict, default=None
        For each group that is an experiment, the column that it intervened on, or a list of them. Pass the ``groups``
        to ``fit``. A group that it omits is untouched. An intervention may be hard or soft [4]_, and the weights and
        the network describe the untouched system.
    max_indegree : int, default=None
        The most parents that a variable may have, as in pgmpy's ``HillClimbSearch``. One that has more keeps the best
        so many of them, and their weights are fitted again. A category counts as one parent. Required edges count too,
        but are kept even if they exceed it. The causal order does not depend on it.

    Attributes
    ----------
    causal_order_ : list
        The column labels, causes first.
    causal_graph_ : pgmpy.base.DAG
        The graph. Each edge has a finite ``"weight"``, its absolute standardised value ``"strength"``, and the
        ``"basis"`` of its direction: ``"knowledge"``, ``"experiment"``, ``"noise"``, ``"independence"`` or ``"guess"``.
        ``"guessed"`` is true for the last, and the graph's ``guessed`` is the set of those edges.
    bayesian_network_ : pgmpy.models.LinearGaussianBayesianNetwork
        The graph with its fitted CPDs.
    adjacency_matrix_ : DataFrame of shape (n_variables, n_variables)
        It holds 1 where there is an edge ``[cause, effect]``, and 0 elsewhere.
    weights_ : DataFrame of shape (n_variables, n_variables)
        The direct effects ``[cause, effect]``, in the data's units and column order, with a zero diagonal. A category's
        effects are NaN, since they depend on its level.
    total_effects_ : DataFrame of shape (n_variables, n_variables)
        The effects along all directed paths, laid out as ``weights_`` is.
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
    order_method_ : {"greedy", "repaired", "logarithms", "flexible", "flexible logarithms", "guess", "experiments"}
        Which search gave the order. ``"guess"`` means that a heuristic, and no model, set the directions that the
        knowledge leaves open.
    shifts_ : DataFrame with the columns group, target, variable, shift and p_value
        How far each experiment moved each other column's mean, in its untouched standard deviations, the clearest
        first. The p-values are not adjusted for their number. It exists only with ``interventions``.
    n_features_in_ : int
        The number of columns that were fitted.
    feature_names_in_ : ndarray of shape (n_variables,)
        The labels of those columns. It exists only if they are all strings.

    See Also
    --------
    pgmpy_lingam.LatentLiNGAM : Allow for hidden common causes.
    pgmpy_lingam.VARLiNGAM : Learn from a time series.
    pgmpy_lingam.MultiGroupDirectLiNGAM : Learn one graph from several groups.
    pgmpy_lingam.ICALiNGAM : The original, ICA-based algorithm.
    pgmpy_lingam.check_assumptions : Put the arrows and the model to further tests.

    Notes
    -----
    These settings give the published variants.

    ============================================  ============================================
    To get                                        Use
    ============================================  ============================================
    the most accurate graph                       the defaults
    the textbook DirectLiNGAM                     ``refine=False``
    the result of the ``lingam`` package          ``refine=False, prune="adaptive_lasso"``
    the algorithm of the 2009 paper               ``measure="tanh", refine=False, prune=None``
    a nonparametric measure, for a few variables  ``measure="kernel", refine=False``
    ============================================  ============================================

    References
    ----------
    .. [1] S. Shimizu, A. Hyvärinen, Y. Kawahara and T. Washio (2009). A direct method for estimating a causal ordering
       in a linear non-Gaussian acyclic model. arXiv:1408.2038.
    .. [2] S. Shimizu, T. Inazumi, Y. Sogawa, A. Hyvärinen, Y. Kawahara, T. Washio, P. O. Hoyer and K. Bollen (2011).
       DirectLiNGAM: A direct method for learning a linear non-Gaussian structural equation model. Journal of Machine
       Learning Research 12, 1225-1248.
    .. [3] A. Hyvärinen and S. M. Smith (2013). Pairwise likelihood ratios for estimation of non-Gaussian structural
       equation models. Journal of Machine Learning Research 14, 111-152.
    .. [4] A. Hauser and P. Bühlmann (2012). Characterization and greedy learning of interventional Markov equivalence
       classes of directed acyclic graphs. Journal of Machine Learning Research 13, 2409-2464.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM
    >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
    >>> est = DirectLiNGAM().fit(data)
    >>> est.causal_order_
    ['a', 'b']
    >>> round(est.causal_graph_["a"]["b"]["weight"], 1)
    1.5

    A measure of your own is a function, or an object with a ``dependence`` method.

    >>> class SharedSpread:
    ...     def dependence(self, x, residual):
    ...         return np.corrcoef(np.abs(x), np.abs(residual))[0, 1] ** 2
    >>> for measure in (np.arctan, SharedSpread()):
    ...     print(DirectLiNGAM(measure, refine=False).fit(data[["b", "a"]]).causal_order_)
    ['a', 'b']
    ['a', 'b']
    """

    def __init__(
        self,
        measure: Any = "pwling",
        *,
        refine: bool | str = "auto",
        prune: str | None = "bic",
        expert_knowledge: Any = None,
        return_type: str = "dag",
        n_jobs: int | None = -1,
        show_progress: bool = True,
        outliers: str = "auto",
        significance_level: float | None = None,
        interventions: Any = None,
        max_indegree: int | None = None,
    ) -> None:
        self.measure = measure
        self.refine = refine
        self.prune = prune
        self.expert_knowledge = expert_knowledge
        self.return_type = return_type
        self.n_jobs = n_jobs
        self.show_progress = show_progress
        self.outliers = outliers
        self.significance_level = significance_level
        self.interventions = interventions
        self.max_indegree = max_indegree

    def fit(self, X: Any, y: None = None, *, groups: Any = None) -> Self:
        """Learn the graph and its weights.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_variables)
            One variable per column, of numbers, two values or up to 100 levels of text. A few incomplete rows are left
            out, and more are kept by imputation. An array's columns are named ``x0``, ``x1`` and so on.
        y : None
            It is not used, and gets a warning. An outcome belongs in ``X``.
        groups : label or array-like, optional
            The column that holds each row's batch or experiment, or one label per row. The groups share one set of
            weights, and each has its own means. ``interventions`` says which of them are experiments.

        Returns
        -------
        self : object
            The fitted estimator.

        Raises
        ------
        ValueError
            If some columns cannot be used. The error's attribute ``columns`` lists them.

        See Also
        --------
        pgmpy_lingam.MultiGroupDirectLiNGAM : Give each group its own weights.
        pgmpy_lingam.DirectLiNGAM.next_experiments : Choose what to intervene on.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM
        >>> a, u = np.random.default_rng(0).normal(size=(2, 2000))
        >>> arm = np.repeat(["control", "more a"], 1000)
        >>> a += arm == "more a"
        >>> est = DirectLiNGAM(interventions={"more a": "a"}).fit(pd.DataFrame({"a": a, "b": a + u}), groups=arm)
        >>> list(est.causal_graph_.edges(data="basis"))
        [('a', 'b', 'experiment')]
        """
        if groups is None:
            return super().fit(X, y)
        self._fit(X, groups)
        if self._results.group_column is None:  # They came by row, with an array.
            self._results.group_column = pd.Series()
        return self

    def _settings(self) -> Settings:
        return Settings(
            self.outliers, self.refine, self.expert_knowledge, self.n_jobs, self.show_progress, self.return_type
        )

    def _capped(self, learned: Learned) -> Learned:
        if self.max_indegree is None:
            return learned
        recipe = replace(learned.recipe, max_indegree=int(self.max_indegree))
        return learned._replace(recipe=recipe, fit=within_its_class(capped(learned.fit, recipe)))

    def _read(self, X: Any, groups: Any) -> Table:
        return self._batches(X, groups, read_table)

    def _read_as_fitted(self, X: Any, groups: Any = None) -> Table:
        results = self._fitted()
        read = partial(read_columns, labels=results.labels, levels=results.levels)
        groups = self._groups_of(X, groups)
        return self._as_fitted(read(X) if groups is None else self._batches(X, groups, read, are_all_there=False))

    def _groups_of(self, X: Any, groups: Any) -> Any:
        memory = self._results.group_column if "_results" in vars(self) else None
        is_by_row = isinstance(memory, pd.Series)  # Such labels would be wrong for the same rows in another order.
        groups = groups if is_by_row else groups_of(X, groups, memory)
        if groups is None and memory is not None:
            seen = "one label per row" if is_by_row else f"the column {memory!r}, which is not here"
            raise ValueError(f"The estimator was fitted with groups, as {seen}. Pass the groups of these rows.")
        return groups

    def _batches(self, X: Any, groups: Any, read: Callable[[Any], Table], are_all_there: bool = True) -> Table:
        check_interventions(self.interventions, groups)
        if groups is None:
            return read(X)
        stacked = stack(X, groups)
        named = {
            name: own for name, own in (self.interventions or {}).items() if are_all_there or name in stacked.names
        }
        return with_targets(grouped(stacked, read(stacked.frame)), named)

    def _as_fitted(self, table: Table) -> Table:
        table = super()._as_fitted(table)
        return batches.as_one_table(table, self._results.model) if isinstance(table, Batches) else table

    def _wrong_cells(self, table: Table, learned: Learned, run: Run) -> Outliers | None:
        if not isinstance(table, Batches):
            return super()._wrong_cells(table, learned, run)
        plain = replace(self._plain_recipe(table), plan=learned.fit.ordering.linear_plan)
        return batches.wrong_cells(table, plain, run)

    def _data_warnings(self, table: Table, learned: Learned) -> Iterator[Note]:
        yield from super()._data_warnings(table, learned)
        if isinstance(table, Batches):
            yield from batch_notes(table, np.isin(np.arange(len(table.labels)), learned.fit.varying))

    def _recipe(self, table: Table) -> Recipe:
        if self.max_indegree is not None:
            check_count("max_indegree", self.max_indegree, 0)
        recipe = self._plain_recipe(table)
        if not isinstance(table, Batches):
            return recipe
        recipe = replace(recipe, constraints=replace(recipe.constraints, targets=table.targets), batches=table.ids)
        if not table.targets.any():
            return recipe
        if not self.refine or self.prune != "bic" or self.significance_level is not None:
            raise ValueError(
                "With interventions, a local search on the BIC finds the order and the edges together. Leave refine, "
                "prune and significance_level at their defaults."
            )
        search = ExperimentalSearch(direct_search(self.measure, self.refine))
        return replace(recipe, find_order=search, fit_equations=ExperimentalEquations())

    def _plain_recipe(self, table: Table) -> Recipe:
        check_prune(self.prune)
        search = direct_search(self.measure, self.refine)
        check_level(self.significance_level)
        is_default = self.refine == "auto" and self.prune == "bic"
        pruning = Pruning(self.prune, bool(self.refine), is_default, self.significance_level)
        return Recipe(search, pruning, read_constraints(self.expert_knowledge, table, with_dummies=bool(self.refine)))

    def _store_extras(self, table: Table, learned: Learned) -> None:
        has_choice = len(learned.fit.varying) > 1 or not self.refine
        self.order_method_ = _method(learned.fit.ordering) if has_choice else "repaired"
        if isinstance(table, Batches) and table.targets.any():
            self.order_method_ = "experiments"
            self.shifts_ = batches.shift_table(table, learned.values)


def _method(ordering: Ordering) -> str:
    if ordering.guessed:
        return "guess"
    if ordering.plan.score is Score.LOCATION_SCALE:
        return "flexible logarithms" if ordering.plan.logarithms else "flexible"
    if ordering.plan.logarithms:
        return "logarithms"
    return "repaired" if ordering.plan.score is Score.LINEAR else "greedy"


def direct_search(measure: Any, refine: bool | str) -> DirectSearch:
    """Check an estimator's ``measure`` and ``refine``, and return the search that they ask for."""
    check_choice("refine", refine, ("auto", True, False))
    return DirectSearch(_measure(measure), refine)


def _measure(measure: Any) -> Measure:
    if hasattr(measure, "dependence"):
        return UserMeasure(measure)
    if callable(measure):
        return NonlinearCorrelation(measure)
    check_choice("measure", measure, tuple(_MEASURES), ", a function, or an object with a dependence method")
    return _MEASURES[measure]
