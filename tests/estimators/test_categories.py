"""A category is one node, and a full member of every feature."""

import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf
from pgmpy.causal_discovery import ExpertKnowledge
from reference import assert_close
from support.structured_tables import categorised, f1

from pgmpy_lingam import (
    DataWarning,
    DirectLiNGAM,
    ICALiNGAM,
    LatentLiNGAM,
    MultiGroupDirectLiNGAM,
    VARLiNGAM,
    bootstrap,
    check_assumptions,
    plot,
)

ARMS = np.array(["a <b>", "b", "c", "d"])
EDGES = {("arm", "y"), ("y", "z")}


@pytest.fixture
def trial():
    rng = np.random.default_rng(0)
    arm, (u, v) = rng.integers(4, size=2000), rng.uniform(-1, 1, (2, 2000))
    return pd.DataFrame({"z": 2 * (arm + u) + v, "arm": ARMS[arm], "y": arm + u})


def test_a_category_is_one_node_with_an_effect_for_each_level(trial):
    with pytest.warns(DataWarning, match="'arm' is a category, taken as a cause") as caught:
        fit = DirectLiNGAM().fit(trial)
    assert len(caught) == 1
    assert (fit.causal_order_, set(fit.causal_graph_.edges)) == (["arm", "y", "z"], EDGES)
    assert (list(fit.adjacency_matrix_), fit.adjacency_matrix_.loc["arm", "y"]) == (["z", "arm", "y"], 1)
    assert fit.feature_names_in_.tolist() == ["z", "arm", "y"]
    assert fit.levels_["arm"] == tuple(ARMS)
    assert fit.total_effects_.loc["arm"].isna().tolist() == [True, False, True]
    assert fit.weights_.loc["arm"].isna().tolist() == [False, False, True]
    reference = smf.ols("y ~ arm", trial).fit()
    assert_close(fit.level_effects_["arm"].y, [0, *reference.params[1:]])
    assert fit.noise_std_["y"] == pytest.approx(np.sqrt(reference.scale))
    assert fit.summary().query("cause == 'arm'").level.tolist() == ["d", "c", "b"]
    assert set(DirectLiNGAM(return_type="cpdag").fit(trial).causal_graph_.directed_edges) == EDGES


def test_the_answers_take_and_give_levels_by_name(trial):
    fit, rows = DirectLiNGAM().fit(trial), trial.head(5)
    assert fit.expect({"arm": "c"}).round(1).to_dict() == {"z": 4, "y": 2}
    changed = fit.counterfactual(rows, {"arm": "d"})
    assert changed.arm.tolist() == ["d"] * 5
    np.testing.assert_allclose(changed.y - rows.y, 3 - ARMS.searchsorted(rows.arm.to_numpy(str)), atol=0.1)
    paths = fit.paths("arm", "z")
    assert (paths.level.tolist(), paths.path[0]) == (["d", "c", "b"], ("arm", "y", "z"))
    assert paths.attrs["total_effect"]["c"] == pytest.approx(fit.level_effects_["arm"].z["c"])
    assert_close(fit.root_causes(rows, "z").sum(axis=1), rows.z - trial.z.mean())
    assert list(fit.root_causes(rows)) == list(trial)
    assert list(fit.residuals(rows)) == ["z", "y"]
    with pytest.raises(ValueError, match="Did you mean 'c'"):
        fit.expect({"arm": "C"})
    with pytest.raises(ValueError, match="Did you mean 'd'"):
        fit.residuals(rows.assign(arm="dd"))


def test_the_network_takes_levels_by_name_after_a_round_trip(trial, tmp_path):
    fit = pickle.loads(pickle.dumps(DirectLiNGAM().fit(trial)))
    fit.bayesian_network_.save(tmp_path / "network.json")
    network = type(fit.bayesian_network_).load(tmp_path / "network.json")
    assert set(network) == {"arm=b", "arm=c", "arm=d", "y", "z"}
    predicted = network.predict(pd.DataFrame({"arm": ["c", "a <b>"]}))
    assert_close(predicted.z, [fit.expect({"arm": level}).z for level in ("c", "a <b>")])
    assert network.do({"arm": "d"}).simulate(4000, seed=0).y.mean() == pytest.approx(3, abs=0.1)
    assert network.copy().fit(trial).log_likelihood(trial) == pytest.approx(network.log_likelihood(trial))


@pytest.mark.parametrize("kind", [DirectLiNGAM, ICALiNGAM, LatentLiNGAM, MultiGroupDirectLiNGAM, VARLiNGAM])
def test_every_feature_of_every_estimator_takes_a_dirty_table_with_a_category(trial, kind):
    data = trial.mask(np.random.default_rng(1).random(trial.shape) < 0.04)
    data.loc[5, "arm"], data.loc[9] = "e", [0.0, "b", -999.0]
    data["y"] = data.y.astype(float)
    options = {"groups": data.index % 2} if kind is MultiGroupDirectLiNGAM else {}
    fit = pickle.loads(pickle.dumps(kind(outliers="drop").fit(data, **options)))
    result, report = bootstrap(fit, data, 20, random_state=0, **options), check_assumptions(fit, data, **options)
    expected = {((cause, 0), (effect, 0)) for cause, effect in EDGES} if kind is VARLiNGAM else EDGES
    assert (
        set(result.graph(confidence=0.8).edges)
        == set(zip(report.edges.cause, report.edges.effect, strict=True))
        == expected
    )
    assert set(report.graph().directed_edges) == expected - result.graph(confidence=0.8).guessed
    assert (result.n_degenerate_, sorted(report.edges.verdict)) == (0, ["supported", "undecided"])
    np.testing.assert_allclose(fit.level_effects_["arm"].y[:4], [0, 1, 2, 3], atol=0.12)
    assert (9, "y") in set(zip(fit.outliers_.row, fit.outliers_.variable, strict=True))
    assert set(fit.outliers_.variable) <= {"y", "z"}
    assert "a &lt;b&gt;" in fit._repr_html_()
    assert [plot.plot_graph(source).number_of_edges() for source in (fit, result, report)] == [2, 2, 2]
    assert "by level" in [text.get_text() for text in plot.plot_weights(fit).texts]
    assert options or len(plot.plot_residuals(fit, data).axes) == 6


def test_a_group_may_lack_the_baseline(trial):
    fit = MultiGroupDirectLiNGAM().fit([trial[:1000], trial[1000:].query("arm != 'a <b>'")])
    assert set(fit.causal_graph_.edges) == set(fit.estimators_[1].causal_graph_.edges) == EDGES
    np.testing.assert_allclose(fit.level_effects_["arm"].y, [0, 1, 2, 3], atol=0.12)
    assert fit.estimators_[1].expect({"arm": "c"}).y == pytest.approx(2, abs=0.12)


def test_knowledge(trial):
    def edges(**knowledge):
        return set(DirectLiNGAM(expert_knowledge=ExpertKnowledge(**knowledge)).fit(trial).causal_graph_.edges)

    assert edges(required_edges=[("arm", "z")], temporal_order=[["arm"], ["y"]]) == EDGES | {("arm", "z")}
    assert ("arm", "y") not in edges(forbidden_edges=[("arm", "y")])
    for knowledge in ({"required_edges": [("y", "arm")]}, {"temporal_order": [["y"], ["arm"]]}):
        assert ("y", "arm") in edges(**knowledge)


def test_dummies_get_no_edges_among_themselves(trial):
    with pytest.warns(DataWarning, match="Pass the one column 'arm'"):
        fit = DirectLiNGAM().fit(pd.get_dummies(trial, drop_first=True))
    dummies = ["arm_b", "arm_c", "arm_d"]
    np.testing.assert_allclose(fit.total_effects_.y[dummies], [1, 2, 3], atol=0.1)
    assert not fit.adjacency_matrix_[dummies].any(axis=None)


def test_a_region_that_shifts_two_columns_leaves_no_edge_between_them():
    rng = np.random.default_rng(0)
    region, (u, v) = rng.integers(4, size=2000), rng.uniform(-1, 1, (2, 2000))
    fit = DirectLiNGAM().fit(pd.DataFrame({"x": region + u, "y": 2 * (region % 3) + v, "region": ARMS[region]}))
    assert set(fit.causal_graph_.edges) == {("region", "x"), ("region", "y")}


def test_random_tables():
    wrong, scores = np.zeros(2), []
    for seed in range(9000, 9012):
        data, truth, edges = categorised(seed)
        fit = DirectLiNGAM().fit(data)
        wrong += [
            ((fit.weights_.loc[truth.index, truth.columns] != 0) != (truth != 0)).sum().sum(),
            np.count_nonzero(truth),
        ]
        scores.append(f1({edge for edge in fit.causal_graph_.edges if edge[0] not in truth}, edges))
    assert wrong[0] <= 0.1 * wrong[1]
    assert np.mean(scores) >= 0.9


@pytest.mark.parametrize(
    "levels", [["4", "f", "r"], ["2seater", "compact", "suv"], ["1st", "2nd", "3rd"], pd.Categorical([1, 2, 3])]
)
def test_levels_may_look_like_numbers(base, levels):
    codes = np.random.default_rng(1).integers(3, size=len(base))
    fit = DirectLiNGAM().fit(base.assign(kind=pd.Series(levels).iloc[codes].array, c=base.c + codes))
    assert fit.level_effects_["kind"].c.round().to_dict() == dict(zip(levels, [0, 1, 2], strict=True))
    assert (fit.expect({"kind": levels[2]}) - fit.expect({"kind": levels[0]})).c == pytest.approx(2, abs=0.1)


def test_an_ordered_category_is_a_rating(base):
    rating = pd.cut(base.b + np.random.default_rng(1).uniform(-1, 1, 2000), 5, labels=list("vwxyz"))
    fit = DirectLiNGAM().fit(base.assign(rating=rating))
    assert (fit.levels_["rating"], fit.level_effects_) == (tuple("vwxyz"), {})
    assert fit.weights_.loc["b", "rating"] > 0
    assert fit.expect({"rating": "x"}).rating == 2


@pytest.mark.parametrize("cut", [pd.cut, pd.qcut, lambda x, k: pd.cut(x, k).astype("interval")])
@pytest.mark.parametrize("with_source", [False, True])
def test_bins_are_a_rating(base, cut, with_source, tmp_path):
    bins = cut(base.a, 5)
    data = base.assign(band=bins).drop(columns=[] if with_source else "a")
    fit = DirectLiNGAM(expert_knowledge=ExpertKnowledge(required_edges=[("band", "b")])).fit(data)
    coded = data.assign(band=bins.factorize(sort=True)[0])
    parents = " + ".join(fit.causal_graph_.predecessors("b"))
    assert fit.weights_.loc["band", "b"] == pytest.approx(smf.ols(f"b ~ {parents}", coded).fit().params["band"])
    assert fit.expect({"band": bins.max()}).band == 4
    assert_close(fit.residuals(data[:3]), fit.residuals(coded[:3]))
    fit.bayesian_network_.save(tmp_path / "network.json")


@pytest.mark.parametrize("levels", [["0", "1", "2", "3+"], [1, 2, 3, "4+"], ["none", "few", "some", "many"]])
def test_an_unused_level_of_a_rating_keeps_its_step(base, levels):
    steps = np.random.default_rng(1).choice([0, 1, 3], len(base))
    data = pd.DataFrame({"kids": pd.Categorical.from_codes(steps, levels, ordered=True), "y": 2 * steps + base.a})
    fit = DirectLiNGAM().fit(data)
    assert fit.weights_.loc["kids", "y"] == pytest.approx(np.polyfit(steps, data.y, 1)[0])
    assert fit.expect({"kids": str(levels[1])}).y == pytest.approx(2, abs=0.05)
    few = data[steps < 2]  # These rows hold no level that is a word.
    assert_close(fit.residuals(few), fit.residuals(data)[steps < 2])


@pytest.mark.parametrize("has_pyarrow", [True, False])
@pytest.mark.parametrize("levels", [["west", "east", "north"], ["3", "1", "2"], ["low", "high"]])
def test_an_enum_is_a_category(base, levels, has_pyarrow, monkeypatch):
    def lacking_pyarrow(_):
        raise ImportError

    if not has_pyarrow:
        monkeypatch.setattr(pl.DataFrame, "to_pandas", lacking_pyarrow)
    codes = np.random.default_rng(1).integers(len(levels), size=len(base))
    region = pl.Series([levels[code] for code in codes], dtype=pl.Enum(levels))
    fit = DirectLiNGAM().fit(pl.DataFrame({"region": region, "y": 3 * (codes == 1) + base.a.to_numpy()}))
    assert fit.levels_["region"] == tuple(levels)
    means = [fit.expect({"region": level}).y for level in levels]
    assert means == pytest.approx([0, 3, 0][: len(levels)], abs=0.1)


def test_a_column_of_one_word_is_constant(base):
    with pytest.warns(DataWarning, match="'remark' is constant"):
        fit = DirectLiNGAM().fit(data := base.assign(remark="checked"))
    pd.testing.assert_frame_equal(fit.summary(), DirectLiNGAM().fit(base).summary())
    assert check_assumptions(fit, data).ok


@pytest.mark.parametrize("stray", ["?", "n/a", "12 kg", "refused"])
@pytest.mark.parametrize("digits", [0, 3])
def test_numbers_with_stray_text_are_no_category(base, stray, digits):
    column = base.b.round(digits).astype(str)
    column[[17, 40, 900]] = stray
    with pytest.raises(ValueError, match="in row 17") as refused:
        DirectLiNGAM().fit(base.assign(b=column))
    assert refused.value.columns == ["b"]


def test_levels_that_differ_in_case_are_one_level(trial):
    typed = trial.assign(arm=trial.arm.mask(trial.index % 9 == 0, trial.arm.str.upper() + " "))
    with pytest.warns(DataWarning, match="'B' is read as 'b'"):
        fit = DirectLiNGAM().fit(typed)
    clean = DirectLiNGAM().fit(trial)
    pd.testing.assert_frame_equal(fit.summary(), clean.summary())
    pd.testing.assert_frame_equal(fit.residuals(typed), clean.residuals(trial))


@pytest.mark.parametrize(("levels", "dtype"), [(["AA", "Aa", "aa"], object), (["CO", "Co", "Ni"], "category")])
def test_case_may_be_all_that_tells_levels_apart(base, levels, dtype):
    codes = np.random.default_rng(1).integers(3, size=len(base))
    fit = DirectLiNGAM().fit(base.assign(kind=pd.Series(np.array(levels)[codes], dtype=dtype), c=base.c + codes))
    assert fit.level_effects_["kind"].c.round().to_dict() == dict(zip(levels, [0, 1, 2], strict=True))


def test_columns_that_determine_one_another_are_named(trial):
    model = trial.arm + (trial.index % 2).astype(str)
    data = trial.assign(model=model, price=trial.arm.map(dict(zip(ARMS, [3.0, 1, 4, 9], strict=True))))
    with pytest.raises(ValueError, match="determine one another") as refused:
        DirectLiNGAM().fit(data)
    assert set(refused.value.columns) == {"model", "price"}
    assert set(DirectLiNGAM().fit(data.drop(columns=refused.value.columns)).causal_graph_.edges) == EDGES


def test_a_row_of_units_is_named(trial):
    header, rows = trial.to_csv(index=False).split("\n", 1)
    text = f"{header}\ncm,,cm\n{rows}"
    with pytest.raises(ValueError, match=r"'cm'.*a row of units"):
        DirectLiNGAM().fit(pd.read_csv(io.StringIO(text)))
    assert set(DirectLiNGAM().fit(pd.read_csv(io.StringIO(text), skiprows=[1])).causal_graph_.edges) == EDGES


@pytest.mark.parametrize("by", ["arm", "y", "z"])
def test_a_sorted_table_is_not_taken_for_a_series(trial, by):
    with pytest.warns(DataWarning) as caught:
        DirectLiNGAM().fit(trial.assign(z=(1e5 * trial.z).round()).sort_values(by))
    assert not any("VARLiNGAM" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("caption", ["All", "Total"])
@pytest.mark.parametrize("regions", [["north", "west"], ["north", "south", "west"]])
def test_a_captioned_row_of_totals_is_no_level(caption, regions):
    rng = np.random.default_rng(0)
    u = rng.uniform(1, 3, (3, 300))
    region = rng.choice(regions, 300)
    data = pd.DataFrame({"region": region, "price": u[0], "sales": u[0] + u[1] + (region == "west"), "flag": u[2] > 2})
    total = pd.DataFrame({"region": [caption], "price": data.price.sum(), "sales": data.sales.sum()}, [300])
    sheet = pd.concat([data, total])
    with pytest.warns(DataWarning, match=f"Row 300 has '{caption}' in 'region'"):
        fit = DirectLiNGAM().fit(sheet)
    assert fit.levels_["region"] == tuple(regions)
    pd.testing.assert_frame_equal(fit.summary(), DirectLiNGAM().fit(data).summary())
    assert check_assumptions(fit, sheet).ok


@pytest.mark.parametrize("twin", ["café.", "cafe\u0301", "\uff43afé"])
def test_levels_that_only_look_alike_are_one(twin):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"place": rng.choice(["café", twin, "bar", "pub"], 200), "y": rng.uniform(size=200)})
    with pytest.warns(DataWarning, match="is read as"):
        assert len(DirectLiNGAM().fit(data).levels_["place"]) == 3
