"""From the evidence on an edge to its verdict."""

import math

from pgmpy_lingam._core.sample import Sample
from pgmpy_lingam._diagnostics.evidence import Edge, partial_correlation
from pgmpy_lingam._diagnostics.witnesses import Witnesses
from pgmpy_lingam._runtime.types import Mask
from pgmpy_lingam._statistics.dependence import Dependence

# With many rows every test rejects, so a direction also fits if its dependence is weaker than this.
_NEGLIGIBLE = 0.06
_LEVEL, _LEVEL_IF_REJECTED = 0.002, 0.02
# Twice the log-likelihood ratio. The wrong direction leads by the first in at most one case in a thousand. Among
# Gaussian noises the search has picked the luckiest of many equal orders, so it takes more.
_CLEAR_LEAD, _CLEAR_LEAD_IF_GAUSSIAN = 10.0, 18.0
# Slight faults in the model, such as measurement error, make up weak edges. These limit the partial correlation.
_WEAK, _WEAK_IF_REJECTED = 0.15, 0.2
# A flexible model fits more tables by accident, so it needs a wide lead, in nats per row, and a good fit.
_WIDE_LEAD = 0.15
_GOOD = 0.1
# A witness is evidence of its own. The flexible model need only fit passably, and not speak against the edge.
# Among Gaussian noises, where a table fails its checks by chance alone, it must speak for the edge.
_LEAD_AGAINST = -0.02
_PASSABLE = 0.3
_ROWS_TO_TRUST_A_PASS = 500


class Judge:
    """Gives verdicts on the ``edges`` of one sample.

    ``table_fits`` tells whether it passed the tests of the model, and ``gaussian`` whose noises pass for normal.
    ``untestable`` marks the edges whose direction no fit can show.
    """

    def __init__(self, sample: Sample, edges: Mask, table_fits: bool, gaussian: Mask, untestable: Mask) -> None:
        self._sample = sample
        self._edges = edges
        self._table_fits = table_fits
        self._gaussian = gaussian
        self._untestable = untestable
        self._witnesses = Witnesses(sample.values)

    def verdict(self, cause: int, effect: int, dependent: bool, confounded: bool) -> str:
        """Judge an edge.

        ``dependent`` tells whether the noises of its ends were already found to be dependent, and ``confounded``
        whether a hidden cause explains them better than a straight arrow does.
        """
        weak, level = (_WEAK, _LEVEL) if self._table_fits else (_WEAK_IF_REJECTED, _LEVEL_IF_REJECTED)
        strong = partial_correlation(self._sample, self._edges, cause, effect) > weak
        if (self._table_fits and not strong) or self._untestable[cause, effect]:
            return "undecided"
        edge = Edge(self._sample, self._edges, cause, effect)
        forward = edge.linear.forward
        fits = (forward.p_value > level or forward.strength < _NEGLIGIBLE) and not dependent
        if confounded and (fits or not _is_good(edge.flexible.forward)):
            return "undecided" if fits else "misfit"
        is_gaussian = bool(self._gaussian[[cause, effect]].all())
        clear = _CLEAR_LEAD_IF_GAUSSIAN if is_gaussian else _CLEAR_LEAD
        if strong and (
            (fits and _lines_decide(edge, clear) and self._lines_are_believed(edge))
            or _curves_decide(edge)
            or (not self._table_fits and self._witnesses.back(cause, effect) and _curves_allow(edge, is_gaussian))
        ):
            return "supported"
        return "undecided" if fits else "misfit"

    def _lines_are_believed(self, edge: Edge) -> bool:
        """In a short or faulty table, the reverse line must also fail, and the flexible model must agree."""
        if self._table_fits and edge.n_rows >= _ROWS_TO_TRUST_A_PASS:
            return True
        return edge.linear.backward.p_value < 0.05 and edge.flexible.lead > 0 and _is_good(edge.flexible.forward)


def _lines_decide(edge: Edge, clear_lead: float) -> bool:
    (forward, backward, lead), n_rows = edge.linear, edge.n_rows
    by_likelihood = 2 * n_rows * lead > clear_lead and backward.excess > max(forward.excess, 2 * forward.excess)
    by_dependence = backward.p_value < 1e-4 and backward.strength > 2 * forward.strength and n_rows * lead > -1
    return by_likelihood or by_dependence


def _curves_decide(edge: Edge) -> bool:
    forward, backward, lead = edge.flexible
    one_fits = _is_good(forward) and forward.strength < backward.strength and backward.p_value < 0.05
    return one_fits and lead > max(_WIDE_LEAD, 2 / math.sqrt(edge.n_rows))


def _curves_allow(edge: Edge, is_gaussian: bool) -> bool:
    forward, _, lead = edge.flexible
    return forward.strength < _PASSABLE and lead > (1 / math.sqrt(edge.n_rows) if is_gaussian else _LEAD_AGAINST)


def _is_good(misfit: Dependence) -> bool:
    return misfit.strength < _GOOD or (misfit.p_value > 0.01 and misfit.strength < _PASSABLE)
