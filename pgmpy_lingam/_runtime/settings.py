"""Process-wide settings that a fit changes and then restores, however many fits overlap."""

import gc
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache

from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import ThreadpoolController


class _Shared:
    """A context that the first thread to arrive enters, and the last to leave exits."""

    def __init__(self, context: Callable[[], AbstractContextManager]) -> None:
        self._context = context
        self._lock = threading.Lock()
        self._users = 0
        self._stack = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._stack.enter_context(self._context())
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._stack.close()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


_blas_is_limited = threading.Lock()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread: its idle threads spin against ours, and their number can change rounding.

    The first thread to arrive sets the limit and lifts it. threadpoolctl would ignore any other's restoring it.
    """
    with ExitStack() as stack:
        if _blas_is_limited.acquire(blocking=False):
            stack.callback(_blas_is_limited.release)
            stack.enter_context(_blas().limit(limits=1))
        yield


@contextmanager
def _ignore_convergence() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=ConvergenceWarning, module="sklearn")
        yield


@contextmanager
def _pause_collection() -> Iterator[None]:
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


# Collecting garbage would add a tenth to the compile time.
no_collection = _Shared(_pause_collection)
# scikit-learn's warnings advise on arguments that our users cannot set.
quiet_solvers = _Shared(_ignore_convergence)
