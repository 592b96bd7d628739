"""pgmpy's classic call shape, ``DirectLiNGAM(data).estimate()``."""

from typing import Any

from pgmpy.base import DAG

from pgmpy_lingam._estimators import direct

__all__ = ["DirectLiNGAM"]


class DirectLiNGAM:
    """Holds a table to learn a graph from. ``pgmpy_lingam.DirectLiNGAM`` gives the whole fitted model.

    Parameters
    ----------
    data : DataFrame or array-like of shape (n_samples, n_variables)

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> list(DirectLiNGAM(pd.DataFrame({"b": 1.5 * u[0] + u[1], "a": u[0]})).estimate().edges)
    [('a', 'b')]
    """

    def __init__(self, data: Any) -> None:
        self.data = data

    def estimate(self, **options: Any) -> DAG:
        """Return the weighted graph. ``options`` are the parameters of ``pgmpy_lingam.DirectLiNGAM``."""
        return direct.DirectLiNGAM(**options).fit(self.data).causal_graph_
