"""What to ask an expert next: about the whole graph, or about one effect."""

from collections.abc import Hashable, Iterator

import numpy as np

from pgmpy_lingam._effects.identify import FittedGraph
from pgmpy_lingam._effects.shifts import SLIGHT, shifts
from pgmpy_lingam._estimators.interface import Refit
from pgmpy_lingam._numerics.sample import embedded
from pgmpy_lingam._read.known_order import Pair
from pgmpy_lingam._runtime.messages import silent


def guessed_arrows(refit: Refit) -> Iterator[Pair]:
    """Yield the guessed arrows that an answer could turn, the strongest first. In a series, a category's is none."""
    fit = refit.learned.fit
    layout = refit.table.layout
    labels = layout.columns.tolist()
    is_open = fit.model.edges & fit.model.guessed
    if refit.table.is_window:
        is_open &= ~refit.learned.recipe.constraints.exogenous[:, None]
    squares = embedded(fit.standard_weights**2, fit.varying, len(is_open))
    strengths = np.add.reduceat(np.add.reduceat(squares, layout.first, 0), layout.first, 1)
    causes, effects = layout.any_of(is_open).nonzero()
    for k in np.argsort(-strengths[causes, effects], kind="stable"):
        yield labels[causes[k]], labels[effects[k]]


def is_ruled_out(study: FittedGraph) -> bool:
    """Tell whether the outcome firmly precedes the cause, so that there is no effect."""
    estimand = study.estimand
    return not study.may_lead() or estimand.sink in study.diagram(is_complete=True).ancestors(estimand.source)


def is_direction_open(study: FittedGraph) -> bool:
    """Tell whether the outcome may precede the cause."""
    follows = study.estimand.sink in study.diagram(is_complete=True).descendants(study.estimand.source)
    return (study.may_lead(backwards=True) or study.is_assumed_first) and not follows


def undecided(study: FittedGraph) -> dict[Hashable, bool]:
    """Return the undecided columns, those that move the estimate most first, and whether each moves it at all."""
    is_guess = study.is_guess or study.doubts_order(study.arrows(silent).edges)
    sides = study.sides(study.diagram(is_complete=not is_guess))
    moves = shifts(study.rows, study.in_table_order(sides.before), study.in_table_order(sides.undecided))
    return {label: move >= SLIGHT for label, move in moves.items()}
