"""pgmpy's ``ExpertKnowledge`` as masks. Only its fields are read: its helper methods would change it."""

import copy
import inspect
from collections.abc import Hashable, Iterable, Iterator, Sized
from contextlib import suppress
from numbers import Integral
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
    columns = _Columns(labels)
    required = columns.mask(knowledge.required_edges, "required_edges")
    forbidden = columns.mask(knowledge.forbidden_edges, "forbidden_edges")
    searched = columns.mask(knowledge.search_space, "search_space") | (not knowledge.search_space)
    earlier = columns.earlier(_tiers(knowledge))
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


def _tiers(knowledge: ExpertKnowledge) -> list[Any]:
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
    duplicate.temporal_order = _tiers(knowledge)
    return duplicate


def window_knowledge(knowledge: Any, labels: list[Hashable], lags: int, most_lags: int) -> Constraints:
    """Return the constraints on a window of a time series, whose variables are the labels at lag 0, then 1, and so on.

    A cause that is a bare label stands for it at every lag, and ``(label, -1)`` for it one step earlier. Tiers order
    the variables within one time step.
    """
    p = len(labels)
    now = Constraints.none(p)
    past = np.zeros((3, most_lags + 1, p, p), bool)
    required, forbidden, searched = past
    if knowledge is not None:
        check_knowledge(knowledge)
        columns = _Columns(labels)
        fields = {}
        for field, mask in zip(("required_edges", "forbidden_edges", "search_space"), past, strict=True):
            for edge in getattr(knowledge, field) or ():
                lag, cause, effect = columns.lagged_edge(edge, field, most_lags)
                mask[lag, cause, effect] = True
                mask[0, cause, cause] = False
            fields[field] = {(labels[cause], labels[effect]) for cause, effect in np.argwhere(mask[0]).tolist()}
        now = read_knowledge(ExpertKnowledge(temporal_order=_tiers(knowledge), **fields), labels)
    allowed = (searched | (knowledge is None or not knowledge.search_space)) & ~forbidden
    if (conflicts := required & ~allowed).any():
        named = listing(
            np.argwhere(conflicts).tolist(), lambda edge: f"{(labels[edge[1]], -edge[0])!r} -> {labels[edge[2]]!r}"
        )
        raise ValueError(f"The expert knowledge is in conflict: the required edges {named} are not allowed.")
    allowed[0] &= now.allowed
    window = np.zeros((3, (lags + 1) * p, (lags + 1) * p), bool)
    window[0, p:, :p] = True
    window[0, :p, :p] = now.precedes
    window[1:, :, :p] = np.reshape([required[: lags + 1], allowed[: lags + 1]], (2, -1, p))
    return Constraints(window[0], window[1], window[2], np.arange((lags + 1) * p) >= p)


def least_lags(knowledge: Any, labels: list[Hashable], most_lags: int) -> int:
    """Return the largest lag that a required edge names."""
    if knowledge is None:
        return 0
    check_knowledge(knowledge)
    lags = [_Columns(labels).lagged_edge(edge, "required_edges", most_lags)[0] for edge in knowledge.required_edges]
    return max((lag for lag in lags if isinstance(lag, int)), default=0)


def _closure(edges: Mask) -> Mask:
    reaches = edges.copy()
    for middle in np.flatnonzero(edges.any(axis=0) & edges.any(axis=1)):
        reaches[reaches[:, middle]] |= reaches[middle]
    return reaches


def _check_pair(edge: Any, field: str) -> None:
    if not isinstance(edge, tuple | list) or len(edge) != 2:
        raise ValueError(f"The expert knowledge's {field} must hold (cause, effect) pairs; got {edge!r}.")


class _Columns:
    def __init__(self, labels: list[Hashable]) -> None:
        self._labels = labels
        self._positions = {label: position for position, label in enumerate(labels)}

    def position(self, name: Hashable, field: str) -> int:
        if name in self._positions:
            return self._positions[name]
        raise unknown_name(f"The expert knowledge's {field}", name, self._labels)

    def path(self, positions: Iterable[int]) -> str:
        return " -> ".join(repr(self._labels[position]) for position in positions)

    def mask(self, edges: Iterable[Any], field: str) -> Mask:
        mask = np.zeros((len(self._labels),) * 2, bool)
        for edge in edges or ():
            _check_pair(edge, field)
            mask[self.position(edge[0], field), self.position(edge[1], field)] = True
        return mask

    def lagged_edge(self, edge: Any, field: str, most_lags: int) -> tuple[int | slice, int, int]:
        """Return an edge's lag, or a slice for every lag, and the positions of its cause and its effect."""
        _check_pair(edge, field)
        (cause, then), (effect, now) = (
            end
            if end not in self._positions and isinstance(end, tuple) and len(end) == 2 and isinstance(end[1], Integral)
            else (end, None)
            for end in edge
        )
        lag = slice(None) if then is None else int(abs(then) - abs(now or 0))
        if isinstance(lag, int) and (lag < 0 or (lag > most_lags and field == "required_edges")):
            raise ValueError(f"The expert knowledge's {field} holds {edge!r}, whose lag must be from 0 to {most_lags}.")
        beyond = isinstance(lag, int) and lag > most_lags
        return slice(0) if beyond else lag, self.position(cause, field), self.position(effect, field)

    def earlier(self, tiers: Iterable[Any]) -> Mask:
        """Return which variable is in an earlier tier than which. A variable in no tier is free."""
        rank = np.full(len(self._labels), np.nan)
        for number, tier in enumerate(tiers or ()):
            if isinstance(tier, str):
                raise ValueError(f"Each tier of temporal_order must be a list of columns; got {tier!r}.")
            rank[[self.position(name, "temporal_order") for name in tier]] = number
        return rank[:, None] < rank
