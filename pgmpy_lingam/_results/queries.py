"""What a fitted model says of its paths, of observed rows and of interventions. ``single_model`` documents each."""

from collections.abc import Hashable, Iterable
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._pipeline.model import Model
from pgmpy_lingam._read.arguments import check_count, number_named, read_intervention, variables_named
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._results import effects, incidents
from pgmpy_lingam._results.drivers import by_variable, rank_drivers
from pgmpy_lingam._results.effects import over_columns
from pgmpy_lingam._results.results import Results
from pgmpy_lingam._runtime.messages import listing, warn
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_PRUNED = 3.0  # In standard errors. A smaller weight is usually pruned.
_MATTERS = 0.25  # As a share of what the listed paths carry.


def _number(results: Results, name: Hashable, argument: str) -> int:
    return number_named(results.node(name), results.layout, argument)


def residuals(results: Results, table: Table) -> pd.DataFrame:
    frame = results.frame(table, results.model.noises(table.values)[results.layout.first])
    return frame.loc[:, ~results.layout.is_category[: frame.shape[1]]]


def drivers(results: Results, target: Hashable) -> pd.DataFrame:
    layout = results.layout
    targets = variables_named(results.node(target), layout, "target")
    table = rank_drivers(results.graph_model, layout, results.allowed, targets, results.is_series)
    return by_variable(table, layout)


def next_experiments(results: Results) -> pd.DataFrame:
    layout = results.layout
    graph = results.dag(results.model)
    place = {label: column for column, label in enumerate(layout.columns)}
    strengths = np.zeros((len(place), len(place)))
    for cause, effect in graph.guessed:
        strengths[place[cause], place[effect]] = graph.edges[cause, effect]["strength"]
    strengths += strengths.T
    strengths[layout.is_category] = 0.0
    order = over_columns(results.model, layout).order  # Of two equals, the likelier cause would shift the other.
    rows = {}
    while strengths.any():
        best = order[strengths[order].sum(axis=1).argmax()]
        rows[best] = np.count_nonzero(strengths[best]), strengths[best].sum()
        strengths[best] = strengths[:, best] = 0.0
    targets = layout.columns.to_flat_index()[list(rows)].rename("target")
    return pd.DataFrame(list(rows.values()), targets, ["settles", "strength"]).astype(
        {"settles": int, "strength": float}
    )


def paths(results: Results, cause: Hashable, effect: Hashable, limit: int) -> pd.DataFrame:
    check_count("limit", limit, 1)
    layout = results.layout
    causes = variables_named(results.node(cause), layout, "cause")
    target = _number(results, effect, "effect")
    check_knowable(effects.unknowable(results.graph_model, results.allowed)[causes, target], cause, effect)
    tables = [_paths(results, source, target, limit) for source in causes.tolist()]
    if _may_lack_edge(results, causes, target):
        warn(
            f"The graph has no direct edge from {cause!r} to {effect!r}, but these rows could hide one that "
            "matters: pruned edges are left out of the paths. To split the effect, follow the recipe 'A direct and "
            "an indirect effect' in docs/recipes.md, which uses estimate_effect.",
            UserWarning,
        )
    if results.node(cause) not in layout.categories:
        return tables[0]
    by_level = dict(zip(layout.level_of(causes), tables, strict=True))
    table = pd.concat([part.assign(level=level) for level, part in by_level.items()], ignore_index=True)
    table = table[["level", "path", "effect", "guessed"]].sort_values(
        "effect", key=abs, ascending=False, ignore_index=True
    )
    table.attrs = {name: {level: part.attrs[name] for level, part in by_level.items()} for name in tables[0].attrs}
    return table


def guessed_along(paths: Iterable[tuple], model: Model, layout: Layout) -> Mask:
    """Tell which paths have a guessed arrow."""
    variable = dict(zip(layout.columns, layout.first.tolist(), strict=True))
    guessed = model.guessed
    return np.array([any(guessed[variable[c], variable[e]] for c, e in pairwise(path)) for path in paths], bool)


def check_knowable(is_unknowable: Mask, cause: Hashable, effect: Hashable) -> None:
    if is_unknowable.any():
        raise ValueError(
            f"The effect of {cause!r} on {effect!r} cannot be known: two variables on the way share a hidden "
            "cause, which masks any direct edge between them."
        )


def _may_lack_edge(results: Results, causes: Indices, effect: int) -> bool:
    """Tell whether a direct edge could be large beside the listed paths, and still have been pruned."""
    model = results.graph_model
    cause = causes[0]
    n_rows = results.scope.n_rows if results.scope else 0
    is_later = model.order.tolist().index(cause) < model.order.tolist().index(effect)
    if not (n_rows and is_later and model.noise_std[cause]) or model.edges[causes, effect].any():
        return False
    noises = effects.mixing(model) * model.noise_std[:, None]
    parents = noises[:, model.edges[:, effect]]
    unexplained = noises[:, cause] - parents @ np.linalg.lstsq(parents, noises[:, cause])[0]
    hidden = _PRUNED * model.noise_std[effect] / np.sqrt(n_rows * (unexplained @ unexplained))
    carried = effects.total_effects(np.abs(model.weights), model.order)  # Paths that cancel still count.
    return bool(hidden > _MATTERS * carried[causes, effect].max())


def _paths(results: Results, cause: int, effect: int, limit: int) -> pd.DataFrame:
    model = results.graph_model
    layout = results.layout
    labels = layout.columns[layout.owner].tolist()
    found = list(islice(effects.strongest_paths(model, cause, effect), limit + 1))
    paths = pd.Series([tuple(labels[v] for v in path) for path, _ in found[:limit]], dtype=object)
    table = pd.DataFrame({"path": paths, "effect": np.array([size for _, size in found[:limit]])})
    if layout.categories:  # A path through a category is one, by whichever level it goes.
        table = table.groupby("path", sort=False, as_index=False).sum()
        table = table.sort_values("effect", key=abs, ascending=False, kind="stable", ignore_index=True)
    table["guessed"] = guessed_along(table.path, model, layout)
    total = float(effects.mixing(model)[cause, effect] * bool(found))
    shown = float(table.effect.sum())
    table.attrs = {"total_effect": total, "shown_effect": shown}
    if len(found) > limit:
        warn(
            f"These are the {limit} strongest paths. They add up to {shown:.3g}, of a total effect of {total:.3g}. "
            "Raise limit to see more.",
            UserWarning,
        )
    return table


def root_causes(results: Results, rows: Any, target: Hashable) -> pd.DataFrame:
    table = results.read(rows, is_incident=True)
    model = results.model
    layout = results.layout
    noises = incidents.noises_with_gaps(model, table.values)
    if target is None:
        return results.frame(table, incidents.scores(model, layout, noises, table.values))
    factors = effects.mixing(model)[:, [_number(results, target, "target")]]
    return results.frame(table, np.add.reduceat(np.where(factors == 0, 0.0, factors * noises), layout.first))


def rank_causes(results: Results, rows: Any, target: Hashable) -> pd.DataFrame:
    table = results.read(rows, is_incident=True)
    model = results.model
    layout = results.layout
    columns = table.cells.layout.columns
    variables = table.cells.layout.numbers
    numbers = layout.owner[variables]
    values = table.values[:, results.in_time_order(table)]
    noises = incidents.scores(model, layout, incidents.noises_with_gaps(model, values), values)[numbers]
    position = None
    upstream = None if results.scope is not None and results.scope.rejected else np.ones(len(numbers), bool)
    if target is not None:
        position = int(variables.searchsorted(_number(results, target, "target")))
        upstream = None if upstream is None else results.upstream(variables[position])[variables]
    moves = incidents.moves(model, values)[variables]
    if shifted := incidents.shifted_categories(model, table.cells.layout, values):
        warn(
            f"The levels of {listing(shifted)} have shifted in these rows, and categories are not ranked. The incident "
            "may have begun there: root_causes(rows, target) gives their part in it."
        )
    elif results.scope is not None and results.scope.holds(values, variables) and not incidents.has_shifted(moves):
        warn(
            "Nothing moved in these rows: every column stays in its normal range, so the ranking is only noise. "
            "Pass a window that holds the incident, and the columns in which it shows."
        )
    ranking = incidents.rank(moves, noises, incidents.variation(model)[variables], position, table.lags, upstream)
    frame = pd.DataFrame(
        ranking._asdict(), columns[numbers].set_names("variable") if columns.nlevels == 1 else columns[numbers]
    )
    frame["score"] /= frame.score.max() or 1.0
    return frame.sort_values("score", ascending=False, kind="stable")


def expect(results: Results, do: Any) -> pd.Series:
    means = _after(results, effects.means(results.model)[:, None], do)[:, 0]
    return results.layout.numbers_in(pd.Series(means, results.labels))


def counterfactual(results: Results, rows: Any, do: Any) -> pd.DataFrame:
    table = results.read(rows, is_incident=True)
    return results.layout.frame(_after(results, table.values, do, table.index), table.index)


def _after(results: Results, values: Floats, do: Any, index: pd.Index | None = None) -> Floats:
    held, settings = read_intervention(do, results.layout, results.levels, index)
    if results.scope is not None:
        results.scope.check_lines(held, settings, results.layout, results.model)
    return effects.intervened(results.model, values, held, settings, results.allowed)
