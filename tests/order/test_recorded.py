"""What recording does to a table must not cost the default more than it costs the textbook method."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pgmpy.base import DAG
from reference import assert_same_fit
from scipy.signal import lfilter
from scipy.stats import zscore
from support.recorded_tables import KINDS, graph_scores, recorded

from pgmpy_lingam import DataWarning, DirectLiNGAM, VARLiNGAM, ask_expert, bootstrap, check_assumptions, known_order
from pgmpy_lingam._numerics.sample import make_sample, thinned

STAR = {("cause", f"y{k}") for k in range(4)}


def star(seed, n):
    cause, *noises = np.random.default_rng(seed).uniform(-1, 1, (5, n))
    return pd.DataFrame({"cause": cause} | {f"y{k}": cause + noise for k, noise in enumerate(noises)})


@pytest.mark.parametrize("kind", KINDS)
def test_the_default_keeps_up_with_the_textbook_method(kind):
    tables = [recorded(kind, 500 + seed, 6, n) for seed in range(8) for n in (300, 3000)]
    default, textbook = (
        np.mean(
            [graph_scores(est.fit(data).adjacency_matrix_.to_numpy() != 0, true)["arrows"] for data, true in tables]
        )
        for est in (DirectLiNGAM(), DirectLiNGAM(refine=False))
    )
    assert default >= textbook - 0.05


def test_the_scores_count_an_undirected_edge_as_half_right():
    true = np.array([[0, 1, 0], [0, 0, 1], [0, 0, 0]], bool)
    found = np.array([[0, 1, 1], [1, 0, 1], [0, 0, 0]], bool)
    assert graph_scores(found, true) == {"adjacencies": 0.8, "arrows": 0.6, "SHD": 0.75, "edges": 3}


@pytest.mark.parametrize("seed", range(4))
def test_a_capped_effect_stays_an_effect_and_the_fit_is_called_approximate(seed):
    data = star(seed, 5000)
    data["y0"] = data.y0.clip(upper=data.y0.quantile(0.9))
    with pytest.warns(DataWarning, match="only slightly.*approximate"):
        fit = DirectLiNGAM().fit(data)
    assert set(fit.causal_graph_.edges) == STAR
    assert not fit.causal_graph_.guessed
    assert not fit.causal_graph_.guessed


def test_an_effect_in_whole_deviations_stays_an_effect():
    tables = [star(seed, 300).assign(y0=lambda data: zscore(data.y0).round()) for seed in range(10)]
    assert all(set(DirectLiNGAM().fit(data).causal_graph_.edges) >= STAR for data in tables)


@pytest.mark.parametrize("n", [5000, 50_000, 200_000])
def test_running_totals_of_coin_flips_are_right_at_every_length(n):
    data = pd.DataFrame(np.random.default_rng(n).integers(2, size=(n, 4)).cumsum(axis=1), columns=list("abcd"))
    fit = DirectLiNGAM().fit(data)
    assert sorted(fit.causal_graph_.edges) == [("a", "b"), ("b", "c"), ("c", "d")]


def test_a_subsample_of_a_coarse_table_has_its_rows_in_proportion():
    values = np.random.default_rng(0).integers(2, size=(3, 50_000)).astype(float)
    sample = make_sample(values)
    for part in thinned(sample, 2000), sample.values[:, sample.shuffle[:2000]]:
        counts = np.unique(part, axis=1, return_counts=True)[1]
        np.testing.assert_allclose(counts, [250] * 8, atol=15)


def gaussian(seed):
    data, true = recorded("Gaussian noises", seed, 12, 2000)
    dag = DAG([(data.columns[c], data.columns[e]) for c, e in np.argwhere(true)])
    dag.add_nodes_from(data)
    return data, dag.to_pdag()


def test_gaussian_noise_gives_the_equivalence_class_with_its_open_arrows_as_guesses():
    n_right = 0
    for seed in range(500, 516):
        data, true = gaussian(seed)
        with pytest.warns(DataWarning, match="look Gaussian.*conditional independence"):
            graph = DirectLiNGAM().fit(data).causal_graph_
        open_pairs = set(map(frozenset, graph.guessed))
        is_class = open_pairs == set(map(frozenset, true.undirected_edges))
        n_right += is_class and set(graph.edges) - graph.guessed == set(true.directed_edges)
    assert n_right >= 13


def test_one_answer_settles_a_gaussian_chain():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(2000, 4)).cumsum(axis=1), columns=list("abcd"))
    fit = DirectLiNGAM().fit(data)
    assert len(fit.causal_graph_.guessed) == 3
    assert bootstrap(fit, data, 20, random_state=0).precedence_.loc["a", "d"] < 1
    known = DirectLiNGAM(expert_knowledge=known_order(data, before=[("a", "b")])).fit(data)
    for own in known, ask_expert(fit, data, lambda *pair: tuple(sorted(pair))):
        assert sorted(own.causal_graph_.edges) == [("a", "b"), ("b", "c"), ("c", "d")]
        assert not own.causal_graph_.guessed


@pytest.mark.parametrize("kind", ["Gaussian noises", "two significant digits", "curves, rounded"])
def test_no_route_depends_on_the_arrangement(kind):
    data = recorded(kind, 502, 8, 3000)[0]
    with warnings.catch_warnings(action="ignore"):
        fit = DirectLiNGAM().fit(data)
        assert_same_fit(DirectLiNGAM().fit(data.sample(frac=1, random_state=0)), fit, rtol=1e-7)
        assert set(DirectLiNGAM().fit(data.iloc[:, ::-1]).causal_graph_.edges) == set(fit.causal_graph_.edges)


def chain(seed):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(2000, 4)).cumsum(axis=1) / 2, columns=list("abcd"))


DISGUISES = {
    "a cap": lambda data, rng: data.assign(d=data.d.clip(upper=data.d.quantile(0.9))),
    "other columns": lambda data, rng: data.assign(**{f"u{k}": rng.exponential(size=2000) for k in range(4)}),
    "exponentials": lambda data, rng: np.exp(data),
}


@pytest.mark.parametrize("disguise", DISGUISES)
def test_a_gaussian_chain_stays_a_guess_in_disguise(disguise):
    n_marked = 0
    for seed in range(8):
        data = DISGUISES[disguise](chain(seed), np.random.default_rng(seed + 50))
        fit = DirectLiNGAM().fit(data)
        n_marked += len(fit.causal_graph_.guessed) >= 3 and "supported" not in set(
            check_assumptions(fit, data).edges.verdict
        )
    assert n_marked >= (5 if disguise == "a cap" else 7)  # A cap can also shape the noise of the column beside it.


def test_a_gaussian_series_has_its_same_time_arrows_marked():
    data = chain(0).apply(lambda noise: lfilter([1], [1, -0.5], noise))
    assert len([edge for edge in VARLiNGAM().fit(data).causal_graph_.guessed if edge[1][1] == 0]) == 3
