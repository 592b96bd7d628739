"""How a kernel takes its items from a job that several threads share.

Waking a sleeping core can take longer than a step of the search. So a thread that runs out of items waits
inside the kernel, for up to a millisecond or so: the caller for the last item to finish, and a helper for the
next job to begin. The caller has let go of the GIL by then, so the two do not queue for it.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model, type_callable

from pgmpy_lingam._runtime.types import Indices

# A team's counters. Two count the items of all its jobs, and two those taken from either end of this one.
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
