"""Order-based local search under the location-scale additive noise model, for tables that reject the linear one.

The model is y = f(parents) + g(parents) × noise (Immer et al. 2023), and ``_numerics.location_scale`` gives its
penalised likelihood. For two variables, the regression errors of Blöbaum et al. (2019) also count. The search and the
rule that combines the two criteria are this package's own.
"""

from functools import cache

import numpy as np

from pgmpy_lingam._numerics.constraints import Constraints, reaches
from pgmpy_lingam._numerics.dependence import dependence, independence
from pgmpy_lingam._numerics.location_scale import LocationScaleModel
from pgmpy_lingam._numerics.rejection import residual_dependence
from pgmpy_lingam._numerics.sample import Sample, count_values
from pgmpy_lingam._order.directions import MOST_ROWS
from pgmpy_lingam._order.heuristic import FEW_VALUES
from pgmpy_lingam._order.scored import EDGE_AFFINITY, ScoredSearch, shortlist
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_MOST_VARIABLES = 150  # Beyond this, a search takes many seconds.
_LEAST_ROWS = 40  # Fewer cannot support a spline term.
_NEIGHBOURS = 7  # Each further one adds a third to the time.
_COARSE_SHARE = 0.8  # A table with this share of such columns is one of ratings.
# In nats per row. No model fits a real table exactly, so a smaller gain says more of the model than of the order.
_LEAST_GAIN = 0.01
_PAIR_LEVEL = 0.01  # Of the test of a pair's noise against its cause.
_CLEARLY_LOWER = 20  # Two p-values on either side of that level must also differ by this factor.


def _is_ratings(sample: Sample) -> bool:
    return bool(np.mean(count_values(sample.as_recorded, FEW_VALUES)[sample.joined] <= FEW_VALUES) >= _COARSE_SHARE)


def suits_curves(sample: Sample) -> bool:
    """Tell whether a sample has the rows to fit curves to, and few enough variables to search in seconds.

    A table of ratings does not suit them: its steps alone reject straight lines, and curves would only fit the steps.
    """
    return (
        not _is_ratings(sample)
        and sample.n_variables <= _MOST_VARIABLES
        and sample.n_rows >= max(_LEAST_ROWS, 2 * sample.n_variables)
    )


class LocationScaleSearch:
    """The search over one sample's orders. The linear fit's ``edges`` help to choose each variable's neighbours."""

    def __init__(self, sample: Sample, edges: Mask, constraints: Constraints) -> None:
        self.model = LocationScaleModel(sample.values.take(sample.shuffle[:MOST_ROWS], axis=1), sample.two_valued)
        neighbours = shortlist(self.model.affinity() + EDGE_AFFINITY * edges, _NEIGHBOURS)
        self._search = ScoredSearch(self.model.cost, neighbours, constraints)
        self._two_valued = sample.two_valued
        self._joined = sample.joined
        self._pair = np.flatnonzero(neighbours.any(axis=0) | (sample.n_variables == 2))
        self._constraints = constraints
        self._describe = cache(self.model.describe)

    def best(self, start: Indices, progress: Progress) -> Indices:
        """Climb from the linear model's order."""
        pair = self._pair
        is_free = not self._constraints.precedes.any() and self._constraints.allowed[np.ix_(pair, pair)].sum() == 2
        if len(pair) == 2 and is_free and not self._two_valued[pair].any():
            return np.append(_order_pair(self.model, pair), start[~np.isin(start, pair)])
        return self._search.climb(start, progress, least_gain=2 * _LEAST_GAIN * self.model.n_rows)

    def curved_edges(self, order: Indices, lines: Mask) -> Mask:
        """Return the model's edges that straight ``lines`` lack, as they lack y = x² for a symmetric x.

        An uneven spread fools the least squares that chose them, so each must also pass a robust test.
        """
        edges = self._edges(order) | lines
        curved = edges & ~lines
        for cause, effect in np.argwhere(curved).tolist():
            others = tuple(parent for parent in np.flatnonzero(edges[:, effect]).tolist() if parent != cause)
            curved[cause, effect] = self.model.shows_in(cause, self._describe(effect, others).noise)
        return curved

    def residual_dependence(self, order: Indices) -> float:
        """Return the dependence that the location-scale equations leave among their noises."""
        noises, has_noise = self._noises(order)
        return residual_dependence(noises[has_noise], self._joined[has_noise])

    def dependence(self, order: Indices) -> tuple[Floats, Floats]:
        """Return the strength and the p-value of the dependence between each two noises, as symmetric matrices."""
        noises, has_noise = self._noises(order)
        is_tested = np.triu(np.outer(has_noise[order], has_noise[order]), 1)
        strength, p_value = independence(noises[order])
        strength = strength * is_tested
        p_value = np.where(is_tested, p_value, 1.0)
        back = np.ix_(order.argsort(), order.argsort())
        return np.maximum(strength, strength.T)[back], np.minimum(p_value, p_value.T)[back]

    def log_ratios(self, order: Indices) -> Floats:
        """Return the log-likelihood ratio of each edge against its reverse, and NaN where there is no edge."""
        edges = self._edges(order)
        reach = reaches(edges, order)
        log_ratios = np.full(edges.shape, np.nan)
        for cause, effect in np.argwhere(edges).tolist():
            log_ratios[cause, effect] = self._log_ratio(cause, effect, edges, reach)
        return log_ratios

    def _noises(self, order: Indices) -> tuple[Floats, Mask]:
        """Return the noises, and which of them are any. A two-valued effect has none of its own."""
        every = self._parents(order)
        has_parents = np.array([len(parents) > 0 for parents in every])
        noises = np.array([self._describe(v, parents).noise for v, parents in enumerate(every)])
        return noises, ~(has_parents & self._two_valued)

    def _parents(self, order: Indices) -> list[tuple[int, ...]]:
        return [self.model.select(v, candidates) for v, candidates in enumerate(self._search.candidates(order))]

    def _edges(self, order: Indices) -> Mask:
        edges = np.zeros((len(order), len(order)), bool)
        for effect, parents in enumerate(self._parents(order)):
            edges[list(parents), effect] = True
        return edges

    def _log_ratio(self, cause: int, effect: int, edges: Mask, reach: Mask) -> float:
        """Return by how many nats per row an edge beats its reverse, when both ends may have the parents of either.

        A parent that descends from the cause is left out. It would explain the cause in a loop, and hide the ratio.
        """
        rivals = edges[:, effect] & ~reach[cause]
        others = np.flatnonzero(edges[:, cause] | rivals).tolist()
        forward, backward = (
            self.model.cost(first, tuple(others)) + self.model.cost(second, tuple(sorted([first, *others])))
            for first, second in ((cause, effect), (effect, cause))
        )
        return (backward - forward) / (2 * self.model.n_rows)


def _order_pair(model: LocationScaleModel, pair: Indices) -> Indices:
    """Order two variables, where no third one can help.

    The likelihood decides if the direction that it prefers is the only one with independent noise. Otherwise it is
    a weak guide, and gets an equal partner: the smaller regression error once both variables span the same range
    (Blöbaum et al. 2019), which holds when a cause's distribution has nothing to do with its mechanism.
    """
    entropies, errors, p_values = np.empty((3, 2))
    for k, (cause, effect) in enumerate([pair.tolist(), pair.tolist()[::-1]]):
        x = model.values[cause]
        fit = model.describe(effect, (cause,))
        entropies[k] = (model.describe(cause, ()).cost + fit.cost) / (2 * model.n_rows)
        errors[k] = np.log(np.ptp(x) * fit.noise.std())
        p_values[k] = dependence(x, fit.noise).p_value
    likelier = entropies.argmin()
    forward, backward = p_values[[likelier, 1 - likelier]]
    decisive = forward > _PAIR_LEVEL and backward < min(_PAIR_LEVEL, forward / _CLEARLY_LOWER)
    first = likelier if decisive else (entropies + errors).argmin()
    return pair[[first, 1 - first]]
