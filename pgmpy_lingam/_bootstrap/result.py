"""The labelled summaries of a bootstrap's resamples."""

import textwrap
from collections.abc import Hashable, Iterable
from itertools import islice
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.base import DAG

from pgmpy_lingam._bootstrap.paths import Upstream, in_every_step, path_table
from pgmpy_lingam._bootstrap.resamples import Block, Store
from pgmpy_lingam._numerics.least_squares import total_effects
from pgmpy_lingam._pipeline.model import Model
from pgmpy_lingam._read.arguments import (
    check_count,
    check_share,
    read_intervention,
    variables_named,
)
from pgmpy_lingam._read.categories import Layout, Levels
from pgmpy_lingam._results import effects, html
from pgmpy_lingam._results.attributes import describe_edges
from pgmpy_lingam._results.drawing import inline
from pgmpy_lingam._results.drivers import by_variable, rank_drivers, standardised_on
from pgmpy_lingam._results.graphs import WeightedDAG
from pgmpy_lingam._results.hidden import HiddenCauses, add_hidden, hidden_causes
from pgmpy_lingam._results.picture import Picture, resampled_picture
from pgmpy_lingam._results.queries import check_knowable, guessed_along
from pgmpy_lingam._results.results import labelled
from pgmpy_lingam._runtime.messages import counted, listing, warn
from pgmpy_lingam._runtime.stored import Stored
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._series.lags import by_lag, repeated_edges, response_table, responses
from pgmpy_lingam._series.messages import check_horizon

_CELLS_PER_TURN = 20  # A step of a resample takes as long as so many cells do.
_MOST_RESAMPLES = 0.5  # A hidden cause that the fit lacks is shown if this share of the resamples has it.
_MOST_NAMED = 4  # The table has the other edges.


def excludes_zero(table: pd.DataFrame) -> pd.Series:
    """Tell which rows of a bootstrap's table have an interval that lies wholly on one side of zero."""
    return (table.low > 0) | (table.high < 0)


def _check_frequency(value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"min_frequency must be None, or a share of the resamples from 0 to 1; got {value!r}.")


class BootstrapResult(Stored):
    """The resampled fits that ``bootstrap`` returns.

    Its confidence intervals are those of the percentile bootstrap, in which an absent edge counts as zero. It prints as
    sentences, and shows in a notebook.

    Attributes
    ----------
    precedence_ : DataFrame of shape (n_variables, n_variables)
        The share of resamples in which the row's variable came before the column's.
    n_resamples_ : int
        The number of resamples that were fitted, on which the summaries rest.
    n_degenerate_ : int
        The number that could not be fitted. If there are any, ``bootstrap`` warns.

    See Also
    --------
    pgmpy_lingam.bootstrap : Make this result.
    pgmpy_lingam.plot.plot_graph : Draw it.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM, bootstrap
    >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
    >>> result = bootstrap(DirectLiNGAM(), data, n_resamples=50, random_state=0)
    >>> result.n_resamples_, result.precedence_.loc["a", "b"].item()
    (50, 1.0)
    """

    def __init__(
        self,
        labels: pd.Index,
        model: Model,
        store: Store,
        n_degenerate: int,
        levels: dict[Hashable, Levels],
        allowed: Mask | None,
        n_lags: int | None,
    ) -> None:
        self._labels = labels
        self._model = model
        self._store = store
        self._levels = levels
        self._allowed = allowed
        self._n_lags = n_lags  # None but for a time series.
        layout = self._layout
        self.precedence_ = labelled(store.precedence()[np.ix_(layout.first, layout.first)], layout.columns)
        self.n_resamples_ = store.n_resamples
        self.n_degenerate_ = n_degenerate

    @property
    def _layout(self) -> Layout:
        return Layout(self._labels, self._levels)

    def __repr__(self) -> str:
        return "\n".join(textwrap.fill(line, 100, break_on_hyphens=False) for line in self._notes())

    def _repr_html_(self) -> str:
        title, *notes = self._notes()
        parts = html.paragraph(title, strong=True), inline(self._picture(0.99, False)), html.table(self.edges())
        return html.view(*parts, html.bullets(notes))

    def _picture(self, confidence: float, sure_only: bool) -> Picture:
        edges = self._arrows(confidence)
        picture = resampled_picture(edges, self.precedence_.columns.tolist(), confidence, sure_only)
        guessed = set(zip(edges.cause[edges.guessed], edges.effect[edges.guessed], strict=True))
        picture = picture.with_guesses(guessed).with_hidden(self._hidden(None))
        return picture if self._n_lags is None else picture.as_window()

    def _notes(self) -> list[str]:
        edges = self._arrows(0.99)
        certain = edges.sure
        notes = [
            f"Bootstrap of {len(self.precedence_)} variables: {self.n_resamples_} resamples fitted, "
            f"{self.n_degenerate_} degenerate.",
            f"{(certain & edges.in_fit).sum()} of the fit's {edges.in_fit.sum()} edges have a 99% interval that "
            "excludes zero. That shows that they are stable, not that they point the right way: every resample can "
            "repeat a wrong arrow.",
        ]
        if n_guessed := (edges.guessed & edges.in_fit).sum():
            notes.append(
                f"The fit guessed the direction of {counted(n_guessed, 'edge')}, and a guess can be stable and wrong."
            )
        fitted = set(zip(edges.cause[edges.in_fit], edges.effect[edges.in_fit], strict=True))
        turned = [edge for edge in edges.itertuples() if edge.frequency >= 0.5 and (edge.effect, edge.cause) in fitted]
        if named := listing(
            turned, lambda edge: f"{edge.effect!r} -> {edge.cause!r} ({edge.frequency:.0%})", _MOST_NAMED
        ):
            notes.append(f"Most resamples reverse these of the fit's arrows: {named}.")
        dropped = edges[edges.in_fit & ~certain].itertuples()
        if named := listing(
            dropped, lambda edge: f"{edge.cause!r} -> {edge.effect!r} ({edge.frequency:.1%})", _MOST_NAMED
        ):
            notes.append(
                f"graph() leaves out {named}. A resample without an edge counts as a weight of zero, so an edge needs "
                "more than 99.5% of the resamples for its 99% interval to exclude zero. graph(0.95) needs 97.5%."
            )
        if self._model.confounded is not None and len(pairs := self.confounded()):
            named = listing(
                pairs.itertuples(), lambda pair: f"{pair.first!r} and {pair.second!r} ({pair.frequency:.0%})"
            )
            notes.append(f"Resamples found a hidden cause of {named}.")
        return notes

    def edges(self, confidence: float = 0.99) -> pd.DataFrame:
        """Return the direct effects that the fit or any resample has, the most frequent first.

        Parameters
        ----------
        confidence : float, default=0.99
            The level of the confidence intervals, between 0 and 1.

        Returns
        -------
        DataFrame
            The columns are ``cause``, ``effect``, ``weight``, ``low``, ``high``, ``frequency``, ``in_fit``,
            ``standardised``, ``adjacent``, ``guessed`` and ``basis``. ``weight`` is the estimate from the whole table,
            or the resamples' median if that fit lacks the edge, and ``standardised`` the same in standard deviations.
            ``low`` and ``high`` bound the percentile interval, where an absent edge counts as zero. ``frequency`` is
            the share of resamples that have the edge, and ``adjacent`` the share that have it in either direction.
            ``in_fit`` tells whether the fit to the whole table has it. ``guessed`` and ``basis`` are that fit's, so an
            edge that it lacks is a guess unless knowledge or time directs it. A guess can be stable and wrong. With
            categories, a further column ``level`` names the cause's level.

        See Also
        --------
        pgmpy_lingam.BootstrapResult.total_effects : Sum the effects along all paths.
        pgmpy_lingam.BootstrapResult.graph : Keep the edges whose interval excludes zero.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM, bootstrap
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
        >>> result = bootstrap(DirectLiNGAM(), data, n_resamples=50, random_state=0)
        >>> result.edges()[["cause", "effect", "frequency"]]
          cause effect  frequency
        0     a      b        1.0
        """
        table, cause, effect = self._summary(self._store.direct_effects(), self._model.weights, confidence)
        std = effects.deviations(self._model)
        owner = self._layout.owner
        adjacent = self._store.adjacency(owner)[owner[cause], owner[effect]]
        standardised = table.weight * std[cause] / std[effect]
        return table.assign(standardised=standardised, adjacent=adjacent, **self._model.marks(cause, effect))

    def total_effects(self, *, confidence: float = 0.99) -> pd.DataFrame:
        """Return the effects along all directed paths, the most frequent first.

        On a wide table, most pairs can be joined in nearly every resample. ``drivers`` ranks a target's causes by size.

        Parameters
        ----------
        confidence : float, default=0.99
            The level of the confidence intervals, between 0 and 1.

        Returns
        -------
        DataFrame
            It has the columns of ``edges`` up to ``in_fit``, with the total effect as ``weight``, and ``guessed``,
            which tells whether a guessed arrow lies on the way. An effect that a hidden cause masks is NaN.

        See Also
        --------
        pgmpy_lingam.BootstrapResult.drivers : Rank the total effects on one target.
        pgmpy_lingam.BootstrapResult.edges : Return the direct effects.
        pgmpy_lingam.estimate_effect : Estimate one effect by covariate adjustment.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM, bootstrap
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
        >>> result = bootstrap(DirectLiNGAM(), data, n_resamples=50, random_state=0)
        >>> result.total_effects().weight.round(1).tolist()
        [1.5]
        """
        estimates = total_effects(self._model.weights, self._model.order)
        estimates[effects.unknowable(self._model, self._allowed)] = np.nan
        table, cause, effect = self._summary(self._store.total_effects(), estimates, confidence)
        return table.assign(guessed=self._model.guessed_paths()[cause, effect])

    def drivers(self, target: Hashable, *, confidence: float = 0.95) -> pd.DataFrame:
        """Rank a target's drivers in the fit to the whole table, and say how stable each total effect is.

        Parameters
        ----------
        target : label
            The column to explain. In a time series, a plain label stands for ``(label, 0)``.
        confidence : float, default=0.95
            The level of the percentile intervals.

        Returns
        -------
        DataFrame by variable, with the columns direct, total, per_unit, guessed, low, high and frequency
            The first four are those of an estimator's ``drivers``. ``low`` and ``high`` bound ``total``, where a
            resample without a path counts as zero. ``frequency`` is the share of resamples in which ``total`` has the
            same sign, or with a category is not zero. Every resample is scaled by the whole table's deviations.

        See Also
        --------
        pgmpy_lingam.DirectLiNGAM.drivers : What the first four columns mean for each kind of table.
        pgmpy_lingam.plot.plot_drivers : The table as a bar chart.
        pgmpy_lingam.BootstrapResult.samples : One variable's effects in each resample.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM, bootstrap
        >>> a, u, v = np.random.default_rng(0).uniform(-1, 1, (3, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 2 * a + u, "c": v - (2 * a + u)})
        >>> result = bootstrap(DirectLiNGAM(), data, 50, random_state=0, show_progress=False)
        >>> result.drivers("c")[["total", "frequency"]].round(1)  # doctest: +NORMALIZE_WHITESPACE
                  total  frequency
        variable
        b          -0.9        1.0
        a          -0.8        1.0
        """
        check_share("confidence", confidence)
        layout = self._layout
        model = self._graph_model
        targets = variables_named(self._node(target), layout, "target")
        table = rank_drivers(model, layout, self._allowed, targets, self._n_lags is not None)
        per_unit = np.stack([self._upstream(end).total_effects() for end in targets], axis=-1)
        totals = standardised_on(targets, per_unit, model, layout)[:, table.index]
        table["low"], table["high"] = np.quantile(totals, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
        table["frequency"] = (np.sign(totals) == np.sign(table.total.to_numpy())).mean(axis=0)
        table.loc[table.total.isna(), ["low", "high", "frequency"]] = np.nan
        return by_variable(table, layout)

    def paths(self, cause: Hashable, effect: Hashable, *, limit: int = 50) -> pd.DataFrame:
        """Return the directed paths from one variable to another that the resamples have, the most frequent first.

        Parameters
        ----------
        cause, effect : label
            The paths' two ends. In a time series, ``(label, -1)`` is a variable one step earlier.
        limit : int, default=50
            The most paths to list. Among equally frequent ones, the largest effect in size comes first.

        Returns
        -------
        DataFrame with the columns path, effect, frequency and guessed
            A path is a tuple of labels. ``frequency`` is the share of resamples that have it, and ``effect`` its median
            effect in those, in the data's units. A path through a category is summed over the levels. With a category
            at either end, each level has up to ``limit`` rows, and a column ``level`` names it as in ``edges``.
            ``guessed`` tells whether ``edges`` marks any of its arrows as a guess.

        Raises
        ------
        ValueError
            If a hidden cause masks an edge on the way.

        See Also
        --------
        pgmpy_lingam.DirectLiNGAM.paths : The paths of one fit.
        pgmpy_lingam.BootstrapResult.samples : The sum over all paths in each resample.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM, bootstrap
        >>> a, u, v = np.random.default_rng(0).uniform(-1, 1, (3, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 2 * a + u, "c": v - (2 * a + u)})
        >>> result = bootstrap(DirectLiNGAM(), data, 50, random_state=0, show_progress=False)
        >>> result.paths("a", "c").head(1).round(1)
                path  effect  frequency  guessed
        0  (a, b, c)    -2.0        1.0    False
        """
        check_count("limit", limit, 1)
        starts, ends = self._ends(cause, effect)
        labels = self._layout.columns.tolist()
        tables = [
            path_table(list(islice(upstream.frequent_paths(start), limit)), labels)
            for upstream in map(self._upstream, ends)
            for start in starts
        ]
        joined = self._by_level(starts, ends, tables)
        joined["guessed"] = guessed_along(joined.path, self._graph_model, self._layout)
        return joined.sort_values(["frequency", "effect"], key=abs, ascending=False, ignore_index=True)

    def samples(self, cause: Hashable, effect: Hashable) -> pd.DataFrame:
        """Return one variable's direct and total effect on another in each resample, in the data's units.

        Parameters
        ----------
        cause, effect : label
            The two variables. In a time series, ``(label, -1)`` is a variable one step earlier.

        Returns
        -------
        DataFrame by resample, with the columns direct and total
            A resample that lacks the edge, or every path, has zero. The rows of two calls belong to the same resamples,
            so they can be subtracted. With a category at either end, each level has its own rows, and a column
            ``level`` names it as in ``edges``.

        Raises
        ------
        ValueError
            If a hidden cause masks an edge on the way.

        See Also
        --------
        pgmpy_lingam.BootstrapResult.edges : Intervals of the direct effects, for every pair.
        pgmpy_lingam.BootstrapResult.total_effects : Intervals of the total effects, for every pair.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM, bootstrap
        >>> a, u, v = np.random.default_rng(0).uniform(-1, 1, (3, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 2 * a + u, "c": v - (2 * a + u)})
        >>> result = bootstrap(DirectLiNGAM(), data, 50, random_state=0, show_progress=False)
        >>> result.samples("a", "c").median().round(1).to_dict()
        {'direct': 0.0, 'total': -2.0}
        """
        starts, ends = self._ends(cause, effect)
        tables = []
        for upstream in map(self._upstream, ends):
            direct = upstream.direct_effects()
            total = upstream.total_effects()
            tables += [pd.DataFrame({"direct": direct[:, start], "total": total[:, start]}) for start in starts]
        return self._by_level(starts, ends, tables).rename_axis("resample")

    def expect(self, do: Any, *, confidence: float = 0.99) -> pd.DataFrame:
        """Return every variable's mean when those in the dictionary ``do`` are set from outside.

        Parameters
        ----------
        do : dict or Series
            The intervention: the value of each variable that is set. A category takes a level by name.
        confidence : float, default=0.99
            The level of the confidence intervals, between 0 and 1.

        Returns
        -------
        DataFrame
            It has a row for each column of numbers, with its ``mean``, ``low`` and ``high``. ``mean`` is the estimate
            from the whole table. The interval is for that mean, not for single rows.

        See Also
        --------
        pgmpy_lingam.DirectLiNGAM.expect : Return the means alone.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM, bootstrap
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
        >>> result = bootstrap(DirectLiNGAM(), data, n_resamples=50, random_state=0)
        >>> result.expect({"a": 0.8}, confidence=0.8).round(1)
           mean  low  high
        a   0.8  0.8   0.8
        b   1.2  1.2   1.2
        """
        check_share("confidence", confidence)
        if self._store.means is None:
            raise ValueError("This result was stored without the resamples' means. Run bootstrap again.")
        held, column = read_intervention(do, self._layout, self._levels)
        settings = column[:, 0]
        mean = effects.intervened(self._model, effects.means(self._model)[:, None], held, column, self._allowed)[:, 0]
        draws = self._store.means + self._store.changes(held, settings - self._store.means[:, held])
        draws[:, held] = settings
        draws[:, np.isnan(mean)] = np.nan
        low, high = np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
        return self._layout.numbers_in(pd.DataFrame({"mean": mean, "low": low, "high": high}, self._labels.copy()))

    def impulse_responses(self, steps: int, *, confidence: float = 0.95) -> pd.DataFrame:
        """Return how a shock of 1 to each variable's noise moves every variable, for a ``VARLiNGAM``.

        Parameters
        ----------
        steps : int
            How many steps to follow the shock for.
        confidence : float, default=0.95
            The level of the confidence intervals, between 0 and 1.

        Returns
        -------
        DataFrame
            The columns are ``step``, ``cause``, ``effect``, ``mean``, ``low`` and ``high``. ``mean`` is the estimate
            from the whole series. With categories, ``level`` names the cause's level.

        See Also
        --------
        pgmpy_lingam.VARLiNGAM.impulse_responses : Return the responses alone.
        pgmpy_lingam.plot.plot_impulse_responses : Draw them with their intervals.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import VARLiNGAM, bootstrap
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 0.5 * np.roll(a, 1) + u})
        >>> table = bootstrap(VARLiNGAM(lags=1), data, n_resamples=20, random_state=0).impulse_responses(1)
        >>> table.query("cause == 'a' and effect == 'b'")["mean"].round(1).tolist()
        [0.0, 0.5]
        """
        check_share("confidence", confidence)
        if self._n_lags is None:
            raise ValueError("Impulse responses need a bootstrap of VARLiNGAM, made with this version or a later one.")
        p = len(self._labels) // (self._n_lags + 1)
        check_horizon(steps, 0, self.n_resamples_ * max(p * p, _CELLS_PER_TURN))
        draws = np.array([responses(by_lag(weights, p), steps) for weights in self._store.each_weights()])
        low, high = np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
        mean = np.array(responses(by_lag(self._model.weights, p), steps))
        return response_table(self._layout, mean=mean, low=low, high=high)

    def confounded(self) -> pd.DataFrame:
        """Return the pairs in which ``LatentLiNGAM`` found a hidden common cause, the most frequent first.

        Returns
        -------
        DataFrame
            ``first`` and ``second`` name the pair, ``frequency`` is the share of resamples in which it is confounded,
            and ``in_fit`` tells whether it is so in the fit to the whole table.

        See Also
        --------
        pgmpy_lingam.LatentLiNGAM : The estimator that looks for hidden causes.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import LatentLiNGAM, bootstrap
        >>> hidden, u, v = np.random.default_rng(0).uniform(-1, 1, (3, 2000))
        >>> data = pd.DataFrame({"a": 2 * hidden + u, "b": 2 * hidden + v})
        >>> bootstrap(LatentLiNGAM(), data, n_resamples=10, random_state=0).confounded().drop(columns="frequency")
          first second  in_fit
        0     a      b    True
        """
        if self._model.confounded is None:
            raise ValueError("Only LatentLiNGAM looks for hidden causes. Bootstrap that estimator.")
        cells = np.union1d(self._store.confounded, np.flatnonzero(np.triu(self._model.confounded)))
        counts = np.bincount(cells.searchsorted(self._store.confounded), minlength=len(cells))
        first, second = np.divmod(cells, len(self._labels))
        labels = self._labels.to_flat_index()
        table = pd.DataFrame(
            {"first": labels[first], "second": labels[second], "frequency": counts / self.n_resamples_}
        )
        table["in_fit"] = self._model.confounded[first, second]
        return table.sort_values("frequency", ascending=False, kind="stable", ignore_index=True)

    def graph(self, confidence: float = 0.99, *, min_frequency: float | None = None) -> DAG:
        """Return the DAG of the edges whose interval excludes zero, or of those that enough resamples have.

        Parameters
        ----------
        confidence : float, default=0.99
            The level of the intervals. A resample that lacks an edge counts as zero, so at 99% an edge must be in more
            than 99.5% of them. A category's edge needs one level whose interval excludes zero.
        min_frequency : float, optional
            If given, keep the edges that at least this share of the resamples have, whatever their intervals. The most
            frequent are added first, and one that would close a cycle is left out.

        Returns
        -------
        pgmpy.base.DAG
            Each edge has ``"low"``, ``"high"`` and ``"frequency"`` as in ``edges``, and the attributes of
            ``causal_graph_``. With ``min_frequency``, an edge that the whole table's fit lacks has its median weight in
            the resamples that have it. A category's edge has NaN for ``"low"`` and ``"high"``. A time series has each
            edge once, into lag 0. The ``latents`` are the hidden causes that the fit or half the resamples have, or
            else those that ``min_frequency`` admits.

        See Also
        --------
        pgmpy_lingam.BootstrapResult.edges : Every edge of any resample, with a row for each level of a category.
        pgmpy_lingam.to_networkx : A graph that networkx can write to a file.

        Examples
        --------
        >>> from pgmpy_lingam import DirectLiNGAM, bootstrap
        >>> from pgmpy_lingam.simulation import simulate_lingam
        >>> data, _ = simulate_lingam(3, 2000, graph="full", random_state=0)
        >>> result = bootstrap(DirectLiNGAM(), data, 50, random_state=0, show_progress=False)
        >>> sorted(result.graph(min_frequency=0.8).edges)
        [('x1', 'x0'), ('x1', 'x2'), ('x2', 'x0')]
        """
        edges = self._arrows(confidence)
        if min_frequency is None:
            kept = edges[edges.sure]
        else:
            _check_frequency(min_frequency)
            kept = edges[edges.frequency >= min_frequency].drop(columns="weight")
        graph = WeightedDAG()
        graph.add_nodes_from(self._layout.columns.tolist())
        for edge in kept.filter(["cause", "effect", "weight", "low", "high", "frequency"]).to_dict("records"):
            cause = edge.pop("cause")
            effect = edge.pop("effect")
            if not nx.has_path(graph, effect, cause):
                graph.add_edge(cause, effect, **edge)
            elif min_frequency is None:
                warn(f"{cause!r} -> {effect!r} is left out: it would close a cycle of more frequent edges.")
        weights = np.where(self._model.edges, self._model.weights, self._store.median_weights())
        describe_edges(graph, self._model, self._layout, weights)
        add_hidden(graph, self._hidden(min_frequency))
        if self._n_lags is not None:
            graph.graph["n_lags"] = int(self._n_lags)
        return graph

    def _hidden(self, min_frequency: float | None) -> HiddenCauses:
        if self._model.confounded is None:
            return {}
        pairs = self.confounded()
        if min_frequency is None:
            kept = pairs[pairs.in_fit | (pairs.frequency >= _MOST_RESAMPLES)]
        else:
            kept = pairs[pairs.frequency >= min_frequency]
        owner = dict(zip(self._labels, self._layout.owner.tolist(), strict=True))
        positions = [(owner[first], owner[second]) for first, second in zip(kept["first"], kept.second, strict=True)]
        return hidden_causes(positions, self._layout.columns.tolist())

    @property
    def _graph_model(self) -> Model:
        """The whole table's model. A series has its edges in every step of the window."""
        if self._n_lags is None:
            return self._model
        return repeated_edges(self._model, len(self._labels) // (self._n_lags + 1))

    def _upstream(self, target: int) -> Upstream:
        weights = self._store.weights()
        if self._n_lags is not None:
            weights = in_every_step(weights, len(self._labels), self._n_lags)
        return Upstream(weights, self._layout, target)

    def _node(self, name: Hashable) -> Hashable:
        """Return the model's column that a user's name stands for."""
        return name if self._n_lags is None or name in self._layout.columns.tolist() else (name, 0)

    def _ends(self, cause: Hashable, effect: Hashable) -> tuple[Indices, Indices]:
        """Return the variables of a cause, and those of an effect on which its effect can be known."""
        starts = variables_named(self._node(cause), self._layout, "cause")
        ends = variables_named(self._node(effect), self._layout, "effect")
        check_knowable(effects.unknowable(self._model, self._allowed)[np.ix_(starts, ends)], cause, effect)
        return starts, ends

    def _by_level(self, starts: Indices, ends: Indices, tables: list[pd.DataFrame]) -> pd.DataFrame:
        """Join the tables of each start for each end in turn. With a category, a first column names their level."""
        layout = self._layout
        if not layout.is_indicator[[*starts, *ends]].any():
            return tables[0]
        levels = layout.edge_table(np.tile(starts, len(ends)), ends.repeat(len(starts))).level
        for level, table in zip(levels, tables, strict=True):
            table.insert(0, "level", pd.Series([level] * len(table), dtype=object))
        return pd.concat(tables)

    def _arrows(self, confidence: float) -> pd.DataFrame:
        """Return ``edges`` with one row for all of a category's levels, and a column that tells if an edge is sure."""
        edges = self.edges(confidence=confidence)
        edges["sure"] = excludes_zero(edges)
        if "level" not in edges:
            return edges
        edges.loc[edges.pop("level").notna(), ["weight", "low", "high"]] = np.nan
        return (
            edges.sort_values("sure", ascending=False, kind="stable").drop_duplicates(["cause", "effect"]).sort_index()
        )

    def _summary(
        self, blocks: Iterable[Block], estimates: Floats, confidence: float
    ) -> tuple[pd.DataFrame, Indices, Indices]:
        """Return the table of some effects, and the variables at each row's two ends."""
        check_share("confidence", confidence)
        levels = (1 - confidence) / 2, 0.5, (1 + confidence) / 2
        parts = [(cells, *np.quantile(values, levels, axis=0), (values != 0).mean(axis=0)) for cells, values in blocks]
        never = np.setdiff1d(np.flatnonzero(np.nan_to_num(estimates)), np.concatenate([part[0] for part in parts]))
        parts.append((never, *np.zeros((4, len(never)))))
        cells, low, median, high, frequency = map(np.concatenate, zip(*parts, strict=True))
        cause, effect = np.divmod(cells, len(self._labels))
        weight = estimates[cause, effect]
        table = self._layout.edge_table(cause, effect)
        table = table.assign(weight=np.where(weight != 0, weight, median), low=low, high=high, frequency=frequency)
        table["in_fit"] = weight != 0
        table.loc[np.isnan(weight), ["low", "high"]] = np.nan
        rows = np.lexsort([cells, -frequency])
        return table.iloc[rows].reset_index(drop=True), cause[rows], effect[rows]
