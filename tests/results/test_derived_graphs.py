"""What reports, bootstraps, windows and equivalence classes keep of a fit's graph."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pgmpy.base import DAG

from pgmpy_lingam import DirectLiNGAM, LatentLiNGAM, VARLiNGAM, bootstrap, check_assumptions, to_networkx
from pgmpy_lingam._results.graphs import WeightedDAG
from pgmpy_lingam.plot import plot_graph


def resampled(est, data):
    return bootstrap(est, data, 5, random_state=0, n_jobs=1, show_progress=False)


@pytest.fixture(scope="module")
def chain():
    values = np.random.default_rng(0).uniform(-1, 1, (800, 3))
    values[1:, 1] += 2 * values[:-1, 0]
    values[1:, 2] += 2 * values[:-1, 1]
    data = pd.DataFrame(values, columns=["ads", "visits", "sales"])
    est = VARLiNGAM(lags=1).fit(data)
    return est, resampled(est, data)


@pytest.mark.parametrize("derive", [resampled, check_assumptions])
def test_a_hidden_cause_is_kept(derive):
    hidden, u, v = np.random.default_rng(0).uniform(-1, 1, (3, 2000))
    data = pd.DataFrame({"a": 2 * hidden + u, "b": 2 * hidden + v})
    source = derive(LatentLiNGAM().fit(data), data)
    graph = source.graph()
    assert graph.latents == graph.copy().latents == {"hidden_1"}
    for kept in source, graph:
        assert set(to_networkx(kept).edges) == {("hidden_1", "a"), ("hidden_1", "b")}
        assert to_networkx(kept).nodes["hidden_1"]["latent"]
        assert plot_graph(kept).number_of_edges() == 2


def test_drivers_beyond_the_window_are_named(chain):
    for source in chain:
        with pytest.warns(UserWarning, match="'ads' drives 'sales'.*impulse_responses"):
            assert list(source.drivers("sales").index) == [("visits", -1)]
        with warnings.catch_warnings(action="error"):
            source.drivers("visits")
            source.drivers("ads")


def test_a_resampled_window_is_followed_through_earlier_steps(chain):
    graph = chain[1].graph(min_frequency=0.6)
    for target in "sales", ("sales", 0):
        assert plot_graph(graph, upstream_of=target).number_of_edges() == plot_graph(chain[0]).number_of_edges()
    assert plot_graph(nx.relabel_nodes(graph, str)).number_of_edges() == 2


def test_a_repeated_edge_counts_once():
    a, u = np.random.default_rng(0).uniform(-1, 1, (2, 800))
    est = VARLiNGAM(lags=2).fit(pd.DataFrame({"a": a, "b": a + u}))
    assert est.score(true_graph=nx.DiGraph([(("a", 0), ("b", 0))])) == 0
    assert est.score(true_graph=est.causal_graph_) == 0
    assert est.score(true_graph=nx.DiGraph([(("b", -lag), ("a", -lag)) for lag in range(3)])) == 1


def test_an_open_edge_is_upstream_both_ways():
    a, u, v = np.random.default_rng(0).normal(size=(3, 500))
    data = pd.DataFrame({"a": a, "b": a + u, "c": a + u + v})
    est = DirectLiNGAM(return_type="pdag").fit(data)
    for source in est, check_assumptions(est, data):
        assert plot_graph(source, upstream_of=est.causal_order_[0]).number_of_edges() == 2


def test_a_dag_of_the_class_keeps_the_weights_that_hold():
    fitted = WeightedDAG()
    fitted.add_edges_from(["ac", "bc", "xy"], weight=2.0, strength=0.5, guessed=False)
    dag = fitted.to_pdag().to_dag()
    assert dag.edges["a", "c"] == fitted.edges["a", "c"]
    assert dag.to_undirected().edges["x", "y"] == {"guessed": True, "basis": "guess"}


@pytest.mark.parametrize("label", ['5" pipe', "c\\"])
def test_a_label_that_dagitty_cannot_read_is_warned_of(label):
    with pytest.warns(UserWarning, match="DAGitty does not"):
        text = WeightedDAG([(label, "b")]).to_dagitty()
    assert set(DAG.from_dagitty(text).edges) == {(label, "b")}
