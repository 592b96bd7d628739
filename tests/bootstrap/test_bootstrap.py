import pickle

import joblib
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pgmpy.base import DAG
from pgmpy.causal_discovery import ExpertKnowledge
from reference import BASE_EDGES, assert_close, least_squares
from scipy.signal import lfilter
from sklearn.exceptions import ConvergenceWarning
from support.faulty_tables import BROKEN

from pgmpy_lingam import DataWarning, DirectLiNGAM, ICALiNGAM, VARLiNGAM, bootstrap
from pgmpy_lingam._bootstrap import resamples
from pgmpy_lingam.simulation import simulate_lingam


def by_pair(table):
    return table.set_index(["cause", "effect"])


def resampled(data, n_resamples, random_state):
    seed = np.random.default_rng(random_state).integers(2**63)
    return [data.iloc[np.random.default_rng([seed, k]).integers(len(data), size=len(data))] for k in range(n_resamples)]


@pytest.mark.parametrize("estimator", [DirectLiNGAM(), ICALiNGAM()])
def test_the_known_graph_is_certain(base, estimator):
    before = pickle.dumps(estimator)
    result = bootstrap(estimator, base, 100, random_state=0)
    assert pickle.dumps(estimator) == before
    assert list(result.edges())[:7] == ["cause", "effect", "weight", "low", "high", "frequency", "in_fit"]
    for table, a_on_c in [(result.edges(), 0.8), (result.total_effects(), -1.45)]:
        table = by_pair(table).sort_index()
        assert set(table.index) == BASE_EDGES
        np.testing.assert_allclose(table.weight, [1.5, a_on_c, -1.5], atol=0.08)
        assert ((table.low < table.weight) & (table.weight < table.high) & (table.frequency == 1)).all()
    assert isinstance(result.graph(), DAG)
    assert set(result.graph().edges) == BASE_EDGES
    assert nx.parse_gml(nx.generate_gml(result.graph()))["a"]["b"]["weight"] == pytest.approx(1.5, abs=0.08)
    np.testing.assert_array_equal(result.precedence_, np.triu(np.ones((3, 3)), 1))


@pytest.mark.parametrize("block", [2_000_000, 100])
def test_summaries_equal_those_of_plain_refits(block, monkeypatch):
    monkeypatch.setattr(resamples, "_NUMBERS_PER_BLOCK", block)
    data = simulate_lingam(6, 80, random_state=1)[0]
    options = {"refine": False, "prune": "adaptive_lasso"}
    fits = [DirectLiNGAM(**options).fit(rows) for rows in resampled(data, 40, 5)]
    result = bootstrap(DirectLiNGAM(**options), data, 40, random_state=5)
    for table, attribute in [
        (result.edges(confidence=0.8), "weights_"),
        (result.total_effects(confidence=0.8), "total_effects_"),
    ]:
        values = pd.DataFrame([getattr(fit, attribute).stack() for fit in fits])
        values = values.loc[:, values.any()]
        table = by_pair(table).loc[values.columns]
        assert len(table) == values.shape[1] > 15
        np.testing.assert_allclose(table[["low", "high"]].T, values.quantile([0.1, 0.9]), atol=1e-9)
        assert_close(table.frequency, (values != 0).mean())
    before = [fit.causal_order_.index("x1") < fit.causal_order_.index("x4") for fit in fits]
    assert result.precedence_.loc["x1", "x4"] == np.mean(before)


def test_the_papers_procedure_is_least_squares_in_a_kept_order():
    data = simulate_lingam(4, 60, random_state=2)[0]
    estimator = DirectLiNGAM(prune=None).fit(data)
    *causes, last = estimator.causal_order_
    weights = [least_squares(rows, last, causes)[1] for rows in resampled(data, 200, 0)]
    result = bootstrap(estimator, data, 200, keep_order=True, random_state=0)
    table = by_pair(result.edges(confidence=0.99)).loc[[(cause, last) for cause in causes]]
    assert_close(table[["low", "high"]].T, np.quantile(weights, [0.005, 0.995], axis=0))
    assert result.precedence_.isin([0, 1]).all(axis=None)


def test_intervals_cover_the_true_weights():
    covered = []
    for seed in range(40):
        data, truth = simulate_lingam(6, 1000, random_state=8000 + seed)
        edges = by_pair(bootstrap(DirectLiNGAM(), data, 150, random_state=seed).edges(confidence=0.95))
        true = truth.stack()[truth.stack() != 0]
        edges = edges[["low", "high"]].reindex(true.index, fill_value=0.0)
        covered.extend((edges.low <= true) & (true <= edges.high))
    assert 0.91 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize("backend", ["threading", "loky"])
@pytest.mark.parametrize("estimator", [DirectLiNGAM(), ICALiNGAM(random_state=None, max_iter=30)])
def test_one_seed_gives_one_result_on_any_workers(backend, estimator):
    data = simulate_lingam(25, 2000, random_state=0)[0]
    expected = bootstrap(estimator, data, 12, random_state=3, n_jobs=1).edges()
    with joblib.parallel_config(backend=backend):
        pd.testing.assert_frame_equal(bootstrap(estimator, data, 12, random_state=3, n_jobs=2).edges(), expected)
    assert not bootstrap(estimator, data, 12, random_state=4).edges().equals(expected)


def test_knowledge_holds_in_every_resample(base):
    knowledge = ExpertKnowledge(required_edges=[("c", "a")], forbidden_edges=[("a", "b"), ("b", "a")])
    result = bootstrap(DirectLiNGAM(expert_knowledge=knowledge), base.head(50), 100, random_state=0)
    edges = by_pair(result.edges())
    assert edges.frequency["c", "a"] == result.precedence_.loc["c", "a"] == 1
    assert not {("a", "b"), ("b", "a")} & set(edges.index)


@pytest.mark.filterwarnings("ignore:Column")
def test_degenerate_resamples_are_counted(base):
    data = base.head(100).assign(rare=np.arange(100) == 7, constant=1.0)
    expected = sum(not rows.rare.any() for rows in resampled(data, 60, 0))
    with pytest.warns(UserWarning, match=f"{expected} of 60 resamples were degenerate"):
        result = bootstrap(DirectLiNGAM(), data, 60, random_state=0)
    assert (result.n_degenerate_, result.n_resamples_) == (expected, 60 - expected)
    assert "constant" in result.graph()


def test_only_degenerate_resamples_are_an_error():
    with pytest.raises(ValueError, match="All 5 resamples were degenerate"):
        bootstrap(DirectLiNGAM(prune=None), simulate_lingam(20, 22, random_state=0)[0], 5, random_state=0)


@pytest.mark.parametrize("shape", [(30, 20), (20, 25)])
def test_short_tables_are_resampled(shape):
    result = bootstrap(DirectLiNGAM(), simulate_lingam(*shape, random_state=0)[0], 30, random_state=0)
    assert result.n_resamples_ == 30


def test_unconverged_ica_is_reported(base):
    with pytest.warns(ConvergenceWarning, match="5 of 5 resamples"):
        bootstrap(ICALiNGAM(max_iter=1), base, 5, random_state=0)


def test_a_table_without_edges_gives_empty_summaries(base):
    result = bootstrap(DirectLiNGAM(), base[["a"]], 5)
    assert (result.edges().shape, result.total_effects().shape) == ((0, 11), (0, 8))
    assert list(result.graph()) == ["a"]


def test_labels_are_kept(base):
    labels = [("x", 1), 7, "é b"]
    result = pickle.loads(pickle.dumps(bootstrap(DirectLiNGAM(), base.set_axis(labels, axis=1), 10, random_state=0)))
    assert set(result.graph().edges) == {(("x", 1), 7), (("x", 1), "é b"), (7, "é b")}
    assert result.precedence_.columns.tolist() == labels


def test_bad_arguments_are_named(base):
    with pytest.raises(ValueError, match="n_resamples"):
        bootstrap(DirectLiNGAM(), base, 0)
    with pytest.raises(ValueError, match="Expected a DirectLiNGAM"):
        bootstrap(base, DirectLiNGAM())
    with pytest.raises(ValueError, match="confidence"):
        bootstrap(DirectLiNGAM(), base, 3).edges(confidence=95)


def test_an_edge_that_graph_drops_is_explained():
    data = simulate_lingam(8, 150, random_state=0)[0]
    fit = DirectLiNGAM().fit(data)
    result = bootstrap(fit, data, 200, random_state=0)
    edges = by_pair(result.edges())
    assert set(edges.index[edges.in_fit]) == set(fit.causal_graph_.edges) < set(edges.index)
    cause, effect = next(edge for edge in edges.index[edges.in_fit] if edge not in result.graph().edges)
    assert f"{cause!r} -> {effect!r}" in " ".join(repr(result).split())
    assert "more than 99.5% of the resamples" in result._repr_html_()


def test_a_short_table_gets_a_warning():
    with pytest.warns(DataWarning, match="100 rows for 10 variables.*too narrow"):
        bootstrap(DirectLiNGAM(), simulate_lingam(10, 100, random_state=0)[0], 5, random_state=0)


def test_a_fitted_edge_that_no_resample_has_is_listed():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 8)).cumsum(axis=1))
    fit = DirectLiNGAM(refine=False).fit(data)
    edges = by_pair(bootstrap(fit, data, 1, random_state=0).edges())
    assert set(edges.index[edges.in_fit]) == set(fit.causal_graph_.edges)
    never = edges[edges.frequency == 0]
    assert len(never) and never.in_fit.all() and not never[["low", "high"]].any(axis=None)


def test_every_resample_finds_its_own_flexible_order():
    data = BROKEN["curves"](1, p=5, n=300)[0]
    orders = bootstrap(DirectLiNGAM(), data, 100, random_state=0)._store._orders
    assert DirectLiNGAM().fit(data).order_method_ == "flexible"
    assert (orders[:50] != orders[50:]).any()


def test_the_resamples_of_a_series_keep_a_two_valued_effect():
    rng = np.random.default_rng(0)
    a = lfilter([1], [1, -0.5], rng.uniform(-1, 1, 1500))
    data = pd.DataFrame({"alarm": 3 * a + rng.logistic(size=1500) > 0, "a": a})
    frequency = by_pair(bootstrap(VARLiNGAM(), data, 20, random_state=0).edges()).frequency.to_dict()
    assert frequency[("a", 0), ("alarm", 0)] == 1
    assert (("alarm", 0), ("a", 0)) not in frequency


def test_processes_take_a_long_job_and_change_no_result(base, monkeypatch):
    alone = bootstrap(DirectLiNGAM(), base, 200, random_state=0, n_jobs=1).edges()
    here = []
    monkeypatch.setattr(
        resamples, "learn", lambda *arguments, learn=resamples.learn: here.append(1) or learn(*arguments)
    )
    monkeypatch.setattr(resamples, "_WORTH_PROCESSES", 0)
    both = bootstrap(DirectLiNGAM(), base, 200, random_state=0, n_jobs=2).edges()
    assert 0 < len(here) < 50
    pd.testing.assert_frame_equal(alone, both, check_exact=True)
