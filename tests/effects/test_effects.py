"""Effects, against least squares and against known truths."""

import numpy as np
import pandas as pd
import pytest
from effects import ask, confounded, distance, in_a_graph, least_squares
from pgmpy.causal_discovery import ExpertKnowledge

from pgmpy_lingam import DataWarning, DirectLiNGAM, LatentLiNGAM, MultiGroupDirectLiNGAM, VARLiNGAM, estimate_effect


def words(answer):
    return " ".join(str(answer).split())


def uniform(k, n=2000, seed=0):
    return np.random.default_rng(seed).uniform(-1, 1, (k, n))


@pytest.mark.parametrize("options", [{"tiers": [["arm"], ["bought"]]}, {"randomised": True}])
def test_a_weak_effect_in_a_trial_is_that_of_least_squares(options):
    row = np.random.default_rng(0).permutation(10_000)
    data = pd.DataFrame({"arm": row >= 5000, "bought": row % 5000 < np.where(row >= 5000, 583, 500)})
    answer = ask(data, "arm", "bought", **options)
    assert [answer.estimate, answer.low, answer.high] == pytest.approx([0.0166, 0.0044, 0.0288], abs=1e-4)
    assert (answer.adjusted_for, answer.if_cause_first) == ([], None)


@pytest.mark.parametrize("seed", range(4))
def test_a_trial_holds_earlier_columns_fixed_and_never_a_mediator(seed):
    rng = np.random.default_rng(seed)
    age, u, v = rng.exponential(size=(3, 1500))
    arm = rng.integers(2, size=1500)
    data = pd.DataFrame({"age": age, "arm": arm, "dose": arm + u, "pain": 2 * age + 0.3 * (arm + u) + v})
    for tiers, held in (([["age"], ["arm"], ["dose"], ["pain"]], ["age"]), ([["age"], ["arm"]], ["age"]), (None, [])):
        answer = ask(data, "arm", "pain", tiers, randomised=tiers is None or len(tiers) == 2)
        assert answer.adjusted_for == held
        assert distance(answer, *least_squares(data, "arm", "pain", held)) < 0.1


def test_weak_effects_are_covered():
    assert sum(confounded(0.05, 500, seed)[0] for seed in range(40)) >= 36
    assert np.nanmean([in_a_graph("weak", seed)[0] for seed in range(30)]) >= 0.85


def test_cells_that_go_missing_together_do_not_shrink_an_effect():
    x, y, age, gap = np.random.default_rng(0).random((4, 5000))
    data = pd.DataFrame({"age": age, "x": x < 0.5, "y": y < 0.3 + 0.45 * (x < 0.5)}, dtype=float)
    data.loc[gap < 0.4, ["x", "y"]] = np.nan
    answer = ask(data, "x", "y", [["age"], ["x"], ["y"]])
    assert distance(answer, *least_squares(data, "x", "y", ["age"])) < 0.05
    assert "of 5,000 rows" in words(answer)


def test_a_count_gets_its_slope_if_the_cause_comes_first():
    rng = np.random.default_rng(0)
    x, u = rng.uniform(-1, 1, (2, 4000))
    data = pd.DataFrame({"x": x, "t": x + u, "y": rng.poisson(np.exp(0.5 + 0.8 * x + 0.3 * (x + u)))})
    answer = ask(data, "t", "y", [["x"], ["t"], ["y"]])
    assert answer.estimate == pytest.approx(0.3 * data.y.mean(), abs=0.08)
    assert answer.adjusted_for == ["x"] and "Held fixed: 'x'" in words(answer)


def test_a_guess_leads_the_answer_and_both_ways_follow():
    a, u = np.random.default_rng(0).normal(size=(2, 1000))
    data = pd.DataFrame({"a": a, "b": 2 * a + u})
    for cause, effect in ("ab", "ba"):
        answer = ask(data, cause, effect)
        forwards = answer.if_cause_first
        assert np.isnan(answer.estimate) and (answer.low, answer.high) == (0, forwards.high)
        assert distance(forwards, *least_squares(data, cause, effect, [])) < 0.01
        assert answer.to_frame()[["low", "high"]].to_numpy().tolist() == [[0, answer.high]]
        text = words(answer)
        assert text.startswith("The direction is a guess.")
        assert f"If {cause!r} does, one more unit" in text and f"If {effect!r} does, the change is 0" in text


def test_the_answer_carries_the_warnings_that_bear_on_it(base):
    coded = base.assign(c=base.c.mask(base.index.isin([3, 9]), -999))
    assert "-999" in words(estimate_effect(DirectLiNGAM(refine=False), coded, "a", "c"))
    sites = base.assign(site=np.where(base.index < 2, "w", np.array(["x", "y"])[base.index % 2]))
    assert "'site' is 'w' in only 2 rows" in words(ask(sites, "site", "c", levels=("w", "x")))
    panel = base.head(600).assign(unit=np.arange(600) // 6).eval("c = c + unit % 7")
    with pytest.warns(DataWarning, match="only about 6 steps"):
        estimate_effect(VARLiNGAM(lags=1), panel, ("a", -1), "c", groups="unit")
    assert "constant" not in words(ask(base.assign(unused=1.0), "a", "c"))


def test_bad_levels_are_named(base):
    with pytest.raises(ValueError, match="levels must be the two values"):
        ask(base.assign(arm=np.array(list("abc"))[base.index % 3]), "arm", "c", levels=("a", None))


def test_a_category_as_the_outcome_is_refused(base):
    with pytest.raises(ValueError, match="one level against the rest"):
        ask(base.assign(c=np.array(list("xyz"))[np.digitize(base.b, [-0.5, 0.5])]), "a", "c")


@pytest.mark.parametrize("kind", [LatentLiNGAM, MultiGroupDirectLiNGAM, VARLiNGAM])
def test_every_estimator_takes_a_randomised_cause(kind):
    z, u, coin = uniform(3)
    data = pd.DataFrame({"z": z, "arm": coin > 0, "y": z + 0.06 * (coin > 0) + u})
    groups = data.index % 2 if kind is MultiGroupDirectLiNGAM else None
    answer = estimate_effect(kind(), data, "arm", "y", groups=groups, randomised=True)
    assert distance(answer, *least_squares(data, "arm", "y", [])) < 0.3


def test_a_move_along_a_curve_has_its_own_effect():
    x, u = uniform(2)
    hump = pd.DataFrame({"x": 4 + 4 * x, "y": 16 - 16 * x**2 + u})
    answer = ask(hump, "x", "y", [["x"], ["y"]], levels=(0, 4))
    assert answer.low < 16 < answer.high < 16.5 and "follows the curve" in words(answer)
    saturating = hump.assign(y=10 * np.tanh(hump.x / 2) + u)
    for a, b in ((0.5, 2), (6, 7.5)):
        truth = 10 * (np.tanh(b / 2) - np.tanh(a / 2))
        assert ask(saturating, "x", "y", [["x"], ["y"]], levels=(a, b)).estimate == pytest.approx(truth, abs=0.2)


def test_knowledge_that_leaves_no_path_gives_no_effect(base):
    known = DirectLiNGAM(expert_knowledge=ExpertKnowledge(temporal_order=[["c"], ["a"]]))
    answer = estimate_effect(known, base, "a", "c")
    assert (answer.estimate, answer.low, answer.high) == (0, 0, 0) and "what you know" in words(answer)


def test_a_back_door_through_a_hidden_cause_is_blocked_or_the_effect_is_unknown():
    hidden, u, v, w = np.random.default_rng(0).uniform(-1, 1, (4, 5000))
    data = pd.DataFrame({"x": 1.5 * hidden + u, "m": 1.2 * hidden + v})
    data["y"] = data.x - 0.7 * data.m + w
    answer = estimate_effect(
        LatentLiNGAM(expert_knowledge=ExpertKnowledge(temporal_order=[["m"], ["x"]])), data, "x", "y"
    )
    assert (answer.adjusted_for, answer.estimate) == (["m"], pytest.approx(1, abs=0.05))
    assert np.isnan(estimate_effect(LatentLiNGAM(), data, "x", "y").estimate)  # m may then lie on the way.
