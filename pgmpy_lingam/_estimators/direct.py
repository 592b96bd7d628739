"""The DirectLiNGAM estimator."""

from typing import Any

import numpy as np

from pgmpy_lingam._estimators.base import Settings
from pgmpy_lingam._estimators.single_model import CrossSection
from pgmpy_lingam._estimators.steps import Learned
from pgmpy_lingam._numerics.plan import Ordering, Recipe, Score
from pgmpy_lingam._order.measure import Measure, UserMeasure
from pgmpy_lingam._order.other_measures import KernelVariance, NonlinearCorrelation
from pgmpy_lingam._order.pwling import Pwling
from pgmpy_lingam._order.routes import DirectSearch
from pgmpy_lingam._read.arguments import check_choice, check_level, check_prune
from pgmpy_lingam._read.knowledge import read_constraints
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._weigh.pruning import Pruning

_MEASURES = {"pwling": Pwling(), "tanh": NonlinearCorrelation(np.tanh), "kernel": KernelVariance()}


class DirectLiNGAM(CrossSection):
    """Learn a linear causal graph from continuous, non-Gaussian data.

    It finds a causal order by taking the most exogenous variable, regressing it out and repeating (Shimizu
    et al. 2009). It then repairs early mistakes in that order, and selects each variable's parents.

    **Every matrix reads** ``[cause, effect]``, as in pgmpy and networkx. That is the transpose of the
    paper's B and of the ``lingam`` package's ``adjacency_matrix_``.

    Parameters
    ----------
    measure : {"pwling", "tanh", "kernel"}, callable or object, default="pwling"
        How exogeneity is measured. ``"pwling"`` is the pairwise likelihood ratio, ``"tanh"`` the paper's
        nonlinear correlation, and ``"kernel"`` the kernel generalised variance. A function ``g(array)``
        takes tanh's place. An object's method ``dependence(x, residual)`` gets two standardised arrays and
        returns a number that is zero or more, and least when they are independent.
    refine : {"auto", True, False}, default="auto"
        Whether to repair the greedy order by a local search on the likelihood. ``"auto"`` repairs it, and then
        tests the residuals. If they reject the linear model, it warns, and orders the variables by a model that
        allows curves, logarithms and uneven noise. Where no model fits, it guesses from weak cues.
        ``False`` is the textbook method.
    prune : {"bic", "adaptive_lasso", None}, default="bic"
        How parents are selected. ``"bic"`` is stepwise, with a penalty that adapts to the graph's density.
        ``"adaptive_lasso"`` is the ``lingam`` package's way. ``None`` keeps every predecessor.
    expert_knowledge : pgmpy.causal_discovery.ExpertKnowledge, default=None
        Required edges, forbidden edges, a search space and tiers, all as hard constraints.
    return_type : {"dag", "pdag"}, default="dag"
        ``"pdag"`` makes ``causal_graph_`` and ``adjacency_matrix_`` the DAG's equivalence class.
    n_jobs : int, default=-1
        The number of threads; -1 is one per core. The result does not depend on it.
    show_progress : bool, default=True
        Whether a long fit shows a progress bar, if ``pgmpy.config.SHOW_PROGRESS`` allows.
    outliers : {"auto", "keep", "drop"}, default="auto"
        What to do with cells that look wrong, such as a typing error, -999 or a row of totals. ``"auto"`` sets them
        aside with a warning, but only warns if ``refine=False``. ``"drop"`` always sets them aside, and ``"keep"``
        does not look for them.
    significance_level : float, default=None
        The level of the PC algorithm's tests. An edge is dropped if its ends pass for independent given at most two of
        their neighbours, so a smaller level gives a sparser graph, and 1 drops nothing. ``None`` tests at 0.01 only
        where the linear model is far off, and only with the default ``refine`` and ``prune``.

    Attributes
    ----------
    causal_order_ : list
        The column labels, causes first.
    causal_graph_ : pgmpy.base.DAG
        Each edge has a float ``"weight"``.
    bayesian_network_ : pgmpy.models.LinearGaussianBayesianNetwork
        The graph with its fitted CPDs.
    adjacency_matrix_ : DataFrame of shape (n_variables, n_variables)
        1 where there is an edge ``[cause, effect]``, else 0.
    weights_, total_effects_ : DataFrame of shape (n_variables, n_variables)
        Direct and total effects ``[cause, effect]``, in the data's units.
    intercepts_, noise_std_ : Series of shape (n_variables,)
        Each equation's constant, and its noise's standard deviation.
    outliers_ : DataFrame with the columns row, variable and value
        The cells that look wrong. ``row`` is the index label.
    levels_ : dict
        The levels of each column of text. A category's first is its baseline, and others were fitted as 0, 1, ...
    level_effects_ : dict of DataFrames
        For each category, the total effects ``[level, variable]`` against its baseline. No one number is a category's
        effect, so ``weights_`` and ``total_effects_`` hold NaN where it has one.
    order_method_ : {"greedy", "repaired", "logarithms", "flexible", "flexible logarithms", "guess"}
        Which search gave the order. After the first two, the linear model did not fit or could not tell. ``"guess"``
        means that weak cues, and no model, set the directions that the knowledge leaves open.
    refined_ : bool
        Whether the repaired order was kept. It may equal the greedy one.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> est = DirectLiNGAM().fit(pd.DataFrame({"b": 1.5 * u[0] + u[1], "a": u[0]}))
    >>> est.causal_order_
    ['a', 'b']
    >>> round(est.causal_graph_["a"]["b"]["weight"], 1)
    1.5
    """

    def __init__(
        self,
        measure: Any = "pwling",
        refine: bool | str = "auto",
        prune: str | None = "bic",
        expert_knowledge: Any = None,
        return_type: str = "dag",
        n_jobs: int | None = -1,
        show_progress: bool = True,
        outliers: str = "auto",
        significance_level: float | None = None,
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

    def _settings(self) -> Settings:
        return Settings(
            self.outliers, self.refine, self.expert_knowledge, self.n_jobs, self.show_progress, self.return_type
        )

    def _recipe(self, table: Table) -> Recipe:
        check_prune(self.prune)
        search = direct_search(self.measure, self.refine)
        check_level(self.significance_level)
        is_default = self.refine == "auto" and self.prune == "bic"
        pruning = Pruning(self.prune, bool(self.refine), is_default, self.significance_level)
        return Recipe(search, pruning, read_constraints(self.expert_knowledge, table, with_dummies=bool(self.refine)))

    def _store_extras(self, table: Table, learned: Learned) -> None:
        has_choice = len(learned.fit.varying) > 1 or not self.refine
        self.order_method_ = _method(learned.fit.ordering) if has_choice else "repaired"
        self.refined_ = self.order_method_ == "repaired"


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
