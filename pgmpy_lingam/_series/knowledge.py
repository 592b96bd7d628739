"""Expert knowledge, time and the exogenous columns as constraints on a window."""

from collections.abc import Hashable
from numbers import Integral
from typing import Any

import numpy as np

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._read.knowledge import (
    Positions,
    check_causes,
    check_knowledge,
    check_pair,
    extended,
    read_knowledge,
)
from pgmpy_lingam._read.known_order import against
from pgmpy_lingam._runtime.messages import listing
from pgmpy_lingam._runtime.types import Indices
from pgmpy_lingam._series.tables import Window


def window_blocks(window: Window) -> Indices:
    """Return a block for each category at each lag, and one for the others of which only the present counts."""
    series = window.series
    present_only = series.setting.present_only
    blocks = np.where(np.tile(present_only, window.lags + 1), -1, window.layout.blocks)
    present_blocks = np.where(series.layout.is_number, len(blocks), series.layout.blocks)
    blocks[: len(present_blocks)][present_only] = present_blocks[present_only]
    return blocks


def window_constraints(knowledge: Any, window: Window, most_lags: int, named: list[Hashable]) -> Constraints:
    """A category is a cause by assumption, unless it is among the columns that the user has ``named`` exogenous."""
    series = window.series
    layout = window.series.layout
    columns = layout.columns.tolist()
    constraints = _window_knowledge(knowledge, columns, window.lags, most_lags)
    exogenous = series.setting.exogenous
    if not exogenous.any():
        return constraints
    is_cause = np.append(exogenous[layout.first], np.ones(window.lags * len(columns), bool))
    check_causes(constraints, columns * (window.lags + 1), is_cause, "exogenous or a category")
    constraints = constraints.among(window.layout.owner)
    given = np.append(exogenous, np.ones(window.lags * len(exogenous), bool))
    precedes = np.where(given[:, None] | given, given[:, None] & ~given, constraints.precedes)
    is_assumed = layout.is_indicator & ~layout.columns.isin(named)[layout.owner]
    is_stated = given & ~np.append(is_assumed, np.zeros(window.lags * len(exogenous), bool))
    constraints = Constraints(precedes, constraints.required, constraints.allowed & ~is_stated, given)
    return constraints.with_blocks(window_blocks(window))


def _window_knowledge(knowledge: Any, labels: list[Hashable], lags: int, most_lags: int) -> Constraints:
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
        columns = Positions(labels)
        fields = {}
        for field, mask in zip(("required_edges", "forbidden_edges", "search_space"), past, strict=True):
            for edge in _stated(knowledge, field):
                lag, cause, effect = _lagged_edge(columns, edge, field, most_lags)
                mask[lag, cause, effect] = True
                mask[0, cause, cause] = False
            fields[field] = {(labels[cause], labels[effect]) for cause, effect in np.argwhere(mask[0]).tolist()}
        within_step = extended(knowledge)
        within_step.__dict__.update(fields)
        now = read_knowledge(within_step, labels)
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


def _stated(knowledge: Any, field: str) -> list[Any]:
    """Return a field's edges, less those that only spell out an order, which holds within one step alone."""
    order = against(getattr(knowledge, "before", ())) if field == "forbidden_edges" else set()
    return [edge for edge in getattr(knowledge, field) or () if edge not in order]


def least_lags(knowledge: Any, labels: list[Hashable], most_lags: int) -> int:
    """Return the largest lag that a required edge names."""
    if knowledge is None:
        return 0
    check_knowledge(knowledge)
    lags = [_lagged_edge(Positions(labels), edge, "required_edges", most_lags)[0] for edge in knowledge.required_edges]
    return max((lag for lag in lags if isinstance(lag, int)), default=0)


def _lagged_edge(columns: Positions, edge: Any, field: str, most_lags: int) -> tuple[int | slice, int, int]:
    """Return an edge's lag, or a slice for every lag, and the positions of its cause and its effect."""
    check_pair(edge, field)
    (cause, then), (effect, now) = (
        end
        if end not in columns.positions and isinstance(end, tuple) and len(end) == 2 and isinstance(end[1], Integral)
        else (end, None)
        for end in edge
    )
    lag = slice(None) if then is None else int(abs(then) - abs(now or 0))
    if isinstance(lag, int) and (lag < 0 or (lag > most_lags and field == "required_edges")):
        raise ValueError(f"The expert knowledge's {field} holds {edge!r}, whose lag must be from 0 to {most_lags}.")
    beyond = isinstance(lag, int) and lag > most_lags
    return slice(0) if beyond else lag, columns.position(cause, field), columns.position(effect, field)
