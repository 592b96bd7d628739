import networkx as nx
import numpy as np
import pytest
from reference import random_model

from pgmpy_lingam import DirectLiNGAM, ICALiNGAM
from pgmpy_lingam.simulation import simulate_lingam

ESTIMATORS = [
    DirectLiNGAM(),
    DirectLiNGAM("tanh", refine=False, prune="adaptive_lasso"),
    DirectLiNGAM(prune=None),
    ICALiNGAM(),
]
CHANGES = {
    "rows": lambda data, rng: data.sample(frac=1, random_state=rng),
    "columns": lambda data, rng: data.sample(frac=1, axis=1, random_state=rng),
    "units": lambda data, rng: (
        (data + rng.uniform(-100, 100, data.shape[1])) * 10 ** rng.uniform(-12, 9, data.shape[1])
    ),
    "signs": lambda data, rng: data * rng.choice([-1, 1], data.shape[1]),
}


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
@pytest.mark.parametrize("change", CHANGES)
def test_no_edge_depends_on_the_tables_form(estimator, change):
    for seed in range(25):
        data = random_model(seed, 12)[0]
        if isinstance(estimator, ICALiNGAM):  # ICA that does not converge magnifies rounding error.
            data = simulate_lingam(5, 500, noise="uniform", random_state=seed)[0]
        edges = set(estimator.fit(data).causal_graph_.edges)
        changed = CHANGES[change](data, np.random.default_rng(seed))
        assert set(estimator.fit(changed).causal_graph_.edges) == edges, seed


@pytest.mark.parametrize("change", CHANGES)
def test_nor_with_more_variables_than_rows(change):
    for seed in range(8):
        data = simulate_lingam(30, 25, random_state=seed)[0]
        changed = CHANGES[change](data, np.random.default_rng(seed))
        assert set(DirectLiNGAM().fit(changed).causal_graph_.edges) == set(DirectLiNGAM().fit(data).causal_graph_.edges)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_any_table_gives_one_acyclic_model(estimator):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        values = rng.standard_cauchy((int(rng.integers(12, 60)), 6)) @ rng.normal(size=(6, 6))
        fit = estimator.fit(values.round(1) if seed % 2 else np.sin(values))
        assert nx.is_directed_acyclic_graph(fit.causal_graph_)
        assert not np.tril(fit.weights_.loc[fit.causal_order_, fit.causal_order_]).any()
        np.testing.assert_array_equal(fit.adjacency_matrix_, fit.weights_ != 0)
        np.testing.assert_array_equal(nx.to_numpy_array(fit.causal_graph_), fit.weights_)
