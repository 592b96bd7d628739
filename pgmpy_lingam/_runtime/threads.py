"""Python threads around kernels that release the GIL.

Numba's own thread pool is not used: it is slow to compile for, and, depending on the libraries installed,
aborts the process when called from two threads or after a fork.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, cached_property
from typing import Any, Self

import joblib

from pgmpy_lingam._runtime.compiler import interpreted

Job = tuple[int, int, int]  # A kernel's items, as the arguments of ``range``.

# Costs count passes over one sample, about a third of a nanosecond each.
_WORTH_SHARING = 2_000_000  # Less work gains nothing: waking a thread and waiting for it takes half as long.
MOST_PER_CALL = 100_000_000  # Ctrl-C is noticed only between calls.

_cpu_count = cache(joblib.cpu_count)


class ThreadPool:
    """The calling thread and its helpers. ``n_jobs`` counts as in joblib: -1 is every core."""

    def __init__(self, n_jobs: int | None = 1) -> None:
        n_jobs = n_jobs or 1
        self.size = n_jobs if n_jobs > 0 else max(_cpu_count() + 1 + n_jobs, 1)

    @cached_property
    def _helpers(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self.size - 1, "pgmpy-lingam")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if "_helpers" in vars(self):
            self._helpers.shutdown()

    def share(
        self, kernel: Callable[..., None], n_items: int, cost: float, *args: Any, scratch: Callable[[], tuple] = tuple
    ) -> None:
        """Have the threads call ``kernel(job, *args, *scratch())``, and take turns at ``n_items`` of ``cost`` each."""
        if n_items * cost < _WORTH_SHARING:
            kernel((0, n_items, 1), *args, *scratch())
            return
        n_threads = 1 if interpreted() else min(1 + int(math.sqrt(n_items * cost / _WORTH_SHARING)), self.size)
        own, *others = [(*args, *scratch()) for _ in range(n_threads)]
        step = math.ceil(MOST_PER_CALL / cost) * n_threads
        for first in range(0, n_items, step):
            stop = min(first + step, n_items)
            calls = [self._helpers.submit(kernel, (first + k, stop, n_threads), *a) for k, a in enumerate(others, 1)]
            kernel((first, stop, n_threads), *own)
            for call in calls:
                call.result()
