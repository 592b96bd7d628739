"""Refitting resamples of the rows, wherever joblib runs the batches."""

import time
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend

from pgmpy_lingam._core.learning import Fit, learn
from pgmpy_lingam._core.plan import Score
from pgmpy_lingam._core.recipe import Recipe, known_order
from pgmpy_lingam._core.resampler import Resampler
from pgmpy_lingam._core.sample import DegenerateData, TooFewRows
from pgmpy_lingam._runtime.compiler import interpreted
from pgmpy_lingam._runtime.settings import serial_blas
from pgmpy_lingam._runtime.threads import Team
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
    recipe = replace(recipe, plan=replace(fit.ordering.plan, is_final=True, share_of_rows=0.5 if halves else 1.0))
    if keep_order:
        return replace(recipe, find_order=known_order, constraints=recipe.constraints.in_order(fit.model.order))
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
        is_flexible = self.recipe.plan is not None and self.recipe.plan.score is Score.CURVES
        return p * p * n < _WORK_FOR_THREADS or is_flexible or interpreted()

    def _until_stopped(self, items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
        for item in items:
            if self.stopped:
                raise _Stopped
            yield item

    def _draw(self, number: int) -> Draw | None:
        rows = self.resampler.draw(np.random.default_rng([self.seed, number]))
        try:
            fit = learn(np.take(self.values, rows, axis=1), self.recipe, Team(), self._until_stopped)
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
