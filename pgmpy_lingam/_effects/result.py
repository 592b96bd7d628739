"""An effect with its confidence interval and its caveats."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pgmpy_lingam._effects.words import ALARMS, Finding, sentence, spell
from pgmpy_lingam._results import html
from pgmpy_lingam._results.picture import shown_edges, wrapped
from pgmpy_lingam._runtime.stored import Stored

EDGE_COLUMNS = ["cause", "effect", "weight", "verdict", "guessed", "basis"]
TABLE_COLUMNS = ["group", "level", "estimate", "low", "high", "n_rows"]
_WIDTH = 110


@dataclass(frozen=True, repr=False, eq=False)
class Effect(Stored):
    """The total effect of one column on another, as ``estimate_effect`` returns it.

    Printed, it leads with any doubt that would change the number, and then gives the number, the covariates and the
    caveats.

    Attributes
    ----------
    estimate, low, high : float
        The total effect and its confidence interval. Where guessed arrows leave no single number, ``estimate`` is NaN
        and the interval spans the possibilities. All are NaN if a hidden cause makes the effect unknowable, and the
        interval is if the rows leave no noise to measure it by.
    edges : DataFrame with the columns cause, effect, weight, verdict, guessed and basis
        The arrows on the paths from the cause to the effect, or on those the other way if there are none. The verdict
        is that of the basis, but ``undecided`` in a triangle that only conditional independence directs.
    if_cause_first : Effect or None
        The answer had the cause been known to come before the effect. It is None where the data or the knowledge
        already settle the direction.
    adjusted_for : list
        The adjustment set: the covariates that were held fixed. If several sets disagree, it has those in them all.
    robustness : float
        The share of the remaining variance, of both the cause and the outcome, that a hidden cause would have to
        explain to bring the estimate to zero [1]_. It runs from 0 to 1.

    See Also
    --------
    estimate_effect : Estimate the effect.

    References
    ----------
    .. [1] C. Cinelli and C. Hazlett (2020). Making sense of sensitivity: extending omitted variable bias. Journal of
       the Royal Statistical Society, Series B, 82(1), 39-67.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM, estimate_effect
    >>> a, noise = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> answer = estimate_effect(DirectLiNGAM(), pd.DataFrame({"a": a, "b": 1.5 * a + noise}), "a", "b")
    >>> round(answer.estimate, 1), answer.adjusted_for
    (1.5, [])
    """

    estimate: float
    low: float
    high: float
    _edges: Any  # A DataFrame.
    if_cause_first: "Effect | None"
    adjusted_for: list[Hashable]
    _findings: tuple[Finding, ...]
    _question: dict[str, Any]
    robustness: float = float("nan")
    _table: pd.DataFrame | None = None

    def to_frame(self) -> pd.DataFrame:
        """Return a table for a report, with a row for each subgroup in ``by``, and for each arm against the first.

        Returns
        -------
        DataFrame with the columns group, level, estimate, low, high and n_rows
            ``level`` is the value to which the cause is moved, or None for a slope. ``n_rows`` counts the rows that
            were compared. A subgroup in which the effect cannot be measured has NaN, and so has the interval of an arm
            with fewer than three rows or clusters.

        See Also
        --------
        estimate_effect : Its ``by`` and ``levels`` give the table its rows.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM, estimate_effect
        >>> a, noise = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> answer = estimate_effect(DirectLiNGAM(), pd.DataFrame({"a": a, "b": 1.5 * a + noise}), "a", "b")
        >>> answer.to_frame().round(1)
          group level  estimate  low  high  n_rows
        0  None  None       1.5  1.5   1.6    2000
        """
        if self._table is None:
            return pd.DataFrame([(None, None, self.estimate, self.low, self.high, 0)], columns=TABLE_COLUMNS)
        return self._table.copy()

    @property
    def edges(self) -> pd.DataFrame:
        return self._edges.filter(EDGE_COLUMNS)

    def _sentences(self) -> list[str]:
        return [sentence(found, self._question) for found in self._findings]

    def _alarms(self) -> list[str]:
        return [sentence(found, self._question) for found in self._findings if found[0] in ALARMS]

    def __repr__(self) -> str:
        parts = [wrapped(text, _WIDTH) for text in self._sentences()]
        if len(table := self._shown_table()):
            parts.append(table.to_string(index=False, float_format=spell))
        return "\n".join(parts)

    def _repr_html_(self) -> str:
        first, *rest = self._sentences()
        tables = [
            self._shown_table(),
            *([shown_edges(self._edges)] if any(kind in ("arrows", "stored") for kind, _ in self._findings) else []),
        ]
        shown = [html.table(table) for table in tables if len(table)]
        return html.view(html.paragraph(first, strong=True), *map(html.paragraph, rest), *shown)

    def _shown_table(self) -> pd.DataFrame:
        """Return the table if it says more than the first sentence."""
        table = self.to_frame()
        return table.dropna(axis=1, how="all") if len(table) > 1 else table.head(0)
