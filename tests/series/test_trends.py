"""Trends and steps in the level are taken out and carried on, and random walks are left as they are."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from advice import messages
from scipy.signal import lfilter
from support.structured_tables import joined_pairs

from pgmpy_lingam import VARLiNGAM, bootstrap, check_assumptions, estimate_effect
from pgmpy_lingam.plot import plot_impulse_responses, plot_residuals

SIZES = np.array([4.0, -3, 6, 2, -5])
SHAPES = {
    "line": lambda t: t * SIZES,
    "step": lambda t: (t > 0.4) * SIZES,
    "two steps": lambda t: ((t > 0.4) & (t < 0.6)) * SIZES,
    "line and step": lambda t: t * SIZES + (t > 0.7) * SIZES[::-1],
    "turn": lambda t: np.abs(t - 0.3) * 2 * SIZES,
    "curve": lambda t: t**2 * SIZES,
    "line and season": lambda t: (5 * t + np.sin(t * 2000 * np.pi / 6)) * SIZES,
}


def noise(*shape, memory=0.3, seed=0):
    return lfilter([1], [1, -memory], np.random.default_rng(seed).uniform(-1, 1, shape), axis=-2)


def quietly(data, **options):
    with warnings.catch_warnings(action="error"):
        return VARLiNGAM(**options).fit(data)


def has_trend(fit):
    return "The effects are among the columns less" in fit._repr_html_()


@pytest.mark.parametrize("shape", SHAPES)
def test_unrelated_series_with_trends_get_no_arrows_and_are_carried_on(shape):
    path = SHAPES[shape](np.arange(2200)[:, None] / 2000)
    data = pd.DataFrame(path + noise(2200, 5))[:2000]
    fit = pickle.loads(pickle.dumps(quietly(data)))
    assert (joined_pairs(fit), has_trend(fit)) == (set(), True)
    np.testing.assert_allclose(fit.forecast(data.tail(5), 200)[5:], path[2005:], atol=0.3)
    assert check_assumptions(fit, data).ok


def test_a_trend_is_seen_through_missing_cells_and_gaps():
    data = pd.DataFrame(SHAPES["line"](np.arange(1000)[:, None] / 1000) + noise(1000, 5))
    data = data.mask(noise(1000, 5, memory=0, seed=1) > 0.8).drop(index=range(300, 400))
    assert not joined_pairs(VARLiNGAM().fit(data))


def test_an_effect_beside_a_trend_is_that_of_least_squares():
    time = np.arange(1000)
    x, u = noise(1000, 2, memory=0).T + [[0.01], [-0.02]] * time
    data = pd.DataFrame({"x": x, "y": 0.5 * np.append(0, x[:-1]) + u})
    expected = sm.OLS(data.y, sm.add_constant(data.shift().assign(time=time)[["x", "time"]]), missing="drop").fit()
    fit = quietly(data)
    assert fit.summary().weight.tolist() == pytest.approx([expected.params["x"]], abs=1e-3)
    np.testing.assert_allclose(fit.residuals(data).y, expected.resid, atol=0.01)
    effect = estimate_effect(fit, data, ("x", -1), "y")
    assert [effect.low, effect.high] == pytest.approx(expected.conf_int().loc["x"].tolist(), abs=0.015)
    result = bootstrap(fit, data, 30, random_state=0)
    assert list(result.graph().edges) == [(("x", -1), ("y", 0))]
    assert plot_impulse_responses(result, 2).axes[1].lines[1].get_ydata()[1] == pytest.approx(0.5, abs=0.06)
    assert plot_residuals(fit, data).axes
    with pytest.raises(ValueError, match="a trend, and nothing shows where"):
        fit.forecast(data.tail(5).to_numpy(), 1)


@pytest.mark.parametrize("memory", [0.0, 0.9, 1.0])
def test_memory_is_seldom_taken_for_a_trend(memory):
    """A plain t test finds a trend in most of the persistent ones."""
    fits = [VARLiNGAM(lags=1).fit(noise(300, 2, memory=memory, seed=seed)) for seed in range(40)]
    assert sum(map(has_trend, fits)) <= 2


@pytest.mark.parametrize("drift", [0.0, 0.2])
def test_cointegrated_series_are_fitted_as_they_are(drift):
    steps, gap = noise(2000, 2, memory=0).T
    walk = (steps + drift).cumsum()
    data = pd.DataFrame({"a": walk, "b": 2 * walk + gap})
    fit = quietly(data)
    assert set(fit.summary_graph_.edges) == {("a", "a"), ("a", "b")}
    assert (fit.lag_weights_[1].a.a, fit.weights_.b.a) == pytest.approx((1, 2), abs=0.02)
    assert fit.forecast(data, 50).a.iloc[-1] - walk[-1] == pytest.approx(50 * drift, abs=4)


def test_growth_by_a_share_is_named():
    data = pd.DataFrame(noise(200, 2, memory=1.04), columns=["a", "b"]).assign(b=noise(200, 1, seed=1))
    assert any("grows by 4.0% per step, most of all in 'a'," in text for text in messages(VARLiNGAM(), data))


@pytest.mark.parametrize("exogenous", [None, "price"])
@pytest.mark.parametrize("prices", [[0, 1], [10, 12, 9]])
def test_a_column_that_is_a_step_keeps_its_effect(prices, exogenous):
    price = np.repeat(prices, 900 // len(prices))
    data = pd.DataFrame({"price": price, "sales": -2 * price + noise(900, 1, memory=0)[:, 0] + np.arange(900) / 200})
    fit = VARLiNGAM(exogenous=exogenous).fit(data)
    assert fit.weights_.sales.price + fit.lag_weights_[1].sales.price == pytest.approx(-2, abs=0.2)


@pytest.mark.parametrize("n_units", [3, 20])
@pytest.mark.parametrize("is_shared", [True, False])
def test_the_series_of_a_panel_may_have_their_own_trends(n_units, is_shared):
    slopes = np.ones(n_units) if is_shared else np.linspace(-1, 2, n_units)
    paths = slopes[:, None, None] * np.arange(110)[:, None] / 100 * SIZES[:3] + 5 * np.arange(n_units)[:, None, None]
    noises = noise(n_units, 110, 3)
    parts = {unit: pd.DataFrame(rows[:100]) for unit, rows in enumerate(paths + noises)}
    fit = quietly(parts)
    assert joined_pairs(fit) == joined_pairs(VARLiNGAM().fit([pd.DataFrame(rows[:100]) for rows in noises]))
    np.testing.assert_allclose(fit.forecast(parts, 10).xs(109, level=1), paths[:, -1], atol=0.6)
    pd.testing.assert_frame_equal(fit.forecast({2: parts[2].tail(3)}, 10), fit.forecast(parts, 10).loc[2])
