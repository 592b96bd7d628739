"""Python threads around kernels that release the GIL.

Numba's own thread pool is not used: it is slow to compile for, and, depending on the libraries installed,
aborts the process when called from two threads or after a fork.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, Self

import joblib

from pgmpy_lingam._runtime.compiler import interpreted

# Costs count passes over one sample, about a third of a nanosecond each.
_WORTH_SHARING = 1_000_000
MOST_PER_CALL = 100_000_000  # Ctrl-C is noticed only between calls.
_CALLS_PER_THREAD = 8

_cpu_count = cache(joblib.cpu_count)


class Team:
    """The calling thread and its helpers. ``n_jobs`` counts as in joblib: -1 is every core."""

    def __init__(self, n_jobs: int | None = 1) -> None:
        n_jobs = n_jobs or 1
        self.size = n_jobs if n_jobs > 0 else max(_cpu_count() + 1 + n_jobs, 1)
        self._pool: ThreadPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._pool is not None:
            self._pool.shutdown()

    def share(self, task: Callable[..., object], n_items: int, cost: float, *args: Any) -> None:
        """Call ``task(start, stop, *args)`` on ranges that cover ``n_items`` items of ``cost`` each."""
        if n_items * cost < _WORTH_SHARING or interpreted():
            task(0, n_items, *args)
            return
        even = max(n_items / (_CALLS_PER_THREAD * self.size), _WORTH_SHARING / 4 / cost)
        step = max(int(min(even, MOST_PER_CALL / cost)), 1)
        starts = deque(range(0, n_items, step))

        def work() -> None:
            while True:
                try:
                    start = starts.popleft()
                except IndexError:
                    return
                task(start, min(start + step, n_items), *args)

        try:
            helpers = [self._submit(work) for _ in range(min(self.size, len(starts)) - 1)]
            work()
        finally:
            starts.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()

    def _submit(self, work: Callable[[], None]) -> Any:
        if self._pool is None:
            self._pool = ThreadPoolExecutor(self.size - 1, "pgmpy-lingam")
        return self._pool.submit(work)
