"""An expert's answers: read from a table, added to the knowledge, and taken out of it again."""

from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._read.knowledge import extended
from pgmpy_lingam._read.known_order import Answer, KnownOrder, Pair, against
from pgmpy_lingam._runtime.messages import counted, listing, warn

_COLUMNS = ["first", "second", "answer"]
_KINDS = ("before", "unrelated", "unknown")


def as_table(answers: Iterable[Answer]) -> pd.DataFrame:
    return pd.DataFrame(list(answers), columns=_COLUMNS)


def with_answers(knowledge: KnownOrder, answers: Sequence[Answer], is_window: bool) -> KnownOrder:
    """Return a copy of knowledge that holds no answers, with these."""
    result = extended(knowledge)
    result.answers = tuple(answers)
    result.stated = knowledge.before, frozenset(knowledge.forbidden_edges)
    result.put_before(_ordered(answers))
    result.forbidden_edges |= _unrelated(answers, is_window)
    return result


def without_answers(knowledge: Any, is_window: bool) -> KnownOrder:
    """Return a copy of the knowledge as the user stated it, before any question."""
    result = extended(knowledge)
    if result.answers:
        before, forbidden = result.stated
        implied = against(result.before) | _unrelated(result.answers, is_window)
        result.before -= _ordered(result.answers) - before
        result.forbidden_edges = {*result.forbidden_edges} - (implied - forbidden) | against(result.before)
        result.answers = ()
    return result


def _ordered(answers: Iterable[Answer]) -> set[Pair]:
    return {(first, second) for first, second, kind in answers if kind == "before"}


def _unrelated(answers: Iterable[Answer], is_window: bool) -> set[Pair]:
    pairs = {(first, second) for first, second, kind in answers if kind == "unrelated"}
    if is_window:
        pairs = {((first, 0), (second, 0)) for first, second in pairs}
    return pairs | {(second, first) for first, second in pairs}


def read_answers(table: Any, columns: list[Hashable], stated: Constraints) -> list[Answer]:
    """Return a table's answers. Those that name a column which the data lack are skipped, with a warning."""
    if not isinstance(table, pd.DataFrame) or not set(_COLUMNS) <= set(table.columns):
        raise ValueError(
            "answers must be a DataFrame like answers_, with the columns first, second and answer; got "
            f"{list(table.columns) if isinstance(table, pd.DataFrame) else type(table).__name__}."
        )
    label_of = {str(label): label for label in columns} | {label: label for label in columns}  # A CSV file holds text.
    rows = []
    lacking = {}
    for row, *names, kind in zip(table.index.tolist(), *(table[name].tolist() for name in _COLUMNS), strict=True):
        spelt = [name if name in label_of else str(name).strip() for name in names]
        if strangers := [name for name in spelt if name not in label_of]:
            lacking[row] = strangers[0]
        else:
            rows.append((row, (label_of[spelt[0]], label_of[spelt[1]], str(kind).strip().lower())))
    check_answers(rows, columns, stated)
    if lacking:
        warn(
            f"Skipped {counted(len(lacking), 'answer')}, in {_rows(lacking)} of the answers: the data have no column "
            f"{listing(dict.fromkeys(lacking.values()))}. If one was renamed, rename it in the answers too.",
            UserWarning,
        )
    return list(dict.fromkeys(answer for _, answer in rows))


def check_answers(rows: Sequence[tuple[Hashable, Answer]], columns: list[Hashable], stated: Constraints) -> None:
    """Refuse answers that contradict one another or the knowledge. Each comes with the label of its row."""
    if bad := [row for row, (first, second, kind) in rows if kind not in _KINDS or first == second]:
        raise ValueError(
            f"Each answer must name two different columns, and be one of {listing(_KINDS)}. Mend {_rows(bad)} of the "
            "answers."
        )
    order = nx.DiGraph([(columns[a], columns[b]) for a, b in np.argwhere(stated.precedes).tolist()])
    for row, (first, second, kind) in rows:
        pair = [columns.index(first), columns.index(second)]
        if kind == "unrelated" and stated.required[pair, pair[::-1]].any():
            raise ValueError(
                f"The answers call {first!r} and {second!r} unrelated, in {_rows([row])}, but the knowledge requires "
                "their edge. Take out one of the two."
            )
        if kind == "before":
            order.add_edge(first, second, row=row)
    with suppress(nx.NetworkXNoCycle):
        cycle = nx.find_cycle(order)
        guilty = [order.edges[edge]["row"] for edge in cycle if "row" in order.edges[edge]]
        path = " before ".join(map(repr, [cycle[0][0], *(later for _, later in cycle)]))
        known = " with the estimator's knowledge" * (len(guilty) < len(cycle))
        raise ValueError(
            f"The answers in {_rows(guilty)} form a cycle{known}: they put {path}. Turn or take out one of them."
        )


def _rows(labels: Iterable[Hashable]) -> str:
    labels = list(labels)
    return f"row{'s' * (len(labels) > 1)} {listing(labels, most=20)}"
