"""Bow-free acyclic directed mixed graphs (ADMGs), and the Gaussian maximum likelihood fit of their linear equations.

The model is x = Bx + e with cov(e) = Ω, where Ω is zero off the diagonal except for confounded pairs, and no pair has
both kinds of edge (Drton et al. 2009). The deviance per row is log det Ω + tr(Ω⁻¹ (I - B) S (I - B)ᵀ) - p, for the
correlations S. It is minimised for each district by Fisher's scoring, and not by that paper's iterative conditional
fitting.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.linalg import lapack

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._runtime.types import Floats, Indices, Mask


class BowFreeADMG(NamedTuple):
    """``edges`` is acyclic and reads ``[cause, effect]``. ``confounded`` is symmetric. No pair has both."""

    edges: Mask
    confounded: Mask
    constraints: Constraints

    def districts(self, variables: set[int]) -> Iterator[list[int]]:
        """Yield each set of variables that hidden causes connect, if it holds one of ``variables``."""
        left = set(variables)
        while left:
            members = _reached(self.confounded, min(left))
            left.difference_update(members)
            yield sorted(members)

    def describe(self, members: list[int]) -> tuple[list[int], Mask, Mask]:
        """Return the members, their parents ``[member, variable]``, and which of them are confounded."""
        return members, self.edges.T[members], self._confounded_among(members)

    def count_causes(self, members: list[int]) -> int:
        """Return how many hidden causes a district needs: one for each maximal clique of bidirected edges."""
        return _count_cliques(self._confounded_among(members).tobytes(), len(members))

    def alternatives(self, first: int, second: int) -> Iterator["BowFreeADMG"]:
        """Yield the structures that join a pair in another way, or not at all.

        Each of the two is also offered the other's parents, which the change may call for. The fit prunes them. A
        hidden cause may take in a third variable that is joined to both.
        """
        now = self.edges[first, second], self.edges[second, first], self.confounded[first, second]
        joined = self.edges | self.edges.T | self.confounded
        neighbours = joined[first] & joined[second] & (np.arange(len(joined)) > second)
        for way in range(4):
            if now[way] if way < 3 else not now[2]:
                continue
            other = BowFreeADMG(self.edges.copy(), self.confounded.copy(), self.constraints)
            other.edges[first, second] = other.edges[second, first] = False
            other.confounded[first, second] = other.confounded[second, first] = way == 2
            cause, effect = (second, first) if way == 1 else (first, second)
            if way < 2:
                if not other._may_cause(effect)[cause]:
                    continue
                other.edges[cause, effect] = True
            parents = self.edges[:, first] | self.edges[:, second]
            parents[[first, second]] = False
            for v in (first, second):
                other.edges[:, v] |= parents & other._may_cause(v)
            yield other
            for third in np.flatnonzero(neighbours).tolist() if way == 2 else ():
                yield other._with_common_cause([first, second, third])

    def without_hidden_causes(self, v: int) -> Iterator["BowFreeADMG"]:
        """Yield the structures in which a variable is the effect, or the cause, of all that it is confounded with."""
        partners = np.flatnonzero(self.confounded[v]).tolist()
        for arrows in ([(u, v) for u in partners], [(v, u) for u in partners]):
            other = BowFreeADMG(self.edges.copy(), self.confounded.copy(), self.constraints)
            other.confounded[v] = other.confounded[:, v] = False
            if all(other._may_cause(effect)[cause] for cause, effect in arrows):
                other.edges[tuple(np.transpose(arrows))] = True
                yield other

    def _with_common_cause(self, children: list[int]) -> "BowFreeADMG":
        other = BowFreeADMG(self.edges.copy(), self.confounded.copy(), self.constraints)
        grid = np.ix_(children, children)
        required = self.constraints.required[grid]
        other.edges[grid] = required
        other.confounded[grid] = ~(required | required.T | np.eye(len(children), dtype=bool))
        return other

    def order(self, preferred: Indices) -> Indices:
        """Return a causal order that follows the ``preferred`` one wherever it may."""
        before = self.edges | self.constraints.precedes
        left = preferred.tolist()
        order = []
        waiting_for = before.sum(axis=0)
        while left:
            order.append(left.pop(int((waiting_for[left] == 0).argmax())))
            waiting_for -= before[order[-1]]
        return np.array(order)

    def _confounded_among(self, members: list[int]) -> Mask:
        return self.confounded.take(members, 0).take(members, 1)

    def _may_cause(self, v: int) -> Mask:
        may = self.constraints.allowed[:, v] & ~self.confounded[v]
        may[list(_reached(self.edges | self.constraints.precedes, v))] = False
        return may


@lru_cache(1024)
def _count_cliques(links: bytes, size: int) -> int:
    pairs = np.argwhere(np.frombuffer(links, bool).reshape(size, size)).tolist()
    return sum(1 for _ in nx.find_cliques(nx.Graph(pairs)))


def _reached(links: Mask, start: int) -> set[int]:
    reached = {start}
    waiting = [start]
    while waiting:
        new = set(links[waiting.pop()].nonzero()[0].tolist()) - reached
        reached |= new
        waiting += new
    return reached


# Weights of equations whose noises are correlated, by Gaussian maximum likelihood.
#
# Least squares on the parents is biased when a parent inherits a hidden cause that the effect also has. Here the
# weights and the noises' covariances are fitted together, by Fisher's scoring.

_MOST_STEPS = 30  # They bound the time on a district whose likelihood has no clear peak.
_MOST_HALVINGS = 6  # A step that gains nothing at a sixty-fourth of its length has found the peak.


class District(NamedTuple):
    """The equations of some variables that hidden causes connect, in standardised units."""

    unmixing: Floats  # Each row turns the variables into one member's noise.
    deviance: float  # Twice the negative log-likelihood per row, less a constant.
    evidence: Floats  # [member, variable]: each parent's squared z per row, and infinity for the other variables.
    least_shared: float  # The same for the weakest covariance between two noises.


class _Point(NamedTuple):
    parameters: Floats
    deviance: float
    unmixing: Floats
    precision: Floats
    weighted_covariances: Floats  # The covariances of the noises, times their precision, with the variables.


class _Likelihood:
    """A district's Gaussian likelihood.

    Each parameter is a cell ``[member, partner]`` of one matrix. Its first columns, added to their transpose, are the
    noises' covariances. The others are the weights of the variables that the equations use.
    """

    def __init__(self, corr: Floats, members: list[int], parents: Mask, confounded: Mask) -> None:
        size = len(members)
        places = np.arange(len(members))
        self._corr = corr
        self._eye = np.eye(size)
        self._selection = np.zeros(parents.shape)
        self._selection[places, members] = 1.0
        self._free = np.concatenate(
            [(confounded & (places > places[:, None])) | (places == places[:, None]), parents], axis=1
        )
        self.members, self.partners = first, second = self._free.nonzero()
        # The information on two parameters is a sum of two products of cells of the matrix below.
        self._moments = np.zeros((size + len(corr),) * 2)
        self._moments[size:, size:] = corr
        self._cells = np.array([first, second, first, second])[:, :, None] * len(self._moments)
        self._cells = self._cells + np.array([first, second, second, first])[:, None]

    def start(self) -> _Point:
        """Return least squares, with as much of its residuals' covariances as stays positive definite."""
        size = len(self._eye)
        matrix = np.zeros(self._free.shape)
        effects, causes = self._free[:, size:].nonzero()
        if len(causes):
            products = self._corr.take(causes, 0).take(causes, 1) * (effects == effects[:, None])
            products.flat[:: len(causes) + 1] += 1e-13
            matrix[effects, size + causes] = lapack.dgesv(products, (self._selection @ self._corr)[effects, causes])[2]
        unmixing = self._selection - matrix[:, size:]
        covariance = unmixing @ self._corr @ unmixing.T
        for share in (1.0, 0.5, 0.0):
            matrix[:, :size] = share * covariance
            matrix[range(size), range(size)] = np.maximum(covariance.diagonal(), 1e-13) / 2
            if (point := self.at(matrix[self._free])).deviance < np.inf:
                break
        return point

    def at(self, parameters: Floats) -> _Point:
        size = len(self._eye)
        matrix = np.zeros(self._free.shape)
        matrix[self._free] = parameters
        unmixing = self._selection - matrix[:, size:]
        half = matrix[:, :size]
        factor, precision, failed = lapack.dposv(half + half.T, self._eye)
        weighted_covariances = precision.dot(unmixing).dot(self._corr)
        deviance = (
            np.inf
            if failed
            else 2 * sum(map(math.log, factor.diagonal())) + np.vdot(weighted_covariances, unmixing) - size
        )
        return _Point(parameters, deviance, unmixing, precision, weighted_covariances)

    def score_and_factor(self, point: _Point) -> tuple[Floats, Floats]:
        """Return the likelihood's slope, and the Cholesky factor of Fisher's information."""
        size = len(self._eye)
        moments = self._moments
        # With the covariances that the noises really have, the information is positive even far from the optimum.
        moments[:size, :size] = seen = point.weighted_covariances.dot(point.unmixing.T).dot(point.precision)
        moments[:size, size:] = point.weighted_covariances
        moments[size:, :size] = point.weighted_covariances.T
        factors = moments.take(self._cells)
        information = factors[0] * factors[1] + factors[2] * factors[3]
        information.flat[:: len(information) + 1] *= 1 + 1e-9
        moments[:size, :size] = seen - point.precision
        return moments[:size][self._free], lapack.dpotrf(information)[0]


def fit_district(corr: Floats, members: list[int], parents: Mask, confounded: Mask, tolerance: float) -> District:
    """Fit the members' equations. ``parents`` reads ``[member, variable]``, and ``confounded`` ``[member, member]``."""
    size = len(members)
    used = np.array(sorted({*members, *parents.nonzero()[1].tolist()}))
    likelihood = _Likelihood(
        corr.take(used, 0).take(used, 1), used.searchsorted(members).tolist(), parents.take(used, 1), confounded
    )
    point = likelihood.start()
    for _ in range(_MOST_STEPS):
        score, factor = likelihood.score_and_factor(point)
        step = lapack.dpotrs(factor, score)[0]
        if not step.dot(score) > tolerance:
            break
        trials = (likelihood.at(point.parameters + step / 2**halvings) for halvings in range(_MOST_HALVINGS))
        if (better := next((trial for trial in trials if trial.deviance < point.deviance), None)) is None:
            break
        point = better
    squares = np.log1p(point.parameters**2 / lapack.dpotri(factor)[0].diagonal())
    unmixing = np.zeros(parents.shape)
    evidence = np.full(parents.shape, np.inf)
    unmixing[:, used] = point.unmixing
    evidence[parents] = squares[likelihood.partners >= size]
    shared = squares[(likelihood.partners < size) & (likelihood.partners != likelihood.members)]
    return District(unmixing, float(point.deviance), evidence, float(shared.min(initial=np.inf)))


def exact_unmixing(corr: Floats, structure: BowFreeADMG) -> Floats:
    """Return the matrix that turns the variables into their noises, with the weights of maximum likelihood."""
    unmixing = np.zeros(structure.edges.shape)
    for members in structure.districts(set(range(len(unmixing)))):
        unmixing[members] = fit_district(corr, *structure.describe(members), 1e-10).unmixing
    return unmixing
