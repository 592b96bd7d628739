"""Threads, processes, interrupts and the compiled code."""

import gc
import itertools
import os
import platform
import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import numba
import pytest
import threadpoolctl
from pgmpy import config
from reference import assert_same_fit

from pgmpy_lingam import DirectLiNGAM, bootstrap
from pgmpy_lingam._bootstrap import resamples
from pgmpy_lingam._bootstrap.resamples import Refitter
from pgmpy_lingam._order import dense_search as likelihood
from pgmpy_lingam._order import other_measures, pwling
from pgmpy_lingam._runtime import messages
from pgmpy_lingam._runtime.compiler import Kernel
from pgmpy_lingam._runtime.vector import padded_rows
from pgmpy_lingam.simulation import simulate_lingam

TABLES = [simulate_lingam(30, 5000, random_state=seed)[0] for seed in range(4)]
PRELUDE = """
import pgmpy_lingam
from pgmpy_lingam import DirectLiNGAM, bootstrap
from pgmpy_lingam.simulation import simulate_lingam
"""


def blas_threads():
    pools = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
    return {(pool["filepath"], pool["num_threads"]) for pool in pools}


BLAS_AT_IMPORT = blas_threads()


def fit(data):
    return DirectLiNGAM(n_jobs=2).fit(data)


def run(code, **options):
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + code], capture_output=True, text=True, timeout=200, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_fits_from_several_threads_leave_the_settings_as_found():
    for _ in range(10):
        with ThreadPoolExecutor(4) as pool:
            fits = list(pool.map(fit, TABLES))
        bootstrap(DirectLiNGAM(), TABLES[0], 4)
        assert blas_threads() >= BLAS_AT_IMPORT
    environment = dict(os.environ)
    with threadpoolctl.threadpool_limits(3, "blas"):
        with pytest.raises(ValueError, match="dependent"):
            fit(TABLES[0].assign(copy=TABLES[0].x0))
        assert {count for _, count in blas_threads()} == {3}
    assert dict(os.environ) == environment
    assert gc.isenabled()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("pgmpy-lingam")]
    for result, data in zip(fits, TABLES, strict=True):
        assert_same_fit(result, fit(data))


def test_fits_inside_joblib_workers():
    fits = joblib.Parallel(2)(joblib.delayed(DirectLiNGAM().fit)(data) for data in TABLES)
    for result, data in zip(fits, TABLES, strict=True):
        assert_same_fit(result, fit(data))


def test_a_first_fit_compiles_nothing(tmp_path):
    code = """
from pgmpy_lingam._runtime.compiler import Kernel
Kernel._prepare = None
print(DirectLiNGAM().fit(simulate_lingam(50, 1000, random_state=0)[0]).causal_order_)
"""
    expected = str(fit(simulate_lingam(50, 1000, random_state=0)[0]).causal_order_)
    assert run(code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}) == expected


ONE_KERNEL = """
from pgmpy_lingam._runtime import compiler
compiler._Allowance.seconds = 0
print(DirectLiNGAM("kernel", refine=False, prune=None).fit(simulate_lingam(4, 300, random_state=0)[0]).causal_order_)
"""


def test_a_later_process_finds_the_kernels_of_this_source_alone(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    asked = "from pgmpy_lingam._runtime import compiler\nprint(compiler._is_cached())\n"
    later = "compiler._digest = lambda: 'edited'\ncompiler._marker.cache_clear()\nprint(compiler._is_cached())"
    expected = DirectLiNGAM("kernel", refine=False, prune=None).fit(simulate_lingam(4, 300, random_state=0)[0])
    assert run(asked + ONE_KERNEL, env=environment).splitlines() == ["False", str(expected.causal_order_)]
    assert run(asked + later, env=environment).split() == ["True", "False"]


def test_a_kernel_runs_where_nothing_can_be_cached():
    assert Kernel(eval("lambda x: x + 1"))(1) == 2  # Numba finds no folder for a function without a file.


def test_a_fit_runs_with_the_compiler_switched_off():
    code = "print(DirectLiNGAM().fit(simulate_lingam(20, 2000, random_state=0)[0]).causal_order_)"
    expected = fit(simulate_lingam(20, 2000, random_state=0)[0]).causal_order_
    assert run(code, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}) == str(expected)


@pytest.fixture
def ctrl_c():
    """Press it a second from now. The benchmark start_and_memory measures how soon the work stops."""
    fit(TABLES[0])  # Compile first.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with it ignored.
    timer = threading.Timer(1.0, signal.raise_signal, [signal.SIGINT])  # Python handles it in the main thread.
    yield timer.start
    timer.cancel()
    signal.signal(signal.SIGINT, inherited)
    assert blas_threads() >= BLAS_AT_IMPORT


def test_ctrl_c_stops_a_fit(ctrl_c):
    estimator, data = DirectLiNGAM(refine=False), simulate_lingam(1000, 2000)[0]
    ctrl_c()
    with pytest.raises(KeyboardInterrupt):
        estimator.fit(data)
    assert not hasattr(estimator, "weights_")


@pytest.mark.parametrize("shape", [(5, 1000), (100, 5000)], ids=["in turn", "in threads"])
def test_ctrl_c_keeps_a_bootstraps_finished_resamples(ctrl_c, shape, monkeypatch):
    data, truth = simulate_lingam(*shape, random_state=0)
    draw = Refitter._draw

    def draw_and_press(self, number):
        if next(calls) == 20:
            ctrl_c()
        return draw(self, number)

    calls = itertools.count()
    monkeypatch.setattr(Refitter, "_draw", draw_and_press)
    monkeypatch.setattr(resamples, "_WORTH_PROCESSES", 1e9)
    with pytest.warns(UserWarning, match=r"stopped after [\d,]+ of 1,000,000 resamples"):
        result = bootstrap(DirectLiNGAM(), data, 1_000_000, n_jobs=2)
    assert 16 <= result.n_resamples_ < 1_000_000 and result.n_degenerate_ == 0
    assert result.graph(min_frequency=0.9).size() == pytest.approx((truth != 0).sum().sum(), rel=0.1, abs=1)


@pytest.mark.parametrize(("own", "pgmpys", "shown"), [(True, True, True), (False, True, False), (True, False, False)])
def test_progress_obeys_both_switches(own, pgmpys, shown, monkeypatch, capsys):
    monkeypatch.setattr(messages, "_DELAY_SECONDS", 0)
    monkeypatch.setattr(config, "SHOW_PROGRESS", pgmpys)
    DirectLiNGAM(show_progress=own).fit(TABLES[0])
    assert ("Ordering" in capsys.readouterr().err) == shown


def test_a_short_fit_is_silent(base, capsys):
    DirectLiNGAM(show_progress=False).fit(base)
    DirectLiNGAM().fit(base)
    assert capsys.readouterr() == ("", "")


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("sums", [pwling.pair_sums, other_measures.tanh_sums, likelihood.feature_sums])
def test_the_hot_loops_use_vector_instructions(sums, dtype):
    kernel, row = numba.njit(lambda x: sums(x, x, (x[0] + 1.0, 2.0))), padded_rows(1, 16, dtype)[0]
    kernel(row)
    assembly = kernel.inspect_asm(kernel.signatures[0])
    packed = re.findall(rf"(?:mul|fmadd\d+)p{'s' if dtype == 'float32' else 'd'}\b", assembly)
    assert len(packed) >= 4
    assert not re.search(r"\b_?(exp|exp2|tanh|log1p)f?\b", assembly)


@pytest.mark.parametrize("shown", [True, False])
def test_the_wait_for_the_compiler_is_named(shown, capsys):
    kernel = Kernel(eval("lambda x: x + 1"))
    with messages.reporting(shown):
        assert kernel(1) == 2
    assert ("Compiling" in capsys.readouterr().err) == shown
