"""The steps of a small regression, for kernels. Each is a loop when it is compiled, and one NumPy call otherwise.

The regressors are some of the padded ``rows`` of one matrix, which ``picks`` lists. A matrix of products may be larger
than is needed, and only its leading corner is used.
"""

import math
from typing import Any

import numpy as np
from scipy.linalg import lapack

from pgmpy_lingam._runtime.compiler import loop_for
from pgmpy_lingam._runtime.types import Floats, Indices
from pgmpy_lingam._runtime.vector import mix, row_sums


@row_sums(1)
def _product_sum(x: Any, y: Any, _: Any) -> tuple:
    return (x * y,)


@loop_for(lambda x, y: x.dot(y))
def dot(x: Floats, y: Floats) -> float:
    return _product_sum(x, y, (0.0,))[0]


def _dots_of_arrays(out: Floats, rows: Floats, picks: Indices, x: Floats) -> None:
    out[: len(picks)] = rows[picks] @ x


@loop_for(_dots_of_arrays)
def dots(out: Floats, rows: Floats, picks: Indices, x: Floats) -> None:
    """Fill in each regressor's product with ``x``."""
    for k in range(len(picks)):
        out[k] = dot(rows[picks[k]], x)


def _add_arrays(out: Floats, rows: Floats, picks: Indices, weights: Floats, sign: float) -> None:
    out += (sign * weights[: len(picks)]) @ rows[picks]


@loop_for(_add_arrays)
def add_rows(out: Floats, rows: Floats, picks: Indices, weights: Floats, sign: float) -> None:
    """Add ``sign`` times the weighted sum of the regressors to ``out``."""
    for k in range(len(picks)):
        mix(out, 1.0, out, sign * weights[k], rows[picks[k]])


def _gather_arrays(out: Floats, products: Floats, picks: Indices) -> None:
    out[: len(picks), : len(picks)] = products.take(picks, 0).take(picks, 1)


@loop_for(_gather_arrays)
def gather(out: Floats, products: Floats, picks: Indices) -> None:
    """Copy the products among the regressors."""
    for a in range(len(picks)):
        for b in range(len(picks)):
            out[a, b] = products[picks[a], picks[b]]


def _invert_array(matrix: Floats, size: int, ridge: float) -> None:
    identity = np.eye(size)
    matrix[:size, :size] = lapack.dgesv(matrix[:size, :size] + ridge * identity, identity)[2]


@loop_for(_invert_array)
def invert(matrix: Floats, size: int, ridge: float) -> None:
    """Invert a positive definite matrix in place, by Gauss and Jordan, after adding ``ridge`` to its diagonal."""
    for k in range(size):
        matrix[k, k] += ridge
    for k in range(size):
        pivot_row = matrix[k]
        scale = 1 / pivot_row[k]
        pivot_row[k] = 1.0
        for b in range(size):
            pivot_row[b] *= scale
        for a in range(size):
            if a != k:
                row = matrix[a]
                factor = row[k]
                row[k] = 0.0
                for b in range(size):
                    row[b] -= factor * pivot_row[b]


def _multiply_arrays(out: Floats, matrix: Floats, vector: Floats, size: int) -> float:
    out[:size] = matrix[:size, :size] @ vector[:size]
    return float(out[:size] @ vector[:size])


@loop_for(_multiply_arrays)
def multiply(out: Floats, matrix: Floats, vector: Floats, size: int) -> float:
    """Set ``out`` to the matrix times the vector, and return its product with the vector."""
    quadratic = 0.0
    for a in range(size):
        total = 0.0
        for b in range(size):
            total += matrix[a, b] * vector[b]
        out[a] = total
        quadratic += total * vector[a]
    return quadratic


def _deviation_of_array(x: Floats, low: float, high: float) -> float:
    centred = x.clip(low, high)
    centred -= np.add.reduce(centred) / len(x)
    return math.sqrt(centred.dot(centred) / len(x))


@loop_for(_deviation_of_array)
def deviation(x: Floats, low: float, high: float) -> float:
    """Return the standard deviation of the values, once they are clipped to a range."""
    mean = 0.0
    squares = 0.0
    for k in range(len(x)):
        mean += low if x[k] < low else high if x[k] > high else x[k]
    mean /= len(x)
    for k in range(len(x)):
        centred = (low if x[k] < low else high if x[k] > high else x[k]) - mean
        squares += centred * centred
    return math.sqrt(squares / len(x))
