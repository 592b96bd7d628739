"""The warnings and the refusals that only series draw."""

from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtri

from pgmpy_lingam._numerics.sample import DegenerateData, count_values, embedded
from pgmpy_lingam._read.arguments import check_count
from pgmpy_lingam._read.counters import names_rows
from pgmpy_lingam._read.groups import Form, Stacked
from pgmpy_lingam._read.refusal import Fault, refusal, why_too_large
from pgmpy_lingam._results.effects import standardised
from pgmpy_lingam._results.model import Fit
from pgmpy_lingam._runtime.messages import Note, Topic, counted, dropping, listing, with_code
from pgmpy_lingam._series.lags import by_lag, spectral_radius
from pgmpy_lingam._series.tables import Series, Window

_SHORT_PANEL = 25  # In steps. Below this, the bias from removing a unit's mean passes about 0.05.
_RADIUS_BIAS = 20  # Least squares puts a random walk's radius below 1, but rarely by more than this over the steps.
_LEAST_RADIUS = 0.9  # A short series with a smaller one is not worth a warning.
_AS_SLOW = 0.05  # The columns whose autocorrelation is this near the largest are named.
_FURTHER_LAGS = 26  # So many lags beyond max_lags are looked at: half a year of weeks, or a day of hours.
_LAG_LEVEL = 0.001  # Of the test for an effect there, over all the lags and pairs.
_LEAST_MISSED = 0.15  # A smaller correlation between two noises is not worth a warning.
_ROWS_FOR_LAGS = 20_000  # More would cost time, and show only such correlations.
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
    return refusal(list(faults.values()), window.needs)


def window_notes(window: Window, time: Hashable) -> Iterator[Note]:
    """Yield a message for the steps that breaks have cost, and for the bias of a short panel."""
    series = window.series
    lags = window.lags
    lengths = np.bincount(series.steps.units)
    if lost := np.maximum(lengths - lags, 0).sum() - len(window.index):
        n_breaks = len(np.unique(series.steps.runs)) - np.count_nonzero(lengths)
        after = np.flatnonzero((np.diff(series.steps.runs) > 0) & (np.diff(series.steps.units) == 0))[0] + 1
        text = (
            f"{lost:,} of {lost + len(window.index):,} steps are lost, because no lag reaches across a gap in the "
            f"times. The first of {n_breaks:,} is before {series.stamps[after]}. If the rows do follow one another, "
        )
        yield Note(Topic.ROWS, text + _renumbering(series, time))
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


def missed_lag_notes(window: Window, fit: Fit, max_lags: int) -> Iterator[Note]:
    """Name the clearest effect beyond ``max_lags``. It shows as one column's noise in another's, some steps on."""
    series = window.series
    present = np.flatnonzero(
        (fit.varying < len(series.labels)) & series.layout.is_number[fit.varying % len(series.labels)]
    )
    times = series.times(window.lags)[slice(None) if fit.sample.rows is None else fit.sample.rows][:_ROWS_FOR_LAGS]
    noises = np.zeros((len(present), times[-1] + 1), np.float32)
    noises[:, times] = fit.to_residuals()[present] @ fit.sample.values[:, :_ROWS_FOR_LAGS]
    squares = noises * noises
    runs = series.steps.runs[: noises.shape[1]]
    found = []
    for lag in range(max_lags + 1, min(max_lags + _FURTHER_LAGS, len(times) // 4) + 1):
        is_unbroken = runs[:-lag] == runs[lag:]
        later = noises[:, lag:] * is_unbroken * ~fit.exogenous[present, None]
        products = noises[:, :-lag] @ later.T
        chi_squares = products**2 / (squares[:, :-lag] @ (later * later).T + 1e-30)
        chi_squares *= np.abs(products) > _LEAST_MISSED * is_unbroken.sum()
        if chi_squares.max(initial=0) > chdtri(1, _LAG_LEVEL / _FURTHER_LAGS / max(len(present), 1) ** 2):
            found.append((chi_squares.max(), lag, *np.unravel_index(chi_squares.argmax(), chi_squares.shape)))
    if found:
        _, lag, *ends = max(found)
        cause, effect = series.labels[fit.varying[present[ends]]].tolist()
        text = (
            f"{cause!r} seems to move {effect!r} at a lag of {lag} steps, which is beyond max_lags={max_lags}, so the "
            f"graph lacks that effect. Pass max_lags={lag} or more."
        )
        yield Note(Topic.ROWS, text, [cause, effect])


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


def _renumbering(series: Series, time: Hashable) -> str:
    assert series.setting.clock is not None
    stacked = series.stacked
    column = series.setting.clock.column
    if column is None:
        return "pass reset_index(drop=True)" + ("." if time is None else ", and no time=.")
    if stacked.form not in (Form.TABLE, Form.GROUPS) or not series.is_sorted:
        return f"put them in time order, drop {column!r}, and pass no time=."
    mend = dropping([column]) if time is None else f"data[{column!r}] = range(len(data))"
    if time is not None and stacked.form is Form.GROUPS:
        mend = f"data[{column!r}] = data{_grouping(stacked)}.cumcount()"
    return with_code("run:", *_to_pandas(stacked), mend)


def _to_pandas(stacked: Stacked) -> list[str]:
    """Return the line, if any is needed, that turns tables with named columns into pandas' own."""
    labels = stacked.frame.columns.tolist()
    labels += [stacked.column] if stacked.column is not None else []
    if not stacked.is_bare or _is_array(stacked):
        return []
    one = f"pd.DataFrame({{name: list(table[name]) for name in {labels!r}}})"
    several = {
        Form.LIST: f"[{one} for table in data]",
        Form.DICTIONARY: f"{{key: {one} for key, table in data.items()}}",
    }
    return [f"data = {several.get(stacked.form, one.replace('table[', 'data[', 1))}"]


def _is_array(stacked: Stacked) -> bool:
    return stacked.is_bare and stacked.frame.columns.tolist() == [f"x{k}" for k in range(stacked.frame.shape[1])]


def _grouping(stacked: Stacked) -> str:
    return ".groupby(groups)" if stacked.column is None else f".groupby({stacked.column!r})"


def _differencing(series: Series) -> list[str]:
    """Return the code that differences the measurements of the tables as they were passed, within each series."""
    stacked = series.stacked
    is_measured = ~series.setting.exogenous & (count_values(series.values, 2) > 2)
    columns = series.labels[is_measured].tolist()
    if _is_array(stacked) and stacked.form is not Form.GROUPS:
        several = {
            Form.LIST: "[np.diff(table, axis=0) for table in data]",
            Form.DICTIONARY: "{name: np.diff(data[name], axis=0) for name in data}",
        }
        return [f"data = {several.get(stacked.form, 'np.diff(data, axis=0)')}"]
    if stacked.form is Form.TABLE and series.is_sorted and len(columns) == stacked.frame.shape[1]:
        return [*_to_pandas(stacked), "data = data.diff()"]
    loop = {Form.LIST: "for table in data: ", Form.DICTIONARY: "for table in data.values(): "}.get(stacked.form, "")
    table = rows = "table" if loop else "data"
    if not series.is_sorted:
        rows += _sorting(series)
    if stacked.form is Form.GROUPS:
        rows += _grouping(stacked)
    return [*_to_pandas(stacked), f"columns = {columns!r}", f"{loop}{table}[columns] = {rows}[columns].diff()"]


def _sorting(series: Series) -> str:
    assert series.setting.clock is not None
    column = series.setting.clock.column
    labels = series.stacked.index if column is None else series.stacked.frame[column]
    is_text = pd.api.types.is_string_dtype(labels) and not isinstance(labels, pd.MultiIndex)
    options = [repr(column)] * (column is not None) + ["key=pd.to_datetime"] * is_text
    return f".sort_{'index' if column is None else 'values'}({', '.join(options)})"
