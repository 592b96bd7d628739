"""The ICA-LiNGAM estimator."""

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from pgmpy_lingam._estimators.base import Settings
from pgmpy_lingam._estimators.single_model import CrossSection
from pgmpy_lingam._fit.steps import Learned
from pgmpy_lingam._numerics.sample import embedded
from pgmpy_lingam._order.ica import ICASearch
from pgmpy_lingam._pipeline.plan import Recipe
from pgmpy_lingam._read.arguments import check_count, check_prune, generator
from pgmpy_lingam._read.knowledge import read_constraints
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._results.results import labelled
from pgmpy_lingam._runtime.messages import warn
from pgmpy_lingam._select.pruning import Pruning


class ICALiNGAM(CrossSection):
    """Learn a linear causal graph with the original, ICA-based LiNGAM algorithm.

    It unmixes the table by independent component analysis (ICA), and permutes the result into a causal order [1]_. It
    needs more rows than variables. ``DirectLiNGAM`` is usually faster and more accurate.

    Parameters
    ----------
    random_state : int, numpy.random.Generator or None, default=0
        The seed of FastICA's start.
    max_iter : int, default=1000
        FastICA's most iterations. Reaching it gives a ``ConvergenceWarning``.
    prune : {"bic", "adaptive_lasso", None}, default="bic"
        How parents are selected: stepwise by BIC, or by the adaptive lasso. ``None`` keeps every predecessor.
    return_type : {"dag", "pdag", "cpdag"}, default="dag"
        ``"pdag"`` leaves the guessed edges of ``causal_graph_`` and ``adjacency_matrix_`` undirected. ``"cpdag"`` makes
        those the DAG's Markov equivalence class.
    outliers : {"auto", "keep", "drop"}, default="auto"
        What to do with cells that look wrong. ``"auto"`` sets aside codes such as -999, rows of totals, and the values
        that their effects fail to follow.
        ``"drop"`` sets aside all the suspects, an outcome's rare values too. ``"keep"`` does not look for any.

    Attributes
    ----------
    causal_order_ : list
        The column labels, causes first.
    causal_graph_ : pgmpy.base.DAG
        The graph. Each edge has a finite ``"weight"``, its absolute standardised value ``"strength"``, and the
        ``"basis"`` of its direction: ``"noise"``, ``"independence"`` or ``"guess"``.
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
    ica_weights_ : DataFrame of shape (n_variables, n_variables)
        ICA's own estimate of the direct effects ``[cause, effect]``, dense and not acyclic.
    n_features_in_ : int
        The number of columns that were fitted.
    feature_names_in_ : ndarray of shape (n_variables,)
        The labels of those columns. It exists only if they are all strings.

    See Also
    --------
    pgmpy_lingam.DirectLiNGAM : Find the order by regressions, without ICA.

    References
    ----------
    .. [1] S. Shimizu, P. O. Hoyer, A. Hyvärinen and A. Kerminen (2006). A linear non-Gaussian acyclic model for causal
       discovery. Journal of Machine Learning Research 7, 2003-2030.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import ICALiNGAM
    >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
    >>> ICALiNGAM().fit(data).causal_order_
    ['a', 'b']
    """

    def __init__(
        self,
        *,
        random_state: int | np.random.Generator | None = 0,
        max_iter: int = 1000,
        prune: str | None = "bic",
        return_type: str = "dag",
        outliers: str = "auto",
    ) -> None:
        self.random_state = random_state
        self.max_iter = max_iter
        self.prune = prune
        self.return_type = return_type
        self.outliers = outliers

    def _settings(self) -> Settings:
        return Settings(self.outliers, refine=None, return_type=self.return_type)

    def _recipe(self, table: Table) -> Recipe:
        check_prune(self.prune)
        check_count("max_iter", self.max_iter, 1)
        seed = int(generator(self.random_state).integers(2**32))
        return Recipe(
            ICASearch(seed, self.max_iter), Pruning(self.prune), read_constraints(None, table, with_dummies=False)
        )

    def _store_extras(self, table: Table, learned: Learned) -> None:
        fit = learned.fit
        labels = table.labels
        weights = fit.ordering.ica_weights
        std = fit.sample.std
        weights = fit.standard_weights if weights is None else weights * std / std[:, None]
        self.ica_weights_ = labelled(
            table.layout.effects_of(embedded(weights, fit.varying, len(labels))), table.layout.columns
        )
        if not fit.ordering.converged:
            warn(
                f"ICA did not converge in max_iter={self.max_iter} iterations, so the graph is unreliable. Raise "
                "max_iter, try another random_state, or use DirectLiNGAM.",
                ConvergenceWarning,
            )
