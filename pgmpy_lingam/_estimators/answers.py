"""The questions that a fitted estimator answers."""

from abc import abstractmethod
from collections.abc import Hashable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._estimators.fitted import Fitted
from pgmpy_lingam._numerics.constraints import reaches
from pgmpy_lingam._read.arguments import check_count, number_named, read_intervention, variables_named
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._results import effects, incidents
from pgmpy_lingam._runtime.messages import warn
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_PRUNED = 3.0  # In standard errors. A smaller weight is usually pruned.
_MATTERS = 0.25  # As a share of what the listed paths carry.


class Explanations(Fitted):
    """Questions about the model itself, and about rows that were observed."""

    @property
    def _is_doubtful(self) -> bool:
        return self._scope is not None and self._scope.rejected

    @abstractmethod
    def _read(self, X: Any, groups: Any = None, keep_empty: bool = False) -> Table: ...

    def _node(self, name: Hashable) -> Hashable:
        """Return the model's column that a user's name stands for."""
        return name

    def _number(self, name: Hashable, argument: str) -> int:
        return number_named(self._node(name), self._layout, argument)

    def paths(self, cause: Hashable, effect: Hashable, limit: int = 50) -> pd.DataFrame:
        """Return the directed paths from one variable to another, with the part of the total effect that each carries.

        Parameters
        ----------
        cause, effect : label
        limit : int, default=50
            The most paths to list. If there are more, a warning says how much of the total effect is shown.

        Returns
        -------
        DataFrame with the columns path and effect
            The largest effect in size comes first. A path is a tuple of labels. ``attrs["total_effect"]`` is the
            sum over all paths, and ``attrs["shown_effect"]`` the sum over those listed. From a category, each level
            has its own rows, which a further column ``level`` names, and both sums are dictionaries by level.
        """
        check_count("limit", limit, 1)
        layout = self._layout
        causes = variables_named(self._node(cause), layout, "cause")
        target = self._number(effect, "effect")
        if effects.unknowable(self._graph_model, self._allowed)[causes, target].any():
            raise ValueError(
                f"The effect of {cause!r} on {effect!r} cannot be known: two variables on the way share a hidden "
                "cause, which masks any direct edge between them."
            )
        tables = [self._paths(source, target, limit) for source in causes.tolist()]
        if self._may_lack_edge(causes, target):
            warn(
                f"The graph has no direct edge from {cause!r} to {effect!r}, but these rows could hide one that "
                "matters: pruned edges are left out of the paths. To split the effect, follow the recipe 'A direct and "
                "an indirect effect' in docs/recipes.md, which uses estimate_effect.",
                UserWarning,
            )
        if self._node(cause) not in layout.categories:
            return tables[0]
        by_level = dict(zip(layout.level_of(causes), tables, strict=True))
        table = pd.concat([own.assign(level=level) for level, own in by_level.items()], ignore_index=True)
        table = table[["level", "path", "effect"]].sort_values("effect", key=abs, ascending=False, ignore_index=True)
        table.attrs = {name: {level: own.attrs[name] for level, own in by_level.items()} for name in tables[0].attrs}
        return table

    def _may_lack_edge(self, causes: Indices, effect: int) -> bool:
        """Tell whether a direct edge could be large beside the listed paths, and still have been pruned."""
        model = self._graph_model
        cause = causes[0]
        n_rows = self._scope.n_rows if self._scope else 0
        is_later = model.order.tolist().index(cause) < model.order.tolist().index(effect)
        if not (n_rows and is_later and model.noise_std[cause]) or model.edges[causes, effect].any():
            return False
        noises = effects.mixing(model) * model.noise_std[:, None]
        parents = noises[:, model.edges[:, effect]]
        own = noises[:, cause] - parents @ np.linalg.lstsq(parents, noises[:, cause])[0]
        hidden = _PRUNED * model.noise_std[effect] / np.sqrt(n_rows * (own @ own))
        carried = effects.total_effects(np.abs(model.weights), model.order)  # Paths that cancel still count.
        return bool(hidden > _MATTERS * carried[causes, effect].max())

    def _paths(self, cause: int, effect: int, limit: int) -> pd.DataFrame:
        model = self._graph_model
        layout = self._layout
        labels = layout.columns[layout.owner].tolist()
        found = list(islice(effects.strongest_paths(model, cause, effect), limit + 1))
        paths = pd.Series([tuple(labels[v] for v in path) for path, _ in found[:limit]], dtype=object)
        table = pd.DataFrame({"path": paths, "effect": np.array([size for _, size in found[:limit]])})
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

    def root_causes(self, rows: Any, target: Hashable = None) -> pd.DataFrame:
        """Tell in which variables the oddness of some rows began.

        Parameters
        ----------
        rows : DataFrame, array-like, or Series for one row
        target : label, optional

        Returns
        -------
        DataFrame of rows × variables
            Each variable's own noise, in standard deviations: the largest in size marks where a shock began. With a
            ``target``, each noise's contribution to it in its units, so that a row sums to the target less its mean.
            A category scores as high as a normal deviate as rare as its level, and contributes its level's effect less
            the average level's. A missing cell is taken at what its own causes predict, and scores NaN.
        """
        table = self._read_incident(rows)
        model = self._model
        layout = self._layout
        noises = incidents.noises_with_gaps(model, table.values)
        if target is None:
            return self._frame(table, incidents.scores(model, layout, noises, table.values))
        factors = effects.mixing(model)[:, [self._number(target, "target")]]
        return self._frame(table, np.add.reduceat(np.where(factors == 0, 0.0, factors * noises), layout.first))

    def rank_causes(self, rows: Any, target: Hashable = None) -> pd.DataFrame:
        """Rank the variables in which an incident may have begun. The model must be fitted to a normal period.

        Parameters
        ----------
        rows : DataFrame or array-like
            A window of rows in time order. It may start before the incident, and may have gaps.
        target : label, optional
            The variable in which the incident was noticed.

        Returns
        -------
        DataFrame by variable, the likeliest first, with the columns score, change, unexplained and with_target
            ``score`` is a share of the first one's. ``change`` is the variable's largest shift from its normal mean,
            in standard errors, and ``unexplained`` the same for what its causes do not explain. ``with_target`` is how
            closely it moves with the target, from 0 to 1. Categories are not ranked.
        """
        table = self._read_incident(rows)
        model = self._model
        layout = self._layout
        columns = table.cells.layout.columns
        variables = table.cells.layout.numbers
        numbers = layout.owner[variables]
        values = table.values[:, self._in_time_order(table)]
        noises = incidents.scores(model, layout, incidents.noises_with_gaps(model, values), values)[numbers]
        position = None
        upstream = None if self._is_doubtful else np.ones(len(numbers), bool)
        if target is not None:
            position = int(variables.searchsorted(self._number(target, "target")))
            upstream = None if upstream is None else self._upstream(variables[position])[variables]
        moves = incidents.moves(model, values)[variables]
        if self._scope is not None and self._scope.holds(values, variables) and not incidents.has_shifted(moves):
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

    def _read_incident(self, rows: Any) -> Table:
        return self._read(rows, keep_empty=True)

    def _in_time_order(self, table: Table) -> Indices:
        return np.arange(len(table.index))

    def _upstream(self, target: int) -> Mask:
        """Return the variables from which a path leads to the target, itself included."""
        return reaches(self._model.edges, self._model.order)[:, target]


class Interventions(Explanations):
    """Questions about setting variables from outside."""

    def expect(self, do: Any) -> pd.Series:
        """Return the mean of every column of numbers, when some variables are set from outside.

        Parameters
        ----------
        do : dict or Series
            The value of each variable that is set.
        """
        means = self._after(effects.means(self._model)[:, None], do)[:, 0]
        return self._layout.numbers_in(pd.Series(means, self._labels))

    def counterfactual(self, rows: Any, do: Any) -> pd.DataFrame:
        """Return the rows as they would have been, had some variables been set. Each row keeps its own noise.

        Parameters
        ----------
        rows : DataFrame, array-like, or Series for one row
        do : dict or Series
            The value of each variable that is set: one for all the rows, or a Series or an array with one for each.
        """
        table = self._read(rows, keep_empty=True)
        return self._layout.frame(self._after(table.values, do, table.index), table.index)

    def _after(self, values: Floats, do: Any, index: pd.Index | None = None) -> Floats:
        held, settings = read_intervention(do, self._layout, self._levels, index)
        if self._scope is not None:
            self._scope.check_lines(held, settings, self._layout, self._model)
        return effects.intervened(self._model, values, held, settings, self._allowed)
