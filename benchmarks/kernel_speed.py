"""The kernels beside the processor's limit, the gain from pruning, and that from threads."""

import re
from functools import partial
from unittest import mock

import numba
import numpy as np
import pandas as pd
from support.runs import publish, seconds
from threadpoolctl import threadpool_limits

from pgmpy_lingam import DirectLiNGAM
from pgmpy_lingam._order import other_measures, pwling
from pgmpy_lingam._order.measure import Screen
from pgmpy_lingam._runtime.vector import padded_rows
from pgmpy_lingam.simulation import simulate_lingam

SAMPLES, CALLS = 2000, 2000


def looped(sums):
    @numba.njit
    def loop(x, y):
        total = 0.0
        for call in range(CALLS):
            for term in sums(x, y, (1.0, 1e-4 * call)):
                total += term
        return total

    return loop


def multiplications_per_sample(assembly, dtype):
    """Count the packed multiplications, fused or not, in the loop that has the most."""
    packed = re.compile(rf"v?(?:mul|fn?m(?:add|sub)\d+)p{'s' if dtype == 'float32' else 'd'}\s")
    block = max(re.split(r"\n\.?LBB\w+:|\n\s+j\w+\s", assembly), key=lambda text: len(packed.findall(text)))
    register = next(name for name in ("zmm", "ymm", "xmm", "") if name in block)
    return len(packed.findall(block)) * {"zmm": 1, "ymm": 0.5}.get(register, 0.25), register


def kernels():
    rows, rng = {}, np.random.default_rng(0)
    for name, sums in [("pwling", pwling.pair_sums), ("tanh", other_measures.tanh_sums)]:
        for dtype in ("float32", "float64"):
            pair, square, loop = padded_rows(2, SAMPLES, dtype), rng.random((1000, 1000), dtype), looped(sums)
            pair[:] = rng.normal(size=pair.shape)
            loop(*pair)
            with threadpool_limits(1):
                runs = [(seconds(partial(loop, *pair)), seconds(partial(np.matmul, square, square))) for _ in range(20)]
            kernel, product = np.min(runs, axis=0)
            count, register = multiplications_per_sample(loop.inspect_asm(loop.signatures[0]), dtype)
            # The product does 1e9 multiply-adds, so its seconds are the nanoseconds that one takes.
            rows[f"{name}, {dtype}"] = (
                f"{kernel / CALLS / SAMPLES * 1e9:.2f}",
                f"{count:g}",
                f"{count * product:.2f}",
                register,
            )
    columns = ["ns per sample", "multiplications per sample", "their limit, ns", "registers"]
    publish("performance.md", "kernels", pd.DataFrame(rows, columns).T)


def pruning_and_threads():
    rows = {}
    DirectLiNGAM().fit(simulate_lingam(100, 3000)[0])
    for p, n in [(100, 1000), (300, 1000), (20, 100_000)]:
        data = simulate_lingam(p, n, random_state=0)[0]
        one, two = (DirectLiNGAM(refine=False, n_jobs=n_jobs, show_progress=False) for n_jobs in (1, 2))
        with mock.patch.object(Screen, "survivors", autospec=True, side_effect=Screen.survivors) as spy:
            one.fit(data)
        skipped = 1 - spy.call_args.args[0].ledger.n_scored.sum() / ((p**3 - p) / 6)
        gains = [seconds(partial(one.fit, data)) / seconds(partial(two.fit, data)) for _ in range(3 if p > 100 else 7)]
        rows[f"{p} × {n:,}"] = f"{skipped:.0%}", f"{np.median(gains):.1f}×"
    publish("performance.md", "pruning", pd.DataFrame(rows, ["pairs skipped", "gain from a second thread"]).T)


def main(options):
    kernels()
    pruning_and_threads()
