"""Columns that repeat others are refused, and columns that are only close are fitted."""

import numpy as np
import pandas as pd
import pytest
from advice import without_refused
from reference import BASE_EDGES

from pgmpy_lingam import DirectLiNGAM, ICALiNGAM, LatentLiNGAM, VARLiNGAM, estimate_effect

COPIES = {
    "inches": lambda length: (length / 2.54).round(),
    "tenths of inches": lambda length: (length / 2.54).round(1),
    "logarithm": np.log,
    "rounded logarithm": lambda length: np.log(length).round(2),
    "rank": pd.Series.rank,
}


@pytest.mark.parametrize("copy", COPIES)
@pytest.mark.parametrize("flaw", ["none", "gaps", "a wrong cell", "rounded too"])
def test_a_copy_is_refused_and_the_rest_has_the_true_effect(base, copy, flaw):
    length = 170 + 30 * base.a
    data = base.assign(a=length.round(1) if flaw == "rounded too" else length, again=COPIES[copy](length))
    if flaw == "gaps":
        data = data.mask(np.random.default_rng(1).random(data.shape) < 0.1)
    if flaw == "a wrong cell":
        data.loc[7, "again"] = -99_999
    rest, fit = without_refused(DirectLiNGAM(), data, "'again' repeats 'a'")
    assert list(rest) == list(base)
    assert fit.weights_.loc["a", "b"] == pytest.approx(1.5 / 30, rel=0.05)


@pytest.mark.parametrize("estimator", [DirectLiNGAM(refine=False), ICALiNGAM(), LatentLiNGAM(), VARLiNGAM(lags=1)])
def test_every_estimator_refuses_a_copy(base, estimator):
    assert list(without_refused(estimator, base.assign(log_a=np.log(base.a + 2)), "'log_a' repeats")[0]) == list(base)


def test_a_rounded_total_is_refused(base):
    data = base.assign(total=(base.a + base.b).round(1))
    _, fit = without_refused(DirectLiNGAM(), data, "'a', 'b', 'total' are linearly dependent up to rounding")
    assert set(fit.causal_graph_.edges) == BASE_EDGES


def test_one_error_has_the_exact_and_the_curved_copies(base):
    data = base.assign(double=2 * base.a, growth=np.exp(base.b))
    assert list(without_refused(DirectLiNGAM(), data, "2 columns")[0]) == list(base)


def test_an_effect_may_hold_an_age_and_its_square(base):
    age = (45 + 25 * base.a).round()
    noises = np.random.default_rng(1).uniform(-1, 1, (2, len(age)))
    x = (age / 40) ** 2 + noises[0]
    data = pd.DataFrame({"age": age, "age2": age**2, "x": x, "y": 2 * x + (age / 20) ** 2 + noises[1]})
    effect = estimate_effect(DirectLiNGAM(), data, "x", "y", adjust_for=["age", "age2"])
    assert effect.estimate == pytest.approx(2, abs=0.08)


@pytest.mark.parametrize("n_rows", [30, 1000])
def test_a_close_effect_with_a_noise_of_its_own_is_no_copy(n_rows):
    x, u = np.random.default_rng(0).uniform(-1, 1, (2, n_rows))
    fit = DirectLiNGAM().fit(pd.DataFrame({"x": x, "y": x + 0.03 * u}).round(2))
    assert fit.causal_graph_.number_of_edges() == 1


@pytest.mark.parametrize("spread", [0.05, 0.29])
def test_a_precise_effect_of_a_whole_number_is_no_copy(spread):
    rng = np.random.default_rng(0)
    dose = rng.integers(1, 10, 1000)
    data = pd.DataFrame({"dose": dose, "y": (4 * (dose + rng.normal(0, spread, 1000))).round(2)})
    assert DirectLiNGAM().fit(data).causal_graph_.number_of_edges() == 1


@pytest.mark.parametrize("write", [lambda shares: shares, lambda shares: (100 * shares).round(1)])
def test_shares_of_a_whole_are_refused_together(base, write):
    amounts = pd.DataFrame(np.random.default_rng(1).lognormal(size=(len(base), 6))).add_prefix("taxon")
    data = base.join(write(amounts.div(amounts.sum(axis=1), axis=0)))
    assert list(without_refused(DirectLiNGAM(), data, "shares of a whole.*log ratios")[0]) == list(base)


def test_a_precise_response_to_a_dozen_doses_is_no_copy():
    rng = np.random.default_rng(0)
    dose = rng.choice(np.outer([1, 10, 100, 1000], [1, 2, 5]).ravel(), 1000)
    data = pd.DataFrame({"dose": dose, "response": dose * rng.uniform(0.8, 1.2, 1000)})
    assert DirectLiNGAM().fit(data).causal_graph_.size() == 1
