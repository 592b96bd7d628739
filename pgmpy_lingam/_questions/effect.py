"""One question, with all that its answer rests on."""

import warnings
from collections.abc import Hashable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from sklearn.base import clone

from pgmpy_lingam._core.plan import Score
from pgmpy_lingam._diagnostics.check import check_assumptions
from pgmpy_lingam._input.cells import to_number
from pgmpy_lingam._input.options import check_count, check_share, generator
from pgmpy_lingam._input.questions import variables_named
from pgmpy_lingam._input.series import Window
from pgmpy_lingam._input.table import Table
from pgmpy_lingam._learners.base import BaseLiNGAM, check_estimator
from pgmpy_lingam._learners.direct import DirectLiNGAM
from pgmpy_lingam._learners.ica import ICALiNGAM
from pgmpy_lingam._questions.answer import Effect
from pgmpy_lingam._resampling.bootstrap import resample
from pgmpy_lingam._results import effects
from pgmpy_lingam._results.picture import STANDING
from pgmpy_lingam._runtime.messages import DataWarning, listing
from pgmpy_lingam._runtime.settings import serial_blas
from pgmpy_lingam._runtime.types import Floats, Indices

_RESAMPLES = 200  # Enough to place the ends of a 95% interval to about a tenth of its width.
_RESAMPLES_WITH_HIDDEN_CAUSES = 60  # Each of those takes ten times as long.


class _Question(NamedTuple):
    cause: Hashable
    effect: Hashable
    causes: Indices  # The cause's variables, which are several for a category.
    shifts: Floats
    target: int
    change: str


class _Options(NamedTuple):
    confidence: float
    n_resamples: int
    seed: int
    groups: Any
    show_progress: bool


def estimate_effect(
    estimator: Any,
    data: Any,
    cause: Hashable,
    effect: Hashable,
    confidence: float = 0.95,
    random_state: int | np.random.Generator | None = 0,
    levels: tuple[Any, Any] | None = None,
    groups: Any = None,
    n_resamples: int | None = None,
    show_progress: bool = True,
) -> Effect:
    """Estimate the total effect of one column on another, with its interval and the arrows that it rests on.

    Parameters
    ----------
    estimator : LiNGAM estimator
        A copy of it is fitted to ``data``, and it is left unchanged.
    data : DataFrame or array-like of shape (n_samples, n_variables)
    cause, effect : label
        For a time series, a cause ``(label, -2)`` is a shock to that column two steps earlier.
    confidence : float, default=0.95
    random_state : int, numpy.random.Generator or None, default=0
    levels : pair of levels or numbers, optional
        The effect is then that of moving the cause from the first to the second, and not of one more unit. A category
        needs them.
    groups : label or array-like, optional
        As in the estimator's ``fit``.
    n_resamples : int, optional
        The default is 200, or 60 for ``LatentLiNGAM``.
    show_progress : bool, default=True

    Returns
    -------
    answer
        Print it, or show it in a notebook. It has ``estimate``, ``low``, ``high``, ``edges`` and ``if_cause_first``.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"b": 1.5 * u[0] + u[1], "a": u[0]})
    >>> answer = estimate_effect(DirectLiNGAM(), data, "a", "b")
    >>> round(answer.estimate, 1), answer.edges.verdict.tolist(), answer.if_cause_first
    (1.5, ['supported'], None)
    """
    check_estimator(estimator, fitted=False)
    check_share("confidence", confidence)
    if n_resamples is None:
        n_resamples = _RESAMPLES if estimator._repeats_rows else _RESAMPLES_WITH_HIDDEN_CAUSES
    check_count("n_resamples", n_resamples, 2)
    seed = int(generator(random_state).integers(2**63))
    options = _Options(confidence, n_resamples, seed, estimator._groups_of(data, groups), show_progress)
    own = clone(estimator)
    # The answer repeats those of the fit's warnings that bear on it.
    with warnings.catch_warnings(action="ignore", category=DataWarning), serial_blas():
        table = own._check_fit_data(data, options.groups)
        return _answer(own, data, table, _read_question(table, cause, effect, levels), options)


def _read_question(table: Table, cause: Hashable, effect: Hashable, levels: Any) -> _Question:
    layout = table.layout
    nodes = [
        (name, 0) if isinstance(table, Window) and name not in layout.columns.tolist() else name
        for name in (cause, effect)
    ]
    causes = variables_named(nodes[0], layout, "cause")
    targets = variables_named(nodes[1], layout, "effect")
    if layout.is_indicator[targets[0]] or targets[0] >= len(table.cells.labels) or nodes[0] == nodes[1]:
        raise ValueError(
            f"effect must be another column of numbers, and in a series one at the present step; got {effect!r}."
        )
    category = layout.categories.get(nodes[0])
    words = table.levels.get(nodes[0], ())
    levels = words if levels is None and len(words) == 2 else levels
    if levels is None and category is None:
        return _Question(cause, effect, causes, np.ones(1), targets[0], f"One more unit of {cause!r}")
    if np.ndim(levels) != 1 or len(levels) != 2:
        choice = f", from {listing(words)}" * bool(words)
        raise ValueError(f"levels must be the two values of {cause!r} to compare{choice}; got {levels!r}.")
    codes = np.array([to_number(nodes[0], level, table.levels) for level in levels])
    before, after = (codes[None] if category is None else category.indicators(codes)).T
    return _Question(
        cause, effect, causes, after - before, targets[0], f"Moving {cause!r} from {levels[0]!r} to {levels[1]!r}"
    )


def _answer(own: BaseLiNGAM, data: Any, table: Table, question: _Question, options: _Options) -> Effect:
    learned = own._learn(table)
    own._adopt(table, learned)
    fit = learned.fit
    model = own._graph_model
    causes = question.causes
    target = question.target
    # These searches take too long to repeat hundreds of times, so the resamples keep their order.
    is_slow = fit.ordering.plan.score is Score.CURVES or learned.recipe.groups is not None
    is_slow |= fit.ordering.plan.score is not Score.CUES and bool((fit.sample.two_valued & ~fit.given).any())
    result = resample(own, table, learned, options.n_resamples, is_slow, options.seed, -1, options.show_progress)
    estimate = float(question.shifts @ effects.mixing(model)[causes, target]) + 0.0
    tails = (1 - options.confidence) / 2, (1 + options.confidence) / 2
    low, high = (np.quantile(result._shifted(causes, question.shifts, target), tails) + 0.0).tolist()
    if effects.unknowable(model, own._allowed)[causes, target].any():
        estimate = low = high = np.nan

    judged = check_assumptions(own, data, options.groups, options.show_progress).edges
    graph = _judged_graph(table, judged)
    source, sink = table.layout.columns[table.layout.owner[[causes[0], target]]].tolist()
    is_reversed = nx.has_path(graph, sink, source)
    precedes = learned.recipe.constraints.precedes
    is_known = precedes[causes[0], target] or precedes[target, causes[0]] or estimate != estimate
    other = None
    if not (is_known or _is_settled(graph, source, sink)):
        supposing = DirectLiNGAM(outliers=own.outliers) if isinstance(own, ICALiNGAM) else clone(own)
        supposing._supposed = int(causes[0]), int(target)
        other = _answer(supposing, data, table, question, options)
    edges = _edges_between(graph, judged, *((sink, source) if is_reversed else (source, sink)))
    caveats = _caveats(fit.ordering.rejected, is_slow, len(own.outliers_) * learned.set_aside)
    details = question.cause, question.effect, question.change, options.confidence, is_reversed, caveats
    return Effect(estimate, low, high, edges, other, *details)


def _judged_graph(table: Table, judged: pd.DataFrame) -> nx.DiGraph:
    """Return the graph with each edge's row in the report. In a window, an edge repeats at the earlier steps."""
    graph = nx.DiGraph()
    graph.add_nodes_from(table.layout.columns.tolist())
    for row, (cause, effect, _, verdict) in enumerate(judged.itertuples(index=False)):
        ends = [(cause, effect)]
        if isinstance(table, Window):
            ends = [((cause[0], cause[1] - lag), (effect[0], -lag)) for lag in range(table.lags + cause[1] + 1)]
        graph.add_edges_from(ends, row=row, stands=verdict in STANDING)
    return graph


def _is_settled(graph: nx.DiGraph, cause: Hashable, effect: Hashable) -> bool:
    """Tell whether arrows that stand lead from one to the other, or nothing that is in doubt lies between them."""
    standing = nx.subgraph_view(graph, filter_edge=lambda u, v: graph[u][v]["stands"])
    if nx.has_path(standing, cause, effect) or nx.has_path(standing, effect, cause):
        return True
    possible = nx.DiGraph(graph)
    possible.add_edges_from((v, u) for u, v, stands in graph.edges(data="stands") if not stands)
    return not nx.has_path(possible, cause, effect)


def _edges_between(graph: nx.DiGraph, judged: pd.DataFrame, source: Hashable, sink: Hashable) -> pd.DataFrame:
    between = graph.subgraph(({source} | nx.descendants(graph, source)) & ({sink} | nx.ancestors(graph, sink)))
    return judged.iloc[sorted({row for _, _, row in between.edges(data="row")})].reset_index(drop=True)


def _caveats(rejected: bool, kept_order: bool, n_set_aside: int) -> tuple[str, ...]:
    caveats = {
        "The data reject the linear model, so this is an average slope at best.": rejected,
        "The interval takes the order of the columns as known.": kept_order,
        f"{n_set_aside} cell(s) that look wrong were set aside.": n_set_aside,
    }
    return tuple(caveat for caveat, applies in caveats.items() if applies)
