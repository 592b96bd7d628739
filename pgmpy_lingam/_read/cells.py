"""One column's cells as numbers, or the reason why they are not."""

import datetime
import re
from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._read.categories import Category, Levels, place_of
from pgmpy_lingam._read.refusal import Fault
from pgmpy_lingam._runtime.messages import counted
from pgmpy_lingam._runtime.types import Floats, Indices

MOST_LEVELS = 100  # Each level costs a parameter in every equation that it enters.
_ROWS_PER_LEVEL = 2  # With fewer on average, the text names rows and not kinds of them.
_AMOUNTS = 0.8  # If this share of a column's words look like misread numbers, it is no category.
_MOST_STRAY = 5  # More different words are no slips or codes.
# Stray cells may be emptied up to these shares of a column: words, and what may be misread amounts.
_RARE_WORDS = 0.75
_RARE_AMOUNTS = 0.02
_LONGEST_SEARCH = 1000  # So many different cells are searched for a pattern.
_MISSING_MARKS = {"n/a", "na", "nan", "null", "missing", "nd", "n.d.", "#n/a", "#div/0!", "#value!"}
_MISSING_SIGNS = set("?-–—−.…*_/\\#! ")  # Other signs, such as $ and +, stand for something.
_NUMBER = r"[-+]?\d+(\.\d+)?"
_DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}.*|\d{1,2}:\d{2}.*"
_FOR_DATES = "If the rows are a time series, use VARLiNGAM."
_LEAST_IDENTIFIERS = 10  # Fewer cells may all differ by chance.
_DISTINCT_SHARE = 0.95  # Identifiers all differ, but for a few repeated rows.
# The first pattern that matches a cell gives the advice.
_ADVICE = [
    (
        r"[-+]?[1-9]\d{0,2},\d{3}",
        'If the comma groups thousands, pass thousands="," to read_csv; if it is a decimal comma, decimal=",".',
    ),
    (r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?", 'Commas group its thousands: pass thousands="," to read_csv.'),
    (r"[-+]?\d*,\d+([eE][-+]?\d+)?", 'It has a decimal comma: pass decimal="," to read_csv.'),
    (
        r"[-+]?\d{1,3}(\.\d{3})+(,\d*)?",
        'Points group its thousands: pass thousands=".", decimal="," to read_csv.',
    ),
    (
        r"[-+]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?",
        "Its digits are grouped: pass the separator as read_csv's thousands.",
    ),
    (
        _DATE,
        "It looks like a date or a time. As the clock of a VARLiNGAM, it may need pandas.to_datetime first.",
    ),
    (
        rf"[<>≤≥$€£¥(]\s*{_NUMBER}\)?|{_NUMBER}\s*[^\d\s]+",
        "Strip the unit or symbol from it, with read_csv's converters or Series.str.replace.",
    ),
]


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
    is_filled = [number is None or number == number for number in numbers]
    counts = np.bincount(codes, minlength=len(cells)).tolist()
    words = Counter({cell: count for cell, count, number in zip(cells, counts, numbers, strict=True) if number is None})
    filled = Counter({cell: count for cell, count, keep in zip(cells, counts, is_filled, strict=True) if keep})
    if levels is None:
        levels = _levels(column, label, filled, words)
    elif not (words or isinstance(levels, Category)):
        levels = None  # The column holds the numbers that stand for its words.
    if levels is not None:
        try:
            numbers = [
                place_of(cell, levels, label) if keep else np.nan for cell, keep in zip(cells, is_filled, strict=True)
            ]
        except ValueError as error:
            raise BadColumn(Fault(label, str(error))) from None
    elif words:
        reason = _explain(label, list(words.elements()), list(filled.elements()))
        if words.total() < filled.total():
            first = np.array([number is None for number in numbers])[codes].argmax()
            reason += f" The first cell of text is in row {column.index[[first]].tolist()[0]!r}."
        raise BadColumn(Fault(label, reason, remedy=_blanking(column, label, words, filled)))
    return np.array(numbers, float)[codes], levels


def _blanking(column: pd.Series, label: Hashable, words: Counter, filled: Counter) -> str:
    """Return a line that empties a few stray words among numbers, or nothing if that would lose amounts."""
    has_amounts = any(character.isdigit() for word in list(words)[:_MOST_STRAY] for character in word)
    if len(words) > _MOST_STRAY or words.total() > filled.total() * (_RARE_AMOUNTS if has_amounts else _RARE_WORDS):
        return ""
    cells = [cell for cell in column.unique().tolist() if isinstance(cell, str) and cell.strip() in words]
    return f"data[{label!r}] = data[{label!r}].astype(object).mask(data[{label!r}].isin({cells!r}))"


def _distinct_cells(column: pd.Series) -> tuple[Indices, list[Any]]:
    """Return each cell's place among the distinct cells, and those without their padding."""
    cells = column.to_numpy(dtype=object, na_value=np.nan)
    try:
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    except TypeError:  # A cell cannot be hashed, and is refused when it is parsed.
        return np.arange(len(cells)), cells.tolist()
    stripped = np.empty(len(distinct), object)
    stripped[:] = [cell.strip() if isinstance(cell, str) else cell for cell in distinct]
    merged, distinct = pd.factorize(stripped, use_na_sentinel=False)
    return merged[codes], distinct.tolist()


def to_number(label: Hashable, value: Any, levels: Mapping[Hashable, Levels]) -> float:
    """Return one value that a user gives for a variable, which may be one of its words."""
    words = levels.get(label, ())
    if value is None or value is pd.NA or value != value:
        return np.nan
    if isinstance(words, Category) or (words and is_word(value)):
        return float(place_of(value, words, label))
    try:
        return float(value)
    except (TypeError, ValueError):
        raise ValueError(f"The value for {label!r} must be a number; got {value!r:.40}.") from None


def _levels(column: pd.Series, label: Hashable, filled: Counter, words: Counter) -> Levels | None:
    """Return the levels of two words, a rating or a category. Return None for numbers, with or without stray text.

    Levels are in the order of the column's own categories, or else in that of the alphabet, with "no" before "yes".
    """
    is_declared = isinstance(column.dtype, pd.CategoricalDtype) or str(column.dtype).startswith("dictionary")
    is_ordered = bool(getattr(column.dtype, "ordered", False))
    levels = sorted(filled, key=lambda cell: (str(cell).casefold(), str(cell)))
    if isinstance(column.dtype, pd.CategoricalDtype) and (is_ordered or len(levels) > 2):
        ranked = [level.strip() if isinstance(level, str) else level for level in column.dtype.categories]
        levels.sort(key=ranked.index)
    if len(levels) <= 2 or is_ordered:
        return tuple(levels) if len(levels) >= 2 and len(words) == len(levels) else None
    if is_declared and len(levels) > MOST_LEVELS:
        reason = f"Column {label!r} is categorical, with {len(levels):,} levels. {_too_many_levels(label)}"
        raise BadColumn(Fault(label, reason))
    return Category.of(label, levels) if is_declared or _is_category(filled, words) else None


def _is_category(filled: Counter, words: Counter) -> bool:
    """Tell a few kinds, of which some may be spelt as numbers, from numbers with stray text."""
    if not words or len(filled) > min(MOST_LEVELS, filled.total() / _ROWS_PER_LEVEL):
        return False
    named = words.keys() - gap_marks(words)
    n_numbers = len(filled) - len(words)
    if n_numbers >= len(named) or len(named) + n_numbers <= 2 or (n_numbers > 1 and 2 * words.total() < filled.total()):
        return False
    amounts = [word for word in named if any(re.fullmatch(pattern, word) for pattern, _ in _ADVICE)]
    return len(amounts) < _AMOUNTS * len(named) or all(re.fullmatch(r"\d+(st|nd|rd|th)", word) for word in amounts)


def names_groups(column: pd.Series) -> bool:
    """Tell whether a column is declared categorical, or repeats words or dates that are no misread amounts."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return not column.dtype.ordered
    if column.dtype.kind in "biufc":
        return False
    cells = column.dropna().astype(str).unique().tolist()
    amounts = [pattern for pattern, _ in _ADVICE if pattern != _DATE]
    seen = cells[:_LONGEST_SEARCH]
    words = [cell for cell in seen if is_word(cell) and not any(re.fullmatch(pattern, cell) for pattern in amounts)]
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
            return float(cell.replace("−", "-")) if cell.strip() else np.nan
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
    return BadColumn(Fault(label, f"Column {label!r} holds dates or times. {_FOR_DATES}"))


def _too_many_levels(label: Hashable) -> str:
    return (
        f"A category may have up to {MOST_LEVELS} levels, with {_ROWS_PER_LEVEL} rows each on average, so merge the "
        f"rare ones. If it marks batches, groups or series, pass groups={label!r} to fit. "
        "For an effect, keep it: estimate_effect can hold it fixed as it is."
    )


def _is_identifier(cells: list[object], unread: list[str]) -> bool:
    """Tell whether nearly all cells differ, none is a fraction, and they are not all amounts in one unit."""
    texts = [str(cell) for cell in cells if cell == cell and cell != ""]
    units = {re.sub(r"^[-+]?\d+\s*", "", text) for text in unread}
    one_unit = len(units) == 1 and len(unread) > len(texts) / 2
    coded = all(re.fullmatch(r"(?=.*\w)[\w#/ -]+", text) for text in texts)
    named = any(character.isdigit() for character in unread[0]) or len(unread) == len(texts)
    dated = re.fullmatch(_DATE, unread[0])
    distinct = len(texts) >= _LEAST_IDENTIFIERS and len(set(texts)) >= _DISTINCT_SHARE * len(texts)
    return distinct and coded and named and not (one_unit or dated)


def _explain(label: Hashable, unread: list[str], cells: list[object]) -> str:
    counts = Counter(unread)
    n_cells = len(cells)
    verb = "is not a number" if len(unread) == 1 else "are not numbers"
    lead = f"Column {label!r} has {counted(len(unread), 'cell')} that {verb}, such as "
    if str(label).strip() in counts:
        return (
            f"{lead}{str(label).strip()!r}. The header is repeated inside the table, as when files are "
            "joined: leave those lines out with read_csv's skiprows."
        )
    if _is_identifier(cells, unread):
        return f"Column {label!r} looks like an identifier, such as {unread[0]!r:.40}, and measures nothing."
    advised = [
        (cell, advice)
        for pattern, advice in _ADVICE
        for cell in list(counts)[:_LONGEST_SEARCH]
        if re.fullmatch(pattern, cell)
    ]
    is_text = 2 * len(unread) > n_cells and 2 * len(dict(advised)) < min(len(counts), _LONGEST_SEARCH)
    if advised and not is_text:  # Among many names, a few look like amounts by chance.
        # Prefer a cell that settles what "1,234" means.
        cell, advice = next((pair for pair in advised if pair[1] != _ADVICE[0][1]), advised[0])
        return f"{lead}{cell!r}. {advice}"
    cell = counts.most_common(1)[0][0]
    if cell.startswith("#") and " " in cell:
        return f'{lead}{cell!r:.60}. If that is a comment, pass comment="#" to read_csv.'
    marks = gap_marks(counts)
    if len(unread) == n_cells and len(counts) == 3 and marks:
        cell = marks[0]
    elif len(unread) == n_cells or (len(counts) > 3 and 2 * len(unread) > n_cells):
        advice = _too_many_levels(label) if 1 < len(counts) < n_cells else "It has no amounts to fit."
        values = counted(len(counts), "different value")
        return f"Column {label!r} holds text with {values}, such as {cell!r:.60}. {advice}"
    return (
        f"{lead}{cell!r:.60}. Mend it. If it marks a missing value, pass na_values=[{cell!r:.60}] to read_csv; "
        "if it is a note or a total, leave its line out with skiprows or skipfooter."
    )
