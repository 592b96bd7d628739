"""From a series as it was read to its windows: the exogenous columns, the baseline and the number of lags."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.given import without_unknown_levels
from pgmpy_lingam._core.learning import sample_of, varying_sample
from pgmpy_lingam._core.sample import DegenerateData, count_values, is_constant
from pgmpy_lingam._input.blocks import check_causes
from pgmpy_lingam._input.knowledge import window_knowledge
from pgmpy_lingam._input.limits import MOST_COLUMNS, check_window
from pgmpy_lingam._input.questions import variables_named
from pgmpy_lingam._input.refusal import refusal, window_faults
from pgmpy_lingam._input.series import Series, Window
from pgmpy_lingam._regression.baseline import find_baseline
from pgmpy_lingam._regression.lags import choose_lags
from pgmpy_lingam._runtime.messages import Note, Topic, listing
from pgmpy_lingam._runtime.types import Indices, Mask
from pgmpy_lingam._screening.series import grossly_wrong

_SHORT_PANEL = 25  # In steps. Below this, the bias from removing a unit's mean passes about 0.05.
_LONGEST_LOOK_BACK = 14  # Two weeks of lags show that a column is made from the calendar.
_STEPS_PER_LAG = 8  # That bias makes further lags look real, so a short panel gets fewer.
_LEAST_FURTHER = 8  # The lags beyond max_lags that are tried, if the search ends there.
_MOST_DRAWN = 300  # In a wider window, drawing the missing cells would take minutes.
_SPARE_STEPS = 5  # Beyond the weights of the largest equation, so that its noise can be estimated.


def listed(value: Any) -> list[Any]:
    """Return an option that takes nothing, one item or several as a list."""
    if value is None:
        return []
    is_one = isinstance(value, Hashable) and not isinstance(value, tuple | range)
    return [value] if is_one else list(value)


def with_setting(series: Series, exogenous: Any, seasons: Any, lags: int) -> Series:
    """Mark the exogenous variables, and take out the baseline that the data call for."""
    is_exogenous = series.layout.is_indicator.copy()
    for name in listed(exogenous):
        is_exogenous[variables_named(name, series.layout, "exogenous")] = True
    if is_exogenous.all():
        raise ValueError("Every column is exogenous or a category, so there is nothing to explain.")
    setting = replace(series.setting, exogenous=is_exogenous, present_only=_present_only(series, is_exogenous, lags))
    assert setting.clock is not None
    is_auto = isinstance(seasons, str) and seasons == "auto"
    periods = setting.clock.periods() if is_auto else _periods(seasons, len(series.index))
    flags = setting.present_only | (is_exogenous & (count_values(series.values, 2) <= 2))
    baseline, exact = find_baseline(series.values, series.steps, flags, periods, is_auto)
    notes = list(series.notes)
    if named := listing(series.labels[exact & ~is_exogenous].tolist()):
        notes.append(
            f"Column(s) {named} follow wholly from the season, the time or the series that a row belongs to, so "
            "nothing causes them. Pass them as exogenous, or drop them."
        )
    return replace(series, notes=notes).within(replace(setting, baseline=baseline))


def _periods(seasons: Any, n_steps: int) -> list[float]:
    periods = listed(seasons)
    if not all(isinstance(period, Real) and 2 <= float(period) <= n_steps for period in periods):
        raise ValueError(
            f'seasons must be "auto", None, or one or more periods of 2 to {n_steps:,} steps; got {seasons!r:.60}.'
        )
    return sorted(set(periods))


def _present_only(series: Series, exogenous: Mask, lags: int) -> Mask:
    """Return the exogenous variables that their own and the others' past determine."""
    present_only = series.layout.is_indicator.copy()
    while len(free := np.flatnonzero(exogenous & ~present_only)):
        look_back = min(max(lags, _LONGEST_LOOK_BACK), len(series.index) // (4 * len(free)))
        times = series.times(look_back)
        if len(times) <= 2 * len(free) * (look_back + 1):
            break
        values = np.vstack([series.values[free][:, times - lag] for lag in range(look_back + 1)])
        varying = np.flatnonzero(~is_constant(values))
        try:
            sample_of(values, varying)
            break
        except DegenerateData as error:
            present_only[free[np.concatenate(error.among(varying).groups) % len(free)]] = True
    return present_only


def window_blocks(window: Window) -> Indices:
    """Return a block for each category, and one for the other variables of which only the present counts."""
    series = window.series
    blocks = np.full(len(window.labels), -1)
    own = np.where(series.layout.is_indicator, series.layout.owner, len(blocks))
    blocks[: len(own)] = np.where(series.setting.present_only, own, -1)
    return blocks


def window_constraints(knowledge: Any, window: Window, most_lags: int) -> Constraints:
    series = window.series
    layout = window.series.layout
    columns = layout.columns.tolist()
    constraints = window_knowledge(knowledge, columns, window.lags, most_lags)
    exogenous = series.setting.exogenous
    if not exogenous.any():
        return constraints
    is_cause = np.append(exogenous[layout.first], np.ones(window.lags * len(columns), bool))
    check_causes(constraints, columns * (window.lags + 1), is_cause, "exogenous or a category")
    constraints = constraints.among(window.layout.owner)
    given = np.append(exogenous, np.ones(window.lags * len(exogenous), bool))
    precedes = np.where(given[:, None] | given, given[:, None] & ~given, constraints.precedes)
    constraints = Constraints(precedes, constraints.required, constraints.allowed & ~given, given)
    return constraints.with_blocks(window_blocks(window))


def check_steps(series: Series, lags: int) -> None:
    n_variables = len(series.labels)
    needed = n_variables + lags * int(np.count_nonzero(~series.setting.present_only)) + _SPARE_STEPS
    if (found := len(series.times(lags))) < needed:
        raise ValueError(
            f"{n_variables} variable(s) with {lags} lag(s) need at least {needed} steps that have {lags} unbroken "
            f"step(s) before them; there are n_samples={found}. Use fewer lags or variables, or check the index for "
            f"gaps."
        )


def best_window(series: Series, least: int, max_lags: int, screen: bool) -> Window:
    """Return the window with the best number of lags, and note it if ``max_lags`` or the rows stood in the way."""
    n_steps = len(series.index)
    p = len(series.labels)
    if max_lags >= n_steps:
        check_window(n_steps, p, max_lags, "max_lags")
    check_steps(series, max(least, 1))
    most = _most_lags(series, max_lags)
    check_window(n_steps, p, most, "max_lags")
    lags = max(least, 1, _best_lags(series, most, screen) if most > max(least, 1) else 1)
    notes = list(series.notes)
    if most < max_lags:
        notes.append(
            f"Only {max(most, 1)} lag(s) were tried, and not max_lags={max_lags}, because the unbroken runs of steps "
            "are too short or too few. Longer effects go unseen. Pass a longer series, or fill its gaps."
        )
    elif lags == max_lags:
        further = min(_most_lags(series, max_lags + max(max_lags, _LEAST_FURTHER)), _MOST_DRAWN * 2 // p)
        if further > lags and (better := _best_lags(series, further, screen, is_trial=True)) > lags:
            notes.append(f"{better} lags fit better than max_lags={max_lags}, so effects are missed. Raise max_lags.")
    return replace(series, notes=notes).window(lags)


def _most_lags(series: Series, max_lags: int) -> int:
    """A lag must leave most of the steps, and a few of them for each weight."""
    enough = max(len(series.times(1)) / 2, 1)
    p = int(np.count_nonzero(~series.setting.present_only))
    if series.setting.baseline is not None and series.setting.baseline.levels:
        max_lags = min(max_lags, max(int(np.median(np.bincount(series.steps.units))) // _STEPS_PER_LAG, 1))
    lags = 0
    while lags < min(max_lags, MOST_COLUMNS) and len(series.times(lags + 1)) >= max(
        enough, 2 * ((lags + 2) * p + _SPARE_STEPS)
    ):
        lags += 1
    return lags


def _best_lags(series: Series, most: int, screen: bool, is_trial: bool = False) -> int:
    p = len(series.labels)
    adjusted = series.adjusted
    if screen:
        adjusted = np.where(grossly_wrong(adjusted, most), np.nan, adjusted)
    if (most + 1) * p > _MOST_DRAWN and np.isnan(adjusted).any():
        adjusted = np.where(np.isnan(adjusted), np.nanmedian(adjusted, axis=1, keepdims=True), adjusted)
    window = replace(series, values=adjusted, offsets=None).window(most)
    blocks = window_blocks(window)
    try:
        sample, varying = varying_sample(without_unknown_levels(window.values, blocks >= 0), blocks)
    except DegenerateData as error:
        if is_trial:
            return 0
        raise window_refusal(window, error) from None
    if len(varying) == 0:
        return 1
    # The exogenous present is a regressor at every order, as the first lag is.
    lag_of = np.maximum(varying // p, series.setting.exogenous[varying % p])
    if lag_of.min() > 0 or lag_of.max() == 0:
        raise ValueError(
            f"Column(s) {listing(series.labels[np.unique(varying % p)].tolist())} vary only in the first or last few "
            "rows, and the others not at all, so there is no past to learn from. Pass a longer series."
        )
    return choose_lags(sample, lag_of)


def window_refusal(window: Window, error: DegenerateData) -> ValueError:
    return refusal(window_faults(window.layout.columns[window.layout.owner].tolist(), error))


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
            f"{lost:,} of {lost + len(window.index):,} steps are lost, because no lag reaches across the {n_breaks:,} "
            f"gap(s) in the times, of which the first is before {series.stamps[after]}. If the rows do follow one "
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
