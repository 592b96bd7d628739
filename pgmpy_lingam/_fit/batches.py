"""The steps of a fit that differ for batches and experiments: the screening, the table to check, and ``shifts_``."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pgmpy_lingam._clean.missing_codes import missing_codes
from pgmpy_lingam._clean.screening import Outliers, find_outliers, outliers_without_model
from pgmpy_lingam._fit.steps import Run
from pgmpy_lingam._numerics.batches import LEAST_CENTRED, settings, untouched
from pgmpy_lingam._numerics.exogenous import level_means
from pgmpy_lingam._numerics.sample import DegenerateData, TooFewRows, count_values
from pgmpy_lingam._numerics.shifts import Shifts
from pgmpy_lingam._pipeline.model import Model
from pgmpy_lingam._pipeline.plan import Recipe
from pgmpy_lingam._read.experiments import Batches
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._results.effects import mixing
from pgmpy_lingam._runtime.types import Floats


def wrong_cells(table: Batches, plain: Recipe, run: Run) -> Outliers | None:
    """Screen the untouched rows as one table, and each experiment by itself. A target's cells are never wrong."""
    found = Outliers.none(table.values.shape)
    rows = table.is_untouched
    if rows.any():
        values = _aligned(table.values.compress(rows, axis=1), table.ids[rows])
        with suppress(DegenerateData, TooFewRows):  # Only the experiments keep some columns apart.
            own = find_outliers(values, run(values, plain), lambda cleaned: run(cleaned, plain))
            for whole, part in zip(found, (own and own.without_shocks(values)) or (), strict=False):
                whole[..., rows] = part
    sizes = np.bincount(table.ids, minlength=len(table.names))
    for group in np.flatnonzero(table.targets.any(axis=0) & (sizes >= LEAST_CENTRED)).tolist():
        arm = slice(*table.ids.searchsorted([group, group + 1]))
        if own := outliers_without_model(table.values[:, arm]):
            found.cells[:, arm] = own.cells & ~table.targets[:, [group]]
    return found if found.cells.any() else None


def _aligned(values: Floats, ids: np.ndarray) -> Floats:
    """Move the groups' medians together. A column of two values and a code such as -999 stay as they are."""
    if ids[0] == ids[-1]:
        return values
    frame = pd.DataFrame(values.T)
    moves = (frame.median() - frame.groupby(ids).transform("median")).to_numpy().T
    codes = missing_codes(values)
    return np.where(
        (count_values(values, 2) <= 2)[:, None] | (False if codes is None else codes), values, values + moves
    )


def as_one_table(table: Batches, model: Model) -> Table:
    """Return the untouched rows, as they would be if every group's noises had the same means."""
    is_setting = settings(table.values, table.ids)  # Its arms belong to the one model.
    rows = untouched(table.targets[~is_setting])[table.ids]
    if not rows.any():
        raise ValueError("Every group is an experiment, and only untouched rows can test the model. Add some.")
    values = table.values[:, rows]
    ids = table.ids[rows]
    is_graded = (count_values(values, 2) > 2) & ~is_setting
    offsets = level_means(model.noises(values), ids, len(table.names)) * is_graded[:, None]
    moves = mixing(replace(model, weights=model.weights * is_graded)).T @ offsets
    return Table(table.labels, table.index[rows], values - moves[:, ids], table.levels)


def shift_table(table: Batches, values: Floats) -> pd.DataFrame:
    """Return a row for each experiment and each column of numbers, the clearest shift first."""
    shifts = Shifts(values, table.ids, table.targets)
    variables, groups = (table.layout.is_number[:, None] & table.targets.any(axis=0) & ~table.targets).nonzero()
    targets = [table.labels[column].tolist() for column in table.targets.T]
    z = np.abs(shifts.z[variables, groups])
    columns = {
        "group": pd.Series(table.names)[groups].array,
        "target": pd.Series([own[0] if len(own) == 1 else tuple(own) for own in targets], dtype=object)[groups].array,
        "variable": table.labels.to_flat_index()[variables],
        "shift": shifts.shift[variables, groups],
        "p_value": 2 * ndtr(-z),
    }
    return pd.DataFrame(columns).iloc[np.argsort(-z, kind="stable")].reset_index(drop=True)
