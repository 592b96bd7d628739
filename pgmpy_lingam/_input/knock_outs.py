"""Experiments in which each arm holds some variable at one value. Those rows follow another graph than the rest."""

import re
from collections.abc import Hashable, Iterator

import numpy as np

from pgmpy_lingam._core.sample import count_values, is_constant
from pgmpy_lingam._input.categories import Category
from pgmpy_lingam._input.table import Table
from pgmpy_lingam._runtime.messages import Note, Topic, listing, with_code
from pgmpy_lingam._runtime.types import Floats, Mask

_LEAST_ROWS = 20  # A graded column may be constant in fewer by chance.
_FEW_VALUES = 15  # A column with no more is a rating or a count, which a level may well determine.
_USUAL = 0.5  # A value that fills more of the other levels' rows is only the column's usual one.
_CODE = r"-?9{2,}"  # Such a value stands for missing.


def knock_out_notes(table: Table) -> Iterator[Note]:
    for label, arms in _knock_outs(table).items():
        named = listing(arms, lambda arm: f"{table.label_list[arm[1]]!r} in {arm[0]!r}", 4)
        levels = list(dict.fromkeys(level for level, _, _ in arms))
        text = (
            f"Some columns are constant within one level of {label!r}: {named}. That can reverse edges. In a knock-out "
            "experiment, take tiers from the arms, since what an arm moves comes after its column"
        )
        code = f"data = data[~data[{label!r}].isin({levels!r})].drop(columns=[{label!r}])"
        has_control = len(levels) < len(table.levels[label])
        text = with_code(f"{text}, and fit the untouched rows:", code) if has_control else f"{text}."
        yield Note(Topic.COLUMNS, text, [label, *(table.label_list[v] for _, v, _ in arms)])


def set_cells(table: Table) -> Mask:
    cells = np.zeros(table.values.shape, bool)
    for arms in _knock_outs(table).values():
        for _, v, rows in arms:
            cells[v] |= rows
    return cells


def _knock_outs(table: Table) -> dict[Hashable, list[tuple[object, int, Mask]]]:
    """Return for each column of text its levels that hold a graded variable fixed, with that variable and the rows."""
    found: dict[Hashable, list[tuple[object, int, Mask]]] = {}
    if not table.levels:
        return found
    graded = np.flatnonzero(count_values(table.values, _FEW_VALUES) > _FEW_VALUES)
    for label, levels in table.levels.items() if len(graded) else ():
        is_category = isinstance(levels, Category)
        codes = table.layout.codes(table.values, label) if is_category else table.values[table.labels.get_loc(label)]
        for code, level in enumerate(levels):
            rows = codes == code
            head = table.values[np.ix_(graded, np.flatnonzero(rows)[:_LEAST_ROWS])]
            for v in graded[is_constant(head)].tolist() if head.shape[1] == _LEAST_ROWS else ():
                if _is_set(table.values[v], rows):
                    found.setdefault(label, []).append((level, v, rows))
    return found


def _is_set(row: Floats, rows: Mask) -> bool:
    own = row[rows & (row == row)]
    if len(own) < _LEAST_ROWS or np.ptp(own) > 0 or re.fullmatch(_CODE, f"{own[0]:g}"):
        return False
    return bool(np.mean(row[~rows] == own[0]) <= _USUAL)
