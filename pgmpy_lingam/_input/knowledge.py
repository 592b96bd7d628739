"""pgmpy's ``ExpertKnowledge`` as masks. Only its fields are read: its helper methods would change it."""

import copy
import inspect
from collections.abc import Hashable, Iterable, Iterator, Sized
from contextlib import suppress
from typing import Any

import networkx as nx
import numpy as np
from pgmpy.causal_discovery import ExpertKnowledge

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._runtime.messages import listing, unknown_name
from pgmpy_lingam._runtime.types import Mask

_FIELDS = ("required_edges", "forbidden_edges", "search_space", "temporal_order", "temporal_ordering")


def read_knowledge(knowledge: Any, labels: list[Hashable]) -> Constraints:
    if knowledge is None:
        return Constraints.none(len(labels))
    check_knowledge(knowledge)
    columns = Columns(labels)
    required = columns.mask(knowledge.required_edges, "required_edges")
    forbidden = columns.mask(knowledge.forbidden_edges, "forbidden_edges")
    searched = columns.mask(knowledge.search_space, "search_space") | (not knowledge.search_space)
    earlier = columns.earlier(tiers_of(knowledge))
    conflicts = {
        "are also forbidden": forbidden,
        "lie outside the search_space": ~searched,
        "run against the tiers of temporal_order": earlier.T,
    }
    for conflict, mask in conflicts.items():
        if (required & mask).any():
            edges = listing(np.argwhere(required & mask), columns.path)
            raise ValueError(f"The expert knowledge is in conflict: the required edges {edges} {conflict}.")

    precedes = _closure(required | earlier)
    if precedes.diagonal().any():
        in_edges = _closure(required).diagonal().any()
        cycle = nx.find_cycle(nx.DiGraph(np.argwhere(required if in_edges else required | earlier).tolist()))
        raise ValueError(
            f"The expert knowledge is in conflict: the required edges {'' if in_edges else 'and the tiers '}"
            f"form the cycle {columns.path([cycle[0][0], *(effect for _, effect in cycle)])}."
        )
    allowed = searched & ~forbidden & ~precedes.T & ~np.eye(len(labels), dtype=bool)
    return Constraints(precedes, required, allowed, np.zeros(len(labels), bool))


def check_knowledge(knowledge: Any) -> None:
    """Refuse fields that are not understood, unless they have their defaults. A later pgmpy may add some."""
    if not isinstance(knowledge, ExpertKnowledge):
        raise ValueError(
            f"expert_knowledge must be a pgmpy.causal_discovery.ExpertKnowledge; got {type(knowledge).__name__}."
        )
    defaults = {name: option.default for name, option in inspect.signature(type(knowledge)).parameters.items()}
    with suppress(TypeError):  # A subclass may need arguments.
        defaults |= vars(type(knowledge)())
    for field, value in vars(knowledge).items():
        if field in defaults and repr(value) == repr(defaults[field]) and not isinstance(value, list | set | dict):
            continue
        understood = field.startswith("_") or (field in _FIELDS and not isinstance(value, str))
        if not (understood or value is None or value is False or (isinstance(value, Sized) and len(value) == 0)):
            raise ValueError(
                f"The expert knowledge sets {field}={value!r:.60}, which is not understood here. State it with "
                "required_edges, forbidden_edges, temporal_order, or a search_space of (cause, effect) pairs."
            )


def tiers_of(knowledge: ExpertKnowledge) -> list[Any]:
    """Return the tiers. pgmpy uses up any generator among them, but has noted each name's tier by then."""
    tiers = knowledge.temporal_order or []
    if not any(isinstance(part, Iterator) for part in ([tiers] if isinstance(tiers, Iterator) else tiers)):
        return list(tiers)
    ranks = knowledge.temporal_ordering
    return [[name for name in ranks if ranks[name] == rank] for rank in sorted(set(ranks.values()))]


def copy_knowledge(knowledge: Any) -> Any:
    """Return the knowledge with its tiers as lists, since a generator can be neither cloned nor pickled."""
    if not isinstance(knowledge, ExpertKnowledge):
        return knowledge
    duplicate = copy.copy(knowledge)
    duplicate.temporal_order = tiers_of(knowledge)
    return duplicate


def _closure(edges: Mask) -> Mask:
    reaches = edges.copy()
    for middle in np.flatnonzero(edges.any(axis=0) & edges.any(axis=1)):
        reaches[reaches[:, middle]] |= reaches[middle]
    return reaches


def check_pair(edge: Any, field: str) -> None:
    if not isinstance(edge, tuple | list) or len(edge) != 2:
        raise ValueError(f"The expert knowledge's {field} must hold (cause, effect) pairs; got {edge!r}.")


class Columns:
    def __init__(self, labels: list[Hashable]) -> None:
        self._labels = labels
        self.positions = {label: position for position, label in enumerate(labels)}

    def position(self, name: Hashable, field: str) -> int:
        if name in self.positions:
            return self.positions[name]
        raise unknown_name(f"The expert knowledge's {field}", name, self._labels)

    def path(self, positions: Iterable[int]) -> str:
        return " -> ".join(repr(self._labels[position]) for position in positions)

    def mask(self, edges: Iterable[Any], field: str) -> Mask:
        mask = np.zeros((len(self._labels),) * 2, bool)
        for edge in edges or ():
            check_pair(edge, field)
            mask[self.position(edge[0], field), self.position(edge[1], field)] = True
        return mask

    def earlier(self, tiers: Iterable[Any]) -> Mask:
        """Return which variable is in an earlier tier than which. A variable in no tier is free."""
        rank = np.full(len(self._labels), np.nan)
        for number, tier in enumerate(tiers or ()):
            if isinstance(tier, str):
                raise ValueError(f"Each tier of temporal_order must be a list of columns; got {tier!r}.")
            rank[[self.position(name, "temporal_order") for name in tier]] = number
        return rank[:, None] < rank
