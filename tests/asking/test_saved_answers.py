"""Answers can be saved, edited and taken back."""

import io

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge

from pgmpy_lingam import DirectLiNGAM, MultiGroupDirectLiNGAM, VARLiNGAM, ask_expert, estimate_effect, known_order

pytestmark = pytest.mark.filterwarnings("ignore::pgmpy_lingam.DataWarning")


def chain(*names):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(1000, len(names))).cumsum(axis=1), columns=names)


def table(*rows):
    return pd.DataFrame(rows, columns=["first", "second", "answer"])


def applied(estimator, data, *rows):
    return ask_expert(estimator, data, answers=table(*rows), max_questions=0)


def typing(monkeypatch, *keys):
    prompts = []
    monkeypatch.setattr("builtins.input", lambda prompt: prompts.append(prompt) or keys[len(prompts) - 1])
    return prompts


@pytest.mark.parametrize("names", [("a", "b", "c"), (0, 1, 2), (0, "b", 2)])
def test_saved_answers_give_the_same_fit(names):
    data = chain(*names)
    asked = ask_expert(DirectLiNGAM(), data, lambda first, second: (second, first))
    again = ask_expert(DirectLiNGAM(), data, answers=pd.read_csv(io.StringIO(asked.answers_.to_csv())), max_questions=0)
    assert again.causal_order_ == asked.causal_order_ == list(names[::-1])
    assert again.answers_.equals(asked.answers_)


@pytest.mark.parametrize("kind", [DirectLiNGAM, VARLiNGAM])
def test_edited_answers_replace_the_old_ones_and_leave_the_stated_knowledge(kind):
    data = chain("a", "b", "c")
    stated = kind(expert_knowledge=known_order(data, before=[("b", "c")]))
    wrong = applied(stated, data, ("b", "a", "before"), ("a", "c", "unrelated"), ("b", "c", "before"))
    mended = applied(wrong, data, ("a", "b", "before"))
    assert mended.causal_order_ == ["a", "b", "c"]
    assert mended.expert_knowledge.forbidden_edges == {("b", "a"), ("c", "b"), ("c", "a")}


def test_a_stated_forbidden_edge_outlives_an_answer_that_implies_it():
    data = chain("a", "b")
    stated = DirectLiNGAM(expert_knowledge=ExpertKnowledge(forbidden_edges=[("b", "a")]))
    assert applied(applied(stated, data, ("a", "b", "before")), data).expert_knowledge.forbidden_edges == {("b", "a")}


def test_a_dropped_column_gets_a_warning():
    data = chain("a", "b", "c")
    asked = applied(DirectLiNGAM(), data, ("b", "a", "before"), ("b", "c", "before"))
    with pytest.warns(UserWarning, match="row 1 of the answers: the data have no column 'c'"):
        assert ask_expert(asked, data[["a", "b"]], answers=asked.answers_).causal_order_ == ["b", "a"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("a", "d", "unknown"), ("a", "b", "before"), ("b", "a", "before")], "rows 1, 2 form a cycle:"),
        ([("d", "a", "before")], "row 0 form a cycle with the estimator's knowledge"),
        ([("a", "b", "maybe"), ("a", "a", "before"), ("a", "c", None)], "Mend rows 0, 1, 2"),
    ],
)
def test_bad_answers_are_refused_by_their_rows_and_none_is_lost(rows, message):
    data = chain("a", "b", "c", "d")
    asked = applied(DirectLiNGAM(expert_knowledge=known_order(data, last="d")), data, ("a", "b", "before"))
    with pytest.raises(ValueError, match=message):
        applied(asked, data, *rows)
    assert asked.expert_knowledge.answers == (("a", "b", "before"),)


def test_the_prompt_counts_and_undoes(monkeypatch):
    prompts = typing(monkeypatch, "u", "2", "u", "1", "1", "1")
    asked = ask_expert(DirectLiNGAM(), chain("a", "b", "c").head(400))  # In more rows, one answer may settle both.
    assert asked.causal_order_ == ["a", "b", "c"]
    assert prompts[0] == prompts[1] == prompts[3] and prompts[2].startswith("Question 2 of at most 3.")


def test_one_list_settles_an_effect(monkeypatch):
    data = chain("a", "b", "c", "x", "m", "n", "y")
    data["y"] += data.a + data.b + data.c
    prompts = typing(monkeypatch, "1", "9", "", "1-2, 3")
    asked = ask_expert(DirectLiNGAM(), data, about=("x", "y"))
    assert "Which of these come before 'x'?\n  1. 'a'" in prompts[1] and len(prompts) == 4
    answer = estimate_effect(asked, data, "x", "y")
    assert answer.adjusted_for == ["a", "b", "c"] and "guess" not in repr(answer)


def test_groups_can_be_named_in_one_table():
    data = chain("a", "b").assign(site=np.arange(1000) % 2)
    asked = ask_expert(MultiGroupDirectLiNGAM(), data, lambda *pair: ("b", "a"), groups="site")
    assert ask_expert(asked, data, max_questions=0).causal_order_ == ["b", "a"]
