"""The arguments of ``estimate_effect``, and the assembly of its answer."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from pgmpy_lingam._effects import report
from pgmpy_lingam._effects.estimand import (
    Columns,
    Estimand,
    SamplingDesign,
    read_design,
    read_estimand,
)
from pgmpy_lingam._effects.estimate import AnalysisData, Estimation
from pgmpy_lingam._effects.identify import no_edges
from pgmpy_lingam._effects.result import Effect
from pgmpy_lingam._read.known_order import listed_columns
from pgmpy_lingam._read.needs import NO_NEEDS, Needs
from pgmpy_lingam._read.table import check_labels
from pgmpy_lingam._runtime.messages import warn


@dataclass(frozen=True)
class Query:
    """``frame`` is None for groups or a series. ``special`` holds the column that each option names."""

    cause: Hashable
    effect: Hashable
    levels: Any = None
    confidence: float = 0.95
    randomised: bool = False
    needs: Needs = NO_NEEDS
    frame: Any = None
    design: SamplingDesign = field(default_factory=SamplingDesign)
    special: dict[str, Hashable] = field(default_factory=dict)

    def of_frame(self, frame: pd.DataFrame, options: dict[str, Any]) -> "Query":
        check_labels(frame.columns)
        for argument, name in (("cause", self.cause), ("effect", self.effect)):
            listed_columns([name], frame.columns.tolist(), argument)
        design, special = read_design(frame, options)
        for option, label in special.items():
            if label == self.effect or (label == self.cause and option != "clusters"):
                raise ValueError(f"{option} names {label!r}, which is the cause or the outcome. Name another column.")
        return replace(self, frame=frame, design=design, special=special)

    def rows(self, others: Iterable[Hashable]) -> AnalysisData:
        """Read the cause, the outcome and some other columns, with no fit."""
        labels = list(dict.fromkeys([self.cause, self.effect, *others]))
        codes = [label for label in labels[2:] if label == self.special.get("clusters") or _is_code(self.frame[label])]
        columns = Columns.of_frame(self.frame, labels, self.needs, codes)
        estimand = read_estimand(columns, self.cause, self.effect, self.levels, is_window=False)
        return AnalysisData(columns, columns.values[self.effect], estimand, self.design, is_plain=True)

    def listed(self, adjust_for: Any) -> list[Hashable]:
        covariates = listed_columns(adjust_for, self.frame.columns.tolist(), "adjust_for")
        for name, role in ((self.cause, "cause"), (self.effect, "outcome")):
            if name in covariates:
                raise ValueError(f"adjust_for names {name!r}, which is the {role}, and cannot be held fixed.")
        return covariates

    def answer(
        self,
        estimation: Estimation,
        doubts: Iterable[str],
        frame: Any,
        bounds: Any = None,
        wrong_cells: Iterable[str] = (),
        not_held: Sequence[Hashable] = (),
    ) -> Effect:
        """Return any doubt about what to hold, the number, the covariates and the caveats. Alarms are warnings too."""
        size = estimation.size
        low, high = bounds or size.interval(self.confidence)
        alarms = [*wrong_cells, *report.alarms(estimation, frame)]
        for alarm in alarms:
            warn(alarm)
        sentences = report.undecided(estimation)
        sentences.append(report.capital(report.result(estimation.estimand, size.estimate, low, high, self.confidence)))
        sentences.append(report.held_fixed(estimation.covariates, estimation.adjustment.mediators, not_held))
        sentences += [*alarms, *doubts, *report.remarks(estimation)]
        if not self.randomised:
            sentences.append(report.robustness(size.robustness))
        table = estimation.table((low, high))
        return Effect(
            size.estimate, low, high, no_edges(), None, estimation.covariates, tuple(sentences), size.robustness, table
        )


def _is_code(column: pd.Series) -> bool:
    """Tell whether a column repeats digits as text. A formula takes those for a category, as an analyst means them."""
    if column.dtype.kind not in "OU":
        return False
    cells = column.dropna().unique()
    return 2 * len(cells) <= len(column) and all(isinstance(cell, str) and cell.isdigit() for cell in cells)


def without_number(value: float, *sentences: str, edges: pd.DataFrame | None = None) -> Effect:
    return Effect(value, value, value, no_edges() if edges is None else edges, None, [], sentences, value)


def in_doubt(query: Query, estimand: Estimand, forwards: Effect, is_reversed: bool = False) -> Effect:
    """Return the answer where the direction is a guess, from that with the cause first."""
    result = report.result(estimand, forwards.estimate, forwards.low, forwards.high, query.confidence)
    return forwards._led_by(report.either_way(estimand, is_reversed, result), is_reversed)
