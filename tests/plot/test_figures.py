"""A graph's picture, for a paper."""

import time

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import GES, PC

from pgmpy_lingam import DirectLiNGAM, VARLiNGAM, bootstrap, check_assumptions
from pgmpy_lingam._results.drawing import wrapped
from pgmpy_lingam.plot import plot_graph


def drawn(graph):
    names = {node: node.attr["label"].strip("<>") for node in graph}
    return {(names[cause], names[effect]) for cause, effect in graph.edges()}


def test_upstream_of_keeps_the_ancestors(base):
    fit = DirectLiNGAM().fit(base)
    for source in fit, fit.causal_graph_, check_assumptions(fit, base), bootstrap(fit, base, 5, random_state=0):
        assert drawn(plot_graph(source, upstream_of="b")) == {("a", "b")}
        assert drawn(plot_graph(source, upstream_of="c")) == set(fit.causal_graph_.edges)
    assert plot_graph(fit, upstream_of="a").number_of_nodes() == 1
    assert drawn(plot_graph(fit, upstream_of="b", strongest=1)) == {("a", "b")}
    with pytest.raises(ValueError, match=r"upstream_of.*Did you mean 'b'"):
        plot_graph(fit, upstream_of="B")


def test_a_series_is_followed_upstream_beyond_its_window():
    data = pd.DataFrame(np.random.default_rng(0).uniform(-1, 1, (1000, 4)), columns=list("abcd"))
    for cause, effect in "ab", "bc", "cd":
        data[effect] += data[cause].shift(1, fill_value=0)
    assert plot_graph(VARLiNGAM(lags=1).fit(data), upstream_of="c").number_of_edges() == 2


def test_the_legend_can_be_left_out(base):
    fit = DirectLiNGAM().fit(base)
    assert b"Blue" in plot_graph(fit).draw(format="svg")
    assert b"Blue" not in plot_graph(fit, legend=False).draw(format="svg")


def test_800_edges_are_drawn_in_seconds(tmp_path):
    rng = np.random.default_rng(0)
    pairs = nx.gnm_random_graph(102, 827, seed=0).edges
    graph = nx.DiGraph((*sorted(pair), {"weight": rng.normal()}) for pair in pairs)
    start = time.process_time()
    assert plot_graph(graph, tmp_path / "graph.svg").number_of_edges() == 827
    assert time.process_time() - start < 10


@pytest.mark.parametrize(
    ("label", "lines"),
    [
        ("TrainingTimesLastYear", ["TrainingTimesLast", "Year"]),
        ("electroencephalography", ["electroencephalography"]),
        ("concentration.of.chlorophyll", ["concentration.of.", "chlorophyll"]),
        ("気温" * 6, ["気温気温気温気温気", "温気温"]),
        ("x" * 45, ["x" * 15] * 3),
    ],
)
def test_a_label_is_broken_between_words(label, lines):
    assert wrapped(label) == lines


@pytest.mark.parametrize("learner", [PC(ci_test="pearsonr", show_progress=False), GES(scoring_method="bic-g")])
def test_pgmpys_learners_are_drawn(base, learner):
    graph = plot_graph(learner.fit(base))
    assert set(map(frozenset, drawn(graph))) == set(map(frozenset, learner.causal_graph_.edges()))
