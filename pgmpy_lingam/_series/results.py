"""A time series' model, whose variables are those at lag 0, then at lag 1 and so on, in the forms that users read."""

from collections.abc import Hashable

import networkx as nx
import numpy as np
import pandas as pd

from pgmpy_lingam._core.blocks import embedded
from pgmpy_lingam._core.learning import Fit, Model
from pgmpy_lingam._inference.effects import means
from pgmpy_lingam._input.categories import Layout
from pgmpy_lingam._runtime.types import Floats


def by_lag(weights: Floats, n_labels: int) -> Floats:
    """Return the weights as ``[lag, cause, effect]``."""
    return weights[:, :n_labels].reshape(-1, n_labels, n_labels)


def repeated(fit: Fit, n_labels: int) -> Model:
    """Return the model with its edges repeated in every step of the window.

    An earlier step lacks the parents that lie before the window, so its noise takes in what they add.
    """
    model = fit.model
    p = n_labels
    size = len(fit.model.order)
    assert model.std is not None
    weights = np.zeros((size, size))
    for start in range(0, size, p):
        weights[start:, start : start + p] = model.weights[: size - start, :p]
    unmixing = (np.eye(size) - weights) * model.std[:, None] / np.where(model.std > 0, model.std, 1.0)
    variances = np.vecdot(unmixing.T @ embedded(fit.sample.corr, fit.varying, size), unmixing.T)
    noise_std = np.append(model.noise_std[:p], (model.std * np.sqrt(variances.clip(0.0)))[p:])
    order = (np.arange(size - p, -1, -p)[:, None] + model.order[model.order < p]).ravel()
    intercepts = means(model) @ (np.eye(size) - weights)
    guessed = None if model.guessed is None else np.kron(np.eye(size // p, dtype=bool), model.guessed[:p, :p])
    return Model(order, weights != 0, weights, intercepts, noise_std, model.std, None, model.block_covariances, guessed)


def summary_graph(weights: Floats, labels: list[Hashable]) -> nx.DiGraph:
    graph = nx.DiGraph()
    graph.add_nodes_from(labels)
    for cause, effect in np.argwhere((weights != 0).any(axis=0)).tolist():
        own = weights[:, cause, effect]
        graph.add_edge(
            labels[cause], labels[effect], weight=float(own[np.abs(own).argmax()]), lags=own.nonzero()[0].tolist()
        )
    return graph


def response_table(layout: Layout, **columns: Floats) -> pd.DataFrame:
    """List arrays ``[step, cause, effect]`` by the window's present variables. Nothing moves a category."""
    shape = next(iter(columns.values())).shape
    cells = np.broadcast_to(layout.is_number[: shape[2]], shape).nonzero()
    table = layout.edge_table(cells[1], cells[2])
    for end in ("cause", "effect"):
        table[end] = [label for label, _ in table[end]]
    table.insert(0, "step", cells[0])
    return table.assign(**{name: values[cells] for name, values in columns.items()})
