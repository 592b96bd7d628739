"""A target's ancestors, ranked by their standardised total effects on it."""

import networkx as nx
import numpy as np
import pandas as pd

from pgmpy_lingam._numerics.constraints import reaches
from pgmpy_lingam._pipeline.model import Model
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._results import effects
from pgmpy_lingam._results.attributes import covariances_by_column
from pgmpy_lingam._results.effects import over_columns
from pgmpy_lingam._runtime.messages import columns_that, warn
from pgmpy_lingam._runtime.types import Floats, Indices, Mask


def rank_drivers(model: Model, layout: Layout, allowed: Mask | None, targets: Indices, is_series: bool) -> pd.DataFrame:
    """Return the table that ``drivers`` documents, for a column's variables. Its index holds positions of columns."""
    is_unknown = effects.unknowable(model, allowed)[:, targets]
    total = np.where(is_unknown, np.nan, effects.mixing(model)[:, targets])
    direct = model.weights[:, targets]
    if model.confounded is not None:
        direct = np.where(is_unknown & model.confounded[:, targets], np.nan, direct)
    columns = over_columns(model, layout)
    reach = reaches(columns.edges, columns.order)
    end = layout.owner[targets[0]]
    table = pd.DataFrame(
        {
            "direct": standardised_on(targets, direct, model, layout),
            "total": standardised_on(targets, total, model, layout),
            "per_unit": np.where(layout.is_category | layout.is_category[end], np.nan, total[layout.first, 0]),
            "guessed": columns.guessed_paths()[:, end],
        }
    )
    _warn_of_masked(layout, layout.any_of(effects.masked(model, allowed))[:, end] & ~reach[:, end], end)
    if is_series:
        _warn_beyond_window(layout, columns.edges, reach[:, end], end)
    ancestors = table[reach[:, end]].drop(index=end)
    return ancestors.sort_values("total", key=abs, ascending=False, kind="stable")


def by_variable(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Replace an index of positions by the columns' labels."""
    return table.set_axis(layout.columns.to_flat_index()[table.index].rename("variable"))


def standardised_on(targets: Indices, per_unit: Floats, model: Model, layout: Layout) -> Floats:
    """Turn effects ``[..., variable, target]`` on one column into effects ``[..., column]`` in standard deviations.

    With a category at either end, that is an edge's ``strength``, as ``describe_edges`` defines it, and has no sign.
    """
    std = effects.deviations(model)
    shifts = (per_unit[..., 0] * std)[..., layout.first]
    blocks = [np.flatnonzero(layout.owner == column) for column in range(len(layout.columns))]
    covariances = covariances_by_column(model, layout, blocks)
    for column in np.flatnonzero(layout.is_category | layout.is_indicator[targets[0]]):
        block = per_unit[..., blocks[column], :]
        variance = (block * (covariances[column] @ block)).sum(axis=(-2, -1))
        shifts[..., column] = np.sqrt(variance.clip(0.0))
    return shifts / np.linalg.norm(std[targets])


def _warn_beyond_window(layout: Layout, edges: Mask, is_listed: Mask, target: int) -> None:
    names = [name for name, _ in layout.columns]
    summary = nx.DiGraph((names[cause], names[effect]) for cause, effect in np.argwhere(edges))
    summary.add_node(names[target])
    unlisted = nx.ancestors(summary, names[target]) - {names[node] for node in np.flatnonzero(is_listed)}
    if beyond := [name for name in dict.fromkeys(names) if name in unlisted]:
        warn(
            f"{columns_that(beyond, 'drives', 'drive')} {names[target]!r} too, but only from further back than the "
            "fit's lags, where this table ends. impulse_responses follows the effects over any number of steps.",
            UserWarning,
        )


def _warn_of_masked(layout: Layout, is_masked: Mask, target: int) -> None:
    if is_masked.any():
        warn(
            f"{columns_that(layout.columns[is_masked].tolist(), 'is', 'are')} not listed, but may drive "
            f"{layout.columns.tolist()[target]!r} too: a hidden cause masks an edge on the way. confounded_ names the "
            "pairs that share one. If you know that such an edge is absent, forbid it in expert_knowledge.",
            UserWarning,
        )
