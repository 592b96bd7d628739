import networkx as nx
import numpy as np
import pytest
from reference import BASE_EDGES, assert_same_fit
from sklearn.exceptions import ConvergenceWarning

from pgmpy_lingam import ICALiNGAM
from pgmpy_lingam._order.ica import nearest_order, order_from_unmixing
from pgmpy_lingam.metrics import order_errors
from pgmpy_lingam.simulation import simulate_lingam


def test_recovers_the_papers_example_in_any_units(base):
    fit = ICALiNGAM().fit(base * [1e-9, 1, 1e6])
    assert set(fit.causal_graph_.edges) == BASE_EDGES
    assert fit.ica_weights_.loc["a", "b"] == pytest.approx(1.5e9, rel=0.1, abs=1e-12)
    assert not hasattr(fit, "refined_")


def test_recovers_random_graphs():
    for seed in range(5):
        data, truth = simulate_lingam(6, 5000, noise="uniform", random_state=seed)
        fit = ICALiNGAM().fit(data)
        assert order_errors(fit.causal_order_, truth) == 0
        np.testing.assert_allclose(fit.ica_weights_, truth, atol=0.12)


def test_the_unmixing_matrix_is_unscrambled():
    rng = np.random.default_rng(0)
    truth = simulate_lingam(8, 10, graph="hub", random_state=rng)[1].to_numpy()
    scrambled = rng.normal(size=(8, 1)) * rng.permutation(np.eye(8) - truth.T)
    np.testing.assert_allclose(order_from_unmixing(scrambled)[1], truth, atol=1e-12)


def test_bisection_equals_dropping_one_weight_at_a_time():
    for seed in range(30):
        weights = np.random.default_rng(seed).normal(size=(6, 6)) * ~np.eye(6, dtype=bool)
        kept = weights.copy()
        for dropped, cell in enumerate(np.abs(weights).argsort(axis=None), 1):
            kept.flat[cell] = 0
            if dropped >= 21 and nx.is_directed_acyclic_graph(nx.DiGraph(kept)):
                break
        assert order_errors(nearest_order(weights).tolist(), kept) == 0


def test_the_seed_decides_the_result():
    data = simulate_lingam(10, 100, random_state=0)[0]
    first, again, other = (ICALiNGAM(random_state=seed).fit(data) for seed in (1, 1, 2))
    assert_same_fit(first, again)
    assert first.ica_weights_.equals(again.ica_weights_)
    assert not first.ica_weights_.equals(other.ica_weights_)


def test_warns_when_ica_does_not_converge(base):
    with pytest.warns(ConvergenceWarning, match="max_iter=1 "):
        ICALiNGAM(max_iter=1).fit(base)


def test_too_few_rows_point_to_direct_lingam():
    with pytest.raises(ValueError, match="Use DirectLiNGAM"):
        ICALiNGAM().fit(simulate_lingam(10, 10, random_state=0)[0])


@pytest.mark.parametrize("unit", [1, [1e-6, 1, 1e6, 10, 0.1, 1e3]])
def test_strong_edges_do_not_mislead_the_assignment(unit):
    truth = np.zeros((6, 6))
    truth[[0, 0, 1, 2, 1, 1, 2], [1, 2, 3, 3, 4, 5, 5]] = 3, 6, 3, 2, 4, 8, -1
    for seed in range(60):
        values = np.random.default_rng(seed).uniform(size=(1000, 6)) @ np.linalg.inv(np.eye(6) - truth)
        assert order_errors(ICALiNGAM().fit(values * unit).causal_order_, truth) == 0
