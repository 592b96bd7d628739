"""More variables than rows."""

import networkx as nx
import numpy as np
import pytest

from pgmpy_lingam import DirectLiNGAM
from pgmpy_lingam.metrics import order_errors
from pgmpy_lingam.simulation import simulate_lingam


@pytest.mark.parametrize("options", [{}, {"prune": "adaptive_lasso"}, {"measure": "tanh", "refine": False}])
@pytest.mark.parametrize("shape", [(60, 40), (20, 20), (21, 20), (10, 4), (5, 3)])
def test_the_model_is_sparse_and_finite(shape, options):
    fit = DirectLiNGAM(**options).fit(simulate_lingam(*shape, random_state=0)[0])
    assert np.isfinite(fit.total_effects_).all(axis=None)
    assert (fit.noise_std_ > 0).all()
    assert fit.causal_graph_.number_of_edges() <= 3 * shape[0]
    assert nx.is_directed_acyclic_graph(fit.causal_graph_)
    assert fit.bayesian_network_.check_model()


def test_the_order_stays_meaningful():
    errors = edges = 0
    for seed in range(5):
        data, truth = simulate_lingam(100, 80, random_state=7000 + seed)
        errors += order_errors(DirectLiNGAM().fit(data).causal_order_, truth)
        edges += np.count_nonzero(truth)
    assert errors <= 0.33 * edges


def test_least_squares_on_all_predecessors_is_refused():
    with pytest.raises(ValueError, match=r'Use prune="bic" or prune="adaptive_lasso"'):
        DirectLiNGAM(prune=None).fit(simulate_lingam(20, 20, random_state=0)[0])


def test_repeated_rows_count_once():
    data = simulate_lingam(20, 15, random_state=0)[0].iloc[np.arange(45) % 15]
    assert np.isfinite(DirectLiNGAM().fit(data).weights_).all(axis=None)


def test_a_copied_column_is_named():
    data = simulate_lingam(30, 20, random_state=0)[0]
    with pytest.raises(ValueError, match="'x3', 'copy' are linearly dependent"):
        DirectLiNGAM().fit(data.assign(copy=2 * data.x3))
