"""Start-up, memory and Ctrl-C, each in a new process. It needs Linux."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from support.runs import publish

from pgmpy_lingam.simulation import simulate_lingam

PRELUDE = """
import os, re, signal, threading, time, numpy as np, pandas as pd
from pgmpy_lingam import DirectLiNGAM, bootstrap
from pgmpy_lingam.simulation import simulate_lingam
"""
WARM_UP = "DirectLiNGAM().fit(simulate_lingam(100, 3000, graph='hub', random_state=0)[0])\n"
MEMORY = """
def status(field):
    return int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
data = pd.DataFrame(np.load({path!r}), copy=False)
before = status("VmRSS")
start = time.perf_counter()
{call}
print(time.perf_counter() - start, status("VmHWM"), status("VmHWM") - before)
"""
INTERRUPT = """
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with Ctrl-C ignored.
data = simulate_lingam({p}, {n}, random_state=0)[0]
for delay in {delays}:
    threading.Timer(delay, os.kill, [os.getpid(), signal.SIGINT]).start()
    start = time.perf_counter()
    try:
        while time.perf_counter() - start < delay:  # A bootstrap returns what it has.
            {call}
    except KeyboardInterrupt:
        pass
    print(time.perf_counter() - start - delay)
"""
TIMED = "start = time.perf_counter()\n{call}\nprint(time.perf_counter() - start)\n"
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
    run(PRELUDE + WARM_UP + f"data = simulate_lingam(100, 1000, random_state=0)[0]\n{FIT}")  # It fills the cache.
    rows = {}
    for p, n in [(20, 1000), (11, 7500), (50, 1000), (100, 1000)]:
        prelude = PRELUDE + f"import andrey\ndata = simulate_lingam({p}, {n}, random_state=0)[0]\n"
        ours, peer = (
            TIMED.format(call=call) for call in (FIT + ".causal_graph_", "andrey.direct_lingam(data.to_numpy())")
        )
        first, theirs = np.median([cold(prelude + ours + peer) for _ in range(3 if p < 50 else 1)], axis=0)
        rows[f"{p} × {n:,}"] = f"{first:.2f}", f"{theirs:.2f}", f"{first / theirs:.2f}", f"{run(prelude + ours)[0]:.2f}"
    columns = ["nothing compiled, s", "andrey-core, s", "ratio", "in a later process, s"]
    publish("performance.md", "start", pd.DataFrame(rows, columns).T.rename_axis("variables × rows"))


def memory():
    cases = {
        "default": (20, 1_000_000, FIT),
        "default, long": (200, 200_000, FIT),
        "default, wide": (4000, 70, FIT),
        "200 resamples and their `edges()`": (300, 1000, "bootstrap(DirectLiNGAM(), data, 200).edges()"),
    }
    rows = {}
    for name, (p, n, call) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            path = str(Path(folder, "data.npy"))
            np.save(path, simulate_lingam(p, n, random_state=0)[0])
            taken, peak, extra = run(PRELUDE + WARM_UP + MEMORY.format(path=path, call=call))
        rows[f"{p:,} × {n:,}, {name}"] = (
            f"{taken:.1f}",
            f"{8 * p * n / 1e6:.3g}",
            f"{extra / 1e6:.0f}",
            f"{peak / 1e6:.0f}",
        )
    publish(
        "performance.md",
        "memory",
        pd.DataFrame(rows, ["seconds", "table, MB", "extra peak, MB", "whole process, MB"]).T,
    )


def interrupts():
    cases = [(1000, 2000, FIT), (20, 1_000_000, FIT), (100, 2000, "bootstrap(DirectLiNGAM(), data)")]
    delays = [0.3, 1.0, 1.7]
    waits = [run(PRELUDE + WARM_UP + INTERRUPT.format(p=p, n=n, call=call, delays=delays)) for p, n, call in cases]
    text = f"Of {np.size(waits)} interrupts of large fits and bootstraps, the slowest took {np.max(waits):.2f} s."
    publish("performance.md", "interrupts", text)


def main(options):
    start_up()
    memory()
    interrupts()
