"""The attributes of a graph: each edge's ``weight``, ``strength``, ``guessed`` and ``basis``, and ``category``."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx
import numpy as np

from pgmpy_lingam._numerics.curves import standardised
from pgmpy_lingam._numerics.sample import is_constant
from pgmpy_lingam._pipeline.model import BASES, Model
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._read.pgmpy_names import Edge, edges_of
from pgmpy_lingam._results.effects import deviations, means
from pgmpy_lingam._runtime.types import Floats, Indices, Mask


def describe_edges(graph: nx.DiGraph, model: Model, layout: Layout, weights: Floats | None = None) -> None:
    """Set the attributes of a graph whose nodes are the layout's columns.

    The sizes come from ``weights``, over the model's variables, which are by default the model's own. An edge between
    two numbers that has a finite weight already keeps it.

    A category is a block of indicators. The weight of an edge with one at either end is the root of the summed
    variances of the shifts that the cause makes in the effect's variables. Its strength is that over the root of those
    variables' summed variances, which for two numbers is the absolute standardised weight.
    """
    weights = model.weights if weights is None else weights
    std = deviations(model)
    labels = layout.columns.tolist()
    place = {label: column for column, label in enumerate(labels)}
    first = layout.first.tolist()
    blocks = np.split(np.arange(len(std)), first[1:]) if layout.categories else []
    is_category = layout.is_category.tolist()
    covariances = covariances_by_column(model, layout, blocks)
    sizes = np.hypot.reduceat(std, first).tolist()
    bases = model.bases
    for cause, effect, attributes in graph.edges(data=True):
        c = place[cause]
        e = place[effect]
        if is_category[c] or is_category[e]:
            block = weights[np.ix_(blocks[c], blocks[e])]
            shift = math.sqrt(max(float(np.vdot(block, covariances[c] @ block)), 0.0))
            attributes["weight"] = shift
        else:
            if "weight" not in attributes or not is_finite(attributes["weight"]):
                attributes["weight"] = weights.item(first[c], first[e])
            shift = abs(attributes["weight"]) * sizes[c]
        attributes["strength"] = shift / sizes[e]
        attributes.update(marks(BASES[bases.item(first[c], first[e])]))
    nx.set_node_attributes(graph, dict.fromkeys(layout.categories, True), "category")


def marks(basis: str) -> dict[str, Any]:
    return {"guessed": basis == "guess", "basis": basis}


def covariances_by_column(model: Model, layout: Layout, blocks: list[Indices]) -> list[Floats]:
    """Return the covariances within each column's block, if there is a category.

    The model holds those of the categories without parents, and the others' are multinomial. Only the correlations
    are taken from either, since the deviations of several groups are those within them.
    """
    if not layout.categories:
        return []
    shares = np.where(layout.is_indicator, means(model), 0.0).clip(0.0, 1.0)
    whole = np.diag(shares) - np.outer(shares, shares)
    if model.block_covariances is not None:
        variables, held = model.block_covariances
        whole[np.ix_(variables, variables)] = held
    own_std = np.sqrt(whole.diagonal())
    std = deviations(model)
    factors = std / np.where(own_std > 0, own_std, np.inf)
    whole *= np.outer(factors, factors)
    np.fill_diagonal(whole, std**2)
    return [whole[np.ix_(block, block)] for block in blocks]


def slopes(values: Floats, edges: Mask) -> Floats:
    """Return the least-squares weights of some edges. If too few rows are complete, a gap counts as its mean."""
    weights = np.zeros(edges.shape)
    for effect in np.flatnonzero(edges.any(axis=0)):
        parents = np.flatnonzero(edges[:, effect])
        rows = values[[*parents, effect]]
        gaps = np.isnan(rows)
        complete = rows[:, ~gaps.any(axis=0)]
        if complete.shape[1] <= len(rows) or is_constant(complete[-1:]).any():
            complete = np.where(gaps, np.nanmean(rows, axis=1, keepdims=True), rows)
        scaled, _, units = standardised(complete)
        weights[parents, effect] = np.linalg.lstsq(scaled[:-1].T, scaled[-1])[0] * units[-1, 0] / units[:-1, 0]
    return weights


def is_finite(value: object) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and math.isfinite(value)


def latent_nodes(graph: nx.Graph) -> set[Hashable]:
    """Return the hidden nodes, whether pgmpy marks them or ``to_networkx``."""
    return {*getattr(graph, "latents", ()), *(node for node, is_latent in graph.nodes(data="latent") if is_latent)}


def guessed_edges(graph: nx.Graph) -> frozenset[Edge]:
    return frozenset((cause, effect) for cause, effect, attributes in edges_of(graph) if attributes.get("guessed"))


class Guesses:
    """A graph whose ``guessed`` reads and writes the edge attribute of that name, and keeps ``basis`` in step."""

    @property
    def guessed(self) -> frozenset[Edge]:
        """The edges whose direction is a guess."""
        return guessed_edges(self)

    @guessed.setter
    def guessed(self, edges: Iterable[Edge]) -> None:
        marked = set(edges)
        for cause, effect, attributes in edges_of(self):
            if (cause, effect) in marked:
                attributes.update(marks("guess"))
            elif attributes.get("guessed", True):  # The user vouches for it.
                attributes.update(marks("knowledge"))
