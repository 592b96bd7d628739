"""Functions that run compiled by Numba, or as plain Python while the jobs are too small to repay that.

Compiled functions allocate nothing and assign no slices: either would multiply the compile time.
"""

import hashlib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import numba
from numba.core.typing.templates import infer_global

from pgmpy_lingam._runtime.messages import compiling
from pgmpy_lingam._runtime.settings import no_collection


@cache
def _digest() -> str:
    """Name this source. Numba's cache notices a change to a kernel's own file, but not to what it calls."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


def _dispatcher(function: Callable[..., Any]) -> Any:
    function.__qualname__ = f"{function.__qualname__}_{_digest()}"
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
    with suppress(RuntimeError):  # No folder can be written, so each process compiles afresh.
        dispatcher.enable_caching()
    return dispatcher


@cache
def _marker() -> Path | None:
    """Return the file, in Numba's cache, whose presence says that an earlier process has left compiled kernels."""
    folder = None if numba.config.DISABLE_JIT else _dispatcher(lambda: None).stats.cache_path
    return folder and Path(folder, _digest())


def _is_cached() -> bool:
    return (marker := _marker()) is not None and marker.exists()


# The choice between the two paths.

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

# "reassoc" lets sums use vector instructions. Infinities and NaN keep their meaning.
_OPTIONS = {
    "fastmath": {"contract", "reassoc", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


class _Mode(threading.local):
    interpreted = False


class _Allowance:
    """The time that this process may still spend on NumPy before compiling is the better deal. None until asked."""

    seconds: float | None = None


_COMPILING = 3.0  # In seconds. Compiling takes three times as long, but serves all later processes too.
_LOADING = 0.4  # In seconds. Loading the kernels from the cache takes about this.
# The measured seconds of a fit on NumPy, for each pair of variables and each row. Each step costs as much as some rows.
_SECONDS_PER_PAIR = 8e-8
_SECONDS_PER_TRIPLE = 2.5e-9
_OVERHEAD_IN_ROWS = 1000
_mode = _Mode()


def interpreted() -> bool:
    """Whether kernels called from this thread run as plain Python."""
    return _mode.interpreted or bool(numba.config.DISABLE_JIT)


@contextmanager
def sized_for(n_variables: int, n_rows: int, n_fits: int = 1) -> Iterator[None]:
    """Run a job on NumPy, unless it and the jobs before it would together take longer than compiling.

    If compiled kernels are on disk, only the first job may: a process that fits twice is likely to go on.
    """
    on_disk = False
    if _Allowance.seconds is None:
        on_disk = _is_cached()
        _Allowance.seconds = _LOADING if on_disk else _COMPILING
    per_row = n_variables**2 * (_SECONDS_PER_PAIR + _SECONDS_PER_TRIPLE * n_variables)
    expected = n_fits * (n_rows + _OVERHEAD_IN_ROWS) * per_row
    before = _mode.interpreted
    start = time.perf_counter()
    _mode.interpreted = expected < _Allowance.seconds
    try:
        yield
    finally:
        _mode.interpreted = before
        _Allowance.seconds = 0.0 if on_disk else _Allowance.seconds - (time.perf_counter() - start)


class Kernel(Generic[P, R]):
    """An entry point from Python: compiled on first use, cached on disk, and run without the GIL."""

    _lock = threading.Lock()

    def __init__(self, function: Callable[P, R]) -> None:
        self._function = function
        self.dispatcher: Any = None

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if interpreted():
            return self._function(*args, **kwargs)
        if self.dispatcher is not None:
            return self.dispatcher(*args, **kwargs)
        with no_collection, compiling():
            return self._prepare()(*args, **kwargs)

    def _prepare(self) -> Any:
        with self._lock:
            _Allowance.seconds = 0.0
            if marker := _marker():
                marker.touch()
            self.dispatcher = self.dispatcher or _dispatcher(self._function)
            return self.dispatcher


def jitable(function: F, stand_in: F | None = None) -> F:
    """Make a function callable from kernels. Python callers get the function itself, or else its ``stand_in``."""
    stand_in = stand_in or function
    if not numba.config.DISABLE_JIT:
        # Numba's register_jitable would compile it afresh for each kind of caller.
        dispatcher = vars(stand_in)["dispatcher"] = numba.njit(function, no_cpython_wrapper=True, **_OPTIONS)
        infer_global(stand_in, numba.types.Dispatcher(dispatcher))  # The type's own reference is weak.
    return stand_in


def loop_for(stand_in: F) -> Callable[[F], F]:
    """Like ``jitable``, for a loop that Python callers should leave to this function of whole arrays."""
    return lambda function: jitable(function, stand_in)
