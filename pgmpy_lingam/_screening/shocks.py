"""Sparing the extreme cells that the rest of the table answers to.

A fit without the extreme rows cannot know an effect that only they set off, as a spike sets off an alarm. But a wrong
cell strikes its row at random. So if another column is unusual in just those rows, or a fixed number of steps away,
the cells are true shocks, whatever the form of their effect.
"""

import numpy as np
from scipy.special import ndtr, stdtr

from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._statistics.ranks import Ranks

# The chance of sparing a column's wrong cells. It is far smaller where the model's own effects failed to follow.
_LEVEL = 0.02
_LEVEL_IF_CONTRADICTED = 1e-4
# In deviations of the normal scores. Values go missing in spells and in subgroups, which shifts other columns a little.
_LEAST_RESPONSE_TO_A_CODE = 1.5
_WILD = 0.75  # A row with this share of suspect cells may be wrong as a whole.
_LARGEST_SHOCK = 5.0  # Times the median shock. A larger cell is not of their kind.


def true_shocks(values: Floats, cells: Mask, codes: Mask, contradicted: Mask, reach: int = 0) -> Mask:
    """Return those of the suspect ``cells`` that are true shocks.

    ``codes`` marks the cells that repeat one value, and ``contradicted`` the variables whose fitted effects should
    have followed. In a series, an answer may come up to ``reach`` steps later or earlier.
    """
    shocks = np.zeros(cells.shape, bool)
    if not cells.any():
        return shocks
    is_empty = np.isnan(values).all(axis=1, keepdims=True)
    medians = np.nanmedian(np.where(is_empty, 0, values), axis=1, keepdims=True)
    centred = np.nan_to_num(values - medians)
    centred /= np.abs(centred).max(axis=1, keepdims=True) + 1e-300
    scores = Ranks(centred).normal_scores()
    scores -= scores.mean(axis=1, keepdims=True)
    scores /= np.clip(scores.std(axis=1, keepdims=True), 0.5, None)
    scores[codes] = 0.0
    for _ in range(2):  # A row whose other cells prove true is wild no more, which lets its last cells be judged.
        is_wild = (cells & ~shocks).mean(axis=0) >= _WILD
        for v in np.flatnonzero((cells & ~shocks).any(axis=1)).tolist():
            level = _LEVEL_IF_CONTRADICTED if contradicted[v] else _LEVEL
            for group, least in ((codes[v], _LEAST_RESPONSE_TO_A_CODE), (cells[v] & ~codes[v], 0.0)):
                if len(rows := np.flatnonzero(group)):
                    sizes = np.abs(centred[v, rows])
                    rows = rows[sizes <= _LARGEST_SHOCK * np.median(sizes)]
                    shocks[v, rows] |= _least_p_value(v, rows, centred, scores, is_wild, least, reach) < level
        if not (shocks.any() and is_wild.any()):
            break
    return shocks


def _least_p_value(
    v: int, rows: Indices, centred: Floats, scores: Floats, is_wild: Mask, least: float, reach: int
) -> float:
    """Return the p-value of the clearest answer to some cells, adjusted for the number of places to look in."""
    signs = np.sign(centred[v, rows])
    others = np.arange(len(scores)) != v
    # An effect may follow the shock's sign, or its size alone.
    patterns = np.unique([signs * signs[0], np.ones(len(rows))], axis=0).T
    best = 1.0
    for step in range(-reach, reach + 1):
        inside = (rows + step >= 0) & (rows + step < scores.shape[1]) & ((step != 0) | ~is_wild[rows])
        if inside.any() and others.any():
            responses = np.abs(scores[np.ix_(others, rows[inside] + step)] @ patterns[inside]).max() / inside.sum()
            if responses > least:
                best = min(best, 2 * ndtr(-responses * np.sqrt(inside.sum())))
    wild = rows[is_wild[rows]]
    if len(wild) > 2 and others.any():
        best = min(best, _proportional(centred[v, wild], centred[np.ix_(others, wild)]) / _LEVEL)
    return best * max(others.sum(), 1) * (2 * reach + 1) * patterns.shape[1]


def _proportional(x: Floats, others: Floats) -> float:
    """Where whole rows are extreme, only proportion shows an effect. Return the least p-value of a line through 0."""
    share = ((others @ x) ** 2 / (np.vecdot(others, others) * x.dot(x) + 1e-300)).max()
    freedom = len(x) - 1
    return float(2 * stdtr(freedom, -np.sqrt(freedom * share / max(1 - share, 1e-300))))
