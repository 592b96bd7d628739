"""Refitting resamples of the rows wherever joblib runs them, and storing their models in sparse form."""

import time
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from scipy.sparse import coo_array, csr_array

from pgmpy_lingam._fit.learn import learn
from pgmpy_lingam._numerics.sample import DegenerateData, TooFewRows
from pgmpy_lingam._pipeline.model import Fit
from pgmpy_lingam._pipeline.plan import Recipe, Score, Start, stated_order
from pgmpy_lingam._read.resampler import Resampler
from pgmpy_lingam._runtime.compiler import interpreted
from pgmpy_lingam._runtime.settings import serial_blas
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Floats, Indices

T = TypeVar("T")

# Work is variables² × rows. A small fit holds the GIL most of the time, so threads would slow it down.
_WORK_FOR_THREADS = 20_000_000
_WORK_PER_BATCH = 50_000_000
_BATCHES_PER_WORKER = 8
_MOST_PER_BATCH = 16  # More would stall the progress bar.
_WORTH_PROCESSES = 12.0  # In seconds of work left. A process takes about four to import the package.


class Draw(NamedTuple):
    """One resample's model. An edge's cell is ``cause * n_variables + effect``."""

    order: Indices
    cells: np.ndarray
    weights: Floats
    converged: bool
    means: Floats
    confounded: Indices  # The cells of the pairs that share a hidden cause, each pair once.


def recipe_for_resamples(recipe: Recipe, fit: Fit, keep_order: bool, halves: bool) -> Recipe:
    """Return the recipe that follows the whole table's plan, and its order too if that is to be kept."""
    plan = fit.ordering.plan
    start = Start.LAYERS if plan.hurries and plan.score is not Score.NONE else plan.start
    recipe = replace(recipe, plan=replace(plan, start=start, is_final=True, share_of_rows=0.5 if halves else 1.0))
    if keep_order:
        return replace(recipe, find_order=stated_order, constraints=recipe.constraints.in_order(fit.model.order))
    return recipe


class _Stopped(Exception):
    pass


@dataclass
class Refitter:
    """Fits numbered resamples. It holds the table itself: as an argument, joblib would scatter the table to
    one Dask worker, and it would be lost with that worker.
    """

    values: Floats
    n_varying: int  # Outside the blocks, whose rare members a resample may lack.
    recipe: Recipe
    resampler: Resampler
    seed: int
    stopped: bool = False

    def __call__(self, numbers: range) -> list[tuple[int, Draw | None]]:
        with serial_blas():
            return [(number, self._draw(number)) for number in self._until_stopped(numbers, "")]

    def draws(self, n_resamples: int, n_jobs: int | None) -> Generator[tuple[int, Draw | None], None, None]:
        """Yield each resample's number and model, in any order. A degenerate one has no model."""
        p, n = self.values.shape
        even = n_resamples // (_BATCHES_PER_WORKER * max(effective_n_jobs(n_jobs), 1))
        size = max(min(even, _WORK_PER_BATCH // (p * p * (n + 2000)), _MOST_PER_BATCH), 1)
        batches = [range(start, min(start + size, n_resamples)) for start in range(0, n_resamples, size)]
        prefer = "threads"
        # A backend that the user has set is not one of threads, and gets every batch.
        if getattr(get_active_backend(prefer=prefer)[0], "uses_threads", False) and self._holds_the_gil():
            prefer = "processes"
            times: list[float] = []  # The first may include the compiler's.
            while batches and (len(times) < 2 or interpreted() or min(times) * len(batches) < _WORTH_PROCESSES):
                start = time.perf_counter()
                yield from self(batches.pop())
                times.append(time.perf_counter() - start)
        if not batches:
            return
        return_as = "generator" if get_active_backend(prefer=prefer)[0].supports_return_generator else "list"
        parallel = Parallel(n_jobs, prefer=prefer, return_as=return_as, batch_size=1)
        try:
            yield from chain.from_iterable(parallel(map(delayed(self.__call__), batches)))
        finally:
            self.stopped = True  # joblib cannot stop a thread that is under way.

    def _holds_the_gil(self) -> bool:
        """Tell whether a resample spends most of its time in Python, and not in long kernels."""
        p, n = self.values.shape
        is_flexible = self.recipe.plan is not None and self.recipe.plan.score is Score.LOCATION_SCALE
        return p * p * n < _WORK_FOR_THREADS or is_flexible or interpreted()

    def _until_stopped(self, items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
        for item in items:
            if self.stopped:
                raise _Stopped
            yield item

    def _draw(self, number: int) -> Draw | None:
        rows = self.resampler.draw(np.random.default_rng([self.seed, number]))
        try:
            fit = learn(np.take(self.values, rows, axis=1), self.recipe, ThreadPool(), self._until_stopped)
        except (DegenerateData, TooFewRows):
            return None
        if np.count_nonzero(~self.recipe.constraints.in_block[fit.varying]) < self.n_varying:
            return None
        model = fit.model
        cells = np.flatnonzero(fit.model.edges).astype(np.int32)
        means = model.intercepts.copy()
        means[fit.varying] = fit.sample.mean
        confounded = np.flatnonzero([] if model.confounded is None else np.triu(model.confounded))
        return Draw(model.order, cells, model.weights.take(cells), fit.ordering.converged, means, confounded)


# The resamples' models in sparse form, and their effects a block at a time.

_NUMBERS_PER_BLOCK = 2_000_000  # It bounds the memory for resamples that are unpacked together.

# Cells ``cause * n_variables + effect``, and their values in an array of shape (n_resamples, n_cells).
Block = tuple[Indices, Floats]


class Store:
    def __init__(self, draws: list[Draw]) -> None:
        self._orders = np.array([draw.order for draw in draws])
        self.n_resamples, self._p = self._orders.shape
        starts = np.cumsum([0, *(len(draw.cells) for draw in draws)])
        content = np.concatenate([d.weights for d in draws]), np.concatenate([d.cells for d in draws]), starts
        self._weights = csr_array(content, shape=(self.n_resamples, self._p**2))
        self.means: Floats | None = np.array([d.means for d in draws])
        self.confounded = np.concatenate([d.confounded for d in draws])

    def precedence(self) -> Floats:
        """Return how often each variable came before each other one."""
        return sum(place[:, None] < place for place in self._orders.argsort(axis=1)) / self.n_resamples

    def adjacency(self, owner: Indices) -> Floats:
        """Return how often each two columns are joined, either way. ``owner`` holds each variable's column."""
        edges = self._weights.tocoo()
        n = owner.max() + 1
        ends = np.sort(owner[np.array(np.divmod(edges.col, self._p))], axis=0)
        pairs = np.unique((edges.row.astype(np.intp) * n + ends[0]) * n + ends[1]) % (n * n)
        counts = np.bincount(pairs, minlength=n * n).reshape(n, n)
        return (counts + counts.T) / self.n_resamples

    def weights(self) -> coo_array:
        """Return the weights as ``[resample, cell]``."""
        return self._weights.tocoo()

    def median_weights(self) -> Floats:
        """Return each edge's median weight ``[cause, effect]`` in the resamples that have it, or zero if none has."""
        by_cell = self._weights.tocsc()
        medians = np.zeros(self._p**2)
        for cell in np.unique(self._weights.indices):
            medians[cell] = np.median(by_cell.data[by_cell.indptr[cell] : by_cell.indptr[cell + 1]])
        return medians.reshape(self._p, self._p)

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
        """Return each resample's change in every variable, when an intervention shifts the ``held`` ones."""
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
