"""An ordering heuristic from three weak cues, for tables in which the shape of the noise says nothing.

A variable's score is mean |correlation| / 0.06 + R² / 0.2 + log(share of distinct values) / 0.8, with the first two in
normal scores. The second cue is the R²-sortability of Reisach et al. (2023). The other two and the sum are this
package's own.

An effect tends to be correlated with more of the table, because whatever goes with a cause also goes with its effect.
It tends to be better explained by the rest, because it gathers several inputs. And it tends to take more distinct
values, because it mixes its causes' values, and because inputs that people set are coarse. These are a prior, and no
evidence.
"""

import numpy as np
from scipy.special import log_ndtr

from pgmpy_lingam._numerics.normal_scores import normal_scores
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# Where every column is continuous the third cue is silent, and the other two alone are no better than chance on
# simulated graphs. So the columns' numbers of distinct values must differ by this share.
_SILENT = 0.018
# Each cue is divided by about its deviation among the columns of a real table, so that the three count alike.
_CORRELATION_UNIT = 0.06
_EXPLAINED_UNIT = 0.2
_LOG_COUNT_UNIT = 0.8
_RIDGE = 1e-6  # Columns whose ranks agree exactly would make the correlations singular.
FEW_VALUES = 15  # A rating has no more.
_MOSTLY_DISTINCT = 0.8  # A column with this share of distinct values was hardly rounded.
_GLANCE = 200  # Rows.
_MOST_ROWS = 2000  # More would cost time and hardly change a cue.
# Knowledge of some pairs moves the other columns too. Each has a position in time, whose prior is normal, with a
# deviation of 1 about this times its score. The cues are weak, so an answer counts far more.
_SCORE_IN_TIME = 0.1
_ROUNDS = 20  # Of expectation propagation. The order has then settled,
_DAMPING = 0.5  # provided that each round takes only this share of its step.
_DIGITS = 9  # Scores that agree to so many digits are tied.


def _has_ties(sample: Sample) -> bool:
    """Tell cheaply whether a graded variable repeats a value. Without that, the heuristic does not apply."""
    head = np.sort(sample.as_recorded[~sample.two_valued, :_GLANCE], axis=1)
    return bool((head[:, 1:] == head[:, :-1]).any())


def log_shares(values: Floats, imputed: Mask | None, n_distinct: Indices) -> Floats:
    """Return the logarithm of each variable's share of distinct values, among the cells that were seen."""
    if imputed is None:
        return np.log(n_distinct / values.shape[1])
    seen = [row[~gaps] for row, gaps in zip(values, imputed, strict=True)]
    return np.log([max(len(np.unique(row)), 1) / max(len(row), 1) for row in seen])


class OrderingHeuristic:
    """``scores`` is higher for a likelier effect. It ``applies`` to columns of unlike coarseness, not all ratings."""

    def __init__(self, sample: Sample) -> None:
        is_short = sample.n_rows <= _MOST_ROWS
        rows = np.arange(sample.n_rows) if is_short else sample.shuffle[:_MOST_ROWS]
        values, imputed = (sample.values, sample.imputed) if is_short else sample.take(rows)
        normal = sample.normal_scores if is_short else normal_scores(values)
        if sample.recorded is None:
            shares = log_shares(values, imputed, normal.n_distinct)
        else:  # Residuals have no ties, so the values are counted as they were.
            original = sample.recorded.take(rows, axis=1)
            shares = log_shares(original, imputed, normal_scores(original).n_distinct)
        joined = sample.joined
        corr = normal.correlations()
        np.fill_diagonal(corr, 1 + _RIDGE)
        correlation = (np.abs(corr) @ joined - joined) / np.maximum(joined.sum() - joined, 1)
        explained = np.zeros(len(corr))
        explained[joined] = 1 - 1 / np.linalg.inv(corr[joined][:, joined]).diagonal()
        self.scores = correlation / _CORRELATION_UNIT + explained / _EXPLAINED_UNIT + shares / _LOG_COUNT_UNIT
        graded = shares[joined & ~sample.two_valued]
        self._graded = graded
        self._is_rating = graded < np.log((FEW_VALUES + 0.5) / len(rows))
        self.applies = not self._is_rating.all() and graded.std() >= _SILENT
        self._tie_breaks = np.abs(values).mean(axis=1)

    def has_steps(self) -> bool:
        """Tell whether a variable of more than two values has only a few, and most others repeat theirs."""
        return bool(self._is_rating.any() and np.median(self._graded) < np.log(_MOSTLY_DISTINCT))

    def guess(self, precedes: Mask) -> Indices:
        """Return the order of the mean positions, given that the acyclic ``precedes`` is true."""
        if not precedes.any():
            return np.lexsort([self._tie_breaks, self.scores.round(_DIGITS)])
        scores = _mean_positions(_SCORE_IN_TIME * self.scores, precedes)
        depth = _depths(precedes)
        raised = scores.copy()
        lowered = scores.copy()
        downwards = depth.argsort()
        for v in downwards[depth[downwards] > 0].tolist():
            raised[v] = max(raised[v], raised[precedes[:, v]].max())
        for v in downwards[precedes[downwards].any(axis=1)][::-1].tolist():
            lowered[v] = min(lowered[v], lowered[precedes[v]].min())
        # Approximate means may break a known pair. The mean of these two never does, and moves them least.
        return np.lexsort([self._tie_breaks, self.scores.round(_DIGITS), depth, (raised + lowered).round(_DIGITS)])


def heuristic_of(sample: Sample) -> OrderingHeuristic | None:
    """Return the heuristic, if it says anything. It needs a third variable."""
    if np.count_nonzero(sample.joined) <= 2 or not _has_ties(sample):
        return None
    heuristic = OrderingHeuristic(sample)
    return heuristic if heuristic.applies else None


def _mean_positions(prior: Floats, precedes: Mask) -> Floats:
    """Return the means of normal positions, given the order of some pairs, by expectation propagation (Minka 2001)."""
    steps = precedes.astype(np.float32)
    ends = np.array((precedes & (steps @ steps == 0)).nonzero())  # The pairs that do not follow from others.
    sign = np.array([[-1.0], [1.0]])
    # What each pair adds to its ends' precisions, and to those times their means.
    messages = np.zeros((2, *ends.shape))
    for _ in range(_ROUNDS):
        precision, scaled = (np.bincount(ends.ravel(), message.ravel(), len(prior)) for message in messages)
        variances = 1 / (1 + precision[ends] - messages[0])
        means = variances * ((prior + scaled)[ends] - messages[1])
        spread = np.sqrt(variances.sum(axis=0))
        margin = (means[1] - means[0]) / spread
        push = np.exp(-(margin**2) / 2 - log_ndtr(margin)) / np.sqrt(2 * np.pi)
        moved = means + sign * variances * push / spread
        narrowed = variances * (1 - variances * push * (push + margin) / spread**2)
        wanted = np.array([1 / narrowed - 1 / variances, moved / narrowed - means / variances])
        messages += _DAMPING * (wanted - messages)
    precision, scaled = (np.bincount(ends.ravel(), message.ravel(), len(prior)) for message in messages)
    return (prior + scaled) / (1 + precision)


def _depths(precedes: Mask) -> Indices:
    """Return the length of the longest chain that leads to each variable."""
    depth = np.zeros(len(precedes), np.intp)
    reached = precedes.any(axis=0)
    while reached.any():
        depth += reached
        reached = precedes[reached].any(axis=0)
    return depth
