"""Panels, seasons, exogenous columns and the ways in which people write dates."""

import io
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from reference import assert_close
from scipy.signal import lfilter
from statsmodels.datasets import grunfeld
from support.structured_tables import joined_pairs, panel, seasonal, series, wrong_lag_edges

from pgmpy_lingam import DataWarning, VARLiNGAM, bootstrap, check_assumptions, plot

EDGES = {(("a", -1), ("a", 0)), (("a", 0), ("b", 0)), (("a", -2), ("b", 0))}


def noise(*shape, seed=0):
    return np.random.default_rng(seed).uniform(-1, 1, shape)


def pair(n=600, seed=0):
    u, v = noise(2, n + 2, seed=seed)
    a = lfilter([1], [1, -0.5], u)
    return pd.DataFrame({"a": a[2:], "b": 0.8 * a[2:] + 0.6 * a[:-2] + v[2:]})


def edges(fit):
    return set(zip(fit.summary().cause, fit.summary().effect, strict=True))


def long(values, **columns):
    n_units, n, _ = values.shape
    return pd.DataFrame(values.reshape(-1, 2), columns=["a", "b"]).assign(id=np.arange(n_units).repeat(n), **columns)


def quietly(estimator, *arguments, **options):
    with warnings.catch_warnings(action="error"):
        return estimator.fit(*arguments, **options)


def test_units_with_their_own_means_get_no_edges():
    assert not edges(quietly(VARLiNGAM(), long(noise(50, 40, 2) + 5 * noise(50, 1, 2, seed=1)), groups="id"))


def test_a_short_panel_says_what_is_biased():
    with pytest.warns(DataWarning, match="only about 5 steps.*own past by about -0.25"):
        fit = VARLiNGAM().fit(long(noise(400, 5, 2) + 5 * noise(400, 1, 2, seed=1)), groups="id")
    assert not joined_pairs(fit)


def test_a_short_panel_without_own_means_keeps_its_weights():
    values = lfilter([1], [1, -0.5], noise(400, 25, 2), axis=1)[:, -5:]
    assert VARLiNGAM(lags=1).fit(long(values), groups="id").lag_weights_[1].loc["a", "a"] == pytest.approx(
        0.5, abs=0.06
    )


def test_shocks_that_all_units_share_make_no_edges():
    data = long(noise(30, 40, 2) + 2 * noise(40, 1, seed=1), year=np.tile(np.arange(1980, 2020), 30))
    assert not edges(quietly(VARLiNGAM(), data, groups="id"))
    assert not edges(VARLiNGAM().fit(data.drop(columns="year"), groups="id"))


def test_random_panels_and_seasonal_series():
    seeds = range(9000, 9012)
    by_unit = [wrong_lag_edges(VARLiNGAM().fit(data, groups="unit"), own) for data, own in map(panel, seeds)]
    fits = [(VARLiNGAM().fit(data), own, period) for data, own, period in map(seasonal, seeds)]
    assert np.mean(by_unit) <= 0.15
    assert np.mean([wrong_lag_edges(fit, own) for fit, own, _ in fits]) <= 0.2
    assert sum(fit.seasons_ == [period] for fit, _, period in fits) >= 11
    assert not any(VARLiNGAM().fit(series(seed, 5)[0]).seasons_ for seed in seeds)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(("period", "frequency"), [(12, "MS"), (7, "D")])
def test_a_shared_season_is_found_and_carried_on(period, frequency, dated):
    steps = np.arange(424)[:, None]
    pattern = np.sin(2 * np.pi * steps / 12) * [1, 2] if period == 12 else (steps % 7 > 4) * [2.0, 3.0]
    index = pd.date_range("1980-01-01", periods=424, freq=frequency) if dated else pd.RangeIndex(424)
    data = pd.DataFrame(pattern + noise(424, 2), index)[:400]
    fit = pickle.loads(pickle.dumps(quietly(VARLiNGAM(), data)))
    assert (fit.seasons_, joined_pairs(fit)) == ([period], set())
    forecast = fit.forecast(data.tail(9), 24)
    assert forecast.index.tolist() == index[400:].tolist()
    np.testing.assert_allclose(forecast, pattern[400:], atol=0.35)
    assert check_assumptions(fit, data).autocorrelation.ok.all()
    assert VARLiNGAM(seasons=period).fit(data).seasons_ == [period]
    assert joined_pairs(VARLiNGAM(seasons=None).fit(data))


def test_hours_have_a_day_and_a_week():
    index = pd.date_range("2020-01-01", periods=24 * 70, freq="h")
    pattern = (np.sin(2 * np.pi * index.hour / 24) + (index.day_of_week > 4)).to_numpy()
    assert VARLiNGAM().fit(pd.DataFrame(pattern[:, None] + noise(len(index), 2), index)).seasons_ == [24, 168]


@pytest.mark.parametrize("form", ["flag", "dummies", "names", "sine"])
def test_a_column_from_the_calendar_works_as_exogenous(form):
    index = pd.date_range("2020-01-01", periods=614)
    weekday = pd.Series(index.day_name(), index)
    columns = {
        "flag": pd.DataFrame({"weekend": index.day_of_week > 4}, index),
        "dummies": pd.get_dummies(weekday),
        "names": weekday.to_frame("weekday"),
        "sine": pd.DataFrame({"sine": np.sin(np.arange(614) * 2 * np.pi / 7)}, index),
    }[form]
    pattern = 2 * (columns.sine if form == "sine" else pd.Series(index.day_of_week > 4, index))
    data = pd.DataFrame(noise(614, 2), index, ["a", "b"]).add(pattern, axis=0).join(columns)[:600]
    fit = VARLiNGAM(exogenous=list(columns)).fit(data)
    assert fit.seasons_ == []
    assert {effect for _, effect in fit.summary_graph_.edges} == {"a", "b"}
    assert frozenset("ab") not in joined_pairs(fit)
    np.testing.assert_allclose(fit.forecast(data, 14, future=columns).a, pattern[600:], atol=0.25)
    assert len(check_assumptions(fit, data).edges) > 0
    with pytest.raises(ValueError, match="Pass their next 14 values as future"):
        fit.forecast(data, 14)
    if form != "names":
        with warnings.catch_warnings(action="error"), pytest.raises((ValueError, DataWarning), match="exogenous"):
            VARLiNGAM().fit(data)


def test_an_exogenous_column_may_act_late_and_is_not_explained():
    fit = VARLiNGAM(exogenous="a").fit(pair())
    assert edges(fit) == EDGES - {(("a", -1), ("a", 0))}
    future = pd.DataFrame({"a": [1.0, 0.0, 0.0]})
    assert fit.forecast(0 * pair(), 3, future=future).b.round(1).tolist() == pytest.approx([0.8, 0, 0.6], abs=0.11)
    with pytest.raises(ValueError, match="'a' is exogenous"):
        VARLiNGAM(exogenous="a", expert_knowledge=ExpertKnowledge(required_edges=[("b", "a")])).fit(pair())


def test_a_warning_says_when_longer_lags_fit_better():
    data = pair().assign(c=lambda d: d.a.shift(5, fill_value=0) + d.a.shift(8, fill_value=0) + noise(600, seed=3))
    with pytest.warns(DataWarning, match="a lag of 8 steps, which is beyond max_lags=5"):
        VARLiNGAM(max_lags=5).fit(data)
    assert quietly(VARLiNGAM(max_lags=8), data).lags_ == quietly(VARLiNGAM(), data).lags_ == 8
    with pytest.warns(DataWarning, match=r"tried up to \d+, and not 40"):
        VARLiNGAM(max_lags=40).fit(pair(100))


DAYS = pd.date_range("2019-05-01", periods=600)


@pytest.mark.parametrize("as_column", [False, True])
@pytest.mark.parametrize(
    "times",
    [
        *(DAYS.strftime(form) for form in ("%m/%d/%Y", "%d.%m.%Y", "%b %d, %Y", "%Y-%m-%d", "%d %B %Y", "%Y/%m/%d")),
        pd.period_range("1871Q1", periods=600, freq="Q").astype(str),
        pd.period_range("1971-01", periods=600, freq="M").astype(str),
        pd.period_range("1971-01", periods=600, freq="M"),
        pd.Index(DAYS.date),
        DAYS,
        pd.bdate_range("2019-01-01", periods=600, tz="Europe/Berlin").map(pd.Timestamp.isoformat),
        pd.bdate_range("2019-01-01", periods=600, tz="Europe/Berlin"),
        pd.date_range("2019-03-20", periods=600, freq="h", tz="Europe/Berlin").map(pd.Timestamp.isoformat),
    ],
    ids=lambda times: str(times[-1]),
)
def test_times_in_any_form_and_newest_first(times, as_column):
    data = pair().assign(when=times) if as_column else pair().set_axis(times)
    with pytest.warns(DataWarning, match="put in time order") as caught:
        fit = VARLiNGAM().fit(data[::-1])
    assert len(caught) == 1
    pd.testing.assert_frame_equal(fit.summary(), VARLiNGAM().fit(pair()).summary())
    assert_close(fit.forecast(data[::-1], 2), VARLiNGAM().fit(pair()).forecast(pair(), 2))


def test_a_day_that_cannot_be_told_from_a_month_is_an_error():
    with pytest.raises(ValueError, match=r"day cannot be told from the month.*format="):
        VARLiNGAM().fit(pair(200).set_axis([f"01/07/{year}" for year in range(1800, 2000)]))


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p"])
@pytest.mark.parametrize("step", ["MS", "QS", "h"])
def test_of_two_readings_in_order_the_regular_one_is_taken(form, step):
    times = pd.date_range("1970-03-01" if step == "h" else "1970", periods=201, freq=step)
    data = pair(200).set_axis(times[:-1].strftime(form))
    assert VARLiNGAM().fit(data).forecast(data, 1).index[0] == times[-1]


def test_a_spreadsheets_serial_dates_with_hours_are_the_clock():
    assert edges(quietly(VARLiNGAM(), pair().assign(date=np.round(44206 + np.arange(600) / 24, 5)))) == EDGES


def test_trading_days_keep_a_long_lag_across_holidays():
    days = pd.bdate_range("2015-01-01", periods=1560)
    days = days[np.arange(len(days)) % 26 != 7]
    a, u = noise(2, len(days))
    fit = quietly(VARLiNGAM(max_lags=25), pd.DataFrame({"a": a, "b": np.roll(a, 20) + u}, days))
    assert edges(fit) == {(("a", -20), ("b", 0))}


def test_numbers_such_as_201912_are_months():
    months = pd.period_range(end="2019-12", periods=600, freq="M").strftime("%Y%m").astype(int)
    a, u = noise(2, 600)
    data = pd.DataFrame({"a": a, "b": np.roll(a, 12) + u}, months)
    fit = quietly(VARLiNGAM(max_lags=13), data)
    assert (fit.lags_, fit.forecast(data, 2).index.tolist()) == (12, [202001, 202002])


@pytest.fixture
def units():
    """Series of different lengths, with their own levels, sorted by date."""
    parts = [(pair(n, n) + n).assign(id=f"u{n}", date=DAYS[-n:]) for n in (300, 400, 500, 299)]
    return pd.concat(parts).sort_values("date", kind="stable", ignore_index=True)


def test_a_sorted_panel_with_its_old_row_numbers_loses_no_step(units):
    data = units.sort_values(["id", "date"]).drop(columns="date")
    assert len(quietly(VARLiNGAM(lags=2), data, groups="id").residuals(data)) == len(data) - 4 * 2


def test_a_panel_gets_a_forecast_for_each_series(units):
    fit = quietly(VARLiNGAM(), units, groups="id")
    forecast = fit.forecast(units, 30)
    assert (edges(fit), forecast.index.names) == (EDGES, ["id", "date"])
    assert forecast.loc["u400"].index[0] == DAYS[-1] + pd.Timedelta(days=1)
    assert forecast.a.groupby("id").last().round().to_dict() == {"u299": 299, "u300": 300, "u400": 400, "u500": 500}
    pd.testing.assert_frame_equal(fit.forecast(units.query("id == 'u400'").tail(2), 30), forecast.loc[["u400"]])


@pytest.mark.parametrize("dropped", [[], ["id"]])
def test_groups_that_came_as_a_series_are_remembered(units, dropped):
    data = units.drop(columns=dropped)
    fit = VARLiNGAM().fit(data, groups=units["id"])
    pd.testing.assert_frame_equal(fit.residuals(data), VARLiNGAM().fit(units, groups="id").residuals(units))
    assert len(fit.root_causes(data)) == len(units) - 8
    assert check_assumptions(fit, data).ok


@pytest.mark.parametrize("levels", [["date", "id"], ["id", "date"]])
def test_a_panel_in_the_index_needs_groups(units, levels):
    with pytest.raises(ValueError, match="groups="):
        VARLiNGAM().fit(units.set_index(levels))
    assert edges(VARLiNGAM().fit(units.set_index(levels), groups="id")) == EDGES


def test_a_3d_array_is_several_series_and_a_second_argument_gets_a_warning():
    assert len(edges(VARLiNGAM().fit(np.array([pair(seed=1), pair(seed=2)])))) == 3
    with pytest.warns(UserWarning, match="groups="):
        VARLiNGAM().fit(pair(), np.arange(600) // 300)


def test_grunfelds_firms_go_from_loading_to_a_forecast():
    data = grunfeld.load_pandas().data
    forecast = VARLiNGAM().fit(data, groups="firm").forecast(data, 1)
    assert forecast.index.get_level_values("year").unique().tolist() == [1955]
    last = data.groupby("firm").value.last()
    assert np.corrcoef(forecast.value.droplevel("year")[last.index], last)[0, 1] > 0.97


def test_a_forecast_keeps_to_the_fitted_clock():
    data = pair().set_axis(pd.bdate_range(end="2021-03-01", periods=600))  # It ends on a Monday.
    fit = VARLiNGAM().fit(data)
    with warnings.catch_warnings(action="error"):
        for n in (3, 10):
            pd.testing.assert_frame_equal(fit.forecast(data.tail(n), 5), fit.forecast(data, 5))
    assert fit.forecast(data, 5).index[-1] == pd.Timestamp("2021-03-08")
    with pytest.raises(ValueError, match="consecutive"):
        fit.forecast(data.iloc[[-262, -1]], 1)


def test_a_search_space_beyond_the_lags_joins_no_pair():
    assert not joined_pairs(
        VARLiNGAM(lags=1, expert_knowledge=ExpertKnowledge(search_space=[(("a", -2), "b")])).fit(pair())
    )


def test_no_returned_object_changes_a_later_answer():
    data = pair().assign(flag=np.where(noise(600, seed=5) > 0, "yes", "no"))
    fit = VARLiNGAM().fit(data)
    before = fit.forecast(data, 2)
    fit.intercepts_[:] = fit.weights_.iloc[:] = fit.lag_weights_[1].iloc[:] = 9.0
    fit.levels_.clear()
    pd.testing.assert_frame_equal(fit.forecast(data, 2), before)


def test_impulse_responses_with_intervals():
    fit = VARLiNGAM().fit(pair())
    result = bootstrap(fit, pair(), 60, random_state=0)
    table = result.impulse_responses(3)
    assert list(table) == ["step", "cause", "effect", "mean", "low", "high"]
    own = table.query("cause == 'a' and effect == 'b'")
    assert_close(own["mean"], [step.loc["a", "b"] for step in fit.impulse_responses(3)])
    assert ((own.low < own["mean"]) & (own["mean"] < own.high)).all()
    np.testing.assert_allclose(own["mean"], [0.8, 0.4, 0.8, 0.4], atol=0.12)
    for source, n_bands in ((fit, 0), (result, 1)):
        axes = plot.plot_impulse_responses(source, 3).axes
        assert (axes[1].get_title(), axes[2].get_ylabel(), len(axes[1].collections)) == ("b", "b", n_bands)


@pytest.mark.parametrize("step", ["BME", "BMS", "BQE"])
def test_a_forecast_keeps_to_a_months_working_days(step):
    times = pd.date_range("1990", periods=212, freq=step)
    data = pair(200).set_axis(times[:200])
    assert VARLiNGAM().fit(data).forecast(data, 12).index.tolist() == times[200:].tolist()


def test_a_forecast_does_not_start_from_a_cell_that_was_set_aside():
    data = pair()
    data.iloc[-1, 0] = -999
    fit = VARLiNGAM().fit(data)
    with pytest.raises(ValueError, match="or any in outliers_"):
        fit.forecast(data, 1)
    assert fit.forecast(data[:-1], 1).abs().max(axis=None) < 10


def test_a_title_row_is_named_as_the_cause():
    text = pair().set_axis(pd.date_range("2020", periods=600)).rename_axis("date").to_csv()
    with pytest.raises(ValueError, match="seems to have a title row"):
        VARLiNGAM().fit(pd.read_csv(io.StringIO(f"Report,,\n{text}")))
