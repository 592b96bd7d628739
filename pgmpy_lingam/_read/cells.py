"""One column's cells as numbers, or the reason why they are not."""

import datetime
import re
from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._read.categories import Category, Levels, place_of, spelling
from pgmpy_lingam._read.refusal import Fault
from pgmpy_lingam._runtime.messages import counted, listing, warn
from pgmpy_lingam._runtime.types import Floats, Indices

MOST_LEVELS = 100  # Each level costs a parameter in every equation that it enters.
_ROWS_PER_LEVEL = 2  # With fewer on average, the text names rows and not kinds of them.
_AMOUNTS = 0.8  # If this share of a column's words look like misread numbers, it is no category.
_LONGEST_SEARCH = 1000  # So many different cells are searched for a pattern.
_MISSING_MARKS = {"n/a", "na", "nan", "null", "missing", "nd", "n.d.", "#n/a", "#div/0!", "#value!"}
_MISSING_SIGNS = set("?-–—−.…*_/\\#! ")  # Other signs, such as $ and +, stand for something.
_FOR_LEVELS = (
    f"A category may have up to {MOST_LEVELS} levels, with {_ROWS_PER_LEVEL} rows each on average. An identifier "
    "measures nothing, batches belong in fit's groups, and estimate_effect can hold any number of levels fixed."
)
_SEPARATED = r"[-+]?(\d*,\d+([eE][-+]?\d+)?|\d{1,3}([,.\s'’]\d{3})+([.,]\d*)?)"
_NUMBER = rf"([-+]?\d+(\.\d+)?|{_SEPARATED})"
_DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}.*|\d{1,2}:\d{2}.*"
# Words that are misread amounts or dates, and why. The first pattern that matches a word gives the cause.
_CAUSES = {
    _SEPARATED: "It has a decimal comma, or its thousands are grouped. See read_csv's decimal and thousands.",
    _DATE: "It looks like a date or a time. As the clock of a VARLiNGAM, it may need pandas.to_datetime first.",
    rf"\(\s*{_NUMBER}\)|{_NUMBER}-": "In accounts, that is how a negative number is written.",
    rf"[<>≤≥$€£¥]\s*{_NUMBER}|{_NUMBER}\s*[^\d\s]+": "It has a unit or a symbol.",
}


class BadColumn(Exception):
    """Its argument is the ``Fault``."""


def to_numbers(column: pd.Series, label: Hashable, levels: Levels | None = None) -> tuple[Floats, Levels | None]:
    """Return the column in float64 with NaN for its empty cells, and the levels that became 0, 1, …, if any.

    ``levels`` are the words that a fitted model knows for this column.
    """
    kind = column.dtype.kind
    if kind in "mM":
        raise _dates_error(label)
    if kind == "c":
        raise BadColumn(
            Fault(label, f"Complex data not supported: column {label!r}. Pass its real part or its modulus.")
        )
    if kind in "biuf" and not isinstance(levels, Category):
        return column.to_numpy(dtype=float, na_value=np.nan), None

    codes, cells = _distinct_cells(column)
    numbers = [_parse(cell, label) for cell in cells]
    counts = np.bincount(codes, minlength=len(cells)).tolist()
    is_text = [number is None for number in numbers]
    is_filled = [number == number for number in numbers]
    if any(is_text) and (levels or not _is_declared(column)):
        cells = _respelt(cells, is_text, counts, levels, label)
    words: Counter = Counter()
    filled: Counter = Counter()
    for cell, count, word in compress(zip(cells, counts, is_text, strict=True), is_filled):
        filled[cell] += count
        words.update({cell: count} if word else {})
    if levels is None:
        levels = _levels(column, label, filled, words)
    elif not (words or isinstance(levels, Category) or set(map(str, filled)) <= set(levels)):
        levels = None  # The column holds the numbers that stand for its words.
    if levels is not None:
        try:
            numbers = [
                place_of(cell, levels, label) if keep else np.nan for cell, keep in zip(cells, is_filled, strict=True)
            ]
        except ValueError as error:
            raise BadColumn(Fault(label, str(error))) from None
    elif words:
        first = np.array(is_text)[codes].argmax()
        raise BadColumn(Fault(label, _explain(label, words, filled, column.index[[first]].tolist()[0])))
    return np.array(numbers, float)[codes], levels


def _distinct_cells(column: pd.Series) -> tuple[Indices, list[Any]]:
    """Return each cell's place among the distinct cells, and those in their plain form."""
    cells = column.to_numpy(dtype=object, na_value=np.nan)
    try:
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    except TypeError:  # A cell cannot be hashed, and is refused when it is parsed.
        return np.arange(len(cells)), cells.tolist()
    stripped = np.empty(len(distinct), object)
    stripped[:] = [_plain(cell) for cell in distinct]
    merged, distinct = pd.factorize(stripped, use_na_sentinel=False)
    return merged[codes], distinct.tolist()


def _plain(cell: Any) -> Any:
    """Return text without its padding, and one of ``pandas.cut``'s intervals as text."""
    return str(cell).strip() if isinstance(cell, str | pd.Interval) else cell


def _respelt(cells: list[Any], is_text: list[bool], counts: list[int], known: Levels | None, label: Hashable) -> list:
    """Spell each word as the ``known`` levels do, or else in its commonest way."""
    words = dict(compress(zip(cells, counts, strict=True), is_text))
    if len(words) > _LONGEST_SEARCH:
        return cells
    usual = {spelling(word): word for word in known or sorted(words, key=lambda word: (words[word], word))}
    changes = {word: usual.get(spelling(word), word) for word in words if word not in (known or usual.values())}
    if not known and changes:
        if not 2 <= len(usual) <= MOST_LEVELS:  # In the genotypes AA, Aa and aa, the case is all that differs.
            return cells
        read = listing(changes, lambda word: f"{word!r} is read as {changes[word]!r}", most=4)
        warn(f"In column {label!r}, {read}. To keep such spellings apart, make the column categorical.")
    return [changes.get(cell, cell) for cell in cells]


def _is_declared(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype) or str(column.dtype).startswith("dictionary")


def to_number(label: Hashable, value: Any, levels: Mapping[Hashable, Levels]) -> float:
    """Return one value that a user gives for a variable, which may be one of its words."""
    words = levels.get(label, ())
    if value is None or value is pd.NA or value != value:
        return np.nan
    if isinstance(words, Category) or (words and (is_word(_plain(value)) or value in words)):
        return float(place_of(value, words, label))
    try:
        return float(value)
    except (TypeError, ValueError):
        raise ValueError(f"The value for {label!r} must be a number; got {value!r:.40}.") from None


def _levels(column: pd.Series, label: Hashable, filled: Counter, words: Counter) -> Levels | None:
    """Return the levels of up to two words, a rating or a category, or None for numbers and any stray text.

    Levels are in the order of the column's own categories, or else in that of the alphabet, with "no" before "yes".
    """
    if isinstance(column.dtype, pd.IntervalDtype):
        column = column.astype("category").cat.as_ordered()
    levels = sorted(filled, key=lambda cell: (str(cell).casefold(), str(cell)))
    if isinstance(column.dtype, pd.CategoricalDtype):
        ranked = [_plain(level) for level in column.dtype.categories]
        if column.dtype.ordered:  # A level that no row has keeps its step.
            steps = tuple(dict.fromkeys(str(level) for level in ranked if level != ""))
            return steps if any(map(is_word, steps)) else None
        if len(levels) > 2:
            levels.sort(key=ranked.index)
    if len(levels) <= 2:
        return tuple(levels) if levels and len(words) == len(levels) else None
    if _is_declared(column) and len(levels) > MOST_LEVELS:
        raise BadColumn(Fault(label, f"Column {label!r} is categorical, with {len(levels):,} levels. {_FOR_LEVELS}"))
    return Category.of(label, levels) if _is_declared(column) or _is_category(filled, words) else None


def _is_category(filled: Counter, words: Counter) -> bool:
    """Tell a few kinds, of which some may be spelt as numbers, from numbers with stray text."""
    if not words or len(filled) > min(MOST_LEVELS, filled.total() / _ROWS_PER_LEVEL):
        return False
    named = words.keys() - gap_marks(words)
    n_numbers = len(filled) - len(words)
    if n_numbers >= len(named) or len(named) + n_numbers <= 2 or (n_numbers > 1 and 2 * words.total() < filled.total()):
        return False
    amounts = [word for word in named if _cause(word)]
    return len(amounts) < _AMOUNTS * len(named) or all(re.fullmatch(r"\d+(st|nd|rd|th)", word) for word in amounts)


def names_groups(column: pd.Series) -> bool:
    """Tell whether a column is declared categorical, or repeats words or dates that are no misread amounts."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return not column.dtype.ordered
    if column.dtype.kind in "biufc":
        return False
    cells = column.dropna().astype(str).unique().tolist()
    seen = cells[:_LONGEST_SEARCH]
    words = [cell for cell in seen if is_word(cell) and _cause(cell) in ("", _CAUSES[_DATE])]
    return len(cells) < column.count() and len(words) > _AMOUNTS * len(seen)


def marks_a_gap(word: object) -> bool:
    """Tell whether a word is one that people write for a missing value."""
    return isinstance(word, str) and (word.casefold() in _MISSING_MARKS or set(word) <= _MISSING_SIGNS)


def gap_marks(levels: Collection[Any]) -> list[str]:
    """Return those of a column's levels that may stand for a missing value, and are not of a kind with the others."""
    words = [level for level in levels if isinstance(level, str)]
    return [word for word in words if marks_a_gap(word) and not (_is_code(word, words) or _is_rating(word, words))]


def _is_code(word: str, words: list[str]) -> bool:
    """Tell whether a word is one of several codes of two letters, as ND is among the states."""
    pattern = "[A-Z]{2}" if word.isupper() else "[a-z]{2}"
    codes = [other for other in words if re.fullmatch(pattern, other)]
    return word in codes and len(codes) > max(2, len(words) / 2)


def _is_rating(word: str, words: list[str]) -> bool:
    """Tell whether signs are a step on a scale of stars, or of minuses and pluses."""
    if set(word) == {"*"}:
        return sum(set(other) == {"*"} for other in words) > 1
    return set(word) <= {"-", "−"} and "+" in words


def is_word(cell: object) -> bool:
    """Tell whether a cell is text that is neither blank nor a number."""
    return isinstance(cell, str) and _parse(cell, None) is None


def _parse(cell: object, label: Hashable) -> float | None:
    if isinstance(cell, str):
        try:
            return float(cell.replace("−", "-").replace("\N{FULLWIDTH FULL STOP}", ".")) if cell.strip() else np.nan
        except ValueError:
            return None
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta | pd.Period | np.datetime64):
        raise _dates_error(label)
    try:
        return float(cell)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError) as error:
        reason = f"Column {label!r} holds {cell!r:.40}, which is not a number: {error}."
        raise BadColumn(Fault(label, reason, wrong_type=True)) from None


def _dates_error(label: Hashable) -> BadColumn:
    return BadColumn(
        Fault(label, f"Column {label!r} holds dates or times. If the rows are a time series, use VARLiNGAM.")
    )


def _cause(word: str) -> str:
    """Return why an amount or a date was not read as a number, or nothing if the word is neither."""
    return next((cause for pattern, cause in _CAUSES.items() if re.fullmatch(pattern, word)), "")


def _explain(label: Hashable, words: Counter, filled: Counter, row: Hashable) -> str:
    """Say why a column is neither numbers nor a category. Its first word is in that ``row``."""
    seen = list(words)[:_LONGEST_SEARCH]
    # Among many names, a few look like amounts by chance.
    if len(seen) > 2 and 2 * words.total() > filled.total() and 2 * sum(map(bool, map(_cause, seen))) < len(seen):
        return (
            f"Column {label!r} holds text with {len(filled):,} different values, such as {seen[0]!r:.60}. {_FOR_LEVELS}"
        )
    if seen[0] == str(label).strip():
        cause = "The header is repeated inside the table, as when files are joined."
    else:
        cause = _cause(seen[0]) or "If it marks a missing value, see read_csv's na_values."
    cells = f"{counted(words.total(), 'cell')} that {'is not a number' if words.total() == 1 else 'are not numbers'}"
    return f"Column {label!r} has {cells}, such as {seen[0]!r:.60} in row {row!r}. {cause}"
