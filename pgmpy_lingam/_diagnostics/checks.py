"""The tests of the whole model. Variables come in causal order."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pgmpy_lingam._numerics.dependence import curvature, independence, interaction
from pgmpy_lingam._numerics.least_squares import regress, total_effects
from pgmpy_lingam._numerics.robust import robust_residuals, squashed
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._numerics.shapes import normality
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._series.lags import ROWS_FOR_LAGS, STEPS_PER_FAR_LAG

# Each level holds for a whole family of tests. The two that raise an alarm share 5%.
_STRICT_LEVEL = 0.01
_ALARM_LEVEL = 0.025
_LEAST_ROWS = 20  # The tests of normality need these.
_MOST_CROSSED = 10  # Products are tested among so many variables, the parents first.
_MOST_LAGS = 10  # The usual number for Box and Pierce's test,
_STEPS_PER_LAG = 5  # and the usual limit on it in a short series.
# A single missed effect is sought so far back, which takes in all that the fit itself looks at.
_FURTHEST_LAG = 64


class Claims(NamedTuple):
    """What a fitted model says of its varying variables. The square arrays read ``[cause, effect]``."""

    labels: pd.Index
    edges: Mask
    weights: Floats
    confounded: Mask
    exogenous: Mask  # The variables without an equation.
    inflation: float  # How much more than usual the tests' statistics vary by chance.


class PairTables(NamedTuple):
    independence: pd.DataFrame
    linearity: pd.DataFrame
    dependent: Floats  # The strength of each dependence that was found,
    curved: Floats  # and of each curve.
    interactions: tuple[tuple[Hashable, ...], ...]  # Two causes whose effects depend on each other, and their effect.

    @property
    def ok(self) -> bool:
        return bool(self.independence.ok.all() and self.linearity.ok.all())


def gaussian_table(sample: Sample, claims: Claims) -> pd.DataFrame:
    labels = claims.labels
    edges = claims.edges
    shapes = np.empty((len(labels), 3))
    for v in np.flatnonzero(~claims.exogenous).tolist():
        parents = edges[:, v].nonzero()[0]
        residual = sample.values[v] - regress(sample, parents, v)[0] @ sample.values[parents]
        if (seen := sample.complete_rows(np.append(parents, v), _LEAST_ROWS)) is not None:
            residual = residual[seen]
        shapes[v] = normality((residual - residual.mean()) / (residual.std() or 1.0))
    table = pd.DataFrame({"variable": labels, "skewness": shapes[:, 0], "excess_kurtosis": shapes[:, 1]})
    table = table[~claims.exogenous].reset_index(drop=True).assign(p_value=holm(shapes[~claims.exogenous, 2]))
    return table.assign(ok=table.p_value < _STRICT_LEVEL)


def noises(sample: Sample, claims: Claims) -> Floats:
    weights = claims.weights * sample.std[:, None] / sample.std
    known = {v: weights[:, v] for v in np.flatnonzero(claims.confounded.any(axis=0)).tolist()}
    return robust_residuals(sample.values, claims.edges, sample.imputed, np.arange(sample.n_variables), known)


def pair_tables(sample: Sample, claims: Claims) -> PairTables:
    labels = claims.labels
    edges = claims.edges
    excused = claims.confounded
    residuals = noises(sample, claims)
    values = sample.seen_values()
    # A two-valued effect has no noise of its own to test.
    noisy = ~(sample.two_valued & edges.any(axis=0))
    tested = ~np.eye(len(labels), dtype=bool) & noisy & ~excused & ~claims.exogenous
    # A residual is independent of every variable that does not descend from it, parent or not.
    descends = total_effects(0.5 * edges, np.arange(len(labels))).T != 0 if edges.any() else edges
    tainted = descends.astype(np.float32) @ excused > 0
    is_tested = np.asarray(tested.any(axis=0))
    strength, p_value = independence(residuals, is_tested)
    both_noisy = np.triu(tested & noisy[:, None])
    pairs, dependent = _pair_table(("first", "second"), labels, both_noisy, strength, p_value ** (1 / claims.inflation))
    strength[:, is_tested], p_value[:, is_tested] = curvature(values, residuals[is_tested])
    unrelated = tested & ~descends & ~tainted
    partners = _take_in_products(values, residuals, edges, unrelated, strength, p_value)
    curves, curved = _pair_table(("cause", "effect"), labels, unrelated, strength, p_value ** (1 / claims.inflation))
    found = {(*sorted([c, partners[c, e]]), e) for c, e in np.argwhere((curved > 0) & (partners >= 0)).tolist()}
    return PairTables(
        pairs, curves, dependent, curved, tuple(tuple(labels[list(trio)].tolist()) for trio in sorted(found))
    )


def _take_in_products(
    values: Floats, residuals: Floats, edges: Mask, tested: Mask, strength: Floats, p_value: Floats
) -> Indices:
    """Where an interaction is a clearer fault than a curve, put its test in. Return each one's partner."""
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
    """Test each noise against the past: its own by Box and Pierce's test, and every noise's at its clearest lag.

    ``steps`` holds each table row's time.
    """
    runs = np.cumsum(np.diff(steps, prepend=steps[0]) > 1, dtype=np.intp)
    rows = slice(None) if sample.rows is None else sample.rows
    steps = steps[rows]
    residuals = noises(sample, claims)
    is_present = np.array([node[1] == 0 for node in claims.labels], bool)
    far_strength, far_p_value = _cross_correlation(residuals[is_present], ~claims.exogenous[is_present], runs, rows)
    tested = squashed(residuals[~claims.exogenous])
    timed = np.full((len(tested), steps[-1] + 1), np.nan)
    timed[:, steps] = (tested - np.nanmean(tested, axis=1, keepdims=True)) / np.nanstd(tested, axis=1, keepdims=True)
    products = [timed[:, lag:] * timed[:, :-lag] for lag in range(1, min(_MOST_LAGS, len(steps) // _STEPS_PER_LAG) + 1)]
    counts = np.maximum([(~np.isnan(product)).sum(axis=1) for product in products], 1)
    correlations = np.array([np.nansum(product, axis=1) for product in products]) / counts
    own_p_value = chdtrc(len(products), (counts * correlations**2).sum(axis=0))
    p_value = holm(2 * np.minimum(own_p_value, far_p_value))
    strength = np.minimum(np.where(far_p_value < own_p_value, far_strength, np.abs(correlations).max(axis=0)), 1.0)
    table = pd.DataFrame({"variable": [node[0] for node in claims.labels[~claims.exogenous]], "strength": strength})
    return table.assign(p_value=p_value, ok=p_value >= _STRICT_LEVEL)


def _cross_correlation(residuals: Floats, tested: Mask, runs: Indices, rows: Indices | slice) -> tuple[Floats, Floats]:
    """Return each ``tested`` noise's clearest correlation with any earlier noise, and its p-value by Bonferroni.

    ``runs`` numbers the unbroken stretches of the table, of which the residuals fill these ``rows``. The statistic is
    self-normalised, so that neither heavy tails nor spells of large noise raise it.
    """
    timed = np.zeros((len(residuals), len(runs)))
    timed[:, rows] = np.nan_to_num(residuals - np.nanmean(residuals, axis=1, keepdims=True))
    timed = timed[:, :ROWS_FOR_LAGS]
    runs = runs[:ROWS_FOR_LAGS]
    squares = timed * timed
    n_lags = min(_FURTHEST_LAG, residuals.shape[1] // STEPS_PER_FAR_LAG) if tested.any() else 0
    clearest, strength = np.zeros((2, np.count_nonzero(tested)))
    for lag in range(1, n_lags + 1):
        is_unbroken = runs[:-lag] == runs[lag:]
        later = timed[tested, lag:] * is_unbroken
        products = (timed[:, :-lag] @ later.T) ** 2
        chi_squares = products / (squares[:, :-lag] @ (later * later).T + 1e-30)
        scales = np.outer(squares[:, :-lag] @ is_unbroken, np.vecdot(later, later)) + 1e-30
        best = chi_squares.argmax(axis=0), np.arange(len(later))
        strength = np.where(chi_squares[best] > clearest, np.sqrt(products[best] / scales[best]), strength)
        clearest = np.maximum(clearest, chi_squares[best])
    return strength, chdtrc(1, clearest) * max(n_lags, 1) * len(residuals)


def holm(p_values: Floats) -> Floats:
    """Adjust p-values for their number, by Holm's step-down method."""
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
