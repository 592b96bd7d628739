"""Sharing a long Python job with other processes, without waiting for them to start."""

import pickle
import time
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

from joblib import wrap_non_picklable_objects
from joblib.externals.loky import ProcessPoolExecutor

S = TypeVar("S")
T = TypeVar("T")

_WORTH_STARTING = 3.0  # In seconds of work left. A process takes one or two to start.
_TRIAL = 0.1  # In seconds. The job's speed is judged after these.
# Some processes may start no others, and a user's measure may not pickle.
_REFUSALS = (OSError, RuntimeError, AssertionError, TypeError, pickle.PicklingError)

_task: Callable[[Any], Any]


def shared(task: Callable[[S], T], items: list[S], n_helpers: int) -> Generator[T, None, None]:
    """Yield the task's result for each item, in any order.

    This process works from the front. If much is left, helpers start from the back. Whatever they have not finished
    when it gets there, it does itself, so a helper that is slow or that fails costs nothing.
    """
    left = deque(items)
    sent: deque[tuple[S, Future]] = deque()
    pool = None
    with ExitStack() as stack:
        yield task(left.popleft())  # It may have to wait for the compiler.
        start = time.perf_counter()
        while left or sent:
            if sent and sent[0][1].done() and sent[0][1].exception() is None:
                yield sent.popleft()[1].result()
                continue
            with suppress(*_REFUSALS):
                while pool and left and len(sent) <= 2 * n_helpers:
                    sent.append((left[-1], pool.submit(_run_task, left[-1])))
                    left.pop()
            yield task(left.popleft() if left else sent.pop()[0])
            spent = time.perf_counter() - start
            expected = spent * len(left) / (len(items) - len(left) - 1)
            if n_helpers and not pool and spent > _TRIAL and expected > _WORTH_STARTING:
                pool = _pool(task, n_helpers, stack)
                n_helpers *= pool is not None


def _pool(task: Callable[[Any], Any], size: int, stack: ExitStack) -> ProcessPoolExecutor | None:
    with suppress(*_REFUSALS):
        # A helper would unpickle the task as it reads it, and this process would wait for its imports.
        pickled = pickle.dumps(wrap_non_picklable_objects(task, keep_wrapper=False))
        pool = ProcessPoolExecutor(size, initializer=_learn_task, initargs=[pickled])
        stack.callback(pool.shutdown, kill_workers=True)
        return pool
    return None


def _learn_task(pickled: bytes) -> None:
    global _task
    _task = pickle.loads(pickled)


def _run_task(item: Any) -> Any:
    return _task(item)
