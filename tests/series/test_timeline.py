"""Each row gets its own time, unit and season, or a refusal."""

import io
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from advice import messages
from reference import assert_close
from scipy.signal import lfilter

from pgmpy_lingam import DataWarning, VARLiNGAM, bootstrap, check_assumptions, estimate_effect
from pgmpy_lingam._series.dates import as_times
from pgmpy_lingam.plot import plot_graph, plot_impulse_responses


def noise(*shape, seed=0):
    return np.random.default_rng(seed).uniform(-1, 1, shape)


def pair(n=300, seed=0):
    u, v = noise(2, n, seed=seed)
    a = lfilter([1], [1, -0.5], u)
    return pd.DataFrame({"a": a, "b": 0.8 * a + v})


def firms(n_units=12, n=40):
    parts = [(pair(n, k) + 10 * k).assign(id=f"u{k}", year=1980 + np.arange(n)) for k in range(n_units)]
    return pd.concat(parts, ignore_index=True)


def joined(fit):
    return {edge for edge in fit.summary_graph_.edges if edge[0] != edge[1]}


CLOCKS = {
    "years": lambda n: pd.Index(1900 + np.arange(n)),
    "days": lambda n: pd.date_range("2019-12-20", periods=n),
    "days in Sydney": lambda n: pd.date_range("2019-12-20", periods=n, tz="Australia/Sydney"),
    "working days": lambda n: pd.bdate_range("2019-12-20", periods=n),
    "hours over summer time": lambda n: pd.date_range("2021-03-26", periods=n, freq="h", tz="Europe/Berlin"),
    "offsets": lambda n: CLOCKS["hours over summer time"](n).strftime("%Y-%m-%d %H:%M:%S%z").str[:-2],
    "month ends": lambda n: pd.date_range("1990", periods=n, freq="ME"),
    "quarters": lambda n: pd.period_range("1950Q1", periods=n, freq="Q"),
    "digits": lambda n: CLOCKS["days"](n).strftime("%Y%m%d").astype(int),
    "digits as text": lambda n: CLOCKS["days"](n).strftime("%Y%m%d"),
    "day first": lambda n: CLOCKS["days"](n).strftime("%d.%m.%Y"),
    "Arrow": lambda n: CLOCKS["days"](n).astype("timestamp[us][pyarrow]"),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("clock", CLOCKS)
def test_one_panel_in_any_dress_gives_the_same_answers(clock, seed):
    rng = np.random.default_rng([seed, *clock.encode()])
    n = 120
    common = noise(n, 2, seed=seed) + 2.0 * (np.arange(n) % 5 == 0)[:, None]
    parts = {f"u{k}": pair(n, 10 * seed + k) + 30 * k + common for k in range(6)}
    plain = VARLiNGAM(lags=1, seasons=5).fit(parts)

    order = [np.arange(n), np.arange(n)[::-1], rng.permutation(n)][seed]
    dressed = {name: part.assign(when=CLOCKS[clock](n)).iloc[order] for name, part in parts.items()}
    if rng.random() < 0.5:
        dressed = {name: part.set_index("when") for name, part in dressed.items()}
    long = pd.concat([part.assign(id=name) for name, part in dressed.items()])
    data, groups, alone = [
        (dressed, None, {"u4": dressed["u4"]}),
        (list(dressed.values()), None, dressed["u4"]),
        (long, "id", long[long.id == "u4"]),
        (long.set_index("id", append=True), "id", dressed["u4"]),
    ][rng.integers(4)]
    fit = VARLiNGAM(lags=1, seasons=5, time="when").fit(data, groups=groups)

    pd.testing.assert_frame_equal(fit.summary(), plain.summary())
    np.testing.assert_allclose(fit.residuals(data), plain.residuals(parts), atol=1e-9)
    assert_close(fit.forecast(data, 7), plain.forecast(parts, 7))
    assert_close(fit.forecast(alone, 7), plain.forecast(parts, 7).loc["u4"])
    np.testing.assert_allclose(fit.residuals(alone), plain.residuals(parts)[4 * (n - 1) : 5 * (n - 1)], atol=1e-9)


def test_a_table_of_a_list_is_known_by_its_level_or_refused():
    parts = [pair(seed=k) + level for k, level in enumerate([0, 0.5, 200, 300])]
    fit = VARLiNGAM().fit(parts)
    for history in (parts[3], parts[3].tail(3), pair(20, seed=9) + 300):
        assert fit.forecast(history, 20).a.iloc[-1] == pytest.approx(300, abs=0.3)
    assert fit.forecast(parts[::-1], 20).a[0].iloc[-1] == pytest.approx(300, abs=0.3)
    for history in (parts[1].tail(3), parts[3] + 500):
        with pytest.raises(ValueError, match=r"which of 0, 1, 2, 3 these rows belong to.*\{3: rows\}"):
            fit.forecast(history, 1)
    pd.testing.assert_frame_equal(fit.forecast({1: parts[1].tail(3)}, 2), fit.forecast(parts, 2).loc[1])


@pytest.mark.parametrize("as_text", [False, True])
def test_a_season_follows_the_local_clock(as_text):
    hours = pd.date_range("2021-01-01", periods=24 * 200, freq="h", tz="Europe/Berlin")
    office = 4.0 * ((hours.hour >= 9) & (hours.hour < 17))
    data = pd.DataFrame(office[:, None] + noise(len(hours), 2), hours.map(str) if as_text else hours)
    fit = VARLiNGAM().fit(data)
    assert (fit.seasons_, joined(fit)) == ([24], set())
    np.testing.assert_allclose(fit.forecast(data[:-24], 24)[0], office[-24:], atol=0.3)
    if not as_text:
        assert_close(fit.residuals(data.tz_convert("UTC")), fit.residuals(data))
        before = 24 * 85  # The clocks change in the next two days.
        np.testing.assert_allclose(fit.forecast(data[:before], 48)[0], office[before : before + 48], atol=0.3)
    with pytest.raises(ValueError, match="same time zone"):
        fit.residuals(data.tail(9).set_axis(hours[-9:].tz_localize(None)))


def test_the_year_is_the_clock_and_not_an_age():
    data = firms().assign(age=lambda d: d.year - 1950 - d.index // 40)
    for table in (data.set_index(["id", "year"]), data[["age", "a", "b", "id", "year"]]):
        with pytest.raises(ValueError, match="Column 'age' is linearly") as refused:
            VARLiNGAM().fit(table, groups="id")
        assert list(VARLiNGAM().fit(table.drop(columns=refused.value.columns), groups="id").weights_) == ["a", "b"]
    assert "taken as the clock" in messages(VARLiNGAM(), data.drop(columns="year"), groups="id")[0]
    with pytest.raises(ValueError, match="Each of 'jahr', 'age' counts the steps"):
        VARLiNGAM().fit(data.rename(columns={"year": "jahr"}), groups="id")
    with pytest.raises(ValueError, match="Did you mean 'year'"):
        VARLiNGAM(time="yaer").fit(data, groups="id")


def test_row_names_are_no_clock_and_the_view_names_the_clock():
    data = firms().rename_axis("rownames").reset_index()
    fit = VARLiNGAM().fit(data, groups="id")
    assert list(fit.weights_) == ["a", "b"] and "the clock is &#x27;year&#x27;" in fit._repr_html_()


def test_a_category_may_act_a_step_later():
    offer = np.random.default_rng(3).choice(["none", "post", "radio"], 900)
    data = pair(900).assign(offer=offer, sales=3.0 * (np.roll(offer, 1) == "radio") + noise(900, seed=4))
    fit = VARLiNGAM().fit(data)
    assert joined(fit) == {("a", "b"), ("offer", "sales")}
    assert fit.summary_graph_.edges["offer", "sales"]["lags"] == [1]
    effect = estimate_effect(fit, data, ("offer", -1), "sales", levels=("none", "radio"))
    assert effect.low < 3 < effect.high < 3.3
    future = pd.DataFrame({"offer": ["radio", "none", "none"]})
    assert fit.forecast(data, 3, future=future).sales[1:].tolist() == pytest.approx([3, 0], abs=0.15)
    assert check_assumptions(fit, data).ok
    figure = plot_impulse_responses(bootstrap(fit, data, 10, random_state=0), 2, causes="offer", effects=["sales"])
    assert [ax.get_ylabel() for ax in figure.axes] == ["offer=post", "offer=radio"]
    assert figure.axes[1].lines[1].get_ydata() == pytest.approx([0, 3, 0], abs=0.15)


def test_a_category_from_the_calendar_has_no_lags():
    days = pd.date_range("2020", periods=1500)
    data = pair(1500).set_axis(days).assign(month=days.month_name(), a=lambda d: d.a + 2.0 * (days.month == 7))
    assert VARLiNGAM(seasons=None).fit(data).summary_graph_.edges["month", "a"]["lags"] == [0]


@pytest.mark.parametrize("strip", [lambda d: d.reset_index(drop=True), lambda d: d.to_numpy()])
@pytest.mark.parametrize("index", [pd.date_range("2020", periods=300), pd.Index(1701 + np.arange(300))])
def test_rows_without_their_times_have_no_season(strip, index):
    data = pair().set_axis(index).add(5.0 * (np.arange(300) % 7 == 0), axis=0)
    fit = VARLiNGAM().fit(data)
    for ask in (fit.root_causes, lambda rows: fit.forecast(rows, 1)):
        with pytest.raises(ValueError, match="nothing shows where in them these rows lie"):
            ask(strip(data.tail(10)))


def test_the_end_of_an_array_has_no_season():
    data = pair().add(5.0 * (np.arange(300) % 7 == 0), axis=0).to_numpy()
    fit = VARLiNGAM().fit(data)
    assert fit.forecast(data, 2).x0[301] == pytest.approx(5, abs=0.5)
    with pytest.raises(ValueError, match="nothing shows where"):
        fit.forecast(data[-10:], 2)


@pytest.mark.parametrize(
    ("frequency", "form"),
    [
        ("MS", "%b-%y"),
        ("D", "%y-%m-%d"),
        ("D", "%d/%m/%y"),
        ("D", "%m/%d/%y"),
        ("D", "%Y%m%d"),
        ("h", "%d.%m.%Y %H:%M"),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_short_dates_are_put_in_times_order(frequency, form, step):
    dates = pd.date_range("2002-01-01", periods=360, freq=frequency)
    data = pair(360).assign(stamp=dates.strftime(form))[::step]
    expected = VARLiNGAM().fit(pair(360).set_axis(dates)).forecast(pair(360).set_axis(dates), 2)
    forecast = VARLiNGAM().fit(data).forecast(data, 2)
    assert forecast.index.tolist() == expected.index.tolist()
    assert_close(forecast, expected)


@pytest.mark.parametrize(
    ("labels", "doubt"),
    [
        (pd.date_range("2020", periods=300).strftime("%b-%d"), "no year"),
        (pd.date_range("2020", periods=30).strftime("%y-%m-%d"), "or the year"),
        (pd.date_range("1955", periods=300, freq="MS").strftime("%b-%y"), "century"),
    ],
)
def test_dates_that_cannot_be_known_name_the_doubt(labels, doubt):
    with pytest.raises(ValueError, match=doubt):
        VARLiNGAM().fit(pair(len(labels)).set_axis(labels))


@pytest.mark.parametrize("clock", ["days", "years", "offsets", "digits", "day first"])
def test_a_file_read_with_arrow(clock):
    text = pair().set_axis(CLOCKS[clock](300)).to_csv()
    data, usual = (pd.read_csv(io.StringIO(text), index_col=0, **own) for own in ({"dtype_backend": "pyarrow"}, {}))
    assert_close(VARLiNGAM().fit(data).forecast(data, 2), VARLiNGAM().fit(usual).forecast(usual, 2))


@pytest.mark.parametrize(("day", "expected"), [(28, "2023-03-28"), (30, "2023-03-30"), (31, "2023-03-31")])
def test_a_monthly_series_keeps_its_day_after_february(day, expected):
    months = pd.date_range(end="2023-02-01", periods=300, freq="MS")
    data = pair().set_axis(months.map(lambda first: first + pd.DateOffset(day=day)))
    assert VARLiNGAM(lags=1).fit(data).forecast(data.tail(1), 1).index[0] == pd.Timestamp(expected)


@pytest.mark.parametrize("place", ["column", "index", "unnamed"])
def test_a_future_is_matched_by_year(place):
    def dress(table):
        return table if place == "column" else table.set_index("year").rename_axis("year" if place == "index" else None)

    data = dress(pair().assign(year=1721 + np.arange(300)))
    future = pd.DataFrame({"year": [2021, 2022, 2023], "a": [10.0, 0, 0]})
    fit = VARLiNGAM(exogenous="a").fit(data)
    for given in (dress(future[::-1]), future[["a"]]):
        assert fit.forecast(data, 3, future=given).b.tolist() == pytest.approx([8, 0, 0], abs=0.6)
    with pytest.raises(ValueError, match="future lacks 2021"):
        fit.forecast(data, 3, future=dress(future.assign(year=future.year + 1)))


def test_each_series_gets_its_own_future():
    data = firms(6)
    fit = VARLiNGAM(lags=1, exogenous="a").fit(data, groups="id")
    future = pd.DataFrame({"id": [f"u{k}" for k in range(6)], "year": 2020, "a": 10.0 * np.arange(6) + 5})
    np.testing.assert_allclose(fit.forecast(data, 1, future=future[::-1]).b, 10 * np.arange(6) + 4, atol=1)


def test_semicolons_and_decimal_commas_are_named():
    text = pair().round(2).abs().set_axis(CLOCKS["days"](300)).to_csv(sep=";", decimal=",")
    with pytest.raises(ValueError, match="semicolons"):
        VARLiNGAM().fit(pd.read_csv(io.StringIO(text)))


def test_a_shift_in_every_unit_is_no_shared_shock():
    data = firms(12, 70)
    data[["a", "b"]] += np.tile(2 * noise(70, 2, seed=99), (12, 1))
    fit = VARLiNGAM(lags=1).fit(data[data.year < 2040], groups="id")
    rows = data[data.year >= 2040].assign(b=lambda d: d.b + 50 * (d.year >= 2045))
    ranking = fit.rank_causes(rows)
    assert ranking.index[0] == "b" and ranking.score["a"] < 0.2
    with pytest.warns(DataWarning, match="cannot be seen in so few series"):
        fit.forecast(rows[rows.id == "u3"], 1)


def test_endless_steps_and_a_single_cycle_are_refused():
    fit = VARLiNGAM().fit(pair())
    result = bootstrap(fit, pair(), 5, random_state=0)
    asks = fit.impulse_responses, result.impulse_responses, lambda steps: fit.forecast(pair(), steps)
    for ask in (*asks, lambda steps: plot_impulse_responses(fit, steps)):
        with pytest.raises(ValueError, match="the limit here is 100,000"):
            ask(10**9)
    with pytest.raises(ValueError, match="too few cycles"):
        VARLiNGAM(seasons=[300]).fit(pair())


def test_a_large_panel_is_forecast_at_once():
    values = lfilter([1], [1, -0.5], noise(20_000, 6, 2), axis=1)
    data = pd.DataFrame(values.reshape(-1, 2), columns=["a", "b"]).assign(id=np.arange(20_000).repeat(6))
    with warnings.catch_warnings(action="ignore"):
        fit = VARLiNGAM(lags=1).fit(data, groups="id")
    expected = fit.intercepts_["a"] + values[:, -1] @ fit.lag_weights_[1].a
    assert_close(fit.forecast(data, 1).a, expected)


def test_the_grid_of_responses_says_what_is_left_out():
    fit = VARLiNGAM(lags=1).fit(pd.DataFrame(noise(300, 9, seed=8)).join(pair()))
    figure = plot_impulse_responses(fit, 3)
    assert "25 of 121 pairs" in figure.get_supxlabel()
    assert "a" in [ax.get_ylabel() for ax in figure.axes[::5]] and "b" in [ax.get_title() for ax in figure.axes[:5]]
    with pytest.raises(ValueError, match="Did you mean 'a'"):
        plot_impulse_responses(fit, 3, causes=["A"])


def test_the_summary_graphs_widths_do_not_depend_on_units():
    def widths(data):
        return [edge.attr["penwidth"] for edge in plot_graph(VARLiNGAM().fit(data).summary_graph_).edges()]

    assert widths(pair()) == widths(pair() * [1, 1000])


@pytest.mark.parametrize("name", ["year", None])
def test_an_index_of_years_with_the_newest_first_is_sorted(name):
    data = pair().set_axis(pd.Index(1721 + np.arange(300), name=name))
    pd.testing.assert_frame_equal(
        VARLiNGAM().fit(data[::-1]).forecast(data[::-1], 2), VARLiNGAM().fit(data).forecast(data, 2)
    )


def test_a_table_without_an_index_is_placed_by_its_column_of_dates():
    data = pair().add(5.0 * (np.arange(300) % 7 == 0), axis=0).assign(date=pd.date_range("2020", periods=300))
    fit = VARLiNGAM().fit(data)
    assert fit.seasons_ == [7]
    assert_close(fit.forecast(pl.from_pandas(data.tail(10)), 7), fit.forecast(data, 7))


@pytest.mark.parametrize("lag", [7, 12, 20, 52])
def test_a_long_lag_is_found_unless_the_user_set_a_limit(lag):
    u, v = noise(2, 600)
    spend = lfilter([1], [1, -0.3], u)
    data = pd.DataFrame({"spend": spend, "sales": 2.1 * np.roll(spend, lag) + v})
    fit = VARLiNGAM()
    assert messages(fit, data) == []
    assert (fit.lags_, fit.summary_graph_.edges["spend", "sales"]["lags"]) == (lag, [lag])
    assert fit.lag_weights_[lag].loc["spend", "sales"] == pytest.approx(2.1, abs=0.15)
    with pytest.warns(DataWarning, match="'spend' seems to move 'sales' at a lag of .* beyond max_lags=5,"):
        assert VARLiNGAM(max_lags=5).fit(data).lags_ <= 5
    assert VARLiNGAM(lags=2).fit(data).lags_ == 2


def test_a_long_lag_is_found_beside_a_column_that_repeats():
    u, v = noise(2, 900)
    data = pd.DataFrame({"a": u, "b": np.roll(u, 30) + v, "payday": np.arange(900) % 20 == 0})
    assert VARLiNGAM(exogenous="payday").fit(data).summary_graph_.edges["a", "b"]["lags"] == [30]


def test_a_lagged_effect_is_as_sharp_as_least_squares_and_may_lie_beyond_the_fit():
    u, v = noise(2, 1000)
    x = lfilter([1], [1, -0.8], u)
    data = pd.DataFrame({"x": x, "y": lfilter([1], [1, -0.8], v + 0.6 * np.roll(x, 1))})
    past = data.shift().join(data.shift(2).add_suffix("2"))  # A shock to x is what its own past does not explain.
    fit = sm.OLS(data.y, sm.add_constant(past), missing="drop").fit()
    answer = estimate_effect(VARLiNGAM(), data, ("x", -1), "y")
    assert (answer.high - answer.low) / 3.92 < 1.1 * fit.bse["x"]
    later = estimate_effect(VARLiNGAM(), data, ("x", -2), "y")
    assert later.low < 2 * 0.8 * 0.6 < later.high


def test_a_column_that_rises_within_each_unit_can_stay_a_cause():
    starts = np.random.default_rng(0).integers(100, size=(30, 1))
    data = pair(1200).assign(unit=np.arange(1200) // 40, tenure=(starts + np.arange(40)).ravel())
    assert "time='tenure'" in (said := " ".join(messages(VARLiNGAM(), data, groups="unit")))
    assert "exogenous=['tenure']" in said
    assert "tenure" in VARLiNGAM(exogenous=["tenure"]).fit(data, groups="unit").causal_order_


@pytest.mark.parametrize(("time", "groups"), [("day", None), (None, None), ("day", "unit")])
def test_gaps_in_a_column_of_times_are_counted(time, groups):
    data = pair().assign(day=pd.date_range("2020-01-01", periods=330).delete(range(50, 330, 28))[:300])
    data = data.assign(unit=np.arange(300) // 100) if groups else data
    (said,) = messages(VARLiNGAM(lags=1, time=time), data, groups=groups)
    assert "steps are lost" in said and "before 2020-02-21" in said
    assert messages(VARLiNGAM(lags=1), data.drop(columns="day"), groups=groups) == []


@pytest.mark.parametrize("time", [list(range(300)), np.arange(300)])
def test_times_in_place_of_their_label_are_refused(time):
    with pytest.raises(ValueError, match="time takes the label of one column"):
        VARLiNGAM(time=time).fit(pair())


@pytest.mark.parametrize(
    ("form", "step"),
    [
        ("%b '%y", "MS"),
        ("%b%y", "MS"),
        ("%y-%b-%d", "D"),
        ("%d-%b-%y", "D"),
        ("%B %d, %Y", "D"),
        ("%d%b%Y", "D"),
        ("%a, %d %b %Y %H:%M:%S GMT", "h"),
        ("%a %b %d %H:%M:%S %Y", "h"),
        ("%a %b %d %H:%M:%S +0000 %Y", "h"),
        ("%a %b %d %Y %H:%M:%S GMT+0000 (Coordinated Universal Time)", "h"),
        ("%dth of %B %Y", "D"),
        ("%m/%d/%Y %H:%M EST", "6h"),
        ("%Y-%m-%d %I:%M %p", "h"),
    ],
)
@pytest.mark.parametrize("dtype", [object, "string"])
def test_dates_in_words_keep_the_order_of_time(form, step, dtype):
    dates = pd.date_range("2001-01-01", periods=300, freq=step)
    texts = pd.Index(dates.strftime(form), dtype)
    assert (as_times(texts).tz_localize(None) == dates).all()
    fit = VARLiNGAM(lags=1, seasons=None).fit(pair().set_axis(texts)[::-1])
    assert_close(fit.lag_weights_[1], VARLiNGAM(lags=1, seasons=None).fit(pair()).lag_weights_[1])


def test_offsets_that_change_with_the_season_are_followed():
    dates = pd.date_range("2021-03-20", periods=300, freq="h", tz="Europe/Berlin")
    assert (as_times(pd.Index(dates.strftime("%d.%m.%Y %H:%M:%S%z"))) == dates).all()


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (pd.date_range("1960-01-01", periods=300, freq="MS").strftime("%d-%b-%y"), "century cannot be known"),
        (pd.date_range("2020-12-25", periods=300, freq="h").strftime("%b %d %H:%M:%S"), "there is no year"),
        (pd.date_range("2021-03-10", periods=300, freq="h", tz="US/Eastern").strftime("%Y-%m-%d %H:%M %Z"), "offset"),
        ([*pd.period_range("1940", periods=299, freq="Q").astype(str), "Total"], "hold 'Total'"),
        (["2020-01-01", "", *pd.date_range("2020-01-03", periods=298).astype(str)], "hold ''"),
        (["2020-01-01", np.nan, *pd.date_range("2020-01-03", periods=298).astype(str)], "the first after 2020-01-01"),
    ],
)
def test_dates_in_doubt_are_refused_by_name(texts, message):
    with pytest.raises(ValueError, match=message):
        VARLiNGAM().fit(pair().set_axis(pd.Index(texts, object)))


def newest_first(form):
    u, v = noise(2, 300)
    hours = pd.date_range("2020-10-01 21:00", periods=300, freq="h")
    return pd.DataFrame({"a": u, "b": 0.8 * np.roll(u, 1) + v}, hours.strftime(form))[::-1], hours[::-1]


@pytest.mark.parametrize(
    "form",
    [
        *("%Y%m%dT%H%M%S", "%Y%m%dT%H%M%SZ", "%Y%m%dT%H%M%S.%f+0000", "%Y%m%d_%H%M", "%Y%m%d %H:%M", "%Y%m%d%H%M%S"),
        *("%Y-%m-%d %H", "%Y-%m-%dT%H", "%Y-%m-%d %Hh%M", "%Y-%m-%d_%H-%M-%S", "%Y:%m:%d %H:%M:%S", "%Y%m%d%H%M"),
        *("%Y-%m-%d %H:%M:%S,%f", "%d %b %Y %H:%M:%S,%f"),
    ],
)
def test_compact_and_partial_times_are_put_in_order(form):
    data, hours = newest_first(form)
    assert as_times(data.index).tz_localize(None).tolist() == hours.tolist()
    assert joined(VARLiNGAM().fit(data)) == {("a", "b")}


@pytest.mark.parametrize("form", ["%Y年%m月%d日%H時", "%G-W%V-%u %H", "%d.%m.%Y %H Uhr", "%Y%m%d%H", "day %j, %H:%M"])
def test_an_index_of_text_that_is_not_read_is_refused(form):
    with pytest.raises(ValueError, match=r"not read as times.*format="):
        VARLiNGAM().fit(newest_first(form)[0])


def test_an_index_of_names_is_refused_unless_they_name_the_series():
    with pytest.raises(ValueError, match=r"'row 1900'.*drop the index"):
        VARLiNGAM().fit(pair().set_axis([f"row {k}" for k in range(1900, 2200)]))
    assert joined(VARLiNGAM().fit(firms().drop(columns="year").set_index("id"), groups="id")) == {("a", "b")}


@pytest.mark.parametrize(
    "times",
    [
        pd.period_range("1950Q1", periods=300, freq="Q").strftime("Q%q %Y"),
        pd.period_range("1950Q1", periods=300, freq="Q").strftime("%Y-Q%q"),
        pd.date_range("2019-01-07", periods=300, freq="7D").strftime("%G-W%V"),
        pd.date_range("1990", periods=300, freq="MS").strftime("%m/%Y"),
        pd.date_range("2020", periods=300, freq="min").strftime("%H:%M:%S"),
        pd.Index(np.arange(1701, 2001).astype(str)),
        pd.Index(1_600_000_000 + 60 * np.arange(300)),
    ],
    ids=lambda times: str(times[0]),
)
def test_quarters_weeks_and_stamps_with_the_newest_first(times):
    data = newest_first("%F %T")[0].set_axis(times[::-1])
    fit = VARLiNGAM()
    assert messages(fit, data) == ["The time index is not sorted, so the rows were put in time order."]
    assert fit.lag_weights_[1].b.a == pytest.approx(0.8, abs=0.1) and joined(fit) == {("a", "b")}


@pytest.mark.parametrize("options", [{}, {"index_col": "date"}])
@pytest.mark.parametrize("groups", [None, "id"])
@pytest.mark.parametrize("clock", ["days", "years", "digits", "day first"])
def test_a_file_may_end_in_empty_rows(clock, groups, options):
    data = pair(200).assign(date=CLOCKS[clock](200))
    data = pd.concat([data.assign(id="u"), data.assign(id="v", b=data.b[::-1].array)]) if groups else data
    text = data.to_csv(index=False)
    plain, padded = (pd.read_csv(io.StringIO(text + ",,\n" * n), **options) for n in (0, 3))
    expected = VARLiNGAM().fit(plain, groups=groups)
    fit = VARLiNGAM()
    assert messages(fit, padded, groups=groups) == messages(expected, plain, groups=groups)
    pd.testing.assert_frame_equal(fit.forecast(padded, 2), expected.forecast(plain, 2))


@pytest.mark.parametrize(
    "times",
    [
        *(
            pd.date_range(end="2021-08-20", periods=203, freq=step, tz=zone).tz_convert("UTC")
            for step in ("D", "B", "MS")
            for zone in ("Europe/Berlin", "Europe/London", "America/New_York", "Pacific/Auckland")
        ),
        *(pd.date_range("2024-05-01", periods=203, freq=step) for step in ("100ms", "1ms", "10us")),
        pd.timedelta_range(0, periods=203, freq="100ms"),
    ],
    ids=lambda times: str(times[1]),
)
def test_a_forecast_continues_the_index(times):
    data = pair(200).set_axis(times[:200])
    fit = VARLiNGAM()
    assert messages(fit, data) == []
    found = fit.forecast(data, 3).index
    assert found.equals(times[200:]) and found.dtype == times.dtype


@pytest.mark.parametrize(("lag", "options"), [(8, {}), (30, {}), (8, {"exogenous": "a"})])
def test_an_effect_beyond_max_lags_fails_the_check(lag, options):
    u, v = noise(2, 1000)
    data = pd.DataFrame({"a": u, "b": 0.5 * np.roll(u, lag) + v})
    report = check_assumptions(VARLiNGAM(max_lags=5, **options).fit(data), data)
    (failed,) = report.autocorrelation.query("not ok").itertuples()
    assert (report.ok, failed.variable) == (False, "b")
    assert failed.strength == pytest.approx(0.5 / np.hypot(1, 0.5), abs=0.06)
    assert check_assumptions(VARLiNGAM(max_lags=lag, **options).fit(data), data).autocorrelation.ok.all()
