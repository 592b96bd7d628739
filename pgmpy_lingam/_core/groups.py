"""A sample whose rows fall into groups, each standardised by itself."""

import numpy as np

from pgmpy_lingam._core.blocks import embedded
from pgmpy_lingam._core.learning import sample_of
from pgmpy_lingam._core.missing import share_of_evidence
from pgmpy_lingam._core.sample import DegenerateData, Sample, is_constant
from pgmpy_lingam._runtime.types import Indices, Mask

_LEAST_WHOLE = 0.2  # With a smaller share of the rows, the loss of rows outweighs the bias of a missing cause.


class Groups:
    """``ids`` holds the group of each of the table's rows, in rising order. Stacked arrays have the group first."""

    def __init__(self, sample: Sample, ids: Indices, whole_only: bool = False) -> None:
        """``whole_only`` leaves out the groups that lack a column altogether, unless that is nearly all of them."""
        p = sample.n_variables
        ids = ids if sample.rows is None else ids[sample.rows]
        # Each group fills its own gaps, since its weights are its own.
        values = sample.seen_values()
        parts = np.split(values, np.flatnonzero(np.diff(ids)) + 1, axis=1)
        whole = [part for part in parts if not np.isnan(part).all(axis=1).any()] if whole_only else parts
        if sum(part.shape[1] for part in whole) >= _LEAST_WHOLE * values.shape[1]:
            parts = whole
        self.empty = np.array([np.isnan(part).all(axis=1) for part in parts])
        self.varies = np.array([~is_constant(part) for part in parts])
        self.samples: list[Sample] = []
        for part, varies in zip(parts, self.varies, strict=True):
            try:
                self.samples.append(sample_of(part, np.flatnonzero(varies)))
            except DegenerateData as error:
                raise error.among(np.flatnonzero(varies)) from None
        self.sizes = np.array([own.n_rows for own in self.samples], float)
        self.evidence = self.sizes * [share_of_evidence(own.drawn) for own in self.samples]
        self.starts = (np.cumsum(self.sizes) - self.sizes).astype(np.intp)
        self.values = np.zeros((p, int(self.sizes.sum())))
        self.std = np.zeros(self.varies.shape)
        self.corr = np.empty((len(parts), p, p))
        for g, (own, varies, start) in enumerate(zip(self.samples, self.varies, self.starts, strict=True)):
            self.values[varies, start : start + own.n_rows] = own.values
            self.std[g, varies] = own.std
            self.corr[g] = embedded(own.corr, np.flatnonzero(varies), p) + np.diag(~varies)

    def having(self, variables: Indices) -> Mask:
        """Return the groups in which none of these variables is empty, or all the groups if there is no such one."""
        having = ~np.asarray(self.empty[:, variables].any(axis=1))
        return having if having.any() else ~having
