"""How a fitted estimator shows itself in a notebook."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from pgmpy_lingam._base.fitted import Fitted
from pgmpy_lingam._input.categories import Category, Levels
from pgmpy_lingam._networks.graphs import WeightedDAG, make_dag
from pgmpy_lingam._views import html
from pgmpy_lingam._views.drawing import inline
from pgmpy_lingam._views.picture import Picture, graph_picture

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
                edges["direction"] = np.where(is_guess, "a guess", "known")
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
