"""A row of totals with a caption in a column of text. As a level of its own, it would hide from the screening."""

import numpy as np
import pandas as pd

from pgmpy_lingam._runtime.messages import warn
from pgmpy_lingam._screening.totals import total_rows

_LEAST_ROWS = 12  # Among fewer, a row may be the sum of the others by chance.


def without_captioned_totals(frame: pd.DataFrame, is_quiet: bool = False) -> pd.DataFrame:
    """Empty the row that totals the others, if it has a word that no other row has in a column of repeated words."""
    kinds = [dtype.kind for dtype in frame.dtypes.tolist()]
    is_number = [kind in "iuf" for kind in kinds]
    is_text = [kind in "OU" for kind in kinds]
    if len(frame) < _LEAST_ROWS or not (any(is_text) and any(is_number)):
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
