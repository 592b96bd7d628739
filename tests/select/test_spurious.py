"""The edges that a wrong model or a shared extreme makes up."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from scipy.stats import norm
from support.faulty_tables import HEAVY, survey, table
from support.recorded_tables import recorded

from pgmpy_lingam import DirectLiNGAM, bootstrap
from pgmpy_lingam._runtime import compiler


def partial_correlation(data, x, y, given):
    precision = np.linalg.inv(data[[x, y, *given]].corr())
    return -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])


def survivors(data, graph, level):
    """PC's tests, written out."""
    kept = set()
    for x, y in graph.edges:
        near = {*graph.pred[x], *graph.succ[x], *graph.pred[y], *graph.succ[y]} - {x, y}
        sets = [given for size in range(3) for given in combinations(near, size)]
        z = [np.arctanh(partial_correlation(data, x, y, given)) * np.sqrt(len(data) - len(given) - 3) for given in sets]
        is_strong = abs(partial_correlation(data, x, y, set(graph.pred[y]) - {x})) > 0.5
        if is_strong or 2 * norm.sf(np.abs(z).min()) < level:
            kept.add((x, y))
    return kept


@pytest.mark.parametrize("is_compiled", [True, False])
@pytest.mark.parametrize("level", [0.05, 1e-6])
@pytest.mark.parametrize("options", [{"refine": False}, {"refine": True, "prune": None}, {}], ids=repr)
def test_a_level_applies_the_tests_of_pc_to_any_fit(options, level, is_compiled, monkeypatch):
    monkeypatch.setattr(compiler._Allowance, "seconds", 0.0 if is_compiled else 1e9)
    data = recorded("a dense graph", 3, 7, 400)[0]
    full = DirectLiNGAM(**options, significance_level=1).fit(data)
    sparse = DirectLiNGAM(**options, significance_level=level).fit(data)
    assert set(sparse.causal_graph_.edges) == survivors(data, full.causal_graph_, level) < set(full.causal_graph_.edges)
    assert sparse.causal_order_ == full.causal_order_


def test_by_default_the_tests_run_only_where_the_linear_model_is_far_off():
    def edges(data, **options):
        return set(DirectLiNGAM(**options).fit(data).causal_graph_.edges)

    valid = recorded("a dense graph", 3, 7, 400)[0]
    assert edges(valid) == edges(valid, significance_level=1)
    curved = recorded("curves", 3, 12, 1000)[0]
    assert edges(curved) == edges(curved, significance_level=0.01) < edges(curved, significance_level=1)
    for options in {"refine": False}, {"refine": True}, {"prune": "adaptive_lasso"}, {"prune": None}:
        assert edges(curved, **options) == edges(curved, **options, significance_level=1)


def test_a_required_edge_survives_and_resamples_obey_the_level():
    data = survey(0)
    est = DirectLiNGAM(expert_knowledge=ExpertKnowledge(required_edges=[("dose", "age")]), significance_level=1e-12)
    graph = est.fit(data).causal_graph_
    assert graph.has_edge("dose", "age")
    strict, loose = (
        bootstrap(est.set_params(significance_level=level), data, 20, random_state=0).edges().frequency.sum()
        for level in (1e-12, 1)
    )
    assert strict < loose


@pytest.mark.parametrize("level", [0, -0.1, 1.5, "0.05", True, np.nan])
def test_a_bad_level_is_refused(level, base):
    with pytest.raises(ValueError, match="significance_level must be"):
        DirectLiNGAM(significance_level=level).fit(base)


@pytest.mark.parametrize(("n", "sigma", "zeros"), [(1000, 2, 0.85), (900, 4, 0.9)])
def test_independent_heavy_tailed_columns_get_next_to_no_edge_and_lose_no_cell(n, sigma, zeros):
    n_edges = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        fit = DirectLiNGAM().fit(pd.DataFrame(rng.lognormal(0, sigma, (n, 40)) * (rng.random((n, 40)) > zeros)))
        assert fit.outliers_.empty
        n_edges.append(fit.causal_graph_.size())
    assert np.mean(n_edges) <= 0.6 and max(n_edges) <= 2


def test_valid_heavy_tails_lose_no_true_edge():
    for seed in range(12):
        data, truth = table(seed, noises=HEAVY)
        found, unguarded = (DirectLiNGAM(refine=refine).fit(data).weights_ != 0 for refine in ("auto", True))
        assert not (unguarded & (truth != 0) & ~found).any(axis=None)
