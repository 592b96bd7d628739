"""Experiments settle arrows, batches share their weights, and the other features work with both."""

import pickle
import warnings
from itertools import permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from reference import least_squares
from scipy import stats
from sklearn.base import clone
from support.experiments import INTERVENTIONS, by_gies, simulated
from support.recorded_tables import graph_scores

from pgmpy_lingam import (
    DataWarning,
    DirectLiNGAM,
    ICALiNGAM,
    LatentLiNGAM,
    ask_expert,
    bootstrap,
    check_assumptions,
    estimate_effect,
    fit_mechanisms,
    known_order,
)
from pgmpy_lingam._numerics.batches import centred, in_batches
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.moments import Moments
from pgmpy_lingam._numerics.sample import make_sample
from pgmpy_lingam._order.sparse_search import SparseSearch
from pgmpy_lingam.plot import plot_graph, plot_weights

CHAIN = [("a", "b"), ("b", "c"), ("c", "d")]


def arm(name, n=1000, seed=0, **settings):
    """Return rows of the Gaussian chain a → b → c → d. A setting turns a variable's usual values into new ones."""
    rng = np.random.default_rng([seed, *name.encode()])
    columns = {}
    previous = np.zeros(n)
    for label in "abcd":
        usual = 1 + 0.8 * previous + rng.normal(size=n)
        previous = columns[label] = settings.get(label, lambda usual, rng: usual)(usual, rng)
    return pd.DataFrame(columns).assign(arm=name)


def randomised(usual, rng):
    return rng.permutation(usual)


def raised(usual, rng):
    return usual + 2


def zeroed(usual, rng):
    return 0 * usual


def study(setting, targets="abcd", n=1000, seed=0):
    arms = [arm(f"do {label}", n, seed, **{label: setting}) for label in targets]
    return pd.concat([arm("none", seed=seed), *arms], ignore_index=True), {f"do {label}": label for label in targets}


def fit(data, targets, **options):
    return DirectLiNGAM(interventions=targets, **options).fit(data, groups="arm")


def bases(estimator):
    return nx.get_edge_attributes(estimator.causal_graph_, "basis")


def assert_untouched_system(estimator, tolerance=0.08):
    assert set(estimator.causal_graph_.edges) >= set(CHAIN)
    assert [estimator.weights_.loc[edge] for edge in CHAIN] == pytest.approx([0.8] * 3, abs=tolerance)
    assert estimator.intercepts_[list("abcd")].tolist() == pytest.approx([1] * 4, abs=3 * tolerance)
    assert estimator.noise_std_[list("abcd")].tolist() == pytest.approx([1] * 4, abs=tolerance)


def sites(n_sites=6, n=200, seed=0):
    rng = np.random.default_rng(seed)
    site = np.arange(n_sites).repeat(n)
    x, u, v = rng.uniform(-1, 1, (3, len(site))) + rng.normal(0, 5, (3, n_sites))[:, site]
    return pd.DataFrame({"z": 0.7 * (0.8 * x + u) + v, "x": x, "y": 0.8 * x + u, "site": site + 1})


@pytest.mark.parametrize("setting", [randomised, raised, zeroed])
@pytest.mark.parametrize("seed", range(3))
def test_experiments_settle_a_gaussian_chain(setting, seed):
    with warnings.catch_warnings(action="error"):
        est = fit(*study(setting, seed=seed))
    assert bases(est) == dict.fromkeys(CHAIN, "experiment")
    assert est.order_method_ == "experiments" and est.outliers_.empty and est.next_experiments().empty
    assert_untouched_system(est)


def test_the_weights_and_the_network_are_those_of_the_rows_in_which_a_variable_is_no_target():
    data, targets = study(zeroed, "b")
    est = fit(data, targets)
    none = data[data.arm == "none"]
    within = data[list("abcd")] - data.groupby("arm").transform("mean")
    assert est.weights_.loc["a", "b"] == pytest.approx(least_squares(none, "b", ["a"])[1][0], abs=1e-9)
    assert est.weights_.loc["c", "d"] == pytest.approx(least_squares(within, "d", ["c"])[1][0], abs=1e-9)
    assert est.bayesian_network_.to_joint_gaussian()[0] == pytest.approx(none[list("abcd")].mean(), abs=1e-6)


def test_the_score_equals_a_plain_transcription():
    data = pd.concat([study(raised, "b", 200)[0], arm("do c", 20, c=randomised)], ignore_index=True)
    targets = np.array([[0, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 0]], bool)
    ids = pd.factorize(data.pop("arm"))[0]
    values, is_centred = centred(data.to_numpy().T, ids, targets)
    sample = in_batches(make_sample(values.copy()), data.to_numpy().T, ids, is_centred)
    moments = Moments.of(sample, targets)
    penalty = 10.0

    def log_left(rows, v, parents):
        design = np.column_stack([np.ones(rows.sum()), values[parents][:, rows].T])
        return np.log(np.linalg.lstsq(design, values[v, rows])[1][0] / rows.sum() / values[v, rows].var())

    def cost(v, parents):
        rows = ~targets[v, ids]
        n, n_own, k = round(rows.sum() * (len(ids) - 1) / len(ids)), (~rows).sum(), len(parents)
        own = min(n_own * log_left(~rows, v, parents) + k * penalty, 0) if n_own >= 50 else 0
        return n * log_left(rows, v, parents) + k * penalty * n / (n - k / 2 - 1.5) + own

    search = SparseSearch(values[:, :0], moments, Constraints.none(4), penalty)
    for order in map(np.array, permutations(range(4))):
        edges = search.edges(order)
        expected = sum(cost(v, np.flatnonzero(edges[:, v])) for v in range(4))
        assert search.cost(order) == pytest.approx(expected, abs=0.05)


def test_small_gaussian_tables_with_hard_interventions_agree_with_gies():
    n_same = 0
    for seed in range(10):
        data, targets, _ = simulated(seed, "hard", p=5, n_untouched=3000, n_each=3000, n_targets=2)
        ours = DirectLiNGAM(interventions=targets, return_type="pdag").fit(data, groups="group").adjacency_matrix_
        n_same += np.array_equal(ours != 0, by_gies(data, targets))
    assert n_same >= 7


@pytest.mark.parametrize("kind", INTERVENTIONS)
def test_non_gaussian_noise_still_directs_the_edges_that_no_experiment_touches(kind):
    scores = []
    for seed in range(5):
        data, targets, truth = simulated(seed, kind, "uniform", n_targets=1)
        est = DirectLiNGAM(interventions=targets).fit(data, groups="group")
        scores.append(graph_scores(est.adjacency_matrix_.to_numpy() != 0, truth.to_numpy() != 0)["arrows"])
        assert "noise" in bases(est).values()
    assert np.mean(scores) > 0.95


def test_shifts_are_differences_of_means():
    data, targets = study(raised, "bc", 300)
    shifts = fit(data, targets).shifts_
    assert (
        list(shifts) == ["group", "target", "variable", "shift", "p_value"] and shifts.p_value.is_monotonic_increasing
    )
    assert set(shifts.query("p_value < 1e-4").set_index(["target", "variable"]).index) == {*CHAIN[1:], ("b", "d")}
    for row in shifts.itertuples():
        own, none = (data[row.variable][data.arm == name] for name in (row.group, "none"))
        assert row.shift == pytest.approx((own.mean() - none.mean()) / none.std(), abs=1e-9)
        assert row.p_value == pytest.approx(stats.ttest_ind(own, none, equal_var=False).pvalue, abs=2e-3)


def test_every_group_may_be_an_experiment():
    data, targets = study(randomised)
    est = fit(data[data.arm != "none"], targets)
    assert bases(est) == dict.fromkeys(CHAIN, "experiment") and est.shifts_["shift"].isna().all()
    assert_untouched_system(est)
    data, targets = study(raised)
    assert fit(data[data.arm != "none"], targets).intercepts_.notna().all()
    with pytest.raises(ValueError, match="Every group is an experiment"):
        check_assumptions(est, data[data.arm != "none"])


def test_two_rows_of_a_strong_experiment_settle_an_arrow():
    est = fit(*study(lambda usual, rng: usual + 10, "a", n=2))
    assert bases(est) == {("a", "b"): "experiment", ("b", "c"): "independence", ("c", "d"): "independence"}


def test_a_group_may_have_two_targets():
    data = pd.concat([arm("none"), arm("both", b=randomised, d=randomised)])
    est = fit(data, {"both": ["b", "d"]})
    assert set(bases(est)) == set(CHAIN) and "guess" not in bases(est).values()
    assert set(est.shifts_.target) == {("b", "d")}


def test_a_target_in_every_row_has_no_parents():
    data = pd.concat([arm("low", b=randomised), arm("high", b=lambda usual, rng: rng.normal(5, 1, len(usual)))])
    with pytest.warns(DataWarning, match="'b' is a target in every row"):
        est = fit(data, {"low": "b", "high": "b"})
    assert set(est.causal_graph_.edges) == set(CHAIN[1:])


def test_a_setting_that_differs_only_between_the_arms_has_its_effect():
    rng = np.random.default_rng(0)
    treated = np.arange(2000) % 2
    visits = 0.5 * treated + rng.normal(size=2000)
    data = pd.DataFrame({"treated": treated, "visits": visits, "sales": 2 * visits + rng.normal(size=2000)})
    data["arm"] = np.where(treated, "B", "A")
    est = fit(data, {"B": "treated"})
    assert bases(est)["treated", "visits"] == "experiment" and set(bases(est)) == {
        ("treated", "visits"),
        ("visits", "sales"),
    }
    difference = data.groupby("arm").sales.mean().diff().B
    assert estimate_effect(est, data, "treated", "sales").estimate == pytest.approx(difference, abs=1e-6)


@pytest.mark.parametrize(("n_sites", "n"), [(6, 200), (400, 4)])
@pytest.mark.parametrize("refine", ["auto", False])
def test_batches_share_their_weights_and_have_their_own_means(n_sites, n, refine):
    data = sites(n_sites, n)
    est = DirectLiNGAM(refine=refine).fit(data, groups="site")
    assert set(est.causal_graph_.edges) == {("x", "y"), ("y", "z")}
    within = data - data.groupby("site").transform("mean")
    assert est.weights_.loc["x", "y"] == pytest.approx(least_squares(within, "y", ["x"])[1][0], abs=1e-9)
    assert est.noise_std_.tolist() == pytest.approx([3**-0.5] * 3, abs=0.03) and not hasattr(est, "shifts_")


def test_batches_work_with_the_other_features():
    data = sites()
    with warnings.catch_warnings(action="error"):
        est = DirectLiNGAM().fit(data, groups="site")
        assert set(bases(est).values()) == {"noise"} and check_assumptions(est, data).ok
        answer = estimate_effect(est, data, "x", "z")
        edges = bootstrap(est, data, 30, random_state=0).edges().query("in_fit")
    assert answer.low < 0.56 < answer.high and (edges.frequency == 1).all() and (edges.high - edges.low < 0.2).all()
    data.loc[[3, 500], "y"] = [-999, 40]
    data.loc[::7, "z"] = np.nan
    dirty = DirectLiNGAM().fit(data, groups="site")
    assert dirty.outliers_[["row", "value"]].to_numpy().tolist() == [[3, -999], [500, 40]]
    assert dirty.weights_.to_numpy() == pytest.approx(est.weights_, abs=0.05)


def test_a_column_that_is_constant_within_each_batch_is_named():
    data = sites().assign(altitude=lambda rows: 0.1 * rows.site**2)
    with pytest.warns(DataWarning, match="'altitude' is constant within each group"):
        assert DirectLiNGAM().fit(data, groups="site").causal_graph_.degree["altitude"] == 0


def test_groups_that_were_passed_as_a_column_draw_a_pointer():
    with pytest.warns(DataWarning, match="'site'.*groups=.*category"):
        DirectLiNGAM().fit(sites())
    data, _ = study(randomised)
    for groups in None, "arm":
        with pytest.warns(DataWarning, match="'do a'.*name columns.*interventions="):
            DirectLiNGAM().fit(data, groups=groups)


@pytest.mark.parametrize(
    ("targets", "options", "message"),
    [
        ({"do bb": "b"}, {}, "'do bb', which is not a group. Did you mean 'do b'"),
        ({"do b": ["b", "cc"]}, {}, "'do b'.*'cc', which is not a column. Did you mean 'c'"),
        ({"do b": None}, {}, "'do b'.*None"),
        (["b"], {}, "must be a dictionary"),
        ({"do b": "kind"}, {}, "'kind' of the group 'do b' is a category"),
        ({"do b": "b"}, {"refine": False}, "Leave refine"),
    ],
)
def test_bad_arguments_are_named(targets, options, message):
    data = study(raised, "b")[0].assign(kind=np.resize(list("xyz"), 2000))
    with pytest.raises(ValueError, match=message):
        fit(data, targets, **options)


def test_interventions_need_groups_and_other_estimators_take_none():
    data, targets = study(raised, "b")
    with pytest.raises(ValueError, match=r"'do b'.*pass groups"):
        DirectLiNGAM(interventions=targets).fit(data)
    with pytest.raises(ValueError, match="groups is for DirectLiNGAM"):
        bootstrap(LatentLiNGAM(), data, groups="arm")
    for est in fit(data, targets), DirectLiNGAM().fit(data, groups="arm"):
        with pytest.raises(ValueError, match="no mechanisms for a fit with groups"):
            fit_mechanisms(est, data)


def test_the_knowledge_overrules_a_shift():
    data, targets = study(raised, "b")
    est = fit(data, targets, expert_knowledge=known_order(data.drop(columns="arm"), before=[("c", "b")]))
    assert bases(est)["c", "b"] == "knowledge"
    est = fit(data, targets, expert_knowledge=ExpertKnowledge(required_edges=[("a", "d")]))
    assert set(bases(est)) == {*CHAIN, ("a", "d")}


@pytest.mark.parametrize("is_effect", [False, True])
def test_a_dirty_study_with_a_category(is_effect):
    rng = np.random.default_rng(0)
    level = rng.integers(3, size=1000)
    parts = [arm("none", b=lambda usual, rng: usual + level), arm("do b", b=lambda usual, rng: rng.normal(9, 1, 1000))]
    data = pd.concat([part.assign(kind=np.array(list("xyz"))[level]) for part in parts], ignore_index=True)
    data.loc[[5, 1500], "c"] = -999
    data["d"] = data.d.mask(rng.random(2000) < 0.1)
    knowledge = ExpertKnowledge(temporal_order=[["a"], ["kind"]]) if is_effect else None
    est = fit(data, {"do b": "b"}, expert_knowledge=knowledge)
    assert set(bases(est)) == {*CHAIN, ("kind", "b")} and est.outliers_.row.tolist() == [5, 1500]
    assert est.level_effects_["kind"].b.tolist() == pytest.approx([0, 1, 2], abs=0.2)
    assert_untouched_system(est)


def test_the_questions_work_with_experiments():
    data, targets = study(raised, "b", seed=1)
    data = data.sample(frac=1, random_state=0)
    est = fit(data, targets)
    for same in clone(est).fit(data, groups=data.arm), pickle.loads(pickle.dumps(est)):
        assert bases(same) == bases(est) and same.shifts_.equals(est.shifts_)
    for keep_order in False, True:
        edges = bootstrap(est, data, 30, keep_order=keep_order, random_state=0).edges().query("in_fit")
        assert (edges.frequency == 1).all() and ((edges.low < 0.8) & (edges.high > 0.8)).sum() >= 2
    report = check_assumptions(est, data)
    assert set(report.edges.verdict) == {"supported"} and report.fit_indices.p_value > 0.01
    for cause, effect, true in ("a", "d", 0.512), ("b", "d", 0.64), ("d", "a", 0.0):
        answer = estimate_effect(est, data, cause, effect, confidence=0.99)
        assert answer.low <= true <= answer.high and answer.if_cause_first is None
    assert plot_graph(est).number_of_edges() == 3 and plot_weights(est).images


def test_an_expert_is_asked_only_what_the_experiments_leave():
    data, targets = study(raised, "d")
    asked = ask_expert(DirectLiNGAM(interventions=targets), data, lambda *pair: tuple(sorted(pair)), groups="arm")
    assert set(bases(asked)) == set(CHAIN) and bases(asked)["c", "d"] == "experiment"
    assert "d" not in asked.answers_.to_numpy() and not asked.causal_graph_.guessed


@pytest.mark.parametrize("estimator", [DirectLiNGAM(), DirectLiNGAM(return_type="pdag"), ICALiNGAM(), LatentLiNGAM()])
def test_the_suggested_experiments_cover_the_guessed_edges_greedily(estimator):
    hub, *noises = np.random.default_rng(0).normal(size=(7, 400))
    data = pd.DataFrame({"hub": hub} | {f"y{k}": hub + noises[k] for k in range(4)} | {"p": noises[4]})
    table = estimator.fit(data.assign(q=data.p + noises[5])).next_experiments()
    left = estimator.summary().query("guessed").assign(strength=lambda edges: edges.standardised.abs())
    for target, settles, strength in table.itertuples():
        totals = pd.concat([left.set_index(end).strength for end in ("cause", "effect")]).groupby(level=0)
        assert strength == pytest.approx(totals.sum().max(), abs=1e-9) and settles == totals.size()[target]
        left = left[(left.cause != target) & (left.effect != target)]
    assert left.empty and table.index.name == "target" and len(table) >= 2


def fitted(interventions, *arms):
    data = pd.concat(arms, ignore_index=True)
    return DirectLiNGAM(interventions=interventions).fit(data, groups="arm"), data


def knocked_out(usual, rng):
    return 0 * usual - 5


@pytest.mark.parametrize("n_controls", [0, 100])
def test_short_experiments_leave_the_untouched_means(n_controls):
    arms = [arm(label, 29, **{label: knocked_out}) for label in "abcd"]
    est, _ = fitted({label: label for label in "abcd"}, arm("none", n_controls), *arms)
    np.testing.assert_allclose(est.expect({})[list("abcd")], [1, 1.8, 2.44, 2.95], atol=0.7)


@pytest.mark.parametrize("change", [raised, zeroed])
def test_a_batch_effect_does_not_pass_for_a_short_experiments_shift(change):
    for seed in range(10):
        other = arm("other", 200, seed)
        other[list("abcd")] += [5, -5, 5, 9]
        est, _ = fitted({"short": "b"}, arm("none", 200, seed), other, arm("short", 25, seed, b=change))
        assert set(est.causal_graph_.edges) - est.causal_graph_.guessed <= set(CHAIN)


def test_a_short_soft_experiment_gives_no_firm_arrow_from_its_target_to_a_cause():
    for seed in range(10):
        est, _ = fitted({"short": "b"}, arm("none", 400, seed), arm("short", 45, seed))
        assert "experiment" not in dict(est.causal_graph_.edges.items()).get(("b", "a"), {}).values()


def test_a_knock_out_keeps_its_effect_beside_few_untouched_rows():
    for seed in range(5):
        arms = arm("out", 300, seed, b=knocked_out), arm("up", 300, seed, c=raised)
        est, _ = fitted({"out": "b", "up": "c"}, arm("none", 10, seed), *arms)
        assert est.causal_graph_["b"]["c"]["weight"] == pytest.approx(0.8, abs=0.2)
    with pytest.warns(DataWarning, match="'b' is constant wherever 'c' is no target"):
        fitted({"out": "b", "up": "c"}, *arms)


def test_a_short_experiment_is_not_taken_for_dependent_rows():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fitted({"out": "b"}, arm("none", 400), arm("out", 25, b=knocked_out))
    assert not [warning for warning in caught if "earlier rows" in str(warning.message)]


def test_an_effect_in_batches_of_two_rows():
    pair = np.arange(1000) // 2
    data = arm("none").drop(columns="arm") + np.random.default_rng(0).normal(0, 3, (500, 4))[pair]
    est = DirectLiNGAM(expert_knowledge=known_order(data, before=CHAIN)).fit(data, groups=pair)
    answer = estimate_effect(est, data, "b", "d", groups=pair)
    within = data - data.groupby(pair).transform("mean")
    expected = np.linalg.lstsq(within[["b", *answer.adjusted_for]], within.d)[0][0]
    assert answer.estimate == pytest.approx(expected, abs=1e-6)
    assert answer.low < 0.64 < answer.high


@pytest.mark.parametrize("ask", [bootstrap, check_assumptions, lambda est, data: estimate_effect(est, data, "a", "b")])
def test_a_fit_with_groups_is_never_repeated_without_them(ask):
    data = pd.concat([arm("one"), arm("two")], ignore_index=True)
    for groups, seen in (data.arm.to_numpy(), "one label per row"), ("arm", "the column 'arm'"):
        est = DirectLiNGAM().fit(data if isinstance(groups, str) else data.drop(columns="arm"), groups=groups)
        with pytest.raises(ValueError, match=f"fitted with groups, as {seen}"):
            ask(est, data.drop(columns="arm"))


@pytest.mark.parametrize("interventions", [{1: "switch"}, {0: "switch", 1: "switch"}])
def test_a_switch_is_a_firm_cause_that_can_be_checked(interventions):
    rng = np.random.default_rng(0)
    switch = rng.integers(0, 2, 2000)
    data = pd.DataFrame({"y": switch + rng.uniform(-1, 1, 2000), "switch": switch, "arm": switch})
    est = DirectLiNGAM(interventions=interventions).fit(data, groups="arm")
    assert list(est.causal_graph_.edges(data="basis")) == [("switch", "y", "experiment")]
    assert check_assumptions(est, data).edges.verdict.tolist() == ["supported"]


def test_a_shift_settles_an_effects_direction_along_a_guessed_arrow():
    est, data = fitted({"out": "b"}, arm("none", 400), arm("out", 100, b=knocked_out))
    assert ("c", "d") in est.causal_graph_.guessed
    assert "is a guess" not in str(estimate_effect(est, data, "b", "d"))
    assert estimate_effect(est, data, "d", "b").estimate == 0


def test_a_misspelt_experiment_is_not_taken_for_untouched():
    arms = arm("none"), arm("up", b=raised), arm("Up ", 1, b=raised)
    with pytest.raises(ValueError, match="'Up ' differs only in case or spacing from the experiment 'up'"):
        fitted({"up": "b"}, *arms)
    assert set(fitted({"up": "b", "Up ": []}, *arms)[0].shifts_.group) == {"up"}


def test_a_stray_untouched_row_does_not_hide_the_shifts():
    est, _ = fitted({"up": "b"}, arm("none"), arm("None", 1), arm("up", b=raised))
    assert est.shifts_.set_index("variable").p_value["d"] < 1e-6
