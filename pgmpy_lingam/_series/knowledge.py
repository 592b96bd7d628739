"""Expert knowledge, time and the exogenous columns as constraints on a window."""

from collections.abc import Hashable
from numbers import Integral
from typing import Any

import numpy as np

from pgmpy_lingam._numerics.bic import strict_penalty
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
from pgmpy_lingam._runtime.types import Floats, Mask
from pgmpy_lingam._series.messages import window_sample
from pgmpy_lingam._series.tables import Window


def window_constraints(knowledge: Any, window: Window, named: list[Hashable]) -> Constraints:
    """A category is a cause by assumption, unless it is among the columns that the user has ``named`` exogenous."""
    series = window.series
    layout = window.series.layout
    columns = layout.columns.tolist()
    constraints = _window_knowledge(knowledge, window)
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
    return constraints.with_blocks(window.blocks)


def _window_knowledge(knowledge: Any, window: Window) -> Constraints:
    """Return the constraints on a window's columns, which are the labels at lag 0, then 1, and so on.

    ``(label, -1)`` is a cause one step earlier. A bare label is forbidden or searched at every lag, and required at
    some lag. Tiers order the variables within one time step.
    """
    labels = window.series.layout.columns.tolist()
    lags = window.lags
    p = len(labels)
    at_some_lag = np.zeros((p, p), bool)
    names_own_past = np.zeros(p, bool)
    now = Constraints.none(p)
    required, forbidden, searched = np.zeros((3, lags + 1, p, p), bool)
    if knowledge is not None:
        check_knowledge(knowledge)
        columns = Positions(labels)
        fields = {}
        for field, mask in {"required_edges": required, "forbidden_edges": forbidden, "search_space": searched}.items():
            for edge in _stated(knowledge, field):
                lag, cause, effect = _lagged_edge(columns, edge, field, lags)
                if mask is required and isinstance(lag, slice):
                    at_some_lag[cause, effect] = True
                else:
                    mask[lag, cause, effect] = True
                mask[0, cause, cause] = False
                names_own_past[cause] |= mask is searched and cause == effect
            fields[field] = {(labels[cause], labels[effect]) for cause, effect in np.argwhere(mask[0]).tolist()}
        within_step = extended(knowledge)
        within_step.__dict__.update(fields)
        now = read_knowledge(within_step, labels)
    # A column keeps its own past, unless the search space says which part of it.
    searched[1:] |= np.diag(~names_own_past)
    allowed = (searched | (knowledge is None or not knowledge.search_space)) & ~forbidden
    if (conflicts := required & ~allowed).any():
        named = listing(
            np.argwhere(conflicts).tolist(), lambda edge: f"{(labels[edge[1]], -edge[0])!r} -> {labels[edge[2]]!r}"
        )
        raise ValueError(f"The expert knowledge is in conflict: the required edges {named} are not allowed.")
    allowed[0] &= now.allowed
    required[0] = now.required
    if at_some_lag.any():
        now = _require_at_best_lags(at_some_lag, required, allowed, now, window)
    masks = np.zeros((3, (lags + 1) * p, (lags + 1) * p), bool)
    masks[0, p:, :p] = True
    masks[0, :p, :p] = now.precedes
    masks[1:, :, :p] = np.reshape([required, allowed], (2, -1, p))
    return Constraints(masks[0], masks[1], masks[2], np.arange((lags + 1) * p) >= p)


def _require_at_best_lags(pairs: Mask, required: Mask, allowed: Mask, now: Constraints, window: Window) -> Constraints:
    """Mark each pair at one lag in ``required`` and ``allowed``, and return the constraints within a step.

    A clear lagged effect is taken first, since it leaves the same-time direction to the data.
    """
    evidence = _evidence(window)
    evidence[0] = np.minimum(evidence[0], strict_penalty(len(window.index)))
    labels = window.series.layout.columns.tolist()
    for cause, effect in np.argwhere(pairs & ~required.any(axis=0)).tolist():
        if not allowed[:, cause, effect].any():
            raise ValueError(
                f"The expert knowledge is in conflict: the required edge {labels[cause]!r} -> {labels[effect]!r} is "
                "allowed at no lag."
            )
        lag = np.where(allowed[:, cause, effect], evidence[:, cause, effect], -1).argmax()
        required[lag, cause, effect] = True
        if lag == 0:
            now = now.with_order(cause, effect)
            allowed[0] &= now.allowed
    return now


def _evidence(window: Window) -> Floats:
    """Return each effect's χ², as ``[lag, cause, effect]``, whatever the same-time order may be.

    A lagged one must show both with the others' present held and without it. Either alone can echo a same-time edge.
    """
    sample, varying = window_sample(window)
    layout = window.layout
    p = len(window.series.layout.columns)
    columns = layout.owner[varying]
    now = np.flatnonzero(columns < p)
    past = np.flatnonzero(columns >= p)
    precision = np.linalg.pinv(sample.corr, hermitian=True)
    shares = (precision**2 / np.outer(precision.diagonal(), precision.diagonal()))[:, now]
    inverse = np.linalg.pinv(sample.corr[np.ix_(past, past)], hermitian=True)
    weights = inverse @ (cross := sample.corr[np.ix_(past, now)])
    shares[past] = np.minimum(
        shares[past], weights**2 / np.outer(inverse.diagonal(), 1 - (weights * cross).sum(axis=0))
    )
    evidence = np.zeros((len(layout.columns), p))
    np.maximum.at(evidence, np.ix_(columns, columns[now]), sample.n_rows * shares)
    return evidence.reshape(-1, p, p)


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
