"""A pgmpy linear Gaussian network that is right in any unit.

pgmpy rounds the joint covariance to eight decimals, and then solves with it and samples from it unscaled.
These methods work from the structural equations instead.
"""

import math
import os
import re
from collections.abc import Hashable, Iterable, Mapping
from difflib import SequenceMatcher
from itertools import compress
from typing import Any, Self

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.factors.continuous import LinearGaussianCPD
from scipy.linalg import solve_triangular

from pgmpy_lingam._pipeline.model import BASES, Model
from pgmpy_lingam._read.categories import Category, Layout, Levels, index_of
from pgmpy_lingam._read.cells import to_number
from pgmpy_lingam._read.table import as_frame, read_columns
from pgmpy_lingam._results import storage
from pgmpy_lingam._results.attributes import marks
from pgmpy_lingam._results.cpds import EditableNetwork
from pgmpy_lingam._results.effects import means
from pgmpy_lingam._results.graphs import fill
from pgmpy_lingam._results.levels import read_levels, write_levels
from pgmpy_lingam._runtime.messages import columns_that, listing, nearest, unknown_name
from pgmpy_lingam._runtime.types import Floats, Indices

_ROUNDING = 1e-7  # A smaller standardised weight is rounding error.

# The nodes, and ``mean`` and ``mixing`` of ``x = mean + mixing @ unit noise``.
_Equations = tuple[list[Hashable], Floats, Floats]


class WeightedNetwork(EditableNetwork):
    """The class of ``bayesian_network_``: a pgmpy ``LinearGaussianBayesianNetwork`` that is right in any unit.

    Its methods are pgmpy's. Its edges carry its CPDs' weights, and its queries take the levels of a column of text by
    name. A category has an indicator node for each level but the first. The CPDs and the levels follow the nodes when
    networkx selects or renames them. Read a saved network with ``WeightedNetwork.load``.

    See Also
    --------
    pgmpy_lingam.DirectLiNGAM : Learn a network from a table.
    pgmpy_lingam.to_networkx : A plain graph for other file formats.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM, WeightedNetwork
    >>> rng = np.random.default_rng(0)
    >>> soil = rng.choice(["clay", "loam", "sand"], 2000)
    >>> data = pd.DataFrame({"soil": soil, "crop": 2.0 * (soil == "loam") + rng.uniform(0, 2, 2000)})
    >>> DirectLiNGAM().fit(data).bayesian_network_.save("network.json")
    >>> network = WeightedNetwork.load("network.json")
    >>> network.predict(pd.DataFrame({"soil": ["clay", "loam"]})).crop.round(1).tolist()
    [1.0, 3.0]
    """

    @property
    def levels(self) -> dict[Hashable, Levels]:
        """The levels of each column that was text."""
        return read_levels(self)

    @property
    def given(self) -> tuple[Hashable, ...]:
        """The nodes whose edges to one another carry only covariances, so that setting one leaves the others."""
        return tuple(node for node, is_given in self.nodes(data="given") if is_given)

    @given.setter
    def given(self, nodes: Iterable[Hashable]) -> None:
        for attributes in self._node.values():
            attributes.pop("given", None)
        nx.set_node_attributes(self, dict.fromkeys(nodes, True), "given")

    def do(self, nodes: Any, inplace: bool = False) -> Self:
        """Cut the edges into ``nodes``. A dictionary sets their values; otherwise they keep their distributions."""
        # pgmpy cuts the edges but leaves the parents in the CPDs.
        values = self._numbers(nodes) if isinstance(nodes, Mapping | pd.Series) else {}
        nodes = list(values) or ([nodes] if nodes in self or isinstance(nodes, str | int) else list(nodes))
        indicators = {label: [node for node in own.nodes if node in self] for label, own in self._categories().items()}
        nodes = [node for name in nodes for node in indicators.get(name, [name])]
        self._check_nodes(nodes, "do")
        if not self.cpds and not values:
            return super().do(nodes, inplace)
        order, mean, mixing = self._equations()
        if values:
            cpds = _held_at(values)
        else:
            places = [order.index(node) for node in nodes if node not in self.given]
            cpds = [LinearGaussianCPD(order[k], [mean[k]], math.hypot(*mixing[k])) for k in places]
        network = self if inplace else self.copy()
        network._replace(cpds)
        return network

    def fit(self, data: Any, estimator: Any = None) -> Self:
        """Fit the CPDs to ``data`` by least squares on each equation's complete rows, or with a pgmpy estimator."""
        if estimator is not None:
            return super().fit(data, estimator)
        # pgmpy's least squares loses the parents that are in much smaller units than the others.
        columns = self._columns(data)
        self.cpds = [_least_squares(node, list(self.pred[node]), columns) for node in self]
        return self

    def to_joint_gaussian(self) -> tuple[Floats, Floats]:
        """Return the mean and the covariance, in the order of ``networkx.topological_sort``."""
        _, mean, mixing = self._equations()
        return mean, mixing @ mixing.T

    def predict_probability(self, data: Any) -> tuple[list[Hashable], Floats, Floats]:
        """Return the variables that ``data`` lacks, their means for each of its rows, and their covariance.

        A row with empty cells is predicted from its other cells. The covariance is that for a row without any.
        """
        data = self._with_indicators(data)
        lacking = [
            attributes.get("column", node) for node, attributes in self._node.items() if node not in data.columns
        ]
        _check_spelling([name for name in data.columns if name not in self], lacking)
        observed = [node for node in self if node in data.columns]
        if len(observed) == len(self):
            raise ValueError("No missing variables in the data. Drop the columns that you want predicted.")
        values = self._values(data, observed)
        equations = self._equations()
        missing, predicted, mixing = _given(equations, observed, values)
        seen = ~np.isnan(values)
        for pattern in np.unique(seen[~seen.all(axis=1)], axis=0):
            rows = (seen == pattern).all(axis=1)
            others, partial, _ = _given(equations, list(compress(observed, pattern)), values[np.ix_(rows, pattern)])
            predicted[rows] = partial[:, [others.index(node) for node in missing]]
        return missing, predicted, mixing @ mixing.T

    def predict(self, data: Any) -> pd.DataFrame:
        """Return the best linear prediction of the variables that ``data`` lacks, for each of its rows."""
        return super().predict(_rows(data))

    def log_likelihood(self, data: Any) -> float:
        """Return the Gaussian log-likelihood of the rows. A constant variable adds nothing."""
        self.check_model()
        columns = self._columns(data)
        if empty := [node for node, column in columns.items() if np.isnan(column).any()]:
            raise ValueError(f"{columns_that(empty, 'has', 'have')} empty cells. Pass data.dropna().")
        total = 0.0
        for cpd in self.cpds:
            if cpd.std > 0:
                inherited = sum(w * columns[parent] for parent, w in zip(cpd.evidence, cpd.beta[1:], strict=True))
                z = (columns[cpd.variable] - cpd.beta[0] - inherited) / cpd.std
                total -= z @ z / 2 + len(z) * math.log(cpd.std * math.sqrt(2 * math.pi))
        return float(total)

    def simulate(
        self,
        n_samples: int = 1000,
        do: Mapping[Hashable, float] | pd.Series | None = None,
        evidence: Mapping[Hashable, float] | pd.Series | None = None,
        virtual_intervention: list[LinearGaussianCPD] | None = None,
        include_latents: bool = False,
        seed: int | None = None,
        missing_prob: dict[Hashable, float] | None = None,
    ) -> pd.DataFrame:
        """Draw rows with Gaussian noise. The arguments are those of pgmpy's ``simulate``."""
        do = self._numbers(do)
        evidence = self._numbers(evidence)
        missing_prob = _as_dict(missing_prob)
        evidence = {node: value for node, value in evidence.items() if not pd.isna(value)}
        replacements = _held_at(do) + (virtual_intervention or [])
        self._check_nodes([variable for cpd in replacements for variable in cpd.variables], "do")
        self._check_nodes(evidence, "evidence")
        self._check_nodes(missing_prob, "missing_prob")
        if do.keys() & evidence.keys():
            raise ValueError(f"A variable can't be in both do and evidence: {listing(do.keys() & evidence.keys())}")
        if not all(0 <= share <= 1 for share in missing_prob.values()):
            raise ValueError("Each probability in missing_prob must be between 0 and 1.")
        self.check_model()
        network = self.copy()
        network._replace(replacements)

        rng = np.random.default_rng(seed)
        free, mean, mixing = _given(network._equations(), list(evidence), np.array([list(evidence.values())], float))
        draws = mean + rng.standard_normal((n_samples, mixing.shape[1])) @ mixing.T
        columns = dict(zip(free, draws.T, strict=True))
        columns |= {node: np.full(n_samples, float(value)) for node, value in evidence.items()}
        for node, share in missing_prob.items():
            columns[node][rng.random(n_samples) < share] = np.nan
        hidden = set() if include_latents else self.latents
        return pd.DataFrame({node: columns[node] for node in nx.topological_sort(self) if node not in hidden})

    def save(self, filename: str | os.PathLike[str]) -> None:
        """Write the network in pgmpy's JSON format."""
        storage.save(self, filename)

    @classmethod
    def load(cls, filename: Any) -> Self:
        """Read a network in pgmpy's JSON format, from a path or an open file."""
        return storage.load(cls(), filename)

    def _check_nodes(self, nodes: Iterable[Hashable], argument: str) -> None:
        for node in nodes:
            if node not in self:
                raise unknown_name(argument, node, self, "in the model")

    def _categories(self) -> dict[Hashable, Category]:
        return {label: words for label, words in self.levels.items() if isinstance(words, Category)}

    def _columns(self, data: Any) -> dict[Hashable, Floats]:
        data = self._with_indicators(data)
        if absent := [node for node in self if node not in data.columns]:
            raise ValueError(f"Missing required columns in DataFrame: {listing(absent)}")
        return dict(zip(self, self._values(data, list(self)).T, strict=True))

    def _values(self, data: pd.DataFrame, nodes: list[Hashable]) -> Floats:
        if not nodes or len(data) == 0:
            return np.empty((len(data), len(nodes)))
        words = {label: known for label, known in self.levels.items() if not isinstance(known, Category)}
        labels = data.columns[[data.columns.get_loc(node) for node in nodes]]
        return read_columns(data, labels, words, keep_empty=True).values.T

    def _numbers(self, values: Any) -> dict[Hashable, float]:
        numbers: dict[Hashable, float] = {}
        levels = self.levels
        for name, value in _as_dict(values).items():
            number = to_number(name, value, levels)
            if isinstance(words := levels.get(name), Category):
                indicators = zip(words.nodes, words.indicators(np.array([number]))[:, 0].tolist(), strict=True)
                numbers |= {node: indicator for node, indicator in indicators if node in self}
            else:
                numbers[name] = number
        return numbers

    def _with_indicators(self, data: Any) -> pd.DataFrame:
        """Return the rows with each category's indicators in its place."""
        data = _rows(data)
        for label, words in self._categories().items():
            if label in data.columns.tolist():
                table = read_columns(data, index_of(list(words.nodes)), {label: words}, keep_empty=True)
                rest = data.iloc[:, [column != label for column in data.columns.tolist()]]
                data = pd.concat([rest, table.frame().loc[:, [node in self for node in words.nodes]]], axis=1)
        return data

    def _replace(self, cpds: list[LinearGaussianCPD]) -> None:
        replaced = {cpd.variable for cpd in cpds}
        if replaced.intersection(self.given):
            order, mean, mixing = self._equations()
            self.given = [node for node in self.given if node not in replaced]
            places = [order.index(node) for node in self.given]
            cpds = [*cpds, *_chain(list(self.given), mean[places], mixing[places] @ mixing[places].T)]
        kept = list(self.cpds)
        self.remove_edges_from(list(self.in_edges([cpd.variable for cpd in cpds])))
        for cpd in cpds:
            self.add_edges_from((parent, cpd.variable) for parent in cpd.evidence)
        self.cpds = list({cpd.variable: cpd for cpd in kept + cpds}.values())

    def _equations(self) -> _Equations:
        self.check_model()
        order = list(nx.topological_sort(self))
        place = {node: position for position, node in enumerate(order)}
        cpds = sorted(self.cpds, key=lambda cpd: place[cpd.variable])
        system = np.eye(len(order))
        for row, cpd in zip(system, cpds, strict=True):
            row[[place[parent] for parent in cpd.evidence]] = -cpd.beta[1:]
        inputs = np.column_stack([[cpd.beta[0] for cpd in cpds], np.diag([cpd.std for cpd in cpds])])
        solved = solve_triangular(system, inputs, lower=True)
        return order, solved[:, 0], solved[:, 1:]


def _given(equations: _Equations, observed: list[Hashable], values: Floats) -> _Equations:
    """Return the other nodes' equations, with one mean for each row of the observed ``values``."""
    order, mean, mixing = equations
    place = {node: position for position, node in enumerate(order)}
    known = [place.pop(node) for node in observed]
    rest = list(place.values())
    std = np.linalg.norm(mixing[known], axis=1)
    std[std == 0] = np.inf  # A constant tells nothing.
    scaled = mixing[known] / std[:, None]
    gain = mixing[rest] @ np.linalg.pinv(scaled)
    return list(place), mean[rest] + (values - mean[known]) / std @ gain.T, mixing[rest] - gain @ scaled


def _rows(data: Any) -> pd.DataFrame:
    return data.to_frame().T if isinstance(data, pd.Series) else as_frame(data)


def _as_dict(values: Any) -> dict[Hashable, Any]:
    return {} if values is None else dict(values.items())


def _held_at(values: dict[Hashable, float]) -> list[LinearGaussianCPD]:
    return [LinearGaussianCPD(node, [float(value)], 0.0) for node, value in values.items()]


def _check_spelling(strangers: list[Hashable], lacking: list[Hashable]) -> None:
    """Refuse a column that seems to be a variable's name misspelt. Other strange columns are ignored."""
    for name in strangers if lacking else ():
        node = nearest(name, lacking)
        first, second = (str(label).strip().casefold() for label in (name, node))
        numbered_alike = re.findall(r"\d+", first) == re.findall(r"\d+", second)
        if numbered_alike and SequenceMatcher(None, first, second).ratio() >= 0.66:
            raise ValueError(f"The column {name!r} is not in the model. Did you mean {node!r}? Rename it, or drop it.")


def _least_squares(node: Hashable, parents: list[Hashable], columns: dict[Hashable, Floats]) -> LinearGaussianCPD:
    values = np.column_stack([columns[variable] for variable in (*parents, node)])
    values = values[~np.isnan(values).any(axis=1)]
    if len(values) <= len(parents) + 1:
        raise ValueError(f"{node!r} and its parents have too few complete rows: {len(values)}.")
    mean = values.mean(axis=0)
    unit = np.ptp(values, axis=0)
    scaled = (values - mean) / np.where(unit > 0, unit, np.inf)
    weights, _, rank, _ = np.linalg.lstsq(scaled[:, :-1], scaled[:, -1])
    std = unit[-1] * np.linalg.norm(scaled[:, -1] - scaled[:, :-1] @ weights) / math.sqrt(len(values) - 1 - rank)
    weights *= unit[-1] / np.where(unit[:-1] > 0, unit[:-1], np.inf)
    return LinearGaussianCPD(node, [mean[-1] - mean[:-1] @ weights, *weights], float(std), parents)


def make_network(labels: pd.Index, model: Model, levels: dict[Hashable, Levels]) -> WeightedNetwork:
    network = WeightedNetwork()
    fill(network, model, Layout(labels, {}))
    write_levels(network, levels)
    network.cpds = [
        LinearGaussianCPD(label, [intercept, *(edge["weight"] for edge in parents.values())], std, list(parents))
        for (label, parents), intercept, std in zip(
            network.pred.items(), model.intercepts.tolist(), model.noise_std.tolist(), strict=True
        )
    ]
    if model.block_covariances is not None and len(model.block_covariances[0]) > 1:
        _chain_levels(network, model, Layout(labels, levels), *model.block_covariances)
    return network


def _chain_levels(network: WeightedNetwork, model: Model, layout: Layout, variables: Indices, held: Floats) -> None:
    """Give the levels the covariances that they have besides their parents, by edges whose direction is arbitrary."""
    nodes = layout.labels[variables]
    edges = model.edges[np.ix_(variables, variables)]
    mean = means(model)[variables]
    is_given = ~edges.any(axis=0)
    owners = np.where(is_given, -1, layout.owner[variables])
    cpds = []
    for members in (np.flatnonzero(owners == owner) for owner in np.unique(owners)):
        family = np.append(np.flatnonzero(edges[:, members[0]]), members)
        cpds += _chain(nodes[family].tolist(), mean[family], held[np.ix_(family, family)])[-len(members) :]
    network._replace(cpds)
    network.given = nodes[is_given].tolist()
    variable = dict(zip(nodes, variables.tolist(), strict=True))
    for cause, effect, attributes in network.in_edges(variable, data=True):
        attributes.update(marks(BASES[model.bases[variable[cause], variable[effect]]]))


def _chain(nodes: list[Hashable], mean: Floats, covariances: Floats) -> list[LinearGaussianCPD]:
    """Return CPDs with these moments, in which each node depends on those before it."""
    if not nodes:
        return []
    std = np.sqrt(covariances.diagonal())
    factor = np.linalg.cholesky(covariances / np.outer(std, std) + _ROUNDING**2 * np.eye(len(nodes)))
    weights = np.eye(len(nodes)) - np.linalg.inv(factor / factor.diagonal())
    weights = np.tril(np.where(np.abs(weights) > _ROUNDING, weights, 0.0), -1) * std[:, None] / std
    return [
        LinearGaussianCPD(node, [own_mean - row @ mean, *row[row != 0]], noise, list(compress(nodes, row)))
        for node, own_mean, row, noise in zip(nodes, mean, weights, (std * factor.diagonal()).tolist(), strict=True)
    ]
