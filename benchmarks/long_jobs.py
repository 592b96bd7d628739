"""The jobs that users wait for, in default fits of the same table. Writes to docs/performance.md."""

import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
from support.runs import publish, seconds

from pgmpy_lingam import DirectLiNGAM, bootstrap, check_assumptions, fit_mechanisms
from pgmpy_lingam.simulation import simulate_lingam

PUBLISHED = 5_200_000
N_RESAMPLES = 10


def with_categories(rng, n=10_000):
    """Return twelve numbers, and five categories of 100 levels that each shift half of them."""
    weights = simulate_lingam(12, 10, random_state=rng)[1]
    noise = rng.uniform(-1.7, 1.7, (12, n))
    codes = rng.integers(100, size=(5, n))
    for own in codes:
        noise[rng.choice(12, 6, replace=False)] += rng.normal(size=(6, 100))[:, own]
    numbers = pd.DataFrame(noise.T @ np.linalg.inv(np.eye(12) - weights), columns=weights.columns)
    return numbers.join(pd.DataFrame(codes.T).map("level {}".format).add_prefix("c"))


def genes(rng, p=500, n=189):
    """Return a table in which each column has three parents, mostly among a few hubs, and its true edges."""
    weights = np.zeros((p, p))
    for child in range(3, p):
        odds = 1 / np.arange(1, child + 1)
        parents = rng.choice(child, 3, replace=False, p=odds / odds.sum())
        weights[parents, child] = rng.uniform(0.3, 0.8, 3) * rng.choice([-1, 1], 3)
    weights = weights[np.ix_(*[rng.permutation(p)] * 2)]
    return pd.DataFrame(rng.standard_t(5, (n, p)) @ np.linalg.inv(np.eye(p) - weights)), weights != 0


def categories(rng):
    data = with_categories(rng)
    est = DirectLiNGAM(show_progress=False)
    fit = seconds(partial(est.fit, data), 3)
    check = seconds(partial(check_assumptions, est, data, show_progress=False))
    tracemalloc.start()
    mechanisms = seconds(partial(fit_mechanisms, est, data, show_progress=False))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (
        f"On 10,000 rows of twelve numbers and five categories of 100 levels, `check_assumptions` takes "
        f"{check / fit:.1f} fits.\n`fit_mechanisms` takes {mechanisms / fit:.0f} fits, and allocates {peak / 1e6:.0f} "
        "MB at its peak."
    )


def wide_resamples(rng):
    data, is_true = genes(rng)
    est = DirectLiNGAM(n_jobs=1, show_progress=False)
    fit = seconds(partial(est.fit, data), 3)
    run = partial(bootstrap, est, data, N_RESAMPLES, random_state=0, n_jobs=1, show_progress=False)
    resample = (seconds(run) - fit) / N_RESAMPLES
    edges = run().edges().query("in_fit")
    is_right = is_true[edges.cause.astype(int), edges.effect.astype(int)]
    return (
        f"One resample of 189 rows × 500 correlated columns takes {resample / fit:.2f} of a fit. There the fit's true "
        f"edges have a mean\nfrequency of {edges.frequency[is_right].mean():.2f}, and its false ones of "
        f"{edges.frequency[~is_right].mean():.2f}."
    )


def main(options):
    DirectLiNGAM(show_progress=False).fit(simulate_lingam(100, 3000)[0])  # It leaves NumPy for the compiled kernels.
    rng = np.random.default_rng(PUBLISHED)
    publish("performance.md", "long jobs", f"{categories(rng)}\n{wide_resamples(rng)}")
