"""The effect of one column on another. A list, a graph or a fit chooses what is held fixed."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pgmpy_lingam._effects import report
from pgmpy_lingam._effects.estimand import AdjustmentSet
from pgmpy_lingam._effects.estimate import Estimation
from pgmpy_lingam._effects.given_graph import GivenGraph, graph_of
from pgmpy_lingam._effects.learnt import LearntIdentification, placed_design
from pgmpy_lingam._effects.query import Query, in_doubt, without_number
from pgmpy_lingam._effects.result import Effect
from pgmpy_lingam._effects.sides import Knowledge, leads, place_columns
from pgmpy_lingam._estimators.base import BaseLiNGAM
from pgmpy_lingam._estimators.interface import is_grouped, knowledge_of
from pgmpy_lingam._estimators.screening import outliers_without_model
from pgmpy_lingam._read.arguments import check_choice, check_count, check_share, generator
from pgmpy_lingam._read.knowledge import named_in, read_knowledge
from pgmpy_lingam._read.needs import Needs
from pgmpy_lingam._read.refusal import MOST_RESAMPLES
from pgmpy_lingam._read.table import as_frame
from pgmpy_lingam._runtime.settings import serial_blas

_RESAMPLES = 40  # The fewest in which one odd graph does not move the end of a 95% interval.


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
    randomised: bool = False,
    clusters: Any = None,
    weights: Any = None,
    adjust_for: Any = None,
    by: Any = None,
) -> Effect:
    """Estimate the total effect of one column on another, with its interval and its doubts.

    This is back-door adjustment [1]_ by regression. The knowledge, the answers and the graph put each other column
    before the cause or after it, and those before it are the covariates. If the undecided columns move the estimate by
    over a standard error, the answer leads with that. The regression follows a curve if the data reject a straight
    line. With ``clusters``, ``weights``, ``adjust_for`` or a given graph, it is the plain one that an analyst would
    write.

    Parameters
    ----------
    estimator : LiNGAM estimator, pgmpy graph, or fitted pgmpy learner
        A copy of a LiNGAM estimator is fitted to ``data``, and it is left unchanged.
    data : DataFrame or array-like of shape (n_samples, n_variables)
        The rows.
    cause, effect : label
        The treatment and the outcome. For a time series, a cause ``(label, -2)`` is a shock to that column two steps
        earlier.
    confidence : float, default=0.95
        The level of the confidence interval.
    random_state : int, numpy.random.Generator or None, default=0
        The seed of the resamples.
    levels : pair of levels or numbers, optional
        The effect is then that of moving the cause from the first to the second, and not the average slope. A category
        needs them. Two of a few values that both occur often are compared as arms.
    groups : label or array-like, optional
        As in the estimator's ``fit``.
    n_resamples : int, optional
        The resampled graphs that widen the interval, where the model gave the order. The default is 40.
    show_progress : bool, default=True
        Whether a long job shows a progress bar.
    randomised : bool, default=False
        Whether the cause was assigned by chance, so that nothing causes it. Only what is known to come before it is
        then held fixed.
    clusters : label or array-like, optional
        Each row's cluster, such as its school. The interval then allows for the rows of a cluster being alike.
    weights : label or array-like, optional
        Survey weights. The graph is learnt without them.
    adjust_for : list of labels, optional
        The columns to hold fixed. No graph is then learnt. A category may have thousands of levels.
    by : label or array-like, optional
        Each row's subgroup. ``to_frame()`` then has the effect in each.

    Returns
    -------
    Effect
        Print it, or show it in a notebook. It has ``estimate``, ``low``, ``high``, ``adjusted_for``,
        ``robustness``, ``edges``, ``if_cause_first`` and ``to_frame()``.

    See Also
    --------
    known_order : Say which columns come first.
    ask_expert : Answer the questions that decide one effect.

    References
    ----------
    .. [1] J. Pearl (2009). Causality: Models, Reasoning, and Inference, 2nd edition. Cambridge University Press.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM, estimate_effect
    >>> u = np.random.default_rng(0).uniform(-1, 1, (3, 2000))
    >>> data = pd.DataFrame({"z": u[0], "a": u[0] + u[1], "b": 2.5 * u[0] + 1.5 * u[1] + u[2]})
    >>> answer = estimate_effect(DirectLiNGAM(), data, "a", "b")
    >>> round(answer.estimate, 1), answer.adjusted_for, answer.if_cause_first
    (1.5, ['z'], None)
    """
    graph = None if isinstance(estimator, BaseLiNGAM) else graph_of(estimator)
    if graph is None and not isinstance(estimator, BaseLiNGAM):
        raise ValueError(
            "Expected a LiNGAM estimator, a pgmpy graph, or one of pgmpy's learners that has been fitted; "
            f"got {type(estimator).__name__}."
        )
    check_share("confidence", confidence)
    check_choice("randomised", randomised, (True, False))
    n_resamples = _RESAMPLES if n_resamples is None else n_resamples
    check_count("n_resamples", n_resamples, 2, MOST_RESAMPLES)
    seed = int(generator(random_state).integers(2**63))
    options = {"clusters": clusters, "weights": weights, "by": by}
    is_plain_table = groups is None if graph is not None else not is_grouped(estimator, data, groups)
    if not is_plain_table and (
        graph is not None or any(value is not None for value in [adjust_for, *options.values()])
    ):
        raise ValueError(
            "A given graph, clusters, weights, adjust_for and by are for one plain table, and not for groups or a "
            "series. Use DirectLiNGAM(), and name the groups' column in clusters=, adjust_for= or by=."
        )
    knowledge = None if graph is not None else knowledge_of(estimator)
    ends = [name for name in (cause, effect) if isinstance(name, Hashable)]
    with serial_blas():
        query = Query(cause, effect, levels, confidence, bool(randomised), Needs.of(named_in(knowledge), ends))
        if is_plain_table:
            query = query.of_frame(as_frame(data), options)
        if graph is not None:
            return _by_graph(query, graph, hasattr(estimator, "causal_graph_"), adjust_for)
        if adjust_for is not None:
            return _by_list(query, knowledge, adjust_for, estimator.outliers)
        if in_graph := placed_design(query, knowledge):
            with suppress(ValueError):  # No graph takes a weight that its stratum determines, but it can be held.
                learnt = LearntIdentification(estimator, query, data, groups, show_progress, in_graph)
                return learnt.answer(n_resamples, seed)
        return LearntIdentification(estimator, query, data, groups, show_progress).answer(n_resamples, seed)


def _by_list(query: Query, knowledge: Any, adjust_for: Any, outliers: str) -> Effect:
    covariates = query.listed(adjust_for)
    labels = query.frame.columns.tolist()
    stated = read_knowledge(knowledge, labels)
    if not leads(stated, labels.index(query.cause))[labels.index(query.effect)]:
        return without_number(0.0, report.nothing(query.rows(covariates).estimand, report.NO_PATH))
    after = place_columns(query.cause, query.effect, Knowledge(labels, stated)).after
    adjustment = AdjustmentSet(covariates, mediators=[label for label in covariates if label in after])
    doubts = report.split_after(query.special["by"], after) if "by" in query.special else []
    return _plain_regression(query, adjustment, doubts, outliers)


def _plain_regression(query: Query, adjustment: AdjustmentSet, doubts: Sequence[str], outliers: str) -> Effect:
    """Answer with no fit. Cells that look wrong are named, and set aside only if the estimator says so."""
    rows = query.rows([*adjustment.covariates, *adjustment.undecided])
    numbers = [label for label in rows.columns.values if label not in rows.columns.words]
    cells = {}
    if numbers and outliers != "keep":
        found = outliers_without_model(np.array([rows.columns.values[label] for label in numbers]))
        cells = {label: is_wrong for label, is_wrong in zip(numbers, found, strict=True) if is_wrong.any()}
    estimation = Estimation(rows.without(cells) if outliers == "drop" else rows, adjustment, query.confidence)
    wrong_cells = report.wrong_cells(estimation, cells, query.frame.index, outliers == "drop")
    return query.answer(estimation, doubts, query.frame, wrong_cells=wrong_cells)


def _by_graph(query: Query, graph: Any, is_learnt: bool, adjust_for: Any) -> Effect:
    columns = query.frame.columns.tolist()
    diagram = GivenGraph(graph, columns, query.cause, query.effect, is_learnt, query.randomised)
    estimand = query.rows([]).estimand
    if diagram.learnt and diagram.is_reversed and adjust_for is not None:  # The user's own regression counts for more.
        return _by_list(query, None, adjust_for, "auto")
    if diagram.is_reversed or not (diagram.may_lead or diagram.learnt):
        said = [report.nothing(estimand, report.OTHER_WAY if diagram.is_reversed else report.NO_PATH)]
        if diagram.learnt:
            said.append(report.LEARNT)
        return without_number(0.0, *said)
    doubts = report.split_after(query.special["by"], diagram.follows) if "by" in query.special else []
    if adjust_for is not None:
        covariates = query.listed(adjust_for)
        adjustment = AdjustmentSet(covariates, mediators=[label for label in covariates if label in diagram.follows])
        if not diagram.blocks(covariates):
            doubts.append("By the graph, these columns leave a back door open, so the number is biased.")
    elif (found := diagram.adjustment()) is None:
        return without_number(np.nan, report.masked(estimand), *report.ways_round(diagram))
    else:
        adjustment = found
    answer = _plain_regression(query, adjustment, doubts, "auto")
    return answer if diagram.is_settled else in_doubt(query, estimand, answer)
