"""Weights of equations whose noises are correlated, by Gaussian maximum likelihood.

Least squares on the parents is biased when a parent inherits a hidden cause that the effect also has. Here the
weights and the noises' covariances are fitted together, by Fisher's scoring.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from pgmpy_lingam._runtime.types import Floats, Mask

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
        own = np.arange(len(members))
        self._corr = corr
        self._eye = np.eye(size)
        self._own = np.zeros(parents.shape)
        self._own[own, members] = 1.0
        self._free = np.concatenate([(confounded & (own > own[:, None])) | (own == own[:, None]), parents], axis=1)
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
            matrix[effects, size + causes] = lapack.dgesv(products, (self._own @ self._corr)[effects, causes])[2]
        unmixing = self._own - matrix[:, size:]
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
        unmixing = self._own - matrix[:, size:]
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
