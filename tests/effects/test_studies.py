"""Effects in the studies that analysts bring, against statsmodels and against known truths."""

import pickle
import warnings
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from effects import ask
from either_pgmpy import admg, pdag
from pgmpy.base import DAG
from pgmpy.causal_discovery import PC, ExpertKnowledge, HillClimbSearch
from studies import coded_arms, placebo, reference, stores, with_step

from pgmpy_lingam import DataWarning, DirectLiNGAM, MultiGroupDirectLiNGAM, VARLiNGAM, estimate_effect, known_order

ARM_TIERS = [["other"], ["arm"], ["y"]]


def words(answer):
    return " ".join(str(answer).split())


def size(answer):
    return answer.estimate, answer.low, answer.high


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def arms(rng):
    arm = rng.integers(4, size=2000)
    other, noise = rng.uniform(-1, 1, (2, 2000))
    y = np.array([0, 1, 5, 10])[arm] + 0.5 * other + noise
    return pd.DataFrame({"arm": np.array(list("abcd"))[arm], "other": other, "y": y})


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_options_gives_the_answer_of_statsmodels(seed):
    rng = np.random.default_rng(seed)
    weights = np.triu(rng.uniform(0.3, 1, (6, 6)) * (rng.random((6, 6)) < 0.5), 1)
    weights[2, 4] = 0.5
    data = pd.DataFrame(rng.exponential(size=(600, 6)) @ np.linalg.inv(np.eye(6) - weights), columns=list("abcdef"))
    graph = DAG([("abcdef"[c], "abcdef"[e]) for c, e in np.argwhere(weights)])
    data = data.assign(school=rng.integers(30, size=600), w=rng.uniform(0.2, 3, 600), sex=rng.choice(["f", "m"], 600))
    data = data.assign(**{name: "x" + rng.integers(k, size=600).astype(str) for name, k in [("town", 40), ("day", 25)]})
    options = {name: label for name, label in [("clusters", "school"), ("weights", "w")] if rng.random() < 0.5}
    source, more = graph, {}
    if seed % 3 == 1:
        source, more = DirectLiNGAM(), {"adjust_for": ["a", "b", "town", "day"][: rng.integers(5)]}
    elif seed % 3 == 2 and options:
        data = data[[*"abcdef", "sex", *options.values()]]
        source = DirectLiNGAM(expert_knowledge=known_order(data, first=["a", "b", "sex"], last=["d", "e", "f"]))
    answer = estimate_effect(source, data, "c", "e", by="sex" if seed % 2 else None, curves=False, **options, **more)
    held = answer.adjusted_for
    assert size(answer) == pytest.approx(reference(data, "c", "e", held, **options)[:3], rel=1e-6, abs=1e-12)
    if source is graph:
        back_doors = nx.restricted_view(nx.DiGraph(graph.edges), [], list(graph.out_edges("c")))
        assert nx.is_d_separator(back_doors, "c", "e", set(held) - {"sex"}) and not nx.descendants(graph, "c") & set(
            held
        )
    for row in answer.to_frame().itertuples() if seed % 2 else ():
        own = data[data.sex == row.group]
        assert (*size(row), row.n_rows) == pytest.approx((*reference(own, "c", "e", held, **options)[:3], len(own)))


def test_a_column_that_is_empty_in_one_arm_is_not_held(arms):
    arms.loc[arms.arm == "c", "other"] = np.nan
    with pytest.warns(DataWarning, match="Not held fixed.*'other'"):
        known = DirectLiNGAM(expert_knowledge=ExpertKnowledge(temporal_order=ARM_TIERS))
        answer = estimate_effect(known, arms, "arm", "y", levels=("b", "c"))
    assert (answer.estimate, answer.adjusted_for) == (pytest.approx(4, abs=0.1), [])
    assert ask(arms, "arm", "y", levels=("b", "c")).if_cause_first.estimate == pytest.approx(4, abs=0.1)
    with pytest.raises(ValueError, match="'arm' is 'c' has 'other'"):
        ask(arms, "arm", "y", levels=("b", "c"), adjust_for="other")


@pytest.mark.parametrize("empty", "ac")
def test_an_arm_without_outcomes_is_named(arms, empty):
    arms.loc[arms.arm == empty, "y"] = np.nan
    with pytest.raises(ValueError, match=f"'arm' is '{empty}' has 'y'"):
        ask(arms, "arm", "y", ARM_TIERS, levels=("b", empty))
    table = ask(arms, "arm", "y", ARM_TIERS, levels=("b", "d")).to_frame().set_index("level")
    assert table.estimate["d"] == pytest.approx(9, abs=0.1) and np.isnan(table.estimate[empty])


@pytest.mark.parametrize("coded", [False, True])
def test_each_arm_has_a_row(arms, coded):
    fit = smf.ols("y ~ C(arm) + other", arms).fit()
    names = [0, 1, 2, 3] if coded else list("abcd")
    data = arms.assign(arm=arms.arm.map(dict(zip("abcd", names, strict=True))))
    answer = pickle.loads(pickle.dumps(ask(data, "arm", "y", ARM_TIERS, levels=names[:2])))
    table = answer.to_frame()
    assert list(table) == ["group", "level", "estimate", "low", "high", "n_rows"]
    assert table.level.tolist() == names[1:] and size(table.iloc[0]) == size(answer)
    assert table.estimate.tolist() == pytest.approx(fit.params.iloc[1:4].tolist())
    assert not coded or "Pass levels=(a, b)" in words(ask(data, "arm", "y", ARM_TIERS))


def test_intervals_cover_past_a_weak_step_and_between_coded_arms():
    held, covers = np.sum([with_step(seed) for seed in range(40)], axis=0)
    assert held == 0 and covers >= 36
    assert np.sum([coded_arms(seed) for seed in range(40)]) >= 36


def test_a_placebo_given_by_store_is_found_false():
    clustered, plain, by_row = np.sum([placebo(seed) for seed in range(20)], axis=0)
    assert clustered == plain <= 3 < by_row


@pytest.mark.parametrize("n_stores", [40, 200])
@pytest.mark.parametrize("options", [{}, {"adjust_for": []}, {"clusters": "store"}])
def test_stores_that_were_treated_as_wholes_are_the_clusters(n_stores, options):
    data = stores(0, n_stores).assign(store=lambda data: "s" + data.store.astype(str))
    known = DirectLiNGAM(expert_knowledge=known_order(data, last="sales"))
    with warnings.catch_warnings(action="error", category=DataWarning):
        answer = estimate_effect(known, data, "offer", "sales", **options)
    assert size(answer) == pytest.approx(reference(data, "offer", "sales", [], "store")[:3])
    assert ("clusters in 'store'" in words(answer)) == ("clusters" not in options)


def test_few_treated_rows_and_few_clusters_are_warned_of(base):
    with pytest.warns(DataWarning, match="'t' is 1 in only 1 row"):
        estimate_effect(DirectLiNGAM(), base.assign(t=base.index == 5), "t", "c", randomised=True)
    with pytest.warns(DataWarning, match="only 8 clusters"):
        estimate_effect(DirectLiNGAM(), base, "a", "c", adjust_for=[], clusters=base.index % 8)


@pytest.mark.parametrize("names", [[0, 1, 2], list("xyz")])
def test_a_stratum_of_a_trial_is_named_with_its_figure(rng, names):
    stratum = rng.integers(3, size=3000)
    t = rng.random(3000) < np.array([0.1, 0.5, 0.9])[stratum]
    data = pd.DataFrame({"stratum": np.array(names)[stratum], "t": t, "y": 2 * t + 4 * stratum + rng.random(3000)})
    answer = ask(data, "t", "y", randomised=True)
    held = ask(data, "t", "y", randomised=True, adjust_for="stratum")
    assert answer.adjusted_for == [] and f"'stratum', and with it held the change is {held.estimate:.3g}" in words(
        answer
    )
    assert held.estimate == pytest.approx(2, abs=0.05) and "hidden cause" not in words(held)


def test_a_dose_curve_does_not_swing_between_its_doses(rng):
    doses = np.append(np.arange(20) / 10, [2.45, 2.5, 4.0])
    dose = rng.choice(doses, 3000, p=np.array([600] + [90] * 19 + [2, 3, 200]) / 2515)
    data = pd.DataFrame({"dose": dose, "got": rng.random(3000) < np.where(dose > 0, 0.8, 0.3)})
    changes = [ask(data, "dose", "got", [["dose"], ["got"]], levels=(0, b)).estimate for b in (2.2, 2.8, 3.4, 3.8, 4.3)]
    assert changes == pytest.approx([0.5] * 5, abs=0.2)


def test_poor_overlap_is_warned_of(rng):
    z, noise, coin = rng.normal(size=(3, 2000))
    poor, good = (pd.DataFrame({"z": z, "t": k * z + coin > 0, "y": z + noise}) for k in (8, 0.5))
    with pytest.warns(DataWarning, match=r"only about \d{3} of the 2,000 rows have a counterpart"):
        estimate_effect(DirectLiNGAM(), poor, "t", "y", adjust_for=["z"])
    assert "verlap" not in words(ask(good, "t", "y", adjust_for=["z"]))


@pytest.mark.parametrize("options", [{"adjust_for": ["town"]}, {"tiers": [["town"], ["t"], ["y"]]}])
def test_thousands_of_levels_are_held_and_the_robustness_is_classical(rng, options):
    town = np.arange(9000) // 3
    t, noise = rng.normal(size=(2, 9000)) + rng.normal(size=3000)[town]
    data = pd.DataFrame({"town": [f"t{k}" for k in town], "t": t, "y": 0.2 * t + noise})
    within = data[["t", "y"]] - data.groupby("town").transform("mean")
    r = within.t.corr(within.y)
    f = abs(r) / np.sqrt(1 - r**2)
    answer = ask(data, "t", "y", **options)
    assert answer.estimate == pytest.approx(np.polyfit(within.t, within.y, 1)[0])
    assert answer.robustness == pytest.approx((np.sqrt(f**4 + 4 * f**2) - f**2) / 2)
    assert f"{answer.robustness:.1%}" in words(answer)


@pytest.mark.parametrize("adjust_for", [None, ["unit", "year"]])
def test_an_effect_is_not_averaged_over_levels_in_which_the_cause_never_moves(rng, adjust_for):
    unit, year = np.divmod(np.arange(18 * 20), 18)
    treated = (unit < 10) & (year >= 9)
    y = 0.1 * unit + treated * 0.2 * (year - 8) + rng.uniform(-0.2, 0.2, len(unit))
    data = pd.DataFrame({"unit": unit, "year": year, "treated": 1.0 * treated, "y": y})
    data = data.astype({"unit": "category", "year": "category"})
    answer = ask(data, "treated", "y", [["unit", "year"], ["treated"], ["y"]], adjust_for=adjust_for)
    assert answer.estimate == pytest.approx(1.0, abs=0.05)
    assert "reject" not in words(answer)


@pytest.mark.parametrize("kind", [str, "category"])
def test_codes_as_text_are_held_as_a_formula_holds_them(rng, kind):
    site = rng.integers(150, size=900)
    t, noise = rng.normal(size=(2, 900)) + rng.normal(size=150)[site]
    data = pd.DataFrame({"site": site, "t": t, "y": 0.2 * t + noise}).astype({"site": kind})
    expected = smf.ols("y ~ t + site", data).fit().params["t"]
    assert ask(data, "t", "y", adjust_for=["site"]).estimate == pytest.approx(expected)


def test_a_step_that_is_held_on_purpose_gives_the_direct_effect(base):
    graph = DAG([("a", "b"), ("b", "c"), ("a", "c")])
    for answer in (
        ask(base, "a", "c", [["a"], ["b"], ["c"]], adjust_for=["b"]),
        estimate_effect(graph, base, "a", "c", adjust_for=["b"]),
    ):
        assert answer.estimate == pytest.approx(0.8, abs=0.1) and "a direct effect" in words(answer)
    biased = estimate_effect(graph, base, "b", "c", adjust_for=[])
    assert np.isnan(biased.estimate) and "back door open" in words(biased)


def test_a_hidden_cause_gives_no_number_but_a_way_round(base):
    instrument = estimate_effect(DAG([("a", "b"), ("b", "c"), ("u", "b"), ("u", "c")], latents={"u"}), base, "b", "c")
    assert np.isnan(size(instrument)).all() and "'a' is an instrument" in words(instrument)
    door = estimate_effect(admg([("a", "b"), ("b", "c")], [("a", "c")]), base, "a", "c")
    assert np.isnan(door.estimate) and "front door through 'b'" in words(door) and "instrument" not in words(door)
    assert size(estimate_effect(DAG([("a", "b"), ("b", "c")]), base, "c", "a")) == (0, 0, 0)


def test_an_edge_without_a_direction_is_a_doubt(base):
    learners = (
        PC(ci_test="pearsonr", show_progress=False),
        HillClimbSearch("bic-g", return_type="dag", show_progress=False),
    )
    for learner in learners:
        assert words(estimate_effect(learner.fit(base), base, "b", "c")).startswith("The direction is a guess")
    side = estimate_effect(pdag([("a", "c"), ("b", "c")], [("a", "b")]), base, "b", "c")
    assert side.if_cause_first is None and "What to hold fixed is a guess" in words(side)
    assert f"'a' held, the change is {reference(base, 'b', 'c', ['a'])[0]:.3g}" in words(side)


def test_a_learnt_arrow_the_other_way_is_doubted_and_the_advice_works(base):
    learner = SimpleNamespace(causal_graph_=pdag([("c", "b"), ("a", "b")], []))
    assert "may be wrong" in words(estimate_effect(learner, base, "b", "c"))
    assert estimate_effect(learner, base, "b", "c", adjust_for=["a"]).estimate == pytest.approx(-1.5, abs=0.05)


def test_clusters_are_no_stratum_and_rare_values_no_arms(rng):
    data = stores(0, 200).sort_values("offer")
    data["store"] = pd.factorize(data.store)[0]
    assert "arms differ" not in words(ask(data, "offer", "sales", randomised=True))
    years = np.append(0, rng.integers(1, 9, 999))
    data = pd.DataFrame({"t": years, "y": years % 2 + rng.random(1000)})
    assert "arms" not in words(ask(data, "t", "y", adjust_for=[]))


@pytest.mark.parametrize("seed", range(5))
def test_a_known_graph_or_tiers_leave_no_guess(seed):
    z, w, u, v = np.random.default_rng(seed).normal(size=(4, 500))
    data = pd.DataFrame({"z": z, "w": w, "t": z + u, "y": 2 * z + w + u + v})
    edges = [("z", "t"), ("z", "y"), ("t", "y"), ("w", "y")]
    for knowledge in (
        ExpertKnowledge(required_edges=edges),
        ExpertKnowledge(required_edges=edges, search_space=edges),
        ExpertKnowledge(temporal_order=[["z", "w"], ["t"], ["y"]]),
    ):
        answer = estimate_effect(DirectLiNGAM(expert_knowledge=knowledge), data, "t", "y")
        assert words(answer).startswith("One more unit of 't' changes 'y' by")
        assert not any(word in str(answer) + answer._repr_html_() for word in ("guess", "chance"))


@pytest.mark.parametrize(("names", "said"), [(["no", "yes"], "'yes' against 'no'"), ([0, 1], "1 against 0")])
def test_two_levels_are_compared_in_words(base, names, said):
    data = base.assign(t=np.array(names)[base.index % 2])
    assert words(ask(data, "t", "c", randomised=True)).startswith(f"'t' at {said} changes 'c' by")


def test_a_category_that_follows_the_cause_is_not_held(base):
    data = base.assign(b=np.array(list("xyz"))[np.digitize(base.b, [-1, 1])])
    answer = ask(data, "a", "c", [["a"], ["b"], ["c"]])
    assert (answer.adjusted_for, answer.estimate) == ([], pytest.approx(-1.45, abs=0.08))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [-1.0] + [1.0] * 1999}, "not negative, and -1.0"),
        ({"weights": np.zeros(2000)}, "all zero"),
        ({"weights": [1, 2]}, "each of the 2,000 rows"),
        ({"clusters": np.ones(2000)}, "single cluster"),
        ({"clusters": "aa"}, "clusters names 'aa'.*Did you mean 'a'"),
        ({"adjust_for": ["c"]}, "'c', which is the outcome"),
        ({"adjust_for": ["B"]}, "Did you mean 'b'"),
        ({"by": "c"}, "cause or the outcome|Cut a measurement"),
        ({"by": "b"}, "Cut a measurement"),
    ],
)
def test_bad_options_get_a_clear_error(base, options, message):
    with pytest.raises(ValueError, match=message):
        ask(base, "a", "c", **options)


def test_groups_and_series_name_what_to_do(base):
    site = base.index // 100
    with pytest.raises(ValueError, match="clusters="):
        estimate_effect(MultiGroupDirectLiNGAM(), base.assign(t=site % 2), "t", "c", groups=site)
    with pytest.raises(ValueError, match="for one plain table"):
        estimate_effect(VARLiNGAM(), base, "a", "c", weights="b")


def test_options_follow_their_rows_past_empty_ones_and_a_shuffled_index(base, rng):
    data = base.assign(w=rng.uniform(0.1, 2, 2000)).sample(frac=1, random_state=0)
    data.iloc[:5, :3] = np.nan
    answer = ask(data[["a", "b", "c"]], "b", "c", [["a"], ["b"], ["c"]], weights=data.w.sort_index())
    assert size(answer) == pytest.approx(reference(data.dropna(), "b", "c", ["a"], weights="w")[:3])
