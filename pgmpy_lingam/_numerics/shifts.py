"""How far each experiment moves each variable's mean, and what that says of the order. The rules are our own."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri, stdtr

from pgmpy_lingam._numerics.batches import CLEAR_Z, LEAST_CENTRED, by_row, group_means
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_LEAST_SHIFT = 0.1  # In deviations. A long experiment drifts by less.


class Shifts:
    """``shift`` and ``z`` read ``[variable, group]``: the change from the untouched mean, in deviations and in errors.

    Both are NaN if there are no untouched rows. Several untouched groups add the variance of their means to the error.
    """

    def __init__(self, values: Floats, batches: Indices, targets: Mask) -> None:
        self._targets = targets
        n_groups = targets.shape[1]
        is_untouched = ~targets.any(axis=0)
        means, counts = group_means(values, batches, n_groups)
        deviations = values - by_row(means, batches)
        squares = counts * group_means(np.square(deviations, out=deviations), batches, n_groups)[0]
        weights = counts * is_untouched
        with np.errstate(divide="ignore", invalid="ignore"):
            n_rows = weights.sum(axis=1, keepdims=True)
            n_untouched = np.count_nonzero(weights, axis=1, keepdims=True)
            difference = means - (weights * means).sum(axis=1, keepdims=True) / n_rows
            variance = (squares * is_untouched).sum(axis=1, keepdims=True) / (n_rows - n_untouched)
            between = (weights * difference**2).sum(axis=1, keepdims=True) / n_rows
            between *= n_untouched / np.maximum(n_untouched - 1, 1)
            own = np.where(counts >= LEAST_CENTRED, squares / (counts - 1), variance)
            self._error = np.sqrt((own / counts + variance / n_rows + between) / variance)
            self.shift = np.where(counts > 0, difference / np.sqrt(variance), np.nan)
            t = np.abs(self.shift / self._error)
            # Student's t as a normal deviate, because a few untouched rows give only a rough variance.
            self.z = np.sign(self.shift) * np.minimum(t, -ndtri(stdtr(n_rows - n_untouched, -t)))

    @classmethod
    def of(cls, sample: Sample, targets: Mask) -> "Shifts":
        assert sample.batches is not None
        values = sample.as_recorded
        return cls(
            values if sample.imputed is None else np.where(sample.imputed, np.nan, values), sample.batches, targets
        )

    def moves(self) -> Floats:
        """Return the z by which an experiment on a variable alone moves another, ``[target, moved]``.

        It is 0 if that is not clear, or if the other one's own experiment moves the target too.
        """
        z = self._by_target(np.where(np.abs(self.shift) > _LEAST_SHIFT, np.abs(self.z), 0.0))
        return np.where((z > CLEAR_Z) & ~(z.T > CLEAR_Z), z, 0.0)

    def spares(self, corr: Floats) -> Mask:
        """Return ``[target, other]`` where a cause would clearly have moved the other variable, and the target did not.

        ``corr`` holds the untouched correlations, by which a cause's shift would carry over.
        """
        single = self._targets * (self._targets.sum(axis=0) == 1)
        with np.errstate(invalid="ignore"):
            expected = np.abs(corr @ np.where(single, np.nan_to_num(self.shift, posinf=0, neginf=0), 0.0))
            is_spared = (expected > 2 * np.maximum(CLEAR_Z * self._error, _LEAST_SHIFT)) & (np.abs(self.z) < CLEAR_Z)
        is_moved = self._by_target(np.abs(self.z)) >= CLEAR_Z
        return (self._by_target(is_spared) > 0) & ~is_moved

    def constrain(self, constraints: Constraints, corr: Floats) -> Constraints:
        """Put each target before what it moves, the clearest first, unless the knowledge or a clearer shift objects."""
        z = self.moves()
        stated = constraints
        for cell in np.argsort(-z, axis=None)[: np.count_nonzero(z)].tolist():
            target, moved = divmod(cell, len(z))
            is_settled = constraints.precedes[target, moved] or constraints.precedes[moved, target]
            if not (is_settled or stated.known()[moved, target] or stated.exogenous[moved]):
                constraints = constraints.with_order(target, moved)
        is_ruled_out = self.spares(corr) & constraints.allowed.T & ~constraints.required
        return replace(constraints, allowed=constraints.allowed & ~(is_ruled_out & ~is_ruled_out.T))

    def _by_target(self, by_group: Floats) -> Floats:
        """Return ``[target, variable]``: the largest value among the experiments on that target alone."""
        largest = np.zeros((len(by_group),) * 2)
        for group in np.flatnonzero(self._targets.sum(axis=0) == 1).tolist():
            target = self._targets[:, group].argmax()
            largest[target] = np.fmax(largest[target], by_group[:, group])
        np.fill_diagonal(largest, 0.0)
        return largest
