"""How much dependence a model leaves among all its noises, on one scale for any table."""

import numpy as np

from pgmpy_lingam._runtime.types import Floats
from pgmpy_lingam._statistics.residuals import rescaled, squashed

_DEGREE = 3  # The polynomials catch a noise's level, size and skew.
# Half of what each has for a uniform variable. In a noise with ties they have far less, and scaling them up would
# only magnify the error in the weights.
_LEAST_VARIANCES = np.array([1 / 3, 4 / 45, 4 / 175]) / 2


def misfit(noises: Floats) -> float:
    """Return about twice the mutual information among the noises per variable, in nats per row, less chance's share.

    It sums the squared correlations between orthogonal polynomials of two squashed noises. Ranks would be fooled by
    ties. The correlation between the first polynomials is left out, because it shows a missing edge and not a wrong
    model.
    """
    p, n = noises.shape
    if p < 2:
        return 0.0
    u = squashed(np.array([rescaled(noise) for noise in noises], np.float32))
    functions = np.stack([u, u * u, u * u * u])
    for degree, function in enumerate(functions):
        function -= function.mean(axis=1, keepdims=True)
        for earlier in functions[:degree]:
            function -= (np.vecdot(function, earlier) / (np.vecdot(earlier, earlier) + 1e-3))[:, None] * earlier
    functions /= np.sqrt(np.maximum(np.vecdot(functions, functions), n * _LEAST_VARIANCES[:, None]))[..., None]
    functions = functions.reshape(-1, n)
    products = (functions @ functions.T).astype(float)
    by_chance = np.outer(products.diagonal(), products.diagonal()) / n
    excess = (products**2 - by_chance).reshape(_DEGREE, p, _DEGREE, p)
    excess[0, :, 0] = 0.0
    return max(float(np.triu(excess.sum(axis=(0, 2)), 1).sum()) / p, 0.0)
