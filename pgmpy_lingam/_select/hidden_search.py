"""A local search over bow-free ADMGs: each pair has an edge, a hidden common cause, or neither.

The search and its score are this package's own.

A graph costs its Gaussian BIC, plus the dependence that is left between noises which it calls independent. So a
hidden cause wins where neither direction of an edge gives independent noise, and also where it saves the edges
that a false arrow needs from its cause's parents.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.sample import Sample, share_of_evidence
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.types import Floats, Mask
from pgmpy_lingam._select.hidden_graphs import BowFreeADMG, District, fit_district

# How far pairs of noises are from independent, beyond being correlated.

# Sizes that go together are the mark of a hidden cause whatever its distribution, so they count for more.
_WEIGHT_OF_SIZES = 1.7


class Transforms(NamedTuple):
    """Orthonormal functions of some noises: each noise itself, an even nonlinear term and an odd one."""

    values: Floats  # [noise, function, row], in float32, and zero in the rows that were not seen.
    squares: Floats
    slopes: Floats  # [noise, term]: the mean derivative.


def features(noises: Floats, seen: Mask | None) -> Transforms:
    weights = np.ones(noises.shape, np.float32) if seen is None else seen.astype(np.float32)
    counts = np.maximum(weights.sum(axis=1, keepdims=True), 1)

    def mean(first: Floats, second: Floats) -> Floats:
        return np.vecdot(first, second)[:, None] / counts

    u: Floats = noises.astype(np.float32)
    u = (u - mean(u, weights)) * weights
    u /= np.sqrt(mean(u, u)) + 1e-30
    inverse = 1 / np.sqrt(2 + u * u)
    t = u * inverse
    slope = 2 * inverse * inverse * inverse
    values = np.stack([u, t * t, t], axis=1)
    slopes = [weights[:, :1] * 0 + 1, 2 * mean(t, slope), mean(slope, weights)]
    for k in (1, 2):  # Gram and Schmidt's steps, which the derivatives follow.
        term = values[:, k]
        term -= mean(term, weights) * weights
        for earlier in range(k):
            overlap = mean(term, values[:, earlier])
            term -= overlap * values[:, earlier]
            slopes[k] = slopes[k] - overlap * slopes[earlier]
        scale = 1 / np.sqrt(mean(term, term) + 1e-5)
        term *= scale
        slopes[k] = slopes[k] * scale
    return Transforms(values, values * values, np.hstack(slopes[1:]))


def contrasts(first: Transforms, others: Transforms, first_overlap: Floats, others_overlap: Floats) -> Floats:
    """Return a statistic of dependence beyond correlation for each pair ``[first, other]`` of noises.

    It is a sum of six squared z-statistics, and roughly 2n times the part of their mutual information that correlation
    misses. Through the error in its weights, a noise holds a little of each noise that its parents hold, which moves
    its nonlinear terms. An overlap is the share of the other noise in those parents.

    Unlike ``dependence.independence``, it is a cost without a p-value, and leaves plain correlation to the BIC. Unlike
    ``rejection.residual_dependence``, it is for single pairs, and grows with the rows.
    """
    k, _, n = first.values.shape
    p = len(others.values)
    products = first.values.reshape(-1, n) @ others.values.reshape(-1, n).T
    # Where two noises are rarely large, one chance meeting could decide. It also raises this variance.
    variances = np.maximum(first.squares.reshape(-1, n) @ others.squares.reshape(-1, n).T, n)
    z = (products / np.sqrt(variances)).reshape(k, 3, p, 3).transpose(0, 2, 1, 3)
    first_terms = _squared_length(z[..., 1:, 0], first.slopes[:, None], first_overlap)
    others_terms = _squared_length(z[..., 0, 1:], others.slopes, others_overlap)
    return first_terms + others_terms + _WEIGHT_OF_SIZES * z[..., 1, 1] ** 2 + z[..., 2, 2] ** 2


def _squared_length(z: Floats, slopes: Floats, overlap: Floats) -> Floats:
    """Return the squared length of ``z``, whose covariance is the identity plus ``overlap`` times slopes squared."""
    return np.vecdot(z, z) - overlap * np.vecdot(z, slopes) ** 2 / (1 + overlap * np.vecdot(slopes, slopes))


# A local search over graphs in which each pair has an edge, a hidden common cause, or neither.

_MOST_ROWS = 5000  # With more, faults too faint to matter would pass for hidden causes.
_MOST_SWEEPS = 8  # A search has nearly always settled after three.
_LARGEST_DISTRICT = 8  # Fitting a district takes time as the sixth power of its size.
_TRIALS_PER_VARIABLE = 150  # It bounds the time on a table that nothing fits.
_USUAL_VARIABLES = 8  # The prices below are for so many. More pairs give chance more room.
_TOLERANCE = 0.1  # In twice the log-likelihood. A district is fitted this closely during the search.

# The rest are in units of twice the log-likelihood.
_BY_CHANCE = 12.7  # Independent noises exceed this contrast in one case in twelve,
_SUSPICIOUS = 17.0  # this in one in fifty,
_FAULTY = 22.5  # and this in one table of eight variables in ten.
_FAULTY_GROWTH = 6  # What that gains with the logarithm of the number of variables.
_PER_CAUSE = 6.0  # What a hidden cause costs beyond an edge,
_PER_CAUSE_GROWTH = 4  # and what that gains likewise: twice the logarithm of the number of pairs.
_FOR_ANY_CAUSE = 6.0  # What they must gain together, since the search picks the best of many.
_PER_NEEDLESS_PAIR = 10.0  # What each pair must gain besides, if the graph without them showed no fault.
_BEYOND_DOUBT = 40.0  # A search without hidden causes would not make up this much more.
_LEAST_GAIN = 0.5  # A smaller one is no reason to move.
# The mean excess contrast of the pairs that a graph calls independent. Linear tables stay below the first, with or
# without hidden causes, and those that need about as many confounded pairs as variables stay below the second.
_MOST_LEFT = 0.7
_MOST_LEFT_AMONG_MANY = 0.15
_MANY_PAIRS = 0.85


class State(NamedTuple):
    structure: BowFreeADMG
    unmixing: Floats  # Each row turns the variables into one noise.
    costs: Floats  # Each variable's share of the Gaussian cost, with the price of its edges.
    dependence: Floats  # The contrast of each pair of noises.

    def total(self) -> float:
        left = np.maximum(self.dependence - _BY_CHANCE, 0.0)
        return float(self.costs.sum() + left[~self.structure.confounded].sum() / 2)

    def is_credible(self) -> bool:
        """Tell whether the graph leaves its other noises independent. Under curves, hidden causes never quite do."""
        p = len(self.costs)
        confounded = self.structure.confounded
        left = np.maximum(self.dependence - _BY_CHANCE, 0.0)[~confounded & ~np.eye(p, dtype=bool)]
        if len(left) == 0:
            return True
        if confounded.sum() / 2 >= _MANY_PAIRS * max(p, _USUAL_VARIABLES):
            return bool(left.mean() < _MOST_LEFT_AMONG_MANY)
        return bool(left.mean() < _MOST_LEFT or left.max() + _BY_CHANCE < _faulty(max(p, _USUAL_VARIABLES)))


def _faulty(n_variables: int) -> float:
    """Return the contrast that chance seldom reaches among the pairs of so many variables."""
    return _FAULTY + _FAULTY_GROWTH * math.log(n_variables / _USUAL_VARIABLES)


class _Trial(NamedTuple):
    state: State
    changed: list[int]  # The variables whose noises are new, and their features.
    features: Transforms


class HiddenSearch:
    def __init__(self, sample: Sample, constraints: Constraints, share_of_rows: float = 1.0) -> None:
        p = sample.n_variables
        rows = sample.shuffle[:_MOST_ROWS]
        self._sample = sample
        self._constraints = constraints
        self._values, self._imputed = sample.take(rows)
        self._n = sample.n_independent * share_of_evidence(sample.imputed)
        self._per_edge = share_of_rows * math.log(max(self._n, 3) * p)
        self._per_cause = _PER_CAUSE + _PER_CAUSE_GROWTH * math.log(max(p / _USUAL_VARIABLES, 1))
        self._features = features(np.zeros((p, len(rows))), None)
        self._districts: dict[tuple, District] = {}
        self._tried: set[tuple] = set()
        self._trials_left = _TRIALS_PER_VARIABLE * p

    def best(self, edges: Mask, weights: Floats, progress: Progress) -> State:
        """Improve on the usual fit, with hidden causes only if they clearly beat the best structure without."""
        first, found = self._climb(BowFreeADMG(edges.copy(), np.zeros_like(edges), self._constraints), True, progress)
        for v in range(len(edges)):
            found = self._loosened(found, v)
        if not (n_pairs := found.structure.confounded.sum() / 2):
            return found
        # Unless the usual fit shows a fault, hidden causes only save edges, and a dense graph offers many such ways.
        needed = _FOR_ANY_CAUSE + (0.0 if self._leaves_dependence(edges, weights) else _PER_NEEDLESS_PAIR * n_pairs)
        if first.total() - found.total() > needed + _BEYOND_DOUBT:
            return found
        plain = self._climb(first.structure, False, progress)[1]
        return found if plain.total() - found.total() > needed else plain

    def likeliest(self, edges: Mask, progress: Progress) -> State:
        """Return the cheapest graph, whether or not its hidden causes are beyond doubt."""
        return self._climb(BowFreeADMG(edges.copy(), np.zeros_like(edges), self._constraints), True, progress)[1]

    def _leaves_dependence(self, edges: Mask, weights: Floats) -> bool:
        """Tell whether two of a fit's noises are more dependent than chance would make them, among so many pairs."""
        p = len(edges)
        unmixing = np.eye(p) - weights.T
        noises = self._features_of(list(range(p)), unmixing)
        overlap = self._overlap(edges, unmixing)
        return bool(np.triu(contrasts(noises, noises, overlap, overlap.T), 1).max() > _faulty(p))

    def _climb(self, structure: BowFreeADMG, with_hidden: bool, progress: Progress) -> tuple[State, State]:
        """Return the last state on the way that has no hidden cause, and the final one."""
        p = self._sample.n_variables
        blank = State(structure, np.zeros((p, p)), np.zeros(p), np.zeros((p, p)))
        plain = state = self._adopt(self._refit(blank, structure, set(range(p))))
        self._tried.clear()
        for _ in range(_MOST_SWEEPS):
            before = state
            for first, second in progress(self._pairs(state), "Looking for hidden causes"):
                moves = self._moves(state.structure, first, second) if self._is_promising(state, first, second) else ()
                trials = [self._refit(state, *move) for move in moves if with_hidden or not move[0].confounded.any()]
                best = min(trials, key=lambda trial: trial.state.total(), default=None)
                if best is not None and best.state.total() < state.total() - _LEAST_GAIN:
                    state = self._adopt(best)
                    plain = plain if state.structure.confounded.any() else state
            if state is before:
                break
        return plain, state

    def _loosened(self, state: State, v: int) -> State:
        """Take a variable out of a larger confounded set, if edges do as well. No move of one pair can show that."""
        structure = state.structure
        if structure.confounded[v].sum() < 2:
            return state
        (members,) = structure.districts({v})
        trials = [self._refit(state, moved, set(members), _PER_CAUSE) for moved in structure.without_hidden_causes(v)]
        best = min(trials, key=lambda trial: trial.state.total(), default=None)
        if best is None or best.state.total() >= state.total() + _PER_CAUSE:
            return state
        return self._adopt(best)

    def _pairs(self, state: State) -> list[list[int]]:
        """Return the pairs that are joined or whose noises are related, the most dependent first."""
        covariance = state.unmixing @ self._sample.corr @ state.unmixing.T
        squares = self._n * covariance**2 / np.outer(*[covariance.diagonal()] * 2)
        joined = state.structure.edges | state.structure.edges.T | state.structure.confounded
        worth = np.triu(joined | (squares + np.maximum(state.dependence - _BY_CHANCE, 0) > self._per_edge), 1)
        fixed = self._constraints.required | (self._sample.two_valued[:, None] & joined)
        worth &= ~(fixed | fixed.T)
        return np.argwhere(worth)[np.argsort(-(state.dependence + squares * ~joined)[worth], kind="stable")].tolist()

    def _is_promising(self, state: State, first: int, second: int) -> bool:
        """Tell whether another join of a pair could save anything, and has not been tried in these surroundings."""
        edges = state.structure.edges
        confounded = state.structure.confounded
        pair = [first, second]
        key = (first, second, state.unmixing[pair].tobytes(), confounded[pair].tobytes())
        if key in self._tried:
            return False
        self._tried.add(key)
        dependent = (state.dependence[pair] * ~confounded[pair]).max() > _SUSPICIOUS
        if dependent or not (edges[first, second] or edges[second, first]):
            return True
        joined = edges[:, pair] | confounded[:, pair]
        return bool(joined.all(axis=1).any())  # A triangle may have an edge to spare.

    def _moves(self, structure: BowFreeADMG, first: int, second: int) -> Iterator[tuple[BowFreeADMG, set[int]]]:
        for moved in structure.alternatives(first, second) if self._trials_left > 0 else ():
            changed = {first, second, *(moved.confounded != structure.confounded).nonzero()[0].tolist()}
            if max(map(len, moved.districts(changed))) <= _LARGEST_DISTRICT:
                self._trials_left -= 1
                yield moved, {v for members in structure.districts(changed) for v in members}

    def _refit(self, state: State, structure: BowFreeADMG, touched: set[int], slack: float = 0.0) -> _Trial:
        unmixing = state.unmixing.copy()
        costs = state.costs.copy()
        dependence = state.dependence.copy()
        for members in structure.districts(touched):
            district = self._pruned(structure, members)
            n_edges = structure.edges[:, members].sum()
            n_hidden = structure.confounded[members].sum() / 2
            cost = (
                self._n * district.deviance
                + (n_edges + n_hidden) * self._per_edge
                + structure.count_causes(members) * self._per_cause
            )
            # A hidden cause makes noises correlated. Without that, it would only excuse a chance dependence.
            cost = cost if self._n * district.least_shared > self._per_edge else np.inf
            unmixing[members] = district.unmixing
            costs[members] = cost / len(members)
        if state.unmixing.any() and costs.sum() > state.total() + slack:  # Then no independence can help.
            return _Trial(State(structure, unmixing, costs, dependence), [], self._features)
        among = sorted(v for v in touched if (unmixing[v] != state.unmixing[v]).any())
        changed = self._features_of(among, unmixing[among])
        overlap = self._overlap(structure.edges, unmixing)
        rows = contrasts(changed, self._features, overlap[among], overlap.T[among])
        rows[:, among] = contrasts(changed, changed, overlap[among][:, among], overlap.T[among][:, among]) * (
            1 - np.eye(len(among))
        )
        dependence[among] = rows
        dependence[:, among] = rows.T
        return _Trial(State(structure, unmixing, costs, dependence), among, changed)

    def _overlap(self, edges: Mask, unmixing: Floats) -> Floats:
        """Return how much of the column's noise the row's noise holds, through the error in its weights."""
        covariances = unmixing @ self._sample.corr
        shares = covariances**2 / np.vecdot(covariances, unmixing)[:, None].clip(1e-30)
        return np.minimum(2 * edges.T @ shares.T, 1.0)

    def _adopt(self, trial: _Trial) -> State:
        for kept, new in zip(self._features, trial.features, strict=True):
            kept[trial.changed] = new
        return trial.state

    def _features_of(self, variables: list[int], unmixing: Floats) -> Transforms:
        used = unmixing.any(axis=0)
        noises = unmixing[:, used] @ self._values[used]
        seen = None if self._imputed is None else (unmixing[:, used] != 0).astype(np.float32) @ self._imputed[used] == 0
        found = features(noises, seen)
        found.values[self._sample.two_valued[variables]] = 0.0  # They have no noise whose shape could tell anything.
        return found

    def _pruned(self, structure: BowFreeADMG, members: list[int]) -> District:
        """Fit a district, and remove from ``structure`` the edges into it that do not pay for themselves."""
        while True:
            _, parents, confounded = description = structure.describe(members)
            key = (*members, parents.tobytes(), confounded.tobytes())
            if key not in self._districts:
                self._districts[key] = fit_district(self._sample.corr, *description, _TOLERANCE / self._n)
            district = self._districts[key]
            evidence = np.where(self._constraints.required.T[members], np.inf, district.evidence)
            weak = [
                (row.argmin(), v)
                for v, row in zip(members, evidence, strict=True)
                if self._n * row.min() < self._per_edge
            ]
            if not weak:
                return district
            for edge in weak:
                structure.edges[edge] = False
