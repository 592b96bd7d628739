"""The answers of a graph with a mechanism for each variable."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgmpy_lingam._mechanisms.mechanism import Mechanism
from pgmpy_lingam._numerics.constraints import reaches
from pgmpy_lingam._pipeline.model import Model
from pgmpy_lingam._read.arguments import check_count, generator, number_named, read_intervention, variables_named
from pgmpy_lingam._read.table import Table, read_columns
from pgmpy_lingam._results import effects, html
from pgmpy_lingam._results.attributes import describe_edges, slopes
from pgmpy_lingam._results.drawing import inline
from pgmpy_lingam._results.graphs import WeightedDAG
from pgmpy_lingam._results.picture import graph_picture
from pgmpy_lingam._results.scope import Ranges
from pgmpy_lingam._runtime.messages import counted, listing, warn
from pgmpy_lingam._runtime.stored import Stored
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_DRAWS = 4000  # They are spread evenly, and leave a mean within about a hundredth of a deviation.
_BRANCHES = 50  # The draws of each row, where a yes/no variable that may have changed has effects of its own.
_ROWS_PER_BATCH = 2000  # It bounds the memory of those draws.
_CELLS_PER_BATCH = 5_000_000  # It bounds the memory of a simulation, in which each level is a variable.
_BAND = (0.1, 0.9)  # The quantiles between which a picture shows the rows.
_MOST_CELLS = 500_000_000  # Of a simulated table, which takes 4 GB.
_STEPS = 41  # Of a drawn curve, and of the marks that show where the data lie.
_BEYOND = 0.1  # As a share of a column's range. A curve is a guess as soon as it leaves the data.
_MEANING = (
    "The errors are those on unseen rows, in deviations of the variable: 0 is exact, and 1 is no better than its mean."
)


class Response(NamedTuple):
    """An effect's mean at some settings of a cause, by the mechanisms and by the linear model."""

    settings: list[Any]
    means: list[float]
    band: Floats  # The ends of the range of most rows. For a yes or no, that of their chances.
    lines: list[float]
    marks: Floats | None  # Where the cause's values lie, unless they are words.


class Mechanisms(Stored):
    """The nonlinear structural causal model that ``fit_mechanisms`` returns.

    It can be pickled, and shows in a notebook.

    Attributes
    ----------
    causal_graph_ : pgmpy.base.DAG
        Each variable's parents. A curve has no one weight, so an edge's ``"weight"`` and ``"strength"`` are those of
        a straight line in the same parents.

    See Also
    --------
    pgmpy_lingam.fit_mechanisms : Make this model.
    pgmpy_lingam.plot.plot_response : Draw a dose-response curve.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM, fit_mechanisms
    >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"dose": 4 + 4 * a, "relief": 16 - 16 * a**2 + u})
    >>> model = fit_mechanisms(DirectLiNGAM(), data)
    >>> list(model.causal_graph_.edges)
    [('dose', 'relief')]
    """

    def __init__(
        self,
        table: Table,
        values: Floats,
        lines: Model,
        mechanisms: dict[int, Mechanism],
        fits: pd.DataFrame,
        types: pd.Series,
        seed: int,
        notes: list[str],
        precedes: Mask,
    ) -> None:
        self._precedes = precedes  # The order that the user knows.
        self._layout = table.layout
        self._levels = table.levels
        self._lines = lines
        self._order = order = lines.order
        self._mechanisms = mechanisms  # In causal order. The exogenous variables have none.
        self._fits = fits
        self._types = types.to_dict()
        self._seed = seed
        self._notes = notes
        self._means = np.nanmean(values, axis=1)
        self._ranges = Ranges.of(values)
        self._marks = np.zeros((len(values), _STEPS))
        for v in table.layout.numbers.tolist():
            self._marks[v] = np.nanquantile(values[v], np.linspace(0, 1, _STEPS))
        self._edges = np.zeros((len(order), len(order)), bool)
        for v, mechanism in mechanisms.items():
            self._edges[mechanism.parents, v] = True
        self._slopes = slopes(values, self._edges)
        self._is_given = ~np.isin(np.arange(len(order)), list(mechanisms))
        given = values[self._is_given]
        given = given[:, ~np.isnan(given).any(axis=0)]
        _, firsts, counts = np.unique(np.packbits(given > 0, axis=0), axis=1, return_index=True, return_counts=True)
        self._given = given[:, firsts]
        self._given_shares = counts.cumsum() / counts.sum()

    @cached_property
    def causal_graph_(self) -> WeightedDAG:
        labels = self._layout.columns.tolist()
        graph = WeightedDAG()
        graph.add_nodes_from(labels[column] for column in pd.unique(self._layout.owner[self._order]))
        edges = self._layout.any_of(self._edges)
        graph.add_edges_from((labels[c], labels[e]) for c, e in np.argwhere(edges))
        describe_edges(graph, self._lines, self._layout, self._slopes)
        return graph

    def summary(self) -> pd.DataFrame:
        """Return a row for each variable, causes first.

        Returns
        -------
        DataFrame
            ``parents`` lists the variable's parents, and ``kind`` names its mechanism. ``error`` is the out-of-fold
            error, in deviations of the variable, and ``line_error`` that of a straight line in the same parents. A
            variable without parents has neither.

        See Also
        --------
        pgmpy_lingam.plot.plot_response : Draw a mechanism beside the straight line.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM, fit_mechanisms
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"dose": 4 + 4 * a, "relief": 16 - 16 * a**2 + u})
        >>> model = fit_mechanisms(DirectLiNGAM(), data)
        >>> model.summary().kind.to_dict()
        {'dose': 'no causes', 'relief': 'curve'}
        """
        layout = self._layout
        columns = pd.unique(layout.owner[self._order])
        table = self._fits.reindex(layout.first[columns]).astype({"kind": object}).fillna({"kind": "no causes"})
        table.index = layout.columns.to_flat_index()[columns].set_names("variable")
        table.insert(0, "parents", [list(self.causal_graph_.predecessors(label)) for label in table.index])
        return table

    def expect(self, do: Any) -> pd.Series:
        """Return the mean of every column of numbers, when some variables are set from outside.

        Parameters
        ----------
        do : dict or Series
            The intervention: the value of each variable that is set. A category takes a level by name.

        Returns
        -------
        Series
            The interventional means. A yes/no column's is a probability.

        See Also
        --------
        pgmpy_lingam.Mechanisms.counterfactual : Answer for observed rows.
        pgmpy_lingam.Mechanisms.simulate : Draw rows under the intervention.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM, fit_mechanisms
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"dose": 4 + 4 * a, "relief": 16 - 16 * a**2 + u})
        >>> model = fit_mechanisms(DirectLiNGAM(), data)
        >>> [round(model.expect({"dose": dose}).relief) for dose in (2, 4, 6)]
        [12, 16, 12]
        """
        layout = self._layout
        held, settings = self._read(do)
        self._warn_if_left_out(held, layout.is_number)
        return layout.numbers_in(pd.Series(self._expect(held, settings, layout.is_number)[0], layout.labels))

    def counterfactual(self, rows: Any, do: Any) -> pd.DataFrame:
        """Return the rows as they would have been, had some variables been set.

        Each row keeps its own noise, by the steps of abduction, action and prediction [1]_. A yes/no column that may
        change gets its probability, given what was seen, and its effects get their means.

        Parameters
        ----------
        rows : DataFrame, array-like or Series
            The observed rows, with the fitted columns. A Series counts as one row.
        do : dict or Series
            The intervention: the value of each variable that is set. A category takes a level by name. A value may also
            be a Series or an array with one for each row.

        Returns
        -------
        DataFrame
            The counterfactual rows, with the index of ``rows``.

        See Also
        --------
        pgmpy_lingam.Mechanisms.expect : Answer for the whole population.

        References
        ----------
        .. [1] J. Pearl (2009). Causality: Models, Reasoning, and Inference, 2nd edition. Cambridge University Press.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM, fit_mechanisms
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"dose": 4 + 4 * a, "relief": 16 - 16 * a**2 + u})
        >>> model = fit_mechanisms(DirectLiNGAM(), data)
        >>> model.counterfactual(pd.Series({"dose": 2.0, "relief": 12.0}), {"dose": 4.0}).relief.round().tolist()
        [16.0]
        """
        table = read_columns(rows, self._layout.labels, self._levels, keep_empty=True)
        held, settings = self._read(do, table.index)
        self._warn_if_left_out(held, self._layout.is_number)
        batches = [slice(start, start + _ROWS_PER_BATCH) for start in range(0, len(table.index), _ROWS_PER_BATCH)]
        values = np.hstack([self._moved(table.values[:, batch], held, settings[:, batch]) for batch in batches])
        is_lost = np.isnan(values) & ~np.isnan(table.values)
        if lost := listing(self._layout.labels[is_lost.any(axis=1)].tolist()):
            warn(
                f"The answer for {lost} is NaN in {counted(is_lost.any(axis=0).sum(), 'row')}, whose own noise cannot "
                "be known because a cause is missing there. Fill those cells, or drop those rows."
            )
        return self._layout.frame(values, table.index)

    def simulate(self, n_samples: int = 1000, *, do: Any = None, random_state: Any = None) -> pd.DataFrame:
        """Return new rows, with the words and the types of the fitted table.

        Parameters
        ----------
        n_samples : int, default=1000
            The number of rows to draw.
        do : dict or Series, optional
            The intervention: the value of each variable that is set. A category takes a level by name.
        random_state : int, numpy.random.Generator or None, default=None
            The seed of the draws.

        Returns
        -------
        DataFrame
            The rows, drawn from the observational distribution, or from the interventional one under ``do``.

        See Also
        --------
        pgmpy_lingam.Mechanisms.expect : Return only the means.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM, fit_mechanisms
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"dose": 4 + 4 * a, "relief": 16 - 16 * a**2 + u})
        >>> model = fit_mechanisms(DirectLiNGAM(), data)
        >>> round(model.simulate(500, do={"dose": 4.0}, random_state=0).relief.mean())
        16
        """
        check_count("n_samples", n_samples, 1, _MOST_CELLS // len(self._layout.columns))
        rng = generator(random_state)
        held, settings = self._read({} if do is None else do)
        step = _CELLS_PER_BATCH // len(self._order)
        rows = pd.RangeIndex(n_samples)
        frame = pd.concat([self._drawn(rows[start : start + step], held, settings, rng) for start in rows[::step]])
        return pd.DataFrame({k: self._as_given(label, frame[label]) for k, label in enumerate(frame)}).set_axis(
            frame.columns, axis=1
        )

    def _drawn(self, rows: pd.Index, held: Indices, settings: Floats, rng: np.random.Generator) -> pd.DataFrame:
        values = np.zeros((len(self._order), len(rows)))
        values[self._is_given] = self._given[:, self._given_shares.searchsorted(rng.random(len(rows)))]
        values[held] = settings
        for v, mechanism in self._mechanisms.items():
            if v not in held:
                drawn = mechanism.draw(mechanism.mean(values), rng.random(len(rows)))
                values[v] = np.floor(drawn + rng.random(len(rows))) if mechanism.domain.is_whole else drawn
        return self._layout.frame(values, rows)

    def _warn_if_left_out(self, held: Indices, wanted: Mask) -> None:
        """A weak effect may miss its test, and its answer is then an exact zero. That misleads most for a treatment."""
        reach = reaches(self._edges, self._order)
        for v in held.tolist():
            is_left_out = self._precedes[v] & wanted & ~reach[v] & ~np.isin(np.arange(len(wanted)), held)
            if is_left_out.any() and (self._ranges.two_valued[v] or not self._edges[v].any()):
                cause = self._layout.columns.tolist()[self._layout.owner[v]]
                effects = self._layout.labels[is_left_out].tolist()
                warn(
                    f"{cause!r} was left out of the mechanisms of {listing(effects, most=4)}, which so do not move: "
                    "its effect is too weak to pass a test, which does not make it zero. Measure it with "
                    f"estimate_effect, or keep it with required_edges=[{(cause, effects[0])!r}] in the knowledge."
                )
                return

    def _response(self, cause: Hashable, effect: Hashable) -> Response:
        layout = self._layout
        causes = variables_named(cause, layout, "cause")
        target = number_named(effect, layout, "effect")
        if cause == effect:
            raise ValueError(f"effect must be another column than cause; got {effect!r}.")
        low = self._ranges.low[causes[0]]
        high = self._ranges.high[causes[0]]
        settings = list(
            self._levels.get(cause, np.linspace(low, high, 2 if self._ranges.two_valued[causes[0]] else _STEPS))
        )
        wanted = np.arange(len(self._order)) == target
        moves = [self._read({cause: value}) for value in settings]
        self._warn_if_left_out(causes, wanted)
        means = []
        bands = []
        for move in moves:
            expected, values = self._expect(*move, wanted)
            is_chance = self._ranges.two_valued[target] and target in self._mechanisms
            means.append(expected[target])
            bands.append(np.quantile(self._mechanisms[target].mean(values) if is_chance else values[target], _BAND))
        lines = [
            effects.intervened(self._lines, effects.means(self._lines)[:, None], *move, None)[target, 0]
            for move in moves
        ]
        return Response(
            settings, means, np.transpose(bands), lines, None if cause in self._levels else self._marks[causes[0]]
        )

    def __repr__(self) -> str:
        return f"{self._title()}\n{self.summary().round(2).to_string(na_rep='')}"

    def _repr_html_(self) -> str:
        table = self.summary().reset_index()
        table = table.assign(
            variable=table.variable.map(str), parents=[", ".join(map(str, parents)) for parents in table.parents]
        )
        picture = inline(graph_picture(self.causal_graph_, weighted=False))
        return html.view(
            html.paragraph(self._title(), strong=True),
            picture,
            html.table(table),
            html.bullets([_MEANING, *self._notes]),
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "_world"}

    def _title(self) -> str:
        return f"Mechanisms: {len(self.causal_graph_)} variables, {self.causal_graph_.number_of_edges()} edges"

    def _read(self, do: Any, index: pd.Index | None = None) -> tuple[Indices, Floats]:
        held, settings = read_intervention(do, self._layout, self._levels, index)
        self._ranges.check(held, settings, self._layout.labels, _BEYOND)
        return held, settings

    def _affected(self, held: Indices, wanted: Mask) -> list[int]:
        """Return the variables on the paths from the intervened ones to the wanted ones, causes first."""
        is_free = ~np.isin(np.arange(len(self._order)), held)
        reach = reaches(self._edges & is_free, self._order)
        is_between = reach[held].any(axis=0) & reach[:, wanted].any(axis=1) & is_free
        return [v for v in self._mechanisms if is_between[v]]

    def _shares(self, v: int, count: int) -> Floats:
        """Return evenly spaced quantile levels, in an order that is the variable's own."""
        return (np.random.default_rng([self._seed, v]).permutation(count) + 0.5) / count

    @cached_property
    def _world(self) -> Floats:
        """Draws of all the variables. A curve's mean is not the curve of the mean, so answers pass these down."""
        values = np.zeros((len(self._order), _DRAWS))
        values[self._is_given] = self._given[:, self._given_shares.searchsorted(self._shares(len(values), _DRAWS))]
        for v, mechanism in self._mechanisms.items():
            values[v] = self._passed_on(v, mechanism.mean(values))
        return values

    def _passed_on(self, v: int, means: Floats) -> Floats:
        drawn = self._mechanisms[v].draw_evenly(means, self._shares(v, _DRAWS))
        return np.floor(drawn + self._shares(v + 1 + len(self._order), _DRAWS)) if self._stays_whole(v) else drawn

    def _stays_whole(self, v: int) -> bool:
        """Tell whether a count must be passed on whole. A straight line needs only its mean."""
        children = np.flatnonzero(self._edges[v]).tolist()
        return self._mechanisms[v].domain.is_whole and not all(self._mechanisms[c].is_line for c in children)

    def _expect(self, held: Indices, settings: Floats, wanted: Mask) -> tuple[Floats, Floats]:
        """Return the means, and the draws behind them."""
        values = self._world.copy()
        values[held] = settings
        means = self._means.copy()
        means[held] = settings[:, 0]
        for v in self._affected(held, wanted):
            conditional_means = self._mechanisms[v].mean(values)
            means[v] = conditional_means.mean()
            values[v] = self._passed_on(v, conditional_means)
        return means, values

    def _moved(self, seen: Floats, held: Indices, settings: Floats) -> Floats:
        affected = self._affected(held, np.ones(len(seen), bool))
        has_effects = self._edges.any(axis=1) | self._layout.is_indicator  # A level rules out the others.
        branching = [v for v in affected if self._mechanisms[v].domain.is_two_valued and has_effects[v]]
        counts = [v for v in affected if v not in branching and self._stays_whole(v)]
        count = _BRANCHES if branching or counts else 1
        means = seen.copy()
        means[held] = settings
        values = means.repeat(count, axis=1)
        for v in affected:
            mechanism = self._mechanisms[v]
            before = mechanism.mean(seen).repeat(count)
            values[v] = mechanism.moved(seen[v].repeat(count), before, mechanism.mean(values))
            means[v] = values[v].reshape(-1, count).mean(axis=1)
            shares = np.tile(self._shares(v, count), seen.shape[1])
            if v in branching:
                values[v] = mechanism.draw(values[v], shares)
            elif v in counts:
                values[v] = np.floor(values[v] + shares)
        return means

    def _as_given(self, label: Hashable, column: pd.Series) -> pd.Series:
        """Return a simulated column in the user's words and type, unless that type cannot hold its values."""
        if label in self._levels and label not in self._layout.categories:
            words = pd.Series(self._levels[label], dtype=object)
            column = pd.Series(words.to_numpy()[column.round().clip(0, len(words) - 1).astype(int)])
        kind = self._types.get(label)
        try:
            typed = column if kind is None else column.astype(kind)
        except (TypeError, ValueError):
            return column
        return typed if typed.dtype.kind == "f" or typed.astype(object).eq(column).all() else column
