"""A user's question about an effect, as positions and numbers."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from pgmpy_lingam._questions.regression import Move
from pgmpy_lingam._read.arguments import variables_named
from pgmpy_lingam._read.cells import to_number
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._runtime.messages import listing
from pgmpy_lingam._runtime.types import Indices


class Question(NamedTuple):
    cause: Hashable
    effect: Hashable
    causes: Indices  # The cause's variables, which are several for a category. In a series, those of the present step.
    target: int
    lag: int  # The steps by which the effect follows.
    move: Move
    change: str  # What is done to the cause, as the subject of a sentence.


def read_question(table: Table, cause: Hashable, effect: Hashable, levels: Any) -> Question:
    layout = table.layout
    source, sink = (
        (name, 0) if table.is_window and name not in layout.columns.tolist() else name for name in (cause, effect)
    )
    causes = variables_named(source, layout, "cause")
    target = int(variables_named(sink, layout, "effect")[0])
    per_step = len(table.cells.labels)
    if sink in layout.categories:
        raise ValueError(
            f"effect names {effect!r}, which is a category, and has no one number to change. Ask about one level "
            f"against the rest, or make it an ordered category if its levels have an order:\n"
            f"    data[{effect!r}] = data[{effect!r}].eq({table.levels[sink][-1]!r}).where(data[{effect!r}].notna())"
        )
    if target >= per_step or source == sink:
        raise ValueError(f"effect must be another column, and in a series one at the present step; got {effect!r}.")
    move, change = _read_move(table, cause, source, levels)
    return Question(cause, effect, causes % per_step, target, int(causes[0] // per_step), move, change)


def _read_move(table: Table, cause: Hashable, node: Hashable, levels: Any) -> tuple[Move, str]:
    category = table.layout.categories.get(node)
    words = table.levels.get(node, ())
    levels = words if levels is None and len(words) == 2 else levels
    if levels is None and category is None:
        return Move(np.zeros(1), np.ones(1), is_slope=True), f"one more unit of {cause!r}"
    is_pair = np.ndim(levels) == 1 and len(levels) == 2
    codes = np.array([to_number(node, level, table.levels) for level in levels] if is_pair else [np.nan])
    if not np.isfinite(codes).all() or codes[0] == codes[1]:
        choice = f", from {listing(words)}" * bool(words)
        raise ValueError(f"levels must be the two values of {cause!r} to compare{choice}; got {levels!r}.")
    before, after = (codes[None] if category is None else category.indicators(codes)).T
    first, second = (level.item() if isinstance(level, np.generic) else level for level in levels)
    return Move(before, after, is_slope=False), f"moving {cause!r} from {first!r} to {second!r}"
