import numpy as np
import pandas as pd
import pytest
from reference import least_squares, shd, standard

from pgmpy_lingam import DirectLiNGAM
from pgmpy_lingam._numerics.sample import make_sample
from pgmpy_lingam._order.dense_search import DenseSearch, non_gaussian_gain
from pgmpy_lingam._runtime.messages import silent
from pgmpy_lingam.metrics import order_errors
from pgmpy_lingam.simulation import simulate_lingam


def likelihood(data, order):
    """Score an order from scratch, with explicit regressions in place of rotations."""
    total = 0.0
    for place, effect in enumerate(order):
        weights = least_squares(data, effect, order[:place])[1]
        u = standard((data[effect] - data[order[:place]] @ weights).to_numpy(float))
        total += non_gaussian_gain(u, 1.0, u, 0.0, len(u), place)
    return total


def test_the_dense_climb_ends_where_no_move_helps():
    for seed in range(4):
        data = simulate_lingam(5, 300, graph="full", random_state=seed)[0]
        repair = DenseSearch(make_sample(data.to_numpy().T.copy()), np.arange(5), np.zeros((5, 5), bool))
        order = list(data.columns[repair.climb(50, silent)])
        best = likelihood(data, order)
        for variable in order:
            rest = [other for other in order if other != variable]
            assert max(likelihood(data, [*rest[:k], variable, *rest[k:]]) for k in range(5)) < best + 0.011


@pytest.mark.parametrize("graph", ["sparse", "hub", "full"])
def test_repair_cuts_the_errors(graph):
    errors, distances = np.zeros((2, 2))
    for seed in range(12):
        data, truth = simulate_lingam(30, 300, graph=graph, random_state=5000 + seed)
        fits = [DirectLiNGAM(refine=refine).fit(data) for refine in (False, "auto")]
        assert [fit.order_method_ for fit in fits] == ["greedy", "repaired"]
        errors += [order_errors(fit.causal_order_, truth) for fit in fits]
        distances += [shd(fit.weights_, truth) for fit in fits]
    assert errors[1] < 0.7 * errors[0]
    assert distances[1] < distances[0]


@pytest.mark.parametrize("graph", ["sparse", "full"])
def test_repair_is_deterministic(graph):
    data = simulate_lingam(40, 200, graph=graph, random_state=2)[0]
    first, second = (DirectLiNGAM(n_jobs=n_jobs).fit(data) for n_jobs in (1, 3))
    pd.testing.assert_frame_equal(first.weights_, second.weights_, check_exact=True)
