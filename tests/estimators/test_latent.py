import pickle

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from pgmpy.identification import Adjustment
from scipy.optimize import minimize
from sklearn.base import clone
from support.faulty_tables import BROKEN
from support.structured_tables import confounded, f1

from pgmpy_lingam import DataWarning, LatentLiNGAM, bootstrap, check_assumptions
from pgmpy_lingam._select.hidden_graphs import fit_district
from pgmpy_lingam.simulation import simulate_lingam

EDGES = {("a", "x"), ("x", "m"), ("m", "y"), ("y", "z")}


@pytest.fixture(scope="module")
def data():
    """A hidden cause of x and y, so that least squares on y's parent m is biased."""
    hidden, a, x, m, y, z = np.random.default_rng(0).exponential(size=(6, 3000))
    x += a + 1.5 * hidden
    m += 0.8 * x
    y += -0.5 * m + 1.5 * hidden
    return pd.DataFrame({"z": z + y, "y": y, "m": m, "x": x, "a": a})


@pytest.fixture(scope="module")
def fit(data):
    return LatentLiNGAM().fit(data)


def test_the_pair_is_found_and_the_weights_are_unbiased(fit):
    assert fit.confounded_ == [("y", "x")]
    assert set(fit.causal_graph_.edges) == EDGES | {("hidden_1", "x"), ("hidden_1", "y")}
    assert [fit.weights_.loc[edge] for edge in sorted(EDGES)] == pytest.approx([1, -0.5, 0.8, 1], abs=0.07)
    assert fit.causal_order_ == list("axmyz")


def test_pgmpy_reasons_with_the_hidden_cause(fit):
    graph = fit.causal_graph_
    assert graph.latents == {"hidden_1"}
    assert graph.is_dconnected("x", "y", observed=["m"])
    assert not graph.is_dconnected("a", "y", observed=["m", "x", "hidden_1"])
    assert graph.minimal_dseparator("x", "y") is None

    def is_valid(cause, effect, *adjusted):
        roles = graph.with_role("exposures", cause).with_role("outcomes", effect)
        return Adjustment().validate(roles.with_role("adjustment", list(adjusted)))

    assert is_valid("m", "y", "x")
    assert not is_valid("m", "y", "a")


def test_no_number_for_what_cannot_be_known(fit, data):
    unknown = fit.total_effects_.isna().stack()
    assert set(unknown.index[unknown]) == {("x", "y"), ("x", "z")}
    assert fit.total_effects_.loc["a", "y"] == pytest.approx(-0.4, abs=0.07)
    assert fit.expect({"x": 1}).isna().tolist() == [True, True, False, False, False]
    assert fit.counterfactual(data.head(2), {"x": 1, "y": 0}).notna().all(axis=None)
    with pytest.raises(ValueError, match="cannot be known"):
        fit.paths("x", "z")
    with pytest.raises(AttributeError, match="cannot be identified"):
        _ = fit.bayesian_network_


def test_without_hidden_causes_it_is_an_ordinary_fit(base):
    fit = LatentLiNGAM().fit(base)
    assert (fit.confounded_, fit.causal_graph_.latents) == ([], set())
    assert fit.bayesian_network_.get_cpds("b").beta[1] == pytest.approx(1.5, abs=0.05)


def test_one_node_for_three_children_and_no_clash_of_names():
    hidden, *noises = np.random.default_rng(0).exponential(size=(4, 2000))
    graph = (
        LatentLiNGAM().fit(pd.DataFrame(dict(zip(["hidden_1", "b", "c"], hidden + noises, strict=True)))).causal_graph_
    )
    assert set(graph.edges) == {("hidden_2", child) for child in ["hidden_1", "b", "c"]}


def test_knowledge_holds(data):
    knowledge = ExpertKnowledge(
        required_edges=[("x", "y")], forbidden_edges=[("a", "x")], temporal_order=[["z"], ["m"]]
    )
    fit = LatentLiNGAM(expert_knowledge=knowledge).fit(data)
    assert fit.weights_.loc["x", "y"] != 0 == fit.weights_.loc["a", "x"]
    assert ("y", "x") not in fit.confounded_
    assert fit.causal_order_.index("z") < fit.causal_order_.index("m")


def test_it_is_a_member_of_the_family(fit, data):
    dirty = data.mask(np.random.default_rng(0).random(data.shape) < 0.03).assign(k=1)
    dirty.loc[5, "m"] = -999
    with pytest.warns(DataWarning):
        other = pickle.loads(pickle.dumps(clone(fit).fit(dirty)))
    assert (other.confounded_, other.outliers_.value.tolist()) == (fit.confounded_, [-999])
    result = bootstrap(fit, data, 15, random_state=0)
    assert result.confounded().iloc[0].tolist() == ["y", "x", 1.0, True]
    assert result.total_effects().set_index(["cause", "effect"]).loc[("x", "y"), ["weight", "low", "high"]].isna().all()
    assert check_assumptions(fit, data).ok


def test_accuracy_and_false_alarms():
    scores, alarms = [], []
    for seed in range(9000, 9030):
        data, edges, pairs = confounded(seed, n=3000)
        fit = LatentLiNGAM().fit(data)
        found = fit.summary()
        scores.append(
            [
                f1(set(zip(found.cause, found.effect, strict=True)), edges),
                f1(set(map(frozenset, fit.confounded_)), pairs),
            ]
        )
        alarms.append(bool(LatentLiNGAM().fit(confounded(seed, n_hidden=0)[0]).confounded_))
    assert (np.mean(scores, axis=0) > [0.85, 0.65]).all()
    assert np.mean(alarms) <= 0.1


def test_the_weights_maximise_the_gaussian_likelihood(data):
    corr = data[["x", "y", "a", "m"]].corr().to_numpy()

    def deviance(weights):
        unmixing = np.array([[1, 0, -weights[0], 0], [0, 1, 0, -weights[1]]])
        return np.linalg.slogdet(unmixing @ corr @ unmixing.T)[1]

    found = fit_district(corr, [0, 1], np.eye(2, 4, 2, dtype=bool), ~np.eye(2, dtype=bool), 1e-12)
    best = minimize(deviance, [0, 0])
    np.testing.assert_allclose([*-found.unmixing.diagonal(2), found.deviance], [*best.x, best.fun], atol=1e-4)


@pytest.mark.parametrize(("p", "n", "graph"), [(8, 1000, "full"), (40, 1000, "sparse"), (8, 5, "sparse")])
def test_saving_edges_or_luck_raises_few_false_alarms(p, n, graph):
    tables = [simulate_lingam(p, n, graph=graph, random_state=seed)[0] for seed in range(9000, 9012)]
    assert sum(bool(LatentLiNGAM().fit(data).confounded_) for data in tables) <= 2


@pytest.mark.parametrize("kind", ["curves", "logarithms", "uneven spread"])
def test_bent_relations_are_seldom_taken_for_hidden_causes(kind):
    tables = [BROKEN[kind](seed, p=8, n=1000)[0] for seed in range(9000, 9012)]
    assert np.mean([len(LatentLiNGAM().fit(data).confounded_) for data in tables]) <= 1


def test_a_hidden_cause_is_found_in_logarithms(data):
    assert LatentLiNGAM().fit(np.exp(data / data.std())).confounded_ == [("y", "x")]


def test_a_curved_pair_is_an_edge_and_a_doubtful_one_is_named():
    x, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    fit = LatentLiNGAM().fit(pd.DataFrame({"y": np.tanh(4 * x) + 0.3 * u, "x": x}))
    assert list(fit.causal_graph_.edges) == [("x", "y")]
    hidden, u, v = np.random.default_rng(1).laplace(size=(3, 3000))
    with pytest.warns(DataWarning, match="For 'a' and 'b', the data cannot tell a curved edge from a hidden"):
        assert LatentLiNGAM().fit(pd.DataFrame({"a": 1.2 * hidden + u, "b": 1.2 * hidden + v})).confounded_


def test_resamples_invent_no_hidden_causes():
    data, edges, _ = confounded(1, n_hidden=0)
    result = bootstrap(LatentLiNGAM(), data, 30, random_state=0)
    assert len(edges & set(result.graph(confidence=0.9).edges)) >= 0.8 * len(edges)


@pytest.mark.parametrize("seed", range(5))
def test_a_common_effect_of_a_confounded_pair_is_not_confounded(seed):
    h, u, v, w = np.random.default_rng(seed).exponential(size=(4, 3000))
    est = LatentLiNGAM().fit(pd.DataFrame({"a": h + u, "b": h + v, "c": 2 * h + u + v + w}))
    assert est.confounded_ == [("a", "b")]


@pytest.mark.parametrize(("strength", "forbidden"), [(0.15, []), (1.0, [("x", "b"), ("b", "x")])])
def test_an_effect_that_could_run_through_a_masked_edge_is_not_zero(strength, forbidden):
    h, x, u, v, w = np.random.default_rng(0).exponential(size=(5, 4000))
    a = strength * x + 1.5 * h + u
    data = pd.DataFrame({"x": x, "a": a, "b": 0.02 * a + 1.5 * h + v, "apart": w})
    est = LatentLiNGAM(expert_knowledge=ExpertKnowledge(forbidden_edges=forbidden)).fit(data)
    totals = est.total_effects_
    assert est.confounded_ == [("a", "b")] and np.isnan(totals.loc["x", "b"])
    assert totals.loc["x", ["a", "apart"]].tolist() == pytest.approx([strength, 0], abs=0.1)
    assert totals.loc["b", "x"] == 0
