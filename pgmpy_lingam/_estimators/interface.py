"""All that the questions, the checks, the bootstrap, the mechanisms and the plots may ask of an estimator.

Nothing here changes the estimator that it is given.
"""

import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

from sklearn.base import clone

from pgmpy_lingam._estimators.base import BaseLiNGAM
from pgmpy_lingam._estimators.direct import DirectLiNGAM
from pgmpy_lingam._estimators.groups import MultiGroupDirectLiNGAM
from pgmpy_lingam._fit.steps import Learned
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._pipeline.model import Model
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._read.groups import groups_of
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._results.results import Results
from pgmpy_lingam._runtime.messages import Note
from pgmpy_lingam._runtime.types import Indices


class Evidence(NamedTuple):
    """A model, and what it is to be checked against. The table has NaN for any cell that the fit set aside."""

    table: Table
    model: Model
    constraints: Constraints


class Refit:
    """A copy of an estimator, fitted to a table with what a question may ``suppose``. Hold ``serial_blas``.

    ``options`` replace those of the estimator's parameters that it has.
    """

    def __init__(
        self,
        estimator: BaseLiNGAM,
        table: Table,
        suppose: Callable[[Constraints], Constraints] | None = None,
        **options: Any,
    ) -> None:
        self._copy = clone(estimator)
        parameters = self._copy.get_params()
        self._copy.set_params(**{name: value for name, value in options.items() if name in parameters})
        self.table = table
        self.learned: Learned = self._copy._learn(table, suppose)
        self.repeats_rows: bool = self._copy._repeats_rows  # Whether a resample may hold a row twice.

    @cached_property
    def _fitted(self) -> BaseLiNGAM:
        """The copy with its attributes, which a bootstrap and the mechanisms never need."""
        return self._copy._store(self.table, self.learned)

    def as_estimator(self, like: BaseLiNGAM, group_column: Any = None) -> BaseLiNGAM:
        """Return the fitted copy, after the warnings of its fit. Its groups are by default those of ``like``."""
        self.learned.warn()
        self._fitted._results.group_column = _group_column(like) if group_column is None else group_column
        return self._fitted


def check_estimator(estimator: object, fitted: bool) -> None:
    if not isinstance(estimator, BaseLiNGAM):
        raise ValueError(f"Expected a DirectLiNGAM or another LiNGAM estimator; got {type(estimator).__name__}.")
    if fitted:
        model_of(estimator)


def read_to_fit(estimator: BaseLiNGAM, data: Any, groups: Any = None) -> Table:
    """Read a table as the estimator's ``fit`` would, by the groups of its last fit if none are given."""
    if isinstance(estimator, DirectLiNGAM):
        groups = estimator._groups_of(data, groups)
    return estimator._read(data, groups_of(data, groups, _group_column(estimator))).distinct()


def _group_column(estimator: BaseLiNGAM) -> Any:
    return estimator._results.group_column if "_results" in vars(estimator) else None


def warnings_given(estimator: BaseLiNGAM) -> tuple[str, ...]:
    """Return the warnings of the estimator's last fit, if it has had one."""
    return estimator._results.notes if "_results" in vars(estimator) else ()


def knowledge_of(estimator: BaseLiNGAM) -> Any:
    return estimator._settings().expert_knowledge


def results_of(estimator: BaseLiNGAM) -> Results:
    return estimator._fitted()


def read_as_fitted(estimator: BaseLiNGAM, data: Any) -> Table:
    """Read a fitted model's variables from a table."""
    results = estimator._fitted()
    if isinstance(estimator, MultiGroupDirectLiNGAM):
        raise ValueError(
            "Each group has its own weights, so use one group's model with its own rows: "
            f"estimator.estimators_[{next(iter(estimator.estimators_))!r}]."
        )
    return results.read(data)


def results_for(
    estimator: BaseLiNGAM, table: Table, show_progress: bool, **options: Any
) -> tuple[Results, tuple[Note, ...]]:
    """Return the estimator's own results if they are of this table, and else those of a copy with its warnings.

    The copy has no ``max_indegree``, which may have dropped a confounder's edge.
    """
    is_capped = vars(estimator).get("max_indegree") is not None
    if not is_capped and vars(estimator).get("_fitted_to") == estimator._signature(table):
        return estimator._results, ()
    options["max_indegree"] = None
    refit = Refit(estimator, table, None, **options | ({} if show_progress else {"show_progress": False}))
    return refit._fitted._results, refit.learned.notes


def evidence_for(estimator: BaseLiNGAM, data: Any, groups: Any = None) -> Evidence:
    table = estimator._read_as_fitted(data, groups)
    return Evidence(table, estimator._results.model, estimator._recipe(table).constraints)


def model_of(estimator: BaseLiNGAM) -> tuple[Model, Layout]:
    """Return the fitted model, and the columns that its variables belong to."""
    results = estimator._fitted()
    return results.model, results.layout


def shared_order(estimator: BaseLiNGAM) -> Indices | None:
    """Return the order that a group's own estimator shares with the other groups, or None for any other estimator."""
    is_shared = "_results" in vars(estimator) and estimator._results.is_one_of_groups
    return estimator._results.model.order if is_shared else None


def stated_constraints(estimator: BaseLiNGAM, table: Table) -> Constraints:
    """Return what is known of a table's variables before any fit."""
    return estimator._recipe(table).constraints


def is_grouped(estimator: BaseLiNGAM, data: Any, groups: Any) -> bool:
    """Tell whether the rows come in groups or in time order, and are no plain table."""
    if isinstance(estimator, DirectLiNGAM):
        return bool(estimator.interventions) or estimator._groups_of(data, groups) is not None
    return groups is not None or "groups" in inspect.signature(estimator.fit).parameters
