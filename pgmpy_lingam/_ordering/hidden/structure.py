"""A graph of edges and confounded pairs, and the changes that can be made to it."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import networkx as nx
import numpy as np

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._runtime.types import Indices, Mask


class Structure(NamedTuple):
    """``edges`` is acyclic and reads ``[cause, effect]``. ``confounded`` is symmetric. No pair has both."""

    edges: Mask
    confounded: Mask
    constraints: Constraints

    def districts(self, variables: set[int]) -> Iterator[list[int]]:
        """Yield each set of variables that hidden causes connect, if it holds one of ``variables``."""
        left = set(variables)
        while left:
            members = _reached(self.confounded, min(left))
            left.difference_update(members)
            yield sorted(members)

    def describe(self, members: list[int]) -> tuple[list[int], Mask, Mask]:
        """Return the members, their parents ``[member, variable]``, and which of them are confounded."""
        return members, self.edges.T[members], self._confounded_among(members)

    def count_causes(self, members: list[int]) -> int:
        """Return how many hidden causes a district needs: one for each largest set that is confounded all round."""
        return _count_cliques(self._confounded_among(members).tobytes(), len(members))

    def alternatives(self, first: int, second: int) -> Iterator["Structure"]:
        """Yield the structures that join a pair in another way, or not at all.

        Each of the two is also offered the other's parents, which the change may call for. The fit prunes them. A
        hidden cause may take in a third variable that is joined to both.
        """
        now = self.edges[first, second], self.edges[second, first], self.confounded[first, second]
        joined = self.edges | self.edges.T | self.confounded
        neighbours = joined[first] & joined[second] & (np.arange(len(joined)) > second)
        for way in range(4):
            if now[way] if way < 3 else not now[2]:
                continue
            other = Structure(self.edges.copy(), self.confounded.copy(), self.constraints)
            other.edges[first, second] = other.edges[second, first] = False
            other.confounded[first, second] = other.confounded[second, first] = way == 2
            cause, effect = (second, first) if way == 1 else (first, second)
            if way < 2:
                if not other._may_cause(effect)[cause]:
                    continue
                other.edges[cause, effect] = True
            parents = self.edges[:, first] | self.edges[:, second]
            parents[[first, second]] = False
            for v in (first, second):
                other.edges[:, v] |= parents & other._may_cause(v)
            yield other
            for third in np.flatnonzero(neighbours).tolist() if way == 2 else ():
                yield other._with_common_cause([first, second, third])

    def _with_common_cause(self, children: list[int]) -> "Structure":
        other = Structure(self.edges.copy(), self.confounded.copy(), self.constraints)
        grid = np.ix_(children, children)
        required = self.constraints.required[grid]
        other.edges[grid] = required
        other.confounded[grid] = ~(required | required.T | np.eye(len(children), dtype=bool))
        return other

    def order(self, preferred: Indices) -> Indices:
        """Return a causal order that follows the ``preferred`` one wherever it may."""
        before = self.edges | self.constraints.precedes
        left = preferred.tolist()
        order = []
        waiting_for = before.sum(axis=0)
        while left:
            order.append(left.pop(int((waiting_for[left] == 0).argmax())))
            waiting_for -= before[order[-1]]
        return np.array(order)

    def _confounded_among(self, members: list[int]) -> Mask:
        return self.confounded.take(members, 0).take(members, 1)

    def _may_cause(self, v: int) -> Mask:
        may = self.constraints.allowed[:, v] & ~self.confounded[v]
        may[list(_reached(self.edges | self.constraints.precedes, v))] = False
        return may


@lru_cache(1024)
def _count_cliques(links: bytes, size: int) -> int:
    pairs = np.argwhere(np.frombuffer(links, bool).reshape(size, size)).tolist()
    return sum(1 for _ in nx.find_cliques(nx.Graph(pairs)))


def _reached(links: Mask, start: int) -> set[int]:
    reached = {start}
    waiting = [start]
    while waiting:
        new = set(links[waiting.pop()].nonzero()[0].tolist()) - reached
        reached |= new
        waiting += new
    return reached
