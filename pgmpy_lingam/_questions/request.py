"""What the user asks about an effect, and the forms that an answer takes."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from pgmpy_lingam._questions import caveats, wording
from pgmpy_lingam._questions.answer import Effect
from pgmpy_lingam._questions.measurement import Measurement
from pgmpy_lingam._questions.question import Columns, Design, Question, read_design, read_question
from pgmpy_lingam._questions.rows import Rows
from pgmpy_lingam._questions.study import no_edges
from pgmpy_lingam._read.known_order import listed_columns
from pgmpy_lingam._read.table import check_labels
from pgmpy_lingam._runtime.messages import warn


@dataclass(frozen=True)
class Request:
    """``frame`` is None for groups or a series. ``special`` holds the column that each option names."""

    cause: Hashable
    effect: Hashable
    levels: Any = None
    confidence: float = 0.95
    randomised: bool = False
    frame: Any = None
    design: Design = field(default_factory=Design)
    special: dict[str, Hashable] = field(default_factory=dict)

    def of_frame(self, frame: pd.DataFrame, options: dict[str, Any]) -> "Request":
        check_labels(frame.columns)
        for argument, name in (("cause", self.cause), ("effect", self.effect)):
            listed_columns([name], frame.columns.tolist(), argument)
        design, special = read_design(frame, options)
        for option, label in special.items():
            if label == self.effect or (label == self.cause and option != "clusters"):
                raise ValueError(f"{option} names {label!r}, which is the cause or the outcome. Name another column.")
        return replace(self, frame=frame, design=design, special=special)

    def rows(self, others: Iterable[Hashable]) -> Rows:
        """Read the cause, the outcome and some other columns, with no fit."""
        labels = list(dict.fromkeys([self.cause, self.effect, *others]))
        codes = [label for label in labels[2:] if label == self.special.get("clusters") or _is_code(self.frame[label])]
        columns = Columns.of_frame(self.frame, labels, codes)
        question = read_question(columns, self.cause, self.effect, self.levels, is_window=False)
        return Rows(columns, columns.values[self.effect], question, self.design, is_plain=True)

    def listed(self, adjust_for: Any) -> list[Hashable]:
        held = listed_columns(adjust_for, self.frame.columns.tolist(), "adjust_for")
        for name, role in ((self.cause, "cause"), (self.effect, "outcome")):
            if name in held:
                raise ValueError(f"adjust_for names {name!r}, which is the {role}, and cannot be held fixed.")
        return held

    def answer(self, measured: Measurement, doubts: Iterable[str], frame: Any, bounds: Any = None) -> Effect:
        """Return the number, then what was held fixed, then the doubts. Those that make it wrong are warnings too."""
        size = measured.size
        low, high = bounds or size.interval(self.confidence)
        alarms = caveats.alarms(measured, frame)
        for alarm in alarms:
            warn(alarm)
        said = wording.capital(wording.result(measured.question, size.estimate, low, high, self.confidence))
        sentences = [said, wording.held_fixed(measured.held, measured.holding.steps)]
        sentences += [*alarms, *doubts, *caveats.remarks(measured)]
        if not self.randomised:
            sentences.append(wording.robustness(size.robustness))
        table = measured.table((low, high))
        return Effect(
            size.estimate, low, high, no_edges(), None, measured.held, tuple(sentences), size.robustness, table
        )


def _is_code(column: pd.Series) -> bool:
    """Tell whether a column repeats digits as text. A formula takes those for a category, as an analyst means them."""
    if column.dtype.kind not in "OU":
        return False
    cells = column.dropna().unique()
    return 2 * len(cells) <= len(column) and all(isinstance(cell, str) and cell.isdigit() for cell in cells)


def without_number(value: float, *sentences: str, edges: pd.DataFrame | None = None) -> Effect:
    return Effect(value, value, value, no_edges() if edges is None else edges, None, [], sentences, value)


def in_doubt(request: Request, question: Question, forwards: Effect, is_reversed: bool = False) -> Effect:
    """Return the answer where the direction is a guess, from that with the cause first."""
    result = wording.result(question, forwards.estimate, forwards.low, forwards.high, request.confidence)
    return forwards.led_by(wording.either_way(question, is_reversed, result), is_reversed)
