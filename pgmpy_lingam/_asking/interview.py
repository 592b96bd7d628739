"""``ask_expert``: a few questions to the user, where the data cannot tell which column comes first."""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import pandas as pd
from sklearn.base import clone

from pgmpy_lingam._asking import agenda
from pgmpy_lingam._asking.answers import as_table, check_answers, read_answers, with_answers, without_answers
from pgmpy_lingam._asking.prompt import Undo, ask_list, ask_pair
from pgmpy_lingam._effects.adjustment import NoNumber
from pgmpy_lingam._effects.clusters import no_variables
from pgmpy_lingam._effects.columns import Columns
from pgmpy_lingam._effects.estimand import Ends
from pgmpy_lingam._effects.study import PlainStudy
from pgmpy_lingam._estimators.base import BaseLiNGAM
from pgmpy_lingam._estimators.interface import Refit, check_estimator, is_grouped, knowledge_of, read_to_fit
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._read.arguments import check_count
from pgmpy_lingam._read.groups import memory_of
from pgmpy_lingam._read.knowledge import extended, read_knowledge
from pgmpy_lingam._read.known_order import Answer, KnownOrder
from pgmpy_lingam._read.table import as_frame
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import counted, warn
from pgmpy_lingam._runtime.settings import serial_blas

_LEAST_LISTED = 3  # Fewer columns are asked about one by one, which allows every kind of answer.


def ask_expert(
    estimator: Any,
    data: Any,
    orientation_fn: Callable[[Any, Any], Any] | None = None,
    *,
    max_questions: int | None = None,
    about: tuple[Hashable, Hashable] | None = None,
    answers: pd.DataFrame | None = None,
    groups: Any = None,
) -> Any:
    """Ask which of two columns comes first, where nothing else settles it, and fit the graph with the answers.

    The strongest guessed arrow is asked about first. An answer forces no edge, and the data never overrule it. After
    Ctrl-C or an error in ``orientation_fn``, it warns and returns the fit with the answers so far.

    Parameters
    ----------
    estimator : LiNGAM estimator that takes ``expert_knowledge``
        A copy of it is fitted to ``data``, and it is left unchanged. Pass an earlier result to go on from there.
    data : DataFrame or array-like of shape (n_samples, n_variables)
        The rows.
    orientation_fn : callable, optional
        It gets two labels, and returns ``(cause, effect)``, ``None`` for no edge, or ``"unknown"``. pgmpy's
        ``manual_pairwise_orient`` and ``llm_pairwise_orient`` are such functions. The default asks at the prompt,
        where ``u`` takes the last answer back.
    max_questions : int, optional
        The default is the number of columns. It stops sooner once nothing is left to settle.
    about : pair of labels, optional
        A cause and an outcome. It then asks only what decides that effect: at the prompt, in one numbered list.
    answers : DataFrame, optional
        A table like ``answers_``, saved or edited. It replaces the estimator's own ``answers_``. A row that names a
        missing column is skipped, with a warning. With ``max_questions=0``, the answers are only applied.
    groups : label or array-like, optional
        For a panel or for groups, as in the estimator's ``fit``.

    Returns
    -------
    fitted estimator
        Its ``expert_knowledge`` holds the answers. ``answers_`` lists them in a DataFrame of ``first``, ``second`` and
        ``answer``, which is "before", "unrelated" or "unknown".

    See Also
    --------
    known_order : State what is known beforehand.
    estimate_effect : Estimate an effect with the result.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM, ask_expert
    >>> age, noise = np.random.default_rng(0).normal(size=(2, 500))
    >>> data = pd.DataFrame({"wage": age + noise, "age": age})
    >>> est = ask_expert(DirectLiNGAM(), data, lambda x, y: ("age", "wage"))
    >>> est.answers_
      first second  answer
    0   age   wage  before
    """
    check_estimator(estimator, fitted=False)
    if "expert_knowledge" not in estimator.get_params():
        raise ValueError(f"{type(estimator).__name__} takes no knowledge, and so no answers. Use DirectLiNGAM.")
    if orientation_fn is not None and not callable(orientation_fn):
        raise ValueError(f"orientation_fn must be a function of two labels; got {orientation_fn!r:.60}.")
    if max_questions is not None:
        check_count("max_questions", max_questions, 0)
    if about is not None and (not isinstance(about, tuple | list) or len(about) != 2):
        raise ValueError(f"about must be a pair (cause, effect); got {about!r:.60}.")
    interview = _Interview(estimator, data, about, groups)
    interview.start_from(answers)
    most = len(interview.columns) if max_questions is None else max_questions
    try:
        interview.run(orientation_fn, most)
    except _BadAnswer as bad:
        error = ValueError(f"{bad} The fit with the answers so far is error.estimator.")
        vars(error)["estimator"] = interview.result()
        raise error from None
    except (KeyboardInterrupt, Exception) as error:
        if not interview.answers and not isinstance(error, KeyboardInterrupt):
            raise
        warn(
            f"The questions were stopped by {error!r:.200}. The result keeps "
            f"{counted(len(interview.answers), 'answer')}: pass it to ask_expert to go on.",
            UserWarning,
        )
    return interview.result()


class _BadAnswer(Exception):
    pass


class _Question(NamedTuple):
    """Which of two columns comes first, or which of several ``others`` precede a ``column``."""

    column: Hashable
    others: list[Hashable]


class _Interview:
    def __init__(self, estimator: BaseLiNGAM, data: Any, about: Any, groups: Any) -> None:
        self._estimator = estimator
        self._data = data
        self._group_column = memory_of(data, groups)
        self._about: Ends | None = None
        if about is not None and is_grouped(estimator, data, groups):
            raise ValueError("about is for one plain table. For groups or a series, leave it out.")
        left_out: list[Hashable] = []
        if about is not None:  # The graph lacks what the effect's own would, such as a category of many levels.
            self._data = frame = as_frame(data)
            self._about = PlainStudy(None, frame, about[0], about[1], {}).ends
            left_out = [label for part in no_variables(frame, self._about) for label in part]
            data = frame.drop(columns=left_out) if left_out else data
        with serial_blas():
            self._table = read_to_fit(estimator, data, groups)
        self.columns = self._table.cells.layout.columns.tolist() + left_out
        self._unanswered = without_answers(knowledge_of(estimator), self._table.is_window)
        self._unanswered.loose |= frozenset(left_out)
        self._rounds: list[list[Answer]] = []  # The answers that were brought along, and then those to each question.

    @property
    def answers(self) -> list[Answer]:
        return [answer for answers in self._rounds for answer in answers]

    def start_from(self, table: Any) -> None:
        if table is None:
            held = extended(knowledge_of(self._estimator)).answers
            stored = vars(self._estimator)
            is_current = "answers_" in stored and stored.get("_answered", held) == held  # Else it has new knowledge.
            table = stored["answers_"] if is_current else as_table(held)
        self._rounds = [read_answers(table, self.columns, self._stated())]

    def run(self, orientation_fn: Callable[[Any, Any], Any] | None, most: int) -> None:
        questions = None
        while (number := len(self._rounds)) <= most:
            with serial_blas(), sized_for(*self._table.values.shape):
                questions = questions or self._questions(may_list=orientation_fn is None)
                question = next(questions, None)
            if question is None:
                return
            try:
                answers = self._ask(question, orientation_fn, f"Question {number} of at most {most}.")
            except Undo:
                del self._rounds[max(number - 1, 1) :]
                questions = None
                continue
            self._rounds.append(answers)
            if answers[0][2] != "unknown" or self._about is not None:
                questions = None

    def result(self) -> BaseLiNGAM:
        with serial_blas():
            fitted = self._refit().as_estimator(self._estimator, self._group_column)
        fitted.__dict__.update(answers_=as_table(self.answers), _answered=extended(knowledge_of(fitted)).answers)
        return fitted

    def _ask(self, question: _Question, orientation_fn: Callable[[Any, Any], Any] | None, heading: str) -> list[Answer]:
        # The table's own order says nothing of the guess, which would sway the answer.
        if len(question.others) > 1:
            return self._ask_list(question.column, sorted(question.others, key=self.columns.index), heading)
        first, second = sorted([question.column, *question.others], key=self.columns.index)
        if orientation_fn is None:
            return [ask_pair(first, second, heading)]
        return [_read_answer(first, second, orientation_fn(first, second))]

    def _ask_list(self, cause: Hashable, others: list[Hashable], heading: str) -> list[Answer]:
        known = read_knowledge(self._knowledge(), self.columns)
        while True:
            answers = ask_list(cause, others, heading)
            try:
                check_answers(list(enumerate(answers, 1)), self.columns, known)
            except ValueError as conflict:
                heading = f"{conflict}\n"
            else:
                return answers

    def _knowledge(self) -> KnownOrder:
        return with_answers(self._unanswered, self.answers, self._table.is_window)

    def _stated(self) -> Constraints:
        """Return what was known of the columns before any question. A series' edges name steps, and do not count."""
        knowledge = extended(self._unanswered)
        if self._table.is_window:
            knowledge.required_edges = knowledge.forbidden_edges = knowledge.search_space = set()
        return read_knowledge(knowledge, self.columns)

    def _refit(self) -> Refit:
        return Refit(self._estimator, self._table, expert_knowledge=self._knowledge())

    def _questions(self, may_list: bool) -> Iterator[_Question]:
        asked = {frozenset(answer[:2]) for answer in self.answers}
        if self._about is not None:
            yield from self._questions_about(self._about, asked, may_list)
            return
        is_window = self._table.is_window
        for nodes in agenda.guessed_arrows(self._refit()):
            first, second = (node[0] if is_window else node for node in nodes)  # type: ignore[index]
            if {first, second} not in asked:
                yield _Question(first, [second])

    def _questions_about(self, ends: Ends, asked: set[frozenset], may_list: bool) -> Iterator[_Question]:
        """Yield the cause with the outcome, and then with the undecided columns if any of them moves the estimate."""
        cause, effect, _ = ends
        knowing = clone(self._estimator).set_params(expert_knowledge=self._knowledge())
        study = PlainStudy(knowing, self._data, cause, effect, {})
        if effect not in study.knowledge.reach(cause) or isinstance(found := study.learnt(False), NoNumber):
            return
        if found.is_direction_open and {cause, effect} not in asked:
            yield _Question(cause, [effect])
        undecided = agenda.undecided(study, found, _commonest_levels(self._data, cause))
        matters = {label: moves for label, moves in undecided.items() if {cause, label} not in asked}
        if may_list and sum(matters.values()) >= _LEAST_LISTED:
            yield _Question(cause, list(matters))
        yield from (_Question(cause, [label]) for label in matters if matters[label])


def _commonest_levels(frame: pd.DataFrame, cause: Hashable) -> list[Any] | None:
    """Return the two levels to compare, if the cause is a category."""
    column = Columns.of_frame(frame, [cause])
    if not column.is_category(cause):
        return None
    return [column.words[cause][int(code)] for code in pd.Series(column.values[cause]).value_counts().index[:2]]


def _read_answer(first: Hashable, second: Hashable, said: Any) -> Answer:
    if said is None:
        return first, second, "unrelated"
    if isinstance(said, str) and said == "unknown":
        return first, second, "unknown"
    for pair in ((first, second), (second, first)):
        if isinstance(said, tuple | list) and tuple(said) == pair:
            return *pair, "before"
    raise _BadAnswer(
        f"Asked about {first!r} and {second!r}, orientation_fn returned {said!r:.80}. It must return those two as "
        '(cause, effect), None for no edge, or "unknown".'
    )
