"""The resamples' models in sparse form, and their effects a block at a time."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from pgmpy_lingam._resampling.refit import Draw
from pgmpy_lingam._runtime.types import Floats, Indices

_NUMBERS_PER_BLOCK = 2_000_000  # It bounds the memory for resamples that are unpacked together.

# Cells ``cause * n_variables + effect``, and their values in an array of shape (n_resamples, n_cells).
Block = tuple[Indices, Floats]


class Store:
    means: Floats | None = None  # A store of format 1 has neither of these.
    confounded = np.empty(0, np.intp)

    def __init__(self, draws: list[Draw]) -> None:
        self._orders = np.array([draw.order for draw in draws])
        self.n_resamples, self._p = self._orders.shape
        starts = np.cumsum([0, *(len(draw.cells) for draw in draws)])
        content = np.concatenate([d.weights for d in draws]), np.concatenate([d.cells for d in draws]), starts
        self._weights = csr_array(content, shape=(self.n_resamples, self._p**2))
        self.means = np.array([d.means for d in draws])
        self.confounded = np.concatenate([d.confounded for d in draws])

    def precedence(self) -> Floats:
        """Return how often each variable came before each other one."""
        return sum(place[:, None] < place for place in self._orders.argsort(axis=1)) / self.n_resamples

    def each_weights(self) -> Iterator[Floats]:
        for number in range(self.n_resamples):
            yield self._weights[[number]].toarray().reshape(self._p, self._p)

    def direct_effects(self) -> Iterator[Block]:
        cells = np.unique(self._weights.indices)
        step = max(_NUMBERS_PER_BLOCK // self.n_resamples, 1)
        for start in range(0, max(len(cells), 1), step):
            block = cells[start : start + step]
            yield block, self._weights[:, block].toarray()

    def total_effects(self) -> Iterator[Block]:
        """Push a unit change in a few causes through all the resamples' graphs at once."""
        n, p = self._orders.shape
        offsets = np.arange(n) * p
        layers = self._layers()
        step = max(_NUMBERS_PER_BLOCK // (n * p), 1)
        for start in range(0, p, step):
            causes = np.arange(start, min(start + step, p))
            changes = np.zeros((n * p, len(causes)))
            sources = (offsets[:, None] + causes, causes - start)
            changes[sources] = 1.0
            for nodes, weights in layers:
                changes[nodes] += weights @ changes
            changes[sources] = 0.0
            values = changes.reshape(n, -1)
            reached = values.any(axis=0)
            yield (causes * p + np.arange(p)[:, None]).ravel()[reached], values[:, reached]

    def changes(self, held: Indices, shifts: Floats) -> Floats:
        """Return each resample's change in every variable, when the ``held`` ones are shifted from outside."""
        changes = np.zeros(self._orders.shape)
        changes[:, held] = shifts
        flat = changes.reshape(-1)
        for nodes, weights in self._layers():
            flat[nodes] += ~np.isin(nodes % self._p, held) * (weights @ flat)
        return changes

    def _layers(self) -> list[tuple[Indices, csr_array]]:
        """Return, for each place in the order, the resamples' nodes there and the weights into them."""
        n, p = self._orders.shape
        edges = self._weights.tocoo()
        offsets = np.arange(n) * p
        ends = offsets[edges.row] + edges.col % p, offsets[edges.row] + edges.col // p
        incoming = csr_array((edges.data, ends), shape=(n * p, n * p))
        return [(nodes, incoming[nodes]) for nodes in offsets + self._orders.T]
