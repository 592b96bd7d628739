"""What reports, bootstraps, windows and equivalence classes keep of a fit's graph."""

import html
import re
import warnings
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from either_pgmpy import HAS_TYPED_EDGES, parts
from pygraphviz import AGraph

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


@pytest.mark.parametrize("stored", [False, True])
def test_an_edge_directed_against_the_fit_leaves_no_wrong_weight(stored):
    fitted = WeightedDAG()
    fitted.add_edges_from(["ab", "bc", "cd"], weight=2.0, strength=0.5, guessed=False, basis="noise")
    pdag = as_in_format_6(fitted.to_pdag()) if stored else fitted.to_pdag()
    if not (stored or HAS_TYPED_EDGES):  # networkx cannot relabel the development branch's PDAG.
        pdag = nx.relabel_nodes(pdag, str.upper)
    a, b, c, d = pdag
    assert to_networkx(pdag.orient_undirected_edge(b, c))[b][c]["weight"] == 2
    pdag.orient_undirected_edge(c, b, inplace=True)
    assert parts(pdag) == ({(c, b)}, {frozenset((a, b)), frozenset((c, d))})
    turned = to_networkx(pdag)
    assert turned[c][b]["basis"] == "guess"
    # The equations of b and c have other parents now, and that of d has not.
    assert nx.get_edge_attributes(turned, "weight") == {(c, d): 2, (d, c): 2}


def as_in_format_6(pdag):
    if HAS_TYPED_EDGES:
        pytest.skip("This state is that of pgmpy 1.1.2.")
    for *_, attributes in pdag.edges(data=True):
        attributes.pop("against_fit", None)
    opened = object.__new__(type(pdag))
    opened.__setstate__(vars(pdag) | {"_format": 6})
    return opened


def test_a_part_of_a_pdag_knows_its_directed_edges():
    pdag = WeightedDAG([("a", "c"), ("b", "c"), ("x", "y")]).to_pdag()
    assert parts(pdag.subgraph("acxy")) == ({("a", "c")}, {frozenset("xy")})


@pytest.mark.parametrize("label", ['5" pipe', "c\\", "C:\\new", "a\\tb"])
def test_a_label_that_dagitty_cannot_hold_is_refused(label):
    with pytest.raises(ValueError, match="cannot hold the label"):
        WeightedDAG([(label, "b")]).to_dagitty()


@pytest.mark.parametrize("derive", [WeightedDAG.copy, WeightedDAG.to_pdag])
def test_graphviz_shows_a_label_as_it_is_or_refuses_it(derive):
    labels = ["C:\\new", "R&amp;D", '5" pipe', "<b>x</b>", "\\N"]
    read = AGraph(string=derive(WeightedDAG(pairwise(labels))).to_graphviz().string())
    assert read.nodes() == labels
    drawn = re.findall("<text[^>]*>(.*?)</text>", read.draw(format="svg", prog="dot").decode())
    assert sorted(map(html.unescape, drawn)) == sorted(labels)
    for label in "c\\", 'a\\"b', "% fat":
        with pytest.raises(ValueError, match="relabel_nodes"):
            derive(WeightedDAG([(label, "b")])).to_graphviz()
