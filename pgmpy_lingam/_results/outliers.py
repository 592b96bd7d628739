"""The cells that a fit found wrong or doubtful, as a table and as a message."""

import numpy as np
import pandas as pd

from pgmpy_lingam._clean.screening import Outliers
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._runtime.messages import counted, listing
from pgmpy_lingam._runtime.types import Mask


def outlier_table(table: Table, cells: Mask) -> pd.DataFrame:
    rows, variables = cells.T.nonzero()
    names = {"row": table.index.to_flat_index()[rows], "variable": table.labels.to_flat_index()[variables]}
    return pd.DataFrame(names | {"value": table.values[variables, rows]})


def listed_cells(table: Table, listed: pd.DataFrame) -> Mask:
    """Return the table's cells that have a listed outlier's row label, column and value."""
    cells = np.zeros(table.values.shape, bool)
    index = table.index.to_flat_index()
    positions = table.labels.to_flat_index().get_indexer(pd.Index(listed.variable, tupleize_cols=False))
    for v in np.unique(positions[positions >= 0]):
        in_column = listed[positions == v]
        wanted = set(zip(in_column.row, in_column.value, strict=True))
        for row in np.flatnonzero(np.isin(table.values[v], in_column.value)):
            cells[v, row] = (index[row], table.values[v, row]) in wanted
    return cells


def outlier_message(table: Table, found: Outliers, set_aside: bool) -> str:
    labels = table.label_list
    parts = []
    if found.totals.any():
        parts.append(f"Row {listing(table.index[found.totals].tolist())} looks like a total of the other rows.")
    for v in np.flatnonzero(found.sentinels.any(axis=1))[:6]:
        repeats = table.values[v, found.sentinels[v]]
        parts.append(
            f"Column {labels[v]!r} repeats {listing(np.unique(repeats), '{:g}'.format)} in {len(repeats):,} rows, far "
            "from its other values, so that may stand for missing."
        )
    rest = found.cells & ~found.sentinels & ~found.totals
    if rest.any():
        v, row = np.argwhere(rest)[0]
        parts.append(
            f"{counted(rest.sum(), 'cell')} in {listing(labels[k] for k in np.flatnonzero(rest.any(axis=1)))} "
            f"{'looks' if rest.sum() == 1 else 'look'} wrong, "
            f"such as {table.values[v, row]:g} for {labels[v]!r} in row {table.index[[row]].tolist()[0]!r}."
        )
    remedy = (
        'so these were set aside. They are listed in outliers_; if they are right, pass outliers="keep".'
        if set_aside
        else 'and the textbook method keeps them. They are listed in outliers_; pass outliers="drop" to set them aside.'
    )
    return f"{' '.join(parts)} A few wrong cells can reverse edges, {remedy}"


def doubt_message(table: Table, cells: Mask) -> str:
    v, row = np.argwhere(cells)[0]
    return (
        f"{counted(cells.sum(), 'cell')} in {listing(table.labels[cells.any(axis=1)].tolist())} "
        f"{'lies' if cells.sum() == 1 else 'lie'} far from the rest, such as {table.values[v, row]:g} for "
        f"{table.label_list[v]!r} in row {table.index[[row]].tolist()[0]!r}. An outcome can have such values, so the "
        'means and the weights include them. If they are wrong, make them NaN, or pass outliers="drop".'
    )
