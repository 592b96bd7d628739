"""The noises of a fit that pass for Gaussian, and the arrows that they leave open (Hoyer et al. 2008)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.least_squares import fit_weights
from pgmpy_lingam._numerics.logarithms import in_logarithms
from pgmpy_lingam._numerics.sample import Sample, thinned
from pgmpy_lingam._numerics.shapes import gaussian_noises, is_most, passes_for_normal
from pgmpy_lingam._order.heuristic import SHORT
from pgmpy_lingam._order.location_scale import is_coarse
from pgmpy_lingam._results.graphs import compelled_edges
from pgmpy_lingam._results.model import Fit, Model
from pgmpy_lingam._runtime.types import Floats, Mask

_CLEARLY_SHAPED = 18.4  # Chi-square at 0.01%. One false alarm would settle a whole part of the graph.
_PILE = 0.02  # An end of a column at which this share of the rows lie is a cap or a floor.
_ROWS_FOR_PILES = 1000  # So many show one.


class Noises(NamedTuple):
    """A fit's residuals, on the scale on which its order was found."""

    sample: Sample
    to_residuals: Floats
    gaussian: Mask
    are_most: bool  # Whether most of them pass for Gaussian.

    @classmethod
    def of(cls, fit: Fit) -> "Noises":
        sample = fit.sample
        if fit.ordering.is_shaped:
            return cls(sample, fit.standard_weights, np.zeros(sample.n_variables, bool), False)
        if fit.ordering.plan.logarithms and (logged := in_logarithms(sample)) is not None:
            weights, variances = fit_weights(logged.sample, fit.ordering.order, fit.standard_weights != 0)
            fit = replace(fit, sample=logged.sample, standard_weights=weights, noise_variances=variances)
        to_residuals = fit.to_residuals()
        gaussian = gaussian_noises(fit.sample, to_residuals, ~fit.noiseless)
        return cls(fit.sample, to_residuals, gaussian, is_most(gaussian, ~fit.noiseless))


def with_open_arrows(fit: Fit, noises: Noises, constraints: Constraints) -> Model:
    """Mark the edges that point either way in graphs of the same distribution.

    A collider, the knowledge or a non-Gaussian noise at either end settles an edge, and so does all that follows. The
    search has not used the exogenous variables' colliders, so those settle nothing.
    """
    model = fit.model
    edges = model.edges & ~constraints.noiseless[:, None] & ~constraints.in_block
    is_shaped = np.zeros(len(edges), bool)
    if noises.are_most:
        is_shaped[fit.varying] = _has_own_shape(noises) & ~fit.noiseless & (not fit.ordering.rejected)
    else:  # In a short table, a few noises of any shape pass for normal.
        is_shaped[fit.varying] = ~noises.gaussian | (noises.sample.n_rows < SHORT)
    settled = constraints.settled() | is_shaped | is_shaped[:, None]
    reversible = edges & ~settled
    if reversible.any():
        reversible &= ~compelled_edges(edges, model.order, settled)
    if not (noises.are_most or reversible.any()):
        return model
    return replace(model, guessed=reversible | reversible.T, gaussian=True)


def _has_own_shape(noises: Noises) -> Mask:
    """A cap, a floor or a few steps give any noise a shape, which says nothing of a direction."""
    rows = thinned(noises.sample, _ROWS_FOR_PILES)
    at_ends = np.maximum(*((rows == end(rows, axis=1, keepdims=True)).sum(axis=1) for end in (np.min, np.max)))
    is_recorded = is_coarse(rows) | (at_ends > max(_PILE * rows.shape[1], 1))
    return ~passes_for_normal(noises.to_residuals @ noises.sample.values, _CLEARLY_SHAPED) & ~is_recorded
