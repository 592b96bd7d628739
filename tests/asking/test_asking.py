"""Saying what one knows, and being asked."""

import pickle
from functools import partial
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from asking import expert, on_valid_table
from pgmpy.causal_discovery import PC, ExpertKnowledge, HillClimbSearch
from pgmpy.utils import manual_pairwise_orient
from sklearn.base import clone
from support.faulty_tables import survey

from pgmpy_lingam import (
    DataWarning,
    DirectLiNGAM,
    ICALiNGAM,
    LatentLiNGAM,
    MultiGroupDirectLiNGAM,
    VARLiNGAM,
    ask_expert,
    bootstrap,
    check_assumptions,
    estimate_effect,
    fit_mechanisms,
    known_order,
)
from pgmpy_lingam._order.heuristic import _mean_positions

BACKWARDS = ["cost", "relief", "level", "weeks", "age", "dose"]  # The cues say the opposite.


def following(order):
    return expert(set(combinations(order, 2)))


@pytest.fixture
def gaussian():
    a, u, v = np.random.default_rng(0).normal(size=(3, 1000))
    return pd.DataFrame({"a": a, "b": a + u, "c": a + u + v})


@pytest.mark.parametrize("kind", [DirectLiNGAM, LatentLiNGAM, VARLiNGAM])
def test_a_known_order_is_obeyed(kind):
    data = survey(0, 300)
    knowledge = known_order(data, first="cost", last=["dose", "age"], before=[("relief", "level"), ("level", "weeks")])
    est = pickle.loads(pickle.dumps(clone(kind(expert_knowledge=knowledge)).fit(data)))
    assert est.causal_order_[:4] == BACKWARDS[:4]


def test_an_order_leaves_a_series_its_lagged_effects(gaussian):
    data = gaussian.assign(a=gaussian.a + 0.4 * gaussian.c.shift(fill_value=0))
    est = VARLiNGAM(lags=1, expert_knowledge=known_order(data, before=[("a", "c")])).fit(data)
    assert est.lag_weights_[1].loc["c", "a"] != 0


@pytest.mark.parametrize("options", [{"first": ["c"], "last": ["a"]}, {"before": [("c", "b"), ("b", "a")]}])
@pytest.mark.parametrize("learner", [partial(PC, ci_test="pearsonr"), partial(HillClimbSearch, "bic-g")])
def test_pgmpys_learners_take_a_known_order(gaussian, learner, options):
    own = learner(expert_knowledge=known_order(gaussian, **options), return_type="dag", show_progress=False)
    assert set(own.fit(gaussian).causal_graph_.edges) - {("c", "a")} == {("c", "b"), ("b", "a")}


def test_columns_that_are_not_named_may_be_categories_or_leave_the_table(base):
    data = base.assign(site=np.array(list("xyz"))[base.index % 3], spare=1.0)
    data["c"] += base.index % 3
    knowledge = known_order(data, first="a", last="c")
    est = DirectLiNGAM(expert_knowledge=knowledge).fit(data.drop(columns="spare"))
    assert set(est.causal_graph_.edges) == {("a", "b"), ("a", "c"), ("b", "c"), ("site", "c")}
    assert DirectLiNGAM(expert_knowledge=known_order(data, last="site")).fit(data).causal_graph_.has_edge("c", "site")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"first": ["A"]}, "first names 'A'.*Did you mean 'a'"),
        ({"before": [("a", "bb")]}, "before names 'bb'"),
        ({"before": ("a", "b")}, "list of .* pairs"),
        ({"first": "a", "last": "a"}, "both first and last"),
        ({"before": [("a", "b"), ("b", "a")]}, "cycle"),
        ({"first": "a", "before": [("c", "a")]}, "cycle: it puts 'c' before 'a' before 'c'"),
    ],
)
def test_a_bad_order_gets_a_clear_error(base, options, message):
    with pytest.raises(ValueError, match=message):
        known_order(base, **options)


def test_knowledge_that_constrains_nothing_is_warned_of(base):
    with pytest.warns(UserWarning, match="changes nothing"):
        known_order(base, first=list(base))
    with pytest.warns(DataWarning, match="only one tier.*known_order"):
        DirectLiNGAM(expert_knowledge=ExpertKnowledge(temporal_order=[["a", "b"]])).fit(base)


@pytest.mark.parametrize("form", [np.array, pd.Series])
def test_tiers_may_be_an_array_or_a_series(base, form):
    est = DirectLiNGAM(expert_knowledge=ExpertKnowledge(temporal_order=form([["c"], ["b"], ["a"]])))
    assert clone(est).fit(base).causal_order_ == est.fit(base).causal_order_ == ["c", "b", "a"]


def test_mean_positions_are_those_of_sampled_ones():
    rng = np.random.default_rng(0)
    prior = rng.normal(0, 0.3, 6)
    pairs = [(0, 1), (1, 2), (0, 2), (3, 2), (3, 4)]
    draws = prior + rng.normal(size=(400_000, 6))
    draws = draws[np.all([draws[:, a] < draws[:, b] for a, b in pairs], axis=0)]
    precedes = nx.to_numpy_array(nx.DiGraph(pairs), range(5)) > 0
    assert _mean_positions(prior, np.pad(precedes, (0, 1))) == pytest.approx(draws.mean(axis=0), abs=0.03)


def test_the_strongest_arrow_is_asked_first_and_nothing_that_is_settled():
    data = survey(0)
    with pytest.warns(DataWarning, match="known_order, or let ask_expert"):
        guess = DirectLiNGAM().fit(data)
    est = ask_expert(guess, data, following(BACKWARDS), max_questions=99)
    assert guess.expert_knowledge is None and list(est.answers_) == ["first", "second", "answer"]
    assert set(est.answers_.iloc[0, :2]) == set(guess.summary().iloc[0, :2])
    known = nx.DiGraph()
    for first, second, _ in est.answers_.to_numpy():
        assert not (known.has_node(first) and second in nx.descendants(known, first))
        known.add_edge(first, second)
    assert all(BACKWARDS.index(c) < BACKWARDS.index(e) for c, e in est.causal_graph_.edges)
    assert not est.causal_graph_.guessed and len(est.answers_) < 15
    assert len(ask_expert(DirectLiNGAM(), data, lambda x, y: "unknown").answers_) == 6


def test_the_answers_go_wherever_the_estimator_does():
    data = survey(0)
    est = pickle.loads(pickle.dumps(ask_expert(DirectLiNGAM(), data, following(BACKWARDS), max_questions=3)))
    pairs = est.answers_[["first", "second"]].to_numpy()
    assert clone(est).fit(data).weights_.equals(est.weights_)
    precedence = bootstrap(est, data, 10, random_state=0).precedence_
    verdicts = check_assumptions(est, data).edges.set_index(["cause", "effect"]).verdict
    graph = fit_mechanisms(est, data).causal_graph_
    for first, second in pairs:
        assert precedence.loc[first, second] == 1 and verdicts[first, second] == "assumed"
        assert estimate_effect(est, data, first, second).if_cause_first is None and not graph.has_edge(second, first)
    assert ask_expert(est, data, following(BACKWARDS), max_questions=1).answers_.iloc[:3].equals(est.answers_)


def test_a_valid_table_is_asked_little():
    assert max(on_valid_table(seed) for seed in range(6)) <= 0.25


@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
def test_no_answer_is_lost(error):
    asked = []

    def failing(x, y):
        asked.append((x, y))
        if len(asked) == 3:
            raise error
        return y, x

    with pytest.warns(UserWarning, match="keeps 2 answers"):
        est = ask_expert(DirectLiNGAM(), survey(0), failing)
    assert est.answers_.to_numpy().tolist() == [[y, x, "before"] for x, y in asked[:2]]


def test_a_bad_answer_is_shown_and_the_earlier_ones_are_kept():
    replies = iter([None, "yes"])
    with pytest.raises(ValueError, match="returned 'yes'") as error:
        ask_expert(DirectLiNGAM(), survey(0), lambda x, y: next(replies))
    ((first, second, answer),) = error.value.estimator.answers_.to_numpy()
    assert answer == "unrelated" and not error.value.estimator.causal_graph_.to_undirected().has_edge(first, second)


@pytest.mark.parametrize(("function", "typed"), [(None, ["x", "", "2"]), (manual_pairwise_orient, ["2"])])
def test_the_prompt_asks_again_after_a_slip(gaussian, monkeypatch, function, typed):
    keys = iter(typed)
    monkeypatch.setattr("builtins.input", lambda _: next(keys))
    assert ask_expert(DirectLiNGAM(), gaussian[["a", "b"]], function).causal_order_ == ["b", "a"]


def test_about_asks_only_what_decides_the_effect():
    data = pd.concat([survey(0).assign(coin=0), survey(0).assign(coin=1)], ignore_index=True)
    tiers = [["dose", "age", "weeks"], ["level"], ["relief"], ["cost"]]
    before = {(a, b) for early, late in combinations(tiers, 2) for a in early for b in late}
    est = ask_expert(DirectLiNGAM(), data, expert(before), about=("dose", "relief"))
    assert all("dose" in pair and "coin" not in pair for pair in est.answers_.to_numpy().tolist())
    full = estimate_effect(DirectLiNGAM(expert_knowledge=ExpertKnowledge(temporal_order=tiers)), data, "dose", "relief")
    assert estimate_effect(est, data, "dose", "relief").estimate == pytest.approx(
        full.estimate, abs=(full.high - full.low) / 8
    )
    assert len(ask_expert(DirectLiNGAM(), data, expert(before), about=("relief", "dose")).answers_) == 1


def test_about_asks_whether_a_category_follows_the_cause(gaussian):
    data = gaussian.assign(b=np.array(list("xyz"))[np.digitize(gaussian.b, [-1, 1])])
    est = ask_expert(DirectLiNGAM(), data, following("abc"), about=("a", "c"))
    assert estimate_effect(est, data, "a", "c").adjusted_for == []


def test_about_takes_a_category_that_no_graph_can():
    rng = np.random.default_rng(0)
    town = np.arange(900) // 3
    t, noise = rng.normal(size=(2, 900)) + rng.normal(size=300)[town]
    data = pd.DataFrame({"town": [f"t{k}" for k in town], "t": t, "y": 0.2 * t + noise})
    est = ask_expert(DirectLiNGAM(), data, following(["town", "t", "y"]), about=("t", "y"))
    answer = estimate_effect(est, data, "t", "y")
    assert answer.adjusted_for == ["town"] and answer.low < 0.2 < answer.high


def test_groups_and_series_can_be_asked(gaussian):
    sites = gaussian.assign(site=gaussian.index % 2)
    joint = ask_expert(MultiGroupDirectLiNGAM().fit(sites, groups="site"), sites, following("cba"))
    assert (
        set(joint.causal_graph_.edges) == {("c", "b"), ("b", "a")} and len(check_assumptions(joint, sites).edges) == 2
    )
    assert ask_expert(VARLiNGAM(lags=1), gaussian, following("cba")).causal_order_ == list("cba")
    with pytest.raises(ValueError, match="takes no knowledge"):
        ask_expert(ICALiNGAM(), gaussian)
