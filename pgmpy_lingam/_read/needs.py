"""The columns that no advice may remove, because the user's question or knowledge names them."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Needs:
    """Sets of columns, of which a later one is needed more."""

    ranks: tuple[frozenset[Hashable], ...] = ()

    @classmethod
    def of(cls, *ranks: Iterable[Hashable]) -> "Needs":
        return cls(tuple(map(frozenset, ranks)))

    def __call__(self, label: Hashable) -> int:
        """Return 0 for a column that advice may remove, and more for one that is needed more."""
        return max((rank for rank, labels in enumerate(self.ranks, 1) if label in labels), default=0)


NO_NEEDS = Needs()
