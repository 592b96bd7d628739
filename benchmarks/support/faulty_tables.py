"""Simulated tables with one thing wrong, shared by the benchmarks and the tests. Each comes with its true weights."""

import networkx as nx
import numpy as np
import pandas as pd
from scipy.stats import zscore

from pgmpy_lingam.simulation import simulate_lingam

NOISES = {
    "power": lambda rng, n: (z := rng.normal(size=n)) * np.abs(z) ** rng.choice([-0.4, 0.6]),
    "uniform": lambda rng, n: rng.uniform(size=n),
    "laplace": lambda rng, n: rng.laplace(size=n),
    "exponential": lambda rng, n: rng.exponential(size=n),
    "student": lambda rng, n: rng.standard_t(4, n),
    "bimodal": lambda rng, n: rng.choice([-2.0, 2.0], n) + rng.normal(size=n),
}
HEAVY = {
    "log-normal": lambda rng, n: rng.lognormal(size=n),
    "student 3": lambda rng, n: rng.standard_t(3, n),
    "student 2": lambda rng, n: rng.standard_t(2, n),
    "squared": lambda rng, n: (z := rng.normal(size=n)) * np.abs(z),
}
TIED = {
    "poisson": lambda rng, n: rng.poisson(rng.uniform(0.5, 3), n),
    "zero-inflated": lambda rng, n: rng.exponential(size=n) * (rng.random(n) < 0.3),
    "student 1.5": lambda rng, n: rng.standard_t(1.5, n),
}
CURVES = [np.tanh, lambda u: u + 0.4 * u**2, lambda u: np.exp(np.clip(u, -3, 3) / 1.5), lambda u: np.sin(u) + u**3 / 8]


def table(seed, p=12, n=2000, noises=NOISES, equation=None):
    """Return a table and its weights. ``equation(rng, number, parents, weights, noise)`` gives a variable's values."""
    rng = np.random.default_rng([seed, 1])
    truth = simulate_lingam(p, 10, graph="hub" if seed % 3 == 0 else "sparse", random_state=rng)[1]
    draw, weights, values = list(noises.values())[seed // 3 % len(noises)], truth.to_numpy(), np.zeros((p, n))
    for v in nx.topological_sort(nx.DiGraph(weights)):
        parents, noise = weights[:, v] != 0, rng.uniform(0.5, 1.5) * zscore(draw(rng, n).astype(float))
        values[v] = (equation or linear)(rng, v, values[parents], weights[parents, v], noise)
    return pd.DataFrame(values.T, columns=truth.columns), truth


def linear(rng, v, parents, weights, noise):
    return weights @ parents + noise


def _two_valued(rng, v, parents, weights, noise):
    if v % 3:
        return linear(rng, v, parents, weights, noise)
    return zscore((2 * weights @ parents + rng.logistic(rng.uniform(-1, 1), size=len(noise)) > 0).astype(float))


def _curved(rng, v, parents, weights, noise):
    bent = [zscore(CURVES[rng.integers(len(CURVES))](1.5 * zscore(x))) * x.std() for x in parents]
    return weights @ np.reshape(bent, parents.shape) + 0.6 * noise


def _uneven(rng, v, parents, weights, noise):
    mean = weights @ parents
    return mean + noise * (np.exp(0.5 * np.clip(zscore(mean), -3, 3)) if len(weights) else 1)


def _half_gaussian(rng, v, parents, weights, noise):
    return weights @ parents + (noise if v % 2 else rng.normal(0, noise.std(), len(noise)))


EQUATIONS = {"curved": _curved, "uneven": _uneven, "half Gaussian": _half_gaussian}


def _after(spoil):
    def make(seed, **shape):
        data, truth = table(seed, **shape)
        return spoil(np.random.default_rng([seed, 2]), data, truth), truth

    return make


def _errors(rng, data, cells, least=8, most=30):
    sizes = rng.uniform(least, most, data.shape) * rng.choice([-1, 1], data.shape)
    return data + cells * sizes * data.std().to_numpy()


def _one_cell(rng, data, truth):
    cells = np.zeros(data.shape, bool)
    cells[rng.integers(len(data)), (truth != 0).sum(axis=1).argmax()] = True
    return _errors(rng, data, cells, 20)


def _sentinel(rng, data, truth):
    column = rng.choice(data.columns)
    return data.assign(**{column: data[column].mask(rng.random(len(data)) < 0.02, -999)})


def _totals(rng, data, truth):
    return pd.concat([data + 10, (data + 10).sum().to_frame().T], ignore_index=True)


DIRTY = {
    "clean": table,
    "one cell wrong": _after(_one_cell),
    "0.2% of cells wrong": _after(lambda rng, data, _: _errors(rng, data, rng.random(data.shape) < 0.002)),
    "0.2% of cells off by 3 to 6": _after(
        lambda rng, data, _: _errors(rng, data, rng.random(data.shape) < 0.002, 3, 6)
    ),
    "0.5% of rows wrong": _after(lambda rng, data, _: _errors(rng, data, rng.random((len(data), 1)) < 0.005)),
    "−999 in 2% of a column": _after(_sentinel),
    "a row of totals": _after(_totals),
    "10% of cells missing": _after(lambda rng, data, _: data.mask(rng.random(data.shape) < 0.1)),
    "a third two-valued": lambda seed, **shape: table(seed, equation=_two_valued, **shape),
    "valid heavy tails": lambda seed, **shape: table(seed, noises=HEAVY, **shape),
}
BROKEN = {
    "valid": table,
    "valid, tied or very heavy noise": lambda seed, **shape: table(seed, noises=TIED, **shape),
    "half the noises Gaussian": lambda seed, **shape: table(seed, equation=_half_gaussian, **shape),
    "measurement error": _after(lambda rng, data, _: data + rng.normal(0, 0.4, data.shape) * data.std().to_numpy()),
    "rounding": _after(lambda rng, data, _: (data / data.std()).round()),
    "curves": lambda seed, **shape: table(seed, equation=_curved, **shape),
    "logarithms": _after(lambda rng, data, _: np.exp(0.7 * data / data.std())),
    "uneven spread": lambda seed, **shape: table(seed, equation=_uneven, **shape),
}


def survey(seed, n=800):
    """Return three coarse inputs and three outcomes, in which a hidden frailty scales everything. No model fits it."""
    rng = np.random.default_rng([seed, 6])
    dose, age, weeks = rng.integers(1, [[20], [40], [30]], (3, n))
    frailty = rng.lognormal(0, 1, n)
    level = (dose + age / 3) * (1 + frailty * rng.normal(0, 0.2, n))
    relief = (dose + weeks / 2 + level / 2) * (1 + frailty * rng.normal(0, 0.2, n))
    cost = (weeks + age / 2 + relief / 2) * (1 + frailty * rng.normal(0, 0.2, n))
    return pd.DataFrame({"relief": relief, "dose": dose, "cost": cost, "age": age, "level": level, "weeks": weeks})


def mistakes(order, weights, truth):
    """Return the numbers of true edges that ``order`` puts backwards, of wrongly joined pairs, and of true edges."""
    true = truth.to_numpy() != 0
    place = np.array([list(order).index(label) for label in truth.columns])
    wrong = (np.asarray(weights) != 0) != true
    return np.array([(true & (place[:, None] > place)).sum(), np.triu(wrong | wrong.T).sum(), true.sum()])
