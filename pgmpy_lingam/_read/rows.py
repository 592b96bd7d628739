"""Rows that are no independent draws: copies, a selection, a sorted list, the steps of random walks, or totals."""

from collections.abc import Container, Hashable, Iterator

import numpy as np
import pandas as pd
from scipy.stats import ks_2samp, spearmanr

from pgmpy_lingam._numerics.sample import fingerprints, is_constant
from pgmpy_lingam._numerics.shapes import total_rows
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._read.counters import monotone
from pgmpy_lingam._read.refusal import Fault
from pgmpy_lingam._runtime.messages import listing, warn
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# Copies of rows.

_LEAST_DISTINCT = 20  # Fewer rows can all repeat equally often by chance.
_REPEATED = 0.2  # Fewer repeats than this share of the rows, or of the distinct rows, hardly change a graph.
_RESAMPLED = 1 - 1 / np.e  # The share of a bootstrap resample's rows that are distinct,
_RESAMPLED_SPREAD = 1.25  # give or take this over the root of the rows, which is four standard deviations.
_CENTRAL_LEVEL = 0.01  # Of the test that central rows repeat more often.
_BEYOND_CHANCE = 5  # Times the repeats that coarse values would give anyway.


def copied_rows(values: Floats, groups: Indices | None) -> Mask | None:
    """Return the rows that repeat an earlier one of their group, unless few do, or chance explains them."""
    n = values.shape[1]
    first = np.sort(values[0])
    if np.count_nonzero(first[1:] > first[:-1]) > (1 - _REPEATED) * n or np.count_nonzero(~is_constant(values)) < 2:
        return None
    cells = np.nan_to_num(values / np.fmax.reduce(np.abs(values), axis=1, initial=1e-300)[:, None], nan=2)
    keys = fingerprints(cells if groups is None else np.vstack([cells, groups]))
    _, firsts, copies = np.unique(keys, return_index=True, return_counts=True)
    if not _LEAST_DISTINCT <= len(copies) < (1 - _REPEATED) * n or np.mean(copies > 1) <= _REPEATED:
        return None
    if abs(len(copies) / n - _RESAMPLED) < _RESAMPLED_SPREAD / np.sqrt(n) and copies.min() == 1 < copies.max() - 1:
        return None  # A user's own resample repeats its rows on purpose.
    earlier = pd.Series(keys).groupby(keys).cumcount().to_numpy()
    if (times := np.gcd.reduce(copies)) > 1:  # Even a coarse table shows that it was stacked on itself.
        return earlier % times > 0
    # Chance repeats the likeliest rows, which lie near the centre. Copying is blind to that.
    distances = (cells[:, firsts] - cells.mean(axis=1, keepdims=True)) ** 2 / (
        cells.var(axis=1, keepdims=True) + 1e-300
    )
    if spearmanr(copies, distances.sum(axis=0), alternative="less").pvalue < _CENTRAL_LEVEL:
        return None
    return earlier > 0 if np.count_nonzero(copies > 1) > _BEYOND_CHANCE * _equal_by_chance(cells) else None


def copies_message(n_copies: int, n_rows: int) -> str:
    return (
        f"{n_copies:,} of the {n_rows:,} rows are copies of others, far beyond chance. They are no new evidence, so "
        "they are left out."
    )


def _equal_by_chance(cells: Floats) -> float:
    """Return the pairs of equal rows that are to be expected from the pairs that differ in one column.

    Each column gives a two-by-two table of the pairs: whether they agree in it, and whether in all the others.
    """
    weights = np.random.default_rng(0).integers(2**63, size=(len(cells), 1), dtype=np.uint64)
    hashes = pd.util.hash_array(cells.ravel() + 0.0).reshape(cells.shape) * (2 * weights + 1)
    whole = hashes.sum(axis=0)
    both = _equal_pairs(whole)
    unequal = len(whole) * (len(whole) - 1) / 2 - both
    counts = ((_equal_pairs(own) - both, _equal_pairs(whole - own) - both) for own in hashes)
    return max(own * rest / max(unequal - own - rest, 1) for own, rest in counts)


def _equal_pairs(keys: np.ndarray) -> float:
    counts = np.unique(keys, return_counts=True)[1]
    return float(counts @ (counts - 1) / 2)


# Rows that a category's gaps select.

_SELECTIVE = 0.05  # Leaving rows out may move a distribution function so far, as cutting off its top 5% does.
_SELECTION_LEVEL = 1e-4  # Of the Kolmogorov-Smirnov test for that, over all the columns.


def selection_faults(layout: Layout, values: Floats) -> Iterator[Fault]:
    """Blame each category whose empty rows differ from the others. A fit leaves them out, which would bias it."""
    for label in layout.categories:
        is_empty = layout.codes(values, label) < 0
        share = is_empty.mean()
        for v in layout.numbers.tolist() if share > _SELECTIVE else ():
            empty, filled = (part[part == part] for part in (values[v, is_empty], values[v, ~is_empty]))
            if min(len(empty), len(filled)) < 2:
                continue
            test = ks_2samp(empty, filled, method="asymp")
            if share * test.statistic > _SELECTIVE and test.pvalue < _SELECTION_LEVEL / len(values):
                reason = (
                    f"Column {label!r} is empty in {is_empty.sum():,} of {len(is_empty):,} rows, and "
                    f"{layout.labels[v]!r} differs in those, so leaving them out would bias the other columns' "
                    "weights. If it is a cause, and empty means none, make that a level. Otherwise drop it."
                )
                yield Fault(label, reason)
                break


# Rows that were numbered after they were sorted.


def numbering_faults(layout: Layout, values: Floats, is_clock: Mask, known: Container[Hashable]) -> Iterator[Fault]:
    """Blame a row number if a column runs with it, unless the knowledge has placed it. It may be that one's rank."""
    if not is_clock.any():
        return
    keys = layout.labels[monotone(values) & layout.is_number & ~is_clock & ~is_constant(values)].tolist()
    for label in layout.labels[is_clock & (values.min(axis=1) <= 1)].tolist() if keys else ():
        if label not in known:
            reason = (
                f"Column {label!r} counts the rows, which are in the order of {listing(keys, most=3)}. If they were "
                "numbered after sorting, it is only a rank: drop it. If it is the time, put it first with known_order."
            )
            yield Fault(label, reason)


# Random walks. A regression of one on another is spurious unless its residual is stationary.

_ROWS_FOR_WALKS = 100  # In fewer, a walk cannot be told from a series that only drifts.
_LEAST_MEMORY = 0.9  # The least correlation between a walk's neighbouring rows.
_UNIT_ROOT = 30  # Dickey and Fuller's n (1 - rho) is lower for some 99% of the residuals of one walk on another.
_FREE_STEPS = 0.25  # A walk's steps are less correlated. Noise around a sorted column gives -0.5, and a tide more.


def walk_faults(labels: list[Hashable], values: Floats, weights: Floats) -> Iterator[Fault]:
    """Blame the ends of each edge that joins two random walks. The ``values`` and ``weights`` are standardised."""
    n = values.shape[1]
    drifting = np.flatnonzero(np.vecdot(values[:, 1:], values[:, :-1]) > _LEAST_MEMORY * n)
    if n < _ROWS_FOR_WALKS or len(drifting) < 2:
        return
    noises = values[drifting] - weights[:, drifting].T @ values
    walks = drifting[[_is_walk(values[v]) and _is_walk(noise) for v, noise in zip(drifting, noises, strict=True)]]
    walks = walks[~monotone(values[walks])]
    edges = weights[np.ix_(walks, walks)] != 0
    named = [labels[v] for v in walks[(edges | edges.T).any(axis=0)].tolist()]
    reason = (
        f"The columns {listing(named)} wander down the rows as random walks do, and such columns look related "
        "whether they are or not. Fit a time series with VARLiNGAM, or fit the differences between its rows."
    )
    yield from (Fault(label, reason) for label in named)


def _is_walk(row: Floats) -> bool:
    steps = np.diff(row)
    if np.mean(steps != 0) <= 0.5 or steps @ steps / (2 * row.var()) >= _UNIT_ROOT:
        return False
    steps -= steps.mean()
    return bool(abs(steps[1:] @ steps[:-1]) < _FREE_STEPS * (steps @ steps))


# A row of totals with a caption in a column of text. As a level of its own, it would hide from the screening.

_ROWS_FOR_TOTALS = 12  # Among fewer, a row may be the sum of the others by chance.


def without_captioned_totals(frame: pd.DataFrame, is_quiet: bool) -> pd.DataFrame:
    """Empty the row that totals the others, if it has a word that no other row has in a column of repeated words."""
    kinds = [dtype.kind for dtype in frame.dtypes.tolist()]
    is_number = [kind in "iuf" for kind in kinds]
    is_text = [kind in "OU" for kind in kinds]
    if len(frame) < _ROWS_FOR_TOTALS or not (any(is_text) and any(is_number)):
        return frame
    with np.errstate(invalid="ignore", over="ignore"):  # Infinite cells are refused later.
        is_total = total_rows(frame.loc[:, is_number].to_numpy(float, na_value=np.nan).T)
    if is_total.sum() != 1:
        return frame
    for label, column in frame.loc[:, is_text].items():
        caption = column[is_total].iloc[0]
        words = column.dropna().astype(str)
        if isinstance(caption, str) and (words == caption).sum() == 1 and words.nunique() < len(words) / 2:
            if not is_quiet:
                row = frame.index[is_total].tolist()[0]
                warn(f"Row {row!r} has {caption!r} in {label!r}, and is a total of the other rows, so it is left out.")
            return frame.mask(np.broadcast_to(is_total[:, None], frame.shape))
    return frame
