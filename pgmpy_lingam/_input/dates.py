"""Where a table keeps its times, and what they are once pandas has parsed them."""

import re
from collections.abc import Hashable
from contextlib import suppress

import numpy as np
import pandas as pd

from pgmpy_lingam._input.groups import Stacked

_GLANCE = 5  # So many cells show a column's form.
_ISO = r"\d{4}[-/]\d\d?[-/]\d\d?([T ]\d\d?:\d\d.*)?"
_DAY_AND_MONTH = r"\d\d?([-/.])\d\d?\1(\d{4}|\d\d)( \d\d?:\d\d.*)?"
_MONTH_NAME = r"(?i)(?=.*\d\d).*(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}(?![a-z]).*"
_OFFSET = r"(?<=\d)\s*(Z|[+-]\d\d:?\d\d)$"
_TIME_NAME = r"(?i)(year|yr|time|period|quarter|month|week|day|date|wave|visit|step|t)"
_CALENDAR_NAME = r"(?i)(year|yr|month|date)"  # In a single series, only such a column of numbers is the clock.
_YEARS = (1700, 2200)  # A number such as 202001 is taken for a month only within these.
_EVEN_SHARE = 0.8  # A column of a panel counts time if this share of its steps are the same.


def is_dated(times: pd.Index) -> bool:
    return isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex | pd.PeriodIndex)


def as_times(labels: pd.Index) -> pd.Index:
    """Return dates or periods for labels that spell them, and any other labels as they are."""
    if is_dated(labels) or len(labels) == 0:
        return labels
    if labels.dtype.kind in "iu":
        return _from_digits(labels)
    if labels.inferred_type in ("date", "datetime", "datetime64"):
        return _from_text(labels.map(str).where(labels.notna()))
    if labels.inferred_type == "period":
        return pd.PeriodIndex(labels)
    if labels.inferred_type == "string":
        with suppress(_NotDates):
            return _from_text(labels.str.strip())
    return labels


class _NotDates(Exception):
    pass


def _from_digits(labels: pd.Index) -> pd.Index:
    """Read numbers such as 202001 and 20200131."""
    for scale, form in ((100, "%Y%m"), (10_000, "%Y%m%d")):
        if not labels.hasnans and _YEARS[0] * scale < labels.min() and labels.max() < _YEARS[1] * scale:
            dates = pd.to_datetime(labels.astype(str), format=form, errors="coerce")
            if not dates.hasnans and (dates.strftime(form) == labels.astype(str)).all():
                return dates.to_period("M") if scale == 100 else dates
    return labels


def _from_text(texts: pd.Index) -> pd.Index:
    head = texts.dropna()[:_GLANCE].tolist()

    def looks_like(pattern: str) -> bool:
        return bool(head) and all(re.fullmatch(pattern, text) for text in head)

    if looks_like(r"\d{4}[- ]?Q[1-4]"):
        return pd.PeriodIndex(texts.str.replace(r"[- ]", "", regex=True), freq="Q")
    if looks_like(r"\d{4}[-/M]\d\d"):
        return _parsed(texts.str.replace(r"[/M]", "-", regex=True), format="%Y-%m").to_period("M")
    if looks_like(_ISO):
        # A daily series is at one time of the local day, which UTC would move across midnight.
        local = _parsed(texts.str.replace(_OFFSET, "", regex=True).str.replace("/", "-"), format="ISO8601")
        has_offset = any(re.search(_OFFSET, text) and ":" in text for text in head)
        return _parsed(texts, format="ISO8601", utc=True) if has_offset and not is_daily(local) else local
    if looks_like(_DAY_AND_MONTH):
        return _day_or_month_first(texts, head[0])
    if looks_like(_MONTH_NAME):
        return _parsed(texts, format="mixed")
    raise _NotDates


def is_daily(dates: pd.DatetimeIndex) -> bool:
    """Tell whether all the dates have the same time of the local day."""
    local = dates.tz_localize(None).dropna()
    return (local - local.normalize()).nunique() <= 1


def _parsed(texts: pd.Index, **options: object) -> pd.DatetimeIndex:
    dates = pd.to_datetime(texts, errors="coerce", **options)
    if (unread := dates.isna() & texts.notna()).all():
        raise _NotDates
    if unread.any():
        raise ValueError(
            f"The times hold {texts[unread][0]!r:.60}, which is not a date like the others. Mend that row."
        )
    return dates


def _day_or_month_first(texts: pd.Index, example: str) -> pd.DatetimeIndex:
    parts = texts.str.extract(r"(\d+)\D(\d+)").astype(float)
    is_day = (parts.max() > 12).tolist()
    if not any(is_day) and (parts[0] != parts[1]).any():
        raise ValueError(
            f"In dates such as {example!r}, the day cannot be told from the month. Convert them first, with "
            "pandas.to_datetime(..., dayfirst=True) or dayfirst=False."
        )
    if all(is_day):
        raise ValueError(f"Some of the dates, such as {example!r}, have the day first and some the month. Mend them.")
    return _parsed(texts, format="mixed", dayfirst=is_day[0])


def find_times(stacked: Stacked, spared: list[Hashable]) -> tuple[pd.Index, Hashable]:
    """Return each row's time, and the column that held it if the index did not. ``spared`` columns are variables."""
    times = as_times(_time_level(stacked))
    if is_dated(times):
        return times, None
    frame = stacked.frame
    is_panel = len(stacked.names) > 1
    for label, dtype in frame.dtypes.items():
        is_number = dtype.kind in "biufc"
        if (
            label in spared
            or not frame.columns.is_unique
            or (is_number and not (is_panel or re.fullmatch(_CALENDAR_NAME, str(label))))
        ):
            continue
        column = column_times(frame, label)
        if is_dated(column) or (is_number and _counts_time(column, stacked.ids, is_named=_is_time_name(label))):
            return column, label
    return times, None


def column_times(frame: pd.DataFrame, label: Hashable) -> pd.Index:
    column = frame[label]
    if isinstance(column.dtype, pd.CategoricalDtype | pd.ArrowDtype) and column.dtype.kind not in "iuf":
        column = column.astype(object)
    return as_times(pd.Index(column))


def _is_time_name(label: Hashable) -> bool:
    return bool(re.fullmatch(_TIME_NAME, str(label)))


def _counts_time(column: pd.Index, ids: np.ndarray, is_named: bool) -> bool:
    """Tell whether whole numbers rise in equal steps within each series, once sorted if their name says time."""
    numbers = column.to_numpy(float, na_value=np.nan)
    if not (numbers == np.rint(numbers)).all():
        return False
    rows = np.lexsort([numbers, ids]) if is_named else slice(None)
    steps = np.diff(numbers[rows])[np.diff(ids) == 0]
    return len(steps) > 0 and steps.min() > 0 and np.mean(steps == steps.min()) >= _EVEN_SHARE


def _time_level(stacked: Stacked) -> pd.Index:
    index = stacked.index
    if not isinstance(index, pd.MultiIndex):
        return index
    levels = [index.get_level_values(k) for k, name in enumerate(index.names) if name is None or name != stacked.column]
    dated = [level for level in levels if is_dated(as_times(level))]
    named = [level for level in levels if _is_time_name(level.name) and level.dtype.kind in "iuf"]
    if len(named) == 2 and str(named[1].name).lower() in ("month", "quarter"):
        per_year = 12 if named[1].name.lower() == "month" else 4
        ordinals = (named[0].to_numpy() - 1970) * per_year + named[1].to_numpy() - 1
        return pd.PeriodIndex.from_ordinals(ordinals.astype(int), freq=named[1].name[0].upper())
    level = (dated or named or levels)[-1]
    if level is not levels[-1] and len(stacked.names) == 1 and not level.is_unique:
        raise repeated_time(level[level.duplicated()][0])
    return level


def repeated_time(time: object) -> ValueError:
    return ValueError(
        f"The time index repeats {time}. If the table holds several series, name the column that tells them apart "
        "with groups=; otherwise keep one row per time."
    )
