"""Labels that spell times. pandas reads them, and where two readings remain, the user must choose."""

import re

import numpy as np
import pandas as pd

from pgmpy_lingam._runtime.types import Floats

YEARS = (1700, 2200)  # A number is taken for a year, or for a month such as 202001, only within these.
CONVERT = "Convert them with pandas.to_datetime, and give it their format=."
_DIGITS = {6: "%Y%m", 8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}  # Ten digits may count seconds.
_GLANCE = 9  # Most of so many cells show a column's form.
_MONTH = (
    r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])"
)
# pandas also takes "May", "3.5" and "1-5" for dates, so it gets only what has three numbers, or a month and a number.
_DATE = rf"\d+([-/. ]) ?\d\d?\1 ?\d+\.?|\d{{8}}|\d\d?[-/]\d{{4}}|(?=.*\d)(?:.*[^a-z])?{_MONTH}.*"
_TIME = (
    r"(?:t|at )?(?P<time>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: *[ap]\.?m\.?)?) *(?P<zone>z|[a-z]{2,4}t|utc)? *"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?(?!\S))?(?: *\(.*\))?"
)
# A time that begins with its year may lack its separators or its minutes, or have those of a file's name.
_STAMP = r"^(\d{4})[-/.:]?(\d\d)[-/.:]?(\d\d)[t_ -](\d\d)(?:([-:._h]?)(\d\d)(?:\5(\d\d))?|h)?(?![\d:]| ?[ap]m?\b)"
_PIVOT = 69  # As in strptime, a year of two digits from this one on is in the 1900s.
_MOST_SHORT_YEARS = 90  # Years of two digits that span more have crossed the line between two centuries.
_REGULAR = 0.75  # The share of usual steps in a regular series. Working days have four in five.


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
        times = _from_text(distinct, labels.is_unique)
        if is_dated(times):
            return times.take(codes, fill_value=pd.NaT).rename(labels.name)
        if times.dtype.kind == "i" and times.max() < YEARS[1] and not labels.hasnans:
            return times[codes].rename(labels.name)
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
    if is_dated(labels := plain(labels)):
        return (labels.tz_localize(None) - times.tz_convert(None)).total_seconds().to_numpy()
    return _offsets(_spelt_out(labels).str.extract(_TIME))


def _from_digits(labels: pd.Index) -> pd.Index:
    """Read numbers such as 202001, 20200131 and 202001312100."""
    for length, form in _DIGITS.items():
        if YEARS[0] < labels.min() / 10 ** (length - 4) <= labels.max() / 10 ** (length - 4) < YEARS[1]:
            dates = pd.to_datetime(labels.astype(str), format=form, errors="coerce")
            if not dates.hasnans and (dates.strftime(form) == labels.astype(str)).all():
                return dates.to_period("M") if length == 6 else dates
    return labels


def _from_text(labels: pd.Index, is_unique: bool) -> pd.Index:
    """Parse distinct labels, which are in the order of the table. Return them as they are if they are no times."""
    texts = _spelt_out(labels)
    if _mostly(r"\d+", texts) and texts.str.fullmatch(r"[0-9]{1,14}").all():
        return _from_digits(texts.astype(np.int64))
    if _mostly(quarter := r"(\d{4})[-/ ]?(q[1-4])|(q[1-4])[-/ ]?(\d{4})", texts):
        quarters = texts.str.replace(re.compile(quarter), r"\1\2\4\3", regex=True).str.upper()
        return pd.PeriodIndex(_all_read(quarters.where(texts.str.fullmatch(quarter)), labels), freq="Q")
    if _mostly(week := r"(\d{4})[- ]?w(\d\d?)", texts):
        mondays = texts.str.replace(re.compile(week), r"\1 \2 1", regex=True)
        return _all_read(pd.to_datetime(mondays, format="%G %V %u", errors="coerce"), labels)
    if _mostly(month := r"(\d{4})[-/m](\d\d)", texts):
        months = texts.str.replace(re.compile(month), r"\1-\2", regex=True)
        return _all_read(pd.to_datetime(months, format="%Y-%m", errors="coerce").to_period("M"), labels)
    if is_unique and _mostly(r"\d+:\d\d(:\d\d(\.\d+)?)?", texts):
        spans = pd.to_timedelta(texts.where(texts.str.count(":") > 1, texts + ":00"), errors="coerce")
        return spans if _is_in_order(spans) else labels  # Times of day that pass midnight have lost their days.
    if not _mostly(_DATE, _days(texts[:_GLANCE])):
        return labels
    clock = texts.str.extract(_TIME)
    local = _all_read(_read_dates(_days(texts), _since_midnight(clock.time), labels), labels)
    is_placed = clock.sign.notna() | clock.zone.isin(["z", "utc", "gmt"])
    # A daily series is at one time of the local day, which UTC would move across midnight.
    if not is_dated(local) or is_daily(local) or (not is_placed.any() and clock.zone.nunique() <= 1):
        return local
    if not is_placed.all():
        raise ValueError(f"In times such as {labels[~is_placed][0]!r}, the offset from UTC cannot be known. {CONVERT}")
    return (local - pd.to_timedelta(_offsets(clock), "s").as_unit(local.unit)).tz_localize("UTC")


def _spelt_out(labels: pd.Index) -> pd.Index:
    def in_full(stamp: re.Match[str]) -> str:
        return "{0}-{1}-{2} {3}:{5}:{6}".format(*stamp.groups("00"))

    texts = pd.Index([str(label).strip().lower() for label in labels], object)
    return texts.str.replace(_STAMP, in_full, regex=True)


def _mostly(pattern: str, texts: pd.Index) -> bool:
    return 2 * sum(bool(re.fullmatch(pattern, text)) for text in texts[:_GLANCE]) > len(texts[:_GLANCE])


def _all_read(times: pd.Index, labels: pd.Index) -> pd.Index:
    """Return the times, or the labels if none of them is one."""
    if times.isna().all():
        return labels
    if times.hasnans:
        raise ValueError(f"The times hold {labels[times.isna()][0]!r:.60}, which is not a date like the others.")
    return times


def _days(texts: pd.Index) -> pd.Index:
    """Return the texts without their weekdays and their times of day."""
    return texts.str.replace(rf"\(?\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\)?|{_TIME}", " ", regex=True).str.strip(
        " ,-"
    )


def _since_midnight(times: pd.Series) -> pd.TimedeltaIndex:
    codes, distinct = times.fillna("00:00").factorize()
    spelt = "1970-01-01 " + distinct.str.replace(",", ".")
    stamps = pd.to_datetime(spelt.str.replace("01 24:", "02 00:"), format="mixed", errors="coerce")
    return (stamps - pd.Timestamp("1970-01-01"))[codes]


def _offsets(clock: pd.DataFrame) -> Floats:
    minutes = 60 * clock.hours.astype(float).fillna(0) + clock.minutes.astype(float).fillna(0)
    return np.where(clock.sign == "-", -60, 60) * minutes.to_numpy()


def _read_dates(days: pd.Index, hours: pd.TimedeltaIndex, labels: pd.Index) -> pd.DatetimeIndex:
    """Take the one reading that holds for every day, or else the one that is in order, or else the more regular."""
    codes, days = days.factorize()
    is_short = not _mostly(r".*\d{4}.*", days)
    spellings = [days]
    if is_short:  # pandas would read "Jan-20" as a day in the year 1.
        spellings = [days.str.replace(year, _with_century, regex=True) for year in (r"\b\d\d$|\d\d$", r"^\d\d(?!\d)")]
    yearless = _readings(days + " 2000") if is_short and _mostly(r"\D*\d+\D*", days) else []  # A leap year.
    readings = [*yearless, *(dates for spelt in spellings for dates in _readings(spelt))]
    merits = [
        (int(dates.notna().sum()), _is_in_order(dates.dropna().unique()), _regularity(dates[codes] + hours))
        for dates in readings
    ]
    best, *rivals = (dates for dates, merit in zip(readings, merits, strict=True) if merit == max(merits))
    if best.hasnans:
        return best[codes] + hours
    if not all(map(best.equals, rivals)):
        doubt = "the day cannot be told from the month" + " or the year" * is_short
        doubt = "a number may be a day or a year" if re.search(_MONTH, days[0]) else doubt
    elif any(best is dates for dates in yearless):
        doubt = "there is no year"
    elif is_short and np.ptp(best.year) > _MOST_SHORT_YEARS:
        doubt = "the century cannot be known"
    else:
        return best[codes] + hours
    raise ValueError(f"In dates such as {labels[0]!r}, {doubt}. {CONVERT}")


def _with_century(year: re.Match[str]) -> str:
    return ("19" if int(year[0]) >= _PIVOT else "20") + year[0]


def _readings(days: pd.Index) -> list[pd.DatetimeIndex]:
    """Return the days as read with the month first and with the day first, with NaT where that cannot be done."""
    days = days.where(days.str.contains(r"\d{4}") & days.str.fullmatch(_DATE), "")
    dates = pd.to_datetime(days, format="mixed", errors="coerce")
    if not _mostly(r"(\d\d?\W+){2}\d{4}\.?", days):
        return [dates.where(dates.year > 1)]
    # pandas swaps the two in a cell that needs it.
    firsts = days.str.extract(r"^(\d+)", expand=False).astype(float)
    turned = pd.to_datetime(days, format="mixed", dayfirst=True, errors="coerce")
    return [dates.where(dates.month == firsts), turned.where(turned.day == firsts)]


def _is_in_order(times: pd.Index) -> bool:
    return bool(times.is_monotonic_increasing or times.is_monotonic_decreasing)


def _regularity(times: pd.DatetimeIndex) -> float:
    """Return the share of the steps that have the usual length, or 0 if that is too small to count."""
    steps = np.diff(np.unique(times.dropna().asi8))
    share = np.mean(np.isclose(steps, np.median(steps), rtol=1 - _REGULAR)) if len(steps) else 0.0
    return float(share) if share >= _REGULAR else 0.0
