"""Simulated experiments on a known graph, and ``gies`` as a peer. The benchmarks and the tests share them."""

import networkx as nx
import numpy as np
import pandas as pd
from scipy.stats import zscore

from pgmpy_lingam.simulation import simulate_lingam
from support.faulty_tables import NOISES

# From a target's parents' part and its noise, to its values.
INTERVENTIONS = {
    "hard": lambda signal, noise: 2 + noise,
    "hard, same mean": lambda signal, noise: noise,
    "shift": lambda signal, noise: signal + noise + 2,
    "soft, wider noise": lambda signal, noise: signal + 2.5 * noise,
}


def simulated(seed, kind, noise="gaussian", p=10, n_untouched=1000, n_each=200, n_targets=None):
    """Return a table with the column ``group``, each experiment's target, and the true weights."""
    rng = np.random.default_rng([seed, 8])
    truth = simulate_lingam(p, 10, random_state=rng)[1]
    targets = {f"do {label}": label for label in rng.permutation(truth.columns)[: n_targets or p // 2].tolist()}
    groups = np.repeat(["untouched", *targets], [n_untouched] + [n_each] * len(targets))
    draw = NOISES.get(noise, lambda rng, n: rng.normal(size=n))
    data = pd.DataFrame(0.0, range(len(groups)), truth.columns)
    for label in nx.topological_sort(nx.DiGraph(truth)):
        signal, own = data @ truth[label], rng.uniform(0.5, 1.5) * zscore(draw(rng, len(groups)))
        data[label] = np.where(groups == f"do {label}", INTERVENTIONS[kind](signal, own), signal + own)
    return data.assign(group=groups), targets, truth


def by_gies(data, targets):
    """Return the interventional equivalence class ``[cause, effect]``, with an undirected edge both ways."""
    import gies

    values = data.drop(columns="group")
    values = (values - values.mean()) / values.std()
    parts = dict(list(values.groupby(data.group, sort=False)))
    places = [values.columns.get_indexer(np.atleast_1d(targets.get(name, []))).tolist() for name in parts]
    return gies.fit_bic([part.to_numpy() for part in parts.values()], places)[0] != 0
