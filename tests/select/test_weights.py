import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from reference import adaptive_lasso_edges, assert_close, least_squares, random_model, shd

from pgmpy_lingam import DirectLiNGAM
from pgmpy_lingam._numerics.sample import make_sample
from pgmpy_lingam._numerics.stepwise import select_all
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam.simulation import simulate_lingam


@pytest.mark.parametrize("prune", ["bic", "adaptive_lasso", None])
def test_equations_are_least_squares_on_the_parents(prune):
    for seed in range(25):
        data = random_model(seed)[0] * 3 + 7
        fit = DirectLiNGAM(prune=prune).fit(data)
        for effect in data:
            parents = list(fit.causal_graph_.predecessors(effect))
            intercept, weights, std = least_squares(data, effect, parents)
            assert_close(fit.weights_.loc[parents, effect], weights, rtol=1e-7)
            assert (fit.intercepts_[effect], fit.noise_std_[effect]) == pytest.approx((intercept, std))


def test_no_pruning_keeps_every_predecessor():
    fit = DirectLiNGAM(prune=None).fit(simulate_lingam(6, 200, random_state=0)[0])
    in_order = fit.adjacency_matrix_.loc[fit.causal_order_, fit.causal_order_]
    np.testing.assert_array_equal(in_order, np.triu(np.ones((6, 6)), 1))


def test_adaptive_lasso_equals_scikit_learn_on_the_rows():
    for seed in range(50):
        data = random_model(seed, 10)[0]
        fit = DirectLiNGAM(refine=False, prune="adaptive_lasso").fit(data)
        assert set(fit.causal_graph_.edges) == adaptive_lasso_edges(data, fit.causal_order_), seed


def test_stepwise_selection_ends_where_no_single_change_helps():
    penalty, p, n = 6.0, 9, 150
    for seed in range(30):
        rng = np.random.default_rng(seed)
        data = simulate_lingam(p, n, graph="hub", random_state=rng)[0]
        candidates, parents = ~np.eye(p, dtype=bool), rng.random((p, p)) < 0.5
        sample, masks = make_sample(data.to_numpy().T.copy()), (candidates, np.zeros((p, p), bool), parents)
        select_all(ThreadPool(), np.array([0]), sample, penalty, *masks, size=p)
        chosen = set(data.columns[parents[0]])
        for other in data.columns[1:]:
            fewer, more = sorted(chosen - {other}), sorted(chosen | {other})
            squares = [least_squares(data, "x0", s)[2] ** 2 * (n - 1 - len(s)) for s in (fewer, more)]
            evidence = (n - len(fewer) - 2) * math.log(squares[0] / squares[1])
            assert (evidence > penalty) == (other in chosen)


def test_selection_adapts_to_the_density():
    sparse, sparse_truth = simulate_lingam(30, 2000, random_state=11)
    assert shd(DirectLiNGAM().fit(sparse).weights_, sparse_truth) <= 3
    full = simulate_lingam(15, 2000, graph="full", random_state=11)[0]
    assert DirectLiNGAM().fit(full).causal_graph_.number_of_edges() >= 0.9 * 105


def test_parents_whose_effects_cancel_are_found():
    a, u, v = np.random.default_rng(0).uniform(-1, 1, (3, 3000))
    data = pd.DataFrame({"a": a, "b": a + 0.05 * u, "c": u + v})
    assert DirectLiNGAM().fit(data).weights_.c.tolist() == pytest.approx([-20, 20, 0], abs=1)


def test_total_effects_sum_over_paths():
    fit = DirectLiNGAM().fit(simulate_lingam(7, 500, graph="hub", random_state=4)[0])
    graph = fit.causal_graph_
    for cause in graph:
        for effect in graph:
            paths = nx.all_simple_edge_paths(graph, cause, effect) if cause != effect else []
            expected = sum(math.prod(graph.edges[edge]["weight"] for edge in path) for path in paths)
            assert fit.total_effects_.loc[cause, effect] == pytest.approx(expected)


def test_residuals_are_the_external_influences(base):
    fit = DirectLiNGAM().fit(base + 5)
    rows = (base + 5).iloc[::-7][["c", "b", "a"]].assign(note="ignored")
    truth = pd.DataFrame({"a": base.a, "b": base.b - 1.5 * base.a, "c": base.c - 0.8 * base.a + 1.5 * base.b})
    pd.testing.assert_frame_equal(fit.residuals(rows), truth.iloc[::-7], atol=0.12)
    np.testing.assert_allclose(fit.residuals(base.to_numpy() + 5).mean(), 0, atol=1e-12)
    with pytest.raises(ValueError, match=r"lacks.*'c'"):
        fit.residuals(base[["a", "b"]])
