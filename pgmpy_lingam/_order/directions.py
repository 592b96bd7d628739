"""What the shapes of the noises say of each edge's direction: the likelihood ratio of Hyvärinen and Smith (2013).

Without their other parents, an edge's ends are x = u and y = b u + v, for their noises u and v. The ratio compares the
negentropies of x and its residual with those of y and the reverse residual.
"""

import math

import numpy as np

from pgmpy_lingam._numerics.algebra import dot
from pgmpy_lingam._numerics.sample import Sample, thinned
from pgmpy_lingam._order.dense_search import non_gaussian_gain
from pgmpy_lingam._runtime.compiler import Kernel
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._runtime.vector import padded_rows

MOST_ROWS = 2000  # Models are compared on so many rows. With more, the faint shapes that rounding gives would decide.
CLEAR_RATIO = 3.0  # In nats over all the rows, or odds of 20 to 1.
# In twice the log-likelihood. The reverse direction is granted the gain that two Gaussian noises reach by chance in one
# table of a hundred, or one Gaussian pair in ten would seem to have a direction.
_GAIN_BY_CHANCE = 14.0


class Noises:
    """The standardised residuals of a sample's ``tested`` variables, in at most ``MOST_ROWS`` rows.

    ``weights`` reads ``[cause, effect]``, in the sample's units.
    """

    def __init__(self, sample: Sample, weights: Floats, tested: Mask) -> None:
        values = thinned(sample, MOST_ROWS)
        self.n_rows = n = values.shape[1]
        self._variables = np.flatnonzero(tested)
        self._weights = weights
        self._padded = padded_rows(len(self._variables), n)
        self.values = self._padded[:, :n]
        np.matmul((np.eye(len(weights)) - weights.T)[tested], values, out=self.values)
        self.values -= self.values.mean(axis=1, keepdims=True)
        self._std = np.sqrt(np.vecdot(self.values, self.values) / n) + 1e-150
        self.values *= 1 / self._std[:, None]

    def log_ratios(self, n_groups: int = 1) -> Floats:
        """Return each edge's log-likelihood ratio against its reverse, in nats over all the rows.

        It is 0 where there is no edge, or an end is not tested. The ratios of ``n_groups`` samples are to be summed.
        """
        variables = self._variables
        weights = self._weights.take(variables, 0).take(variables, 1)
        causes, effects = map(np.ascontiguousarray, weights.nonzero())
        slopes = weights[causes, effects] * self._std[causes] / self._std[effects]
        found = np.empty(len(causes))
        _fill_ratios(self._padded, self.n_rows, causes, effects, slopes, _GAIN_BY_CHANCE / math.sqrt(n_groups), found)
        ratios = np.zeros(self._weights.shape)
        ratios[variables[causes], variables[effects]] = found
        return ratios


@Kernel
def _fill_ratios(
    noises: Floats, n: int, causes: Indices, effects: Indices, slopes: Floats, least: float, ratios: Floats
) -> None:
    """The edges come sorted by their causes."""
    of_cause = 0.0
    for k in range(len(causes)):
        u = noises[causes[k]]
        v = noises[effects[k]]
        if k == 0 or causes[k] != causes[k - 1]:
            of_cause = non_gaussian_gain(u, 1.0, u, 0.0, n, 0 * k)
        # The forward residual is a u + c v. The reverse equation's pair is the forward one's, rotated.
        overlap = dot(u, v) / n
        c = 1 / math.sqrt(max(1 - overlap * overlap, 1e-12))
        a = -overlap * c
        slope = (slopes[k] + overlap) * c
        cosine = 1 / math.sqrt(1 + slope * slope)
        sine = slope * cosine
        forward = of_cause + non_gaussian_gain(u, a, v, c, n, 0 * k)
        backward = non_gaussian_gain(u, sine + cosine * a, v, cosine * c, n, 0 * k)
        backward += non_gaussian_gain(u, cosine - sine * a, v, -sine * c, n, 0 * k)
        ratios[k] = (forward - max(backward, least)) / 2
