"""The choice of a route depends on the related columns alone, and on rows enough to show a shape."""

import numpy as np
import pandas as pd
import pytest
from support.faulty_tables import BROKEN, survey

from pgmpy_lingam import DirectLiNGAM, LatentLiNGAM
from pgmpy_lingam._numerics.sample import make_sample
from pgmpy_lingam._order import routes
from pgmpy_lingam._order.dense_search import non_gaussian_gain
from pgmpy_lingam._order.directions import Noises
from pgmpy_lingam._runtime.vector import padded_rows
from pgmpy_lingam.metrics import order_errors
from pgmpy_lingam.simulation import simulate_lingam


def widened_survey(seed, n):
    """Return eleven related columns that no model fits."""
    data = survey(seed, n)
    noises = np.random.default_rng(seed).lognormal(0, 0.3, (5, n))
    return data.assign(**{f"{label} again": data[label] * noise for label, noise in zip(data, noises, strict=False)})


@pytest.mark.parametrize("n", [800, 5000])
def test_an_unrelated_column_changes_no_other_edge(n):
    for seed in range(5):
        data = widened_survey(seed, n)
        wider = data.assign(noise=np.random.default_rng([seed, 9]).uniform(size=n))
        assert set(DirectLiNGAM().fit(wider).causal_graph_.edges) == set(DirectLiNGAM().fit(data).causal_graph_.edges)


def test_unrelated_columns_do_not_dilute_a_misfit():
    data = BROKEN["curves"](1, p=5)[0]
    noises = pd.DataFrame(np.random.default_rng(0).uniform(size=(len(data), 20))).add_prefix("noise")
    assert DirectLiNGAM().fit(data.join(noises)).order_method_ == DirectLiNGAM().fit(data).order_method_ == "flexible"


@pytest.mark.parametrize(("p", "n"), [(10, 100), (120, 70)])
def test_a_short_table_gets_no_search_for_the_sparsest_graph(monkeypatch, p, n):
    monkeypatch.setattr(routes, "sparsest_order", pytest.fail)
    assert DirectLiNGAM().fit(simulate_lingam(p, n, noise="gaussian", random_state=0)[0]).order_method_ == "repaired"


def test_short_dense_tables_are_ordered_as_well_as_by_the_repair_alone():
    tables = [simulate_lingam(10, 100, graph="full", noise="uniform", random_state=seed) for seed in range(40)]
    default, repaired = (
        sum(order_errors(DirectLiNGAM(refine=refine).fit(data).causal_order_, truth) for data, truth in tables)
        for refine in ("auto", True)
    )
    assert default <= 1.05 * repaired


def test_hidden_causes_do_not_depend_on_the_order_of_the_columns():
    for seed in range(8):
        rng = np.random.default_rng(seed)
        hidden = rng.exponential(size=(600, 2)) @ rng.uniform(0.5, 1.5, (2, 6))
        data = pd.DataFrame(hidden + rng.exponential(size=(600, 6)), columns=list("abcdef"))
        first, second = (LatentLiNGAM().fit(table) for table in (data, data.iloc[:, ::-1]))
        assert set(map(frozenset, first.confounded_)) == set(map(frozenset, second.confounded_))
        assert first.weights_.to_numpy() == pytest.approx(second.weights_.iloc[::-1, ::-1], abs=1e-6)


def test_an_edges_likelihood_ratio_equals_that_of_two_plain_regressions():
    def gain(x):
        row = padded_rows(1, len(x))[0]
        row[: len(x)] = (x - x.mean()) / x.std()
        return non_gaussian_gain(row, 1.0, row, 0.0, len(x), 0)

    def gains(x, y):
        return gain(x) + gain(y - np.polyfit(x, y, 1)[0] * x)

    x, noise = np.random.default_rng(0).exponential(size=(2, 1500))
    sample = make_sample(np.array([x, 0.8 * x + noise]))
    weights = np.array([[0.0, sample.corr[0, 1]], [0.0, 0.0]])
    expected = (gains(*sample.values) - gains(*sample.values[::-1])) / 2
    for own, sign in (weights, 1), (weights.T, -1):
        assert Noises(sample, own, np.ones(2, bool)).log_ratios().sum() == pytest.approx(sign * expected, abs=1e-6)
