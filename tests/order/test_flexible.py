"""The order where the data reject the linear model."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from reference import assert_same_fit
from scipy import stats
from support.faulty_tables import BROKEN, mistakes

from pgmpy_lingam import DataWarning, DirectLiNGAM, bootstrap, check_assumptions
from pgmpy_lingam._numerics.curves import spline_bases
from pgmpy_lingam._numerics.likelihoods import entropy
from pgmpy_lingam.metrics import order_errors
from pgmpy_lingam.simulation import simulate_lingam


@pytest.mark.parametrize("kind", ["curves", "logarithms", "uneven spread"])
def test_few_edges_come_out_backwards(kind):
    counts = np.zeros((2, 3))
    for seed in range(9000, 9012):
        data, truth = BROKEN[kind](seed, p=8)
        fits = [DirectLiNGAM(refine=refine).fit(data) for refine in ("auto", True)]
        counts += [mistakes(fit.causal_order_, fit.weights_, truth) for fit in fits]
    flexible, linear = counts[:, 0] / counts[:, 2]
    assert flexible <= 0.07 < linear


def test_a_table_that_fits_keeps_the_repaired_order_quietly():
    for seed in range(12):
        data = BROKEN["valid"](seed)[0]
        with warnings.catch_warnings(action="error"):
            fit = DirectLiNGAM().fit(data)
        assert fit.order_method_ == "repaired"
        assert_same_fit(fit, DirectLiNGAM(refine=True).fit(data), rtol=0)


def test_exponentials_get_the_right_order_and_advice(base):
    data = np.exp(base)
    with pytest.warns(DataWarning, match="reject the linear model.*logarithms of 'a', 'b', 'c'.*check_assumptions"):
        fit = DirectLiNGAM().fit(data)
    assert (fit.causal_order_, fit.order_method_) == (["a", "b", "c"], "logarithms")
    assert "Take the logarithms of 'a', 'b', 'c'" in str(check_assumptions(fit, data))
    assert bootstrap(fit, data, 10, random_state=0).precedence_.loc["a", "c"] == 1


def test_pairs_with_curves_and_uneven_noise():
    rng, right = np.random.default_rng(0), []
    for curve in [np.tanh, np.sin, np.abs, lambda x: x**3 / 4] * 8:
        x = rng.normal(size=800)
        y = curve(1.5 * x) + rng.uniform(0.2, 0.6) * (1.2 + np.tanh(x)) * rng.normal(size=800)
        right.append(DirectLiNGAM().fit(pd.DataFrame({"y": y, "x": x})).causal_order_ == ["x", "y"])
    assert np.mean(right) >= 0.9


def test_it_ignores_the_arrangement_and_obeys_knowledge():
    data = BROKEN["curves"](1, p=6, n=4000)[0]
    fit = DirectLiNGAM().fit(data)
    assert fit.order_method_ == "flexible"
    assert DirectLiNGAM().fit(data.sample(frac=1, random_state=0).iloc[:, ::-1] * 7).causal_order_ == fit.causal_order_
    against = fit.causal_order_[::-2]
    knowledge = ExpertKnowledge(temporal_order=[[label] for label in against])
    order = DirectLiNGAM(expert_knowledge=knowledge).fit(data).causal_order_
    assert [label for label in order if label in against] == against


def test_too_wide_a_table_keeps_a_linear_order_and_gets_a_warning():
    data, truth = simulate_lingam(160, 600, graph="hub", random_state=0)
    data = data.mul(np.random.default_rng(1).uniform(0.2, 2, 600), axis=0)
    with pytest.warns(DataWarning, match="reject the linear model"):
        fit = DirectLiNGAM().fit(data)
    assert fit.order_method_ in ("greedy", "repaired")
    textbook = DirectLiNGAM(refine=False).fit(data)
    assert order_errors(fit.causal_order_, truth) <= order_errors(textbook.causal_order_, truth)


@pytest.mark.parametrize("law", [stats.norm(), stats.uniform(0, 9), stats.expon(), stats.t(3), stats.lognorm(0.7)])
def test_the_entropy_is_near_the_true_one(law):
    assert entropy(law.rvs(20_000, random_state=0)) == pytest.approx(law.entropy(), abs=0.04)


def test_ratings_on_one_scale_keep_the_linear_order(base):
    fit = DirectLiNGAM().fit((1.2 * base / base.std()).round())
    assert (fit.order_method_, fit.causal_order_) == ("greedy", ["a", "b", "c"])


def test_splines_follow_a_curve_into_a_long_tail():
    for seed in range(5):
        x, noise = np.random.default_rng(seed).laplace(size=(2, 2000))
        y = np.sin(x) + x**3 / 8 + noise
        line = stats.zscore(x)[None]
        basis = spline_bases(line, np.sort(line))[0]
        np.testing.assert_allclose(basis @ basis.T / 2000, np.eye(len(basis)), atol=1e-6)
        assert np.std(y - basis @ y / 2000 @ basis - noise) < 0.4 * noise.std()
