"""What to ask an expert next: about the whole graph, or about one effect."""

from collections.abc import Callable, Hashable, Iterator
from functools import cached_property

import numpy as np

from pgmpy_lingam._diagnostics.diagnostics import LEAST_ROWS
from pgmpy_lingam._effects.identify import FittedGraph
from pgmpy_lingam._effects.shifts import SLIGHT, shifts
from pgmpy_lingam._estimators.interface import Refit
from pgmpy_lingam._estimators.learn import clear_arrows
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.sample import embedded
from pgmpy_lingam._read.known_order import Pair
from pgmpy_lingam._runtime.messages import silent


class Agenda:
    """The questions that one fit leaves open. ``clear`` gathers the arrows that the data settle, over several fits."""

    def __init__(self, refit: Refit, clear: set[Pair]) -> None:
        self._clear = clear
        self._fit = refit.learned.fit
        self._constraints = refit.learned.recipe.constraints
        self._layout = refit.table.layout
        self._labels = self._layout.columns[self._layout.owner].tolist()

    def arrows(self, stated: Constraints | None) -> Iterator[Pair]:
        """Yield the arrows that nothing settles, the strongest first.

        The data never settle a category's arrow, so it is open unless the knowledge ``stated`` of the columns is.
        """
        fit = self._fit
        layout = self._layout
        is_open = self._constraints.open_pairs()
        is_assumed = np.zeros_like(is_open)
        if stated is not None:
            is_assumed = stated.among(layout.owner).open_pairs() & (layout.is_indicator | layout.is_indicator[:, None])
        squares = embedded(fit.standard_weights**2, fit.varying, len(is_open))
        strengths = np.add.reduceat(np.add.reduceat(squares, layout.first, 0), layout.first, 1)
        causes, effects = layout.any_of(fit.model.edges & (is_open | is_assumed)).nonzero()
        for k in np.argsort(-strengths[causes, effects], kind="stable"):
            cause, effect = layout.first[[causes[k], effects[k]]].tolist()
            if is_assumed[cause, effect] or not self._is_clear(cause, effect):
                yield self._labels[cause], self._labels[effect]

    def is_direction_open(self, study: FittedGraph) -> bool | None:
        """Tell whether the outcome may precede the cause. It is None if that is settled, and there is no effect."""
        source = study.estimand.source
        sink = study.estimand.sink
        diagram = study.diagram(self._is_clear, is_complete=True)
        if not study.may_lead() or sink in diagram.ancestors(source):
            return None
        return (study.may_lead(backwards=True) or study.is_assumed_first) and sink not in diagram.descendants(source)

    def undecided(self, study: FittedGraph) -> dict[Hashable, bool]:
        """Return the undecided columns, those that move the estimate most first, and whether each moves it at all."""
        is_guess = study.is_guess or study.doubts_order(study.arrows(silent).edges)
        sides = study.sides(study.diagram(lambda *edge: not is_guess and self._is_clear(*edge), not is_guess))
        moves = shifts(study.rows, study.in_table_order(sides.before), study.in_table_order(sides.undecided))
        return {label: move >= SLIGHT for label, move in moves.items()}

    def _is_clear(self, cause: int, effect: int) -> bool:
        arrow = self._labels[cause], self._labels[effect]
        guessed = self._fit.model.guessed
        may_be = (guessed is None or not guessed[cause, effect]) and self._fit.sample.n_rows >= LEAST_ROWS
        if arrow not in self._clear and may_be and self._judge(cause, effect):
            self._clear.add(arrow)
        return arrow in self._clear

    @cached_property
    def _judge(self) -> Callable[[int, int], bool]:
        return clear_arrows(self._fit, self._fit.ordering)
