"""From a series as it was read to its windows: the exogenous columns, the baseline and the number of lags."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._clean.missing import sample_of
from pgmpy_lingam._numerics.sample import DegenerateData, count_values, is_constant
from pgmpy_lingam._read.arguments import variables_named
from pgmpy_lingam._read.refusal import MOST_COLUMNS
from pgmpy_lingam._runtime.messages import columns_that, counted
from pgmpy_lingam._runtime.types import Indices, Mask
from pgmpy_lingam._series.baseline_search import LEAST_CYCLES, find_baseline
from pgmpy_lingam._series.lags import USUAL_LAGS, FarEffect, choose_lags, far_effect
from pgmpy_lingam._series.messages import check_window, window_sample
from pgmpy_lingam._series.tables import Series, Window
from pgmpy_lingam._series.trend_search import MOST_TERMS
from pgmpy_lingam._series.wrong_cells import grossly_wrong

_LONGEST_LOOK_BACK = 14  # Two weeks of lags show that a column is made from the calendar.
_STEPS_PER_LAG = 8  # That bias makes further lags look real, so a short panel gets fewer.
_MOST_IMPUTED = 300  # In a wider window, imputing the missing cells would take minutes.
_ROWS_PER_LEVEL = 5  # With fewer for each level and lag, only the present of a category counts.
_SPARE_STEPS = 5  # Beyond the weights of the largest equation, so that its noise can be estimated.


def listed(value: Any) -> list[Any]:
    """Return an option that takes nothing, one item or several as a list."""
    if value is None:
        return []
    is_one = isinstance(value, Hashable) and not isinstance(value, tuple | range)
    return [value] if is_one else list(value)


def with_setting(series: Series, exogenous: Any, seasons: Any, lags: int) -> Series:
    """Mark the exogenous variables, and take out the baseline that the data call for."""
    is_exogenous = series.setting.exogenous.copy()
    for name in listed(exogenous):
        is_exogenous[variables_named(name, series.layout, "exogenous")] = True
    if is_exogenous.all():
        raise ValueError("Every column is exogenous or a category, so there is nothing to explain.")
    setting = replace(series.setting, exogenous=is_exogenous, present_only=_present_only(series, is_exogenous, lags))
    assert setting.clock is not None
    is_auto = isinstance(seasons, str) and seasons == "auto"
    periods = setting.clock.periods() if is_auto else _periods(seasons, int(np.ptp(series.steps.ticks)) + 1)
    flags = setting.present_only | (is_exogenous & (count_values(series.values, 2) <= 2))
    flags |= _seldom_changes(series)
    baseline, exact = find_baseline(series.values, series.steps, flags, periods, is_auto)
    notes = list(series.notes)
    if named := series.labels[exact & ~is_exogenous].tolist():
        notes.append(
            f"{columns_that(named, 'follows', 'follow')} wholly from the season, the time or the series that a row "
            f"belongs to, and so can have no cause. Pass exogenous={named!r}."
        )
    return replace(series, notes=notes).within(replace(setting, baseline=baseline))


def _seldom_changes(series: Series) -> Mask:
    """Return the variables that are no more than a few steps in time, as a policy or a list price is.

    They explain what they can before any trend does.
    """
    values = series.values if len(series.steps.names) == 1 else series.values[:, series.steps.ticks.argsort()]
    n_changes = np.count_nonzero(np.abs(np.diff(values, axis=1)) > 0, axis=1)
    return (n_changes > 0) & (n_changes <= MOST_TERMS) & (2 * n_changes < (values == values).sum(axis=1) - MOST_TERMS)


def _periods(seasons: Any, n_steps: int) -> list[float]:
    periods = listed(seasons)
    longest = n_steps // LEAST_CYCLES
    if not all(isinstance(period, Real) and 2 <= float(period) <= longest for period in periods):
        raise ValueError(
            f'seasons must be "auto", None, or one or more periods of 2 to {longest:,} steps; got {seasons!r:.60}. A '
            "longer one has too few cycles in this series."
        )
    return sorted(set(periods))


def _present_only(series: Series, exogenous: Mask, lags: int) -> Mask:
    """Return the exogenous variables whose past is not to count, as where it determines their present."""
    layout = series.layout
    present_only = np.zeros(len(exogenous), bool)
    for label in layout.categories:
        indicators = layout.variables_of(label)
        is_short = len(series.times(lags)) < _ROWS_PER_LEVEL * len(indicators) * (lags + 1)
        present_only[indicators] = is_short or _follows_the_calendar(layout.codes(series.values, label), series.stamps)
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
            present_only = np.isin(layout.owner, layout.owner[present_only])
    is_rare = np.nansum(series.values, axis=1) < _ROWS_PER_LEVEL  # Its lags would only fit the odd rows after it.
    return present_only | (is_rare & ~layout.is_number)


def _follows_the_calendar(codes: Indices, stamps: pd.Index) -> bool:
    """Tell whether a category is the year, the month, the weekday or the hour, or is made from one."""
    known = pd.Series(codes)[codes >= 0]
    for part in ("year", "month", "day_of_week", "hour") if hasattr(stamps, "year") else ():
        groups = known.groupby(getattr(stamps, part)[codes >= 0].to_numpy())
        if groups.nunique().max() == 1 and len(known) >= 2 * groups.ngroups:
            return True
    return False


def check_steps(series: Series, lags: int) -> None:
    n_variables = len(series.labels)
    needed = n_variables + lags * int(np.count_nonzero(~series.setting.present_only)) + _SPARE_STEPS
    if (found := len(series.times(lags))) < needed:
        raise ValueError(
            f"With {counted(n_variables, 'variable')} and {counted(lags, 'lag')}, the series need at least {needed} "
            f"steps whose past is unbroken; there are n_samples={found}. Use fewer lags or variables, or check the "
            "index for gaps."
        )


def best_window(prepare: Callable[[int], Series], least: int, max_lags: int | None, screen: bool) -> Window:
    """Return the window with the best number of lags. ``prepare`` gives the series its setting for so many."""
    wanted = max(USUAL_LAGS, least) if max_lags is None else max_lags
    series = prepare(wanted)
    n_steps = len(series.index)
    p = len(series.labels)
    if wanted >= n_steps:
        check_window(n_steps, p, wanted, "max_lags")
    least = max(least, 1)
    check_steps(series, least)
    most = max(_most_lags(series, wanted), least)
    check_window(n_steps, p, most, "max_lags")
    lags, far = _best_lags(series, least, most, screen)
    with suppress(ValueError):  # A longer window may be too large, or hold a column that only repeats itself.
        while max_lags is None and far and (further := _most_lags(series, far.lag)) > most:
            check_window(n_steps, p, further, "max_lags")
            longer = prepare(further)
            (lags, far), series, most = _best_lags(longer, least, further, screen), longer, further
    notes = list(series.notes)
    if far:
        cause, effect = series.layout.columns[series.layout.owner[[far.cause, far.effect]]].tolist()
        reach = f"max_lags={max_lags}" if most == max_lags else f"the {most} that these series allow"
        notes.append(
            f"{cause!r} seems to move {effect!r} at a lag of {far.lag} steps, which is beyond {reach}, so the graph "
            "lacks that effect."
        )
    elif most < wanted:
        notes.append(
            f"The lags were tried up to {most}, and not {wanted}, because the unbroken runs of steps are too short or "
            "too few. Longer effects go unseen."
        )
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


def _best_lags(series: Series, least: int, most: int, screen: bool) -> tuple[int, FarEffect | None]:
    """Return the best number of lags up to ``most``, and any effect that lies beyond those."""
    p = len(series.labels)
    adjusted = series.adjusted
    if screen:
        adjusted = np.where(grossly_wrong(adjusted, most), np.nan, adjusted)
    if (most + 1) * p > _MOST_IMPUTED and np.isnan(adjusted).any():
        adjusted = np.where(np.isnan(adjusted), np.nanmedian(adjusted, axis=1, keepdims=True), adjusted)
    sample, varying = window_sample(replace(series, values=adjusted, offsets=None).window(most))
    if len(varying) == 0:
        return least, None
    # The exogenous present is a regressor at every order, as the first lag is.
    lag_of = np.maximum(varying // p, series.setting.exogenous[varying % p])
    if lag_of.min() > 0 or lag_of.max() == 0:
        raise ValueError(
            f"{columns_that(series.labels[np.unique(varying % p)].tolist(), 'varies', 'vary')} only in the first or "
            "last few rows, so there is no past to learn from. Pass a longer series."
        )
    lags = max(choose_lags(sample, lag_of), least)
    now = np.flatnonzero((varying < p) & ~series.setting.present_only[varying % p])
    past = np.flatnonzero((varying >= p) & (lag_of <= lags))
    weights = np.linalg.solve(sample.corr[np.ix_(past, past)], sample.corr[np.ix_(past, now)])
    innovations = np.zeros((p, len(series.index)))
    times = series.times(most)[slice(None) if sample.rows is None else sample.rows]
    innovations[np.ix_(varying[now], times)] = sample.values[now] - weights.T @ sample.values[past]
    return lags, far_effect(innovations, series.steps.runs, ~series.setting.exogenous, most)
