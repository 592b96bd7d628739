"""From the evidence on an edge to its verdict."""

import math
from collections.abc import Callable

from pgmpy_lingam._ordering.chances import Arrows
from pgmpy_lingam._ordering.cues import SHORT
from pgmpy_lingam._ordering.evidence import Edge, partial_correlation
from pgmpy_lingam._runtime.types import Mask
from pgmpy_lingam._statistics.dependence import Dependence

_LIKELY = 0.9  # The least chance of a supported arrow,
_MOST_IF_MISFIT = 0.7  # and the most of one that does not fit. On real tables, two in three of those are right.
# With many rows every test rejects, so a direction also fits if its dependence is weaker than this.
_NEGLIGIBLE = 0.06
_LEVEL = 0.002  # Of the test of an edge's own direction. It is low, because a graph has many edges.
_LEVEL_IF_REJECTED = 0.02  # In a table that failed its checks, a false edge is likelier than a false alarm.
_REVERSE_LEVEL = 0.05  # Of the test of the reverse direction, when other evidence backs it,
_DECISIVE_LEVEL = 1e-4  # and when it must decide alone.
_CLEARLY_STRONGER = 2  # Then the reverse's dependence must also be so many times the edge's own.
_STRONGER = math.sqrt(2)  # Beside a lead in likelihood, twice the mutual information is enough.
# Twice the log-likelihood ratio. The wrong direction leads by the first in at most one case in a thousand. Among
# Gaussian noises the search has picked the best of many equal orders, so it takes more.
_CLEAR_LEAD = 10.0
_CLEAR_LEAD_IF_GAUSSIAN = 18.0
_WEAK = 0.15  # Slight faults in the model, such as measurement error, make up edges of this partial correlation.
# A flexible model fits more tables by accident, so it needs a wide lead, in nats per row, and a good fit.
_WIDE_LEAD = 0.15
_GOOD = 0.1
# In a short table, a dependence up to this strength also passes for a good fit, unless its test is significant.
_PASSABLE = 0.3
_PASSABLE_LEVEL = 0.01
_FEW_VARIABLES = 3  # Among so few, hidden causes would fit any curve, so a curve that fits overrules them.


class Judge:
    """Gives verdicts on the arrows of one sample.

    ``gaussian`` tells whose noises pass for normal, and ``untestable`` marks the edges whose direction no fit can show.
    """

    def __init__(self, arrows: Arrows, gaussian: Mask, untestable: Mask) -> None:
        self.arrows = arrows
        self._table_fits = arrows.lines_fit
        self._gaussian = gaussian
        self._untestable = untestable

    def verdict(self, cause: int, effect: int, dependent: bool, confounded: Callable[[], bool]) -> tuple[str, float]:
        """Return an edge's verdict, and the chance that its direction is right.

        ``dependent`` tells whether the noises of its ends were already found to be dependent, and ``confounded``
        whether a hidden cause explains them better than a straight arrow does. That is slow, so it is asked last.
        """
        arrows = self.arrows
        if self._untestable[cause, effect]:
            return "undecided", 0.5
        chance = arrows.chance(cause, effect)
        strength = partial_correlation(arrows.sample, arrows.edges, cause, effect)
        if self._table_fits and strength <= _WEAK:
            return "undecided", chance
        edge = arrows.edge(cause, effect)
        forward = edge.linear.forward
        level = _LEVEL if self._table_fits else _LEVEL_IF_REJECTED
        fits = (forward.p_value > level or forward.strength < _NEGLIGIBLE) and not dependent
        is_likely = chance >= _LIKELY and not arrows.is_guess
        is_backed = is_likely and strength > _WEAK and self._is_backed(edge, cause, effect, fits)
        if is_backed and confounded():  # Only a clear curve outweighs a hidden cause.
            is_few = len(arrows.edges) <= _FEW_VARIABLES
            is_backed = not fits and (_curves_decide(edge) or (is_few and _is_good(edge.flexible.forward)))
        if is_backed:
            return "supported", chance
        return ("undecided", chance) if fits else ("misfit", min(chance, _MOST_IF_MISFIT))

    def _is_backed(self, edge: Edge, cause: int, effect: int, fits: bool) -> bool:
        """Tell whether straight lines or curves show the direction."""
        clear_lead = _CLEAR_LEAD_IF_GAUSSIAN if self._gaussian[[cause, effect]].all() else _CLEAR_LEAD
        return (fits and _lines_decide(edge, clear_lead) and self._lines_are_believed(edge)) or _curves_decide(edge)

    def _lines_are_believed(self, edge: Edge) -> bool:
        """In a short or faulty table, the reverse line must also fail, and the flexible model must agree."""
        if self._table_fits and edge.n_rows >= SHORT:
            return True
        return (
            edge.linear.backward.p_value < _REVERSE_LEVEL and edge.flexible.lead > 0 and _is_good(edge.flexible.forward)
        )


def _lines_decide(edge: Edge, clear_lead: float) -> bool:
    forward, backward, lead = edge.linear
    n_rows = edge.n_rows
    by_likelihood = 2 * n_rows * lead > clear_lead and backward.strength > _STRONGER * forward.strength
    by_dependence = backward.p_value < _DECISIVE_LEVEL and backward.strength > _CLEARLY_STRONGER * forward.strength
    return by_likelihood or by_dependence


def _curves_decide(edge: Edge) -> bool:
    forward, backward, lead = edge.flexible
    return _is_good(forward) and backward.p_value < _REVERSE_LEVEL and lead > _WIDE_LEAD


def _is_good(misfit: Dependence) -> bool:
    return misfit.strength < _GOOD or (misfit.p_value > _PASSABLE_LEVEL and misfit.strength < _PASSABLE)
