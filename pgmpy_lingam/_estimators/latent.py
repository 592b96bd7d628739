"""The estimator that allows for hidden common causes."""

from collections.abc import Iterator
from typing import Any

from pgmpy_lingam._estimators import assumption_warnings
from pgmpy_lingam._estimators.base import FromResults, Settings
from pgmpy_lingam._estimators.single_model import CrossSection
from pgmpy_lingam._estimators.steps import Learned
from pgmpy_lingam._numerics.plan import Recipe
from pgmpy_lingam._order.pwling import Pwling
from pgmpy_lingam._order.routes import DirectSearch
from pgmpy_lingam._read.knowledge import read_constraints
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._runtime.messages import Note
from pgmpy_lingam._weigh.hidden import HiddenCauses
from pgmpy_lingam._weigh.pruning import Pruning


class LatentLiNGAM(CrossSection):
    """Learn a linear causal graph from non-Gaussian data in which some common causes were not measured.

    Each pair of columns gets an edge, a hidden common cause, or neither. A hidden cause masks any direct edge between
    its children, so such a pair has no weight, and the effects that would run along it are NaN.

    Parameters
    ----------
    expert_knowledge : pgmpy.causal_discovery.ExpertKnowledge, default=None
        A required edge also rules out a hidden cause of its two ends. A forbidden edge does not.
    n_jobs : int, default=-1
    show_progress : bool, default=True
    outliers : {"auto", "keep", "drop"}, default="auto"
        As in ``DirectLiNGAM``.

    Attributes
    ----------
    confounded_ : list of pairs of labels
        The pairs that share a hidden cause.
    causal_graph_ : pgmpy.base.DAG
        Its ``latents`` hold one node for each set of columns that are all confounded with one another. The edges from
        those nodes have no weight.
    weights_ : DataFrame of shape (n_variables, n_variables)
        The direct effects ``[cause, effect]`` that can be identified, and zero elsewhere.
    total_effects_ : DataFrame of shape (n_variables, n_variables)
        NaN where a hidden cause makes the effect unknowable.

    It also has the other attributes of ``DirectLiNGAM`` but ``refined_`` and ``order_method_``. A variable's noise
    includes what its hidden causes add. ``bayesian_network_`` exists only if no hidden cause was found.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> hidden, u, v = np.random.default_rng(0).uniform(-1, 1, (3, 2000))
    >>> est = LatentLiNGAM().fit(pd.DataFrame({"a": 2 * hidden + u, "b": 2 * hidden + v}))
    >>> est.confounded_, est.causal_graph_.latents
    ([('a', 'b')], {'hidden_1'})
    """

    _repeats_rows = False  # Repeated rows look like a hidden cause.

    confounded_ = FromResults()

    def __init__(
        self, expert_knowledge: Any = None, n_jobs: int | None = -1, show_progress: bool = True, outliers: str = "auto"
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
