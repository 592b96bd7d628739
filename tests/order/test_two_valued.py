import warnings

import numpy as np
import pandas as pd
import pytest
from reference import BASE_EDGES, least_squares
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from pgmpy_lingam import DataWarning, DirectLiNGAM
from pgmpy_lingam._numerics.likelihoods import logistic


@pytest.fixture
def answer(base):
    return 2 * base.b + np.random.default_rng(1).logistic(size=len(base)) > 0


def words(answer):
    return answer.map({True: "yes", False: "no"})


@pytest.mark.parametrize(
    "spell",
    [
        lambda y: y,
        lambda y: y.astype(int),
        lambda y: y.astype(int).astype("category"),
        words,
        lambda y: words(y).astype("category"),
        lambda y: pd.Categorical.from_codes(y.astype(int), ["low", "high"], ordered=True),
    ],
)
def test_a_two_valued_effect_is_found_quietly_and_its_weight_is_a_change_in_probability(base, answer, spell):
    with warnings.catch_warnings(action="error"):
        fit = DirectLiNGAM().fit(base.assign(y=spell(answer)))
    assert set(fit.causal_graph_.edges) == BASE_EDGES | {("b", "y")}
    assert fit.weights_.loc["b", "y"] == pytest.approx(least_squares(base.assign(y=answer * 1.0), "y", ["b"])[1][0])


def test_a_two_valued_cause(base):
    treated = np.random.default_rng(1).random(len(base)) < 0.3
    fit = DirectLiNGAM().fit(base.assign(c=base.c + 2 * treated, t=treated))
    assert set(fit.causal_graph_.edges) == BASE_EDGES | {("t", "c")}
    assert fit.weights_.loc["t", "c"] == pytest.approx(2, abs=0.1)


def test_the_words_work_in_queries_and_in_a_saved_network(base, answer, tmp_path):
    table = base.assign(y=words(answer).mask(base.index % 9 == 0))
    fit = DirectLiNGAM().fit(table)
    assert fit.levels_ == {"y": ("no", "yes")}
    fit.bayesian_network_.save(tmp_path / "network.json")
    network = type(fit.bayesian_network_).load(tmp_path / "network.json")
    assert network.predict(pd.DataFrame({"y": ["yes"]})).equals(network.predict(pd.DataFrame({"y": [1]})))
    assert (network.simulate(3, do={"y": "yes"}).y == 1).all()
    with pytest.raises(ValueError, match="'maybe', and the model knows only 'no', 'yes'"):
        fit.residuals(table.assign(y="maybe"))


def test_the_textbook_method_warns(base, answer):
    with pytest.warns(DataWarning, match="'y' takes two values"):
        DirectLiNGAM(refine=False).fit(base.assign(y=answer))


def test_the_logistic_deviance_equals_scikit_learns(base, answer):
    causes = base[["a", "b"]].to_numpy()
    chance = LogisticRegression(C=1e6).fit(causes, answer).predict_proba(causes)
    assert logistic(answer.to_numpy(), causes.T)[0] == pytest.approx(
        2 * log_loss(answer, chance, normalize=False), abs=0.1
    )
