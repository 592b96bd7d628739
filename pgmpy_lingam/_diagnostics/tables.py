"""The tests of the whole model, as the report's tables. Variables come in causal order."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pgmpy_lingam._core.sample import Sample
from pgmpy_lingam._regression.least_squares import regress, total_effects
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._statistics.dependence import curvature, independence, interaction
from pgmpy_lingam._statistics.normality import normality
from pgmpy_lingam._statistics.residuals import robust_residuals, squashed

# Each level holds for a whole family of tests. The two that raise an alarm share 5%.
_STRICT_LEVEL = 0.01
_ALARM_LEVEL = 0.025
_LEAST_ROWS = 20  # The tests of normality need these.
_MOST_CROSSED = 10  # Products are tested among so many variables, the parents first.
_MOST_LAGS = 10  # The usual number for Box and Pierce's test,
_STEPS_PER_LAG = 5  # and the usual limit on it in a short series.


class Claims(NamedTuple):
    """What a fitted model says of its varying variables. The square arrays read ``[cause, effect]``."""

    labels: pd.Index
    edges: Mask
    weights: Floats
    assumed: Mask  # The directions that knowledge or time fixes.
    confounded: Mask
    given: Mask  # The variables without an equation.
    inflation: float  # How much more than usual the tests' statistics vary by chance.


class PairTables(NamedTuple):
    independence: pd.DataFrame
    linearity: pd.DataFrame
    dependent: Floats  # The strength of each dependence that was found.
    interactions: tuple[tuple[Hashable, ...], ...]  # Two causes whose effects depend on each other, and their effect.

    @property
    def ok(self) -> bool:
        return bool(self.independence.ok.all() and self.linearity.ok.all())


def gaussian_table(sample: Sample, claims: Claims) -> pd.DataFrame:
    labels = claims.labels
    edges = claims.edges
    shapes = np.empty((len(labels), 3))
    for v, column in enumerate(edges.T):
        parents = column.nonzero()[0]
        residual = sample.values[v] - regress(sample, parents, v)[0] @ sample.values[parents]
        if (seen := sample.complete_rows(np.append(parents, v), _LEAST_ROWS)) is not None:
            residual = residual[seen]
        shapes[v] = normality((residual - residual.mean()) / (residual.std() or 1.0))
    table = pd.DataFrame({"variable": labels, "skewness": shapes[:, 0], "excess_kurtosis": shapes[:, 1]})
    table = table[~claims.given].reset_index(drop=True).assign(p_value=holm(shapes[~claims.given, 2]))
    return table.assign(ok=table.p_value < _STRICT_LEVEL)


def noises(sample: Sample, claims: Claims) -> Floats:
    weights = claims.weights * sample.std[:, None] / sample.std
    known = {v: weights[:, v] for v in np.flatnonzero(claims.confounded.any(axis=0)).tolist()}
    return robust_residuals(sample.values, claims.edges, sample.drawn, np.arange(sample.n_variables), known)


def pair_tables(sample: Sample, claims: Claims) -> PairTables:
    labels = claims.labels
    edges = claims.edges
    excused = claims.confounded
    residuals = noises(sample, claims)
    values = sample.seen_values()
    # A two-valued effect has no noise of its own to test.
    noisy = ~(sample.two_valued & edges.any(axis=0))
    tested = ~np.eye(len(labels), dtype=bool) & noisy & ~excused & ~claims.given
    # A residual is independent of every variable that does not descend from it, parent or not.
    descends = total_effects(0.5 * edges, np.arange(len(labels))).T != 0 if edges.any() else edges
    tainted = descends.astype(np.float32) @ excused > 0
    strength, p_value = independence(residuals)
    both_noisy = np.triu(tested & noisy[:, None])
    pairs, dependent = _pair_table(("first", "second"), labels, both_noisy, strength, p_value ** (1 / claims.inflation))
    strength, p_value = curvature(values, residuals)
    unrelated = tested & ~descends & ~tainted
    partners = _take_in_products(values, residuals, edges, unrelated, strength, p_value)
    curves, curved = _pair_table(("cause", "effect"), labels, unrelated, strength, p_value ** (1 / claims.inflation))
    found = {(*sorted([c, partners[c, e]]), e) for c, e in np.argwhere((curved > 0) & (partners >= 0)).tolist()}
    return PairTables(pairs, curves, dependent, tuple(tuple(labels[list(trio)].tolist()) for trio in sorted(found)))


def _take_in_products(
    values: Floats, residuals: Floats, edges: Mask, tested: Mask, strength: Floats, p_value: Floats
) -> Indices:
    """Where a product of two causes is a clearer fault than a curve, put its test in. Return each one's partner."""
    partners = np.full(edges.shape, -1)
    for effect in np.flatnonzero((edges & tested).any(axis=0)).tolist():
        is_parent = edges[:, effect] & tested[:, effect]
        others = np.flatnonzero(tested[:, effect])
        others = others[np.argsort(~is_parent[others], kind="stable")][:_MOST_CROSSED]
        parents = others[is_parent[others]]
        sizes, chances = interaction(values[parents], values[others], residuals[effect])
        chances = np.where(parents[:, None] == others, 1.0, chances * chances.size)
        first, second = np.unravel_index(chances.argmin(), chances.shape)
        pair = np.array([parents[first], others[second]])
        if chances.min() < p_value[pair, effect].min():
            strength[pair, effect] = sizes[first, second]
            p_value[pair, effect] = chances.min()
            partners[pair, effect] = pair[::-1]
    return partners


def autocorrelation_table(sample: Sample, claims: Claims, steps: Indices) -> pd.DataFrame:
    """Box and Pierce's test of each noise against its own past. ``steps`` holds each table row's time."""
    steps = steps if sample.rows is None else steps[sample.rows]
    own = squashed(noises(sample, claims)[~claims.given])
    timed = np.full((len(own), steps[-1] + 1), np.nan)
    timed[:, steps] = (own - np.nanmean(own, axis=1, keepdims=True)) / np.nanstd(own, axis=1, keepdims=True)
    products = [timed[:, lag:] * timed[:, :-lag] for lag in range(1, min(_MOST_LAGS, len(steps) // _STEPS_PER_LAG) + 1)]
    counts = np.maximum([(~np.isnan(product)).sum(axis=1) for product in products], 1)
    correlations = np.array([np.nansum(product, axis=1) for product in products]) / counts
    p_value = holm(chdtrc(len(products), (counts * correlations**2).sum(axis=0)))
    strength = np.minimum(np.abs(correlations).max(axis=0), 1.0)
    table = pd.DataFrame({"variable": [node[0] for node in claims.labels[~claims.given]], "strength": strength})
    return table.assign(p_value=p_value, ok=p_value >= _STRICT_LEVEL)


def holm(p_values: Floats) -> Floats:
    """Adjust p-values for their number."""
    order = p_values.argsort()
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def _pair_table(
    names: tuple[str, str], labels: pd.Index, tested: Mask, strength: Floats, p_value: Floats
) -> tuple[pd.DataFrame, Floats]:
    table = pd.DataFrame({name: labels[positions] for name, positions in zip(names, tested.nonzero(), strict=True)})
    table = table.assign(strength=strength[tested], p_value=holm(p_value[tested]))
    table["ok"] = table.p_value >= _ALARM_LEVEL
    faults = np.zeros(tested.shape)
    faults[tested] = table.strength.where(~table.ok, 0.0)
    return table.sort_values(["ok", "strength"], ascending=[True, False], ignore_index=True), faults
