"""The fit that the estimators share."""

import inspect
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from pgmpy import config
from sklearn.base import clone

from pgmpy_lingam._estimators import doubts
from pgmpy_lingam._estimators.doubts import listed_cells, outlier_message, outlier_table
from pgmpy_lingam._estimators.fitted import View
from pgmpy_lingam._estimators.learn import learn, turn_forbidden, with_gaussian_guesses
from pgmpy_lingam._estimators.screening import Outliers, find_outliers
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.plan import Recipe
from pgmpy_lingam._numerics.sample import DegenerateData, TooFewRows, is_constant
from pgmpy_lingam._read.arguments import check_choice, check_n_jobs
from pgmpy_lingam._read.conflicts import dependent_columns
from pgmpy_lingam._read.copies import worth_logarithms
from pgmpy_lingam._read.counters import names_rows
from pgmpy_lingam._read.groups import memory_of
from pgmpy_lingam._read.knowledge import copy_knowledge, knowledge_notes, named_in
from pgmpy_lingam._read.oddities import oddities
from pgmpy_lingam._read.pgmpy_names import BaseCausalDiscovery
from pgmpy_lingam._read.refusal import dependence_faults, refusal
from pgmpy_lingam._read.table import Table, read_columns, read_table
from pgmpy_lingam._results.graphs import make_dag
from pgmpy_lingam._results.model import Fit
from pgmpy_lingam._results.scope import Scope
from pgmpy_lingam._results.scores import score_against
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import Note, Progress, Topic, reporting, sparing, warn
from pgmpy_lingam._runtime.settings import serial_blas
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._runtime.types import Floats, Mask

Run = Callable[[Floats, Recipe], Fit]  # ``learn``, with its threads and its progress bar.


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

    # The parameters of a subclass that does not offer them.
    prune: str | None = "bic"
    refine: bool | str = True
    return_type = "dag"
    n_jobs: int | None = 1
    show_progress = False
    expert_knowledge: Any = None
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
        with sparing(named_in(self.expert_knowledge)):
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
        check_choice("return_type", str(self.return_type).lower(), ("dag", "pdag", "cpdag"))
        check_n_jobs(self.n_jobs)
        return self._recipe(table)

    def _learn(self, table: Table, suppose: Callable[[Constraints], Constraints] | None = None) -> Learned:
        """Run the steps of a fit, with what a question may ``suppose`` besides the knowledge. Hold ``serial_blas``."""
        recipe = self._recipe_for(table)
        if suppose is not None:
            recipe = replace(recipe, constraints=suppose(recipe.constraints))
        _check_required_edges(table, recipe)
        with Team(self.n_jobs) as team, progress_for(self.show_progress) as progress, sized_for(*table.values.shape):
            run = partial(learn, team=team, progress=progress)
            try:
                learned = Learned(recipe, run(table.values, recipe), table.values)
            except DegenerateData as error:
                raise self._refusal(table, error) from None
            if self.outliers != "keep":
                learned = learned._replace(outliers=self._wrong_cells(table, learned, run))
            if self.outliers == "drop" or self.refine:
                learned = _without_wrong_cells(table, learned, run)
            if self.refine == "auto":
                learned = _with_forbidden_turned(table, learned, run)
                if not learned.fit.ordering.guessed and learned.fit.gaussian_noises.any():
                    learned = learned._replace(fit=with_gaussian_guesses(learned.fit, learned.recipe.constraints))
        notes = [*learned.notes, *self._oddities(table, learned.fit), *self._doubts(table, learned)]
        notes += knowledge_notes(self.expert_knowledge)
        return learned._replace(notes=_ranked(table, learned, notes))

    def _wrong_cells(self, table: Table, learned: Learned, run: Run) -> Outliers | None:
        """Return the wrong cells of the table as the user laid it out, less the true shocks."""
        found = suspect_cells(table, learned, run)
        is_name = np.array([names_rows(label) for label in table.label_list])
        return found and found.without(is_name[:, None]).without_shocks(table.values)

    def _refusal(self, table: Table, error: DegenerateData) -> ValueError:
        faults = dependent_columns(table.layout, table.values) if table.layout.categories else []
        return refusal(faults or dependence_faults(table.label_list, error))

    def _oddities(self, table: Table, fit: Fit) -> Iterator[Note]:
        return oddities(table, fit.varying, fit.sample)

    def _doubts(self, table: Table, learned: Learned) -> Iterator[Note]:
        """Yield a message for each way in which the table does not suit the model."""
        fit = learned.fit
        labels = table.label_list
        if not self.refine:
            yield from doubts.two_valued(labels, fit)
        yield from doubts.rejection(
            labels, fit, fit.model.edges & learned.recipe.constraints.allowed.T, _better_logged(table, fit)
        )
        yield from doubts.nested_counts(labels, table.values, fit.model)
        yield from doubts.gaussian(labels, fit.varying[fit.gaussian_noises], fit.model)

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
        if self.return_type.lower() != "dag":
            self._settled = learned.recipe.constraints.settled()
        if learned.outliers is not None:
            self.outliers_ = outlier_table(table.cells, learned.outliers.cells)
        self._name_features(table.cells.layout.columns.tolist())
        self._report(table, learned)
        return self

    def _fit_groups(self, X: Any, y: Any, groups: Any) -> Self:
        if y is not None and groups is None:
            warn("fit ignores its second argument, y. To name each row's group, write fit(X, groups=...).", UserWarning)
        with serial_blas(), sparing(named_in(self.expert_knowledge)):  # Choosing a series' lags needs both too.
            self._fit(self._check_fit_data(X, groups))
        self._group_column = memory_of(X, groups)
        return self

    def _name_features(self, labels: list[Hashable]) -> None:
        self.n_features_in_ = len(labels)
        if all(type(label) is str for label in labels):
            self.feature_names_in_ = np.array(labels, dtype=object)


def suspect_cells(table: Table, learned: Learned, run: Run) -> Outliers | None:
    """Hold each row against a second, linear fit without the suspect ones."""
    plan = learned.fit.ordering.linear_plan
    return find_outliers(table.values, learned.fit, lambda values: run(values, replace(learned.recipe, plan=plan)))


def _without_wrong_cells(table: Table, learned: Learned, run: Run) -> Learned:
    if learned.outliers is not None:
        with suppress(DegenerateData, TooFewRows):  # Then the cells stay, and the warning says so.
            cleaned = table.without(learned.outliers.cells).values
            return learned._replace(fit=run(cleaned, learned.recipe), values=cleaned, set_aside=True)
    return learned


def _with_forbidden_turned(table: Table, learned: Learned, run: Run) -> Learned:
    recipe, fit, lacking = turn_forbidden(learned.recipe, learned.fit, partial(run, learned.values))
    return learned._replace(recipe=recipe, fit=fit, notes=(*doubts.forbidden(table.label_list, lacking),))


def _ranked(table: Table, learned: Learned, notes: list[Note]) -> tuple[Note, ...]:
    """Return the notes that are news, with that on wrong cells. The one that matters most comes first."""
    if learned.outliers is not None:
        text = outlier_message(table.cells, learned.outliers, learned.set_aside)
        notes = [*notes, Note(Topic.CELLS, text, table.cells.labels[learned.outliers.cells.any(axis=1)].tolist())]
    edges = learned.fit.model.edges
    is_known = edges.any() and not (edges & ~learned.recipe.constraints.settled()).any()
    if learned.fit.ordering.guessed or is_known:  # Weak directions are then no news.
        notes = [note for note in notes if note.topic is not Topic.RATINGS]
    return tuple(sorted(notes, key=lambda note: note.topic))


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
