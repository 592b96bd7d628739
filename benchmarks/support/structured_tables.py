"""Simulated tables with hidden causes, time series and groups, shared by the benchmarks and the tests."""

from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import zscore

from pgmpy_lingam.simulation import simulate_lingam
from support.faulty_tables import NOISES, _curved


def _noise(rng, seed, shape):
    draw = list(NOISES.values())[seed % len(NOISES)]
    return np.array([zscore(draw(rng, shape[1])) for _ in range(shape[0])])


def _signed(rng, low, high, size):
    return rng.uniform(low, high, size) * rng.choice([-1, 1], size)


def confounded(seed, p=8, n=1000, n_hidden=2, strength=(1.0, 2.0), keep_edges=False, curved=False):
    """Return a table, its edges and its confounded pairs. A hidden cause has two or three children.

    Any edges among those are deleted, or with ``keep_edges`` the first two get one, which is not among those returned.
    """
    rng = np.random.default_rng([seed, 3])
    truth = simulate_lingam(p, 10, random_state=rng)[1]
    weights, labels, pairs = truth.to_numpy(copy=True), truth.columns, set()
    noise = _noise(rng, seed, (p, n)) * rng.uniform(0.5, 1.5, (p, 1))
    order, masked = list(nx.topological_sort(nx.DiGraph(weights))), []
    for hidden in _noise(rng, seed, (n_hidden, n)):
        children = rng.choice(p, rng.choice([2, 2, 3]), replace=False)
        noise[children] += np.outer(_signed(rng, *strength, len(children)), hidden)
        weights[np.ix_(children, children)] = 0
        pairs |= set(map(frozenset, combinations(labels[children], 2)))
        masked.append(sorted(children[:2], key=order.index))
    acting = weights.copy()
    for cause, effect in masked if keep_edges else ():
        acting[cause, effect] = _signed(rng, 0.4, 0.9, 1)[0]
    values = noise.T @ np.linalg.inv(np.eye(p) - acting)
    for v in order if curved else ():
        values[:, v] = _curved(rng, v, values.T[acting[:, v] != 0], acting[acting[:, v] != 0, v], noise[v] / 0.6)
    data = pd.DataFrame(values, columns=labels)
    return data, {(labels[c], labels[e]) for c, e in np.argwhere(weights)}, pairs


def series(seed, p=10, n=1000, lags=2):
    """Return a stable series, and its weights ``[lag, cause, effect]``."""
    rng = np.random.default_rng([seed, 4])
    now = simulate_lingam(p, 10, random_state=rng)[1]
    past = _signed(rng, 0.2, 0.5, (lags, p, p)) * (rng.random((lags, p, p)) < 1 / p)
    past[0] += np.diag(rng.uniform(0.2, 0.6, p)) * (np.diag(past[0]) == 0)
    mixing = np.linalg.inv(np.eye(p) - now.to_numpy())
    while (
        np.abs(np.linalg.eigvals(np.hstack([np.vstack(past @ mixing), np.eye(lags * p, (lags - 1) * p)]))).max() > 0.95
    ):
        past *= 0.9
    values = _noise(rng, seed, (p, n + 200)).T * rng.uniform(0.5, 1.5, p) + rng.normal(size=p)
    for t in range(lags, len(values)):
        values[t] = (values[t] + sum(values[t - 1 - k] @ past[k] for k in range(lags))) @ mixing
    return pd.DataFrame(values[200:], columns=now.columns), np.array([now.to_numpy(), *past])


def groups(seed, p=15, n=60, n_groups=5):
    """Return tables that share a graph, and each one's weights. Their weights, signs and means differ."""
    rng = np.random.default_rng([seed, 5])
    truth = simulate_lingam(p, 10, random_state=rng)[1]
    weights = [truth * _signed(rng, 0.6, 1.4, truth.shape) for _ in range(n_groups)]
    noises = [_noise(rng, seed, (p, n)).T * rng.uniform(0.5, 1.5, p) + rng.normal(0, 3, p) for _ in weights]
    mixed = [noise @ np.linalg.inv(np.eye(p) - own) for noise, own in zip(noises, weights, strict=True)]
    return [pd.DataFrame(values, columns=truth.columns) for values in mixed], weights


def f1(found, true):
    return 2 * len(found & true) / (len(found) + len(true)) if found or true else 1.0


EFFECTS = ["linear", "weak linear", "yes/no", "threshold", "delayed"]


def shocked(seed, effect, n=3000):
    """Return a table or a series in which one variable has rare, true spikes, and the pairs that have an edge.

    The spikes set off ``response``. Unless the effect is ``linear``, ordinary rows hardly show that edge.
    """
    rng = np.random.default_rng([seed, 7])
    weights = simulate_lingam(5, 10, random_state=rng)[1].to_numpy()
    noise = _noise(rng, seed, (6, n))
    is_spike = rng.random(n) < rng.choice([0.002, 0.004, 0.01, 0.02])
    signs = rng.choice([-1, 1], n) if seed % 3 == 0 else 1
    noise[0] += is_spike * signs * rng.uniform(10, 100) * rng.uniform(1, 2, n)
    data = pd.DataFrame(noise[:5].T @ np.linalg.inv(np.eye(5) - weights)).add_prefix("x")
    spikes = data.x0.to_numpy()
    slope = rng.uniform(2, 8) / np.abs(spikes).max()
    data["response"] = {
        "linear": 0.8 * spikes + noise[5],
        "weak linear": 2 * slope * spikes + noise[5],
        "yes/no": 1.0 * np.where(is_spike, (rng.random(n) < 0.9) & (spikes > 0), rng.random(n) < 0.005),
        "threshold": rng.uniform(3, 30) * is_spike * signs + noise[5],
        "delayed": 2 * slope * np.roll(spikes, rng.integers(1, 5)) + noise[5],
    }[effect]
    return data, {frozenset(data.columns[edge]) for edge in np.argwhere(weights)} | {frozenset(["x0", "response"])}


def joined_pairs(fit):
    graph = getattr(fit, "summary_graph_", fit.causal_graph_)
    return {frozenset(edge) for edge in graph.edges if edge[0] != edge[1]}


def categorised(seed, p=12, n=2000, n_levels=None):
    """Return a table, its numbers' weights, and its categories' edges. Each of those shifts half the columns."""
    rng = np.random.default_rng([seed, 8])
    truth = simulate_lingam(p, 10, random_state=rng)[1]
    noise = _noise(rng, seed, (p, n)) * rng.uniform(0.5, 1.5, (p, 1))
    categories, edges = {}, set()
    for name in ["kind", "region"][: 1 + seed // 6 % 2]:
        count = n_levels or rng.integers(3, 21)
        codes = rng.choice(count, n, p=rng.dirichlet(np.full(count, 5.0)))
        categories[name] = np.array([f"level {k:02}" for k in range(count)])[codes]
        for v in rng.choice(p, p // 2, replace=False):
            noise[v] += rng.normal(0, 1, count)[codes]
            edges.add((name, truth.columns[v]))
    data = pd.DataFrame(noise.T @ np.linalg.inv(np.eye(p) - truth.to_numpy()), columns=truth.columns)
    return data.assign(**categories), truth, edges


def panel(seed, n_units=40, n=60, p=5, shared=0.0):
    """Return a long table of units with their own means, and their weights. ``shared`` scales shocks to them all."""
    rng = np.random.default_rng([seed, 9])
    data, weights = series(seed, p, n_units * n, lags=1)
    data += rng.normal(0, 3, (n_units, p)).repeat(n, axis=0) * data.std().to_numpy()
    data += shared * np.tile(rng.normal(size=(n, 1)) * _signed(rng, 0.5, 1.5, p), (n_units, 1))
    return data.assign(unit=np.arange(n_units).repeat(n), year=np.tile(1950 + np.arange(n), n_units)), weights


def seasonal(seed, p=5, related=True, dated=True):
    """Return a monthly series with yearly sines or a daily one with weekends, its weights and its period."""
    rng = np.random.default_rng([seed, 10])
    period, n = [(12, 360), (7, 730)][seed // 6 % 2]
    data, weights = series(seed, p, n)
    if not related:
        data = pd.DataFrame(lfilter([1], [1, -rng.uniform(0, 0.6)], _noise(rng, seed, (p, n))).T, columns=data.columns)
    steps = np.arange(n)[:, None]
    pattern = np.sin(2 * np.pi * steps / 12 + rng.uniform(0, 6.3, p)) if period == 12 else 1.5 * (steps % 7 > 4)
    data += pattern * _signed(rng, 0.7, 2, p) * data.std().to_numpy()
    index = pd.date_range("1990-01-01", periods=n, freq="MS" if period == 12 else "D")
    return data.set_axis(index) if dated else data, weights, period


def wrong_lag_edges(fit, weights):
    """Return the number of missing and extra edges over all lags, per true edge."""
    found = np.array([fit.weights_, *fit.lag_weights_.values()]) != 0
    size = max(len(found), len(weights))
    found, true = (np.pad(edges, [(0, size - len(edges)), (0, 0), (0, 0)]) for edges in (found, weights != 0))
    return (found != true).sum() / true.sum()


def cells(matrix, labels):
    return {(labels[cause], labels[effect]) for cause, effect in np.argwhere(matrix)}
