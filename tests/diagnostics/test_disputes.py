"""Knowledge that the data may dispute."""

import warnings

import numpy as np
import pandas as pd
import pytest
from firm_arrows import disputed
from pgmpy.causal_discovery import ExpertKnowledge

from pgmpy_lingam import DirectLiNGAM, check_assumptions
from pgmpy_lingam.plot import plot_graph


def chain(seed=0):
    a, u, v = np.random.default_rng(seed).uniform(-1, 1, (3, 2000))
    return pd.DataFrame({"a": a, "b": a + u, "c": a + u + v})


def ratings():
    rng = np.random.default_rng(0)
    age = rng.choice([17.5, 22, 27, 32, 37, 42, 47, 52, 57], 600)
    return pd.DataFrame({"age": age, "married": np.clip(4 * np.round((age - 20 - rng.gamma(2, 3, 600)) / 4), 0, 16)})


@pytest.mark.parametrize(
    ("drawn", "expected"),
    [
        (["ab", "bc"], set()),
        (["ab", "bc", "ac"], {("a", "c", "not needed")}),
        (["ab"], {("b", "c", "missing")}),
        (["ba", "bc"], {("b", "a", "reversed")}),
    ],
)
def test_a_drawn_graph_is_tested_arrow_by_arrow(drawn, expected):
    assert sum(disputed(chain(seed), list(map(tuple, drawn))) == expected for seed in range(20)) >= 18


def test_forbidding_a_guessed_arrow_turns_it_round():
    data = ratings()
    ((cause, effect),) = DirectLiNGAM().fit(data).causal_graph_.edges
    knowledge = ExpertKnowledge(forbidden_edges=[(cause, effect)])
    assert list(DirectLiNGAM(expert_knowledge=knowledge).fit(data).causal_graph_.edges) == [(effect, cause)]


def test_a_second_argument_draws_a_warning():
    data = chain()
    with pytest.warns(UserWarning, match="ignores its second argument.*known_order"):
        assert list(DirectLiNGAM().fit(data[["a", "b"]], data.c).causal_graph_) == ["a", "b"]


@pytest.mark.parametrize("seed", range(6))
def test_feedback_makes_no_false_arrow_supported(seed):
    p, q, u, v = np.random.default_rng(seed).uniform(-1, 1, (4, 2000))
    a = (p + u + 0.5 * (q + v)) / (1 - 0.5 * 0.6)
    data = pd.DataFrame({"p": p, "q": q, "a": a, "b": 0.6 * a + q + v})
    edges = check_assumptions(DirectLiNGAM().fit(data), data).edges
    supported = set(edges[edges.verdict == "supported"].set_index(["cause", "effect"]).index)
    assert supported <= set(map(tuple, ["pa", "qb", "ab", "ba"]))


def test_the_steps_of_two_ratings_support_no_direction():
    data = ratings()
    report = check_assumptions(DirectLiNGAM().fit(data), data)
    assert report.edges.verdict[0] != "supported" and report.edges.guessed[0]


def test_the_picture_shows_an_arrow_that_does_not_fit():
    hidden, u, v = np.random.default_rng(2).uniform(-1, 1, (3, 2000))
    data = pd.DataFrame({"a": 2 * hidden + u, "b": 2 * hidden + v})
    report = check_assumptions(DirectLiNGAM().fit(data), data)
    assert report.edges.verdict.tolist() == ["misfit"]
    assert "style=dotted" in plot_graph(report).string()


@pytest.mark.parametrize("seed", range(5))
def test_a_reversed_arrow_gets_the_blame_though_it_makes_logarithms_look_better(seed):
    p, u, v = np.random.default_rng(seed).exponential(size=(3, 2000))
    data = pd.DataFrame({"p": p, "q": p + u, "r": p + u + v})
    assert disputed(data, [("q", "p"), ("q", "r")]) == {("q", "p", "reversed")}


@pytest.mark.parametrize("seed", range(5))
def test_a_true_chain_of_curves_is_not_disputed(seed):
    x, u, v = np.random.default_rng(seed).uniform(-1, 1, (3, 2000))
    y = np.exp(2 * x) + 1 + u / 2
    assert disputed(pd.DataFrame({"x": x, "y": y, "z": np.log(y) + v / 5}), [("x", "y"), ("y", "z")]) == set()


def test_paths_say_where_a_pruned_edge_could_matter():
    t, u, v = np.random.default_rng(1).uniform(-1, 1, (3, 500))
    data = pd.DataFrame({"t": t, "m": 0.3 * t + u, "y": 0.1 * t + 0.4 * (0.3 * t + u) + v})
    est = DirectLiNGAM(expert_knowledge=ExpertKnowledge(temporal_order=[["t"], ["m"], ["y"]])).fit(data)
    with pytest.warns(UserWarning, match="pruned edges are left out.*direct and an indirect effect"):
        assert est.paths("t", "y").path.tolist() == [("t", "m", "y")]
    with warnings.catch_warnings(action="error"):
        DirectLiNGAM().fit(chain()).paths("a", "c")


def test_paths_that_cancel_give_no_warning():
    t, u, v, w = np.random.default_rng(0).uniform(-1, 1, (4, 3000))
    est = DirectLiNGAM().fit(pd.DataFrame({"t": t, "up": t + u, "down": t + v, "y": u - v + w}))
    with warnings.catch_warnings(action="error"):
        assert est.paths("t", "y").effect.round().sort_values().tolist() == [-1, 1]
