import pickle
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from reference import assert_close
from scipy.signal import lfilter
from sklearn.base import clone
from statsmodels.tsa.api import VAR
from support.structured_tables import series

from pgmpy_lingam import DataWarning, VARLiNGAM, bootstrap, check_assumptions

EDGES = {(("a", -1), ("a", 0)), (("a", 0), ("b", 0)), (("b", -2), ("c", 0)), (("c", -1), ("a", 0))}


def fitted(estimator, data, groups=None):
    return estimator.fit(data, groups=groups)


@pytest.fixture(scope="module")
def data():
    a, b, c = np.random.default_rng(0).uniform(-1, 1, (3, 1500))
    for t in range(2, len(a)):
        a[t] += 5 + 0.5 * a[t - 1] - 0.3 * c[t - 1]
        b[t] += 0.8 * a[t]
        c[t] += 0.6 * b[t - 2]
    return pd.DataFrame({"c": c, "b": b, "a": a}).iloc[100:].reset_index(drop=True)


def edges(fit):
    return set(zip(fit.summary().cause, fit.summary().effect, strict=True))


def test_effects_at_every_lag(data):
    with warnings.catch_warnings(action="error"):
        fit = VARLiNGAM().fit(data)
    assert (fit.lags_, edges(fit)) == (2, EDGES)
    found = fit.weights_.loc["a", "b"], fit.lag_weights_[1].loc["c", "a"], fit.lag_weights_[2].loc["b", "c"]
    assert found == pytest.approx((0.8, -0.3, 0.6), abs=0.06)
    assert fit.intercepts_["a"] == pytest.approx(5, abs=0.3)
    assert set(fit.summary_graph_.edges) == {("a", "a"), ("a", "b"), ("b", "c"), ("c", "a")}
    assert fit.fit(data[["a"]].sample(frac=1, random_state=0, ignore_index=True)).lags_ == 1


def test_the_window_repeats_the_edges_and_predicts_the_next_step(data):
    fit = VARLiNGAM().fit(data)
    graph, network = fit.causal_graph_, fit.bayesian_network_
    assert set(graph) == {(label, -lag) for label in "abc" for lag in range(3)}
    assert graph.edges[("a", -2), ("b", -2)] == graph.edges[("a", 0), ("b", 0)]
    assert nx.is_directed_acyclic_graph(graph)
    past = pd.DataFrame([{(label, -lag): data[label].iloc[-lag] for label in "abc" for lag in (1, 2)}])
    predicted = network.predict(past)
    assert_close([predicted[label, 0][0] for label in data], fit.forecast(data, 1).iloc[0])
    assert fit.paths(("a", -2), "c").effect.sum() == pytest.approx(fit.impulse_responses(2)[2].loc["a", "c"])


def test_responses_and_forecasts_equal_statsmodels(data):
    fit = VARLiNGAM(lags=2, prune=None).fit(data)
    ordered = data[fit.causal_order_]
    reference = VAR(ordered).fit(2)
    forecast = fit.forecast(data, 6)
    assert_close(forecast[fit.causal_order_], reference.forecast(ordered.to_numpy()[-2:], 6))
    assert forecast.index[0] == len(data)
    expected = reference.orth_ma_rep(6)
    responses = [step.loc[fit.causal_order_, fit.causal_order_].T for step in fit.impulse_responses(6)]
    np.testing.assert_allclose(responses, expected / expected[0].diagonal(), atol=1e-9)


def dated(data, frequency="D"):
    return data.set_axis(pd.date_range("1900-01-01", periods=len(data), freq=frequency))


@pytest.mark.parametrize(
    "split",
    [
        lambda d: (d.drop(index=700),),
        lambda d: (d.drop(index=700).reindex(d.index),),
        *(lambda d, f=f: (dated(d, f).drop(index=dated(d, f).index[700]),) for f in ("D", "B", "MS")),
        lambda d: (d.drop(index=700).assign(id=lambda x: x.index > 700).reset_index(drop=True), "id"),
        lambda d: (d.drop(index=700).reset_index(drop=True), np.arange(len(d) - 1) >= 700),
        lambda d: (
            pd.concat({"x": d[:700], "y": d[701:].reset_index(drop=True)}, names=["id", "t"]).sort_index(level="t"),
            "id",
        ),
    ],
)
def test_no_lag_crosses_a_break(data, split):
    expected = VARLiNGAM(lags=2).fit([data[:700], data[701:][["a", "b", "c"]]])
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = fitted(VARLiNGAM(lags=2), *split(data))
    assert [str(warning.message)[:26] for warning in caught] == ["2 of 1,397 steps are lost,"] * (len(split(data)) == 1)
    pd.testing.assert_frame_equal(fit.summary(), expected.summary(), rtol=1e-9)
    assert len(expected.residuals(data.drop(index=700))) == len(data) - 1 - 2 * 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: dated(d).sample(frac=1, random_state=0), "not sorted, so the rows were put in time order"),
        (lambda d: d.set_axis(np.random.default_rng(0).permutation(len(d))), "not sorted.*order given"),
        (lambda d: d.set_axis(np.random.default_rng(0).exponential(size=len(d)).cumsum()), "irregular"),
    ],
)
def test_an_odd_index_is_named(data, change, message):
    with pytest.warns(DataWarning, match=message):
        assert edges(VARLiNGAM().fit(change(data))) == EDGES


def test_random_walks_follow_only_their_own_past():
    walks = pd.DataFrame(np.random.default_rng(0).uniform(-1, 1, (1000, 3)).cumsum(axis=0), columns=list("xyz"))
    with warnings.catch_warnings(action="error"):
        assert edges(VARLiNGAM().fit(walks)) == {((label, -1), (label, 0)) for label in "xyz"}
        assert not edges(VARLiNGAM().fit(walks.diff()))


def test_knowledge_names_every_lag_or_one(data):
    def fit(**knowledge):
        return edges(VARLiNGAM(expert_knowledge=ExpertKnowledge(**knowledge)).fit(data))

    assert not {edge for edge in fit(forbidden_edges=[("b", "c")]) if (edge[0][0], edge[1][0]) == ("b", "c")}
    assert fit(forbidden_edges=[(("b", -1), "c"), (("a", -1), ("b", 0))]) == EDGES
    assert fit(required_edges=[(("c", -3), "b")]) == EDGES | {(("c", -3), ("b", 0))}
    assert fit(required_edges=[(("c", -9), "b")]) == EDGES | {(("c", -9), ("b", 0))}
    narrow = fit(search_space=[(("a", -1), "a")])
    assert {cause for cause, effect in narrow if effect == ("a", 0)} == {("a", -1)}
    assert all(cause[0] == effect[0] for cause, effect in narrow)
    assert (("b", 0), ("a", 0)) in fit(temporal_order=[["b"], ["a"]])
    with pytest.raises(ValueError, match="Did you mean 'c'"):
        fit(forbidden_edges=[(("C", -1), "a")])


@pytest.fixture(scope="module")
def feedback():
    a, b = np.random.default_rng(1).uniform(-1, 1, (2, 2000))
    for t in range(1, len(a)):
        a[t] += 0.5 * a[t - 1] - 0.4 * b[t - 1]
        b[t] += 0.8 * a[t] + 0.3 * b[t - 1]
    return pd.DataFrame({"a": a, "b": b})


@pytest.mark.parametrize(
    "knowledge",
    [
        {"search_space": [("a", "b"), ("b", "a")]},
        {"required_edges": [("b", "a")]},
        {"required_edges": [("a", "b")]},
        {"required_edges": [("a", "b"), ("b", "a")]},
        {"required_edges": [("b", "a")], "temporal_order": [["a"], ["b"]]},
    ],
)
def test_true_knowledge_without_lags_leaves_the_true_graph(feedback, knowledge):
    fit = VARLiNGAM(expert_knowledge=ExpertKnowledge(**knowledge)).fit(feedback)
    np.testing.assert_allclose(fit.weights_, [[0, 0.8], [0, 0]], rtol=0.1)
    np.testing.assert_allclose(fit.lag_weights_[1], [[0.5, 0], [-0.4, 0.3]], rtol=0.15)


def test_a_required_edge_that_the_data_lack_is_there_once(data):
    fit = VARLiNGAM(expert_knowledge=ExpertKnowledge(required_edges=[("a", "c")])).fit(data)
    assert len(fit.summary_graph_.edges["a", "c"]["lags"]) == 1
    with pytest.raises(ValueError, match="'a' -> 'c' is allowed at no lag"):
        VARLiNGAM(expert_knowledge=ExpertKnowledge(required_edges=[("a", "c")], search_space=[("c", "a")])).fit(data)


def test_a_required_same_time_edge_settles_gaussian_noise():
    u, v = np.random.default_rng(0).normal(size=(2, 1000))
    cause = lfilter([1], [1, -0.6], u)
    knowledge = ExpertKnowledge(required_edges=[("x", "y")])
    fit = VARLiNGAM(expert_knowledge=knowledge).fit(pd.DataFrame({"y": cause + v, "x": cause}))
    assert edges(fit) == {(("x", -1), ("x", 0)), (("x", 0), ("y", 0))}
    assert not fit.summary().guessed.any()


def test_a_dirty_series(data):
    dirty = dated(data).mask(np.random.default_rng(0).random(data.shape) < 0.03)
    dirty.iloc[300, 2], dirty.iloc[900, 0] = -999, 60
    with pytest.warns(DataWarning) as caught:
        fit = pickle.loads(pickle.dumps(clone(VARLiNGAM()).fit(dirty)))
    assert (edges(fit), len(caught)) == (EDGES, 2)
    assert fit.outliers_.to_numpy().tolist() == [[dirty.index[300], "a", -999], [dirty.index[900], "c", 60]]
    assert check_assumptions(fit, dirty).ok
    with pytest.raises(ValueError, match="linearly dependent") as refused:
        VARLiNGAM().fit(data.assign(t=np.arange(len(data)), later=data.a.shift(1)))
    assert set(refused.value.columns) == {"t", "later"}


def test_the_checks_and_the_bootstrap(data):
    report = check_assumptions(VARLiNGAM().fit(data), data)
    assert report.ok
    assert report.edges.verdict.value_counts().to_dict() == {"assumed": 3, "supported": 1}
    assert "autocorrelated. Try more lags" in str(check_assumptions(VARLiNGAM(lags=0).fit(data), data))
    result = bootstrap(VARLiNGAM(), data, 40, random_state=0)
    assert set(result.graph().edges) == EDGES
    interval = result.graph().edges[("b", -2), ("c", 0)]
    assert 0.5 < interval["low"] < interval["weight"] < interval["high"] < 0.7


def test_random_systems():
    wrong = total = 0
    for seed in range(9000, 9012):
        values, truth = series(seed)
        fit = VARLiNGAM().fit(values)
        wrong += ((np.array([fit.weights_, *fit.lag_weights_.values()]) != 0) != (truth != 0)).sum()
        total += np.count_nonzero(truth)
    assert wrong < 0.1 * total


def test_too_few_steps_are_explained(data):
    with pytest.raises(ValueError, match="need at least 11 steps"):
        VARLiNGAM().fit(data.head(8))
    with pytest.raises(ValueError, match="must end in 2 consecutive"):
        VARLiNGAM().fit(data).forecast(data.head(1), 3)
