import copy
import itertools
import pickle

import numpy as np
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from reference import assert_close, assert_same_fit, least_squares
from sklearn.base import clone

from pgmpy_lingam import DirectLiNGAM
from pgmpy_lingam.simulation import simulate_lingam


def fit(data, **knowledge):
    return DirectLiNGAM(expert_knowledge=ExpertKnowledge(**knowledge)).fit(data)


def test_a_forbidden_pair_leaves_the_others_refitted(base):
    result = fit(base, forbidden_edges=[("a", "c"), ("c", "a")])
    assert set(result.causal_graph_.edges) == {("a", "b"), ("b", "c")}
    assert result.weights_.loc["b", "c"] == pytest.approx(least_squares(base, "c", ["b"])[1][0])


def test_forbidding_both_arrows_forces_no_order(base):
    result = fit(base, forbidden_edges=[("a", "b"), ("b", "a")])
    assert result.causal_order_ == ["a", "b", "c"]
    assert set(result.causal_graph_.edges) == {("a", "c"), ("b", "c")}


def test_forbidding_an_arrow_that_the_data_do_not_need_changes_nothing(base):
    data = base.assign(d=base.c + np.random.default_rng(1).uniform(-1, 1, len(base)))
    assert set(fit(data, forbidden_edges=[("a", "d")]).causal_graph_.edges) == set(fit(data).causal_graph_.edges)


def test_a_required_edge_holds_against_the_data(base):
    result = fit(base, required_edges=[("c", "a")])
    parents = list(result.causal_graph_.predecessors("a"))
    assert "c" in parents
    assert_close(result.weights_.loc[parents, "a"], least_squares(base, "a", parents)[1])


def test_a_variable_in_no_tier_is_free(base):
    order = fit(base, temporal_order=[["c"], ["a"]]).causal_order_
    assert order.index("c") < order.index("a")
    assert fit(base, temporal_order=[["a"], ["c"]]).causal_order_ == ["a", "b", "c"]


def test_a_search_space_is_a_whitelist(base):
    assert list(fit(base, search_space=[("a", "b"), ("c", "b")]).causal_graph_.edges) == [("a", "b"), ("c", "b")]


@pytest.mark.parametrize(
    ("knowledge", "message"),
    [
        ({"required_edges": [("a", "b"), ("b", "c"), ("c", "a")]}, "cycle 'a' -> 'b' -> 'c' -> 'a'"),
        ({"required_edges": [("a", "a")]}, "cycle 'a' -> 'a'"),
        ({"required_edges": [("a", "c")], "temporal_order": [["c"], ["a"]]}, "'a' -> 'c' run against the tiers"),
        ({"required_edges": [("a", "b"), ("b", "c")], "temporal_order": [["c"], ["a"]]}, "tiers form the cycle"),
        ({"required_edges": [("a", "b")], "forbidden_edges": [("a", "b")]}, "'a' -> 'b' are also forbidden"),
        ({"required_edges": [("a", "b")], "search_space": [("b", "c")]}, "outside the search_space"),
        ({"forbidden_edges": [("a", "B ")]}, "'B ', which is not a column. Did you mean 'b'"),
        ({"temporal_order": [["a"], ["cc"]]}, "Did you mean 'c'"),
    ],
)
def test_conflicts_are_named(base, knowledge, message):
    with pytest.raises(ValueError, match=message):
        fit(base, **knowledge)


def test_constant_columns_in_the_knowledge(base):
    table = base.assign(k=1.0)
    with pytest.warns(UserWarning, match="constant"):
        order = fit(table, temporal_order=[["c"], ["k"], ["a"]]).causal_order_
    assert order.index("c") < order.index("k") < order.index("a")
    with pytest.raises(ValueError, match="'k' is constant"):
        fit(table, required_edges=[("k", "a")])


def test_the_object_is_only_read(base):
    knowledge = ExpertKnowledge(forbidden_edges=[("a", "c")], temporal_order=[["a"], ["b"]], search_space=[("a", "b")])
    before = copy.deepcopy(vars(knowledge))
    assert_same_fit(*(DirectLiNGAM(expert_knowledge=knowledge).fit(base) for _ in range(2)))
    assert vars(knowledge) == before


def test_knowledge_orients_the_pdag(base):
    knowledge = ExpertKnowledge(temporal_order=[["a"], ["b", "c"]])
    pdag = DirectLiNGAM(expert_knowledge=knowledge, return_type="cpdag").fit(base).causal_graph_
    assert set(pdag.directed_edges) == {("a", "b"), ("a", "c")}
    assert list(map(set, pdag.undirected_edges)) == [{"b", "c"}]


@pytest.mark.parametrize("measure", ["pwling", "tanh", "kernel"])
@pytest.mark.parametrize("prune", ["bic", "adaptive_lasso", None])
def test_random_consistent_knowledge_holds(measure, prune):
    for seed in range(6 if measure == "kernel" else 40):
        rng = np.random.default_rng(seed)
        n_rows = 9 if prune and seed % 5 == 0 else 150
        data = simulate_lingam(10, n_rows, graph=rng.choice(["sparse", "full"]), random_state=rng)[0]
        belief = rng.permutation(data.columns).tolist()  # Unrelated to the truth.
        pairs = list(itertools.permutations(belief, 2))
        required = {pair for pair in itertools.combinations(belief, 2) if rng.random() < 0.08}
        forbidden = {pair for pair in pairs if rng.random() < 0.2} - required
        space = {pair for pair in pairs if rng.random() < 0.7 or seed % 2} | required
        tiers = [[name for name in belief[k : k + 4] if rng.random() < 0.5] for k in (0, 4, 8)]
        knowledge = ExpertKnowledge(
            forbidden_edges=forbidden, required_edges=required, temporal_order=tiers, search_space=space
        )
        result = DirectLiNGAM(measure, refine=bool(seed % 3), prune=prune, expert_knowledge=knowledge).fit(data)
        edges, place = set(result.causal_graph_.edges), result.causal_order_.index
        assert required <= edges <= space - forbidden
        assert all(place(cause) < place(effect) for cause, effect in edges)
        for earlier, later in itertools.combinations(tiers, 2):
            assert all(place(u) < place(v) for u in earlier for v in later)


@pytest.mark.parametrize("tiers", [lambda: ([name] for name in "cba"), lambda: [iter(name) for name in "cba"]])
def test_tiers_from_a_generator_hold(base, tiers):
    result = fit(base, temporal_order=tiers())
    for estimator in (result, clone(result), pickle.loads(pickle.dumps(result))):
        assert estimator.fit(base).causal_order_ == ["c", "b", "a"]


@pytest.mark.parametrize(("field", "value"), [("root_nodes", ["c"]), ("search_space", "marginally_dependent")])
def test_a_field_that_is_not_understood_is_refused(base, field, value):
    knowledge = ExpertKnowledge()
    setattr(knowledge, field, None)
    assert_same_fit(DirectLiNGAM(expert_knowledge=knowledge).fit(base), fit(base))
    setattr(knowledge, field, value)
    with pytest.raises(ValueError, match=f"sets {field}=.*not understood"):
        DirectLiNGAM(expert_knowledge=knowledge).fit(base)
