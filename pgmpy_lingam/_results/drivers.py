"""A target's ancestors, ranked by their standardised total effects on it."""

import numpy as np
import pandas as pd

from pgmpy_lingam._numerics.constraints import reaches
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._results import effects
from pgmpy_lingam._results.model import Model
from pgmpy_lingam._runtime.messages import columns_that, warn
from pgmpy_lingam._runtime.types import Floats, Mask


def rank_drivers(model: Model, layout: Layout, allowed: Mask | None, target: int) -> pd.DataFrame:
    """Return the table that ``drivers`` documents. Its index holds positions among the layout's columns."""
    is_unknown = effects.unknowable(model, allowed)[:, target]
    total = np.where(is_unknown, np.nan, effects.mixing(model)[:, target])
    direct = model.weights[:, target]
    if model.confounded is not None:
        direct = np.where(is_unknown & model.confounded[:, target], np.nan, direct)
    columns = model.over(layout)
    reach = reaches(columns.edges, columns.order)
    end = layout.owner[target]
    guessed = columns.edges & (False if columns.guessed is None else columns.guessed)
    starts_a_guess = guessed[:, reach[:, end]].any(axis=1)
    table = pd.DataFrame(
        {
            "direct": standardised_on(target, direct, model, layout),
            "total": standardised_on(target, total, model, layout),
            "per_unit": np.where(layout.is_category, np.nan, total[layout.first]),
            "guessed": reach[:, starts_a_guess].any(axis=1),
        }
    )
    _warn_of_masked(layout, layout.any_of(effects.masked(model, allowed))[:, end] & ~reach[:, end], end)
    ancestors = table[reach[:, end]].drop(index=end)
    return ancestors.sort_values("total", key=abs, ascending=False, kind="stable")


def by_variable(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Replace an index of positions by the columns' labels."""
    return table.set_axis(layout.columns.to_flat_index()[table.index].rename("variable"))


def standardised_on(target: int, per_unit: Floats, model: Model, layout: Layout) -> Floats:
    """Turn effects ``[..., variable]`` on a target into effects ``[..., column]`` in standard deviations.

    A category's is the standard deviation of the shift that its levels cause, which has no sign.
    """
    std = effects.deviations(model)
    scaled = per_unit * std / std[target]
    by_column = scaled[..., layout.first]
    shares = effects.means(model)
    for column in np.flatnonzero(layout.is_category):
        levels = np.flatnonzero(layout.owner == column)
        shifts = scaled[..., levels]
        variance = np.vecdot(shifts @ _indicator_correlations(shares[levels]), shifts)
        by_column[..., column] = np.sqrt(variance.clip(0.0))
    return by_column


def _indicator_correlations(shares: Floats) -> Floats:
    """Return the correlations among a category's indicators. A level that no row has gets none."""
    root_odds = np.sqrt(np.divide(shares, 1 - shares, out=np.zeros_like(shares), where=(shares > 0) & (shares < 1)))
    correlations = -np.outer(root_odds, root_odds)
    np.fill_diagonal(correlations, 1.0)
    return correlations


def _warn_of_masked(layout: Layout, is_masked: Mask, target: int) -> None:
    if is_masked.any():
        warn(
            f"{columns_that(layout.columns[is_masked].tolist(), 'is', 'are')} not listed, but may drive "
            f"{layout.columns.tolist()[target]!r} too: a hidden cause masks an edge on the way. confounded_ names the "
            "pairs that share one. If you know that such an edge is absent, forbid it in expert_knowledge.",
            UserWarning,
        )
