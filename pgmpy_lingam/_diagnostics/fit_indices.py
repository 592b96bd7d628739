"""A graph's fit as a structural equation model: the likelihood ratio test, and the indices that papers report.

The formulas are the usual ones of maximum likelihood, with n and not n - 1. The baseline of the comparative fit index
has no edges. In both models, a category's levels have free covariances, and so have a series' past and exogenous
columns.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.least_squares import fit_weights
from pgmpy_lingam._numerics.sample import DegenerateData, is_constant, make_sample
from pgmpy_lingam._runtime.types import Floats, Mask
from pgmpy_lingam._select.hidden_graphs import BowFreeADMG, exact_unmixing

NAMES = ["chi2", "df", "p_value", "cfi", "rmsea", "srmr"]


def fit_indices(groups: Sequence[Floats], edges: Mask, confounded: Mask, constraints: Constraints) -> pd.Series:
    """Return the indices on the complete rows. The variables come in causal order, and each group has its own weights.

    All are NaN if a group has too few such rows for a covariance matrix of full rank.
    """
    try:
        parts = np.array([_discrepancies(values, edges, confounded, constraints) for values in groups])
    except DegenerateData:
        return pd.Series(np.nan, NAMES)
    n, chi2, df, baseline, baseline_df, weighted_srmr = parts.sum(axis=0)
    excess = max(chi2 - df, 0.0)
    p_value = chdtrc(df, chi2) if df else np.nan  # A complete graph claims nothing that could be tested.
    cfi = 1 - excess / max(baseline - baseline_df, excess) if excess else 1.0
    rmsea = math.sqrt(len(groups) * excess / (df * n)) if df else 0.0
    return pd.Series([chi2, df, p_value, cfi, rmsea, weighted_srmr / n], NAMES)


def _discrepancies(values: Floats, edges: Mask, confounded: Mask, constraints: Constraints) -> list[float]:
    """Return the rows, the graph's χ² and degrees of freedom, the baseline's, and the SRMR times the rows."""
    values = values[:, ~np.isnan(values).any(axis=0)]
    if not 0 < len(values) < values.shape[1]:
        raise DegenerateData([])
    varying = np.flatnonzero(~is_constant(values))
    grid = np.ix_(varying, varying)
    edges, confounded, constraints = edges[grid], confounded[grid], constraints.among(varying)
    sample = make_sample(values[varying])
    if sample.wide:
        raise DegenerateData([])
    p, n = sample.values.shape
    is_given = (constraints.stated or constraints).exogenous
    free = np.array([constraints.block_of(v) for v in range(p)], bool).reshape(p, p) | np.outer(is_given, is_given)
    if confounded.any():
        unmixing = exact_unmixing(sample.corr, BowFreeADMG(edges, confounded, constraints))
    else:
        unmixing = np.eye(p) - fit_weights(sample, np.arange(p), edges)[0].T
    mixing = np.linalg.inv(unmixing)
    implied = mixing @ (unmixing @ sample.corr @ unmixing.T * (free | confounded)) @ mixing.T

    def chi_square(covariances: Floats) -> float:
        ratio = np.linalg.solve(covariances, sample.corr)
        return max(n * (np.trace(ratio) - np.linalg.slogdet(ratio)[1] - p), 0.0)

    baseline_df = np.count_nonzero(~free) / 2
    df = baseline_df - edges.sum() - confounded.sum() / 2
    srmr = math.sqrt(np.mean((sample.corr - implied)[np.tril_indices(p)] ** 2))
    return [n, chi_square(implied) if df else 0.0, df, chi_square(sample.corr * free), baseline_df, n * srmr]
