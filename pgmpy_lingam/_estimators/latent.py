"""The estimator that allows for hidden common causes."""

from collections.abc import Iterator
from typing import Any

from pgmpy_lingam._estimators.base import FromResults, Settings
from pgmpy_lingam._estimators.single_model import CrossSection
from pgmpy_lingam._fit import assumption_warnings
from pgmpy_lingam._fit.steps import Learned
from pgmpy_lingam._order.pwling import Pwling
from pgmpy_lingam._order.routes import DirectSearch
from pgmpy_lingam._pipeline.plan import Recipe
from pgmpy_lingam._read.knowledge import read_constraints
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._runtime.messages import Note
from pgmpy_lingam._select.hidden import HiddenCauses
from pgmpy_lingam._select.pruning import Pruning


class LatentLiNGAM(CrossSection):
    """Learn a linear causal graph from non-Gaussian data in which some common causes were not measured.

    Each pair of columns gets an edge, a hidden common cause (a latent confounder), or neither. The result is a bow-free
    acyclic directed mixed graph (ADMG), which non-Gaussian noise makes identifiable [1]_. The local search for it is
    this package's own, and starts from DirectLiNGAM's linear order [2]_. With Gaussian noise its arrows are guesses.

    A hidden cause masks any direct edge between its children, so such a pair has no weight, and the effects that would
    run along it are NaN.

    Parameters
    ----------
    expert_knowledge : pgmpy.causal_discovery.ExpertKnowledge, default=None
        Required edges, forbidden edges, a search space and tiers, all as hard constraints. A required edge also rules
        out a hidden cause of its two ends. A forbidden edge does not.
    n_jobs : int, default=-1
        The number of threads, counted as in joblib: -1 is one per core. The result does not depend on it.
    show_progress : bool, default=True
        Whether to show a progress bar after two seconds, if ``pgmpy.config.SHOW_PROGRESS`` allows.
    outliers : {"auto", "keep", "drop"}, default="auto"
        What to do with cells that look wrong. ``"auto"`` sets aside codes such as -999, rows of totals, and the values
        that their effects fail to follow.
        ``"drop"`` sets aside all the suspects, an outcome's rare values too. ``"keep"`` does not look for any.

    Attributes
    ----------
    causal_order_ : list
        The column labels, causes first.
    causal_graph_ : pgmpy.base.DAG
        The weighted graph. Its ``latents`` hold one node for each set of columns that are all confounded with one
        another. The edges from those nodes have no weight.
    bayesian_network_ : pgmpy.models.LinearGaussianBayesianNetwork
        The graph with its fitted CPDs. If a hidden cause was found, reading it raises an error.
    adjacency_matrix_ : DataFrame of shape (n_variables, n_variables)
        It holds 1 where there is an edge ``[cause, effect]``, and 0 elsewhere.
    weights_ : DataFrame of shape (n_variables, n_variables)
        The direct effects ``[cause, effect]`` that can be identified, and zero elsewhere.
    total_effects_ : DataFrame of shape (n_variables, n_variables)
        The effects along all directed paths, and NaN where a hidden cause makes one unidentifiable.
    intercepts_ : Series of shape (n_variables,)
        Each structural equation's constant.
    noise_std_ : Series of shape (n_variables,)
        The standard deviation of each equation's noise. It includes what the hidden causes add.
    outliers_ : DataFrame
        The cells that look wrong, by ``row`` (the index label), ``variable`` and ``value``.
    levels_ : dict
        The levels of each column of text or categories. A category's first is its baseline, and other columns' levels
        were fitted as 0, 1 and so on.
    level_effects_ : dict of DataFrames
        For each category, the total effects ``[level, variable]`` against its baseline.
    confounded_ : list of pairs of labels
        The pairs that share a hidden cause: the ADMG's bidirected edges.
    n_features_in_ : int
        The number of columns that were fitted.
    feature_names_in_ : ndarray of shape (n_variables,)
        The labels of those columns. It exists only if they are all strings.

    See Also
    --------
    pgmpy_lingam.DirectLiNGAM : The estimator for one table without hidden causes.
    pgmpy_lingam.BootstrapResult.confounded : Tell how stable each hidden cause is.

    References
    ----------
    .. [1] Y. S. Wang and M. Drton (2023). Causal discovery with unobserved confounding and non-Gaussian data. Journal
       of Machine Learning Research 24(271), 1-61.
    .. [2] S. Shimizu, T. Inazumi, Y. Sogawa, A. Hyvärinen, Y. Kawahara, T. Washio, P. O. Hoyer and K. Bollen (2011).
       DirectLiNGAM: A direct method for learning a linear non-Gaussian structural equation model. Journal of Machine
       Learning Research 12, 1225-1248.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import LatentLiNGAM
    >>> hidden, u, v = np.random.default_rng(0).uniform(-1, 1, (3, 2000))
    >>> est = LatentLiNGAM().fit(pd.DataFrame({"a": 2 * hidden + u, "b": 2 * hidden + v}))
    >>> est.confounded_, est.causal_graph_.latents
    ([('a', 'b')], {'hidden_1'})
    """

    _repeats_rows = False  # Repeated rows look like a hidden cause.

    confounded_ = FromResults()

    def __init__(
        self,
        *,
        expert_knowledge: Any = None,
        n_jobs: int | None = -1,
        show_progress: bool = True,
        outliers: str = "auto",
    ) -> None:
        self.expert_knowledge = expert_knowledge
        self.n_jobs = n_jobs
        self.show_progress = show_progress
        self.outliers = outliers

    def _settings(self) -> Settings:
        return Settings(self.outliers, True, self.expert_knowledge, self.n_jobs, self.show_progress)

    def _recipe(self, table: Table) -> Recipe:
        constraints = read_constraints(self.expert_knowledge, table)
        return Recipe(DirectSearch(Pwling(), refine=True), HiddenCauses(Pruning("bic", logistic=True)), constraints)

    def _assumption_warnings(self, table: Table, learned: Learned) -> Iterator[Note]:
        yield from super()._assumption_warnings(table, learned)
        yield from assumption_warnings.curve_or_hidden_cause(table.label_list, learned.fit)
