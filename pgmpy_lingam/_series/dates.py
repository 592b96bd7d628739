"""Labels that spell times, read by a short list of formats. Where two readings remain, the user must choose."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._runtime.types import Floats

YEARS = (1700, 2200)  # A number is taken for a year, or for a month such as 202001, only within these.
_GLANCE = 9  # Most of so many cells show a column's form.
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_MONTH_NAME = rf"(?<![a-z])({_MONTHS})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])"
# A weekday, an ordinal's ending or a remark in brackets adds nothing to a date.
_FILLER = r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b(?: of)?|\(.*\)$"
_TIME = (
    r"(?:t|at )?(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? *(?P<half>[ap]\.?m\.?)? *"
    r"(?P<zone>z|[a-z]{2,4}t|utc)? *(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?(?!\S))?"
)
# A time that begins with its year may lack its separators or its minutes, or have those of a file's name.
_STAMP = re.compile(
    r"(?P<year>(?:1[7-9]|2[01])\d\d)[-/.:]?(?P<month>0\d|1[0-2])[-/.:]?(?P<day>[0-3]\d)[Tt_ -](?P<hour>[01]\d|2[0-4])"
    r"(?:(?P<mark>[-:._h]?)(?P<minute>[0-5]\d)(?:(?P=mark)(?P<second>[0-5]\d(?:[.,]\d+)?))?|h)?"
    r"(?P<zone> ?(?:Z|UTC|[+-]\d\d:?(?:\d\d)?))?"
)
_USUAL_STAMP = r"\d{4}-\d\d-\d\d[T ]\d\d:.*"
# What gives a time away, in any language: a year that begins or ends a number, a time of day, or a date's three parts.
_TIME_SIGNS = r"(?<!\d)(19|20)\d\d|(19|20)\d\d(?!\d)|\d:\d\d|\d\d?[-/.]\w+[-/.]\d\d|^1\d{9}"
_DIGITS = {100: "%Y%m", 10**4: "%Y%m%d", 10**8: "%Y%m%d%H%M", 10**10: "%Y%m%d%H%M%S"}  # Ten digits may count seconds.
# The forms of a date, once its parts are joined by hyphens, and the formats that each may have.
_FORMATS = {
    r"\d{4}-\d\d?-\d\d?": ["%Y-%m-%d"],
    r"\d\d?-\d\d?-\d{4}": ["%d-%m-%Y", "%m-%d-%Y"],
    r"\d\d?-\d\d?-\d\d": ["%d-%m-%y", "%m-%d-%y", "%y-%m-%d"],
    r"\d\d?-M-\d{4}": ["%d-%m-%Y"],
    r"M-\d\d?-\d{4}": ["%m-%d-%Y"],
    r"\d{4}-M-\d\d?": ["%Y-%m-%d"],
    r"\d\d?-M-\d\d?": ["%d-%m-%y", "%y-%m-%d"],
    r"M-\d\d?-\d\d": ["%m-%d-%y"],
    r"M-\d{4}": ["%m-%Y"],
    r"\d{4}-M": ["%Y-%m"],
    r"M-\d\d?": ["%m-%y", "%m-%d"],
    r"\d\d?-M": ["%y-%m", "%d-%m"],
}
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
    if pd.api.types.infer_dtype(labels, skipna=True) in ("date", "datetime", "datetime64", "string"):
        codes, distinct = labels.factorize()
        with suppress(_NotDates):
            return _from_text(_as_text(distinct)).take(codes, fill_value=pd.NaT).rename(labels.name)
    return labels


def unread_time_notes(labels: pd.Index) -> list[str]:
    """Return a warning if labels that were not read as times look like them, all along the table."""
    texts = [str(label) for label in labels[:: max(len(labels) // _GLANCE, 1)]]
    if labels.dtype.kind in "iuf" or not texts or not all(re.search(_TIME_SIGNS, text) for text in texts):
        return []
    return [
        f"The index looks like dates or times, such as {texts[0]!r:.60}, in a form that is not read. The rows are "
        f"taken in the order given, so if the newest is first, lagged effects are reversed. {_CONVERT}"
    ]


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
    local = labels.tz_localize(None) if is_dated(labels) else _local_times(_as_text(labels))[0]
    return (local - times.tz_convert(None)).total_seconds().to_numpy()


def _as_text(labels: pd.Index) -> pd.Index:
    """Return the labels as text, with compact or partial times spelt out."""
    texts = labels.astype(object).map(str).str.strip()
    if _mostly(_USUAL_STAMP, texts) or not _mostly(_STAMP.pattern, texts):
        return texts
    stamps = [_STAMP.fullmatch(text) for text in texts]
    return pd.Index([_spelt_out(stamp) for stamp in stamps if stamp], object) if all(stamps) else texts


def _spelt_out(stamp: re.Match[str]) -> str:
    return "{year}-{month}-{day} {hour}:{minute}:{second}".format(**stamp.groupdict("00")) + (stamp["zone"] or "")


def _from_digits(labels: pd.Index) -> pd.Index:
    """Read numbers such as 202001, 20200131 and 202001312100."""
    for scale, form in _DIGITS.items():
        if YEARS[0] * scale < labels.min() and labels.max() < YEARS[1] * scale:
            dates = pd.to_datetime(labels.astype(str), format=form, errors="coerce")
            if not dates.hasnans and (dates.strftime(form) == labels.astype(str)).all():
                return dates.to_period("M") if scale == 100 else dates
    return labels


def _from_text(texts: pd.Index) -> pd.Index:
    """Parse distinct texts, which are in the order of the table."""
    if _mostly(r"\d{6}|\d{8}|\d{12}|\d{14}", texts) and texts.str.isdigit().all():
        dates = _from_digits(texts.astype(np.int64))
        if is_dated(dates):
            return dates
    if _mostly(quarter := r"\d{4}[- ]?Q[1-4]", texts):
        _check_all(texts, texts.str.fullmatch(quarter))
        return pd.PeriodIndex(texts.str.replace(r"[- ]", "", regex=True), freq="Q")
    if _mostly(r"\d{4}[-/M]\d\d", texts):
        months = pd.to_datetime(texts.str.replace(r"[/M]", "-", regex=True), format="%Y-%m", errors="coerce")
        _check_all(texts, months.notna())
        return months.to_period("M")
    _formats_of(_days(texts[:_GLANCE]))
    local, clock = _local_times(texts)
    # A daily series is at one time of the local day, which UTC would move across midnight.
    if is_daily(local):
        return local
    is_utc = clock.zone.isin(["z", "utc", "gmt"])
    if not (clock.sign.notna() | is_utc).any() and clock.zone.nunique() <= 1:
        return local
    if not (is_placed := clock.sign.notna() | is_utc).all():
        raise ValueError(f"In times such as {texts[~is_placed][0]!r}, the offset from UTC cannot be known. {_CONVERT}")
    minutes = 60 * clock.hours.astype(float).fillna(0) + clock.minutes.astype(float).fillna(0)
    offsets = pd.to_timedelta(np.where(clock.sign == "-", -minutes, minutes), "min")
    return (local - offsets.as_unit(local.unit)).tz_localize("UTC")


def _mostly(pattern: str, texts: pd.Index) -> bool:
    return bool(np.mean([bool(re.fullmatch(pattern, text)) for text in texts[:_GLANCE]]) > 0.5)


def _check_all(texts: pd.Index, is_read: Any) -> None:
    is_read = np.asarray(is_read, bool)
    if not is_read.any():
        raise _NotDates
    if not is_read.all():
        raise ValueError(
            f"The times hold {texts[~is_read][0]!r:.60}, which is not a date like the others. Mend that row."
        )


def _days(texts: pd.Index) -> pd.Index:
    """Return the texts without their weekdays and their times of day, and with hyphens between their parts."""
    days = texts.str.lower().str.replace(re.compile(_TIME), " ", n=1, regex=True)
    codes, distinct = days.factorize()
    spelt = [re.sub(_MONTH_NAME, r" \1 ", re.sub(_FILLER, "", day)) for day in distinct]
    return pd.Index(["-".join(re.findall(r"[^\s,./'’-]+", day)) for day in spelt], object)[codes]


def _formats_of(days: pd.Index) -> list[str]:
    for form, formats in _FORMATS.items():
        if _mostly(form.replace("M", f"(?:{_MONTHS})"), days):
            return formats
    raise _NotDates


def _local_times(texts: pd.Index) -> tuple[pd.DatetimeIndex, pd.DataFrame]:
    """Return the times as their own clocks show them, and the parts of each time of day."""
    days = _days(texts)
    codes, distinct = days.factorize()
    numbers = distinct.str.replace(_MONTHS, lambda name: str(1 + _MONTHS.index(name[0]) // 4), regex=True)
    readings = {}
    for form in _formats_of(days):
        year = ("", "") if "%y" in form.lower() else (f" {_LEAP_YEAR}", " %Y")
        readings[form] = pd.to_datetime(numbers + year[0], format=form + year[1], errors="coerce")[codes]
    form = _best_form(readings, texts)
    if "%y" not in form.lower():
        raise ValueError(f"Dates such as {texts[0]!r} have no year. Add it. {_CONVERT}")
    clock = texts.str.lower().str.replace(r"(?<=:\d\d:\d\d),(?=\d)", ".", regex=True).str.extract(_TIME)
    hour, minute, second = (clock[part].astype(float).fillna(0).to_numpy() for part in ("hour", "minute", "second"))
    _check_all(texts, (hour <= 24) & (minute < 60))
    hour = np.where(clock.half.notna(), hour % 12 + 12 * (clock.half.fillna("").str[:1] == "p"), hour)
    since_midnight = pd.to_timedelta(np.rint(1e6 * (3600 * hour + 60 * minute + second)).astype(np.int64), "us")
    return readings[form] + since_midnight, clock


def _best_form(readings: dict[str, pd.DatetimeIndex], texts: pd.Index) -> str:
    """Return the one format that reads every text, or else the one in which they are in order, or else regular."""
    merits = {form: _merit(dates.unique()) for form, dates in readings.items() if not dates.hasnans}
    if not merits:
        _check_all(texts, max((dates.notna() for dates in readings.values()), key=np.sum))
    best, *rivals = (form for form, merit in merits.items() if merit == max(merits.values()))
    if "%y" in best and np.ptp(readings[best].year) > _MOST_SHORT_YEARS:
        raise ValueError(f"In dates such as {texts[0]!r}, the century cannot be known. Write the years in full.")
    if any(not readings[best].equals(readings[rival]) for rival in rivals):
        is_named = re.search(_MONTH_NAME, texts[0].lower())
        doubt = "a number may be a day or a year" if is_named else "the day cannot be told from the month"
        raise ValueError(
            f"In dates such as {texts[0]!r}, {doubt}{' or the year' if len(readings) > 2 else ''}. {_CONVERT}"
        )
    return best


def _merit(dates: pd.DatetimeIndex) -> tuple[bool, bool]:
    """Tell whether the dates are in order, and if not, whether they are regular."""
    if dates.is_monotonic_increasing or dates.is_monotonic_decreasing:
        return True, True
    steps = np.diff(dates.sort_values().asi8)
    return False, bool(np.mean(np.isclose(steps, np.median(steps), rtol=1 - _REGULAR)) >= _REGULAR)
