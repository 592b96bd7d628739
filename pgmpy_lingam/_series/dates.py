"""Labels that spell times, as pandas parses them. Where two readings remain, the user must choose."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from pgmpy_lingam._runtime.types import Floats

YEARS = (1700, 2200)  # A number is taken for a year, or for a month such as 202001, only within these.
_GLANCE = 5  # So many cells show a column's form.
_ISO = r"\d{4}[-/]\d\d?[-/]\d\d?([T ]\d\d?:\d\d.*)?"
_THREE_NUMBERS = r"\d\d?([-/.])\d\d?\1(\d{4}|\d\d)( \d\d?:\d\d.*)?"
_MONTH_NAME = r"(?i)(?=.*\d\d).*(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}(?![a-z]).*"
_MONTH_AND_NUMBER = r"(?i)[a-z]{3,9}\W\d\d?|\d\d?\W[a-z]{3,9}"
_OFFSET = r"(:\d\d(?:\.\d+)?)\s*(?:Z|[+-]\d\d(?::?\d\d)?)$"
_LEAP_YEAR = 2000  # It has every day that a date without a year may name.
_MOST_SHORT_YEARS = 90  # Years of two digits that span more have crossed the line between two centuries.
_REGULAR = 0.75  # The share of usual steps in a regular series. Working days have four in five.
_CONVERT = "Convert them first, with pandas.to_datetime(..., format=...)."


class _NotDates(Exception):
    pass


def is_dated(times: pd.Index) -> bool:
    return isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex | pd.PeriodIndex)


def is_daily(dates: pd.DatetimeIndex) -> bool:
    """Tell whether all the dates have the same time of the local day."""
    local = dates.tz_localize(None).dropna()
    return (local - local.normalize()).nunique() <= 1


def as_times(labels: pd.Index) -> pd.Index:
    """Return dates or periods for labels that spell them, and any other labels as they are."""
    labels = plain(labels)
    if is_dated(labels) or len(labels) == 0:
        return labels
    if labels.dtype.kind in "iu":
        return _from_digits(labels)
    if labels.inferred_type in ("date", "datetime", "datetime64", "string"):
        codes, distinct = labels.factorize()
        with suppress(_NotDates):
            return _from_text(_as_text(distinct)).take(codes, fill_value=pd.NaT).rename(labels.name)
    return labels


def plain(labels: pd.Index) -> pd.Index:
    """Return the labels in pandas' usual types, if they are in Arrow's, nullable or categorical."""
    if is_dated(labels) or (isinstance(labels.dtype, np.dtype) and labels.inferred_type != "period"):
        return labels
    return pd.Index(labels.to_numpy(object, na_value=None).tolist(), name=labels.name, tupleize_cols=False)


def utc_offsets(labels: pd.Index, times: pd.Index) -> Floats:
    """Return the seconds by which each label's own clock is ahead of UTC, or 0 if it does not say."""
    if getattr(times, "tz", None) is None:
        return np.zeros(len(times))
    labels = plain(labels)
    local = labels.tz_localize(None) if is_dated(labels) else _without_offsets(_as_text(labels))
    return (local - times.tz_convert(None)).total_seconds().to_numpy()


def _as_text(labels: pd.Index) -> pd.Index:
    return labels.map(str).str.strip().str.replace(" UTC", "Z")


def _from_digits(labels: pd.Index) -> pd.Index:
    """Read numbers such as 202001 and 20200131."""
    for scale, form in ((100, "%Y%m"), (10_000, "%Y%m%d")):
        if YEARS[0] * scale < labels.min() and labels.max() < YEARS[1] * scale:
            dates = pd.to_datetime(labels.astype(str), format=form, errors="coerce")
            if not dates.hasnans and (dates.strftime(form) == labels.astype(str)).all():
                return dates.to_period("M") if scale == 100 else dates
    return labels


def _from_text(texts: pd.Index) -> pd.Index:
    """Parse distinct texts, which are in the order of the table."""

    def looks_like(pattern: str) -> bool:
        return all(re.fullmatch(pattern, text) for text in texts[:_GLANCE])

    if looks_like(r"\d{6}|\d{8}") and texts.str.isdigit().all() and is_dated(dates := _from_digits(texts.astype(int))):
        return dates
    if looks_like(r"\d{4}[- ]?Q[1-4]"):
        return pd.PeriodIndex(texts.str.replace(r"[- ]", "", regex=True), freq="Q")
    if looks_like(r"\d{4}[-/M]\d\d"):
        return _parsed(texts.str.replace(r"[/M]", "-", regex=True), "%Y-%m").to_period("M")
    if looks_like(_ISO):
        # A daily series is at one time of the local day, which UTC would move across midnight.
        local = _without_offsets(texts)
        return _parsed(texts, "ISO8601", utc=True) if re.search(_OFFSET, texts[0]) and not is_daily(local) else local
    if looks_like(_THREE_NUMBERS):
        return _from_three_numbers(texts)
    if looks_like(_MONTH_AND_NUMBER) and looks_like(_MONTH_NAME):
        return _from_month_and_number(texts)
    if looks_like(_MONTH_NAME):
        return _parsed(texts, "mixed")
    raise _NotDates


def _without_offsets(texts: pd.Index) -> pd.DatetimeIndex:
    return _parsed(texts.str.replace(_OFFSET, r"\1", regex=True).str.replace("/", "-"), "ISO8601")


def _parsed(texts: pd.Index, form: str, utc: bool = False) -> pd.DatetimeIndex:
    dates = pd.to_datetime(texts, format=form, utc=utc, errors="coerce")
    if dates.isna().all():
        raise _NotDates
    if dates.hasnans:
        raise _unread(texts[dates.isna()])
    return dates


def _unread(texts: pd.Index) -> ValueError:
    return ValueError(f"The times hold {texts[0]!r:.60}, which is not a date like the others. Mend that row.")


def _from_three_numbers(texts: pd.Index) -> pd.DatetimeIndex:
    parts = texts.to_series().str.partition(" ")
    days = pd.Index(parts[0]).str.replace(r"[/.]", "-", regex=True)
    hours = _parsed(pd.Index(f"{_LEAP_YEAR}-01-01 " + parts[2]), "mixed")
    forms = ["%d-%m-%Y", "%m-%d-%Y"] if re.search(r"\d{4}", days[0]) else ["%d-%m-%y", "%m-%d-%y", "%y-%m-%d"]
    readings = {form: pd.to_datetime(days, format=form, errors="coerce") for form in forms}
    doubt = "the day cannot be told from the month" + " or the year" * (len(forms) > 2)
    return readings[_best_form(readings, texts, doubt)] + (hours - hours.normalize())


def _from_month_and_number(texts: pd.Index) -> pd.DatetimeIndex:
    spelt = texts.str.extract(r"([A-Za-z]{3})", expand=False) + texts.str.extract(r"(\d+)", expand=False)
    readings = {
        "%b%y": pd.to_datetime(spelt, format="%b%y", errors="coerce"),
        "%b%d": pd.to_datetime(spelt + f" {_LEAP_YEAR}", format="%b%d %Y", errors="coerce"),
    }
    if _best_form(readings, texts, "the number may be a day or a year") == "%b%d":
        raise ValueError(f"Dates such as {texts[0]!r} have no year. Add it. {_CONVERT}")
    return readings["%b%y"]


def _best_form(readings: dict[str, pd.DatetimeIndex], texts: pd.Index, doubt: str) -> str:
    """Return the one format that reads every text, or else the one in which they are in order, or else regular."""
    merits = {form: _merit(dates.unique()) for form, dates in readings.items() if not dates.hasnans}
    if not merits:
        unread = min((dates.isna() for dates in readings.values()), key=np.sum)
        raise _unread(texts[unread])
    best, *rivals = (form for form, merit in merits.items() if merit == max(merits.values()))
    if "%y" in best and np.ptp(readings[best].year) > _MOST_SHORT_YEARS:
        raise ValueError(f"In dates such as {texts[0]!r}, the century cannot be known. Write the years in full.")
    if any(not readings[best].equals(readings[rival]) for rival in rivals):
        raise ValueError(f"In dates such as {texts[0]!r}, {doubt}. {_CONVERT}")
    return best


def _merit(dates: pd.DatetimeIndex) -> tuple[bool, bool]:
    """Tell whether the dates are in order, and if not, whether they are regular."""
    if dates.is_monotonic_increasing or dates.is_monotonic_decreasing:
        return True, True
    steps = np.diff(dates.sort_values().asi8)
    return False, bool(np.mean(np.isclose(steps, np.median(steps), rtol=1 - _REGULAR)) >= _REGULAR)
