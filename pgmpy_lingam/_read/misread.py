"""Signs that a file is no table of observations, or that pandas read it with the wrong separator or header."""

import re

import numpy as np
import pandas as pd

from pgmpy_lingam._read.cells import is_word, marks_a_gap
from pgmpy_lingam._runtime.messages import listing

_LEAST_SQUARE = 3  # A smaller table is refused for its few rows.
_ROUNDED = 1.05  # Rounding may lift a covariance above the product of the deviations by this factor.
_SEPARATORS = {r'"?\s*;\s*"?': "semicolons", r"\t": "tabs", r"\|": "bars", r" +": "spaces"}


def check_separator(frame: pd.DataFrame) -> None:
    """Recognise a file that was read as one column. Decimal commas push parts of its lines into the index."""
    label = str(frame.columns[0])
    head = frame.head(20)
    texts = [part for index, cell in head.itertuples() for part in (*np.ravel(np.array(index, object)), cell)]
    for pattern, name in _SEPARATORS.items():
        inside = rf".*\d{pattern}[-+.\d].*"
        if re.search(pattern, label) and any(re.fullmatch(inside, text) for text in texts if isinstance(text, str)):
            raise ValueError(
                f"The table has the one column {label!r:.80}, so its file seems to be separated by {name}. "
                "See read_csv's sep."
            )


def check_header(frame: pd.DataFrame) -> None:
    """Recognise lines of text between the header and the numbers."""
    head = frame.head(20).dropna(how="all").astype(object)
    names = head.to_numpy()
    # A title with too few separators pushes the other columns into the index.
    if len(head) and (frame.shape[1] == 1 or frame.index.nlevels > 1):
        names = np.column_stack([head.index.to_frame().to_numpy(dtype=object), names])
    worded = np.frompyfunc(is_word, 1, 1)(names).astype(bool)
    numeric = ~worded[len(worded) // 2 :].any(axis=0)  # A column of text says nothing about where the numbers begin.
    lines = np.flatnonzero(worded[:, numeric].any(axis=1))
    if len(lines) == 0 or lines[-1] != len(lines) - 1:
        return
    row = names[lines[-1]].tolist()
    named = [cell for cell in names[lines[-1], numeric] if is_word(cell) and not marks_a_gap(cell)]
    if len(named) >= min(max(numeric.sum() / 2, 2), numeric.sum()) and row[-frame.shape[1] :] != frame.columns.tolist():
        raise ValueError(
            f"Under the header {frame.columns[0]!r:.80} comes the line of text {listing(row)}. The file "
            "seems to have a title row, or a row of units. See read_csv's skiprows."
        )


def check_not_moments(frame: pd.DataFrame) -> None:
    """Recognise a matrix of correlations or covariances, whole or as a triangle, with or without a column of names."""
    size = len(frame)
    if size < _LEAST_SQUARE or frame.shape[1] - size not in (0, 1):
        return
    try:
        matrix = frame.iloc[:, -size:].to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        return
    pairs = np.triu_indices(size, 1)
    upper, lower = np.nan_to_num([matrix[pairs], matrix.T[pairs]])
    is_mirrored = np.allclose(upper, lower, atol=0) or not upper.any() or not lower.any()
    deviations = np.sqrt(np.nan_to_num(matrix.diagonal(), nan=np.inf).clip(1e-300))
    sizes = np.maximum(np.abs(upper), np.abs(lower))
    if is_mirrored and sizes.any() and (sizes / deviations[pairs[0]] <= _ROUNDED * deviations[pairs[1]]).all():
        raise ValueError(
            "The table looks like a matrix of correlations or covariances. LiNGAM reads directions from the shapes of "
            "the distributions, so it needs the rows from which that matrix was computed, one for each observation."
        )
