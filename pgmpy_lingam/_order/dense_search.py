"""Order-based local search ("repair") on the non-Gaussian likelihood, with every predecessor as a parent.

Searching over orders follows Teyssier and Koller (2005), and moving one variable to its best place follows BOSS
(Andrews et al. 2023). The score is Σ n log(1 + d / (1 - k/n)²) over the residuals, where k counts the parents and d is
the squared distance of five bounded moments from a Gaussian's. That score, its update by Givens rotations and the
averaging of orders are this package's own.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._runtime.compiler import Kernel, jitable, loop_for
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import MOST_PER_CALL
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._runtime.vector import mix, padded_rows, row_sums

# How much likelier a residual is under its own density than under a Gaussian one.
#
# That is n times its negentropy, estimated here from five bounded features of u. With s = u² / (1 + u²) and
# o = u / (1 + u²) they are s, s², s³, o and o s. They need no exponential, and they vanish on the padding.

# Finer features are noisier, and count for less.
_TRUST = np.array([1, 1 / 2, 1 / 3, 1 / 2, 1 / 3])


def _features(u: Any) -> tuple:
    odd = u / (1 + u * u)
    even = u * odd
    return even, even * even, even * even * even, odd, odd * even


def _gaussian_moments() -> tuple[Floats, Floats]:
    """Return the features' Gaussian means, and the map that makes their deviations orthonormal."""
    u = np.linspace(-9, 9, 361)
    density = np.exp(-u * u / 2) / np.exp(-u * u / 2).sum()
    features = np.array(_features(u))
    # A residual's mean and variance are fixed, so the parts of a feature along 1, u and u² do not vary.
    fixed = np.array([np.ones_like(u), u, (u * u - 1) / math.sqrt(2)])
    free = features - (features * density) @ fixed.T @ fixed
    whitening = np.linalg.inv(np.linalg.cholesky((free * density) @ free.T))
    return features @ density, np.sqrt(_TRUST)[:, None] * whitening


_MEANS, _WHITENING = _gaussian_moments()


@row_sums(5)
def feature_sums(x: Any, y: Any, a: Any, b: Any) -> tuple:
    return _features(a * x + b * y)


def _distance_by_arrays(x: Floats, a: float, y: Floats, b: float, n_rows: int) -> float:
    u = a * x + b * y
    odd = u / (1 + u * u)
    even = u * odd
    sums = np.array([u.dot(odd), even.dot(even), (even * even).dot(even), np.add.reduce(odd), odd.dot(even)])
    deviations = _WHITENING.dot(sums / n_rows - _MEANS)
    return deviations.dot(deviations)


@loop_for(_distance_by_arrays)
def _distance(x: Floats, a: float, y: Floats, b: float, n_rows: int) -> float:
    """Return the squared distance of the features' means from a Gaussian's."""
    sums = feature_sums(x, y, (a, b))
    distance = 0.0
    for k in range(5):
        deviation = 0.0
        for m in range(5):
            deviation += _WHITENING[k, m] * (sums[m] / n_rows - _MEANS[m])
        distance += deviation * deviation
    return distance


@jitable
def non_gaussian_gain(x: Floats, a: float, y: Floats, b: float, n_rows: int, n_parents: int) -> float:
    """Return twice the gain in log-likelihood of the standardised residual ``a * x + b * y``."""
    distance = _distance(x, a, y, b, n_rows)
    # Least squares blurs a residual with a share n_parents / n_rows of Gaussian noise. Without a correction,
    # the least Gaussian variables would be drawn to the front of the order.
    kept = 1 - n_parents / n_rows
    # Near a Gaussian, the negentropy is half the distance. Far from one it grows like its logarithm.
    return n_rows * math.log1p(distance / (kept * kept))


def gain_of_groups(residual: Floats, starts: Indices, sizes: Floats, n_parents: int) -> float:
    """Return ``non_gaussian_gain`` for a residual that is standardised within groups, which begin at ``starts``.

    The groups' noises may have one shape, which their pooled rows show best, or each its own at a price.
    """
    sums = np.add.reduceat(np.array(_features(residual)), starts, axis=1)

    def gain(sums: Floats, n: Floats, kept: Floats) -> float:
        distance = ((_WHITENING @ (sums / n - _MEANS[:, None])) ** 2).sum(axis=0)
        return float(n @ np.log1p(distance / np.maximum(kept, 0.5) ** 2))

    total = sizes.sum(keepdims=True)
    price = 2 * _TRUST.sum() * (len(sizes) - 1)
    pooled = gain(sums.sum(axis=1, keepdims=True), total, 1 - n_parents * len(sizes) / total)
    return max(pooled, gain(sums, sizes, 1 - n_parents / sizes) - price)


# The loop that both local searches share: offer every variable a move.

# In units of twice the log-likelihood. A smaller gain is no reason to move.
LEAST_GAIN = 0.01
MOST_SWEEPS = 12


def sweep(move: Callable[..., int], order: Indices, cost: float, *args: Any) -> int:
    """Call ``move(start, stop, queue, *args)`` for all the variables, and return how many it moved.

    It changes ``order``, and costs ``cost`` per variable.
    """
    queue = order.copy()
    step = max(int(MOST_PER_CALL / cost), 1)
    return sum(move(start, min(start + step, len(queue)), queue, *args) for start in range(0, len(queue), step))


# Local search over orders, with every variable regressed on all its predecessors.
#
# The product of the residual variances is then the same in every order, so the likelihood is the sum of the
# residuals' non-Gaussian gains. Swapping two neighbours rotates their two residuals and changes no other.

_BURN_IN = 6  # The sweeps that lead away from the best order, before any counts.
_DRAWS = 24  # The sweeps whose orders are averaged. Each costs as much as one of the climb.


class _State(NamedTuple):
    """All but ``order`` are indexed by variable."""

    order: Indices
    residuals: Floats  # Standardised, and so orthogonal.
    loadings: Floats  # [u, v] is the correlation of u's residual with the variable v.
    gains: Floats  # NaN until the first move.
    spare_residuals: Floats  # Two rows each: the moving variable's, and one for a swap.
    spare_loadings: Floats


@jitable
def _rotation(v: int, u: int, step: int, moving_loadings: Floats, loadings: Floats) -> tuple[float, float]:
    """Return the cosine and sine by which two residuals turn when ``v`` steps past its neighbour ``u``.

    The later of the two takes in the earlier one's residual.
    """
    diagonal = moving_loadings[v] if step < 0 else loadings[u, u]
    other = loadings[u, v] if step < 0 else -moving_loadings[u]
    size = math.sqrt(diagonal * diagonal + other * other)
    return diagonal / size, other / size


@jitable
def _turn(moving: Floats, other: Floats, cosine: float, sine: float, spare: Floats, both: bool) -> None:
    """Rotate the moving row against the other, which changes too only if ``both``."""
    if both:
        mix(spare, cosine, other, -sine, moving)
    mix(moving, cosine, moving, sine, other)
    if both:
        mix(other, 1.0, spare, 0.0, spare)


@jitable
def _walk(
    home: int, last: int, going: bool, state: _State, precedes: Mask, n: int, jitter: Floats
) -> tuple[int, float]:
    """Step the variable at ``home`` towards ``last``, and return the best place met and its gain plus ``jitter``.

    The state changes only if ``going``.
    """
    order, residuals, loadings, gains, spare_residuals, spare_loadings = state
    v = order[home]
    moving = spare_residuals[0]
    moving_loadings = spare_loadings[0]
    mix(moving, 1.0, residuals[v], 0.0, moving)
    mix(moving_loadings, 1.0, loadings[v], 0.0, moving_loadings)
    step = 1 if last > home else -1
    others_gain = -gains[v]
    best = home
    best_gain = jitter[home] + LEAST_GAIN
    for place in range(home + step, last + step, step):
        u = order[place]
        if precedes[v, u] or precedes[u, v]:
            break
        cosine, sine = _rotation(v, u, step, moving_loadings, loadings)
        u_gain = non_gaussian_gain(residuals[u], cosine, moving, -sine, n, place - step)
        v_gain = non_gaussian_gain(moving, cosine, residuals[u], sine, n, place)
        _turn(moving, residuals[u], cosine, sine, spare_residuals[1], going)
        _turn(moving_loadings, loadings[u], cosine, sine, spare_loadings[1], going)
        others_gain += u_gain - gains[u]
        if going:
            order[place - step] = u
            order[place] = v
            gains[u] = u_gain
            gains[v] = v_gain
        elif others_gain + v_gain + jitter[place] > best_gain:
            best = place
            best_gain = others_gain + v_gain + jitter[place]
    if going:
        mix(residuals[v], 1.0, moving, 0.0, moving)
        mix(loadings[v], 1.0, moving_loadings, 0.0, moving_loadings)
    return best, best_gain


@Kernel
def move_dense(start: int, stop: int, queue: Indices, state: _State, precedes: Mask, n: int, jitter: Floats) -> int:
    """Move each of ``queue[start:stop]`` to the place of most gain plus ``jitter``. Return how many moved."""
    order = state.order
    residuals = state.residuals
    gains = state.gains
    for place in range(len(order)):
        v = order[place]
        if math.isnan(gains[v]):
            gains[v] = non_gaussian_gain(residuals[v], 1.0, residuals[v], 0.0, n, place)
    n_moved = 0
    for turn in range(start, stop):
        home = 0
        while order[home] != queue[turn]:
            home += 1
        best = home
        best_gain = -np.inf
        for leg in range(3):  # Try the earlier places, try the later ones, and then go to the best.
            last = best if leg == 2 else leg * (len(order) - 1)
            place, gain = _walk(home, last, leg == 2, state, precedes, n, jitter[turn])
            if gain > best_gain:
                best = place
                best_gain = gain
        n_moved += best != home
    return n_moved


def _by_variable(by_place: Floats, order: Indices) -> Floats:
    place = order.argsort()
    return by_place.take(place, 0).take(place, 1)


def unmixing(factor: Floats, order: Indices) -> Floats:
    """Return the matrix that turns the variables into their standardised residuals on all predecessors.

    ``factor`` is the sample's Cholesky factor in ``order``.
    """
    return _by_variable(lapack.dtrtri(factor, lower=True)[0], order)


class DenseSearch:
    def __init__(self, sample: Sample, order: Indices, precedes: Mask) -> None:
        p, n = sample.values.shape
        loadings = padded_rows(p, p)
        residuals = padded_rows(p, n)
        factor = sample.cholesky(order)
        loadings[:, :p] = _by_variable(factor.T, order)
        np.matmul(unmixing(factor, order), sample.values, out=residuals[:, :n])
        self._order = order.copy()
        state = _State(self._order, residuals, loadings, np.full(p, np.nan), padded_rows(2, n), padded_rows(2, p))
        self._sweep = partial(sweep, move_dense, self._order, 4 * p * n, state, precedes, n)

    def climb(self, most_sweeps: int, progress: Progress) -> Indices:
        """Move each variable to its likeliest place, until none moves."""
        no_jitter = np.zeros((len(self._order),) * 2)
        for _ in progress(range(most_sweeps), "Repairing"):
            if self._sweep(no_jitter) == 0:
                break
        return self._order.copy()

    def average(self, progress: Progress) -> Indices:
        """Sort the variables by their mean place among likely orders.

        With few rows per variable many orders are about equally likely, and their mean has fewer errors than
        their best. Gumbel noise on the gains turns a move into a draw in proportion to the likelihood. The
        noise is the same in every run, and belongs to places, not to columns.
        """
        rng = np.random.default_rng(0)
        p = len(self._order)
        places = np.zeros(p)
        for number in progress(range(_BURN_IN + _DRAWS), "Averaging orders"):
            self._sweep(2 * rng.gumbel(size=(p, p)))
            if number >= _BURN_IN:
                places += self._order.argsort()
        return self._order[places[self._order].argsort(kind="stable")]
