"""What-if answers that bend, against the equations that made the data."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from mechanisms import simulated, with_tiers
from pgmpy.causal_discovery import ExpertKnowledge
from scipy.special import expit
from sklearn.tree import ExtraTreeRegressor

from pgmpy_lingam import (
    DataWarning,
    DirectLiNGAM,
    ICALiNGAM,
    LatentLiNGAM,
    MultiGroupDirectLiNGAM,
    VARLiNGAM,
    check_assumptions,
    fit_mechanisms,
    plot,
)
from pgmpy_lingam._mechanisms import parents
from pgmpy_lingam._mechanisms.means import Tree
from pgmpy_lingam._numerics.curves import standardised

X, Z, U, V = np.random.default_rng(0).uniform(-1, 1, (4, 3000))
HUMP = pd.DataFrame({"x": 4 + 4 * X, "y": 16 - 16 * X**2 + U})


def in_order(data):
    return fit_mechanisms(with_tiers([[label] for label in data]), data)


def test_an_edge_without_a_slope_is_found_and_followed():
    model = fit_mechanisms(DirectLiNGAM(), HUMP)
    assert list(model.causal_graph_.edges) == [("x", "y")]
    assert [model.expect({"x": x}).y for x in (1, 4, 6)] == pytest.approx([7, 16, 12], abs=0.15)
    row = model.summary().loc["y"]
    assert (row.parents, row.kind) == (["x"], "curve") and row.error < 0.15 < 0.95 < row.line_error
    moved = model.counterfactual(HUMP.head(50), {"x": 4})
    np.testing.assert_allclose(moved.y, 16 + U[:50], atol=0.25)


def test_the_noise_is_passed_down_the_graph():
    data = pd.DataFrame({"x": X, "m": X + 2 * U, "y": (X + 2 * U) ** 2 + V})
    assert in_order(data).expect({"x": 0.5}).y == pytest.approx(0.25 + 4 / 3, abs=0.08)


def test_an_interaction_is_followed_and_named():
    data = pd.DataFrame({"z": 2.5 * Z, "t": X > 0, "y": (X > 0) * (2 + 3.75 * Z) + U})
    model = in_order(data)
    effects = [model.expect({"z": z, "t": 1}).y - model.expect({"z": z, "t": 0}).y for z in (-2, 2)]
    assert effects == pytest.approx([-1, 5], abs=0.15)
    report = check_assumptions(with_tiers([["z", "t"], ["y"]]).fit(data), data)
    assert set(report.linearity.cause[~report.linearity.ok]) == {"t", "z"}
    assert "change each other's effects" in " ".join(str(report).split())


def test_a_rare_yes_gets_a_probability_and_the_line_a_warning():
    data = pd.DataFrame({"x": 2 * X, "y": np.where(expit(4 * X - 3.5) > (U + 1) / 2, "yes", "no")})
    model = in_order(data)
    assert [model.expect({"x": x}).y for x in (-1.9, 1.9)] == pytest.approx(expit([-7.3, 0.3]), abs=0.05)
    with pytest.warns(DataWarning, match="'y' is a straight line.*fit_mechanisms"):
        with_tiers([["x"], ["y"]]).fit(data).expect({"x": -1.9})
    rows = pd.DataFrame({"x": [1.0, 1.0, 1.9], "y": ["yes", "no", "yes"]})
    low, high = expit([-1.5, 0.3])
    assert model.counterfactual(rows, {"x": 1.9}).y.tolist() == pytest.approx(
        [1, (high - low) / (1 - low), 1], abs=0.07
    )


def test_a_yes_or_no_that_may_change_passes_its_chance_on():
    t = expit(3 * X) > (U + 1) / 2
    model = in_order(pd.DataFrame({"x": X, "t": t, "y": 4 * t + V}))
    moved = model.counterfactual(pd.Series({"x": -0.5, "t": 0, "y": 0.5}), {"x": 0.5}).iloc[0]
    assert 0.6 < moved.t < 0.9 and moved.y == pytest.approx(0.5 + 4 * moved.t, abs=0.1)


def test_counts_and_prices_stay_so():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"x": X, "visits": rng.poisson(np.exp(3 * X)), "price": np.exp(4 * X + 0.3 * U)})
    model = in_order(data)
    means = model.expect({"x": -0.8})
    assert 0 < means.visits < 0.25 and means.price == pytest.approx(np.exp(-3.2) * 1.015, abs=0.05)
    drawn = model.simulate(5000, random_state=0)
    assert drawn.visits.dtype == data.visits.dtype and drawn.visits.min() == 0 and drawn.price.min() > 0
    assert drawn.mean()[1:].tolist() == pytest.approx(data.mean()[1:].tolist(), rel=0.08, abs=1e-12)
    assert (model.counterfactual(data, {"x": -0.9})[["visits", "price"]] >= 0).all(axis=None)


def test_a_dirty_table_with_words_is_fitted_and_simulated_like_itself():
    site = np.array(["<a>", "b", "c"])[np.digitize(Z, [-0.5, 0.2])]
    grade = pd.Categorical.from_codes(np.digitize(X + V, [-0.5, 0.5]), ["low", "mid", "high"], ordered=True)
    data = HUMP.assign(site=site, y=HUMP.y + 5 * (site == "c"), grade=grade, on=V > 0, one=1)
    data.loc[::9, "x"] = data.loc[::11, "y"] = np.nan
    data.loc[5, "y"] = -999
    model = pickle.loads(pickle.dumps(fit_mechanisms(with_tiers([["x"], ["y", "grade"]]), data)))
    assert model.expect({"x": 4, "site": "c"}).y == pytest.approx(21, abs=0.3)
    drawn = model.simulate(2000, do={"site": "b"}, random_state=0)
    pd.testing.assert_series_equal(drawn.dtypes, data.dtypes)
    assert set(drawn.site) == {"b"} and set(drawn.grade) == set(grade) and drawn.notna().all(axis=None)
    moved = model.counterfactual(data.head(3), {"x": 4})
    assert moved.y.isna().tolist() == [True, False, False] and moved.site.tolist() == list(site[:3])
    assert "<svg" in model._repr_html_() and "<a>" not in model._repr_html_()
    assert [label.get_text() for label in plot.plot_response(model, "site", "y").get_xticklabels()] == ["<a>", "b", "c"]


@pytest.mark.parametrize("kind", [DirectLiNGAM, ICALiNGAM])
def test_a_linear_table_gets_the_linear_answers_quietly(base, kind):
    with warnings.catch_warnings(action="error"):
        est, model, again = kind().fit(base), fit_mechanisms(kind(), base), fit_mechanisms(kind(), base)
        pd.testing.assert_series_equal(model.expect({"a": 0.7}), est.expect({"a": 0.7}), atol=1e-4)
    pd.testing.assert_frame_equal(model.counterfactual(base, {"b": 1}), est.counterfactual(base, {"b": 1}), atol=1e-4)
    assert model.summary().kind.tolist() == ["no causes", "line", "line"]
    assert model.summary().equals(again.summary()) and model.expect({"a": 0.2}).equals(again.expect({"a": 0.2}))


def test_curved_graphs_are_answered_far_better_than_by_lines():
    errors = pd.DataFrame(simulated(seed, with_dowhy=False) for seed in range(2)).mean()
    assert errors.mechanisms < errors["straight lines"] / 3


def test_knowledge_holds():
    data = HUMP.assign(z=Z)
    knowledge = ExpertKnowledge(forbidden_edges=[("x", "y"), ("y", "x")], required_edges=[("z", "y")])
    assert list(fit_mechanisms(DirectLiNGAM(expert_knowledge=knowledge), data).causal_graph_.edges) == [("z", "y")]


def test_a_group_keeps_the_shared_order_and_other_estimators_are_refused(base):
    a, u = np.random.default_rng(3).normal(size=(2, 200))
    groups = [base[["a", "b"]], pd.DataFrame({"a": a + u, "b": a})]
    own = MultiGroupDirectLiNGAM().fit(groups).estimators_[1]
    assert list(fit_mechanisms(own, groups[1]).causal_graph_.edges) == [("a", "b")]
    for kind in (LatentLiNGAM, VARLiNGAM, MultiGroupDirectLiNGAM):
        with pytest.raises(ValueError, match=f"no mechanisms for a {kind.__name__}, because"):
            fit_mechanisms(kind(), base)


def test_the_curve_is_drawn_beside_the_line_and_leaving_the_data_warns():
    model = in_order(HUMP)
    ax = plot.plot_response(model, "x", "y")
    curve, line = ax.lines
    x, y = ax.collections[0].get_paths()[0].vertices.T
    np.testing.assert_allclose(np.abs(y - 16 + (x - 4) ** 2), 0.8, atol=0.3)  # The noise is uniform from -1 to 1.
    np.testing.assert_allclose(curve.get_ydata(), 16 - (curve.get_xdata() - 4) ** 2, atol=0.3)
    assert np.ptp(line.get_ydata()) < 1
    with pytest.warns(DataWarning, match="'x' is set to 10, far outside"):
        model.expect({"x": 10})


def effect_of(model, cause, effect, **others):
    return model.expect({cause: 1, **others})[effect] - model.expect({cause: 0, **others})[effect]


@pytest.mark.parametrize("n", [3000, 30_000, 200_000])
def test_more_rows_never_make_an_answer_worse(n):
    """Each tolerance shrinks as the rows grow."""
    rng = np.random.default_rng(n)
    a, b = rng.lognormal(0, 1.5, (2, n))
    arm = rng.integers(2, size=n)
    data = pd.DataFrame({"a": a, "b": b, "arm": arm, "y": 5.0 * ((a > 2) & (b > 2)) + rng.uniform(-1, 1, n)})
    data["bought"] = rng.random(n) < 0.08 + 0.01 * arm
    model = fit_mechanisms(with_tiers([["a", "b", "arm"], ["y", "bought"]]), data)
    steps = [model.expect({"a": 4, "b": b}).y for b in (4, 1)]
    assert steps == pytest.approx([5, 0], abs=0.25 + 15 / np.sqrt(n))
    assert effect_of(model, "arm", "bought") == pytest.approx(0.01, abs=3 * 0.56 / np.sqrt(n))


def test_a_treatment_that_was_left_out_is_named_and_the_advice_keeps_it():
    data = pd.DataFrame({"z": Z, "t": X > 0, "y": 3 * Z + 0.01 * (X > 0) + U})
    tiers = [["z"], ["t"], ["y"]]
    with pytest.warns(DataWarning, match=r"'t' was left out.*required_edges=\[\('t', 'y'\)\]"):
        fit_mechanisms(with_tiers(tiers), data).expect({"t": 1})
    keeping = DirectLiNGAM(expert_knowledge=ExpertKnowledge(temporal_order=tiers, required_edges=[("t", "y")]))
    slope = np.linalg.lstsq(np.column_stack([X > 0, Z, np.ones(3000)]), data.y)[0][0]
    assert effect_of(fit_mechanisms(keeping, data), "t", "y") == pytest.approx(slope, abs=1e-3)


def test_an_effect_that_grows_is_followed_though_it_hardly_helps_a_prediction():
    rng = np.random.default_rng(0)
    income, noise = rng.lognormal(0, [[0.5], [1]], (2, 9000))
    plan = rng.integers(2, size=9000)
    data = pd.DataFrame({"income": income, "plan": plan, "saved": 4 * income + plan * income + 2 * noise - 5})
    model = fit_mechanisms(with_tiers([["income", "plan"], ["saved"]]), data)
    assert [effect_of(model, "plan", "saved", income=k) for k in (0.5, 2.5)] == pytest.approx([0.5, 2.5], abs=0.5)


def test_each_of_many_levels_has_its_own_slope():
    level = np.arange(3000) % 100
    data = pd.DataFrame({"site": [f"s{k}" for k in level], "x": X, "y": np.where(level % 2, 3, -1) * X + U / 5})
    model = in_order(data)
    assert [effect_of(model, "x", "y", site=site) for site in ("s0", "s1")] == pytest.approx([-1, 3], abs=0.2)


@pytest.mark.parametrize("empty", "ac")
def test_an_arm_in_which_another_cause_is_missing_keeps_its_mean(empty):
    arm = np.array(list("abc"))[np.arange(3000) % 3]
    data = pd.DataFrame({"arm": arm, "x": np.where(arm == empty, np.nan, X), "y": 1 + 5 * (arm == empty) + X + U})
    assert in_order(data).expect({"arm": empty}).y == pytest.approx(6, abs=0.15)


def test_a_count_is_passed_on_whole():
    count = np.random.default_rng(0).poisson(np.exp(X - 0.5))
    data = pd.DataFrame({"x": X, "count": count, "y": 4.0 * (count == 0) + U})
    model = in_order(data)
    drawn = model.simulate(20_000, do={"x": 0}, random_state=0).y.mean()
    moved = model.counterfactual(data, {"x": 0}).y.mean()
    assert [model.expect({"x": 0}).y, drawn, moved] == pytest.approx([4 * np.exp(-np.exp(-0.5))] * 3, abs=0.25)


def test_a_ceiling_holds_and_a_row_beyond_the_data_stays_as_it_is():
    model = in_order(pd.DataFrame({"x": X, "score": np.minimum(98 + 20 * X + 10 * U, 100)}))
    assert model.simulate(2000, random_state=0).score.max() == 100
    row = pd.DataFrame({"x": [0.5, 0.5], "score": [-3.0, 104.0]})
    pd.testing.assert_frame_equal(model.counterfactual(row, {"x": 0.5}), row)


def test_gaps_in_a_counterfactual_are_named_and_polars_keeps_whole_numbers():
    data = pl.DataFrame({"x": X, "z": Z, "y": np.rint(9 * X + 9 * Z + U).astype(int)})
    model = fit_mechanisms(with_tiers([["x", "z"], ["y"]]), data)
    assert model.simulate(5).y.dtype.kind == "i"
    with pytest.warns(DataWarning, match="'y' is NaN in 1 row"):
        model.counterfactual(pd.DataFrame({"x": [0.0], "z": [np.nan], "y": [1]}), {"x": 0.5})


def test_trees_as_arrays_predict_as_scikit_learn_does():
    x = np.column_stack([X, Z])
    tree = ExtraTreeRegressor(min_samples_leaf=3, random_state=0).fit(x[:2000], (X * Z + U)[:2000])
    np.testing.assert_array_equal(Tree.of(tree)(x), tree.predict(x))
    assert b"sklearn" not in pickle.dumps(in_order(HUMP))


@pytest.mark.parametrize("seed", range(8))
def test_rows_are_not_weighted_by_rounding_error(seed):
    rng = np.random.default_rng(seed)
    x, y = standardised(np.array([rng.normal(size=3000), rng.choice([0, 25, 95], 3000, p=[0.6, 0.3, 0.1])]))[0]
    terms = parents._Terms(x[None], np.zeros(1, int), y)
    terms.weigh_rows([])
    assert np.ptp(terms._scale) == 0
