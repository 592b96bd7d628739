"""A network whose CPDs follow its graph."""

import math
from collections.abc import Hashable, Iterable
from typing import Any, Self

import networkx as nx
import numpy as np
from pgmpy.factors.continuous import LinearGaussianCPD
from pgmpy.models import LinearGaussianBayesianNetwork

from pgmpy_lingam._results.attributes import marks
from pgmpy_lingam._results.graphs import WeightedDAG
from pgmpy_lingam._runtime.messages import listing
from pgmpy_lingam._runtime.types import Floats

_REMEDY = "Call fit(data) on the network, or add_cpds."


class EditableNetwork(WeightedDAG, LinearGaussianBayesianNetwork):
    """A network that stays valid when networkx removes, selects or renames its parts.

    networkx knows only of nodes, edges and their attributes. So each edge carries its CPD's weight, and each node its
    mean and its noise's deviation, and a CPD that no longer fits the graph is built again from those. A parent that
    was removed is thereby held at its mean.
    """

    @property
    def cpds(self) -> list[LinearGaussianCPD]:
        """The CPDs, brought into step with the graph."""
        stated = self.__dict__.setdefault("cpds", [])
        by_node = {cpd.variable: cpd for cpd in stated if cpd.variable in self}
        for node in self:
            if not (node in by_node and self._fits(by_node[node])) and (rebuilt := self._rebuilt(node)):
                by_node[node] = rebuilt
        stated[:] = by_node.values()
        return stated

    @cpds.setter
    def cpds(self, cpds: Iterable[LinearGaussianCPD]) -> None:
        stated = self.__dict__["cpds"] = list(cpds)
        fitting = {cpd.variable: cpd for cpd in stated if cpd.variable in self and self._fits(cpd)}
        for node, attributes in self.nodes(data=True):
            attributes.pop("mean", None)
            attributes.pop("noise_std", None)
            if node in fitting:
                for parent, weight in zip(fitting[node].evidence, fitting[node].beta[1:].tolist(), strict=True):
                    edge = self.pred[node][parent]
                    if edge.get("weight") != weight:
                        edge.pop("strength", None)
                    edge["weight"] = weight
                    edge.update(marks("knowledge") | edge)
        order = list(nx.topological_sort(self)) if fitting and nx.is_directed_acyclic_graph(self) else []
        for node in order:
            if node in fitting and (inherited := self._inherited(node)) is not None:
                cpd = fitting[node]
                self.nodes[node].update(mean=float(cpd.beta[0]) + inherited, noise_std=float(cpd.std))
        self._add_strengths([node for node in order if "mean" in self._node[node]])

    def _add_strengths(self, order: list[Hashable]) -> None:
        """Give each edge into these nodes that lacks a strength the one that their CPDs imply."""
        if all("strength" in edge for node in order for edge in self._pred[node].values()):
            return
        loadings: dict[Hashable, Floats] = {}  # Each node as a sum of unit noises.
        std = {}
        for node, noise in zip(order, np.eye(len(order)), strict=True):
            parents = self._pred[node]
            inherited = sum(edge["weight"] * loadings[parent] for parent, edge in parents.items())
            loadings[node] = self._node[node]["noise_std"] * noise + inherited
            std[node] = math.hypot(*loadings[node])
            for parent, edge in parents.items():
                edge.setdefault("strength", abs(edge["weight"]) * std[parent] / (std[node] or 1.0))

    def add_cpds(self, *cpds: LinearGaussianCPD) -> None:
        """Add CPDs, in place of those that their variables had."""
        for cpd in cpds:
            if not isinstance(cpd, LinearGaussianCPD):
                raise ValueError("Only LinearGaussianCPD can be added.")
            if not all(variable in self for variable in cpd.variables):
                raise ValueError("CPD defined on variable not in the model", cpd)
        self.cpds = list({cpd.variable: cpd for cpd in (*self.cpds, *cpds)}.values())

    def remove_cpds(self, *cpds: Any) -> None:
        """Remove CPDs, given as objects or by their variables."""
        nodes = [cpd.variable if isinstance(cpd, LinearGaussianCPD) else cpd for cpd in cpds]
        if lacking := set(nodes) - {cpd.variable for cpd in self.cpds}:
            raise ValueError(f"The network has no CPD for {listing(lacking)}.")
        self.cpds = [cpd for cpd in self.cpds if cpd.variable not in nodes]

    def remove_node(self, n: Hashable) -> None:
        """Remove a node. Its children keep their means."""
        super().remove_node(n)
        self.get_cpds()  # Its CPD must go now, or a later node of that name would inherit it.

    def remove_nodes_from(self, nodes: Iterable[Hashable]) -> None:
        """Remove nodes. Their children keep their means."""
        super().remove_nodes_from(nodes)
        self.get_cpds()

    def check_model(self) -> bool:
        """Return True if the graph is acyclic and every node has a CPD on its parents, and raise an error otherwise."""
        if not nx.is_directed_acyclic_graph(self):
            raise ValueError(f"The network has the cycle {nx.find_cycle(self)}. Remove one of those edges.")
        cpds = {cpd.variable: cpd for cpd in self.cpds}
        if lacking := [node for node in self if node not in cpds]:
            raise ValueError(f"The network has no CPD for {listing(lacking)}. {_REMEDY}")
        if stale := [node for node in self if not self._fits(cpds[node])]:
            raise ValueError(f"The CPDs of {listing(stale)} do not match their parents in the graph. {_REMEDY}")
        return True

    def copy(self, as_view: bool = False) -> Self:
        """Return a copy, with its own CPDs."""
        duplicate = super().copy(as_view)
        duplicate.__dict__["cpds"] = [cpd.copy() for cpd in self.cpds]
        return duplicate

    def reverse(self, copy: bool = True) -> Self:
        """Return a copy with its edges turned round. It has no CPDs, since the weights do not hold that way."""
        turned = super().reverse(copy=True)
        turned.cpds = []
        return turned

    def __eq__(self, other: object) -> bool:
        # pgmpy looks up each CPD in the other network, which may lack it.
        if not isinstance(other, LinearGaussianBayesianNetwork):
            return False
        return {cpd.variable for cpd in self.cpds} == {cpd.variable for cpd in other.cpds} and super().__eq__(other)

    def _fits(self, cpd: LinearGaussianCPD) -> bool:
        return self._pred[cpd.variable].keys() == set(cpd.evidence)

    def _inherited(self, node: Hashable) -> float | None:
        """Return the part of a node's mean that comes from its parents, if their means and weights are known."""
        try:
            return sum(edge["weight"] * self._node[parent]["mean"] for parent, edge in self._pred[node].items())
        except (KeyError, TypeError):
            return None

    def _rebuilt(self, node: Hashable) -> LinearGaussianCPD | None:
        attributes = self._node[node]
        parents = self._pred[node]
        inherited = self._inherited(node)
        if inherited is None or not {"mean", "noise_std"} <= attributes.keys():
            return None
        beta = [attributes["mean"] - inherited, *(edge["weight"] for edge in parents.values())]
        return LinearGaussianCPD(node, beta, attributes["noise_std"], list(parents))
