"""A category that the knowledge or an answer makes an effect."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import pgmpy_lingam as lingam
from pgmpy_lingam import DirectLiNGAM, known_order

EDGES = {("age", "role"), ("site", "role"), ("age", "pay"), ("role", "pay"), ("pay", "rent")}


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    age, height, *noises = rng.uniform(-1, 1, (4, 3000))
    site = rng.integers(3, size=3000)
    role = np.digitize(age + 0.3 * site + rng.normal(0, 0.7, 3000), [0, 0.8])
    pay = age + np.array([0, 1, 3])[role] + noises[0]
    words = {"role": np.array(["clerk", "lead", "chief"])[role], "site": np.array(["east", "north", "west"])[site]}
    return pd.DataFrame({"pay": pay, **words, "age": age, "height": height, "rent": pay + noises[1]})


@pytest.fixture(scope="module")
def fitted(data):
    return DirectLiNGAM(expert_knowledge=known_order(data, first=["age", "height", "site"])).fit(data)


def test_its_parents_are_chosen_whole_and_each_level_is_a_line_in_them(data, fitted):
    assert set(fitted.causal_graph_.edges) == EDGES
    line = smf.ols("lead ~ age + site", data.assign(lead=(data.role == "lead") * 1.0)).fit().params
    cpd = fitted.bayesian_network_.get_cpds("role=lead")
    assert cpd.beta[1 + cpd.evidence.index("age")] == pytest.approx(line.age, abs=1e-8)
    total = smf.ols("pay ~ age + site", data).fit().params.age
    assert fitted.total_effects_.loc["age", "pay"] == pytest.approx(total, abs=0.01)
    assert np.isnan(fitted.weights_.loc["age", "role"])
    assert set(fitted.paths("age", "pay").path) == {("age", "pay"), ("age", "role", "pay")}
    assert set(fitted.summary().query("cause == 'age' and effect == 'role'").level) == {"clerk", "lead"}


@pytest.mark.parametrize("kind", [DirectLiNGAM, lingam.LatentLiNGAM, lingam.MultiGroupDirectLiNGAM])
def test_each_estimator_takes_it(data, fitted, kind):
    rows = [data[:1500], data[1500:]] if kind is lingam.MultiGroupDirectLiNGAM else data
    assert set(kind(expert_knowledge=fitted.expert_knowledge).fit(rows).causal_graph_.edges) == EDGES


@pytest.mark.parametrize("keep_order", [False, True])
def test_the_bootstrap_and_the_report_have_its_edges(data, fitted, keep_order):
    assert (
        set(
            lingam.bootstrap(fitted, data, 20, keep_order=keep_order, random_state=0, n_jobs=1, show_progress=False)
            .graph(confidence=0.8)
            .edges
        )
        == EDGES
    )
    report = lingam.check_assumptions(fitted, data)
    assert report.ok and report.disputed.empty
    assert report.edges.query("effect == 'role'").verdict.tolist() == ["assumed"] * 2


def test_the_mechanisms_draw_whole_levels_that_follow_their_causes(data, fitted):
    model = lingam.fit_mechanisms(fitted, data, show_progress=False)
    drawn = model.simulate(5000, do={"age": 0.8}, random_state=0)
    seen = data[data.age.between(0.6, 1)]
    shares = drawn.role.value_counts(normalize=True) - seen.role.value_counts(normalize=True)
    assert shares.abs().max() < 0.06
    assert model.expect({"age": 0.8}).pay == pytest.approx(seen.pay.mean(), abs=0.15)
    for source in (model, fitted):
        assert source.counterfactual(data[:50], {"age": data.age[:50]}).role.tolist() == data.role[:50].tolist()
        assert set(source.counterfactual(data[:50], {"age": 0.9}).role) <= set(data.role)


def test_it_is_stored(fitted, tmp_path):
    network = fitted.bayesian_network_
    network.save(tmp_path / "network.json")
    loaded = type(network).load(tmp_path / "network.json")
    assert set(loaded.edges) == set(network.edges) and loaded.levels == network.levels
    assert set(pickle.loads(pickle.dumps(fitted)).causal_graph_.edges) == EDGES


def test_the_expert_is_asked_about_its_arrows(data):
    order = ["site", "height", "age", "role", "pay", "rent"]
    asked = lingam.ask_expert(DirectLiNGAM(), data, lambda *pair: tuple(sorted(pair, key=order.index)))
    assert ("age", "role") in asked.causal_graph_.edges
    assert "role" not in lingam.estimate_effect(asked, data, "age", "pay", show_progress=False).adjusted_for


def test_what_is_not_done_for_a_category_is_said(data, fitted):
    with pytest.warns(lingam.DataWarning, match="levels of 'role' have shifted"):
        fitted.rank_causes(data[data.role == "chief"][:50], "rent")
    with pytest.raises(ValueError, match="'role' is empty in"):
        DirectLiNGAM(expert_knowledge=fitted.expert_knowledge).fit(data.assign(role=data.role.where(data.age < 0.7)))
