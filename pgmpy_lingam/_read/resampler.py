"""How a bootstrap draws a table's rows."""

from typing import NamedTuple

import numpy as np

from pgmpy_lingam._runtime.types import Indices


class Resampler(NamedTuple):
    """The rows lie in strata of these ``sizes``. Each stratum is redrawn from itself, in runs of ``block`` rows."""

    sizes: tuple[int, ...]
    block: int = 1
    rows: Indices | None = None  # The rows of the strata, one stratum after another, if they are not in that order.
    halves: bool = False  # Whether to draw half the rows without repeats, which vary just as much.

    def draw(self, rng: np.random.Generator) -> Indices:
        parts = []
        first = 0
        for size in self.sizes:
            if self.halves:
                parts.append(first + rng.choice(size, -(-size // 2), replace=False))
                first += size
                continue
            starts = rng.integers(size, size=-(-size // self.block))
            parts.append(first + (starts[:, None] + np.arange(self.block)).ravel()[:size] % size)
            first += size
        drawn = np.concatenate(parts)
        if self.rows is None or self.halves:
            return drawn if self.rows is None else self.rows[drawn]
        rows = np.empty_like(drawn)
        rows[self.rows] = self.rows[drawn]  # Each place keeps a row of its own stratum.
        return rows

    def apart(self, strata: Indices) -> "Resampler":
        """Return the resampler that also keeps these strata apart."""
        finer = np.arange(len(self.sizes)).repeat(self.sizes) * (strata.max() + 1) + strata
        sizes = np.unique(finer, return_counts=True)[1]
        return Resampler(tuple(sizes.tolist()), self.block, finer.argsort(kind="stable"))
