"""What is known of the graph before a fit, and what each variable of a graph reaches."""

from dataclasses import dataclass, replace

import numpy as np

from pgmpy_lingam._runtime.types import Indices, Mask


@dataclass(frozen=True)
class Constraints:
    """Square masks that read ``[cause, effect]``. ``precedes`` is transitively closed.

    ``exogenous`` marks the variables that have no equation in the model, as a time series' past has none. ``blocks``
    numbers the variables that an equation takes or leaves together, as a category's indicators, and holds -1 for the
    others. It is None if there are no blocks. A block is exogenous, unless the knowledge puts something before it.
    That is our assumption, and ``stated`` holds the constraints without it.
    """

    precedes: Mask
    required: Mask
    allowed: Mask
    exogenous: Mask
    blocks: Indices | None = None
    stated: "Constraints | None" = None
    targets: Mask | None = None  # What each group intervened on, ``[variable, group]``, if the rows are in batches.

    @classmethod
    def none(cls, n_variables: int) -> "Constraints":
        empty = np.zeros((n_variables, n_variables), bool)
        return cls(empty, empty, ~np.eye(n_variables, dtype=bool), np.zeros(n_variables, bool))

    def among(self, variables: Indices) -> "Constraints":
        grid = np.ix_(variables, variables)
        blocks = None if self.blocks is None or (self.blocks[variables] < 0).all() else self.blocks[variables]
        stated = None if self.stated is None or blocks is None else self.stated.among(variables)
        masks = self.precedes[grid], self.required[grid], self.allowed[grid], self.exogenous[variables]
        return Constraints(*masks, blocks, stated, None if self.targets is None else self.targets[variables])

    def with_order(self, earlier: int, later: int) -> "Constraints":
        """Return these constraints with one variable before another, which they must not rule out."""
        before = self.precedes[:, earlier] | self.block_of(earlier)
        after = self.precedes[later] | self.block_of(later)
        precedes = self.precedes | (before[:, None] & after)
        stated = self.stated and self.stated.with_order(earlier, later)
        return replace(self, precedes=precedes, allowed=self.allowed & ~precedes.T, stated=stated)

    def with_blocks(self, blocks: Indices) -> "Constraints":
        """Return these constraints with blocks of variables. Each comes first, unless something is known to precede it.

        Among those that come first, a block may cause one with a higher number.
        """
        is_member = blocks >= 0
        if not is_member.any():
            return self
        is_first = is_member & (self.exogenous | ~self.precedes.any(axis=0))
        precedes = (self.precedes | is_first[:, None]) & ~is_first
        may_join = np.where(
            is_first, is_first[:, None] & (blocks[:, None] < blocks), ~is_member | (blocks[:, None] != blocks)
        )
        stated = replace(self, blocks=blocks)
        allowed = self.allowed & may_join & ~self.exogenous
        return Constraints(precedes, self.required, allowed, self.exogenous | is_first, blocks, stated, self.targets)

    def restated(self, stated: "Constraints") -> "Constraints":
        """Return the constraints that follow from further knowledge of the order."""
        return replace(stated if self.blocks is None else stated.with_blocks(self.blocks), targets=self.targets)

    def known(self) -> Mask:
        """Return the edges whose reverse the knowledge rules out."""
        allowed = (self.stated or self).allowed
        return allowed & ~allowed.T

    def block_of(self, variable: int) -> Mask:
        """Return a variable, and the others of its block."""
        if self.blocks is None or self.blocks[variable] < 0:
            return np.arange(len(self.exogenous)) == variable
        return self.blocks == self.blocks[variable]

    @property
    def noiseless(self) -> Mask:
        """The variables that have no noise to test: the exogenous ones, and all that are in a block."""
        return self.exogenous if self.blocks is None else self.exogenous | self.in_block

    @property
    def in_block(self) -> Mask:
        return np.zeros(len(self.exogenous), bool) if self.blocks is None else self.blocks >= 0

    def candidates(self, order: Indices) -> Mask:
        """Return the allowed edges that point forwards in ``order``."""
        position = order.argsort()
        return self.allowed & (position[:, None] < position)

    def settled(self) -> Mask:
        """Return the edges whose direction the data do not choose: the knowledge does, or a block is at one end."""
        return self.allowed & (~self.allowed.T | self.in_block[:, None] | self.in_block)

    def in_order(self, order: Indices) -> "Constraints":
        """Return these constraints with the whole order fixed."""
        position = order.argsort()
        return replace(self, precedes=position[:, None] < position, allowed=self.candidates(order))


def reaches(edges: Mask, order: Indices) -> Mask:
    """Return which variables each one reaches along the edges, itself included."""
    reach = np.eye(len(order), dtype=bool)
    for v in order[::-1]:
        reach[v] |= reach[edges[v]].any(axis=0)
    return reach
