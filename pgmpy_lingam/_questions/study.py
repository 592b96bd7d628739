"""One fit of a table, and the effect that it lets a regression measure."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtr

from pgmpy_lingam._estimators.interface import Refit
from pgmpy_lingam._numerics.constraints import reaches
from pgmpy_lingam._questions.adjustment import Adjustment
from pgmpy_lingam._questions.question import Question
from pgmpy_lingam._questions.regression import NotIdentified, Size
from pgmpy_lingam._questions.resamples import Draw
from pgmpy_lingam._questions.rows import Rows
from pgmpy_lingam._read.knowledge import read_knowledge
from pgmpy_lingam._results.effects import unknowable
from pgmpy_lingam._runtime.messages import Topic, listing
from pgmpy_lingam._runtime.types import Mask

_FAR = 50.0  # In standard errors. No quantile that a user asks for lies beyond.


class Study:
    def __init__(self, refit: Refit, question: Question, randomised: bool) -> None:
        self.refit = refit
        self.table = refit.table
        self.learned = learned = refit.learned
        self.question = question
        self.randomised = randomised
        self.rows = Rows(refit.table, learned.values, question)
        self._model = learned.fit.model
        self._constraints = learned.recipe.constraints

    @cached_property
    def is_guess(self) -> bool:
        """Whether the fit itself doubts its order."""
        ordering = self.learned.fit.ordering
        return ordering.rejected or ordering.guessed or any(note.topic is Topic.GAUSSIAN for note in self.learned.notes)

    @cached_property
    def is_placed(self) -> bool:
        """Whether every variable is known to come either before the cause or after it."""
        cause = self.question.causes[0]
        precedes = self._constraints.precedes
        is_open = ~(precedes[cause] | precedes[:, cause] | self._constraints.given)
        return self.randomised or self._constraints.given[cause] or np.count_nonzero(is_open) == 1

    @cached_property
    def held(self) -> Mask | None:
        """The variables to hold fixed, or None if a hidden cause masks the effect."""
        model = self._model
        held = self._adjustment.choose(model.edges, model.order)
        if self.randomised:
            return held
        if unknowable(model, self._constraints.allowed)[self.question.causes, self.question.target].any():
            return None
        return self._adjustment.around_hidden_causes(model, held)

    @property
    def held_columns(self) -> list[Hashable]:
        layout = self.table.layout
        columns = [] if self.held is None else layout.columns[np.unique(layout.owner[self.held])].tolist()
        lag = self.question.lag
        return [(label, time - lag) for label, time in columns] if lag else columns

    @cached_property
    def seen(self) -> Size:
        """The effect in the complete rows."""
        assert self.held is not None
        try:
            return self.rows.regression(self.held).bend().size()
        except NotIdentified:
            fixed = f", once {listing(self.held_columns)} are fixed" * bool(self.held.any())
            raise ValueError(
                f"The effect of {self.question.change} cannot be measured: it does not vary so in the rows that have "
                f"{self.question.effect!r}{fixed}. Use rows in which it does."
            ) from None

    @cached_property
    def size(self) -> Size:
        assert self.held is not None
        return self.rows.unless_selective(self.seen, self.held, self.learned.fit) or self.seen

    def with_none(self) -> float:
        """Return the estimate with nothing held fixed."""
        return self._size_with(np.zeros(len(self._model.order), bool)).estimate

    def with_all(self) -> float:
        """Return the estimate with every column held fixed, or NaN if the rows do not allow that."""
        everything = self._adjustment.everything
        return self._size_with(everything).estimate if self.rows.can_afford(everything) else np.nan

    def interval(self, draws: list[Draw], confidence: float) -> tuple[float, float]:
        """Widen the interval to that of the resampled graphs' answers, each of which is measured on all the rows."""
        assert self.held is not None
        known = {self.held.tobytes(): self.size}
        sizes = []
        for draw in draws:
            edges = np.zeros_like(self._model.edges)
            edges.flat[draw.cells] = True
            if not self.question.lag and reaches(edges, draw.order)[self.question.target, self.question.causes].any():
                sizes.append(Size(0.0))
                continue
            held = self._adjustment.choose(edges, draw.order)
            if held.tobytes() not in known:
                known[held.tobytes()] = self._size_with(held)
            sizes.append(known[held.tobytes()])
        low, high = self.size.interval(confidence)
        sizes = [size for size in sizes if size.estimate == size.estimate]
        if not sizes:
            return low, high
        mirrored = [size._replace(estimate=-size.estimate) for size in sizes]
        tail = (1 - confidence) / 2
        return _lowered(low, sizes, tail), -_lowered(-high, mirrored, tail) + 0.0

    def _size_with(self, held: Mask) -> Size:
        """Measure the effect with other variables held fixed, in the same way."""
        try:
            regression = self.rows.regression(held)
            is_curved = self.seen.bends or self.seen.interacts or self.seen.held_bend
            size = (regression.bend() if is_curved else regression).size()
        except ValueError:
            return Size(np.nan)
        return size._replace(estimate=size.estimate + self.size.estimate - self.seen.estimate)

    @cached_property
    def _adjustment(self) -> Adjustment:
        fit = self.learned.fit
        constraints = self._constraints
        layout = self.table.layout
        cause = self.question.causes[0]
        usable, two_valued, unproven, unordered = np.zeros((4, len(layout.owner)), bool)
        usable[fit.varying] = True
        two_valued[fit.varying] = fit.sample.two_valued
        if self.randomised and not self.table.is_window:
            # Unless the user says so, nothing shows that a category was recorded before the assignment.
            stated = read_knowledge(self.refit.knowledge, layout.columns.tolist()).among(layout.owner).precedes
            blocks = np.full(len(usable), -1) if constraints.blocks is None else constraints.blocks
            unproven = (blocks >= 0) & (blocks != blocks[cause]) & ~stated[:, cause]
            is_unclear = self.is_guess | two_valued | two_valued[self.question.target]
            unordered = is_unclear & ~stated[cause] & ~constraints.given
        return Adjustment(self.question, self.rows, constraints, layout.owner, usable, unproven, unordered)


def _lowered(bound: float, sizes: list[Size], tail: float) -> float:
    """Return ``bound``, or the quantile of the mixture of the sizes' distributions if that is lower."""
    estimates, errors, freedoms = np.array([size[:3] for size in sizes]).T

    def excess(value: float) -> float:
        smooth = stdtr(freedoms, (value - estimates) / np.where(errors > 0, errors, 1.0))
        return float(np.where(errors > 0, smooth, value >= estimates).mean()) - tail * (1 + 1e-9)

    least = float(np.nextafter((estimates - _FAR * errors).min(), -np.inf))
    if excess(bound) <= 0 or excess(least) > 0:
        return bound
    if bound >= 0 and excess(0.0) > 0 >= excess(-1e-300):  # The reversed graphs all lie at zero.
        return 0.0
    return float(brentq(excess, least, bound, xtol=1e-9 * (bound - least)))
