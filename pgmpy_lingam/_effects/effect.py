"""The effect of one column on another. A list, a graph or a fit chooses what is held fixed."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from pgmpy_lingam._effects import adjustment
from pgmpy_lingam._effects.adjustment import Adjustment, NoNumber
from pgmpy_lingam._effects.answer import Question, answer
from pgmpy_lingam._effects.diagram import Diagram
from pgmpy_lingam._effects.result import Effect
from pgmpy_lingam._effects.study import GroupedStudy, PlainStudy, Study
from pgmpy_lingam._effects.words import finding
from pgmpy_lingam._estimators.base import BaseLiNGAM
from pgmpy_lingam._estimators.interface import is_grouped
from pgmpy_lingam._read.arguments import check_choice, check_share, generator
from pgmpy_lingam._read.table import as_frame
from pgmpy_lingam._results.foreign import graph_of
from pgmpy_lingam._runtime.messages import Topic, unknown_name, warn
from pgmpy_lingam._runtime.settings import serial_blas


def estimate_effect(
    estimator: Any,
    data: Any,
    cause: Hashable,
    effect: Hashable,
    *,
    confidence: float = 0.95,
    random_state: int | np.random.Generator | None = 0,
    levels: tuple[Any, Any] | None = None,
    groups: Any = None,
    show_progress: bool = True,
    randomised: bool = False,
    clusters: Any = None,
    weights: Any = None,
    adjust_for: Any = None,
    by: Any = None,
    curves: bool = True,
) -> Effect:
    """Estimate the total effect of one column on another, with its interval and its doubts.

    This is back-door adjustment [1]_. A list, the knowledge or a graph says which columns to hold fixed, and one
    partially linear regression measures the effect. Where guessed arrows allow several adjustments that disagree, or
    leave the direction open, the estimate is NaN and the interval spans the possibilities [2]_.

    Parameters
    ----------
    estimator : LiNGAM estimator, pgmpy graph, or fitted pgmpy learner
        A LiNGAM estimator is left unchanged. If a graph is needed, and it has not been fitted to ``data``, a copy is.
    data : DataFrame or array-like of shape (n_samples, n_variables)
        The rows.
    cause, effect : label
        The treatment and the outcome. For a time series, a cause ``(label, -2)`` is a shock to that column two steps
        earlier.
    confidence : float, default=0.95
        The level of the confidence interval.
    random_state : int, numpy.random.Generator or None, default=0
        The seed of the draws that fill missing cells, where those would bias the effect.
    levels : pair of levels or numbers, optional
        The effect is then that of moving the cause from the first to the second, and not the average slope. A category
        needs them. Two of a few values that both occur often are compared as arms.
    groups : label or array-like, optional
        As in the estimator's ``fit``.
    show_progress : bool, default=True
        Whether a long fit shows a progress bar.
    randomised : bool, default=False
        Whether the cause was assigned by chance, so that nothing causes it. Only what is known to come before it is
        then held fixed, and no graph is learnt.
    clusters : label or array-like, optional
        Each row's cluster, such as its school. The interval then allows for the rows of a cluster being alike.
        By default, a column within whose levels the cause hardly varies gives them, if that widens the interval.
    weights : label or array-like, optional
        Survey weights. The graph is learnt without them.
    adjust_for : list of labels, optional
        The columns to hold fixed. No graph is then learnt. A category may have thousands of levels.
    by : label or array-like, optional
        Each row's subgroup, which must come before the cause, and is held fixed. ``to_frame()`` has the effect in each.
    curves : bool, default=True
        Whether to add the splines and products for which a score test calls: in the held columns, and in a dose that
        has ``levels``. ``False`` gives ordinary least squares.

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
    .. [2] M. H. Maathuis, M. Kalisch and P. Bühlmann (2009). Estimating high-dimensional intervention effects from
       observational data. Annals of Statistics 37(6A), 3133-3164.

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
    check_choice("curves", curves, (True, False))
    options = {"clusters": clusters, "weights": weights, "by": by}
    is_plain = groups is None if graph is not None else not is_grouped(estimator, data, groups)
    if not is_plain and any(value is not None for value in [graph, adjust_for, *options.values()]):
        raise ValueError(
            "A given graph, clusters, weights, adjust_for and by are for one plain table, and not for groups or a "
            "series. Use DirectLiNGAM(), and name the groups' column in clusters=, adjust_for= or by=."
        )
    seed = int(generator(random_state).integers(2**63))
    question = Question(cause, effect, levels, confidence, bool(curves), bool(randomised), seed)
    study: Study
    with serial_blas():
        if is_plain:
            study = PlainStudy(None if graph is not None else estimator, as_frame(data), cause, effect, options)
            diagram = None if graph is None else _diagram(graph, study, is_learnt=hasattr(estimator, "causal_graph_"))
            found = _in_plain_table(study, diagram, adjust_for, question.randomised, show_progress)
        else:
            study = GroupedStudy(estimator, data, groups, cause, effect, show_progress)
            found = adjustment.by_chance(study.ends, study.knowledge) if randomised else study.adjustment()
        if not study.ends.lag and study.ends.effect not in study.knowledge.reach(study.ends.cause):
            found = NoNumber(0.0, [finding("no path")])
        result = answer(study, found, question)
    for message in [*_fit_warnings(study, result, clusters is not None), *result._alarms()]:
        warn(message)
    return result


def _diagram(graph: Any, study: Study, is_learnt: bool) -> Diagram:
    diagram = Diagram.given(graph, study.knowledge.labels, is_learnt)
    for argument, name in zip(("cause", "effect"), study.ends, strict=False):
        if name not in diagram.observed:
            raise unknown_name(argument, name, list(graph) or study.knowledge.labels, "an observed node of the graph")
    return diagram


def _in_plain_table(
    study: PlainStudy, diagram: Diagram | None, adjust_for: Any, randomised: bool, show_progress: bool
) -> Adjustment | NoNumber:
    """Take step 1 by whichever route the arguments ask for."""
    if adjust_for is not None:
        return adjustment.from_list(study.ends, study.listed(adjust_for), study.knowledge, diagram)
    if randomised and not (diagram and diagram.is_exact):
        return study.holdable(adjustment.by_chance(study.ends, study.knowledge))
    if diagram is None:
        return study.learnt(show_progress)
    found = adjustment.from_graph(study.ends, study.knowledge, diagram, first=set())
    if isinstance(found, NoNumber):
        return found._replace(findings=found.findings + [finding("learnt")] * (diagram.is_learnt and found.value == 0))
    return found._replace(undecided=diagram.observed.intersection(found.undecided))


def _fit_warnings(study: Study, result: Effect, is_clustered: bool) -> list[str]:
    """Return the warnings of a fit that was made for this question, if they bear on its columns and it has no own."""
    used = {*study.ends[:2], *result.adjusted_for}
    used |= {node[0] for node in used if isinstance(node, tuple)}
    said = {Topic.CELLS: study.frame is not None, Topic.ROWS: is_clustered}
    return [
        text
        for topic, text, columns, _ in study.notes
        if topic < Topic.GAUSSIAN and not said.get(topic) and (not columns or used.intersection(columns))
    ]
