"""Refitting resamples of the rows, wherever joblib runs the batches."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend

from pgmpy_lingam._constraints import Constraints
from pgmpy_lingam._learning import Fit, Recipe, learn
from pgmpy_lingam._ordering.direct import DirectSearch
from pgmpy_lingam._ordering.result import Ordering
from pgmpy_lingam._regression.bic import sparsity_of, z_statistics
from pgmpy_lingam._runtime.progress import Progress
from pgmpy_lingam._runtime.settings import serial_blas
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._sample import DegenerateData, Sample, TooFewRows
from pgmpy_lingam._types import Floats, Indices

T = TypeVar("T")

# Work is variables² × rows. A small fit holds the GIL most of the time, so threads would slow it down.
_WORK_FOR_THREADS = 1_000_000
_WORK_PER_BATCH = 50_000_000
_BATCHES_PER_WORKER = 8


class Draw(NamedTuple):
    """One resample's model. An edge's cell is ``cause * n_variables + effect``."""

    order: Indices
    cells: np.ndarray
    weights: Floats
    converged: bool


@dataclass(frozen=True)
class _FixedOrder:
    order: Indices

    def __call__(self, sample: Sample, constraints: Constraints, team: Team, progress: Progress) -> Ordering:
        return Ordering(self.order)


def recipe_for_resamples(recipe: Recipe, fit: Fit, keep_order: bool) -> Recipe:
    """Settle from the whole table's fit whether to repair, and how sparse the graph is.

    Repeated rows double the variance of the statistics behind both, so a resample would look dependent and
    dense when the table is neither.
    """
    find_order, constraints, order = recipe.find_order, recipe.constraints, fit.ordering.order
    if keep_order:
        find_order = _FixedOrder(order)
    elif isinstance(find_order, DirectSearch):
        find_order = replace(find_order, refine=fit.ordering.refined)
    if not fit.sample.wide and len(order) > 1:
        sparsity = sparsity_of(z_statistics(fit.sample, order), order, constraints.among(fit.varying))
        constraints = replace(constraints, sparsity=sparsity)
    return Recipe(find_order, recipe.prune, constraints)


class _Stopped(Exception):
    pass


@dataclass
class Refitter:
    """Fits numbered resamples. It holds the table itself: as an argument, joblib would scatter the table to
    one Dask worker, and it would be lost with that worker.
    """

    values: Floats
    n_varying: int
    recipe: Recipe
    seed: int
    stopped: bool = False

    def __call__(self, numbers: range) -> list[Draw | None]:
        with serial_blas():
            return [self._draw(number) for number in self._until_stopped(numbers, "")]

    def draws(self, n_resamples: int, n_jobs: int | None) -> Generator[Draw | None, None, None]:
        """Yield each resample's model in turn, or None for a degenerate one."""
        p, n = self.values.shape
        backend = get_active_backend(prefer="threads")[0]
        if getattr(backend, "uses_threads", False) and p * p * n < _WORK_FOR_THREADS:
            n_jobs = 1
        even = n_resamples // (_BATCHES_PER_WORKER * max(effective_n_jobs(n_jobs), 1))
        size = max(min(even, _WORK_PER_BATCH // (p * p * (n + 2000)), 200), 1)
        return_as = "generator" if backend.supports_return_generator else "list"
        parallel = Parallel(n_jobs, prefer="threads", return_as=return_as, batch_size=1)
        numbers = range(n_resamples)
        batches = (delayed(self.__call__)(numbers[start : start + size]) for start in numbers[::size])
        try:
            yield from chain.from_iterable(parallel(batches))
        finally:
            self.stopped = True  # joblib cannot stop a thread that is under way.

    def _until_stopped(self, items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
        for item in items:
            if self.stopped:
                raise _Stopped
            yield item

    def _draw(self, number: int) -> Draw | None:
        n = self.values.shape[1]
        rows = np.random.default_rng([self.seed, number]).integers(n, size=n)
        try:
            fit = learn(np.take(self.values, rows, axis=1), self.recipe, Team(), self._until_stopped)
        except (DegenerateData, TooFewRows):
            return None
        if len(fit.varying) < self.n_varying:
            return None
        cells = np.flatnonzero(fit.model.edges).astype(np.int32)
        return Draw(fit.model.order, cells, fit.model.weights.take(cells), fit.ordering.converged)
