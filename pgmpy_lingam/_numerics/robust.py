"""Ranks and residuals that neither ties nor very heavy tails upset."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from pgmpy_lingam._numerics.algebra import deviation
from pgmpy_lingam._numerics.normal_scores import SAME
from pgmpy_lingam._numerics.sample import DegenerateData, Sample, make_sample
from pgmpy_lingam._runtime.compiler import Kernel, jitable
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# The ranks and the ties of many variables, from one sort.


class Ranks:
    """The distinct values of each standardised row, as one list in which the rows follow one another.

    ``level`` holds each cell's place in that list. ``owner`` holds each distinct value's row, and ``counts`` the number
    of cells that have it.
    """

    def __init__(self, values: Floats) -> None:
        p, n = values.shape
        cells = values.argsort(axis=1) + n * np.arange(p)[:, None]
        self.ordered = values.take(cells)
        is_new = np.ones((p, n), bool)
        is_new[:, 1:] = self.ordered[:, 1:] - self.ordered[:, :-1] > SAME
        self._firsts = np.flatnonzero(is_new)
        self.distinct = self.ordered.take(self._firsts)
        self.owner = self._firsts // n
        self.counts = np.append(self._firsts[1:], p * n) - self._firsts
        self.n_distinct = is_new.sum(axis=1)
        self.level = np.empty((p, n), np.intp)
        self.level.ravel()[cells.ravel()] = np.arange(len(self.counts)).repeat(self.counts)


def in_normal_scores(sample: Sample) -> Sample:
    """Return the sample of the Gaussian quantiles of the ranks, or itself if two variables have the same ranks."""
    try:
        return replace(make_sample(sample.normal_scores.scores.copy()), imputed=sample.imputed, rows=sample.rows)
    except DegenerateData:
        return sample


# Residuals for the tests, on a scale that neither ties nor very heavy tails upset.
#
# Every estimated residual holds a little of its parents, through the error in its weights. Ranks would magnify that
# error wherever the noise has ties, and least squares makes it large wherever the noise is very heavy. So the weights
# here are robust ones, and the tests use smooth, bounded functions of the residuals.

_REWEIGHTINGS = 4  # Further ones no longer move the tests.
_GAUSSIAN_QUARTILES = 1.349  # The distance between a Gaussian's quartiles, in deviations.
SQUASH = 1.5  # In squared deviations. With it, a squashed Gaussian variable is about uniform.
_CAUCHY = 4  # In squared deviations. A residual of this size has half the weight in a robust regression.
_LEAST_UNIT = 1000  # The unit is at least one part in so many of the deviation, even if nearly all values are tied.


@jitable
def _centre_and_unit(ordered: Floats) -> tuple[float, float]:
    """Return the median of sorted values, and a unit near the deviation of their bulk, even if most are tied."""
    n = len(ordered)
    quartiles = (ordered[3 * n // 4] - ordered[n // 4]) / _GAUSSIAN_QUARTILES
    trimmed = deviation(ordered, ordered[n // 100], ordered[n - 1 - n // 100])
    unit = max(quartiles, trimmed / 2, deviation(ordered, -math.inf, math.inf) / _LEAST_UNIT)
    return ordered[n // 2], unit if unit > 0 else 1.0


@Kernel
def centre_and_unit(ordered: Floats) -> tuple[float, float]:
    return _centre_and_unit(ordered)


def rescaled(x: Floats) -> Floats:
    """Return ``x`` about its median, in a unit near the deviation of its bulk."""
    centre, unit = centre_and_unit(np.sort(x))
    return (x - centre) / unit


@Kernel
def _fill_units(ordered: Floats, centres: Floats, units: Floats) -> None:
    for v in range(len(ordered)):
        row = ordered[v]
        centres[v], unit = _centre_and_unit(row)
        units[v] = max(unit, deviation(row, row[len(row) // 100], row[len(row) - 1 - len(row) // 100]))


def rescaled_rows(rows: Floats) -> Floats:
    """Return ``rescaled`` of each row, in a unit no less than its trimmed deviation.

    Where most of a noise is tied, a smaller unit would magnify the error in the weights.
    """
    centres, units = np.empty((2, len(rows)))
    _fill_units(np.sort(rows), centres, units)
    return (rows - centres[:, None]) / units[:, None]


def squashed(u: Floats) -> Floats:
    """Map rescaled values smoothly into (-1, 1). A Gaussian variable becomes about uniform."""
    return u / np.sqrt(SQUASH + u * u)


def robust_residual(y: Floats, causes: Floats) -> Floats:
    """Return the rescaled residual of ``y`` on the rows of ``causes``, by reweighted least squares (Cauchy loss)."""
    if len(causes) == 0:
        return rescaled(y)
    design = weighted = np.vstack([causes, np.ones(len(y))])
    roots = np.ones(len(y))
    for _ in range(1 + _REWEIGHTINGS):
        products = weighted @ weighted.T
        products.flat[:: len(design) + 1] *= 1 + 1e-14
        with_y = weighted @ (roots * y)
        *_, weights, singular = lapack.dgesv(products, with_y)
        u = rescaled(y - (np.linalg.lstsq(products, with_y)[0] if singular else weights) @ design)
        roots = np.sqrt(_CAUCHY / (_CAUCHY + u * u))
        weighted = design * roots
    return u


def robust_residuals(
    values: Floats, edges: Mask, gaps: Mask | None, effects: Indices, known: Mapping[int, Floats] | None = None
) -> Floats:
    """Return each effect's rescaled residual on its parents, with NaN where the equation lacks a cell.

    ``known`` holds the weights of the equations that a regression on their parents would get wrong.
    """
    residuals = np.full((len(effects), values.shape[1]), np.nan)
    for residual, effect in zip(residuals, effects.tolist(), strict=True):
        parents = edges[:, effect]
        rows = np.ones(values.shape[1], bool) if gaps is None else ~(gaps[effect] | gaps[parents].any(axis=0))
        if known and effect in known and rows.any():
            residual[rows] = rescaled((values[effect] - known[effect] @ values)[rows])
        elif rows.sum() > parents.sum() + 2:
            residual[rows] = robust_residual(values[effect, rows], values[parents].compress(rows, axis=1))
    return residuals
