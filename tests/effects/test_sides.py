"""What an effect holds fixed: the knowledge, the answers and the graph decide it, and no option does."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from either_pgmpy import admg, pdag
from pgmpy.base import MAG
from pgmpy.causal_discovery import PC

from pgmpy_lingam import DirectLiNGAM, ask_expert, estimate_effect, known_order

pytestmark = pytest.mark.filterwarnings("ignore::pgmpy_lingam.DataWarning")


def effect(source, data, cause="x", outcome="y", **options):
    return estimate_effect(source, data, cause, outcome, show_progress=False, **options)


def knowing(data, **known):
    return DirectLiNGAM(expert_knowledge=known_order(data, **known))


def answered(data, *rows):
    table = pd.DataFrame(rows, columns=["first", "second", "answer"])
    return ask_expert(DirectLiNGAM(), data, answers=table, max_questions=0)


def leads_with_doubt(answer):
    return "is a guess" in repr(answer).splitlines()[0]


def text(answer):
    return " ".join(repr(answer).split())


def schools(seed=0, n=2000):
    rng = np.random.default_rng(seed)
    school = rng.integers(40, size=n)
    shift = rng.normal(size=40)[school]
    x = shift + rng.uniform(-1, 1, n)
    return pd.DataFrame({"school": school, "x": x, "y": x + 2 * shift + rng.uniform(-1, 1, n)})


@pytest.mark.parametrize("kind", [int, "category", str])
def test_declared_clusters_are_held_by_label_and_as_an_array(kind):
    data = schools()
    data["school"] = data.school.map("s{}".format) if kind is str else data.school.astype(kind)
    expected = smf.ols("y ~ x + C(school)", data).fit().params["x"]
    for clusters in ("school", data.school.to_numpy()):
        answer = effect(knowing(data, first="school", last="y"), data, clusters=clusters)
        assert answer.estimate == pytest.approx(expected, abs=1e-8)
        assert answer.adjusted_for == ["school"] and not leads_with_doubt(answer)


def test_unplaced_clusters_that_matter_leave_no_single_number():
    data = schools()
    answer = effect(knowing(data, last="y"), data, clusters="school")
    within = smf.ols("y ~ x + C(school)", data).fit().params["x"]
    assert leads_with_doubt(answer) and np.isnan(answer.estimate) and answer.low < 1 < 2 < answer.high
    assert f"With 'school' held, the change is {within:.3g}" in text(answer)


@pytest.mark.parametrize("option", ["weights", "by"])
def test_a_declared_confounder_is_held_though_an_option_names_it(option):
    rng = np.random.default_rng(1)
    z = rng.integers(1, 3, 3000)
    x = z + rng.uniform(-1, 1, 3000)
    data = pd.DataFrame({"z": z, "x": x, "y": x + 2 * z + rng.uniform(-1, 1, 3000)})
    answers = [effect(knowing(data, first="z", last="y"), data, **{option: value}) for value in ("z", z)]
    assert answers[0].estimate == pytest.approx(1, abs=0.05)
    assert answers[0].estimate == pytest.approx(answers[1].estimate, abs=1e-9)


def test_a_declared_weight_that_its_stratum_determines_is_still_answered():
    data = schools().assign(school=lambda data: (data.school % 4).astype("category"))
    data["w"] = data.school.astype(float) + 1
    answer = effect(knowing(data, first=["school", "w"], last="y"), data, weights="w")
    expected = smf.wls("y ~ x + school", data, weights=data.w).fit().params["x"]
    assert answer.estimate == pytest.approx(expected, abs=1e-8)


def test_a_stratum_in_by_is_held():
    rng = np.random.default_rng(2)
    stratum = rng.integers(2, size=2000)
    x = (rng.random(2000) < 0.2 + 0.6 * stratum) * 1
    data = pd.DataFrame({"stratum": stratum, "x": x, "y": x + 2 * stratum + rng.normal(size=2000)})
    answer = effect(DirectLiNGAM(), data, randomised=True, by="stratum")
    assert answer.estimate == pytest.approx(smf.ols("y ~ x + stratum", data).fit().params["x"], abs=1e-9)


def chain(*names):
    return pd.DataFrame(np.random.default_rng(3).normal(size=(3000, len(names))).cumsum(axis=1), columns=names)


def test_not_knowing_adds_nothing():
    data = chain("x", "m", "y")
    stated = effect(answered(data, ("x", "y", "before")), data)
    asked = effect(answered(data, ("x", "y", "before"), ("x", "m", "unknown"), ("m", "y", "unknown")), data)
    assert repr(asked) == repr(stated) and leads_with_doubt(asked)


def test_a_column_without_an_edge_may_still_be_a_mediator():
    data = chain("x", "m1", "m2", "y")
    rows = ("x", "y", "before"), ("x", "m1", "before"), ("x", "m2", "unrelated")
    answer = effect(answered(data, *rows), data)
    assert answer.estimate == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("others", [{}, {"other": np.random.default_rng(0).uniform(size=3000)}])
def test_a_column_without_an_edge_may_still_be_a_confounder(others):
    cohort, *noises = np.random.default_rng(4).uniform(-1, 1, (4, 3000))
    data = pd.DataFrame({"x": noises[0] - cohort, "age": cohort + 0.3 * noises[1], **others})
    data["y"] = 0.3 * data.x + 2 * data.age + noises[2]
    answer = effect(answered(data, ("age", "x", "unrelated"), ("age", "y", "before"), ("x", "y", "before")), data)
    assert answer.estimate == pytest.approx(0.3, abs=0.05) or leads_with_doubt(answer)


def test_an_unplaced_category_is_undecided():
    rng = np.random.default_rng(5)
    x = rng.uniform(-1, 1, 3000)
    grade = np.digitize(x + 0.4 * rng.normal(size=3000), [-0.4, 0.4])
    data = pd.DataFrame({"x": x, "grade": np.array(["low", "mid", "top"])[grade], "y": grade + rng.uniform(size=3000)})
    assert leads_with_doubt(effect(knowing(data, last="y"), data))
    placed = effect(knowing(data, first="x", last="y"), data)
    assert placed.adjusted_for == [] and not leads_with_doubt(placed)


def confounded(n=3000):
    z, w, u, v = np.random.default_rng(6).uniform(-1, 1, (4, n))
    return pd.DataFrame({"z": z, "w": w, "x": z + u, "y": 3 * z + u + w + v})


GRAPH = [("z", "x"), ("z", "y"), ("x", "y"), ("w", "y")]


def test_an_undirected_edge_to_a_missing_confounder_gives_the_doubt_of_the_dag():
    data = confounded()
    graph = pdag(GRAPH[1:], GRAPH[:1])
    assert np.isnan(effect(graph, data.drop(columns="z")).estimate)
    assert effect(graph, data, adjust_for=["z"]).estimate == pytest.approx(1, abs=0.1)


def test_a_learner_that_knowledge_has_directed_is_answered_as_its_graph():
    data = confounded()[["z", "x", "y"]]
    learner = PC(expert_knowledge=known_order(data, first="z", last="y"), ci_test="pearsonr", show_progress=False)
    assert repr(effect(learner.fit(data), data)) == repr(effect(learner.causal_graph_, data))


def test_mixed_graphs():
    data = confounded().rename(columns={"w": 0})
    assert np.isnan(effect(admg(GRAPH[:3], latents={"z"}), data).estimate)
    assert effect(admg(GRAPH[:3], [(0, "y")]), data).estimate == pytest.approx(1, abs=0.1)
    with pytest.raises(ValueError, match="MAG may hide a common cause"):
        effect(MAG(), data)


def test_fixed_effects_within_clusters_cost_no_freedom():
    rng = np.random.default_rng(7)
    x, noise = rng.normal(size=(2, 600))
    data = pd.DataFrame({"id": np.arange(600) // 2, "x": x, "y": x + noise})
    answer = effect(DirectLiNGAM(), data, adjust_for=["id"], clusters="id")
    low, high = smf.ols("y ~ x - 1", data.diff()[1::2]).fit(cov_type="HC1", use_t=True).conf_int().loc["x"]
    assert (answer.low, answer.high) == pytest.approx((low, high), abs=1e-3)


def test_no_interval_is_without_width():
    rng = np.random.default_rng(8)
    school = np.arange(1200) // 30
    data = pd.DataFrame({"x": school % 2, "y": rng.normal(size=1200)})
    answer = effect(DirectLiNGAM(), data, randomised=True, clusters=school, by=school < 2)
    assert answer.to_frame().low.isna().tolist() == [False, True] and "only 1 cluster in the subgroup" in text(answer)
    alone = effect(DirectLiNGAM(), data[:60], randomised=True, clusters=school[:60])
    assert np.isnan(alone.low) and "There is no interval" in text(alone)


def test_a_cause_of_a_thousand_levels_is_refused():
    data = pd.DataFrame({"x": [f"shop {k % 1000}" for k in range(10_000)], "y": np.arange(10_000.0)})
    with pytest.raises(ValueError, match="1,000 levels"):
        effect(DirectLiNGAM(), data, adjust_for=[], levels=("shop 0", "shop 1"))


def test_a_step_among_rare_values_gets_the_note_on_curves():
    rng = np.random.default_rng(9)
    calls = np.append(rng.poisson(1.5, 3000), 11)
    data = pd.DataFrame({"x": calls, "y": rng.random(3001) < np.where(calls > 3, 0.44, 0.11)})
    assert "reject a straight line" in text(effect(DirectLiNGAM(), data, adjust_for=[]))


def drawn_study(rng, n=1500):
    """Return shuffled columns of numbers, yes/no and categories, and their causal order."""
    names = ["a", "b", "x", "m", "y", "d"]
    columns = {}
    scores = []
    for name in names:
        weights = rng.uniform(0.5, 1, len(scores)) * rng.choice([-1, 0, 1], len(scores))
        score = weights @ np.reshape(scores, (-1, n)) + (
            rng.normal(size=n) if rng.random() < 0.3 else rng.uniform(-2, 2, n)
        )
        kind = "number" if name in "xy" else rng.choice(["number", "yes/no", "category"])
        if kind != "number":
            score = np.digitize(score, np.quantile(score, [0.5] if kind == "yes/no" else [0.3, 0.7]))
        columns[name] = np.array(["red", "green", "blue"])[score] if kind == "category" else score
        scores.append((score - score.mean()) / score.std())
    return pd.DataFrame(columns)[list(rng.permutation(names))], names


@pytest.mark.parametrize("seed", range(16))
def test_any_true_knowledge_gives_the_right_number_or_leads_with_the_doubt(seed):
    rng = np.random.default_rng(seed)
    data, names = drawn_study(rng)
    is_whole = seed % 4 == 0
    pairs = [(a, b) for k, a in enumerate(names) for b in names[k + 1 :] if is_whole or rng.random() < 0.3]
    pairs = pairs or [("a", "d")]
    source = knowing(data, before=pairs) if seed % 3 else answered(data, *((*pair, "before") for pair in pairs))
    offered = {"clusters": np.arange(len(data)) // 3, "weights": rng.uniform(1, 2, len(data)), "by": data.index % 2}
    options = {name: value for name, value in offered.items() if rng.random() < 0.5}
    answer = effect(source, data, curves=False, **options)
    formula = "y ~ x + a + b" + " + half" * ("by" in options)
    right = smf.wls(formula, data.assign(half=data.index % 2), weights=options.get("weights", 1.0)).fit()
    if is_whole:
        assert not leads_with_doubt(answer) and set(answer.adjusted_for) == {"a", "b"}
        assert answer.estimate == pytest.approx(right.params["x"], abs=1e-8)
    elif leads_with_doubt(answer):
        assert (
            np.isnan(answer.estimate) and answer.low - right.bse["x"] < right.params["x"] < answer.high + right.bse["x"]
        )
    else:
        error = max((answer.high - answer.low) / 4, right.bse["x"])
        assert answer.estimate == pytest.approx(right.params["x"], abs=3 * error)


def test_a_confounder_and_a_mediator_that_cancel_are_still_a_doubt():
    z, u, v, w = np.random.default_rng(10).normal(size=(4, 3000))
    data = pd.DataFrame({"z": z, "x": z + u, "m": z + u + v})
    data["y"] = data.x + data.m - 2 * z + w
    answer = effect(knowing(data, last="y"), data)
    right = smf.ols("y ~ x + z", data).fit().params["x"]
    assert leads_with_doubt(answer) and f"With 'z' held, the change is {right:.3g}" in text(answer)


@pytest.mark.parametrize("options", [{}, {"adjust_for": ["z"]}])
def test_subgroups_that_follow_the_cause_are_refused(options):
    data = confounded().assign(high=lambda data: data.x + data.w > 0)
    source = knowing(data, first=["z", "w"], before=[("x", "high"), ("x", "y")])
    with pytest.raises(ValueError, match="'high', which follows the cause"):
        effect(source, data, by="high", **options)
