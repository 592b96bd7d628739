"""An effect with its doubts."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pgmpy_lingam._results import html
from pgmpy_lingam._results.picture import shown_edges, wrapped


@dataclass(frozen=True, repr=False, eq=False)
class Effect:
    """What ``estimate_effect`` returns.

    Attributes
    ----------
    estimate, low, high : float
        The total effect and its interval. All are NaN if a hidden cause makes the effect unknowable.
    edges : DataFrame with the columns cause, effect, weight and verdict
        The arrows on the paths from the cause to the effect, or on those the other way if there are none.
    if_cause_first : Effect or None
        The answer had the cause been known to come before the effect. It is None where the data or the knowledge
        already settle the direction.
    adjusted_for : list
        The columns that were held fixed.
    """

    estimate: float
    low: float
    high: float
    _edges: pd.DataFrame  # With their chances.
    if_cause_first: "Effect | None"
    adjusted_for: list[Hashable]
    _sentences: tuple[str, ...]

    @property
    def edges(self) -> pd.DataFrame:
        return self._edges.filter(["cause", "effect", "weight", "verdict"])

    def __repr__(self) -> str:
        return "\n".join(wrapped(sentence, 100) for sentence in self._sentences)

    def _repr_html_(self) -> str:
        first, *rest = self._sentences
        table = html.table(shown_edges(self._edges)) if len(self.edges) else ""
        return html.view(html.paragraph(first, strong=True), *map(html.paragraph, rest), table)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_sentences" not in state:  # Format 3 summed the graph's paths, and held nothing fixed.
            size = spell_size(state["estimate"], state["low"], state["high"], state["_confidence"])
            sentences = [f"{state['_change']} changes {state['_effect']!r} by {size}.", *state["_caveats"]]
            if other := state["if_cause_first"]:
                size = spell_size(other.estimate, other.low, other.high, state["_confidence"])
                sentences.insert(1, f"The direction is a guess. If the cause comes first, the change is {size}.")
            stale = "Release 0.3 gave this answer, and could put a weak effect at 0. Run estimate_effect again."
            state = state | {"adjusted_for": [], "_sentences": (*sentences, stale)}
            state["_edges"] = state.pop("edges").assign(chance=float("nan"))
        self.__dict__.update(state)


def spell_size(estimate: float, low: float, high: float, confidence: float) -> str:
    return f"{spell(estimate)} ({100 * confidence:g}% interval {spell(low)} to {spell(high)})"


def spell(number: float) -> str:
    """Return three digits of a number, without an exponent where people would write none."""
    return f"{float(f'{number:.3g}'):,.0f}" if 1e3 <= abs(number) < 1e12 else f"{number:.3g}"
