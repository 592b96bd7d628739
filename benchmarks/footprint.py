"""Start-up, memory and Ctrl-C, each in a new process. A part of performance.py. It needs Linux."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import publish, seconds

from pgmpy_lingam.simulation import simulate_lingam

PRELUDE = """
import os, re, signal, threading, time, numpy as np, pandas as pd
from pgmpy_lingam import DirectLiNGAM, bootstrap
from pgmpy_lingam.simulation import simulate_lingam
"""
WARM_UP = "DirectLiNGAM().fit(simulate_lingam(10, 30_000, random_state=0)[0])\n"
MEMORY = """
def status(field):
    return int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
data = pd.DataFrame(np.load({path!r}), copy=False)
before = status("VmRSS")
{call}
print(status("VmHWM"), status("VmHWM") - before)
"""
INTERRUPT = """
data = simulate_lingam({p}, {n}, random_state=0)[0]
for delay in {delays}:
    threading.Timer(delay, os.kill, [os.getpid(), signal.SIGINT]).start()
    start = time.perf_counter()
    try:
        while True:
            {call}
    except KeyboardInterrupt:
        print(time.perf_counter() - start - delay)
"""
FIT = "DirectLiNGAM().fit(data)"


def run(code, **environment):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return [float(word) for word in done.stdout.split()]


def cold(code):
    with tempfile.TemporaryDirectory() as cache:
        return run(code, NUMBA_CACHE_DIR=cache)


def start_up():
    small = PRELUDE + "DirectLiNGAM().fit(simulate_lingam(8, 1000)[0])"
    imports = [lambda: cold("import pgmpy.causal_discovery"), lambda: cold(small)]
    pgmpy, ours = np.median([[seconds(call) for call in imports] for _ in range(5)], axis=0)
    large = PRELUDE + f"data = simulate_lingam(50, 1000)[0]\nt = time.time()\n{FIT}\nprint(time.time() - t)"
    run(large)
    rows = {
        "import `pgmpy.causal_discovery`": pgmpy,
        "import this package and fit 8 × 1,000, with nothing compiled": ours,
        "the first fit of 50 × 1,000, which compiles": np.median([cold(large) for _ in range(5)]),
        "the first such fit in each later process": np.median([run(large) for _ in range(3)]),
    }
    table = {name: (f"{time:.1f}", f"{time / pgmpy:.2f}") for name, time in rows.items()}
    publish("performance.md", "start", pd.DataFrame(table, ["seconds", "times pgmpy's import"]).T)


def memory():
    cases = {
        "default": (20, 1_000_000, FIT),
        '`measure="kernel"`': (5, 50_000, "DirectLiNGAM('kernel').fit(data)"),
        "default, wide": (2000, 100, FIT),
        "1,000 resamples and their `edges()`": (300, 1000, "bootstrap(DirectLiNGAM(), data).edges()"),
    }
    rows = {}
    for name, (p, n, call) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            path = str(Path(folder, "data.npy"))
            np.save(path, simulate_lingam(p, n, random_state=0)[0])
            peak, extra = run(PRELUDE + WARM_UP + MEMORY.format(path=path, call=call))
        rows[f"{p:,} × {n:,}, {name}"] = f"{8 * p * n / 1e6:.3g}", f"{extra / 1e6:.0f}", f"{peak / 1e6:.0f}"
    publish("performance.md", "memory", pd.DataFrame(rows, ["table, MB", "extra peak, MB", "whole process, MB"]).T)


def interrupts():
    cases = [(1000, 2000, FIT), (400, 2000, FIT), (20, 1_000_000, FIT), (100, 2000, "bootstrap(DirectLiNGAM(), data)")]
    delays = [0.3, 1.0, 1.7, 2.4]
    waits = [run(PRELUDE + WARM_UP + INTERRUPT.format(p=p, n=n, call=call, delays=delays)) for p, n, call in cases]
    text = f"Of {np.size(waits)} interrupts of large fits and bootstraps, the slowest took {np.max(waits):.2f} s."
    publish("performance.md", "interrupts", text)
