"""``max_indegree`` keeps the best few parents, which these tests find by trying every subset in least squares."""

import pickle
import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from reference import assert_close, least_squares
from sklearn.base import clone

from pgmpy_lingam import DirectLiNGAM, bootstrap, check_assumptions, estimate_effect, known_order
from pgmpy_lingam.simulation import simulate_lingam

pytestmark = pytest.mark.filterwarnings("ignore::pgmpy_lingam.DataWarning")


def parents(est, node):
    return set(est.causal_graph_.predecessors(node))


def best(data, effect, offered, size):
    return set(min(combinations(offered, size), key=lambda some: least_squares(data, effect, list(some))[2]))


@pytest.fixture
def data():
    """The difference of a and b matters most, though c is the best parent on its own."""
    a, u, c, d, noise = np.random.default_rng(0).uniform(-1, 1, (5, 3000))
    b = a + 0.5 * u
    return pd.DataFrame({"a": a, "b": b, "c": c, "d": d, "y": 4 * (a - b) + 1.5 * c + 0.5 * d + noise}) + 3


@pytest.mark.parametrize("refine", ["auto", True, False])
@pytest.mark.parametrize("prune", ["bic", "adaptive_lasso", None])
def test_each_variable_keeps_its_best_parents(prune, refine):
    data, _ = simulate_lingam(7, 1000, graph="full", random_state=0)
    free = DirectLiNGAM(refine=refine, prune=prune).fit(data)
    est = clone(free).set_params(max_indegree=2).fit(data)
    assert est.causal_order_ == free.causal_order_
    for node in free.causal_order_[1:]:
        kept = sorted(parents(est, node))
        assert set(kept) == best(data, node, parents(free, node), min(2, len(parents(free, node))))
        intercept, weights, std = least_squares(data, node, kept)
        assert_close(
            [est.intercepts_[node], *est.weights_[node][kept], est.noise_std_[node]], [intercept, *weights, std]
        )


def test_parents_that_only_tell_together_are_kept(data):
    assert [parents(DirectLiNGAM(max_indegree=k).fit(data), "y") for k in range(4)] == [
        set(),
        {"c"},
        {"a", "b"},
        {"a", "b", "c"},
    ]


def test_many_parents_are_thinned_first():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.uniform(-1, 1, (2000, 30))).add_prefix("x")
    data["y"] = data @ np.r_[np.full(25, 0.3), np.full(5, 1.0)] + rng.uniform(-1, 1, 2000)
    est = DirectLiNGAM(expert_knowledge=known_order(data, last="y"), max_indegree=5).fit(data)
    assert parents(est, "y") == set(data.columns[25:30])


def test_a_cap_that_is_not_reached_changes_nothing(data):
    free, est = (DirectLiNGAM(max_indegree=most).fit(data) for most in (None, 4))
    assert est.summary().equals(free.summary()) and est.intercepts_.equals(free.intercepts_)


@pytest.mark.parametrize(("most", "required", "kept"), [(2, "d", "cd"), (1, "ad", "ad"), (0, "d", "d")])
def test_required_edges_count_and_may_exceed_it(data, most, required, kept):
    knowledge = ExpertKnowledge(required_edges=[(cause, "y") for cause in required])
    assert parents(DirectLiNGAM(expert_knowledge=knowledge, max_indegree=most).fit(data), "y") == set(kept)


def test_a_category_is_one_parent(data):
    kind = pd.Series(np.random.default_rng(1).choice(list("pqrs"), len(data)))
    data = data.assign(kind=kind, y=data.y + kind.map({"p": 0, "q": 3, "r": -3, "s": 5}))
    est = DirectLiNGAM(max_indegree=2).fit(data)
    assert parents(est, "y") == {"kind", "c"}
    coded = pd.get_dummies(data, prefix_sep="=", dtype=float)
    cpd = est.bayesian_network_.get_cpds("y")
    intercept, weights, _ = least_squares(coded, "y", cpd.evidence)
    assert_close(cpd.beta, [intercept, *weights])


@pytest.mark.parametrize(("most", "kept"), [(0, ""), (1, "c"), (2, "cd")])
def test_a_category_as_an_effect(data, most, kept):
    score = 3 * data.c + 2 * data.d + data.a + np.random.default_rng(1).normal(size=len(data))
    data = data[["a", "c", "d"]].assign(kind=pd.qcut(score, 3, list("pqr")).astype(str))
    est = DirectLiNGAM(expert_knowledge=known_order(data, last="kind"), max_indegree=most).fit(data)
    assert parents(est, "kind") == set(kept)
    assert est.bayesian_network_.simulate(5000, seed=0)["kind=r"].mean() == pytest.approx(1 / 3, abs=0.03)


def test_missing_cells(data):
    est = DirectLiNGAM(max_indegree=3).fit(data.mask(np.random.default_rng(1).random(data.shape) < 0.1))
    assert est.weights_.y.tolist() == pytest.approx([4, -4, 1.5, 0, 0], abs=0.15)


def test_batches_keep_their_own_means(data):
    site = np.arange(len(data)) % 3
    moved = data.assign(d=data.d + 5 * site, y=data.y + 20 * site)
    est = DirectLiNGAM(max_indegree=1).fit(moved, groups=site)
    assert est.weights_.y.tolist() == pytest.approx([0, 0, 1.5, 0, 0], abs=0.1)


def test_an_equation_reads_only_the_rows_in_which_it_holds(data):
    is_set = np.arange(len(data)) >= 1500
    data = data.assign(y=data.y.where(~is_set, np.random.default_rng(1).uniform(8, 12, len(data))))
    est = DirectLiNGAM(interventions={True: "y"}, max_indegree=3).fit(data, groups=is_set)
    _, weights, std = least_squares(data[~is_set], "y", list("abc"))
    assert_close(est.weights_.y[:4], [*weights, 0])
    assert est.noise_std_.y == pytest.approx(std, rel=0.01)
    assert est.expect({}).y == pytest.approx(data.y[~is_set].mean(), abs=1e-6)


def test_a_curve_competes_as_a_curve():
    x, a, noise = np.random.default_rng(0).uniform(-1, 1, (3, 1000))
    data = pd.DataFrame({"x": x, "a": a, "y": x**2 + 0.3 * a + 0.2 * noise})
    assert parents(DirectLiNGAM(max_indegree=1).fit(data), "y") == {"x"}


@pytest.mark.parametrize("keep_order", [False, True])
def test_the_resamples_obey_it(data, keep_order):
    est = pickle.loads(pickle.dumps(DirectLiNGAM(max_indegree=3).fit(data)))
    edges = bootstrap(est, data, 10, keep_order=keep_order, random_state=0, n_jobs=1).edges().query("effect == 'y'")
    assert dict(zip(edges.cause, edges.frequency, strict=True)) == dict.fromkeys("abc", 1.0)


def test_the_model_is_not_rejected_for_the_edges_that_it_was_denied(data):
    with warnings.catch_warnings(action="error"):
        est = DirectLiNGAM(max_indegree=1).fit(data)
    assert set(est.summary().basis) == {"noise"}
    assert check_assumptions(est, data).fit_indices.p_value < 1e-6


def test_no_arrow_is_firm_by_a_collider_that_the_cap_made_or_took():
    a, b, c, d = np.random.default_rng(0).normal(size=(4, 3000))
    collider = pd.DataFrame({"a": a, "b": b, "c": 2 * a + b + c})
    assert set(DirectLiNGAM().fit(collider).summary().basis) == {"independence"}
    with pytest.warns(UserWarning, match="leaves 1 arrow open"):
        assert DirectLiNGAM(max_indegree=1).fit(collider).causal_graph_.guessed == {("a", "c")}
    complete = pd.DataFrame({"a": a, "b": a + b, "c": 2 * a + b + c, "d": 5 * a + 3 * b + 2 * c + d})
    assert DirectLiNGAM(prune=None, max_indegree=2).fit(complete).summary().guessed.all()


@pytest.mark.parametrize("most", [0, 1])
def test_an_effect_still_holds_a_confounder_whose_edge_was_dropped(most):
    z, q, u, v = np.random.default_rng(0).uniform(-1, 1, (4, 3000))
    x = z + 2 * q + u
    data = pd.DataFrame({"z": z, "q": q, "x": x, "y": 0.3 * x + 3 * z + v})
    answer = estimate_effect(DirectLiNGAM(max_indegree=most).fit(data), data, "x", "y")
    assert_close(answer.estimate, least_squares(data, "y", ["x", "z", "q"])[1][0])


@pytest.mark.parametrize("value", [-1, 2.5, "3", True, np.nan])
def test_a_bad_value_is_refused(data, value):
    with pytest.raises(ValueError, match="max_indegree must be an integer of at least 0"):
        DirectLiNGAM(max_indegree=value).fit(data)
