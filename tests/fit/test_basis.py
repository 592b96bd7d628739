"""An arrow is firm only on evidence, and every estimator says why it points the way that it does."""

import pickle
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from support.faulty_tables import BROKEN, survey

from pgmpy_lingam import (
    DataWarning,
    DirectLiNGAM,
    ICALiNGAM,
    LatentLiNGAM,
    MultiGroupDirectLiNGAM,
    VARLiNGAM,
    ask_expert,
    bootstrap,
    check_assumptions,
    estimate_effect,
    fit_mechanisms,
    known_order,
    to_networkx,
)
from pgmpy_lingam.simulation import simulate_lingam

ESTIMATORS = [
    *(DirectLiNGAM(refine=refine) for refine in ("auto", True, False)),
    ICALiNGAM(),
    LatentLiNGAM(),
    *(MultiGroupDirectLiNGAM(refine=refine) for refine in (True, False)),
    *(VARLiNGAM(lags=1, refine=refine) for refine in ("auto", False)),
]
RECORDINGS = {
    "count": lambda rng, y: rng.poisson(np.exp(0.5 + 0.5 * y)),
    "rating": lambda rng, y: y.round().clip(-2, 2),
    "capped": lambda rng, y: np.minimum(y, np.quantile(y, 0.85)),
    "slightly capped": lambda rng, y: np.minimum(y, np.quantile(y, 0.95)),
    "floored": lambda rng, y: np.maximum(y, np.quantile(y, 0.2)),
    "yes or no": lambda rng, y: y > 0.5,
}


def fitted(estimator, data):
    options = {"groups": np.arange(len(data)) % 2} if isinstance(estimator, MultiGroupDirectLiNGAM) else {}
    return estimator.fit(data, **options)


def bases(estimator):
    graph = getattr(estimator, "summary_graph_", None) or estimator.causal_graph_
    assert all(edge["guessed"] is (edge["basis"] == "guess") for *_, edge in graph.edges(data=True))
    return nx.get_edge_attributes(graph, "basis")


def firm(estimator):
    return {edge for edge, basis in bases(estimator).items() if basis != "guess"}


def chain(noises):
    return pd.DataFrame(noises.cumsum(axis=1), columns=list("abcd")[: noises.shape[1]])


def people(seed=0, n=1000):
    rng = np.random.default_rng(seed)
    age = rng.uniform(20, 70, n)
    job = np.digitize(age + rng.normal(0, 10, n), [35, 48, 60])
    home = np.where(rng.random(n) < 0.7, job.clip(0, 2), rng.integers(3, size=n))
    data = pd.DataFrame({"age": age, "income": age + 8 * job + rng.uniform(-15, 15, n)})
    return data.assign(job=np.array(list("pqrs"))[job], home=np.array(["rent", "own", "other"])[home])


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_every_estimator_gives_the_same_marks_and_warnings(estimator):
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(action="error"):
        valid = fitted(estimator, chain(rng.uniform(-1, 1, (2000, 3))))
    assert bases(valid) == {("a", "b"): "noise", ("b", "c"): "noise"}
    with pytest.warns(DataWarning, match="look Gaussian"):
        assert set(bases(fitted(estimator, chain(rng.normal(size=(2000, 3))))).values()) == {"guess"}
    x, u, v = rng.uniform(-1, 1, (3, 2000))
    curved = pd.DataFrame({"x": x, "y": np.exp(2.5 * x) + u, "z": np.exp(-2.5 * x) + v})
    with pytest.warns(DataWarning, match="reject the linear model"):
        assert not firm(fitted(estimator, curved))


@pytest.mark.parametrize("recording", RECORDINGS)
@pytest.mark.parametrize("refine", ["auto", False])
def test_a_recorded_outcome_is_no_firm_cause(recording, refine):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        x, noise = rng.normal(size=(2, 1000))
        fit = DirectLiNGAM(refine=refine).fit(pd.DataFrame({"x": x, "y": RECORDINGS[recording](rng, x + noise)}))
        assert len(bases(fit)) == 1 and ("y", "x") not in firm(fit)


def test_a_capped_outcome_is_not_said_to_be_unchanged():
    x, noise = np.random.default_rng(0).normal(size=(2, 1000))
    data = pd.DataFrame({"x": x, "y": np.minimum(x + noise, 1.4)})
    answer = estimate_effect(DirectLiNGAM(), data, "x", "y")
    assert str(answer).startswith("The direction is a guess") and answer.if_cause_first.estimate > 0.7
    assert "supported" not in check_assumptions(DirectLiNGAM().fit(data), data).edges.verdict.tolist()


@pytest.mark.parametrize("recording", ["rating", "capped", "floored"])
def test_a_recorded_outcome_of_two_gaussian_causes_is_a_collider(recording):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        a, b, noise = rng.normal(size=(3, 1000))
        data = pd.DataFrame({"y": RECORDINGS[recording](rng, 0.7 * (a + b + noise)), "a": a, "b": b})
        assert set(DirectLiNGAM().fit(data).causal_graph_.edges) == {("a", "y"), ("b", "y")}


def collider(seed, n=1000):
    a, b, u, v = np.random.default_rng(seed).normal(size=(4, n))
    c = 0.7 * a + 0.6 * b + u
    return pd.DataFrame({"a": a, "b": b, "c": c, "y": 0.7 * c + v})


@pytest.mark.parametrize("refine", ["auto", True, False])
@pytest.mark.parametrize(
    "change",
    [
        lambda data: data,
        lambda data: data.assign(y=0.7 * data.c + (data.y - 0.7 * data.c) * np.exp(0.15 * data.c)),
        lambda data: data.assign(y=100 / (1 + np.exp(-data.y))),
    ],
    ids=["Gaussian", "uneven", "a percentage"],
)
def test_one_faint_shape_does_not_turn_a_gaussian_collider_firmly_round(change, refine):
    fits = [DirectLiNGAM(refine=refine).fit(change(collider(seed))) for seed in range(10)]
    assert sum(bool(firm(fit) - {("a", "c"), ("b", "c"), ("c", "y")}) for fit in fits) <= 1


def test_an_unrelated_column_changes_no_mark(base):
    drift = np.random.default_rng(5).normal(size=len(base)).cumsum()
    assert firm(DirectLiNGAM().fit(base.assign(drift=drift))) == firm(DirectLiNGAM().fit(base))


def test_the_other_features_follow_an_edge_between_categories():
    data = people(n=3000)[["job", "home"]].assign(y=lambda rows: 2.0 * (rows.job == "p") + np.arange(3000) % 7 / 7)
    data = data.sample(frac=1, random_state=0)
    fit = DirectLiNGAM().fit(data)
    moves = [own.expect({"home": "rent"}).y - own.expect({"home": "own"}).y for own in (fit, fit_mechanisms(fit, data))]
    assert moves[0] > 1 and moves[1] == pytest.approx(moves[0], abs=0.1)
    turned = DirectLiNGAM(expert_knowledge=ExpertKnowledge(forbidden_edges=[("home", "job")])).fit(data)
    assert bases(turned)["job", "home"] == "knowledge"
    drawn = DirectLiNGAM(expert_knowledge=ExpertKnowledge(required_edges=[("job", "y")], search_space=[("job", "y")]))
    with pytest.warns(DataWarning, match="stay related.*'home' and 'job'"):
        assert check_assumptions(drawn.fit(data), data).fit_indices.p_value < 1e-9


def test_a_gaussian_pair_seldom_seems_to_have_a_direction():
    pairs = (chain(np.random.default_rng(seed).normal(size=(300, 2))) for seed in range(300))
    assert sum(len(firm(DirectLiNGAM().fit(data))) for data in pairs) <= 3


def test_a_collider_and_what_follows_it_rest_on_independence_in_a_long_table():
    a, b, u, v = np.random.default_rng(1).normal(size=(4, 2000))
    data = pd.DataFrame({"a": a, "b": b, "c": a + b + u, "d": a + b + u + v})
    assert bases(DirectLiNGAM().fit(data)) == dict.fromkeys([("a", "c"), ("b", "c"), ("c", "d")], "independence")
    assert not firm(DirectLiNGAM().fit(data.head(400)))
    walk = chain(np.random.default_rng(1).normal(size=(2000, 3)))
    known = DirectLiNGAM(expert_knowledge=known_order(walk, before=[("a", "b")])).fit(walk)
    assert bases(known) == {("a", "b"): "knowledge", ("b", "c"): "independence"}


@pytest.mark.parametrize("noise", ["uniform", "laplace", "exponential", "student"])
def test_a_valid_table_has_firm_arrows_that_are_true(noise):
    n_arrows = n_firm = 0
    for seed in range(10):
        data, truth = simulate_lingam(10, 2000, noise=noise, random_state=seed)
        fit = DirectLiNGAM().fit(data)
        assert not any(nx.has_path(nx.DiGraph(truth), effect, cause) for cause, effect in firm(fit))
        n_arrows += len(bases(fit))
        n_firm += len(firm(fit))
    assert n_firm >= 0.95 * n_arrows


def test_straight_lines_in_logarithms_settle_arrows_and_other_models_do_not(base):
    assert set(bases(DirectLiNGAM().fit(np.exp(base))).values()) == {"noise"}
    for data in survey(0), BROKEN["curves"](1, p=6)[0]:
        fit = DirectLiNGAM().fit(data)
        assert fit.order_method_ in ("guess", "flexible") and set(bases(fit).values()) == {"guess"}


def test_a_wide_table_and_dependent_rows_settle_nothing(base):
    assert not firm(DirectLiNGAM().fit(simulate_lingam(80, 60, noise="exponential", random_state=0)[0]))
    with pytest.warns(DataWarning, match="Rows depend on earlier rows"):
        assert not firm(DirectLiNGAM().fit(base.ewm(alpha=0.5).mean()))
    assert len(firm(DirectLiNGAM().fit(base.sort_values("b")))) == 3


def test_a_series_has_time_knowledge_and_guesses():
    rng = np.random.default_rng(0)
    heat, a, b = rng.uniform(-1, 1, (3, 2000))
    shift = rng.integers(3, size=2000)
    data = pd.DataFrame({"heat": heat, "a": a + heat + shift, "shift": np.array(list("xyz"))[shift]})
    data["b"] = data.a + 0.8 * np.roll(data.a, 1) + b
    fit = VARLiNGAM(lags=1, exogenous="heat").fit(data)
    assert {(edge.cause, edge.effect[0]): edge.basis for edge in fit.summary().itertuples()} == {
        (("heat", 0), "a"): "knowledge",
        (("shift", 0), "a"): "guess",
        (("a", 0), "b"): "noise",
        (("a", -1), "b"): "time",
    }
    assert fit.causal_graph_.edges[("a", -1), ("b", -1)]["basis"] == "noise" and bases(fit)["a", "b"] == "time"
    assert bases(VARLiNGAM(lags=1, exogenous=["heat", "shift"]).fit(data))["shift", "a"] == "knowledge"


def test_a_categorys_arrow_is_a_guess_until_the_user_says_otherwise():
    data = people()
    fit = DirectLiNGAM().fit(data)
    assert bases(fit)["job", "age"] == "guess"
    assert not fit.paths("job", "income").query("guessed == False").size
    assert str(estimate_effect(fit, data, "job", "age", levels=("p", "q"))).startswith("The direction is a guess")
    assert set(check_assumptions(fit, data).edges.query("cause == 'job'").verdict) == {"undecided"}
    for knowledge in known_order(data, first="age"), ExpertKnowledge(forbidden_edges=[("job", "age")]):
        known = bases(DirectLiNGAM(expert_knowledge=knowledge).fit(data))
        assert (known["age", "job"], known["job", "income"]) == ("knowledge", "guess")


@pytest.mark.parametrize("columns", [["job", "home"], ["home", "job"], ["income", "home", "age", "job"]])
def test_associated_categories_are_joined_by_a_guess(columns):
    data = people()[columns].assign(coin=np.random.default_rng(1).choice(list("uvw"), 1000))
    fit = DirectLiNGAM().fit(data)
    assert bases(fit)["home", "job"] == "guess" and fit.causal_graph_.degree["coin"] == 0
    network = fit.bayesian_network_
    levels = pd.get_dummies(data[["job", "home"]], prefix_sep="=").filter(items=list(network)).astype(float)
    covariances = pd.DataFrame(network.to_joint_gaussian()[1], *[list(nx.topological_sort(network))] * 2)
    assert covariances.loc[list(levels), list(levels)].to_numpy() == pytest.approx(levels.cov(), abs=1e-6)


@pytest.mark.parametrize(
    "estimator", [DirectLiNGAM(), DirectLiNGAM(refine=False, prune=None), LatentLiNGAM()], ids=repr
)
def test_a_forbidden_arrow_whose_ends_stay_dependent_turns_round(base, estimator):
    fit = estimator.set_params(expert_knowledge=ExpertKnowledge(forbidden_edges=[("a", "b")])).fit(base[["a", "b"]])
    assert bases(fit) == {("b", "a"): "knowledge"} or fit.confounded_ == [("a", "b")]


def test_a_warning_names_a_dependent_pair_that_may_have_no_edge():
    shared, u, v, w = np.random.default_rng(0).uniform(-1, 1, (4, 1000))
    data = pd.DataFrame({"a": 2 * shared + u, "b": 2 * shared + v, "y": 4 * shared + u + v + w})
    knowledge = ExpertKnowledge(forbidden_edges=[("a", "b"), ("b", "a")], temporal_order=[["a", "b"], ["y"]])
    with pytest.warns(DataWarning) as caught:
        DirectLiNGAM(expert_knowledge=knowledge).fit(data)
    first, *others = (str(warning.message) for warning in caught)
    assert "stay related" in first and "'a'" in first and "'b'" in first and "'y'" not in first
    assert not any("slightly" in text for text in others)


def test_every_table_and_graph_shows_the_same_marks(base, tmp_path):
    """a → b → c are firm, and the rating r has a guessed arrow."""
    rating = np.random.default_rng(1).integers(5, size=len(base))
    data = base.assign(r=rating, c=base.c + rating / 2)
    expected = dict.fromkeys([("a", "b"), ("a", "c"), ("b", "c")], "noise") | {("r", "c"): "guess"}
    short = data.head(400)
    fit = DirectLiNGAM().fit(short)
    assert bases(fit) == expected
    result = bootstrap(fit, short, 30, random_state=0)
    report = check_assumptions(fit, short)
    for table in fit.summary(), report.edges, result.edges().query("in_fit"):
        assert dict(zip(zip(table.cause, table.effect, strict=True), table.basis, strict=True)) == expected
        assert table.guessed.tolist() == (table.basis == "guess").tolist()
    totals = result.total_effects().query("in_fit")
    assert totals.guessed.tolist() == (totals.cause == "r").tolist()
    for source in fit, result:
        assert source.paths("r", "c").guessed.all() and not source.paths("a", "c").head(2).guessed.any()
        assert source.drivers("c").guessed.to_dict() == {"a": False, "b": False, "r": True}
    fit.bayesian_network_.save(tmp_path / "network.json")
    graphs = [
        nx.relabel_nodes(nx.relabel_nodes(fit.causal_graph_, str.upper), str.lower),
        nx.parse_graphml("".join(nx.generate_graphml(to_networkx(fit)))),
        pickle.loads(pickle.dumps(fit)).causal_graph_,
        type(fit.bayesian_network_).load(tmp_path / "network.json"),
        result.graph(confidence=0.8),
        to_networkx(report),
    ]
    for graph in graphs:
        assert nx.get_edge_attributes(graph, "basis") == expected
        assert [edge for edge, guessed in nx.get_edge_attributes(graph, "guessed").items() if guessed] == [("r", "c")]
    pdag = DirectLiNGAM(return_type="pdag").fit(short)
    assert set(pdag.causal_graph_.directed_edges) == firm(fit)
    assert pdag.adjacency_matrix_.loc["c", "r"] == pdag.adjacency_matrix_.loc["r", "c"] == 1
    asked = ask_expert(fit, short, lambda *pair: ("r", "c"))
    assert asked.answers_.to_numpy().tolist() == [["r", "c", "before"]] and bases(asked)["r", "c"] == "knowledge"


def test_a_bootstrap_marks_stable_guesses_and_the_arrows_that_the_fit_lacks():
    data = survey(0)
    edges = bootstrap(DirectLiNGAM(), data, 20, random_state=0).edges()
    assert edges.guessed.all() and (edges.frequency == 1).any()


def test_marking_an_edge_by_hand_keeps_its_basis_in_step(base):
    graph = DirectLiNGAM().fit(base).causal_graph_
    graph.guessed = [("a", "b"), ("b", "c")]
    graph.guessed = [("a", "b")]
    assert nx.get_edge_attributes(graph, "basis") == {("a", "b"): "guess", ("b", "c"): "knowledge", ("a", "c"): "noise"}
