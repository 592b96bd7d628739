"""What the estimators share: the fit, step by step, and the results that it leaves."""

import zlib
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from pgmpy_lingam._clean.screening import Outliers
from pgmpy_lingam._fit import assumption_warnings, steps
from pgmpy_lingam._fit.basis import Circumstances, with_bases
from pgmpy_lingam._fit.learn import learn
from pgmpy_lingam._fit.steps import Learned, Run, progress_for
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.sample import DegenerateData
from pgmpy_lingam._pipeline.model import Fit
from pgmpy_lingam._pipeline.plan import Misfit, Recipe
from pgmpy_lingam._read.arguments import check_choice, check_n_jobs
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._read.conflicts import copy_faults, dependent_columns, sum_faults
from pgmpy_lingam._read.counters import names_rows
from pgmpy_lingam._read.data_warnings import data_warnings
from pgmpy_lingam._read.groups import Grouped, memory_of, refuse_groups
from pgmpy_lingam._read.knowledge import copy_knowledge, knowledge_notes, named_in
from pgmpy_lingam._read.pgmpy_names import BaseCausalDiscovery
from pgmpy_lingam._read.refusal import refusal
from pgmpy_lingam._read.rows import numbering_faults, selection_faults, walk_faults
from pgmpy_lingam._read.table import Table, read_table
from pgmpy_lingam._results import queries
from pgmpy_lingam._results.comparison import compare
from pgmpy_lingam._results.graphs import make_dag
from pgmpy_lingam._results.outliers import outlier_table
from pgmpy_lingam._results.results import Results
from pgmpy_lingam._results.scope import Scope
from pgmpy_lingam._results.scores import score_against
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import Note, Topic, warn
from pgmpy_lingam._runtime.settings import serial_blas
from pgmpy_lingam._runtime.stored import State, stamped, upgraded
from pgmpy_lingam._runtime.threads import ThreadPool

_CELLS_FOR_BARS = 20_000  # A smaller table takes milliseconds, of which making the bars would be a tenth.
_ROWS_TO_RECOGNISE = 200  # Another table differs in these. One with a few cells mended has much the same graph.


class Settings(NamedTuple):
    """What the shared steps need to know of an estimator's parameters."""

    outliers: str
    refine: bool | str | None  # False asks for the textbook's result, whatever is in the table. None: it has no choice.
    expert_knowledge: Any = None
    n_jobs: int | None = 1
    show_progress: bool = False
    return_type: str = "dag"

    def check(self) -> None:
        check_choice("outliers", self.outliers, ("auto", "keep", "drop"))
        check_choice("return_type", str(self.return_type).lower(), ("dag", "pdag", "cpdag"))
        check_n_jobs(self.n_jobs)


class FromResults:
    """A fitted attribute of an estimator, which is the attribute of the same name of its results."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, estimator: Any, owner: type | None = None) -> Any:
        return self if estimator is None else getattr(estimator._fitted(), self._name)


class BaseLiNGAM(BaseCausalDiscovery):
    """A subclass holds its parameters, and gives its ``_settings`` and a ``_recipe``."""

    _repeats_rows: ClassVar[bool] = True  # Whether a resample may hold a row twice.

    causal_order_ = FromResults()
    causal_graph_ = FromResults()
    bayesian_network_ = FromResults()
    adjacency_matrix_ = FromResults()
    weights_ = FromResults()
    total_effects_ = FromResults()
    level_effects_ = FromResults()
    intercepts_ = FromResults()
    noise_std_ = FromResults()
    outliers_ = FromResults()

    def fit(self, X: Any, y: None = None) -> Self:
        """Learn the graph and its weights.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_variables)
            One variable per column, of numbers, two values or up to 100 levels of text. A few incomplete rows are left
            out, and more are kept by imputation. An array's columns are named ``x0``, ``x1`` and so on.
        y : None
            It is not used, and gets a warning. An outcome belongs in ``X``.

        Returns
        -------
        self : object
            The fitted estimator.

        Raises
        ------
        ValueError
            If some columns cannot be used. The error's attribute ``columns`` lists them.

        See Also
        --------
        pgmpy_lingam.check_assumptions : Test the fitted model.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
        >>> list(DirectLiNGAM().fit(data).causal_graph_.edges)
        [('a', 'b')]
        """
        if y is not None:
            warn(
                "fit ignores its second argument, y. To learn what causes it, join it to the table as a column, and "
                "put that last with known_order.",
                UserWarning,
            )
        return self._fit(X)

    def _fit(self, X: Any, groups: Any = None) -> Self:
        with serial_blas():
            table = self._read(X, groups).distinct()
            learned = self._learn(table)
            learned.warn()
            self._store(table, learned)
        self._results.group_column = memory_of(X, groups)
        return self

    def _learn(self, table: Table, suppose: Callable[[Constraints], Constraints] | None = None) -> Learned:
        """Clean, order and select, with what a question may ``suppose`` too. Hold ``serial_blas``."""
        settings = self._settings()
        settings.check()
        recipe = self._recipe(table)
        if suppose is not None:
            recipe = replace(recipe, constraints=suppose(recipe.constraints))
        steps.check_required_edges(table, recipe)
        with (
            ThreadPool(settings.n_jobs) as pool,
            progress_for(settings.show_progress and table.values.size > _CELLS_FOR_BARS) as progress,
            sized_for(*table.values.shape),
        ):
            run = partial(learn, pool=pool, progress=progress)
            learned = self._on_clean_cells(table, recipe, run)
            self._check_fitted_columns(table, learned)
            learned = steps.with_forbidden_turned(learned, run)
            notes = [*self._data_warnings(table, learned)]
            learned = self._with_bases(table, learned, notes)
            if learned.set_aside and settings.outliers == "auto":
                learned = steps.with_true_values(table, learned, run)
        shown = self._capped(learned)  # Last, so that the test, the wrong cells and the bases had every edge.
        notes += self._assumption_warnings(table, shown)
        notes += knowledge_notes(settings.expert_knowledge, table)
        return shown._replace(notes=steps.ranked_notes(table, learned, notes))

    def _on_clean_cells(self, table: Table, recipe: Recipe, run: Run) -> Learned:
        """Fit the table. If that model shows suspect cells, fit again without them."""
        settings = self._settings()
        try:
            learned = Learned(recipe, run(table.values, recipe), table.values)
        except DegenerateData as error:
            raise self._refusal(table, error) from None
        if settings.outliers == "keep":
            return learned
        learned = learned._replace(outliers=self._wrong_cells(table, learned, run))
        only_warns = settings.outliers == "auto" and settings.refine is not None and not settings.refine
        return learned if only_warns else steps.without_wrong_cells(table, learned, run)

    def _check_fitted_columns(self, table: Table, learned: Learned) -> None:
        """Refuse the columns that make the fit wrong. Wrong cells could hide them, so this follows the screening."""
        fit = learned.fit
        cells = table.cells if learned.outliers is None else table.cells.without(learned.outliers.cells)
        is_given = learned.recipe.constraints.exogenous[: len(cells.labels)] | cells.layout.is_indicator
        faults = copy_faults(cells.layout, cells.values, is_given)
        if not table.is_window:
            labels = table.label_list
            faults += selection_faults(table.layout, table.values)
            known = named_in(self._settings().expert_knowledge)
            faults += numbering_faults(table.layout, table.values, table.is_clock, known)
            faults += walk_faults([labels[v] for v in fit.varying.tolist()], fit.sample.values, fit.standard_weights)
        if faults:
            raise refusal(faults)

    def _with_bases(self, table: Table, learned: Learned, notes: list[Note]) -> Learned:
        edges = learned.fit.model.edges
        joined = set(compress(table.label_list, (edges | edges.T).sum(axis=0)))
        circumstances = Circumstances(
            learned.recipe.constraints,
            learned.values,
            len(table.cells.labels),
            self._own_fits(table, learned),
            table.is_window
            or all(note.columns and joined.isdisjoint(note.columns) for note in notes if note.topic is Topic.ROWS),
            learned.lacking is not None,
        )
        fit, gaussian = with_bases(learned.fit, circumstances)
        return learned._replace(fit=fit, gaussian=tuple(gaussian.tolist()))

    def _store(self, table: Table, learned: Learned) -> Self:
        """Replace all that an earlier fit left."""
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        fit = learned.fit
        constraints = learned.recipe.constraints
        return_type = self._settings().return_type.lower()
        self._results = Results(
            model=fit.model,
            labels=table.labels,
            levels=table.levels,
            notes=tuple(note.text for note in learned.notes),
            scope=Scope.of_fit(table, fit, steps.better_logged(table, fit)),
            wrong_cells=learned.outliers and outlier_table(table.cells, learned.outliers.cells),
            set_aside=learned.set_aside,
            settled=constraints.settled() if return_type == "cpdag" else None,
            is_pdag=return_type == "pdag",
            allowed=None if fit.model.confounded is None else constraints.allowed,
        )
        columns = table.cells.layout.columns.tolist()
        self.levels_ = dict(table.cells.levels)
        self.n_features_in_ = len(columns)
        if all(type(label) is str for label in columns):
            self.feature_names_in_ = np.array(columns, dtype=object)
        self._store_extras(table, learned)
        self._fitted_to = self._signature(table)
        return self

    def _signature(self, table: Table) -> int:
        """Return a checksum of the parameters and of some rows, by which a question knows a fit that it can use."""
        options = {name: value for name, value in vars(self).items() if name.strip("_") == name}
        knowledge = options.pop("expert_knowledge", None)
        rows = slice(None, None, -(-len(table.index) // _ROWS_TO_RECOGNISE))
        groups = table.ids[rows].tolist() if isinstance(table, Grouped) else None
        text = repr([options, getattr(knowledge, "__dict__", None), table.label_list, len(table.index), groups])
        return zlib.crc32(table.values[:, rows].tobytes() + text.encode(errors="replace"))

    # What each estimator gives.

    @abstractmethod
    def _settings(self) -> Settings: ...

    @abstractmethod
    def _recipe(self, table: Table) -> Recipe:
        """Check the estimator's own parameters, and return how to order this table and select its edges."""

    def _store_extras(self, table: Table, learned: Learned) -> None:
        """Set the attributes that only this estimator has."""

    def _capped(self, learned: Learned) -> Learned:
        """Return the fit within the estimator's ``max_indegree``, if it has one."""
        return learned

    # The steps that differ for groups and for a time series.

    def _read(self, X: Any, groups: Any) -> Table:
        refuse_groups(groups)
        return read_table(X)

    def _read_as_fitted(self, X: Any, groups: Any = None) -> Table:
        return self._as_fitted(self._fitted().read(X, groups))

    def _as_fitted(self, table: Table) -> Table:
        """Return a table as the diagnostics are to see it."""
        return self._fitted().without_wrong_cells(table.distinct())

    def _wrong_cells(self, table: Table, learned: Learned, run: Run) -> Outliers | None:
        """Return the wrong cells of the table as the user laid it out, less the true shocks."""
        found = steps.suspect_cells(table, learned, run)
        is_name = np.array([names_rows(label) for label in table.label_list])
        return found and found.without(is_name[:, None]).without_shocks(table.values)

    def _refusal(self, table: Table, error: DegenerateData) -> ValueError:
        layout = table.layout
        # Some dependences show only within the groups, or once the selection meets them.
        met = (fault for group in error.groups for fault in sum_faults(layout, table.values, group))
        return refusal(dependent_columns(layout, table.values) or list(met))

    def _own_fits(self, table: Table, learned: Learned) -> list[Fit]:
        """Return each group's own fit of the graph, if each has its own weights."""
        return []

    def _data_warnings(self, table: Table, learned: Learned) -> Iterator[Note]:
        return data_warnings(table, learned.fit.varying, learned.fit.sample)

    def _assumption_warnings(self, table: Table, learned: Learned) -> Iterator[Note]:
        """Yield a message for each way in which the table does not suit the model."""
        fit = learned.fit
        labels = table.label_list
        if not self._settings().refine:
            yield from assumption_warnings.two_valued(labels, fit)
        if learned.lacking is not None:
            yield assumption_warnings.forbidden(table.layout, learned.lacking)
        if learned.lacking is None or fit.ordering.plan.misfit is not Misfit.SLIGHT:
            yield from assumption_warnings.rejection(labels, fit, steps.better_logged(table, fit))
        yield from assumption_warnings.gaussian(labels, learned.gaussian, fit.model)

    # The results.

    def _fitted(self) -> Results:
        if "_results" not in vars(self):
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self._results

    def summary(self) -> pd.DataFrame:
        """Return the edges, the strongest first.

        Returns
        -------
        DataFrame
            The columns are ``cause``, ``effect``, ``weight``, ``standardised``, ``guessed`` and ``basis``.
            ``basis`` says why the arrow points that way, as in ``causal_graph_``. ``weight`` is the change in the
            effect per unit of the cause, and ``standardised`` is the same in standard deviations of both, which
            compares across units. If there are categories, each has a row for each level but the first, which the
            further column ``level`` names. Its weight is the difference from the first level, and ``standardised`` is
            that in deviations of the level's 0/1 indicator and of the effect, as for a yes/no column.

        See Also
        --------
        pgmpy_lingam.bootstrap : Put confidence intervals on the weights.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
        >>> est = DirectLiNGAM().fit(data)
        >>> est.summary().round(1)
          cause effect  weight  standardised  guessed  basis
        0     a      b     1.5           0.8    False  noise
        """
        return self._fitted().summary()

    def drivers(self, target: Hashable) -> pd.DataFrame:
        """Rank the variables from which a path leads to a target, the largest total effect first.

        Parameters
        ----------
        target : label
            The column to explain. In a time series, a plain label stands for ``(label, 0)``.

        Returns
        -------
        DataFrame by variable, with the columns direct, total, per_unit and guessed
            ``direct`` is the effect along the variable's own edge, and ``total`` that along all paths. Both are in
            standard deviations of the target per standard deviation of the variable. ``per_unit`` is the total effect
            in the data's units. ``guessed`` tells whether an arrow on any of those paths is a guess.

        See Also
        --------
        pgmpy_lingam.BootstrapResult.drivers : The same table, with intervals.
        pgmpy_lingam.plot.plot_drivers : The table as a bar chart.
        pgmpy_lingam.estimate_effect : One effect, by a regression that pruning cannot bias.

        Notes
        -----
        A category has one row. Its ``direct`` and ``total`` are the standard deviation of the shift that its levels
        cause, in those of the target. They have no sign, and its ``per_unit`` is NaN: see ``level_effects_``.
        If the target is a category, that holds for every row, with the variances summed over its indicators.

        The drivers in a time series are the nodes of its window, such as ``("rain", -1)``, and a warning names any
        column that drives the target only from further back. Groups share one table, from the pooled weights and the
        deviations within groups. An effect that a hidden cause masks is NaN and comes last, and a warning names any
        variable that could be a driver only through a masked edge.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM
        >>> a, u, v = np.random.default_rng(0).uniform(-1, 1, (3, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 2 * a + u, "c": v - (2 * a + u)})
        >>> DirectLiNGAM().fit(data).drivers("c").round(1)  # doctest: +NORMALIZE_WHITESPACE
                  direct  total  per_unit  guessed
        variable
        b           -0.9   -0.9      -1.0    False
        a            0.0   -0.8      -2.0    False
        """
        return queries.drivers(self._fitted(), target)

    def score(self, X: Any = None, true_graph: Any = None, metric: Any = None) -> Any:
        """Score the graph with a pgmpy metric, against data or against a true graph.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_variables), optional
            The rows to score the graph against.
        true_graph : pgmpy DAG or PDAG, or networkx.DiGraph, optional
            The graph to compare with, if ``X`` is not given. A node that is no column is a hidden cause, and is matched
            by its children. A fitted edge without a direction is right if the true equivalence class leaves it so.
            In a time series, an edge counts once, however many steps repeat it.
        metric : str or pgmpy metric, optional
            The metric. The default is the structural Hamming distance (SHD) against a graph, and the score in the Notes
            against data.

        Returns
        -------
        float
            The metric's value. Some of pgmpy's metrics return a table or a dictionary instead.

        See Also
        --------
        pgmpy_lingam.metrics.order_errors : Count the true edges that an order reverses.

        Notes
        -----
        The default against data runs from 0 to 1, and higher is better. It compares the pairs that the graph makes
        independent with those that are uncorrelated in the data, by pgmpy's F1 score. That score is 0 for any graph
        that makes no pair independent, so such a graph gets the share of pairs that are correlated. On a real
        table that favours the complete graph, so choose parameters by a score that charges for each edge.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy.base import DAG
        >>> from pgmpy_lingam import DirectLiNGAM
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
        >>> est = DirectLiNGAM().fit(data)
        >>> float(est.score(data))
        1.0
        >>> int(est.score(true_graph=DAG([("a", "b")])))
        0
        """
        results = self._fitted()
        if X is None and true_graph is None:
            raise ValueError("Either `X` or `true_graph` needs to be specified.")
        if X is None:
            return compare(self.causal_graph_, true_graph, metric, results.is_series)
        model = results.graph_model
        graph = make_dag(model, Layout(results.labels, {})) if results.layout.categories else self.causal_graph_
        return score_against(self._read_as_fitted(X), model, graph, metric)

    def _remarks(self) -> list[str]:
        """Return what a notebook's view says first."""
        return []

    # scikit-learn's conventions. Its diagram is kept for an estimator that is not fitted.

    def _repr_html_(self) -> str:
        if "_results" not in vars(self):
            return super()._repr_html_()
        return self._results.view(type(self).__name__, self._remarks())

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        if "_results" not in vars(self):
            return super()._repr_mimebundle_(**options)
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def __getstate__(self) -> State:
        return stamped({name: copy_knowledge(value) for name, value in super().__getstate__().items()})

    def __setstate__(self, state: State) -> None:
        super().__setstate__({name: copy_knowledge(value) for name, value in upgraded(self, state).items()})

    def __sklearn_clone__(self) -> Self:
        parameters = {name: copy_knowledge(value) for name, value in self.get_params(deep=False).items()}
        return type(self)(**clone(parameters, safe=False))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = False
        tags.input_tags.allow_nan = True
        return tags
