"""Columns that repeat others: on another scale, or up to rounding."""

import re
from collections.abc import Hashable, Iterator
from itertools import combinations

import numpy as np
from scipy.linalg import lapack

from pgmpy_lingam._numerics.sample import Sample, count_values
from pgmpy_lingam._read.counters import identifiers
from pgmpy_lingam._read.needs import Needs
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._runtime.messages import Note, Topic, dropping, listing, with_code
from pgmpy_lingam._runtime.types import Floats, Mask

_HEAD = 32  # These rows show how a column moves, and the digits to which it was rounded.
_STRAIGHT = 0.9999  # With a higher correlation, two columns differ by a unit or a little noise, and not by a curve.
_EXACT = 1e-5  # The share of the variance that rounding leaves about a known curve.
_ROWS_FOR_RANKS = 100  # In fewer rows, two close columns can have the same ranks by chance.
_LEAST_RATIO = 1.5  # Over a smaller range, as that of years, a logarithm is next to a straight line.
_NO_AMOUNT = r"(?i)(log|ln).*|.*[_. ](log|ln)|year|yr"
_STEPS = 10.0 ** np.arange(-6, 4)  # Those to which people round.
_NEARLY_DEPENDENT = 0.05  # The share of a variable's variance that the others leave unexplained.
_LEAST_WEIGHT = 0.02  # In deviations. A variable with less has no part in a dependence,
_LEAST_Z = 5  # nor one whose weight is fewer standard errors from zero.
_MOST_NAMED = 6  # Sets of columns, in one message.


def curved_copies(labels: list[Hashable], values: Floats, needs: Needs) -> Iterator[Note]:
    """Name each column that is an exact curve of another. The one with the longer name is taken for the copy."""
    sources: dict[Hashable, Hashable] = {}
    for pair in _curves(values):
        source, copy = sorted((labels[v] for v in pair), key=lambda label: (-needs(label), len(str(label))))
        if not needs(copy):
            sources.setdefault(copy, source)
    if named := listing(sources.items(), lambda pair: "{!r} of {!r}".format(*pair)):
        text = f"Some columns are exact curves of others, such as logarithms, and draw false edges: {named}."
        yield Note(
            Topic.COLUMNS, with_code(f"{text} Keep one of each:", dropping(sources)), [*sources, *sources.values()]
        )


def worth_logarithms(table: Table, offered: Mask) -> Mask:
    """Return those of the ``offered`` variables that are no identifiers, years or logarithms, nor have one already."""
    if not offered.any():
        return offered
    values = table.values
    is_wide = np.fmax.reduce(values, axis=1) / _LEAST_RATIO > np.fmin.reduce(values, axis=1)
    names = (label[0] if isinstance(label, tuple) else label for label in table.label_list)
    is_amount = np.array([not re.fullmatch(_NO_AMOUNT, str(name)) for name in names])
    is_amount[[v for pair in _curves(values) for v in pair]] = False
    return offered & is_wide & is_amount & ~identifiers(table.label_list, values)


def _curves(values: Floats) -> Iterator[tuple[int, int]]:
    """Yield the pairs of which one rises or falls with the other, or with its size. A few rows clear most pairs."""
    head = np.nan_to_num(values[:, :: max(values.shape[1] // _HEAD, 1)][:, :_HEAD])
    owners = np.tile(np.arange(len(values)), 2)
    moves = np.sign(np.diff(np.vstack([head, np.abs(head)]) / 2))
    keys = np.abs(moves @ 3.0 ** np.arange(moves.shape[1]))
    keys[len(values) :][keys[len(values) :] == keys[: len(values)]] = 0.0
    ranked = np.sort(keys[(keys > 0) & np.tile(count_values(head, 2) > 2, 2)])
    for key in np.unique(ranked[1:][ranked[1:] == ranked[:-1]]).tolist():
        alike = np.flatnonzero(keys == key)[: 2 * _MOST_NAMED]
        for first, second in combinations(alike, 2):
            x, y = (np.abs(values[owners[k]]) if k >= len(values) else values[k] for k in (first, second))
            if first < len(values) and _is_curve(x, y, is_folded=second >= len(values)):
                yield min(owners[first], owners[second]), max(owners[first], owners[second])


def _is_curve(x: Floats, y: Floats, is_folded: bool) -> bool:
    seen = (x == x) & (y == y)
    x, y = (row[seen] / np.abs(row[seen]).max(initial=1e-300) for row in (x, y))
    if len(x) <= 2 or count_values(np.array([x, y]), 2).min() <= 2:
        return False
    slope = np.corrcoef(x, y)[0, 1]
    if abs(slope) > _STRAIGHT and not is_folded:
        return False
    rows = np.lexsort([y * np.sign(slope), x])
    steps = np.diff(x[rows]) > 0, np.diff(y[rows]) * np.sign(slope) > 0
    if (np.diff(y[rows]) * np.sign(slope) < 0).any() or ((steps[0] > steps[1]).any() and (steps[1] > steps[0]).any()):
        return False
    # Columns that both grow down the rows, as running totals do, share their ranks too.
    is_sorted = len(np.unique(np.sign(np.diff(x))[np.diff(x) != 0])) == 1
    return _is_known_curve(x, y) or (len(x) >= _ROWS_FOR_RANKS and not is_sorted and _left(x, y) > 100 * _EXACT)


def _is_known_curve(x: Floats, y: Floats) -> bool:
    """Tell whether one is a logarithm, a power or a square of the other."""
    forms = [[row, row * row, *([np.log(row)] if row.min() > 0 else [])] for row in (x, y)]
    return any(_left(first, second) < _EXACT for first in forms[0] for second in forms[1])


def _left(x: Floats, y: Floats) -> float:
    return float(1 - np.corrcoef(x, y)[0, 1] ** 2) if np.ptp(x) and np.ptp(y) else 1.0


def rounded_copies(columns: list[Hashable], values: Floats, sample: Sample, told: list[Hashable]) -> Iterator[Note]:
    """Name the columns that others explain up to the rounding of their digits.

    ``columns`` holds each variable's column. A set is no news if the user is ``told`` of all its columns already.
    """
    head = np.where(np.isnan(values[:, :_HEAD]), 0.0, values[:, :_HEAD])
    if len(values) == 1 or not _on_grid(head, 1e-6).any():
        return
    fits = _on_grid(head, _STEPS[:, None, None]) & (_STEPS[:, None] < 2 * sample.std)
    steps = (fits * _STEPS[:, None]).max(axis=0)
    rounding = np.where(sample.two_valued, 0.0, (steps / sample.std) ** 2 / 12)
    groups = []
    if sample.factor is None or sample.n_rows < 3 * len(values):
        slack = 2 * (rounding + rounding[:, None])
        groups = np.argwhere(np.triu(1 - sample.corr**2 < np.minimum(slack, _NEARLY_DEPENDENT), 1)).tolist()
    else:
        inverse = lapack.dtrtri(sample.factor)[0]
        precision = inverse @ inverse.T
        left = 1 / np.diag(precision)
        weights = precision * left[:, None]
        for v in np.flatnonzero(left < np.minimum(2 * weights**2 @ rounding, _NEARLY_DEPENDENT)):
            z = np.abs(precision[v]) * np.sqrt(left[v] * left * sample.n_rows)
            is_clear = z > min(_LEAST_Z, np.sqrt(sample.n_rows) / 2)
            group = np.flatnonzero(is_clear & (np.abs(weights[v]) > _LEAST_WEIGHT)).tolist()
            if len(group) > 1 and not any(v in other for other in groups):
                groups.append(group)
    sets: list[list[Hashable]] = []
    for members in sorted((list(dict.fromkeys(columns[v] for v in group)) for group in groups), key=len):
        if len(members) > 1 and not set(members) <= set(told) and not any(set(seen) <= set(members) for seen in sets):
            sets.append(members)
    if sets:
        named = "; ".join(map(listing, sets[:_MOST_NAMED]))
        yield Note(
            Topic.COLUMNS,
            f"These columns determine one another up to rounding: {named}. Their true effects get split between them "
            "or lost, so drop one column of each set.",
            [column for members in sets for column in members],
        )


def _on_grid(head: Floats, step: float | Floats) -> Mask:
    multiples = head / step
    is_whole = np.abs(multiples - np.rint(multiples)) < 1e-4
    has_digits = np.abs(multiples) < 1e12  # Any larger float passes for whole.
    return (is_whole & has_digits).all(axis=-1) & head.any(axis=1)
