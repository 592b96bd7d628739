"""How a fitted estimator shows itself in a notebook."""

from collections.abc import Hashable
from typing import Any

from pgmpy_lingam._base.fitted import Fitted
from pgmpy_lingam._input.categories import Category, Levels
from pgmpy_lingam._networks.graphs import make_dag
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
        layout = self._layout
        edges = self.summary().iloc[::-1]  # A category's strongest level comes last, and counts.
        model = layout.model_of(self._model)
        strengths = dict(zip(zip(edges.cause, edges.effect, strict=True), edges.standardised, strict=True))
        if model.confounded is not None:
            return graph_picture(self.causal_graph_, strengths)
        return graph_picture(make_dag(layout.columns.tolist(), model.edges, model.weights), strengths)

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
