"""What to ask an expert next: about the whole graph, or about one effect."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from pgmpy_lingam._effects.adjustment import Adjustment
from pgmpy_lingam._effects.alternatives import SLIGHT, Slopes
from pgmpy_lingam._effects.study import Study
from pgmpy_lingam._estimators.interface import Refit
from pgmpy_lingam._numerics.sample import embedded
from pgmpy_lingam._read.known_order import Pair

_CLEAR_MOVE = 1.0  # In standard errors.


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


def undecided(study: Study, found: Adjustment, levels: Any) -> dict[Hashable, bool]:
    """Return the columns to place, those that move the estimate most first, and whether each is worth a question.

    One that is no neighbour of the cause must move it clearly.
    """
    labels = study.in_order(
        {*found.undecided, *study.diagram.observed} - {*found.certain, *found.after, *study.ends[:2]}
    )
    rows, _ = study.rows({*labels, *found.certain}, levels)
    moves = Slopes(rows, study.in_order(found.certain), labels).moves()
    return {label: move >= (SLIGHT if label in found.undecided else _CLEAR_MOVE) for label, move in moves.items()}
