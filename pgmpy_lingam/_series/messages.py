"""The warnings and the refusals that only series draw."""

from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from pgmpy_lingam._numerics.sample import DegenerateData, count_values, embedded
from pgmpy_lingam._read.arguments import check_count
from pgmpy_lingam._read.counters import names_rows
from pgmpy_lingam._read.groups import Form
from pgmpy_lingam._read.refusal import Fault, refusal, why_too_large
from pgmpy_lingam._results.effects import standardised
from pgmpy_lingam._results.model import Fit
from pgmpy_lingam._runtime.messages import Note, Topic, counted, listing, with_code
from pgmpy_lingam._series.lags import by_lag, spectral_radius
from pgmpy_lingam._series.tables import Series, Window

_SHORT_PANEL = 25  # In steps. Below this, the bias from removing a unit's mean passes about 0.05.
_RADIUS_BIAS = 20  # Least squares puts a random walk's radius below 1, but rarely by more than this over the steps.
_LEAST_RADIUS = 0.9  # A short series with a smaller one is not worth a warning.
_AS_SLOW = 0.05  # The columns whose autocorrelation is this near the largest are named.
_MOST_STEPS = 100_000  # Each is a turn of a loop, and so many take seconds.
_MOST_CELLS = 20_000_000  # In all the steps together. They and their copies take about 1 GB.


def check_horizon(steps: int, least: int, cells_per_step: int) -> None:
    check_count("steps", steps, least, min(_MOST_STEPS, max(_MOST_CELLS // cells_per_step, 1)))


def check_window(n_steps: int, n_columns: int, lags: int, argument: str) -> None:
    size = (lags + 1) * n_columns
    if reason := why_too_large(n_steps, size):
        raise ValueError(
            f"With {argument}={lags}, the window holds {counted(n_columns, 'column')} at {lags + 1:,} times. That "
            f"makes {size:,} variables, and {reason}. Use fewer lags, fewer columns or longer steps."
        )


def window_refusal(window: Window, error: DegenerateData) -> ValueError:
    """Name each column once that is an exact function of others at some lag."""
    nodes = window.layout.columns[window.layout.owner].tolist()
    faults: dict[Hashable, Fault] = {}
    for group in error.groups:
        labels = list(dict.fromkeys(nodes[k][0] for k in group))
        label = max(labels, key=lambda label: (names_rows(label), nodes.index((label, 0))))
        reason = (
            f"Column {label!r} is linearly dependent on present or earlier values of {listing(labels)}, as a total, a "
            "counter or a shifted copy is, so it has no noise of its own. If it is the clock, pass "
            f"time={label!r}. If it comes from the calendar or from outside, pass exogenous=[{label!r}]."
        )
        if names_rows(label):
            reason = f"Column {label!r} names the rows. Pass index_col=0 to read_csv."
        if not faults.keys() & set(labels):
            faults[label] = Fault(label, reason)
    return refusal(list(faults.values()))


def window_notes(window: Window) -> Iterator[Note]:
    """Yield a message for the steps that breaks have cost, and for the bias of a short panel."""
    series = window.series
    lags = window.lags
    lengths = np.bincount(series.steps.units)
    if lost := np.maximum(lengths - lags, 0).sum() - len(window.index):
        n_breaks = len(np.unique(series.steps.runs)) - np.count_nonzero(lengths)
        after = np.flatnonzero((np.diff(series.steps.runs) > 0) & (np.diff(series.steps.units) == 0))[0] + 1
        yield Note(
            Topic.ROWS,
            f"{lost:,} of {lost + len(window.index):,} steps are lost, because no lag reaches across a gap in the "
            f"times. The first of {n_breaks:,} is before {series.stamps[after]}. If the rows do follow one "
            "another, pass reset_index(drop=True).",
        )
    baseline = series.setting.baseline
    usual = np.median(lengths)
    if baseline is not None and baseline.levels and usual < _SHORT_PANEL:
        yield Note(
            Topic.ROWS,
            f"Each series has its own level, and only about {usual:.0f} steps. Removing that level biases a column's "
            f"weight on its own past by about -{1 / max(usual - 1, 1):.2f} to -{2 / max(usual - 1, 1):.2f}, and can "
            "make up such edges. Distrust them, and the size of other lagged weights. Same-time edges are hardly "
            "affected.",
        )


def drift_notes(window: Window, fit: Fit) -> Iterator[Note]:
    series = window.series
    p = len(series.labels)
    radius = spectral_radius(by_lag(standardised(fit.model.weights, fit.model), p))
    if radius > max(1 - _RADIUS_BIAS / fit.sample.n_rows, _LEAST_RADIUS):
        memory = embedded(fit.sample.corr, fit.varying, len(window.labels)).diagonal(p)[:p]
        drifting = series.labels[memory >= memory.max() - _AS_SLOW].tolist()
        text = (
            f"The fitted system is not stable, or barely so: a shock keeps {radius:.3f} of its size per step, and "
            f"{listing(drifting)} drift the most. Trends look like effects. Fit the differences:"
        )
        yield Note(Topic.ROWS, with_code(text, *_differencing(series)))


def _differencing(series: Series) -> list[str]:
    """Return the code that differences the measurements of the tables as they were passed, within each series."""
    stacked = series.stacked
    is_measured = ~series.setting.exogenous & (count_values(series.values, 2) > 2)
    columns = series.labels[is_measured].tolist()
    if stacked.is_bare and stacked.form is not Form.GROUPS:
        several = {
            Form.LIST: "[np.diff(own, axis=0) for own in data]",
            Form.DICTIONARY: "{name: np.diff(data[name], axis=0) for name in data}",
        }
        return [f"data = {several.get(stacked.form, 'np.diff(data, axis=0)')}"]
    if stacked.form is Form.TABLE and series.is_sorted and len(columns) == stacked.frame.shape[1]:
        return ["data = data.diff()"]
    loop = {Form.LIST: "for own in data: ", Form.DICTIONARY: "for own in data.values(): "}.get(stacked.form, "")
    table = rows = "own" if loop else "data"
    if not series.is_sorted:
        rows += _sorting(series)
    if stacked.form is Form.GROUPS:
        rows += ".groupby(groups)" if stacked.column is None else f".groupby({stacked.column!r})"
    return [f"columns = {columns!r}", f"{loop}{table}[columns] = {rows}[columns].diff()"]


def _sorting(series: Series) -> str:
    assert series.setting.clock is not None
    column = series.setting.clock.column
    labels = series.stacked.index if column is None else series.stacked.frame[column]
    is_text = pd.api.types.is_string_dtype(labels) and not isinstance(labels, pd.MultiIndex)
    options = [repr(column)] * (column is not None) + ["key=pd.to_datetime"] * is_text
    return f".sort_{'index' if column is None else 'values'}({', '.join(options)})"
