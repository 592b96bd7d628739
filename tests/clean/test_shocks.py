"""The screening does no harm to true shocks, and its result does not depend on where a row stands."""

import numpy as np
import pandas as pd
import pytest
from reference import assert_same_fit
from scipy.signal import lfilter
from support.faulty_tables import survey
from support.structured_tables import EFFECTS, joined_pairs, shocked

from pgmpy_lingam import DirectLiNGAM, MultiGroupDirectLiNGAM, VARLiNGAM, check_assumptions, known_order
from pgmpy_lingam._estimators import base as shared
from pgmpy_lingam._fit.learn import learn


def alarms(seed):
    rng = np.random.default_rng(seed)
    is_spike = rng.random(5000) < 0.004
    return pd.DataFrame(
        {"temp": rng.uniform(-1, 1, 5000) + 15 * is_spike, "failure": 1 * (is_spike & (rng.random(5000) < 0.9))}
    )


@pytest.mark.parametrize("seed", range(6))
def test_spikes_that_trip_an_alarm_are_kept(seed):
    fit = DirectLiNGAM().fit(alarms(seed))
    assert fit.outliers_.empty
    assert list(fit.causal_graph_.edges) == [("temp", "failure")]


def test_they_are_kept_in_groups_and_a_code_among_them_is_not():
    assert MultiGroupDirectLiNGAM().fit([alarms(0), alarms(1)]).outliers_.empty
    data = alarms(2)
    data.loc[3, "temp"] = -999
    assert DirectLiNGAM().fit(data).outliers_.value.tolist() == [-999]


@pytest.mark.parametrize("seed", range(4))
def test_spikes_with_a_delayed_effect_are_kept(seed):
    rng = np.random.default_rng(seed)
    promo = rng.uniform(-1, 1, 2000) + (rng.random(2000) < 0.02) * rng.uniform(50, 100, 2000)
    fit = VARLiNGAM().fit(pd.DataFrame({"promo": promo, "sales": 0.5 * np.roll(promo, 3) + rng.uniform(-10, 10, 2000)}))
    assert len(fit.outliers_) <= 1
    assert fit.lag_weights_[3].loc["promo", "sales"] == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("effect", EFFECTS)
def test_the_default_finds_the_edges_that_keeping_every_cell_finds(effect):
    kind, found, lost = VARLiNGAM if effect == "delayed" else DirectLiNGAM, 0, 0
    for seed in range(9000, 9012):
        data, true = shocked(seed, effect)
        kept = joined_pairs(kind(outliers="keep").fit(data)) & true
        found += len(kept)
        lost += len(kept - joined_pairs(kind().fit(data)))
    assert lost <= 0.03 * found


@pytest.mark.parametrize("seed", range(10))
def test_two_swapped_values_are_found_in_a_short_table(seed):
    u, v = np.random.default_rng(seed).uniform(-1.73, 1.73, (2, 200))
    clean = pd.DataFrame({"height": 170 + 9 * u, "weight": 65 + 13 * (0.5 * u + 0.87 * v)})
    data = clean.copy()
    data.loc[7] = clean.loc[7].to_numpy()[::-1]
    fit = DirectLiNGAM().fit(data)
    assert fit.outliers_.row.tolist() == [7, 7]
    assert_same_fit(fit, DirectLiNGAM().fit(clean.drop(7)))


def test_a_code_at_a_regular_stride_is_found():
    a, u, v = np.random.default_rng(0).uniform(-1, 1, (3, 20_000))
    data = pd.DataFrame({"a": a, "b": 1.5 * a + u, "c": 0.8 * a - 1.5 * (1.5 * a + u) + v}) + 10
    data.loc[1::10, "b"] = 0
    fit = DirectLiNGAM().fit(data)
    assert fit.outliers_.row.tolist() == list(range(1, 20_000, 10))
    assert_same_fit(fit, DirectLiNGAM().fit(data.sample(frac=1, random_state=0)))


def test_two_columns_with_equally_many_gaps_may_change_places(base):
    data = base[["a", "b"]].copy()
    data.loc[:199, "a"] = data.loc[200:399, "b"] = np.nan
    weights = [DirectLiNGAM().fit(data[columns]).weights_.loc["a", "b"] for columns in (["a", "b"], ["b", "a"])]
    assert weights[0] == pytest.approx(weights[1], rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("mean", [2, 5, 20])
def test_a_share_of_a_count_is_never_supported_as_its_cause(mean):
    rng = np.random.default_rng(mean)
    visits = rng.poisson(mean, 5000)
    data = pd.DataFrame({"visits": visits, "sales": rng.binomial(visits, 0.5)})
    fit = DirectLiNGAM().fit(data)
    assert fit.summary().guessed.tolist() == [True]
    assert check_assumptions(fit, data).edges.verdict.tolist() == ["undecided"]


@pytest.mark.parametrize(
    ("slope", "share", "n"), [(0.5, 1 / 3, 300), (0.1, 1 / 3, 300), (0.1, 0.05, 20_000), (0, 0.3, 300)]
)
def test_the_zeros_of_a_dose_are_a_setting_and_no_code(slope, share, n):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        dose = (rng.random(n) > share) * rng.normal(10, 1, n)
        data = pd.DataFrame({"dose": dose, "y": slope * dose + rng.normal(size=n)})
        fit = DirectLiNGAM().fit(data)
        assert fit.outliers_.empty
        assert fit.weights_.loc["dose", "y"] == pytest.approx(slope, abs=0.04)


def test_a_common_zero_that_an_effect_does_not_follow_is_a_code(base):
    data = base + 20
    data.loc[::3, "b"] = 0
    assert DirectLiNGAM().fit(data).outliers_.row.tolist() == list(range(0, 2000, 3))


def test_a_guess_finds_gross_errors_without_a_second_fit(monkeypatch):
    data = survey(0).astype(float)
    data.loc[7, "age"] = 4000
    data.loc[::40, "weeks"] = -999
    calls = []
    monkeypatch.setattr(shared, "learn", lambda *given, **tools: calls.append(1) or learn(*given, **tools))
    fit = DirectLiNGAM().fit(data)
    assert (fit.order_method_, len(calls)) == ("guess", 2)  # One fit with the cells, and one without.
    assert fit.outliers_.value.value_counts().to_dict() == {-999: 20, 4000: 1}


@pytest.mark.parametrize("where", ["one level", "whole rows", "high values of a cause"])
def test_nines_are_a_code_even_where_they_go_with_another_column(base, where):
    rng = np.random.default_rng(0)
    data = base.assign(old=1.0 * (rng.random(2000) < 0.2))
    rows = {"one level": data.old == 1, "whole rows": data.index % 7 == 0, "high values of a cause": data.a > 0.8}[
        where
    ]
    rows = rows & (rng.random(2000) < 0.4)
    data.loc[rows, ["a", "b", "c"] if where == "whole rows" else "b"] = -999
    fit = DirectLiNGAM().fit(data)
    assert set(fit.outliers_.row) == set(data.index[rows])
    assert fit.weights_.loc["a", "b"] == pytest.approx(1.5, abs=0.1)


@pytest.mark.parametrize("seed", range(8))
def test_an_outage_in_a_series_is_set_aside(seed):
    noise = np.random.default_rng(seed).uniform(-1, 1, (2, 1000))
    a = lfilter([1], [1, -0.9], noise[0])
    data = pd.DataFrame({"a": a, "b": 0.8 * a + noise[1]}) + 50
    data.loc[300:314, "b"] = -999
    assert VARLiNGAM().fit(data).outliers_.row.tolist() == list(range(300, 315))


def test_zeros_that_a_weak_effect_does_not_follow_are_mostly_found():
    n_found = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        pressure = 120 + rng.uniform(-17, 17, 300)
        data = pd.DataFrame({"pressure": pressure, "risk": 0.02 * pressure + rng.exponential(size=300)})
        data.loc[rng.random(300) < 0.15, "pressure"] = 0
        n_found += len(DirectLiNGAM(expert_knowledge=known_order(data, last="risk")).fit(data).outliers_) > 20
    assert n_found >= 16
