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
        What to do with cells that look wrong, such as a typing error, -999 or a row of totals. ``"auto"`` sets them
        aside with a warning, but only warns if ``refine=False``. ``"drop"`` always sets them aside, and ``"keep"`` does
        not look for them.
    significance_level : float, default=None
        The level of the PC algorithm's tests. An edge is dropped if its ends pass for independent given at most two of
        their neighbours, so a smaller level gives a sparser graph, and 1 drops nothing. ``None`` tests at 0.01 only
        where the linear model is far off, and only with the default ``refine`` and ``prune``.

    Attributes
    ----------
    causal_order_ : list
        The column labels, causes first.
    causal_graph_ : pgmpy.base.DAG
        The graph. Each edge has a finite ``"weight"``, its absolute standardised value ``"strength"``, and the
        ``"basis"`` of its direction: ``"knowledge"``, ``"time"``, ``"noise"``, ``"independence"`` or ``"guess"``.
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
    order_method_ : {"greedy", "repaired", "logarithms", "flexible", "flexible logarithms", "guess"}
        Which search gave the order. After the first two, the linear model did not fit or could not tell. ``"guess"``
        means that a heuristic, and no model, set the directions that the knowledge leaves open.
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
