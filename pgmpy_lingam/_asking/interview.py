"""``ask_expert``: a few questions to the user, where the data cannot tell which column comes first."""

from collections.abc import Callable, Hashable, Iterator
from typing import Any

import pandas as pd
from sklearn.base import clone

from pgmpy_lingam._asking.agenda import Agenda
from pgmpy_lingam._effects.query import LearntIdentification, Query, no_variables
from pgmpy_lingam._estimators.base import BaseLiNGAM
from pgmpy_lingam._estimators.interface import Refit, check_estimator, knowledge_of, read_to_fit, takes_groups
from pgmpy_lingam._read.arguments import check_count
from pgmpy_lingam._read.knowledge import extended, named_in
from pgmpy_lingam._read.known_order import KnownOrder, Pair
from pgmpy_lingam._read.needs import Needs
from pgmpy_lingam._read.table import as_frame
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import counted, warn
from pgmpy_lingam._runtime.settings import serial_blas


def ask_expert(
    estimator: Any,
    data: Any,
    orientation_fn: Callable[[Any, Any], Any] | None = None,
    max_questions: int | None = None,
    about: tuple[Hashable, Hashable] | None = None,
) -> Any:
    """Ask which of two columns comes first, where nothing else settles it, and fit the graph with the answers.

    The strongest open arrow is asked about first. An answer forces no edge, and the data never overrule it. After
    Ctrl-C or an error in ``orientation_fn``, it warns and returns the fit with the answers so far.

    Parameters
    ----------
    estimator : LiNGAM estimator that takes ``expert_knowledge``
        A copy of it is fitted to ``data``, and it is left unchanged. Pass an earlier result to go on from there.
    data : DataFrame or array-like of shape (n_samples, n_variables)
    orientation_fn : callable, optional
        It gets two labels, and returns ``(cause, effect)``, ``None`` for no edge, or ``"unknown"``. pgmpy's
        ``manual_pairwise_orient`` and ``llm_pairwise_orient`` are such functions. The default asks at the prompt.
    max_questions : int, optional
        The default is the number of columns. It stops sooner once nothing is left to settle.
    about : pair of labels, optional
        A cause and an outcome. It then asks only what decides that effect.

    Returns
    -------
    fitted estimator
        Its ``expert_knowledge`` holds the answers. ``answers_`` lists them in a DataFrame of ``first``, ``second`` and
        ``answer``, which is "before", "unrelated" or "unknown".

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM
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
    interview = _Interview(estimator, data, about)
    most = len(interview.columns) if max_questions is None else max_questions
    try:
        interview.run(orientation_fn or _prompt, most)
    except _BadAnswer as bad:
        error = ValueError(f"{bad} The fit with the answers so far is error.estimator.")
        vars(error)["estimator"] = interview.result()
        raise error from None
    except (KeyboardInterrupt, Exception) as error:
        if not interview.knowledge.answers and not isinstance(error, KeyboardInterrupt):
            raise
        warn(
            f"The questions were stopped by {error!r:.200}. The result keeps "
            f"{counted(len(interview.knowledge.answers), 'answer')}: pass it to ask_expert to go on.",
            UserWarning,
        )
    return interview.result()


class _BadAnswer(Exception):
    pass


class _Interview:
    def __init__(self, estimator: BaseLiNGAM, data: Any, about: Any) -> None:
        self._estimator = estimator
        self._data = data
        self._query = None
        if about is not None and takes_groups(estimator):
            raise ValueError("about is for one plain table. For groups or a series, leave it out.")
        self.knowledge = extended(knowledge_of(estimator))
        needs = Needs.of(named_in(knowledge_of(estimator)), about or ())
        left_out: list[Hashable] = []
        if about is not None:  # The graph lacks what the effect's own would, such as a category of many levels.
            self._query = Query(about[0], about[1], needs=needs).of_frame(as_frame(data), {})
            left_out = no_variables(self._query, self.knowledge)[0]
            self.knowledge.loose |= frozenset(left_out)
            if left_out:
                data = self._query.frame.drop(columns=left_out)
        with serial_blas():
            self._table = read_to_fit(estimator, data, needs=needs)
        self.columns = self._table.cells.layout.columns.tolist() + left_out
        self._clear: set[Pair] = set()

    def run(self, ask: Callable[[Any, Any], Any], most: int) -> None:
        questions = None
        for _ in range(most):
            with serial_blas(), sized_for(*self._table.values.shape):
                questions = questions or self._questions()
                pair = next(questions, None)
            if pair is None:
                return
            # The table's own order says nothing of the guess, which would sway the answer.
            first, second = sorted(pair, key=self.columns.index)
            answer = _read_answer(first, second, ask(first, second))
            self.knowledge = self._with(*answer)
            if answer[2] != "unknown" or self._query is not None:
                questions = None

    def result(self) -> BaseLiNGAM:
        with serial_blas():
            fitted = self._refit().as_estimator(like=self._estimator)
        fitted.__dict__["answers_"] = pd.DataFrame(list(self.knowledge.answers), columns=["first", "second", "answer"])
        return fitted

    def _refit(self) -> Refit:
        return Refit(self._estimator, self._table, expert_knowledge=self.knowledge)

    def _questions(self) -> Iterator[Pair]:
        if self._query is None:
            pairs = Agenda(self._refit(), self._clear).arrows()
        else:
            knowing = clone(self._estimator).set_params(expert_knowledge=self.knowledge)
            study = LearntIdentification(knowing, self._query, self._data, None, show_progress=False).study()
            pairs = Agenda(study.refit, self._clear).about(study)
        asked = [{first, second} for first, second, _ in self.knowledge.answers]
        for nodes in pairs:
            first, second = (node[0] if self._table.is_window else node for node in nodes)  # type: ignore[index]
            if {first, second} not in asked:
                yield first, second

    def _with(self, first: Hashable, second: Hashable, answer: str) -> KnownOrder:
        knowledge = extended(self.knowledge)
        knowledge.answers += ((first, second, answer),)
        if answer == "before":
            knowledge.put_before([(first, second)])
            knowledge.loose |= self._table.cells.layout.categories.keys() & {second}
        elif answer == "unrelated":
            ends = [(label, 0) if self._table.is_window else label for label in (first, second)]
            knowledge.forbidden_edges = {*knowledge.forbidden_edges, (ends[0], ends[1]), (ends[1], ends[0])}
        return knowledge


def _read_answer(first: Hashable, second: Hashable, said: Any) -> tuple[Hashable, Hashable, str]:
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


def _prompt(first: Hashable, second: Hashable) -> Any:
    choices = {"1": (first, second), "2": (second, first), "3": None, "4": "unknown"}
    estimand = (
        f"Which comes first?\n  1. {first!r} comes before {second!r}\n  2. {second!r} comes before {first!r}\n"
        "  3. neither causes the other\n  4. I do not know\nType 1, 2, 3 or 4, or q to stop: "
    )
    while (typed := input(estimand).strip().lower()) not in choices:
        if typed == "q":
            raise KeyboardInterrupt
        estimand = f"{typed!r:.20} is no choice. Type 1, 2, 3 or 4, or q to stop: "
    return choices[typed]
