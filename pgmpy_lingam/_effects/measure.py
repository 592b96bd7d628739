"""Step 2, one regression: the effect with some columns held fixed, and what its rows show besides."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from pgmpy_lingam._effects.rows import Covariates, Rows
from pgmpy_lingam._effects.words import Finding, finding
from pgmpy_lingam._numerics.likelihoods import logistic
from pgmpy_lingam._numerics.regression import Estimate, Regression
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import counted, listing
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_LEAST_UNITS = 3  # Rows or clusters in an arm. Fewer show nothing of their noise, so a table gives no interval.
_FEW_IN_ARM = 10  # With fewer, an arm's own noise is poorly measured.
_FEW_CLUSTERS = 20  # With fewer, a clustered interval is too narrow.
_FEW_LOST = 0.01  # Losing a smaller share of the rows is not worth a sentence.
_BEYOND = 0.1  # A level is outside the data once it is this share of their range beyond it.
_ROWS_PER_ARM = 2500  # More would cost time, and show only a lack of overlap that is too slight to matter.
_LONG_ODDS = 10.0  # A row that is so many times likelier in one arm than in the other has no counterpart.
_POOR_OVERLAP = 0.5  # The share of the rows with a counterpart.
_NEARLY_DETERMINED = 0.98  # The share of a dose's variance that the held columns explain.


class NotMeasurable(ValueError):
    """These rows cannot show the effect with these columns held."""


class Measurement:
    """The regression in the complete rows, which are ``seen``. ``size`` has ``bias`` taken off."""

    def __init__(self, rows: Rows, held: Covariates, curves: bool) -> None:
        self.held = list(held)
        self.bias = 0.0
        self._curves = curves
        self._n_rows = len(rows.outcome)
        complete = rows.complete(held)
        _check_arms(rows, held, complete)
        self.seen = seen = rows if complete.all() else rows.take(complete)
        causes = seen.causes()
        covariates = seen.covariates(held)
        needed = listing([*rows.ends[:2], *held])
        grouping = seen.grouping(held) if len(seen.outcome) > len(covariates) + len(causes) + 1 else None
        n_means = 0 if grouping is None else len(grouping.groups) + sum(codes.max() for codes in grouping.categories)
        if grouping is None or len(seen.outcome) <= len(covariates) + len(causes) + n_means:
            raise NotMeasurable(
                f"Only {len(seen.outcome)} rows have {needed}, which is too few to measure the effect. Use more rows, "
                "or hold fewer columns fixed."
            )
        self.regression = regression = Regression(causes, seen.outcome, covariates, grouping)
        if np.isnan(regression.effect(seen.move()).estimate):
            raise NotMeasurable(
                f"The effect of {rows.ends.cause!r} cannot be measured: it does not vary so in the rows that have "
                f"{rows.ends.effect!r}, with {listing(held) or 'nothing'} held fixed. If whole groups were given the "
                "same value, name them with clusters=, and do not hold them fixed."
            )
        if curves:
            regression.bend_in_covariates()
        if curves and rows.estimand.levels is not None and not rows.estimand.has_arms:
            regression.bend_in_cause()
        self._size = regression.effect(seen.move())

    @property
    def size(self) -> Estimate:
        return self._size._replace(estimate=self._size.estimate - self.bias)

    def table(self, confidence: float) -> list[tuple[Any, Any, float, float, float, int]]:
        """Return a row for each subgroup, and for each arm but the first."""
        if self.seen.design.by is None:
            return [(None, *row) for row in _by_arm(self.seen, self, confidence)]
        table = []
        for name, subgroup in self._subgroups.items():
            own = None
            with suppress(ValueError):  # It lacks an arm, or has too few rows or clusters.
                own = Measurement(subgroup, self.held, self._curves)
            table += [(name, *row) for row in _by_arm(subgroup, own, confidence)]
        return table

    def findings(self) -> Iterator[Finding]:
        """Yield the limits of these rows."""
        seen = self.seen
        regression = self.regression
        levels = seen.estimand.levels
        yield from self._too_few()
        if self.held and not seen.estimand.has_arms and (share := regression.explained()) > _NEARLY_DETERMINED:
            yield finding("determined", share=1 - share)
        if arms := [np.flatnonzero(in_arm) for in_arm in seen.arms().values()]:
            total = sum(map(len, arms))
            if (count := _with_counterpart(regression.covariates, arms)) < _POOR_OVERLAP * total:
                yield finding("unmatched", count=count, total=total)
        low, high = float(seen.cause.min()), float(seen.cause.max())
        if any(max(low - level, level - high) > _BEYOND * (high - low) for level in levels or ()):
            yield finding("beyond", low=low, high=high)
        if regression.is_curved:
            yield finding("curve")
        elif levels is None and regression.rejects_line():
            yield finding("slope")
        if regression.holds_curves:
            yield finding("held curves")
        if self.bias:
            yield finding("filled", count=len(seen.outcome), value=self._size.estimate)
        elif len(seen.outcome) < (1 - _FEW_LOST) * self._n_rows:
            yield finding("gaps", count=len(seen.outcome), total=self._n_rows)

    @cached_property
    def _subgroups(self) -> dict[Any, Rows]:
        design = self.seen.design
        return {name: self.seen.take(np.asarray(design.by == code)) for code, name in enumerate(design.subgroups)}

    def _too_few(self) -> Iterator[Finding]:
        seen = self.seen
        is_clustered = seen.design.clusters is not None
        if np.isnan(self._size.error):
            yield finding("no noise")
            return
        parts = {"": seen} | {f" in the subgroup {name!r}": rows for name, rows in self._subgroups.items()}
        for where, rows in parts.items():
            for level, name in seen.estimand.names.items() if seen.estimand.has_arms else ():
                if 0 < (count := rows.n_units(rows.cause == level)) < _FEW_IN_ARM:
                    yield finding("few", level=name, units=counted(count, "cluster" if is_clustered else "row") + where)
                    return
        if is_clustered and (count := int(self._size.freedom) + 1) < _FEW_CLUSTERS:
            yield finding("few clusters", count=count, least=_FEW_CLUSTERS)


def _check_arms(rows: Rows, held: Covariates, complete: Mask) -> None:
    for level, in_arm in rows.arms().items():
        if not (in_arm & complete).any():
            gappy: list[Hashable] = [label for label in held if not (in_arm & rows.complete([label])).any()]
            needed = (gappy or held) if (in_arm & rows.complete([])).any() else [rows.ends.effect]
            raise NotMeasurable(
                f"No row in which {rows.ends.cause!r} is {rows.estimand.names[level]!r} has {listing(needed)}, so that "
                "arm cannot be compared. Choose other levels, or fill those cells."
            )


def _by_arm(
    rows: Rows, measured: Measurement | None, confidence: float
) -> Iterator[tuple[Any, float, float, float, int]]:
    estimand = rows.estimand
    first, second = estimand.levels or (np.nan, np.nan)
    for level in [level for level in estimand.names if level != first] if estimand.has_arms else [second]:
        arms = [rows.cause == arm for arm in (first, level)] if estimand.has_arms else [rows.cause == rows.cause]
        size = Estimate(np.nan)
        if measured is not None and (level == second or not estimand.has_arms):
            size = measured.size
        elif measured is not None and arms[1].any():
            size = measured.regression.effect(rows.move(level))
        if min(map(rows.n_units, arms)) < _LEAST_UNITS:
            size = size._replace(error=np.nan)
        yield estimand.names.get(level), size.estimate, *size.interval(confidence), int(np.sum(arms))


def _with_counterpart(covariates: Floats, arms: list[Indices]) -> int:
    """Count the rows whose held values are not far likelier in one arm than in the other."""
    few = [arm[:: -(-len(arm) // _ROWS_PER_ARM)] for arm in arms]
    are_too_few = min(map(len, few)) < _FEW_IN_ARM + 2 * len(covariates)  # They would be told apart by chance.
    if len(covariates) == 0 or are_too_few:
        return sum(map(len, arms))
    is_second = np.arange(sum(map(len, few))) >= len(few[0])
    with sized_for(len(covariates), len(is_second)):
        chances = logistic(is_second, covariates[:, np.concatenate(few)]).chance.clip(1e-12, 1 - 1e-12)
    odds = chances / (1 - chances) * len(few[0]) / len(few[1])
    is_matched = (odds < _LONG_ODDS) & (odds > 1 / _LONG_ODDS)
    return round(len(arms[0]) * is_matched[~is_second].mean() + len(arms[1]) * is_matched[is_second].mean())
