"""pgmpy's classic call shape, ``DirectLiNGAM(data).estimate()``."""

from typing import Any

from pgmpy.base import DAG

from pgmpy_lingam._estimators import direct

__all__ = ["DirectLiNGAM"]


class DirectLiNGAM:
    """Hold a table to learn a graph from by DirectLiNGAM, in pgmpy's classic call shape.

    It runs ``pgmpy_lingam.DirectLiNGAM``, the method of Shimizu et al. [1]_ [2]_ with the measure of Hyvärinen and
    Smith [3]_, and returns only the graph.

    Parameters
    ----------
    data : DataFrame or array-like of shape (n_samples, n_variables)
        The table, with one variable per column.

    See Also
    --------
    pgmpy_lingam.DirectLiNGAM : The estimator that gives the whole fitted model.

    References
    ----------
    .. [1] S. Shimizu, A. Hyvärinen, Y. Kawahara and T. Washio (2009). A direct method for estimating a causal ordering
       in a linear non-Gaussian acyclic model. arXiv:1408.2038.
    .. [2] S. Shimizu, T. Inazumi, Y. Sogawa, A. Hyvärinen, Y. Kawahara, T. Washio, P. O. Hoyer and K. Bollen (2011).
       DirectLiNGAM: A direct method for learning a linear non-Gaussian structural equation model. Journal of Machine
       Learning Research 12, 1225-1248.
    .. [3] A. Hyvärinen and S. M. Smith (2013). Pairwise likelihood ratios for estimation of non-Gaussian structural
       equation models. Journal of Machine Learning Research 14, 111-152.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam.estimators import DirectLiNGAM
    >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
    >>> list(DirectLiNGAM(data).estimate().edges)
    [('a', 'b')]
    """

    def __init__(self, data: Any) -> None:
        self.data = data

    def estimate(self, **options: Any) -> DAG:
        """Learn the graph.

        Parameters
        ----------
        **options : dict
            Any parameters of ``pgmpy_lingam.DirectLiNGAM``.

        Returns
        -------
        pgmpy.base.DAG
            The graph, with a float ``"weight"`` on each edge.

        See Also
        --------
        pgmpy_lingam.DirectLiNGAM : The estimator whose parameters these are.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam.estimators import DirectLiNGAM
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
        >>> round(DirectLiNGAM(data).estimate(refine=False)["a"]["b"]["weight"], 1)
        1.5
        """
        return direct.DirectLiNGAM(**options).fit(self.data).causal_graph_
