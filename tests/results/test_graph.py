"""The DAG, in pgmpy's and networkx's hands."""

import copy
import json
import pickle
from itertools import permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from either_pgmpy import parts
from pgmpy.base import DAG, PDAG
from pgmpy.causal_discovery import ExpertKnowledge
from pgmpy.identification import Adjustment
from pgmpy.metrics import SHD, CorrelationScore, StructureScore
from pgmpy.prediction import NaiveAdjustmentRegressor

from pgmpy_lingam import DirectLiNGAM
from pgmpy_lingam.simulation import simulate_lingam

TRUTH = {("z", "x"): 1.0, ("z", "y"): 2.0, ("x", "y"): -0.7, ("y", "w"): 0.5}


@pytest.fixture(scope="module")
def data():
    z, x, y, w = np.random.default_rng(0).uniform(-1, 1, (4, 3000))
    x += z
    y += 2 * z - 0.7 * x
    return pd.DataFrame({"w": w + 0.5 * y, "x": x, "y": y, "z": z})


@pytest.fixture
def fit(data):
    return DirectLiNGAM().fit(data)


@pytest.fixture(params=["causal_graph_", "bayesian_network_"])
def graph(fit, request):
    return getattr(fit, request.param)


def weights(graph):
    return nx.get_edge_attributes(graph, "weight")


def test_weights_are_python_floats(graph):
    assert isinstance(graph, DAG)
    assert weights(graph) == pytest.approx(TRUTH, abs=0.07)
    assert {type(weight) for weight in weights(graph).values()} == {float}


def test_pgmpy_metrics(fit, data):
    truth = DAG(list(TRUTH))
    assert fit.score(true_graph=truth) == 0
    assert SHD()(DAG([("z", "x"), ("y", "x"), ("y", "w")]), fit.causal_graph_) == 2
    assert StructureScore("bic-g")(data, fit.causal_graph_) == pytest.approx(StructureScore("bic-g")(data, truth))
    data = data.assign(alone=np.random.default_rng(1).uniform(size=len(data)))
    assert (
        DirectLiNGAM().fit(data).score(data, metric=CorrelationScore(ci_test="pearsonr", significance_level=1e-3)) == 1
    )


def test_d_separation_and_adjustment(fit, data):
    graph = fit.causal_graph_
    assert graph.is_dconnected("z", "w")
    assert not graph.is_dconnected("z", "w", observed=["y"])
    # The default variant of pgmpy 1.1.2 can return the mediator y, on any DAG.
    (adjusted,), found = Adjustment("all").identify(graph.with_role("exposures", "x").with_role("outcomes", "w"))
    assert found
    assert adjusted.get_role("adjustment") == ["z"]
    assert weights(adjusted) == weights(graph)
    regressor = NaiveAdjustmentRegressor(adjusted).fit(data[["x", "z"]], data.w)
    change = np.diff(regressor.predict(pd.DataFrame({"x": [0.0, 1.0], "z": 0.0})))[0]
    assert change == pytest.approx(fit.total_effects_.loc["x", "w"], abs=0.05)
    assert not graph.get_roles()


def test_pdag(fit, data):
    result, expected = DirectLiNGAM(return_type="cpdag").fit(data), DAG(list(TRUTH)).to_pdag()
    assert isinstance(result.causal_graph_, PDAG)
    assert parts(result.causal_graph_) == parts(fit.causal_graph_.to_pdag()) == parts(expected)
    assert result.adjacency_matrix_.loc["z", "x"] == result.adjacency_matrix_.loc["x", "z"] == 1
    assert result.weights_.equals(fit.weights_)


def test_networkx_algorithms(graph, fit):
    assert list(nx.topological_sort(graph)) == list("zxyw")
    assert nx.ancestors(graph, "y") == {"z", "x"}
    assert nx.shortest_path(graph, "z", "w", weight="weight", method="bellman-ford") == list("zxyw")
    assert set(nx.transitive_reduction(graph).edges) == set(TRUTH) - {("z", "y")}
    assert nx.transitive_closure_dag(graph).number_of_edges() == 6
    assert nx.is_d_separator(graph, "z", "w", "y")
    np.testing.assert_array_equal(nx.to_numpy_array(graph), fit.weights_)


@pytest.mark.parametrize(
    "round_trip",
    [
        lambda g: nx.parse_graphml("".join(nx.generate_graphml(g))),
        lambda g: nx.parse_gml(nx.generate_gml(g)),
        lambda g: nx.node_link_graph(json.loads(json.dumps(nx.node_link_data(g, edges="edges"))), edges="edges"),
        lambda g: pickle.loads(pickle.dumps(g)),
        lambda g: g.copy(),
        lambda g: g.reverse().reverse(),
        lambda g: g.to_directed(),
        lambda g: g.subgraph(g).copy(),
        lambda g: nx.relabel_nodes(nx.relabel_nodes(g, str.upper), str.lower),
        copy.deepcopy,
        nx.DiGraph,
    ],
)
def test_weights_survive(graph, round_trip):
    assert weights(round_trip(graph)) == weights(graph)


def test_parts_keep_their_weights(graph):
    before = weights(graph)
    assert weights(graph.do("y")) == {edge: before[edge] for edge in [("z", "x"), ("y", "w")]}
    assert weights(graph.subgraph("xy")) == {("x", "y"): before["x", "y"]}
    assert weights(graph.reverse()) == {(v, u): weight for (u, v), weight in before.items()}
    graph.copy()["x"]["y"]["weight"] = 0.0
    assert weights(graph) == before


def test_the_default_score_ranks_a_true_graph_without_independences_first(base):
    assert DirectLiNGAM().fit(base).score(base) == 1
    without_edges = DirectLiNGAM(expert_knowledge=ExpertKnowledge(forbidden_edges=permutations("abc", 2)))
    assert without_edges.fit(base).score(base) == 0


def test_the_default_score_is_otherwise_pgmpys():
    for seed in range(8):
        data = simulate_lingam(8, 150, random_state=seed)[0]
        fit = DirectLiNGAM().fit(data)
        assert 0 < fit.score(data) == pytest.approx(fit.score(data, metric=CorrelationScore()))
