"""The Bayesian network's answers, in any units."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pgmpy.factors.continuous import LinearGaussianCPD
from pgmpy.models import LinearGaussianBayesianNetwork
from reference import BASE_EDGES, assert_close, least_squares
from scipy.stats import norm

from pgmpy_lingam import DirectLiNGAM


@pytest.fixture(params=[(1, 1, 1), (1e-12,) * 3, (1e-4,) * 3, (1e9,) * 3, (1e-12, 1e9, 1), (1e9, 1, 1e-12)], ids=str)
def unit(request):
    return pd.Series(request.param, list("abc"), float)


@pytest.fixture
def plain(base):
    return base + np.array([1, 2, 3])


@pytest.fixture
def network(plain, unit):
    return DirectLiNGAM().fit(plain * unit).bayesian_network_


def test_it_is_a_valid_pgmpy_network(network, plain, unit):
    assert isinstance(network, LinearGaussianBayesianNetwork)
    assert network.check_model()
    cpd = network.get_cpds("c")
    intercept, weights, std = least_squares(plain, "c", cpd.evidence)
    assert_close(cpd.beta * [1, *unit[cpd.evidence]] / unit.c, [intercept, *weights])
    assert cpd.std / unit.c == pytest.approx(std)


@pytest.mark.parametrize(("hidden", "seen"), [("c", "ab"), ("a", "bc"), ("b", "ac")])
def test_predictions_equal_a_regression(network, plain, unit, hidden, seen):
    seen = list(seen)
    intercept, weights, std = least_squares(plain, hidden, seen)
    predicted = network.predict((plain * unit)[seen])[hidden]
    np.testing.assert_allclose(predicted / unit[hidden], intercept + plain[seen] @ weights, atol=5e-3)
    names, _, covariance = network.predict_probability((plain * unit)[seen])
    assert names == [hidden]
    assert covariance[0, 0] ** 0.5 / unit[hidden] == pytest.approx(std, rel=2e-3, abs=1e-12)


def test_joint_gaussian_equals_the_samples_moments(network, plain, unit):
    mean, covariance = network.to_joint_gaussian()
    assert_close(mean / unit, plain.mean())
    assert_close(covariance / np.outer(unit, unit), plain.cov(), rtol=2e-3)


def test_log_likelihood(network, plain, unit):
    expected = -len(plain) * np.log(unit).sum()
    for effect, parents in [("a", []), ("b", ["a"]), ("c", ["a", "b"])]:
        intercept, weights, std = least_squares(plain, effect, parents)
        expected += norm.logpdf(plain[effect], intercept + plain[parents].to_numpy() @ weights, std).sum()
    assert network.log_likelihood(plain * unit) == pytest.approx(expected)


def test_doing_differs_from_seeing(network, plain, unit):
    done = network.simulate(40_000, do={"b": 4 * unit.b}, seed=0) / unit
    intercept, weights, _ = least_squares(plain, "c", ["a", "b"])
    assert done.mean().tolist() == pytest.approx(
        [plain.a.mean(), 4, intercept + weights @ [plain.a.mean(), 4]], abs=0.02
    )
    seen = network.simulate(40_000, evidence={"b": 4 * unit.b}, seed=0) / unit
    intercept, weights, std = least_squares(plain, "a", ["b"])
    assert (seen.a.mean(), seen.a.std()) == pytest.approx((intercept + 4 * weights[0], std), abs=0.01)
    both = network.simulate(40_000, do={"b": 4 * unit.b}, evidence={"a": 0.0}, seed=0) / unit
    intercept, weights, std = least_squares(plain, "c", ["a", "b"])
    assert (both.c.mean(), both.c.std()) == pytest.approx((intercept + 4 * weights[1], std), abs=0.02)


def test_other_options_of_simulate(base):
    network = DirectLiNGAM().fit(base).bayesian_network_
    rows = network.simulate(
        20_000, virtual_intervention=[LinearGaussianCPD("b", [5], 2)], missing_prob={"a": 0.3}, seed=0
    )
    assert (rows.b.mean(), rows.b.std(), rows.a.isna().mean()) == pytest.approx((5, 2, 0.3), abs=0.05)
    assert set(network.edges) == BASE_EDGES
    with pytest.raises(ValueError, match="'z'"):
        network.simulate(do={"z": 1})


def test_do_leaves_a_valid_network(network, plain, unit):
    cut = network.do("b")
    assert cut.check_model()
    assert set(cut.edges) == {("a", "c"), ("b", "c")}
    assert cut.get_cpds("b").std / unit.b == pytest.approx(plain.b.std(), rel=1e-3, abs=1e-12)
    assert set(network.edges) == BASE_EDGES


def test_save_and_load(network, plain, unit, tmp_path):
    path = str(tmp_path / "network.json")
    network.save(path)
    loaded, by_pgmpy = type(network).load(path), LinearGaussianBayesianNetwork.load(path)
    assert dict(loaded.edges) == dict(network.edges)
    assert loaded.log_likelihood(plain * unit) == pytest.approx(network.log_likelihood(plain * unit))
    for cpd in network.cpds:
        assert_close(by_pgmpy.get_cpds(cpd.variable).beta, cpd.beta, rtol=1e-14)
        assert_close(by_pgmpy.get_cpds(cpd.variable).std, cpd.std, rtol=1e-14)


@pytest.mark.parametrize("labels", [[2, 0, 1], [("x", 1), ("x", 2), ("y", 1)], ["a b", 'q"t', "größe"]])
def test_labels_survive_the_file(base, labels, tmp_path):
    network = DirectLiNGAM().fit(base.set_axis(labels, axis=1)).bayesian_network_
    network.save(tmp_path / "network.json")
    assert dict(type(network).load(tmp_path / "network.json").edges) == dict(network.edges)
    assert LinearGaussianBayesianNetwork.load(str(tmp_path / "network.json")).number_of_edges() == 3


def mixed_table(seed):
    """Related categories, a set of dummies, a yes/no column and numbers."""
    rng = np.random.default_rng(seed)
    n = 3000
    first = rng.choice(k := rng.integers(3, 11), n, p=rng.dirichlet(np.full(k, 5.0)))
    second = np.where(rng.random(n) < 0.5, first % 3, rng.integers(3, size=n))
    flag = rng.random(n) < 0.4
    x = 5.0 * (first > 0) + 2 * (second == 1) + flag + rng.uniform(-1, 1, n)
    data = pd.DataFrame(
        {"first": [f"k{level}x" for level in first], "flag": flag, "x": x, "y": x + rng.uniform(-1, 1, n)}
    )
    second = pd.Series(np.array(list("abc"))[second], name="second")
    return data.join(second if seed % 2 else pd.get_dummies(second, prefix="second", drop_first=True))


@pytest.mark.parametrize("seed", range(6))
def test_the_network_has_the_means_and_covariances_of_any_mix_of_columns(seed, tmp_path):
    data = mixed_table(seed)
    fit = DirectLiNGAM(prune=None).fit(data)
    fit.bayesian_network_.save(tmp_path / "network.json")
    spelt = pd.get_dummies(data, prefix_sep="=", drop_first=True).astype(float)
    for network in fit.bayesian_network_, type(fit.bayesian_network_).load(tmp_path / "network.json"):
        nodes = list(nx.topological_sort(network))
        mean, covariances = network.to_joint_gaussian()
        np.testing.assert_allclose(mean, spelt[nodes].mean(), atol=1e-9)
        np.testing.assert_allclose(covariances, spelt[nodes].cov(), rtol=0.03, atol=0.02)
        for do in {"first": "k1x"}, {"second": "b"} if seed % 2 else {"second_b": 1}:
            after = network.do(do)
            means = dict(zip(nx.topological_sort(after), after.to_joint_gaussian()[0], strict=True))
            assert means["y"] == pytest.approx(fit.expect(do).y)
