"""All that the questions, the checks, the bootstrap, the mechanisms and the plots may ask of an estimator.

Nothing here changes the estimator that it is given.
"""

import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

from sklearn.base import clone

from pgmpy_lingam._estimators.base import BaseLiNGAM, Learned
from pgmpy_lingam._estimators.direct import DirectLiNGAM
from pgmpy_lingam._estimators.ica import ICALiNGAM
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._results.model import Model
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
        self._own = clone(estimator)
        parameters = self._own.get_params()
        self._own.set_params(**{name: value for name, value in options.items() if name in parameters})
        self.table = table
        self.learned: Learned = self._own._learn(table, suppose)
        self.repeats_rows: bool = self._own._repeats_rows  # Whether a resample may hold a row twice.

    @cached_property
    def _fitted(self) -> BaseLiNGAM:
        """The copy with its attributes, which a bootstrap and the mechanisms never need."""
        return self._own._adopt(self.table, self.learned)

    @property
    def graph_model(self) -> Model:
        """The model behind ``causal_graph_``. For a series, it has the edges of every step of the window."""
        return self._fitted._graph_model

    def as_estimator(self, like: BaseLiNGAM) -> BaseLiNGAM:
        """Return the fitted copy, after the warnings of its fit. It finds a table's groups as ``like`` does."""
        self.learned.warn()
        self._fitted._group_column = like._group_column
        return self._fitted

    def evidence(self) -> Evidence:
        return Evidence(self._fitted._as_fitted(self.table), self._fitted._model, self.learned.recipe.constraints)


def check_estimator(estimator: object, fitted: bool) -> None:
    if not isinstance(estimator, BaseLiNGAM):
        raise ValueError(f"Expected a DirectLiNGAM or another LiNGAM estimator; got {type(estimator).__name__}.")
    if fitted:
        model_of(estimator)


def read_to_fit(estimator: BaseLiNGAM, data: Any, groups: Any = None) -> Table:
    """Read a table as the estimator's ``fit`` would, by the groups of its last fit if none are given."""
    return estimator._check_fit_data(data, estimator._groups_of(data, groups))


def read_as_fitted(estimator: BaseLiNGAM, data: Any) -> Table:
    """Read a fitted model's variables from a table."""
    return estimator._read(data)


def evidence_for(estimator: BaseLiNGAM, data: Any, groups: Any = None) -> Evidence:
    table = estimator._read_as_fitted(data, groups)
    return Evidence(table, estimator._model, estimator._recipe_for(table).constraints)


def model_of(estimator: BaseLiNGAM) -> tuple[Model, Layout]:
    """Return the fitted model, and the columns that its variables belong to."""
    return estimator._model, estimator._layout


def shared_order(estimator: BaseLiNGAM) -> Indices | None:
    """Return the order that a group's own estimator shares with the other groups, or None for any other estimator."""
    return estimator._model.order if estimator._is_one_of_groups else None


def stated_constraints(estimator: BaseLiNGAM, table: Table) -> Constraints:
    """Return what is known of a table's variables before any fit."""
    return estimator._recipe_for(table).constraints


def takes_groups(estimator: BaseLiNGAM) -> bool:
    return "groups" in inspect.signature(estimator.fit).parameters


def able_to_obey(estimator: BaseLiNGAM, show_progress: bool) -> BaseLiNGAM:
    """Return the estimator, or the nearest one that can obey an order, which ICA cannot."""
    if not isinstance(estimator, ICALiNGAM):
        return estimator
    return DirectLiNGAM(refine=False, prune=estimator.prune, outliers=estimator.outliers, show_progress=show_progress)
