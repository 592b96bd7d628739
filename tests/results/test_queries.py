import math
import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from reference import assert_close

from pgmpy_lingam import DirectLiNGAM, bootstrap
from pgmpy_lingam.simulation import simulate_lingam


@pytest.fixture
def data(base):
    return (base + np.array([1, 2, 3])).set_axis([f"r{k}" for k in range(len(base))])


@pytest.fixture
def fit(data):
    return DirectLiNGAM().fit(data)


def test_summary(fit, data):
    summary = fit.summary()
    assert summary[["cause", "effect"]].agg("".join, axis=1).tolist() == ["bc", "ab", "ac"]
    for cause, effect, weight, standardised, *_ in summary.to_numpy():
        assert weight == fit.weights_.loc[cause, effect]
        assert standardised == pytest.approx(weight * data[cause].std() / data[effect].std())


@pytest.mark.parametrize("do", [{}, {"a": 3.0}, {"b": -1.0}, {"a": 0.0, "b": 9.0}])
def test_expect_equals_the_networks_mean(fit, do):
    network = fit.bayesian_network_.do(do) if do else fit.bayesian_network_
    expected = pd.Series(network.to_joint_gaussian()[0], list(nx.topological_sort(network)))
    pd.testing.assert_series_equal(fit.expect(pd.Series(do)), expected[list("abc")])


def test_a_bootstrap_gives_intervals_for_the_means(fit, data):
    result = bootstrap(fit, data, 400, random_state=0).expect({"b": 4.0}, confidence=0.95)
    pd.testing.assert_series_equal(result["mean"], fit.expect({"b": 4.0}), check_names=False)
    assert result.loc["b"].tolist() == [4, 4, 4]
    assert result.high["a"] - result.low["a"] == pytest.approx(2 * 1.96 * data.a.sem(), rel=0.15, abs=1e-12)
    assert result.low["c"] < 3 - 1.5 * 2 < result.high["c"] < result.low["c"] + 0.25


def test_a_counterfactual_keeps_each_rows_noise(fit, data):
    rows = fit.counterfactual(data.head(5), {"b": 7})
    assert (rows.b == 7).all()
    pd.testing.assert_frame_equal(fit.residuals(rows)[["a", "c"]], fit.residuals(data.head(5))[["a", "c"]])
    pd.testing.assert_frame_equal(fit.counterfactual(data.loc["r3"], {"b": 7}), rows.loc[["r3"]])
    assert fit.counterfactual(data.head(1).assign(b=np.nan), {"b": 7}).isna().iloc[0].tolist() == [False, False, True]


def test_paths_equal_an_enumeration():
    fit = DirectLiNGAM(prune=None).fit(simulate_lingam(7, 500, graph="full", random_state=0)[0])
    graph, first, last = fit.causal_graph_, fit.causal_order_[0], fit.causal_order_[-1]
    every = {
        tuple(p): math.prod(graph.edges[e]["weight"] for e in nx.utils.pairwise(p))
        for p in nx.all_simple_paths(graph, first, last)
    }
    paths = fit.paths(first, last)
    assert paths.path.tolist() == sorted(every, key=lambda path: -abs(every[path]))
    assert_close(paths.effect, [every[path] for path in paths.path])
    assert paths.effect.sum() == pytest.approx(fit.total_effects_.loc[first, last])
    assert fit.paths(last, first).shape == (0, 3)


def test_too_many_paths_are_cut_with_a_word():
    fit = DirectLiNGAM(refine=False, prune=None).fit(simulate_lingam(100, 400, graph="full", random_state=0)[0])
    ends = fit.causal_order_[0], fit.causal_order_[-1]
    with pytest.warns(UserWarning, match=f"20 strongest paths.*total effect of {fit.total_effects_.loc[ends]:.3g}"):
        paths = fit.paths(*ends, limit=20)
    assert paths.effect.abs().is_monotonic_decreasing
    assert paths.attrs["shown_effect"] == paths.effect.sum()


def test_root_causes_name_the_shocked_variable():
    hits = []
    for seed in range(5):
        data, truth = simulate_lingam(15, 2000, noise="laplace", random_state=seed)
        unmixing = np.eye(15) - truth.to_numpy()
        shocks = 8 * np.diag((data @ unmixing).std()) @ np.linalg.inv(unmixing)
        hits += list(DirectLiNGAM().fit(data).root_causes(data.head(15) + shocks).abs().idxmax(axis=1) == data.columns)
    assert np.mean(hits) >= 0.95


def test_contributions_sum_to_the_target_less_its_mean(fit, data):
    parts = fit.root_causes(data.head(), "b")
    pd.testing.assert_series_equal(parts.sum(axis=1), (data.b - data.b.mean()).head(), check_names=False)
    assert (parts.c == 0).all()
    assert fit.root_causes(data.loc["r2"]).index.tolist() == ["r2"]


@pytest.mark.parametrize(
    "ask",
    [
        lambda f, d: f.expect({"B": 1}),
        lambda f, d: f.counterfactual(d, {"bb": 1}),
        lambda f, d: f.paths("a", "B"),
        lambda f, d: f.root_causes(d, "B"),
    ],
)
def test_a_misspelt_name_gets_the_nearest(fit, data, ask):
    with pytest.raises(ValueError, match="Did you mean 'b'"):
        ask(fit, data)


def test_a_released_pickle_answers_too():
    old = pickle.loads((Path(__file__).parents[1] / "promises" / "format_1" / "direct.pickle").read_bytes())
    cause, effect, *_ = old.summary().iloc[0]
    assert (old.expect({cause: 1}) - old.expect({cause: 0}))[effect] == pytest.approx(
        old.total_effects_.loc[cause, effect]
    )
    assert "strongest edges" in old._repr_html_()
