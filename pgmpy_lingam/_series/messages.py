"""The warnings and the refusals that only series draw."""

from collections.abc import Hashable, Iterator

import numpy as np

from pgmpy_lingam._clean.missing import varying_sample
from pgmpy_lingam._numerics.exogenous import without_unknown_levels
from pgmpy_lingam._numerics.sample import DegenerateData, Sample, embedded
from pgmpy_lingam._pipeline.model import Fit
from pgmpy_lingam._read.arguments import check_count
from pgmpy_lingam._read.counters import names_rows
from pgmpy_lingam._read.refusal import Fault, refusal, why_too_large
from pgmpy_lingam._runtime.messages import Note, Topic, counted, listing
from pgmpy_lingam._runtime.types import Indices
from pgmpy_lingam._series.lags import by_lag, spectral_radius
from pgmpy_lingam._series.tables import Window

_SHORT_PANEL = 25  # In steps. Below this, the bias from removing a unit's mean passes about 0.05.
_RADIUS_ERROR = 3  # Least squares rarely puts a random walk's radius above 1 by more than this over the steps.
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


def window_sample(window: Window) -> tuple[Sample, Indices]:
    """Return the sample of the variables that vary, and those, or else refuse the window."""
    blocks = window.blocks
    try:
        return varying_sample(without_unknown_levels(window.values, blocks >= 0), blocks)
    except DegenerateData as error:
        raise window_refusal(window, error) from None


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
            reason = f"Column {label!r} names the rows, so it belongs in the index."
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
        text = (
            f"{lost:,} of {lost + len(window.index):,} steps are lost, because no lag reaches across a gap in the "
            f"times. The first of {n_breaks:,} is before {series.stamps[after]}. If the rows do follow one another, "
            "pass them in time order and without their times."
        )
        yield Note(Topic.ROWS, text)
    baseline = series.setting.baseline
    usual = np.median(lengths)
    n_own = 0 if baseline is None else bool(baseline.levels) + bool(baseline.slopes)
    if usual < n_own * _SHORT_PANEL:
        bias = n_own / max(usual - 1, 1)
        yield Note(
            Topic.ROWS,
            f"Each series has its own level{' and trend' * (n_own > 1)}, and only about {usual:.0f} steps. Removing "
            f"that biases a column's weight on its own past by about -{bias:.2f} to -{2 * bias:.2f}, and can make up "
            "such edges. Distrust them, and the size of other lagged weights. Same-time edges are hardly affected.",
        )


def growth_notes(window: Window, fit: Fit) -> Iterator[Note]:
    """A radius of 1 draws none: random walks, cointegrated or not, are fitted rightly as they are."""
    series = window.series
    p = len(series.labels)
    radius = spectral_radius(by_lag(fit.model.weights, p))
    if radius > 1 + _RADIUS_ERROR / np.median(np.bincount(series.steps.units)):
        memory = embedded(fit.sample.corr, fit.varying, len(window.labels)).diagonal(p)[:p]
        growing = series.labels[memory >= memory.max() - _AS_SLOW].tolist()
        text = (
            f"The fitted system is not stable: a shock grows by {radius - 1:.1%} per step, most of all in "
            f"{listing(growing)}, and so do the forecasts. Fit the logarithms of what grows by a share of its size."
        )
        yield Note(Topic.ROWS, text, growing)
