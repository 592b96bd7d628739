"""The results of a fit, which an estimator holds. Each attribute is built when first read: that can outlast a fit."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pgmpy_lingam._numerics.constraints import reaches
from pgmpy_lingam._numerics.equivalence import compelled_edges
from pgmpy_lingam._numerics.least_squares import total_effects
from pgmpy_lingam._pipeline.model import Model
from pgmpy_lingam._read.categories import Category, Layout, Levels
from pgmpy_lingam._read.groups import refuse_groups
from pgmpy_lingam._read.pgmpy_names import as_digraph
from pgmpy_lingam._read.table import Table, read_columns
from pgmpy_lingam._results import html
from pgmpy_lingam._results.drawing import inline
from pgmpy_lingam._results.effects import over_columns, standardised, unknowable
from pgmpy_lingam._results.graphs import WeightedDAG, edges_in, make_dag, make_pdag, undirected_edges
from pgmpy_lingam._results.hidden import add_hidden, hidden_causes
from pgmpy_lingam._results.network import WeightedNetwork, make_network
from pgmpy_lingam._results.outliers import listed_cells
from pgmpy_lingam._results.picture import Picture, graph_picture
from pgmpy_lingam._results.scope import Scope
from pgmpy_lingam._runtime.settings import serial_blas
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

AnyTable = TypeVar("AnyTable", bound=Table)

_MOST_LISTED = 10  # A notebook's view should fit on a screen.
_ALWAYS = "check_assumptions(estimator, data) puts the arrows and the model to further tests."


def labelled(matrix: np.ndarray, columns: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(matrix, columns.copy(), columns.copy(), copy=True)


@dataclass(eq=False, kw_only=True)
class Results:
    """A ``model`` whose variables are named by ``labels``, and what the fit saw besides."""

    model: Model
    labels: pd.Index
    levels: dict[Hashable, Levels]
    notes: tuple[str, ...] = ()  # The fit's warnings.
    scope: Scope | None = None
    wrong_cells: pd.DataFrame | None = None
    set_aside: bool = False  # Whether the fit left those cells out.
    settled: Mask | None = None  # The directions that the knowledge fixes, if the graph is to be a CPDAG.
    is_pdag: bool = False  # Whether the graph is to leave its guessed edges undirected.
    allowed: Mask | None = None  # The edges that the knowledge allows, if hidden causes may mask some.
    group_column: Any = None  # The column that held the groups, or else their labels by row.
    is_one_of_groups: bool = False  # Whether the order is one that several groups share.

    @property
    def layout(self) -> Layout:
        return Layout(self.labels, self.levels)

    # What differs for a time series.

    @property
    def is_series(self) -> bool:
        return False

    @property
    def graph_model(self) -> Model:
        """The model behind the graph and the network."""
        return self.model

    @property
    def matrix_model(self) -> tuple[Model, Layout]:
        """The model behind the matrices, with the columns that its variables belong to."""
        return self.model, self.layout

    def node(self, name: Hashable) -> Hashable:
        """Return the model's column that a user's name stands for."""
        return name

    def read(self, X: Any, groups: Any = None, is_incident: bool = False) -> Table:
        """Read the model's variables from new rows. Those of an incident are all kept, even if they are empty."""
        refuse_groups(groups)
        return read_columns(X, self.labels, self.levels, keep_empty=is_incident)

    def in_time_order(self, table: Table) -> Indices:
        return np.arange(len(table.index))

    def upstream(self, target: int) -> Mask:
        """Return the variables from which a path leads to the target, itself included."""
        return reaches(self.model.edges, self.model.order)[:, target]

    # The estimator's attributes.

    @cached_property
    def causal_order_(self) -> list[Hashable]:
        model, layout = self.matrix_model
        labels = layout.columns.tolist()
        return [labels[v] for v in over_columns(model, layout).order.tolist()]

    @cached_property
    def causal_graph_(self) -> Any:
        dag = self.dag(self.graph_model)
        if not self._has_lines:
            return dag
        layout = self.layout
        return make_pdag(dag, edges_in(layout.columns.tolist(), self._directed(over_columns(self.graph_model, layout))))

    @cached_property
    def bayesian_network_(self) -> WeightedNetwork:
        if self.confounded_:
            raise AttributeError(
                "There is no bayesian_network_, because the strengths of the hidden causes cannot be identified. Use "
                "causal_graph_, total_effects_, expect or counterfactual."
            )
        return make_network(self.labels, self.graph_model, self.levels)

    @cached_property
    def adjacency_matrix_(self) -> pd.DataFrame:
        model, layout = self.matrix_model
        model = over_columns(model, layout)
        edges = model.edges
        if self._has_lines:
            edges = edges | (edges & ~self._directed(model)).T
        return labelled(edges.astype(int), layout.columns)

    @cached_property
    def weights_(self) -> pd.DataFrame:
        model, layout = self.matrix_model
        return labelled(layout.effects_of(model.weights), layout.columns)

    @cached_property
    def total_effects_(self) -> pd.DataFrame:
        _, layout = self.matrix_model
        return labelled(layout.effects_of(self._total_effects()), layout.columns)

    @cached_property
    def level_effects_(self) -> dict[Hashable, pd.DataFrame]:
        _, layout = self.matrix_model
        totals = self._total_effects()
        unseen = getattr(self.scope, "unseen", None) or {}
        effects = {}
        for label, category in layout.categories.items():
            by_level = np.pad(totals[np.ix_(layout.variables_of(label), layout.numbers)], [(1, 0), (0, 0)])
            by_level[unseen.get(label, [])] = np.nan
            effects[label] = pd.DataFrame(by_level, pd.Index(list(category), name=label), layout.labels[layout.numbers])
        return effects

    @cached_property
    def intercepts_(self) -> pd.Series:
        model, layout = self.matrix_model
        return pd.Series(over_columns(model, layout).intercepts, layout.columns.copy(), copy=True)

    @cached_property
    def noise_std_(self) -> pd.Series:
        model, layout = self.matrix_model
        return pd.Series(over_columns(model, layout).noise_std, layout.columns.copy(), copy=True)

    @cached_property
    def outliers_(self) -> pd.DataFrame:
        if self.wrong_cells is None:
            return pd.DataFrame({"row": [], "variable": [], "value": np.empty(0)})
        return self.wrong_cells

    @cached_property
    def confounded_(self) -> list[tuple[Hashable, Hashable]]:
        labels = self.layout.columns.tolist()
        return [(labels[first], labels[second]) for first, second in self._confounded_pairs()]

    def dag(self, model: Model) -> WeightedDAG:
        """Return the weighted graph, with a latent node for each maximal clique of confounded columns."""
        graph = make_dag(model, self.layout)
        if pairs := self._confounded_pairs():
            add_hidden(graph, hidden_causes(pairs, list(graph)))
        return graph

    def summary(self) -> pd.DataFrame:
        model = self.model
        layout = self.layout
        causes, effects = model.edges.nonzero()
        weights = model.weights[model.edges]
        strength = standardised(model.weights, model)[model.edges]
        table = layout.edge_table(causes, effects).assign(weight=weights, standardised=strength)
        table = table.assign(**model.marks(causes, effects))
        return table.iloc[np.argsort(-np.abs(strength), kind="stable")].reset_index(drop=True)

    def frame(self, table: Table, values: Floats) -> pd.DataFrame:
        """Label some values that have a row for each of the table's columns."""
        columns = self.matrix_model[1].columns
        return pd.DataFrame(values[: len(columns)].T, table.index, columns.copy())

    def without_wrong_cells(self, table: AnyTable) -> AnyTable:
        """Return a table with NaN for any cell that the fit set aside."""
        return table.without(listed_cells(table.cells, self.outliers_)) if self.set_aside else table

    def _confounded_pairs(self) -> list[list[int]]:
        confounded = self.model.confounded
        return [] if confounded is None else np.argwhere(np.triu(self.layout.any_of(confounded))).tolist()

    @property
    def _has_lines(self) -> bool:
        return self.is_pdag or self.settled is not None

    def _directed(self, model: Model) -> Mask:
        if self.settled is None:
            return model.edges & ~model.guessed
        return compelled_edges(model.edges, model.order, self.layout.any_of(self.settled))

    def _total_effects(self) -> Floats:
        model, _ = self.matrix_model
        with serial_blas():
            totals = total_effects(model.weights, model.order)
        return np.where(unknowable(model, self.allowed), np.nan, totals)

    # The view in a notebook.

    def picture(self) -> Picture:
        picture = graph_picture(self.dag(self.model))
        if not self._has_lines:
            return picture
        return replace(picture, unsettled=frozenset(undirected_edges(as_digraph(self.causal_graph_))))

    def caveats(self) -> list[str]:
        codings = [_coding(label, levels) for label, levels in self.matrix_model[1].levels.items()]
        return [*self.notes, *codings, _ALWAYS]

    def view(self, title: str, remarks: list[str]) -> str:
        edges = self.summary()
        n_edges = self.layout.any_of(self.model.edges).sum()
        parts = [html.paragraph(f"{title}: {len(self.causal_order_)} variables, {n_edges} edges", strong=True)]
        parts.append(inline(self.picture()))
        if len(edges):
            parts += [html.paragraph("The strongest edges:"), html.table(edges.drop(columns="guessed"), _MOST_LISTED)]
        return html.view(*parts, html.bullets([*remarks, *self.caveats()]))


def _coding(label: Hashable, levels: Levels) -> str:
    if isinstance(levels, Category):
        return f"The effects of {label!r} are differences from its level {levels[0]!r}."
    return f"{label!r} is " + " and ".join(f"{code} for {level!r}" for code, level in enumerate(levels)) + "."
