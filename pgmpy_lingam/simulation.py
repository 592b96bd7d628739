"""Data from random LiNGAM models, as in section 4 of Shimizu et al. (2009)."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pgmpy_lingam._read.arguments import check_choice, check_count, generator
from pgmpy_lingam._runtime.types import Floats, Indices

__all__ = ["simulate_lingam"]

_SPARSE_NEIGHBOURS = 3  # On average, for each variable.
_HUB_PARENTS = 2  # For each variable.


def _power(rng: np.random.Generator, n: int) -> Floats:
    exponent = rng.uniform(0.5, 0.8) if rng.random() < 0.5 else rng.uniform(1.2, 2.0)
    z = rng.standard_normal(n)
    return np.sign(z) * np.abs(z) ** exponent


_NOISES: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "power": _power,
    "uniform": lambda rng, n: rng.uniform(size=n),
    "laplace": lambda rng, n: rng.laplace(size=n),
    "exponential": lambda rng, n: rng.exponential(size=n),
    "student": lambda rng, n: rng.standard_t(4, size=n),
    "bimodal": lambda rng, n: rng.choice([-2.0, 2.0], n) + rng.standard_normal(n),
    "gaussian": lambda rng, n: rng.standard_normal(n),
}


def _parents(rng: np.random.Generator, graph: str, weights: Floats, effect: int) -> Indices:
    if graph == "full":
        return np.arange(effect)
    if graph == "hub":
        appeal = 1.0 + np.count_nonzero(weights[:effect, :effect], axis=1)
        return rng.choice(effect, min(_HUB_PARENTS, effect), replace=False, p=appeal / appeal.sum())
    return np.flatnonzero(rng.random(effect) < min(0.5, _SPARSE_NEIGHBOURS / (len(weights) - 1)))


def simulate_lingam(
    n_variables: int = 10,
    n_samples: int = 1000,
    *,
    graph: str = "sparse",
    noise: str = "power",
    random_state: int | np.random.Generator | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Draw a random linear acyclic model, and a table from it.

    The design follows section 4 of Shimizu et al. [1]_. A variable's parents together contribute a standard deviation
    drawn from [0.5, 1.5], and so does its own noise. The columns come in a random order.

    Parameters
    ----------
    n_variables : int, default=10
        The number of columns.
    n_samples : int, default=1000
        The number of rows.
    graph : {"sparse", "hub", "full"}, default="sparse"
        ``"sparse"`` joins pairs at random, three neighbours per variable on average. ``"hub"`` gives each variable two
        parents, preferring those with many children. ``"full"`` joins every pair.
    noise : str, default="power"
        ``"power"`` is the paper's ``sign(z) |z|^q``, with q drawn per variable from [0.5, 0.8] or [1.2, 2.0]. The
        others are ``"uniform"``, ``"laplace"``, ``"exponential"``, ``"student"`` (four degrees of freedom),
        ``"bimodal"``, and ``"gaussian"``, which LiNGAM cannot identify.
    random_state : int, numpy.random.Generator or None, default=None
        The seed of both the model and the rows.

    Returns
    -------
    data : DataFrame of shape (n_samples, n_variables)
        Columns ``x0``, ``x1``, ...
    weights : DataFrame of shape (n_variables, n_variables)
        The true direct effects, ``[cause, effect]``: the transpose of the paper's B.

    See Also
    --------
    pgmpy_lingam.metrics.order_errors : Compare a causal order with the true weights.
    pgmpy_lingam.metrics.weight_distance : Compare estimated weights with the true ones.

    References
    ----------
    .. [1] S. Shimizu, A. Hyvärinen, Y. Kawahara and T. Washio (2009). A direct method for estimating a causal ordering
       in a linear non-Gaussian acyclic model. arXiv:1408.2038.

    Examples
    --------
    >>> from pgmpy_lingam.simulation import simulate_lingam
    >>> data, weights = simulate_lingam(5, 100, graph="full", random_state=0)
    >>> data.shape, int((weights != 0).sum().sum())
    ((100, 5), 10)
    """
    check_count("n_variables", n_variables, 1)
    check_count("n_samples", n_samples, 2)
    check_choice("graph", graph, ("sparse", "hub", "full"))
    check_choice("noise", noise, tuple(_NOISES))
    rng = generator(random_state)

    weights = np.zeros((n_variables, n_variables))
    mixing = np.diag(rng.uniform(0.5, 1.5, n_variables))  # [variable, unit noise]
    for effect in range(1, n_variables):
        parents = _parents(rng, graph, weights, effect)
        if len(parents):
            raw = rng.choice([-1.0, 1.0], len(parents)) * rng.uniform(0.5, 1.5, len(parents))
            inherited = raw @ mixing[parents]
            scale = rng.uniform(0.5, 1.5) / np.linalg.norm(inherited)
            weights[parents, effect] = scale * raw
            mixing[effect] += scale * inherited

    noises = np.empty((n_variables, n_samples))
    for row in noises:
        draw = _NOISES[noise](rng, n_samples)
        row[:] = (draw - draw.mean()) / (draw.std() or 1.0)

    shuffle = rng.permutation(n_variables)
    labels = [f"x{i}" for i in range(n_variables)]
    return (
        pd.DataFrame((mixing[shuffle] @ noises).T, columns=labels),
        pd.DataFrame(weights[np.ix_(shuffle, shuffle)], index=labels, columns=labels),
    )
