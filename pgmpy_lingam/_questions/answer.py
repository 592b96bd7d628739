"""An effect with its doubts, in plain words."""

import textwrap
from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from pgmpy_lingam._results import html
from pgmpy_lingam._results.picture import STANDING
from pgmpy_lingam._runtime.messages import listing

_MOST_NAMED = 4  # The table has the other arrows.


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
    """

    estimate: float
    low: float
    high: float
    edges: pd.DataFrame
    if_cause_first: "Effect | None"
    _cause: Hashable
    _effect: Hashable
    _change: str  # What is done to the cause, as the subject of a sentence.
    _confidence: float
    _is_reversed: bool
    _caveats: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join(textwrap.fill(sentence, 100, break_on_hyphens=False) for sentence in self._sentences())

    def _repr_html_(self) -> str:
        first, *rest = self._sentences()
        table = html.table(self.edges) if len(self.edges) else ""
        return html.view(html.paragraph(first, strong=True), *map(html.paragraph, rest), table)

    def _size(self) -> str:
        return f"{self.estimate:.3g} ({100 * self._confidence:g}% interval {self.low:.3g} to {self.high:.3g})"

    def _sentences(self) -> list[str]:
        cause = repr(self._cause)
        effect = repr(self._effect)
        if self.estimate != self.estimate:
            sentences = [f"The effect of {cause} on {effect} cannot be known, because a hidden common cause masks it."]
        else:
            sentences = [f"{self._change} changes {effect} by {self._size()}.", self._basis()]
        if self.if_cause_first is not None:
            sentences.append(
                f"The direction is a guess. If {cause} is known to come before {effect}, the change is "
                f"{self.if_cause_first._size()}."
            )
        return [*sentences, *self._caveats]

    def _basis(self) -> str:
        if self.edges.empty:
            return f"The graph has no path between {self._cause!r} and {self._effect!r}."
        counts = listing(self.edges.verdict.value_counts().items(), lambda pair: f"{pair[1]} {pair[0]}")
        lead = "That is because the graph has the path the other way. It" if self._is_reversed else "That"
        doubtful = self.edges[~self.edges.verdict.isin(STANDING)].itertuples()
        named = listing(doubtful, lambda edge: f"{edge.cause!r} -> {edge.effect!r}", _MOST_NAMED)
        return f"{lead} rests on {len(self.edges)} arrow(s): {counts}." + f" Distrust {named}." * bool(named)
