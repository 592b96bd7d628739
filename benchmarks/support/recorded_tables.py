"""Tables from known graphs, as instruments and people record them. The benchmarks and the tests share them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import rankdata, zscore

from support.faulty_tables import EQUATIONS, HEAVY, NOISES, TIED, linear


def _parents(rng, graph, effect, p):
    if graph == "star":
        return np.array([0])
    if graph == "dense":
        return np.flatnonzero(rng.random(effect) < 0.8)
    if graph == "tree":
        return rng.integers(effect, size=1)
    if graph == "hub":
        appeal = 1 / np.arange(1, effect + 1)
        return rng.choice(effect, min(2, effect), replace=False, p=appeal / appeal.sum())
    return np.flatnonzero(rng.random(effect) < min(0.5, 3 / (p - 1)))


def _some_column(change):
    def record(rng, values):
        column = rng.integers(len(values))
        values[column] = change(rng, zscore(values[column]))
        return values

    return record


def _every_column(change):
    return lambda rng, values: np.array([change(rng, zscore(column)) for column in values])


def _two_digits(rng, x):
    shifted = x + rng.uniform(2, 12)
    unit = 10 ** (np.floor(np.log10(np.abs(shifted))) - 1)
    return (shifted / unit).round() * unit


def _own_precision(rng, x):
    return (rng.choice([2, 5, 20, 1000]) * x).round()


def _three_digits(rng, x):
    return (rng.choice([10, 30, 300]) * x).round()


def _rating(rng, x):
    return np.clip((1.2 * x + rng.uniform(-0.5, 0.5)).round(), -2, 2)


def _heaped(rng, x):
    """A third of the answers are round numbers."""
    return np.where(rng.random(len(x)) < 1 / 3, x.round(), x.round(1))


def _truncated(rng, values):
    column = values[rng.integers(len(values))]
    return values[:, column >= np.quantile(column, 0.1)]


def _setting(draw):
    """The first variable is a setting, and not a measurement."""

    def equation(rng, v, parents, weights, noise):
        return linear(rng, v, parents, weights, noise) if v else draw(rng, len(noise))

    return equation


def _saturating(rng, v, parents, weights, noise):
    return 3 * np.tanh(weights @ parents / 3) + noise


def _slow_noise(rng, v, parents, weights, noise):
    return weights @ parents + lfilter([0.87], [1, -0.5], noise)


class Kind(NamedTuple):
    record: Callable = lambda rng, values: values
    noises: dict = NOISES
    equation: Callable = linear
    graphs: tuple = ("star", "tree", "sparse", "hub")


KINDS = {
    "valid": Kind(),
    "a dense graph": Kind(graphs=("dense",)),
    "a dense graph, two significant digits": Kind(_every_column(_two_digits), graphs=("dense",)),
    "one column capped": Kind(_some_column(lambda rng, x: np.minimum(x, np.quantile(x, 0.88)))),
    "every column has a detection limit": Kind(_every_column(lambda rng, x: np.maximum(x, np.quantile(x, 0.05)))),
    "one column in whole deviations": Kind(_some_column(lambda rng, x: x.round())),
    "every column in half deviations": Kind(_every_column(lambda rng, x: (2 * x).round())),
    "a precision for each column": Kind(_every_column(_own_precision)),
    "two significant digits": Kind(_every_column(_two_digits)),
    "heaped at round numbers": Kind(_every_column(_heaped)),
    "one column a rating": Kind(_some_column(_rating)),
    "every column a rating": Kind(_every_column(_rating)),
    "one column a yes or no": Kind(_some_column(lambda rng, x: x > rng.uniform(-0.5, 0.5))),
    "one column in percentiles": Kind(_some_column(lambda rng, x: (100 * rankdata(x) / len(x)).round())),
    "measurement error": Kind(_every_column(lambda rng, x: x + rng.normal(0, 0.4, len(x)))),
    "measurement error, one decimal": Kind(
        _every_column(lambda rng, x: (rng.uniform(0.5, 5) * (x + rng.normal(0, 0.3, len(x)))).round(1))
    ),
    "the lowest tenth left out": Kind(_truncated),
    "a cause that is off, or about 12": Kind(
        equation=_setting(lambda rng, n: (rng.random(n) < 0.7) * rng.normal(12, 1, n))
    ),
    "a cause with four settings": Kind(equation=_setting(lambda rng, n: rng.choice([0.0, 1.0, 2.0, 5.0], n))),
    "two-valued noises": Kind(noises={"coin": lambda rng, n: rng.random(n) < rng.uniform(0.3, 0.5)}),
    "counted or mostly zero noises": Kind(noises={name: TIED[name] for name in ("poisson", "zero-inflated")}),
    "heavy tails": Kind(noises=HEAVY),
    "Gaussian noises": Kind(noises={"gaussian": lambda rng, n: rng.normal(size=n)}),
    "Gaussian noises, rounded": Kind(
        _every_column(lambda rng, x: (rng.choice([3, 10, 100]) * x).round()),
        {"gaussian": lambda rng, n: rng.normal(size=n)},
    ),
    "half the noises Gaussian": Kind(equation=EQUATIONS["half Gaussian"]),
    "noises that drift": Kind(equation=_slow_noise),
    "effects that saturate": Kind(equation=_saturating),
    "curves": Kind(equation=EQUATIONS["curved"]),
    "uneven spread": Kind(equation=EQUATIONS["uneven"]),
    "curves, rounded": Kind(_every_column(_three_digits), equation=EQUATIONS["curved"]),
    "uneven spread, rounded": Kind(_every_column(_three_digits), equation=EQUATIONS["uneven"]),
    "logarithms, rounded": Kind(
        _every_column(lambda rng, x: (rng.choice([30, 300]) * np.exp(0.7 * x.clip(-4, 8))).round())
    ),
    "logarithms": Kind(_every_column(lambda rng, x: np.exp(0.7 * x.clip(-8, 8)))),
}


def recorded(kind, seed, p, n):
    """Return a table and its true edges ``[cause, effect]``. Successive seeds cross the graphs with the noises."""
    record, noises, equation, graphs = KINDS[kind] if isinstance(kind, str) else kind
    rng = np.random.default_rng([seed, p, 7])
    graph = graphs[seed % len(graphs)]
    draw = list(noises.values())[(seed % len(graphs) + seed // len(graphs)) % len(noises)]
    edges = np.zeros((p, p), bool)
    for effect in range(1, p):
        edges[_parents(rng, graph, effect, p), effect] = True
    sizes = rng.choice([-1, 1], (p, p)) * rng.uniform(0.5, 1.5, (p, p))
    signals, spreads = rng.uniform(0.5, 1.5, (2, p))
    shuffle = rng.permutation(p)
    values = np.zeros((p, n))
    for v in range(p):
        parents = values[edges[:, v]]
        weights = sizes[edges[:, v], v] / parents.std(axis=1)
        if len(parents):
            weights *= signals[v] / (weights @ parents).std()
        values[v] = equation(rng, v, parents, weights, spreads[v] * zscore(draw(rng, n).astype(float)))
    data = pd.DataFrame(record(rng, values)[shuffle].T.astype(float)).add_prefix("x")
    return data, edges[np.ix_(shuffle, shuffle)]


def graph_scores(found, true):
    """Score a graph ``[cause, effect]``. An edge that it has both ways is undirected, and counts as half right."""
    joined, truly_joined = np.triu(found | found.T, 1), np.triu(true | true.T, 1)
    n_edges = joined.sum() + truly_joined.sum()
    shared = joined & truly_joined
    credit = (found & true) / np.where(found & found.T, 2, 1)
    right = (credit + credit.T)[shared].sum()
    return {
        "adjacencies": 2 * shared.sum() / max(n_edges, 1),
        "arrows": 2 * right / max(n_edges, 1),
        "SHD": ((joined ^ truly_joined).sum() + shared.sum() - right) / max(truly_joined.sum(), 1),
        "edges": int(joined.sum()),
    }
