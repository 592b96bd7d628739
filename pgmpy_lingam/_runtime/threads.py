"""Python threads around kernels that release the GIL.

Numba's own thread pool is not used: it is slow to compile for, and, depending on the libraries installed,
aborts the process when called from two threads or after a fork.
"""

import math
import threading
import time
from collections.abc import Callable
from functools import cache, partial
from queue import SimpleQueue
from typing import Any, Self

import joblib
import numpy as np

from pgmpy_lingam._runtime.compiler import interpreted
from pgmpy_lingam._runtime.jobs import BACK, CLAIMED, FINISHED, FRONT

# Costs count passes over one sample, about a third of a nanosecond each.
_WORTH_SHARING = 200_000
MOST_PER_CALL = 100_000_000  # Ctrl-C is noticed only between calls.

_cpu_count = cache(joblib.cpu_count)


def _help(calls: SimpleQueue) -> None:
    for call in iter(calls.get, None):
        call()
        del call  # It holds arrays as large as the table.


class Team:
    """The calling thread and its helpers. ``n_jobs`` counts as in joblib: -1 is every core."""

    def __init__(self, n_jobs: int | None = 1) -> None:
        n_jobs = n_jobs or 1
        self.size = n_jobs if n_jobs > 0 else max(_cpu_count() + 1 + n_jobs, 1)
        self._counters = np.zeros(4, np.intp)
        self._count = 0
        self._helpers: list[tuple[threading.Thread, SimpleQueue]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for _, calls in self._helpers:
            calls.put(None)
        self._counters[CLAIMED] = self._count + 1  # It ends the helpers' wait.
        for thread, _ in self._helpers:
            thread.join()

    def share(
        self,
        kernel: Callable[..., None],
        n_items: int,
        cost: float,
        *args: Any,
        scratch: Callable[[], tuple] = tuple,
        in_order: bool = False,
    ) -> None:
        """Have the threads call ``kernel(job, *args, *scratch())`` for ``n_items`` items of ``cost`` each.

        Unless the items must begin in order, the helpers start from the far end. A thread then meets the same
        data from one job to the next, and finds them in its own cache.
        """
        counters = self._counters
        if n_items * cost < _WORTH_SHARING:
            counters[FRONT] = 0
            self._count += n_items
            kernel((counters, self._count, 0, False, False), *args, *scratch())
            return
        n_helpers = min(int(math.sqrt(n_items * cost / _WORTH_SHARING)), self.size - 1)
        helpers = [(calls, (*args, *scratch())) for calls in self._enlist(n_helpers)]
        own = (*args, *scratch())
        step = math.ceil(MOST_PER_CALL / cost) * (len(helpers) + 1)
        for first in range(0, n_items, step):
            last = min(first + step, n_items) - 1
            self._count = stop = self._count + last + 1 - first
            counters[FRONT] = counters[BACK] = 0
            for calls, arguments in helpers:
                calls.put(
                    partial(kernel, (counters, stop, first if in_order else last, not in_order, True), *arguments)
                )
            kernel((counters, stop, first, False, False), *own)
            while counters[FINISHED] < stop:
                time.sleep(1e-4)

    def _enlist(self, n_helpers: int) -> list[SimpleQueue]:
        if interpreted():
            return []
        while len(self._helpers) < n_helpers:
            calls: SimpleQueue = SimpleQueue()
            thread = threading.Thread(target=_help, args=[calls], name="pgmpy-lingam", daemon=True)
            thread.start()
            self._helpers.append((thread, calls))
        return [calls for _, calls in self._helpers[:n_helpers]]
