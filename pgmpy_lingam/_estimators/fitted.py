"""A fitted estimator's attributes and its view. Each is built when first read, which can take longer than a fit."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import NotFittedError

from pgmpy_lingam._numerics.least_squares import total_effects
from pgmpy_lingam._read.categories import Category, Layout, Levels
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._results import html
from pgmpy_lingam._results.drawing import inline
from pgmpy_lingam._results.effects import deviations, unknowable
from pgmpy_lingam._results.graphs import WeightedDAG, compelled_edges, make_dag, make_pdag
from pgmpy_lingam._results.model import Model
from pgmpy_lingam._results.network import WeightedNetwork, make_network
from pgmpy_lingam._results.picture import Picture, graph_picture
from pgmpy_lingam._results.scope import Scope
from pgmpy_lingam._runtime.settings import serial_blas
from pgmpy_lingam._runtime.types import Floats, Mask


def labelled(matrix: np.ndarray, columns: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(matrix, columns.copy(), columns.copy(), copy=True)


class Fitted:
    """Reads everything from ``_model``, whose variables are named by ``_labels``."""

    _settled: Mask | None = None  # The directions that the knowledge fixes, if the graph is to be a PDAG.
    _allowed: Mask | None = None  # The edges that the knowledge allows, if hidden causes may mask some.
    _notes: tuple[str, ...] = ()  # The fit's warnings.
    _scope: Scope | None = None  # A stored model of format 2 has none.
    levels_: dict[Hashable, Levels]

    @property
    def _model(self) -> Model:
        if "_model" not in self.__dict__:
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self.__dict__["_model"]

    @property
    def _labels(self) -> pd.Index:
        _ = self._model
        return self.__dict__["_labels"]

    @property
    def _levels(self) -> dict[Hashable, Levels]:
        """The model's own copy of ``levels_``, which a user may edit. A stored model of format 2 has only that."""
        _ = self._model
        return self.__dict__.get("_levels", self.levels_)

    @property
    def _layout(self) -> Layout:
        return Layout(self._labels, self._levels)

    @property
    def _graph_model(self) -> Model:
        """The model behind ``causal_graph_``."""
        return self._model

    def summary(self) -> pd.DataFrame:
        """Return the edges, the strongest first.

        Returns
        -------
        DataFrame with the columns cause, effect, weight and standardised
            ``weight`` is the change in the effect per unit of the cause, and ``standardised`` is the same in standard
            deviations of both, which compares across units. If there are categories, each has a row for each level but
            the first, which the further column ``level`` names. Its weight is the difference from the first level, and
            ``standardised`` is that in deviations of the effect.
        """
        model = self._model
        layout = self._layout
        causes, effects = model.edges.nonzero()
        std = deviations(model)
        weights = model.weights[model.edges]
        strength = weights * layout.in_deviations(std)[causes] / std[effects]
        table = layout.edge_table(causes, effects).assign(weight=weights, standardised=strength)
        return table.iloc[np.argsort(-np.abs(strength), kind="stable")].reset_index(drop=True)

    def _frame(self, table: Table, values: Floats) -> pd.DataFrame:
        """Label some values that have a row for each of the table's columns."""
        return pd.DataFrame(values.T, table.index, table.layout.columns.copy())

    def _numbers_of(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Leave the categories out of a frame of the columns."""
        is_category = self._layout.is_category[: frame.shape[1]]
        return frame.loc[:, ~is_category] if is_category.any() else frame

    def _remember(self, model: Model, labels: pd.Index, levels: dict[Hashable, Levels]) -> None:
        """Replace all that an earlier fit left."""
        for name in [name for name in self.__dict__ if name.endswith("_") or name in ("_settled", "_notes")]:
            del self.__dict__[name]
        self.__dict__.update(_model=model, _labels=labels, _levels=levels, levels_=dict(levels))

    @cached_property
    def causal_order_(self) -> list[Hashable]:
        layout = self._layout
        labels = layout.columns.tolist()
        return [labels[v] for v in self._model.over(layout).order.tolist()]

    @cached_property
    def causal_graph_(self) -> Any:
        layout = self._layout
        model = self._graph_model.over(layout)
        labels = layout.columns.tolist()
        if self._settled is None:
            return make_dag(labels, model)
        return make_pdag(labels, model.edges, compelled_edges(model.edges, model.order, layout.any_of(self._settled)))

    @cached_property
    def bayesian_network_(self) -> WeightedNetwork:
        return make_network(self._labels.tolist(), self._graph_model, self._levels)

    @cached_property
    def adjacency_matrix_(self) -> pd.DataFrame:
        layout = self._layout
        model = self._model.over(layout)
        edges = model.edges
        if self._settled is not None:
            edges = edges | (edges & ~compelled_edges(edges, model.order, layout.any_of(self._settled))).T
        return labelled(edges.astype(int), layout.columns)

    @cached_property
    def weights_(self) -> pd.DataFrame:
        layout = self._layout
        return labelled(layout.effects_of(self._model.weights), layout.columns)

    @cached_property
    def total_effects_(self) -> pd.DataFrame:
        layout = self._layout
        return labelled(layout.effects_of(self._total_effects()), layout.columns)

    @cached_property
    def level_effects_(self) -> dict[Hashable, pd.DataFrame]:
        effects = self._effects_by_level(self._layout, self._total_effects())
        for label, is_unseen in (getattr(self._scope, "unseen", None) or {}).items():
            effects[label].loc[is_unseen] = np.nan
        return effects

    @cached_property
    def intercepts_(self) -> pd.Series:
        layout = self._layout
        return pd.Series(self._model.over(layout).intercepts, layout.columns.copy(), copy=True)

    @cached_property
    def noise_std_(self) -> pd.Series:
        layout = self._layout
        return pd.Series(self._model.over(layout).noise_std, layout.columns.copy(), copy=True)

    def _total_effects(self) -> Floats:
        with serial_blas():
            totals = total_effects(self._model.weights, self._model.order)
        return np.where(unknowable(self._model, self._allowed), np.nan, totals)

    @staticmethod
    def _effects_by_level(layout: Layout, totals: Floats) -> dict[Hashable, pd.DataFrame]:
        numbers = layout.numbers
        return {
            label: pd.DataFrame(
                np.pad(totals[np.ix_(layout.variables_of(label), numbers)], [(1, 0), (0, 0)]),
                pd.Index(list(category), name=label),
                layout.labels[numbers],
            )
            for label, category in layout.categories.items()
        }

    @cached_property
    def outliers_(self) -> pd.DataFrame:
        """A fit that finds wrong cells sets this itself."""
        return pd.DataFrame({"row": [], "variable": [], "value": self._model.intercepts[:0]})

    def _migrate(self) -> None:
        """Build the model of a pickle in format 1, which held the attributes alone."""
        weights = self.weights_.to_numpy()
        labels = self.weights_.columns
        order = labels.get_indexer(self.causal_order_)
        model = Model(order, weights != 0, weights, self.intercepts_.to_numpy(), self.noise_std_.to_numpy())
        self.__dict__.update(_model=model, _labels=labels, levels_={})


_MOST_LISTED = 10  # The view should fit on a screen.
_ALWAYS = (
    "A fit draws arrows whether or not the data support them. check_assumptions(estimator, data) says which stand."
)


class View(Fitted):
    """It must come before scikit-learn's base class, whose diagram is kept for an estimator that is not fitted."""

    def _picture(self) -> Picture:
        edges = self.summary().iloc[::-1]  # A category's strongest level comes last, and counts.
        strengths = dict(zip(zip(edges.cause, edges.effect, strict=True), edges.standardised, strict=True))
        return graph_picture(self._picture_graph(), strengths)

    def _picture_graph(self) -> WeightedDAG:
        if self._model.confounded is not None:
            return self.causal_graph_
        return make_dag(self._layout.columns.tolist(), self._model.over(self._layout))

    def _caveats(self) -> list[str]:
        codings = [_coding(label, levels) for label, levels in self.levels_.items()]
        return [*self._notes, *codings, _ALWAYS]

    def _repr_html_(self) -> str:
        if "_model" not in self.__dict__:
            return super()._repr_html_()  # type: ignore[misc]
        edges = self.summary()
        n_edges = self._layout.any_of(self._model.edges).sum()
        parts = [
            html.paragraph(f"{type(self).__name__}: {len(self.causal_order_)} variables, {n_edges} edges", strong=True)
        ]
        parts.append(inline(self._picture()))
        if len(edges):
            if guessed := self._picture_graph().guessed:
                is_guess = [edge in guessed for edge in zip(edges.cause, edges.effect, strict=True)]
                edges["direction"] = np.where(is_guess, "a guess", "known" if self._model.is_guess else "settled")
            parts += [html.paragraph("The strongest edges:"), html.table(edges, _MOST_LISTED)]
        return html.view(*parts, html.bullets(self._caveats()))

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        if "_model" not in self.__dict__:
            return super()._repr_mimebundle_(**options)  # type: ignore[misc]
        return {"text/plain": repr(self), "text/html": self._repr_html_()}


def _coding(label: Hashable, levels: Levels) -> str:
    if isinstance(levels, Category):
        return f"The effects of {label!r} are differences from its level {levels[0]!r}."
    return f"{label!r} is " + " and ".join(f"{code} for {level!r}" for code, level in enumerate(levels)) + "."
