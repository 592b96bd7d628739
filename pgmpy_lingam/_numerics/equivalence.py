"""Which edges of a DAG point the same way in every equivalent DAG that the knowledge allows."""

from collections.abc import Iterator

import numpy as np

from pgmpy_lingam._runtime.types import Indices, Mask


def compelled_edges(edges: Mask, order: Indices, settled: Mask | None = None) -> Mask:
    """Return the edges ``[cause, effect]`` that no Markov equivalent DAG reverses, unless it reverses a settled one."""
    grid = np.ix_(order, order)
    place = order.argsort()
    parents = np.ascontiguousarray(edges[grid].T)
    compelled = _label_edges(parents)
    if settled is not None and (known := settled[grid].T & parents & ~compelled).any():
        compelled = _apply_meeks_rules(parents, compelled | known)
    return compelled.T[np.ix_(place, place)]


def _label_edges(parents: Mask) -> Mask:
    """Chickering's (1995) labelling. The masks read ``[effect, cause]``, with the variables in causal order."""
    compelled = np.zeros_like(parents)
    for effect in np.flatnonzero(parents.any(axis=1)):
        *others, last = np.flatnonzero(parents[effect])
        unshielded = (compelled[last] & ~parents[effect]).any() or not parents[last, others].all()
        compelled[effect] = parents[effect] if unshielded else compelled[last]
    return compelled


def _apply_meeks_rules(parents: Mask, compelled: Mask) -> Mask:
    """Direct what follows from the compelled edges, by Meek's (1995) rules 1, 2 and 4.

    Rule 3 needs a v-structure, so the labelling has already done all that it can. A set of variables is held as the
    bits of an integer.
    """
    near = _bit_sets(parents | parents.T | np.eye(len(parents), dtype=bool))
    causes = _bit_sets(compelled)
    effects = _bit_sets(compelled.T)

    def follows(a: int, b: int) -> bool:
        apart = near[a] & ~near[b]
        if causes[a] & apart or effects[a] & causes[b]:
            return True
        return apart != 0 and any(causes[middle] & apart for middle in _members(causes[b] & near[a]))

    undirected = np.argwhere(parents & ~compelled).tolist()
    while True:
        left = []
        for b, a in undirected:
            if follows(a, b):
                compelled[b, a] = True
                causes[b] |= 1 << a
                effects[a] |= 1 << b
            else:
                left.append([b, a])
        if len(left) == len(undirected):
            return compelled
        undirected = left


def _bit_sets(mask: Mask) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(mask, axis=1, bitorder="little")]


def _members(bits: int) -> Iterator[int]:
    while bits:
        member = bits.bit_length() - 1
        yield member
        bits ^= 1 << member
