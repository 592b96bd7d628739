"""What the benchmarks share: resumable runs, timing, and writing figures into the docs."""

import json
import os
import platform
import re
import signal
import time
import tracemalloc
import warnings
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

RESULTS = Path(__file__).parents[1] / "results"
DOCS = Path(__file__).parents[2] / "docs"
# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, GREY = "#0072B2", "#E69F00", "#009E73", "#666666"


def run_resumable(name, task, jobs, n_jobs, redo=()):
    """Return a table of each job with what ``task(**job)`` gave. Finished jobs are read from disk."""
    RESULTS.mkdir(exist_ok=True)
    path = RESULTS / f"{name}.jsonl"
    done = {}
    for line in path.read_text().splitlines() if path.exists() else []:
        try:
            job, result = json.loads(line)
        except ValueError:  # An interruption cut this line short.
            continue
        if job["method"] not in redo:
            done[json.dumps(job)] = result
    pending = [job for job in jobs if json.dumps(job) not in done]
    results = Parallel(n_jobs, return_as="generator")(delayed(task)(**job) for job in pending)
    with path.open("a") as file:
        for job, result in zip(pending, tqdm(results, total=len(pending), mininterval=2), strict=True):
            done[json.dumps(job)] = result
            print("\n" + json.dumps([job, result]), end="", file=file, flush=True)
    return pd.DataFrame([job | done[json.dumps(job)] for job in jobs])


def compare(trial, methods, cases, redo):
    """Return ``trial(method, **case)`` for each method and case, without its warnings."""
    jobs = [{"method": method} | case for method in methods for case in cases]
    return run_resumable(trial.__name__, partial(_quietly, trial), jobs, -1, redo)


def _quietly(trial, **job):
    with warnings.catch_warnings(action="ignore"):
        return trial(**job)


def seconds(call, repeats=1):
    """Return the median time of a call."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return float(pd.Series(times).median())


def timed(call, *arguments, **options):
    start = time.perf_counter()
    return call(*arguments, **options), time.perf_counter() - start


def time_and_peak(call):
    """Return a warm call's time, and the most memory that it allocates."""
    call()
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds(call, 5), peak])


@contextmanager
def time_limit(limit):
    """Give up on the block after so many seconds, or never if that is 0."""

    def give_up(*_):
        raise TimeoutError

    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(limit)
    try:
        with suppress(TimeoutError):
            yield
    finally:
        signal.alarm(0)


def publish(page, name, content):
    """Print a table or a text, and put it between its markers on a docs page."""
    text = content if isinstance(content, str) else content.to_markdown(disable_numparse=True)
    print(f"\n{name}\n{text}", flush=True)
    path = DOCS / page
    if path.exists():
        block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
        path.write_text(block.sub(lambda match: f"{match[1]}{text}\n{match[2]}", path.read_text("utf-8")), "utf-8")


def hardware(*packages):
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "pgmpy", *packages))
    blas = {name: value for name, value in os.environ.items() if name.startswith("OPENBLAS")}
    return (
        f"Measured on {os.cpu_count()} cores of {model[1] if model else platform.processor()}, "
        f"{platform.system()}, Python {platform.python_version()}, {versions}; "
        f"OpenBLAS variables: {blas or 'none set'}."
    )
