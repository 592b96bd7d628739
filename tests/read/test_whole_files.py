"""Whole files: they give the right answer, at the latest once the columns that the error lists are gone."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from advice import messages, without_refused
from pgmpy.causal_discovery import ExpertKnowledge

from pgmpy_lingam import (
    DataWarning,
    DirectLiNGAM,
    MultiGroupDirectLiNGAM,
    bootstrap,
    check_assumptions,
    estimate_effect,
)
from pgmpy_lingam._read import refusal
from pgmpy_lingam._read.cells import gap_marks
from pgmpy_lingam.plot import plot_residuals

N = 2000


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def noise(rng):
    return rng.uniform(-1, 1, N)


@pytest.mark.parametrize("curve", [np.log, np.square, np.sqrt, lambda x: 1 / x, lambda x: np.arctan(x - 3)])
@pytest.mark.parametrize("is_sorted", [False, True])
def test_a_curved_copy_is_named_and_dropped(base, curve, is_sorted):
    data = base.assign(b=base.b + 3)
    data = data.assign(b_copy=curve(data.b).round(6))
    if is_sorted and curve in (np.log, np.square, np.sqrt):
        data = data.sort_values("b")
    mended, fit = without_refused(DirectLiNGAM(), data, "'b_copy' repeats 'b'")
    assert list(mended) == ["a", "b", "c"] and fit.causal_order_ == ["a", "b", "c"]


def test_the_square_of_a_signed_column_is_a_copy_too(base):
    assert list(without_refused(DirectLiNGAM(), base.assign(a2=base.a**2), "'a2' repeats 'a'")[0]) == ["a", "b", "c"]


def test_running_totals_and_close_columns_are_no_copies(base, rng):
    data = base.assign(first=rng.exponential(size=N).cumsum(), second=rng.exponential(size=N).cumsum() ** 1.3)
    data = data.assign(d=base.a + 1e-5 * noise(rng))
    assert set(DirectLiNGAM().fit(data).causal_graph_) == set(data)


@pytest.mark.parametrize("traits", [["race"], ["race", "gender"]])
def test_a_conflict_costs_the_names_and_keeps_the_treatment(rng, traits):
    name = rng.integers(12, size=N)
    data = pd.DataFrame({"firstname": np.array(list("abcdefghijkl"))[name], "callback": 0.5 * (name % 2) + noise(rng)})
    data = data.join(
        pd.DataFrame({"race": np.where(name % 2, "w", "b"), "gender": np.where(name < 6, "f", "m")})[traits]
    )
    mended, _ = without_refused(DirectLiNGAM(), data, "'firstname' and 'race'")
    assert list(mended) == ["callback", *traits]
    assert estimate_effect(DirectLiNGAM(), mended, "race", "callback", randomised=True).estimate == pytest.approx(
        0.5, abs=0.06
    )


@pytest.mark.parametrize("dtype", [object, "category"])
def test_a_shared_level_is_refused_until_it_is_merged(rng, dtype):
    internet = rng.choice(["DSL", "Fibre", "No"], N)
    extras = {
        name: np.where(internet == "No", "No internet", rng.choice(["No", "Yes"], N)) for name in ("tv", "backup")
    }
    data = pd.DataFrame({"internet": internet, **extras}).astype(dtype)
    data["bill"] = 5.0 * (internet != "No") + 2 * (extras["tv"] == "Yes") + noise(rng)
    without_refused(DirectLiNGAM(), data, "determine one another.*merge a level that both of them mark")
    fit = DirectLiNGAM().fit(data.astype(dict.fromkeys(extras, object)).replace("No internet", "No"))
    assert fit.total_effects_.loc["tv", "bill"] == pytest.approx(2, abs=0.1)


def test_an_ordered_category_in_a_later_tier_gives_the_right_sign(rng):
    size = rng.uniform(0, 3, N)
    grade = np.digitize(noise(rng) - size, [-2.2, -1.5, -0.8])
    data = pd.DataFrame(
        {"size": size, "grade": np.array(list("DCBA"))[grade], "price": 3 * size + 0.5 * grade + noise(rng)}
    )
    assert any("say what comes before it" in text for text in messages(DirectLiNGAM(), data))
    estimator = DirectLiNGAM(expert_knowledge=ExpertKnowledge(temporal_order=[["size"], ["grade"], ["price"]]))
    assert set(estimator.fit(data).causal_graph_.predecessors("grade")) == {"size"}
    data["grade"] = pd.Categorical(data.grade, list("DCBA"), ordered=True)
    assert estimate_effect(estimator, data, "grade", "price").estimate == pytest.approx(0.5, abs=0.1)


def test_row_names_years_and_logarithms_get_no_advice_to_take_logarithms(base, rng):
    data = np.exp(base).assign(
        rownames=rng.permutation(N) + 1, year=rng.integers(1990, 2020, N), log_d=3 + 2 * noise(rng)
    )
    fit = DirectLiNGAM().fit(data)
    for text in " ".join(messages(DirectLiNGAM(), data)), " ".join(repr(check_assumptions(fit, data)).split()):
        assert text.split("logarithms of ")[1].startswith(("'a', 'b', 'c'.", "'a', 'b', 'c', with"))


def test_a_counter_goes_before_the_year_that_they_determine(rng):
    data = pd.DataFrame({"id": np.arange(N), "year": np.arange(N) % 40, "x": noise(rng)})
    data["state"] = [f"s{row // 40}x" for row in range(N)]
    assert list(without_refused(DirectLiNGAM(), data, "Column 'id' and")[0]) == ["year", "x", "state"]


def test_a_misspelt_baseline_is_merged(rng):
    region = rng.choice(["East", "North", "West"], N).astype(object)
    data = pd.DataFrame({"y": 2.0 * (region == "West") + noise(rng), "region": region})
    data.loc[data.region.eq("East").idxmax(), "region"] = "EAST"
    with pytest.warns(DataWarning, match="'EAST' is read as 'East'"):
        fit = DirectLiNGAM().fit(data)
    assert fit.level_effects_["region"].y.to_dict() == pytest.approx({"East": 0, "North": 0, "West": 2}, abs=0.08)


def test_a_hundred_levels_are_fitted(base, rng):
    state = rng.integers(100, size=N)
    fit = DirectLiNGAM().fit(base.assign(state=[f"s{k:02}x" for k in state], c=base.c + state / 10))
    assert fit.level_effects_["state"].c["s99x"] == pytest.approx(9.9, abs=0.5)


@pytest.mark.parametrize("cell", ["oops", " 1.2.3 ", "12 kg", np.inf])
def test_one_bad_cell_is_refused(base, cell):
    data = base.astype({"b": object})
    data.loc[7, "b"] = cell
    assert list(without_refused(DirectLiNGAM(), data, "Column 'b' has 1 ")[0]) == ["a", "c"]


def test_row_weights_are_refused(base, rng):
    assert list(without_refused(DirectLiNGAM(), base.assign(_weight=rng.uniform(1, 2, N)), "row weights")[0]) == [
        "a",
        "b",
        "c",
    ]


def test_a_knock_out_experiment_keeps_its_zeros_and_its_untouched_rows_give_the_graph(rng):
    arm = rng.choice(["control", "no a", "no b"], N, p=[0.8, 0.1, 0.1])
    a = (10 + noise(rng)) * (arm != "no a")
    b = (10 + a + noise(rng)) * (arm != "no b")
    data = pd.DataFrame({"arm": arm, "a": a, "b": b, "c": b + noise(rng)})
    with pytest.warns(DataWarning, match="reject the linear model"):
        assert DirectLiNGAM().fit(data).outliers_.empty
    untouched = data[arm == "control"].drop(columns="arm")
    assert set(DirectLiNGAM().fit(untouched).causal_graph_.edges) == {("a", "b"), ("b", "c")}


@pytest.mark.parametrize("lacking", ["A", "C"])
def test_a_group_does_not_answer_for_a_level_that_it_lacks(rng, lacking):
    kind = rng.choice(list("ABC"), N)
    data = pd.DataFrame({"kind": kind, "y": 3.0 * (kind == "B") + 6 * (kind == "C") + noise(rng)})
    own = MultiGroupDirectLiNGAM().fit([data[data.kind != lacking], data]).estimators_[0]
    with pytest.raises(ValueError, match=f"None of this model's rows has '{lacking}'"):
        own.expect({"kind": lacking})
    assert np.isnan(own.level_effects_["kind"].y[lacking])
    assert own.expect({"kind": "B"}).y == pytest.approx(3, abs=0.1)


def test_levels_that_would_not_fit_in_memory_are_refused(rng, monkeypatch):
    monkeypatch.setattr(refusal, "_memory_limit", lambda: 2e9)
    data = pd.DataFrame({"kind": pd.Categorical(rng.integers(50, size=10**6)), "y": rng.random(10**6)})
    with pytest.raises(ValueError, match=r"a variable for each level.*GB"):
        DirectLiNGAM().fit(data)


def gauges(rng, n):
    return pd.DataFrame(
        {
            "gauge": 5e8 * (1 + 1e-4 * rng.uniform(-1, 1, n)),
            "cpu": rng.exponential(size=n),
            "other": rng.uniform(size=n),
        }
    )


@pytest.mark.parametrize("target", [None, "other"])
def test_a_flat_gauge_does_not_outrank_a_gross_rise(rng, target):
    fit = DirectLiNGAM().fit(gauges(rng, 600))
    rows = gauges(rng, 40)
    rows.iloc[20:] *= [0.9, 69, 3]
    assert fit.rank_causes(rows, target).index[0] == "cpu"


@pytest.mark.parametrize("offset", [0, 273.15])
def test_an_offset_hides_no_shock(base, offset):
    data = base.assign(b=base.b + offset)
    rows = data[-10:] + np.array([0, 3, -4.5])
    with warnings.catch_warnings(action="error", category=DataWarning):
        assert DirectLiNGAM().fit(data[:-10]).rank_causes(rows, "c").index[0] == "b"


@pytest.mark.parametrize("n_rows", [1, 10, 200])
def test_a_window_without_a_fault_says_that_nothing_moved(base, n_rows):
    with pytest.warns(DataWarning, match="Nothing moved"):
        DirectLiNGAM().fit(base[:1500]).rank_causes(base[-n_rows:])


def test_a_reports_view_leads_with_the_strongest_edges_and_gives_a_category_a_size(base, rng):
    kind = rng.choice(list("ABC"), N)
    data = base[["a", "b"]].assign(kind=kind, d=9.0 * (kind == "B") + noise(rng))
    report = check_assumptions(DirectLiNGAM().fit(data), data)
    assert tuple(report.edges.iloc[0, :2]) == ("kind", "d")
    assert not any(re.search(r"\bnan\b", text, re.IGNORECASE) for text in (repr(report), report._repr_html_()))


def test_the_residuals_of_a_wide_table_fit_one_screen_with_the_worst_first(rng):
    data = pd.DataFrame(rng.uniform(-1, 1, (N, 15))).add_prefix("x")
    data = data.assign(bent=2 * data.x0 + 3 * data.x0**2 + noise(rng), flag=noise(rng) > 0)
    figure = plot_residuals(DirectLiNGAM().fit(data), data)
    assert figure.get_figheight() * figure.dpi < 900
    assert figure.axes[0].get_ylabel() in ("bent", "x0")
    assert "1 yes/no column" in figure.get_supxlabel()


def test_endless_resampling_is_refused(base):
    with pytest.raises(ValueError, match="1,000,000"):
        bootstrap(DirectLiNGAM(), base, 10**9)


@pytest.mark.parametrize(
    "levels", [["$", "$$", "$$$"], ["*", "**", "***"], ["-", "+", "++"], ["↓", "→", "↑"], ["MN", "ND", "SD"]]
)
def test_symbols_and_short_codes_are_levels(rng, levels):
    codes = rng.integers(3, size=N)
    fit = DirectLiNGAM()
    told = messages(fit, pd.DataFrame({"kind": np.array(levels)[codes], "y": codes + noise(rng)}))
    assert not any("missing value" in text for text in told)
    effects = fit.level_effects_["kind"].y[levels]
    assert (effects - effects.iloc[0]).tolist() == pytest.approx([0, 1, 2], abs=0.1)
    assert gap_marks([*levels, "?", "n/a"]) == ["?", "n/a"]


def test_a_mark_that_is_unlike_the_other_levels_is_still_one():
    assert gap_marks(["low", "high", "ND", "-", "*"]) == ["ND", "-", "*"]


def test_job_titles_have_no_unit_to_strip(base, rng):
    titles = [f"{rank} of team {team}" for rank in ("head", "member") for team in range(80)]
    data = base.assign(title=rng.choice([*titles, "911 dispatcher", "3d"], N))
    assert list(without_refused(DirectLiNGAM(), data, "'title' holds text with 162 different values")[0]) == list(base)


@pytest.mark.parametrize("has_gaps", [False, True])
def test_a_sub_grade_is_dropped_and_not_recoded(rng, has_gaps):
    step = rng.integers(16, size=N)  # The last grade has one sub-grade.
    grade = np.array(list("ABCG"))[step // 5]
    data = pd.DataFrame({"grade": grade, "sub_grade": np.char.add(grade, (step % 5 + 1).astype(str))})
    data = data.assign(rate=step // 5 + noise(rng), paid=noise(rng))
    data["paid_cents"] = 100 * data.paid
    if has_gaps:  # No row is then complete.
        gaps = rng.integers(3, size=N)
        data = data.assign(**{f"x{k}": np.where(gaps == k, np.nan, noise(rng)) for k in range(3)})
    mended, fit = without_refused(DirectLiNGAM(), data, "cannot be used")
    pd.testing.assert_frame_equal(mended, data.drop(columns=["sub_grade", "paid_cents"]))
    assert fit.level_effects_["grade"].rate.tolist() == pytest.approx([0, 1, 2, 3], abs=0.15)


def states(rng):
    state = rng.integers(50, size=N)
    tax = rng.uniform(0, 9, 50)[state] + 0.02 * noise(rng)
    return pd.DataFrame({"state": np.char.add("s", state.astype(str)), "tax": tax.round(1)})


def test_a_category_that_nearly_determines_a_column_is_named_as_a_column(base, rng):
    told = messages(DirectLiNGAM(), base.join(states(rng)))
    assert sum("'state', 'tax' are linearly dependent up to rounding: 'tax'" in text for text in told) == 1
    assert not any("state=" in text for text in told)


def test_a_curved_copy_is_not_also_a_rounded_one(base):
    level = (10 + base.a).round(1)
    told = messages(DirectLiNGAM(), base.assign(a=level, a_squared=level**2))
    assert told[0].count("'a_squared'") == 1


def test_lost_rows_and_missing_cells_share_one_warning(base, rng):
    is_joint = np.arange(N) < 400
    data = base.assign(kind=np.where(is_joint, rng.choice(list("xyz"), N), None), b=base.b.mask(np.arange(N) % 4 == 0))
    (told,) = (text for text in messages(DirectLiNGAM(), data) if "missing" in text or "rows are used" in text)
    assert "Only 400 of the 2,000" in told and "missing in 100 of those 400 rows: 'b' (100)" in told
