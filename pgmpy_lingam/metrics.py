"""The two error measures of Shimizu et al. (2009). For SHD and the like, see ``pgmpy.metrics``."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.factors.continuous import LinearGaussianCPD

from pgmpy_lingam._read.pgmpy_names import edges_of

__all__ = ["order_errors", "weight_distance"]


def order_errors(order: Iterable[Hashable], true_weights: Any) -> int:
    """Count the true edges whose effect comes before their cause in ``order``.

    This is the error in the causal order that Shimizu et al. [1]_ report.

    Parameters
    ----------
    order : sequence of labels
        Every variable once, causes first, as in ``causal_order_``.
    true_weights : DataFrame, array or networkx graph
        The true direct effects ``[cause, effect]``. An array's variables are named by their positions, or ``x0``,
        ``x1``, ...

    Returns
    -------
    int
        The number of true edges that point backwards. It is 0 for any topological order of the true graph.

    See Also
    --------
    pgmpy_lingam.metrics.weight_distance : Measure the error in the weights.

    References
    ----------
    .. [1] S. Shimizu, A. Hyvärinen, Y. Kawahara and T. Washio (2009). A direct method for estimating a causal ordering
       in a linear non-Gaussian acyclic model. arXiv:1408.2038.

    Examples
    --------
    >>> import networkx as nx
    >>> from pgmpy_lingam.metrics import order_errors
    >>> order_errors(["b", "a", "c"], nx.DiGraph([("a", "b"), ("b", "c")]))
    1
    """
    if isinstance(order, pd.DataFrame | nx.Graph):
        raise ValueError("order_errors takes the order first, and the true weights second.")
    variables = list(order)
    return int(np.count_nonzero(np.tril(_arranged(true_weights, variables), -1)))


def weight_distance(weights: Any, true_weights: Any) -> float:
    """Return the Frobenius norm of the difference between two matrices of direct effects.

    This is the error in the weights that Shimizu et al. [1]_ report.

    Parameters
    ----------
    weights : DataFrame, array or networkx graph
        The estimated direct effects ``[cause, effect]``.
    true_weights : DataFrame, array or networkx graph
        The true ones. Two labelled arguments are matched by label, and arrays by position.

    Returns
    -------
    float
        The square root of the sum of the squared differences.

    See Also
    --------
    pgmpy_lingam.metrics.order_errors : Count the errors in the causal order.

    References
    ----------
    .. [1] S. Shimizu, A. Hyvärinen, Y. Kawahara and T. Washio (2009). A direct method for estimating a causal ordering
       in a linear non-Gaussian acyclic model. arXiv:1408.2038.

    Examples
    --------
    >>> from pgmpy_lingam.metrics import weight_distance
    >>> weight_distance([[0, 3], [0, 0]], [[0, 0], [4, 0]])
    5.0
    """
    first = _labels(weights)
    second = _labels(true_weights)
    if first is not None and second is not None:
        return float(np.linalg.norm(_arranged(weights, first) - _arranged(true_weights, first)))
    left = _square(weights) if first is None else _arranged(weights, first)
    right = _square(true_weights) if second is None else _arranged(true_weights, second)
    if left.shape != right.shape:
        raise ValueError(f"The matrices differ in shape: {left.shape} and {right.shape}.")
    return float(np.linalg.norm(left - right))


def _labels(matrix: Any) -> list[Hashable] | None:
    return list(matrix) if isinstance(matrix, pd.DataFrame | nx.Graph) else None


def _square(matrix: Any) -> np.ndarray:
    array = np.asarray(matrix, dtype=float)
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise ValueError(f"Expected a square matrix; got the shape {array.shape}.")
    return array


def _arranged(matrix: Any, variables: list[Hashable]) -> np.ndarray:
    """Return the matrix with its rows and its columns in the order of ``variables``."""
    if isinstance(matrix, nx.Graph):
        rows = columns = list(matrix)
        graph = nx.DiGraph()
        graph.add_nodes_from(matrix)
        graph.add_weighted_edges_from(_weighted_edges(matrix))
        array = nx.to_numpy_array(graph)
    elif isinstance(matrix, pd.DataFrame):
        rows = matrix.index.tolist()
        columns = matrix.columns.tolist()
        array = _square(matrix)
    else:
        array = _square(matrix)
        named = any(isinstance(variable, str) for variable in variables)
        rows = columns = [f"x{i}" if named else i for i in range(len(array))]
    if len(variables) != len(array) or not set(variables) == set(rows) == set(columns):
        raise ValueError(f"Both arguments must have the same variables, once each: {variables} and {columns}.")
    row_of, column_of = ({label: i for i, label in enumerate(labels)} for labels in (rows, columns))
    return array[np.ix_([row_of[v] for v in variables], [column_of[v] for v in variables])]


def _weighted_edges(graph: nx.Graph) -> Iterator[tuple[Hashable, Hashable, float]]:
    """Yield each edge with its weight, which a pgmpy network holds in its CPDs. An edge without one weighs 1."""
    stated = {
        (parent, cpd.variable): weight
        for cpd in getattr(graph, "cpds", ())
        if isinstance(cpd, LinearGaussianCPD)
        for parent, weight in zip(cpd.evidence, cpd.beta[1:], strict=True)
    }
    for cause, effect, attributes in edges_of(graph):
        weight = attributes.get("weight")
        while isinstance(weight, Mapping):  # pgmpy takes a copied edge's attributes for its weight.
            weight = weight.get("weight")
        yield cause, effect, stated.get((cause, effect), 1.0 if weight is None else weight)
