"""Python threads around kernels that release the GIL.

Numba's own thread pool is not used: it is slow to compile for, and, depending on the libraries installed,
aborts the process when called from two threads or after a fork.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from queue import SimpleQueue
from typing import Any, Self

import joblib
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model, type_callable

from pgmpy_lingam._runtime.compiler import interpreted
from pgmpy_lingam._runtime.types import Indices

# How a kernel takes its items from a job that several threads share.
#
# Waking a sleeping core can take longer than a step of the search. So a thread that runs out of items waits
# inside the kernel, for up to a millisecond or so: the caller for the last item to finish, and a helper for the
# next job to begin. The caller has let go of the GIL by then, so the two do not queue for it.

# A thread pool's counters. Two count the items of all its jobs, and two those taken from either end of this one.
CLAIMED, FINISHED, FRONT, BACK = range(4)
_CAN_PAUSE = binding.get_process_triple().startswith("x86_64")
_LOOKS = 40_000 if _CAN_PAUSE else 2_000_000

# The counters, the count at which the job ends, its first item as this thread sees it, whether the thread
# goes backwards from there, and whether it is a helper.
Job = tuple[Indices, int, int, bool, bool]


def items(job: Job) -> Iterator[int]:
    """Yield the items that this thread claims. The loop must run to its end.

    As plain Python it serves one thread only.
    """
    counters, stop, first, _, _ = job
    yield from range(first, first + stop - counters[CLAIMED])
    counters[CLAIMED] = counters[FINISHED] = stop


class _Items(types.SimpleIteratorType):
    def __init__(self, job: Any) -> None:
        super().__init__(f"items({job})", types.intp)
        self.job = job


@register_model(_Items)
class _ItemsModel(models.StructModel):
    def __init__(self, manager: Any, kind: _Items) -> None:
        super().__init__(manager, kind, [("job", kind.job), ("n_held", types.EphemeralPointer(types.intp))])


def _emit_items(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    state = context.make_helper(builder, signature.return_type)
    state.job = arguments[0]
    state.n_held = cgutils.alloca_once_value(builder, cgutils.intp_t(0))
    return state._getvalue()


def _emit_next(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any, result: Any) -> None:
    state = context.make_helper(builder, signature.args[0], arguments[0])
    array, stop, first, backwards, helper = cgutils.unpack_tuple(builder, state.job)
    counters = context.make_array(signature.args[0].job[0])(context, builder, array).data
    number = stop.type
    claimed, finished, front, back = (builder.gep(counters, [number(k)]) for k in (CLAIMED, FINISHED, FRONT, BACK))
    builder.atomic_rmw("add", finished, builder.load(state.n_held), "seq_cst")
    builder.store(number(1), state.n_held)

    attempt = builder.append_basic_block()
    settled = builder.append_basic_block()
    builder.branch(attempt)
    builder.position_at_end(attempt)
    count = builder.load_atomic(claimed, "seq_cst", 8)
    available = builder.icmp_signed("<", count, stop)
    exchange = builder.cmpxchg(claimed, count, builder.add(count, builder.zext(available, number)), "seq_cst")
    builder.cbranch(builder.extract_value(exchange, 1), settled, attempt)
    builder.position_at_end(settled)

    result.set_valid(available)
    with builder.if_else(available) as (then, otherwise):
        with then:
            taken = builder.atomic_rmw("add", builder.select(backwards, back, front), number(1), "seq_cst")
            result.yield_(builder.select(backwards, builder.sub(first, taken), builder.add(first, taken)))
        with otherwise:
            awaited = builder.add(stop, builder.zext(helper, number))
            _emit_wait(builder, builder.select(helper, claimed, finished), awaited)


def _emit_wait(builder: ir.IRBuilder, counter: Any, value: Any) -> None:
    with cgutils.for_range(builder, value.type(_LOOKS)) as loop:
        reached = builder.icmp_signed(">=", builder.load_atomic(counter, "seq_cst", 8), value)
        with builder.if_then(reached):
            loop.do_break()
        if _CAN_PAUSE:
            nothing = ir.FunctionType(ir.VoidType(), [])
            builder.call(cgutils.get_or_insert_function(builder.module, nothing, "llvm.x86.sse2.pause"), [])


type_callable(items)(lambda _: lambda job: _Items(job))
lower_builtin(items, types.Tuple)(_emit_items)
lower_builtin("iternext", _Items)(iternext_impl(RefType.UNTRACKED)(_emit_next))


# The threads themselves.

# Costs count passes over one sample, about a third of a nanosecond each.
_WORTH_SHARING = 200_000
MOST_PER_CALL = 100_000_000  # Ctrl-C is noticed only between calls.

_cpu_count = cache(joblib.cpu_count)


def _help(calls: SimpleQueue) -> None:
    for call in iter(calls.get, None):
        call()
        del call  # It holds arrays as large as the table.


class ThreadPool:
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
        caller_args = (*args, *scratch())
        step = math.ceil(MOST_PER_CALL / cost) * (len(helpers) + 1)
        for first in range(0, n_items, step):
            last = min(first + step, n_items) - 1
            self._count = stop = self._count + last + 1 - first
            counters[FRONT] = counters[BACK] = 0
            for calls, arguments in helpers:
                calls.put(
                    partial(kernel, (counters, stop, first if in_order else last, not in_order, True), *arguments)
                )
            kernel((counters, stop, first, False, False), *caller_args)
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
