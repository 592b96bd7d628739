"""What pgmpy's development branch does differently from 1.1.2. Each test must pass on both."""

import copy
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from either_pgmpy import admg, parts, pdag
from pgmpy.base import MAG, PDAG
from pgmpy.causal_discovery import GES, PC, ExpertKnowledge
from reference import least_squares
from sklearn.base import clone

from pgmpy_lingam import (
    DirectLiNGAM,
    VARLiNGAM,
    ask_expert,
    check_assumptions,
    estimate_effect,
    known_order,
    to_networkx,
)
from pgmpy_lingam._runtime.stored import FORMAT
from pgmpy_lingam.metrics import order_errors
from pgmpy_lingam.plot import plot_graph

# Two columns share their names with attributes of the edges, and the labels cannot be sorted.
ARROWS = {("weight", "y"), (0, "y")}
LINE = ("chance", "z")


@pytest.fixture
def data():
    """The columns chance and z are Gaussian, so their edge has no direction in a report either."""
    rng = np.random.default_rng(0)
    weight, other, noise = rng.uniform(-1, 1, (3, 2000))
    chance, z = rng.normal(size=(2, 2000))
    return pd.DataFrame(
        {"y": 2 * weight - other + noise, "weight": weight, 0: other, "chance": chance, "z": chance + z}
    )


def pc(**options):
    return PC(ci_test="pearsonr", show_progress=False, n_jobs=1, **options)


def answered(data):
    estimator = DirectLiNGAM(expert_knowledge=known_order(data, first="a", before=[("c", "b")]))
    answers = pd.DataFrame([("b", "d", "before"), ("a", "d", "unrelated")], columns=["first", "second", "answer"])
    return ask_expert(estimator, data, answers=answers, max_questions=0)


def test_a_clone_keeps_all_of_a_known_order(base):
    table = base.assign(**dict(zip("de", np.random.default_rng(1).uniform(size=(2, len(base))), strict=True)))
    fit = answered(table)
    for twin in (
        clone(fit).expert_knowledge,
        clone(fit.expert_knowledge),
        clone(pc(expert_knowledge=fit.expert_knowledge)).expert_knowledge,
    ):
        assert twin is not fit.expert_knowledge
        assert twin.before == {("c", "b"), ("b", "d")}
        assert twin.answers == (("b", "d", "before"), ("a", "d", "unrelated"))
        assert twin.stated == ({("c", "b")}, {("b", "c")})
        assert twin.loose == set("de")
        assert DirectLiNGAM(expert_knowledge=twin).fit(table.drop(columns="e")).causal_order_ == list("acbd")


@pytest.mark.parametrize("form", [iter, list, lambda edges: dict.fromkeys(edges).keys(), pd.MultiIndex.from_tuples])
@pytest.mark.parametrize(
    ("field", "edges", "expected"),
    [
        ("forbidden_edges", [("a", "c"), ("c", "a")], {("a", "b"), ("b", "c")}),
        ("search_space", [("a", "b")], {("a", "b")}),
        ("required_edges", [("c", "b"), ("b", "a"), ("c", "a")], {("c", "b"), ("b", "a"), ("c", "a")}),
    ],
)
def test_edges_from_any_iterable_are_not_used_up(base, form, field, edges, expected):
    for first_use in clone, copy.deepcopy, lambda estimator: estimator.fit(base):
        estimator = DirectLiNGAM(expert_knowledge=ExpertKnowledge(**{field: form(edges)}))
        for same in first_use(estimator), estimator, pickle.loads(pickle.dumps(estimator)):
            assert set(same.fit(base).causal_graph_.edges) == expected


def test_a_series_does_not_use_up_a_generator(base):
    estimator = VARLiNGAM(lags=1, expert_knowledge=ExpertKnowledge(forbidden_edges=iter([("a", "c"), ("c", "a")])))
    for _ in range(2):
        assert set(estimator.fit(base).summary_graph_.edges) == {("a", "b"), ("b", "c")}


def test_knowledge_without_tiers_still_serves_pc(base):
    answers = pd.DataFrame([("b", "a", "before")], columns=["first", "second", "answer"])
    asked = ask_expert(DirectLiNGAM(), base, answers=answers, max_questions=0)
    ordered = DirectLiNGAM(expert_knowledge=known_order(base, before=[("b", "a")]))
    for estimator in asked, clone(ordered), pickle.loads(pickle.dumps(ordered)):
        assert ("b", "a") in pc(expert_knowledge=estimator.expert_knowledge).fit(base).causal_graph_.directed_edges


@pytest.mark.skipif(not hasattr(ExpertKnowledge, "fit"), reason="pgmpy 1.1.2's knowledge has no fit.")
def test_knowledge_that_has_been_fitted_is_read(base):
    for knowledge in ExpertKnowledge(temporal_order=[["c"], ["b"], ["a"]]), known_order(base, first="c", last="a"):
        assert DirectLiNGAM(expert_knowledge=knowledge.fit(base)).fit(base).causal_order_ == list("cba")


def test_a_pdag_is_pgmpys_and_keeps_its_attributes(data):
    fit = DirectLiNGAM(return_type="cpdag").fit(data)
    graph = fit.causal_graph_
    for same in (
        graph,
        graph.copy(),
        pickle.loads(pickle.dumps(graph)),
        DirectLiNGAM().fit(data).causal_graph_.to_pdag(),
    ):
        assert isinstance(same, PDAG) and list(same) == list(data)
        assert parts(same) == (ARROWS, {frozenset(LINE)})
        assert to_networkx(same)["weight"]["y"]["weight"] == pytest.approx(2, abs=0.1)
    doubted = graph.copy()
    doubted.guessed = ARROWS
    assert doubted.copy().guessed == ARROWS and graph.guessed == {LINE, LINE[::-1]}
    assert fit.score(true_graph=pdag(ARROWS, [LINE])) == 0
    assert fit.score(true_graph=pdag({*ARROWS, LINE} - {(0, "y")}, [(0, "y")])) == 2


def test_a_pdag_that_pgmpy_1_1_2_has_stored_opens(data):
    graph = DirectLiNGAM(return_type="cpdag").fit(data).causal_graph_
    state = vars(to_networkx(graph)) | {"directed_edges": ARROWS, "undirected_edges": {LINE}, "_format": FORMAT}
    opened = object.__new__(type(graph))
    opened.__setstate__(state)
    assert parts(opened) == parts(graph)
    assert nx.utils.graphs_equal(to_networkx(opened), to_networkx(graph))


def test_a_reports_graph(data):
    graph = check_assumptions(DirectLiNGAM().fit(data), data).graph()
    assert isinstance(graph, PDAG) and parts(graph) == (ARROWS, {frozenset(LINE)})
    assert to_networkx(graph).edges[LINE]["verdict"] == "undecided"


def test_other_learners_graphs_keep_their_directions(data):
    data = data.rename(columns={0: "x"})
    arrows = {("weight", "y"), ("x", "y")}
    for source in pc().fit(data), GES("bic-g").fit(data), pdag(arrows, [LINE]):
        marks = nx.get_edge_attributes(to_networkx(source), "undirected")
        assert marks == dict.fromkeys(arrows, False) | {LINE: True, LINE[::-1]: True}
        drawn = plot_graph(source)
        assert sorted(edge.attr["dir"] == "none" for edge in drawn.edges()) == [False, False, True]
        assert order_errors(list(data), getattr(source, "causal_graph_", source)) == 3


def test_a_hidden_cause_is_not_exported_as_a_line():
    graph = to_networkx(admg([("b", "a")], [("a", "c")]))
    assert set(graph.edges) == {("b", "a"), ("a <-> c", "a"), ("a <-> c", "c")}
    assert to_networkx(pdag([("u", "a")], [], latents={"u"})).nodes["u"]["latent"]
    with pytest.raises(ValueError, match="MAG"):
        to_networkx(MAG())


def test_effects_from_pc_a_pdag_and_an_admg(base):
    table = base[["c", "b", "a"]]  # A multigraph lists an edge's ends in the nodes' order, whichever way it points.
    arrows = [("b", "c"), ("a", "c"), ("a", "b")]
    learner = pc(expert_knowledge=known_order(table, first="a", last="c")).fit(table)
    for source in learner, pdag(arrows, []), admg(arrows), admg(arrows[:2], [("a", "b")]):
        answer = estimate_effect(source, table, "b", "c")
        assert answer.adjusted_for == ["a"]
        assert answer.estimate == pytest.approx(least_squares(base, "c", ["b", "a"])[1][0], abs=1e-9)
    assert np.isnan(estimate_effect(admg(arrows, [("b", "c")]), table, "b", "c").estimate)
    assert "guess" in str(estimate_effect(pdag(arrows[1:], arrows[:1]), table, "b", "c"))
