"""The ICA-LiNGAM estimator."""

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from pgmpy_lingam._estimators.base import Settings
from pgmpy_lingam._estimators.results import labelled
from pgmpy_lingam._estimators.single_model import CrossSection
from pgmpy_lingam._estimators.steps import Learned
from pgmpy_lingam._numerics.plan import Recipe
from pgmpy_lingam._numerics.sample import embedded
from pgmpy_lingam._order.ica import ICASearch
from pgmpy_lingam._read.arguments import check_count, check_prune, generator
from pgmpy_lingam._read.knowledge import read_constraints
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._runtime.messages import warn
from pgmpy_lingam._weigh.pruning import Pruning


class ICALiNGAM(CrossSection):
    """Learn a linear causal graph with the original, ICA-based LiNGAM algorithm (Shimizu et al. 2006).

    It needs more rows than variables. ``DirectLiNGAM`` is usually faster and more accurate.

    Parameters
    ----------
    random_state : int, numpy.random.Generator or None, default=0
        The seed of FastICA's start.
    max_iter : int, default=1000
        FastICA's most iterations. Reaching it gives a ``ConvergenceWarning``.
    prune : {"bic", "adaptive_lasso", None}, default="bic"
    return_type : {"dag", "pdag"}, default="dag"
        As in ``DirectLiNGAM``.
    outliers : {"auto", "keep", "drop"}, default="auto"
        ``"auto"`` warns of cells that look wrong, ``"drop"`` sets them aside, and ``"keep"`` does not look for them.

    Attributes
    ----------
    ica_weights_ : DataFrame of shape (n_variables, n_variables)
        ICA's own estimate of the direct effects ``[cause, effect]``, dense and not acyclic.

    It also has all the fitted attributes of ``DirectLiNGAM`` but ``refined_``.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> ICALiNGAM().fit(pd.DataFrame({"b": 1.5 * u[0] + u[1], "a": u[0]})).causal_order_
    ['a', 'b']
    """

    def __init__(
        self,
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
        # It gives the published method's result, whatever is in the table.
        return Settings(self.outliers, refine=False, return_type=self.return_type)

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
