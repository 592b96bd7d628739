"""The descendants of each variable in an acyclic graph."""

import numpy as np

from pgmpy_lingam._runtime.types import Indices, Mask


def reaches(edges: Mask, order: Indices) -> Mask:
    """Return which variables each one reaches along the edges, itself included."""
    reach = np.eye(len(order), dtype=bool)
    for v in order[::-1]:
        reach[v] |= reach[edges[v]].any(axis=0)
    return reach
