"""Every route to an effect treats curves, wrong cells, gaps and subgroups alike."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pgmpy.base import DAG

from pgmpy_lingam import (
    DataWarning,
    DirectLiNGAM,
    LatentLiNGAM,
    MultiGroupDirectLiNGAM,
    VARLiNGAM,
    ask_expert,
    estimate_effect,
    known_order,
    to_networkx,
)
from pgmpy_lingam._estimators import base as shared

GRAPH = DAG([("z", "x"), ("z", "y"), ("x", "y")])


def size(answer):
    return answer.estimate, answer.low, answer.high


def on_every_route(data):
    known = DirectLiNGAM(expert_knowledge=known_order(data, first="z", last="y"))
    routes = [{}, {"adjust_for": ["z"]}, {"weights": np.ones(len(data))}, {"clusters": np.arange(len(data))}]
    return [*(estimate_effect(known, data, "x", "y", **own) for own in routes), estimate_effect(GRAPH, data, "x", "y")]


def one_answer(data):
    first, *others = on_every_route(data)
    for other in others:
        assert size(other) == pytest.approx(size(first), rel=1e-4, abs=1e-6)
    return first


def confounded(seed=0, n=1000, curve=lambda z: z):
    z, u, v = np.random.default_rng(seed).uniform(-1, 1, (3, n))
    return pd.DataFrame({"z": z, "x": curve(z) + u, "y": 2 * (curve(z) + u) - 3 * curve(z) + v})


@pytest.mark.parametrize("n", [1000, 60_000])
@pytest.mark.parametrize("curve", [lambda z: 3 * z**2, lambda z: np.sin(4 * z), lambda z: np.exp(2 * z)])
def test_a_curved_confounder(curve, n):
    data = confounded(n=n, curve=curve)
    assert one_answer(data).estimate == pytest.approx(2, abs=4 / np.sqrt(n))
    straight = smf.ols("y ~ x + z", data).fit(cov_type="HC1", use_t=True)
    expected = straight.params["x"], *straight.conf_int().loc["x"]
    assert size(estimate_effect(GRAPH, data, "x", "y", curves=False)) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("column", "rows", "value"),
    [("x", 5, -999), ("y", 5, -999), ("z", 5, 9999), ("x", 1, -999), ("y", 1, 999), ("x", 1, 25), ("x", 30, 40)],
)
def test_wrong_cells_are_set_aside(column, rows, value):
    data = confounded()
    clean = one_answer(data[rows:])
    data.loc[: rows - 1, column] = value
    with pytest.warns(DataWarning, match=f"Set aside as wrong: {rows} cells? in '{column}'"):
        assert size(one_answer(data)) == pytest.approx(size(clean), abs=1e-4)
    kept = estimate_effect(DirectLiNGAM(outliers="keep"), data, "x", "y", adjust_for="z", curves=False)
    assert kept.estimate == pytest.approx(smf.ols("y ~ x + z", data).fit().params["x"], abs=1e-9)


@pytest.mark.parametrize("caption", [None, "Total"])
def test_a_row_of_totals_is_set_aside(caption):
    data = confounded() + 5
    if caption:
        data["note"] = np.random.default_rng(1).choice(["p", "q"], 1000)
    totals = data.sum(numeric_only=True).to_frame().T
    whole = pd.concat([data, totals.assign(note=caption) if caption else totals], ignore_index=True)
    assert size(one_answer(whole)) == pytest.approx(size(one_answer(data)), abs=1e-4)


@pytest.mark.parametrize("code", [-999, 99])
def test_a_code_among_the_arms_is_no_arm(code):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"arm": rng.integers(2, size=1000), "y": rng.normal(size=1000)}).eval("y = y + arm")
    expected = data[5:].groupby("arm").y.mean().diff()[1]
    data.loc[:4, "arm"] = code
    assert estimate_effect(DirectLiNGAM(), data, "arm", "y", randomised=True).estimate == pytest.approx(expected)


def shop(kind, seed, n=10_000):
    rng = np.random.default_rng(seed)
    arm, age = rng.integers(2, size=n), rng.normal(size=n)
    usual = 20 + 2 * age + 3 * rng.normal(size=n)
    is_rare = rng.random(n) < np.where(arm, 0.03, 0.01)
    spend = {
        "plan": np.where(is_rare, 499, usual),
        "claims": usual + is_rare * rng.uniform(500, 1000, n),
        "zeros": np.where(rng.random(n) < np.where(arm, 0.06, 0.03), 0, usual + 80),
    }
    return pd.DataFrame({"arm": arm, "age": age, "spend": spend[kind]})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["plan", "claims", "zeros"])
def test_an_outcome_keeps_its_rare_values(kind, seed):
    data = shop(kind, seed)
    difference = data.groupby("arm").spend.mean().diff()[1]
    for options in {"randomised": True}, {"adjust_for": []}:
        answer = estimate_effect(DirectLiNGAM(), data, "arm", "spend", **options)
        assert answer.estimate == pytest.approx(difference, abs=1e-9)
    fit = DirectLiNGAM(expert_knowledge=known_order(data, first="arm")).fit(data)
    assert fit.outliers_.empty and fit.expect({}).spend == pytest.approx(data.spend.mean(), abs=1e-9)
    assert fit.total_effects_.loc["arm", "spend"] == pytest.approx(difference, rel=0.05)
    assert DirectLiNGAM().fit(data).outliers_.empty


@pytest.mark.parametrize("kind", [DirectLiNGAM, LatentLiNGAM, MultiGroupDirectLiNGAM, VARLiNGAM])
def test_a_fit_keeps_an_outcomes_far_value_and_its_edges(base, kind):
    data = base.copy()
    data.loc[7, "c"], data.loc[900, "b"] = 600, 300
    groups = {"groups": data.index % 2} if kind is MultiGroupDirectLiNGAM else {}
    with pytest.warns(DataWarning, match="1 cell in 'c' lies far from the rest"):
        fit = kind().fit(data, **groups)
    assert fit.outliers_.value.tolist() == [300]
    expected = smf.ols("c ~ a + b", data.drop(900)).fit().params[["a", "b"]]
    assert fit.weights_.c[["a", "b"]].tolist() == pytest.approx(expected.tolist(), abs=0.06)
    assert len(kind(outliers="drop").fit(data, **groups).outliers_) == 2


@pytest.mark.parametrize("n_sites", [0, 40])
def test_gaps_that_go_with_the_outcome_are_filled(n_sites):
    covers = shifted = 0
    for seed in range(20):
        rng = np.random.default_rng([seed, 1])
        data = confounded(seed)
        site = rng.integers(max(n_sites, 1), size=1000)
        data["y"] += rng.normal(size=1000) + (site % 5) / 2
        data["x"] = data.x.mask((data.y > data.y.median()) & (rng.random(1000) < 0.8))
        data = data.assign(site=pd.Categorical(site)) if n_sites else data
        answer = estimate_effect(DirectLiNGAM(), data, "x", "y", adjust_for=data.columns.drop(["x", "y"]))
        covers += answer.low < 2 < answer.high
        shifted += "were filled" in str(answer)
    assert covers >= 17 and shifted == 20
    assert n_sites or one_answer(data).estimate == pytest.approx(answer.estimate)


def test_dropping_out_because_of_a_side_effect_is_allowed_for():
    rng = np.random.default_rng(0)
    arm = rng.integers(2, size=4000)
    pain = arm + rng.normal(size=4000)
    data = pd.DataFrame({"arm": arm, "pain": pain, "y": pain + 0.5 * rng.normal(size=4000)})
    data["y"] = data.y.mask((pain > 1) & (rng.random(4000) < 0.7))
    answer = estimate_effect(DirectLiNGAM(), data, "arm", "y", randomised=True)
    assert answer.low < 1 < answer.high and data.groupby("arm").y.mean().diff()[1] < answer.low


@pytest.mark.parametrize("names", [[1, 2, 3, 4], list("pqrs"), [0, 1, 0, 1]])
def test_the_subgroups_are_held(names):
    rng = np.random.default_rng(0)
    plant = np.array(names)[rng.integers(4, size=1000)]
    shift = np.array([0, 3, 1, 2])[np.unique(plant, return_inverse=True)[1]]
    x = shift + rng.uniform(-1, 1, 1000)
    data = pd.DataFrame({"plant": plant, "x": x, "y": x + shift + rng.uniform(-1, 1, 1000)})
    answer = estimate_effect(DirectLiNGAM(), data, "x", "y", by="plant")
    assert answer.estimate == pytest.approx(smf.ols("y ~ x + C(plant)", data).fit().params["x"], abs=1e-9)
    assert answer.adjusted_for == ["plant"] and answer.to_frame().estimate.between(0.8, 1.2).all()


@pytest.mark.parametrize("names", [list("nesw"), [0, 1, 2, 3]])
def test_each_level_of_an_ordered_category_is_held(names):
    rng = np.random.default_rng(0)
    region = rng.integers(4, size=1000)
    shift = np.array([0, 3, -1, 1])[region]
    data = pd.DataFrame({"z": pd.Categorical.from_codes(region, names, ordered=True)})
    data[["x", "y"]] = shift[:, None] + rng.normal(size=(1000, 2))
    expected = smf.ols("y ~ x + C(z)", data).fit().params["x"]
    assert estimate_effect(GRAPH, data, "x", "y", curves=False).estimate == pytest.approx(expected, abs=1e-9)
    assert one_answer(data).estimate == pytest.approx(expected, abs=1e-9)


def test_a_confounder_that_may_have_no_edge_leaves_no_single_number():
    rng = np.random.default_rng(0)
    age = rng.normal(size=3000)
    smokes = rng.normal(size=3000) - age > 0
    data = pd.DataFrame({"age": age, "smokes": smokes, "death": 2 * age + 0.5 * smokes + rng.normal(size=3000)})
    answers = pd.DataFrame(
        [("age", "smokes", "unrelated"), ("smokes", "death", "before")], columns=["first", "second", "answer"]
    )
    answer = estimate_effect(
        ask_expert(DirectLiNGAM(), data, answers=answers, max_questions=0), data, "smokes", "death"
    )
    crude, adjusted = (smf.ols(f"death ~ smokes{more}", data).fit().params.iloc[1] for more in ("", " + age"))
    assert np.isnan(answer.estimate) and answer.low < crude < 0 < adjusted < answer.high


@pytest.mark.parametrize("form", ["graphml", "gml"])
def test_a_guess_survives_a_file(tmp_path, form):
    a, u = np.random.default_rng(0).normal(size=(2, 1000))
    data = pd.DataFrame({"a": a, "b": a + u})
    fit = DirectLiNGAM().fit(data)
    getattr(nx, f"write_{form}")(to_networkx(fit), tmp_path / "graph")
    graph = getattr(nx, f"read_{form}")(tmp_path / "graph")
    for ends in "ab", "ba":
        expected = size(estimate_effect(fit, data, *ends))
        assert size(estimate_effect(graph, data, *ends)) == pytest.approx(expected, nan_ok=True)
        assert np.isnan(expected[0])


def test_an_estimator_is_fitted_again_only_for_another_table_or_other_knowledge(monkeypatch):
    data = confounded()
    fit = DirectLiNGAM().fit(data)
    calls, learn = [], shared.learn
    monkeypatch.setattr(shared, "learn", lambda *given, **tools: calls.append(1) or learn(*given, **tools))
    with warnings.catch_warnings(action="error"):
        answer = estimate_effect(fit, data.copy(), "x", "y")
    assert not calls and answer.low < 2 < answer.high and len(str(answer).splitlines()) <= 5
    swapped = data.rename(columns={"x": "y", "y": "x"})[["z", "x", "y"]]
    assert estimate_effect(fit, swapped, "x", "y").estimate == 0 and len(calls) == 1
    fit.set_params(expert_knowledge=known_order(data, first="x"))
    assert estimate_effect(fit, data, "x", "y").adjusted_for == [] and len(calls) > 1


@pytest.mark.parametrize("options", [{}, {"adjust_for": ["z"]}, {"randomised": True}], ids=str)
def test_copies_of_rows_do_not_narrow_an_interval(options):
    data = confounded(n=400)
    with pytest.warns(DataWarning, match="1,600 of the 2,000 rows are copies") as caught:
        stacked = estimate_effect(DirectLiNGAM(), pd.concat([data] * 5), "x", "y", **options)
    assert len(caught) == 1
    assert size(stacked) == pytest.approx(size(estimate_effect(DirectLiNGAM(), data, "x", "y", **options)), abs=1e-9)


def test_a_captioned_row_of_totals_is_no_arm():
    data = confounded(n=500).assign(arm=np.resize(["a", "b"], 500)) + pd.Series({"z": 5, "x": 5, "y": 9, "arm": ""})
    data = data.infer_objects()
    totalled = pd.concat([data, pd.DataFrame([{**data[["z", "x", "y"]].sum(), "arm": "Total"}])], ignore_index=True)
    answers = [estimate_effect(DirectLiNGAM(), table, "arm", "y", randomised=True) for table in (data, totalled)]
    assert size(answers[1]) == pytest.approx(size(answers[0]), abs=1e-9)


def test_plans_of_which_one_is_the_whole_control_arm_are_no_clusters():
    rng = np.random.default_rng(0)
    plan = np.where(rng.random(3000) < 0.3, 0, rng.integers(1, 12, 3000))
    data = pd.DataFrame({"plan": plan, "pays": plan > 0, "y": 0.3 * plan + rng.normal(size=3000)})
    answers = [estimate_effect(DirectLiNGAM(), own, "pays", "y", adjust_for=[]) for own in (data, data[["pays", "y"]])]
    assert size(answers[0]) == pytest.approx(size(answers[1]), abs=1e-12)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "shape", [lambda hour: np.exp(-((hour - 8) ** 2) / 3) + np.exp(-((hour - 17) ** 2) / 3), lambda hour: hour > 14]
)
def test_a_confounder_with_peaks_or_a_step(shape, seed):
    rng = np.random.default_rng(seed)
    hour, (u, v) = rng.integers(24, size=2000), rng.uniform(-1, 1, (2, 2000))
    data = pd.DataFrame({"hour": hour, "x": 3 * shape(hour) + u, "y": 5 * shape(hour) + v})
    assert abs(estimate_effect(DirectLiNGAM(), data, "x", "y", adjust_for=["hour"]).estimate) < 0.1


def test_an_effect_that_one_row_shows_gets_that_rows_noise():
    misses = 0
    for seed in range(10):
        policy = 1.0 * (np.arange(400) > 200)
        data = pd.DataFrame({"p": policy, "b": 2 * policy + np.random.default_rng(seed).uniform(-1, 1, 400)})
        answer = estimate_effect(VARLiNGAM(exogenous="p"), data, "p", "b")
        misses += not answer.low < 2 < answer.high
    assert misses <= 1


def test_a_few_crossovers_keep_the_clusters():
    rng = np.random.default_rng(0)
    school = rng.integers(30, size=2000)
    data = pd.DataFrame({"school": school, "arm": school % 2, "y": rng.normal(size=30)[school] + rng.normal(size=2000)})
    data.loc[:9, "arm"] = 1 - data.arm[:10]
    found, named = (
        estimate_effect(DirectLiNGAM(), data, "arm", "y", randomised=True, clusters=c) for c in (None, "school")
    )
    assert size(found) == pytest.approx(size(named), abs=1e-9)


def test_weights_do_not_make_copies_count():
    data = confounded(n=300)
    stacked = estimate_effect(DirectLiNGAM(), pd.concat([data] * 5), "x", "y", adjust_for=["z"], weights=np.ones(1500))
    assert size(stacked) == pytest.approx(
        size(estimate_effect(DirectLiNGAM(), data, "x", "y", adjust_for=["z"])), abs=1e-9
    )


def test_independence_alone_settles_an_effect_except_in_a_triangle():
    a, b, u, v = np.random.default_rng(0).normal(size=(4, 3000))
    data = pd.DataFrame({"a": a, "b": b, "x": a + b + u})
    assert estimate_effect(DirectLiNGAM(), data.assign(y=data.x + v), "x", "y").estimate == pytest.approx(1, abs=0.05)
    fit = DirectLiNGAM().fit(dense := data.assign(y=data.x + a + v))
    assert fit.causal_graph_["x"]["y"]["basis"] == "independence"
    for source in fit, to_networkx(fit):
        answer = estimate_effect(source, dense, "x", "y")
        assert np.isnan(answer.estimate) and answer.low <= 1 <= answer.high
    assert "1 in doubt, since paths may cancel" in str(estimate_effect(fit, dense, "x", "y"))


def test_the_rows_names_are_no_candidate_to_hold():
    data = confounded().sort_values("y", ignore_index=True)
    named = estimate_effect(DirectLiNGAM(), data.reset_index(names="rownames"), "x", "y")
    assert size(named) == pytest.approx(size(estimate_effect(DirectLiNGAM(), data, "x", "y")), abs=1e-9)
