"""The fit that the estimators share."""

import inspect
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from pgmpy import config
from sklearn.base import clone

from pgmpy_lingam._base import doubts
from pgmpy_lingam._base.forbidden import turn_forbidden
from pgmpy_lingam._base.outliers import listed_cells, outlier_message, outlier_table
from pgmpy_lingam._base.scope import Scope
from pgmpy_lingam._base.view import View
from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.learning import Fit, learn
from pgmpy_lingam._core.plan import Score
from pgmpy_lingam._core.recipe import Recipe
from pgmpy_lingam._core.sample import DegenerateData, TooFewRows, is_constant
from pgmpy_lingam._input.conflicts import dependent_columns
from pgmpy_lingam._input.copies import worth_logarithms
from pgmpy_lingam._input.groups import memory_of
from pgmpy_lingam._input.knowledge import copy_knowledge
from pgmpy_lingam._input.oddities import oddities, real_cells
from pgmpy_lingam._input.options import check_choice, check_n_jobs
from pgmpy_lingam._input.pgmpy_names import BaseCausalDiscovery
from pgmpy_lingam._input.refusal import dependence_faults, refusal
from pgmpy_lingam._input.table import Table, read_columns, read_table
from pgmpy_lingam._networks.graphs import make_dag
from pgmpy_lingam._networks.scores import score_against
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import Note, Topic, warn
from pgmpy_lingam._runtime.progress import Progress, reporting
from pgmpy_lingam._runtime.settings import serial_blas
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._runtime.types import Floats, Mask
from pgmpy_lingam._screening.outliers import Outliers, find_outliers
from pgmpy_lingam._statistics.normality import mostly_gaussian


def progress_for(show_progress: bool) -> AbstractContextManager[Progress]:
    return reporting(bool(show_progress and config.SHOW_PROGRESS))


class Learned(NamedTuple):
    """A table's fit, and all that came up on the way."""

    recipe: Recipe
    fit: Fit
    values: Floats  # With NaN for the cells that were set aside.
    outliers: Outliers | None = None
    set_aside: bool = False
    notes: tuple[Note, ...] = ()

    def warn(self) -> None:
        for note in self.notes:
            warn(note.text)


class BaseLiNGAM(View, BaseCausalDiscovery):
    """Subclasses give a recipe, and this does the rest."""

    prune: str | None
    outliers: str
    _group_column: Any = None  # The column that held the groups, or else their labels by row.
    _repeats_rows = True  # Whether a resample may hold a row twice.
    _is_one_of_groups = False  # Whether its order is the one that several groups share.
    _set_aside = False  # Whether the fit left out the cells in outliers_.

    @abstractmethod
    def _recipe(self, table: Table) -> Recipe:
        """Check the subclass's parameters, and return how to fit this table."""

    def _report(self, table: Table, learned: Learned) -> None:
        """Set the subclass's own attributes."""

    @property
    def _textbook(self) -> bool:
        """Whether the estimator is to give the published method's result, whatever is in the table."""
        return not getattr(self, "refine", True)

    def fit(self, X: Any, y: None = None) -> Self:
        """Learn the graph and its weights.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_variables)
            One variable per column, of numbers, two values or up to 100 levels of text. Cells may be missing. An
            array's columns are named ``x0``, ``x1``, ...
        y : None
            It is not used, and gets a warning. An outcome belongs in ``X``.
        """
        if y is not None:
            warn(
                "fit ignores its second argument, y. To learn what causes it, join it to the table as the last tier:\n"
                "    knowledge = ExpertKnowledge(temporal_order=[list(X), ['y']])\n"
                "    est = DirectLiNGAM(expert_knowledge=knowledge).fit(X.assign(y=y))",
                UserWarning,
            )
        return self._fit(self._check_fit_data(X))

    def residuals(self, X: Any) -> pd.DataFrame:
        """Return the estimated noise: each column less its intercept and its parents' effects.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_variables)
            Rows with the fitted columns. Other columns, and wholly empty rows, are left out. A residual is NaN
            where the variable or one of its parents is missing. A category has none.
        """
        return self._residuals(self._read(X))

    def _residuals(self, table: Table) -> pd.DataFrame:
        return self._numbers_of(self._frame(table, self._model.noises(table.values)[self._layout.first]))

    def score(self, X: Any = None, true_graph: Any = None, metric: Any = None) -> Any:
        """Score the graph with a pgmpy metric, against the data ``X`` or against ``true_graph``.

        The default against data runs from 0 to 1, and higher is better. It compares the pairs that the graph makes
        independent with those that are uncorrelated in the data, by pgmpy's F1 score. That score is 0 for any graph
        that makes no pair independent, so such a graph gets the share of pairs that are correlated.
        """
        _ = self._model
        if X is None:
            return super().score(None, true_graph, metric)
        model = self._graph_model
        graph = make_dag(self._labels.tolist(), model) if self._layout.categories else self.causal_graph_
        return score_against(self._read_as_fitted(X), model, graph, metric)

    def __getstate__(self) -> dict[str, Any]:
        return {name: copy_knowledge(value) for name, value in super().__getstate__().items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        defaults = {name: option.default for name, option in inspect.signature(type(self)).parameters.items()}
        super().__setstate__(defaults | state)
        if "weights_" in state and "_model" not in state:
            self._migrate()

    def __sklearn_clone__(self) -> Self:
        parameters = {name: copy_knowledge(value) for name, value in self.get_params(deep=False).items()}
        return type(self)(**clone(parameters, safe=False))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = False
        tags.input_tags.allow_nan = True
        return tags

    def _check_fit_data(self, X: Any, groups: Any = None) -> Table:
        _refuse_groups(groups)
        # pgmpy's own check visits every cell in Python.
        return read_table(X)

    def _groups_of(self, X: Any, groups: Any) -> Any:
        """Return ``groups``, or else those by which the last fit split its table, if they suit ``X``."""
        known = self._group_column
        if groups is not None or known is None or not isinstance(X, pd.DataFrame):
            return groups
        if isinstance(known, pd.Series):
            return known.to_numpy() if X.index.equals(known.index) else None
        return known if known in [*X.columns, *X.index.names] else None

    def _read(self, X: Any, groups: Any = None, keep_empty: bool = False) -> Table:
        """Read the fitted model's variables from a table."""
        _refuse_groups(groups)
        return read_columns(X, self._labels, self._levels, keep_empty)

    def _read_as_fitted(self, X: Any, groups: Any = None) -> Table:
        return self._as_fitted(self._read(X, groups))

    def _as_fitted(self, table: Table) -> Table:
        """Return a table as the checks are to see it, with NaN for any cell that the fit set aside."""
        return table.without(listed_cells(table.cells, self.outliers_)) if self._set_aside else table

    def _recipe_for(self, table: Table) -> Recipe:
        """Check the parameters, and return how to fit this table."""
        check_choice("prune", self.prune, ("bic", "adaptive_lasso", None))
        check_choice("outliers", self.outliers, ("auto", "keep", "drop"))
        check_choice("return_type", str(getattr(self, "return_type", "dag")).lower(), ("dag", "pdag", "cpdag"))
        check_n_jobs(getattr(self, "n_jobs", 1))
        return self._recipe(table)

    def _learn(self, table: Table, suppose: Callable[[Constraints], Constraints] | None = None) -> Learned:
        """Run the steps of a fit, with what a question may ``suppose`` besides the knowledge. Hold ``serial_blas``."""
        recipe = self._recipe_for(table)
        if suppose is not None:
            recipe = replace(recipe, constraints=suppose(recipe.constraints))
        _check_required_edges(table, recipe)
        with self._workers(table) as (team, progress):
            first = self._first_fit(table, recipe, team, progress)
            learned = self._screened(table, first, team, progress)
            if getattr(self, "refine", None) == "auto":
                refit = partial(learn, learned.values, team=team, progress=progress)
                recipe, fit, lacking = turn_forbidden(recipe, learned.fit, refit)
                learned = learned._replace(
                    recipe=recipe, fit=fit, notes=(*doubts.forbidden(table.label_list, lacking),)
                )
        return self._with_notes(table, learned)

    @contextmanager
    def _workers(self, table: Table) -> Iterator[tuple[Team, Progress]]:
        with (
            Team(getattr(self, "n_jobs", 1)) as team,
            progress_for(getattr(self, "show_progress", False)) as progress,
            sized_for(*table.values.shape),
        ):
            yield team, progress

    def _first_fit(self, table: Table, recipe: Recipe, team: Team, progress: Progress) -> Learned:
        try:
            return Learned(recipe, learn(table.values, recipe, team, progress), table.values)
        except DegenerateData as error:
            raise self._refusal(table, error) from None

    def _screened(self, table: Table, learned: Learned, team: Team, progress: Progress) -> Learned:
        """Look for wrong cells, and fit again without them unless the estimator is only to warn."""
        if self.outliers == "keep":
            return learned
        found = self._screen(table, learned.recipe, learned.fit, team, progress)
        if found is not None and (self.outliers == "drop" or not self._textbook):
            with suppress(DegenerateData, TooFewRows):  # Then the cells stay, and the warning says so.
                cleaned = table.without(found.cells).values
                return Learned(learned.recipe, learn(cleaned, learned.recipe, team, progress), cleaned, found, True)
        return learned._replace(outliers=found)

    def _with_notes(self, table: Table, learned: Learned) -> Learned:
        notes = [*learned.notes, *self._oddities(table, learned.fit), *self._doubts(table, learned)]
        if learned.outliers is not None:
            notes.append(Note(Topic.CELLS, outlier_message(table.cells, learned.outliers, learned.set_aside)))
        is_guess = any(note.topic is Topic.DIRECTIONS and not note.columns and not note.of_lines for note in notes)
        edges = learned.fit.model.edges
        is_known = edges.any() and not (edges & ~learned.recipe.constraints.settled()).any()
        if is_guess or is_known:  # Weak directions are then no news.
            notes = [note for note in notes if note.topic is not Topic.RATINGS]
        return learned._replace(notes=tuple(sorted(notes, key=lambda note: note.topic)))

    def _screen(self, table: Table, recipe: Recipe, fit: Fit, team: Team, progress: Progress) -> Outliers | None:
        plan = fit.ordering.linear_plan
        if fit.ordering.plan.score is Score.CUES:  # Repairing an order of lines that do not fit would only take time.
            plan = replace(plan, score=Score.NONE)
        linear = replace(recipe, plan=plan)
        found = find_outliers(table.values, fit, lambda values: learn(values, linear, team, progress))
        return found and self._in_cells(table, found)

    def _in_cells(self, table: Table, found: Outliers) -> Outliers | None:
        """Return the wrong cells of the table as the user laid it out, less the true shocks."""
        return found.without(real_cells(table)).without_shocks(table.values)

    def _refusal(self, table: Table, error: DegenerateData) -> ValueError:
        faults = dependent_columns(table.layout, table.values) if table.layout.categories else []
        return refusal(faults or dependence_faults(table.label_list, error))

    def _oddities(self, table: Table, fit: Fit) -> Iterator[Note]:
        return oddities(table, fit.varying, fit.sample)

    def _doubts(self, table: Table, learned: Learned) -> Iterator[Note]:
        """Yield a message for each way in which the table does not suit the model."""
        fit = learned.fit
        labels = table.label_list
        if self._textbook:
            yield from doubts.two_valued(labels, fit)
        yield from doubts.rejection(
            labels, fit, fit.model.edges & learned.recipe.constraints.allowed.T, _better_logged(table, fit)
        )
        yield from doubts.nested_counts(labels, table.values, fit.model)
        weights = fit.standard_weights
        yield from doubts.gaussian(labels, fit.varying[mostly_gaussian(fit.sample, weights, ~fit.given)])

    def _fit(self, table: Table) -> Self:
        with serial_blas():
            learned = self._learn(table)
            learned.warn()
            return self._adopt(table, learned)

    def _adopt(self, table: Table, learned: Learned) -> Self:
        self._remember(learned.fit.model, table.labels, table.levels)
        self._notes = tuple(note.text for note in learned.notes)
        self._set_aside = learned.set_aside
        self._is_one_of_groups = False
        self._scope: Scope | None = Scope.of_fit(table, learned.fit, _better_logged(table, learned.fit))
        if getattr(self, "return_type", "dag").lower() != "dag":
            self._settled = learned.recipe.constraints.settled()
        if learned.outliers is not None:
            self.outliers_ = outlier_table(table.cells, learned.outliers.cells)
        self._name_features(table.cells.layout.columns.tolist())
        self._report(table, learned)
        return self

    def _fit_groups(self, X: Any, y: Any, groups: Any) -> Self:
        if y is not None and groups is None:
            warn("fit ignores its second argument, y. To name each row's group, write fit(X, groups=...).", UserWarning)
        with serial_blas():  # Choosing a series' lags needs it too.
            self._fit(self._check_fit_data(X, groups))
        self._group_column = memory_of(X, groups)
        return self

    def _name_features(self, labels: list[Hashable]) -> None:
        self.n_features_in_ = len(labels)
        if all(type(label) is str for label in labels):
            self.feature_names_in_ = np.array(labels, dtype=object)


def _better_logged(table: Table, fit: Fit) -> Mask:
    """Return the variables whose logarithms a user should be told to take."""
    logged = np.zeros(len(table.labels), bool)
    if fit.ordering.logged is not None:
        logged[fit.varying] = fit.ordering.logged
    return worth_logarithms(table, logged)


def _refuse_groups(groups: Any) -> None:
    if groups is not None:
        raise ValueError("groups is for VARLiNGAM and MultiGroupDirectLiNGAM. This estimator takes one table.")


def _check_required_edges(table: Table, recipe: Recipe) -> None:
    required = recipe.constraints.required
    for variable in np.flatnonzero(required.any(axis=0) | required.any(axis=1)):
        if is_constant(table.values[variable : variable + 1])[0] and not recipe.constraints.in_block[variable]:
            label = table.label_list[variable]
            raise ValueError(f"Column {label!r} is constant, so its required edge has no weight to fit.")
