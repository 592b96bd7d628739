import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.exceptions import NotFittedError

from pgmpy_lingam import DirectLiNGAM, ICALiNGAM, check_assumptions
from pgmpy_lingam.simulation import simulate_lingam

NOISES = ["power", "uniform", "laplace", "exponential", "student", "bimodal"]


def valid(seed):
    return simulate_lingam(6, 2000, graph=["sparse", "full"][seed // 6 % 2], noise=NOISES[seed % 6], random_state=seed)[
        0
    ]


def gaussian(seed):
    return simulate_lingam(6, 2000, noise="gaussian", random_state=seed)[0]


def confounded(seed):
    data = valid(seed)
    hidden = simulate_lingam(1, 2000, noise=NOISES[seed % 6], random_state=seed + 1000)[0].x0
    hidden /= hidden.std()
    return data.assign(x0=data.x0 + 1.5 * hidden, x1=data.x1 - 1.5 * hidden)


def curved(seed):
    data = valid(seed)
    u = stats.zscore(data.x0)
    bend = [u**2, np.abs(u), np.sin(2 * u), np.tanh(4 * u), np.exp(np.clip(u, -3, 3))][seed % 5]
    return data.assign(x5=1.5 * stats.zscore(bend) + np.random.default_rng(seed + 1000).uniform(-1.5, 1.5, 2000))


def report_on(data):
    return check_assumptions(DirectLiNGAM().fit(data), data)


def share_flagged(make, n_tables=30):
    return np.mean([not report_on(make(seed)).ok for seed in range(5000, 5000 + n_tables)])


def test_valid_data_are_rarely_flagged():
    assert share_flagged(valid, 60) <= 0.1


@pytest.mark.parametrize("make", [gaussian, confounded, curved])
def test_broken_assumptions_are_flagged(make):
    assert share_flagged(make, 120 if make is confounded else 30) >= 0.9


@pytest.mark.parametrize("estimator", [DirectLiNGAM(), ICALiNGAM(), DirectLiNGAM(prune=None, return_type="pdag")])
def test_a_valid_model_passes(base, estimator):
    report = check_assumptions(estimator.fit(base), base)
    assert report.ok is True
    np.testing.assert_allclose(report.non_gaussianity.excess_kurtosis, -1.2, atol=0.1)
    assert "FAILED" not in str(report)


def test_one_gaussian_is_allowed_and_two_are_named(base):
    first, second = np.random.default_rng(1).normal(size=(2, len(base)))
    assert report_on(base.assign(g=first)).ok
    report = report_on(base.assign(g=first, h=second))
    assert not report.ok
    assert set(report.non_gaussianity.query("not ok").variable) == {"g", "h"}
    assert "'g'" in str(report)


def test_the_confounded_pair_is_named(base):
    hidden, u, v = np.random.default_rng(1).uniform(-1, 1, (3, len(base)))
    report = report_on(base.assign(u=2 * hidden + u, v=2 * hidden + v))
    assert [set(pair) for pair in report.independence.query("not ok")[["first", "second"]].to_numpy()] == [{"u", "v"}]
    assert "hidden common cause" in str(report)


def test_the_curved_relation_is_named(base):
    report = report_on(base.assign(d=3 * base.a**2 + np.random.default_rng(1).uniform(-1, 1, len(base))))
    assert report.linearity.iloc[0][["cause", "effect", "ok"]].tolist() == ["a", "d", False]
    assert "'d' on 'a'" in str(report)


@pytest.mark.filterwarnings("ignore:Column")
def test_units_and_constant_columns_change_nothing(base):
    other = report_on((base * [1e-12, 1e9, 1]).assign(k=3.0))
    pd.testing.assert_frame_equal(other.independence, report_on(base).independence, rtol=1e-3)


def test_labels_stay_plain_text_in_html():
    data = gaussian(0).rename(columns={"x0": "<b>", "x1": 'a"b', "x2": "$x$"})
    html = report_on(data)._repr_html_()
    assert "&lt;b&gt;" in html
    assert "a&quot;b" in html
    assert "<b>" not in html
    assert "$x$" not in html


def test_fit_warns_of_gaussian_data_only():
    with pytest.warns(UserWarning, match="look Gaussian"):
        DirectLiNGAM().fit(gaussian(0))
    with warnings.catch_warnings(record=True, action="always") as caught:
        for seed in range(30):
            DirectLiNGAM().fit(valid(seed))
    assert not caught


def test_misuse_is_explained(base):
    with pytest.raises(NotFittedError):
        check_assumptions(DirectLiNGAM(), base)
    with pytest.raises(ValueError, match="at least 20 rows"):
        check_assumptions(DirectLiNGAM().fit(base), base.head(5))
