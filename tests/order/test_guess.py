"""The order where no model fits."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from scipy import stats
from support.faulty_tables import BROKEN, HEAVY, TIED, mistakes, survey, table

from pgmpy_lingam import DataWarning, DirectLiNGAM, bootstrap, check_assumptions, fit_mechanisms
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.sample import make_sample
from pgmpy_lingam._order import linear
from pgmpy_lingam._order.dense_search import DenseSearch
from pgmpy_lingam._order.heuristic import OrderingHeuristic
from pgmpy_lingam._order.location_scale import LocationScaleSearch
from pgmpy_lingam.plot import plot_graph, plot_weights


def test_the_cues_equal_their_definition():
    data = survey(0)
    scores = pd.DataFrame(stats.norm.ppf((data.rank() - 0.5) / len(data)))
    corr = scores.corr().to_numpy()
    company = (np.abs(corr).sum(axis=1) - 1) / (len(corr) - 1)
    explained = 1 - 1 / np.diag(np.linalg.inv(corr))
    expected = company / 0.06 + explained / 0.2 + np.log(data.nunique().to_numpy() / len(data)) / 0.8
    found = OrderingHeuristic(make_sample(data.to_numpy().T.copy())).scores
    np.testing.assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_table_that_no_model_fits_gets_a_guess_that_says_so(seed):
    with pytest.warns(DataWarning, match="is a guess.*known_order.*ask_expert"):
        fit = DirectLiNGAM().fit(survey(seed))
    assert fit.order_method_ == "guess"
    assert set(fit.causal_order_[:3]) == {"dose", "age", "weeks"}
    assert DirectLiNGAM(refine=True).fit(survey(seed)).order_method_ == "repaired"


def test_a_guess_obeys_knowledge_and_so_do_its_resamples():
    knowledge = ExpertKnowledge(temporal_order=[["cost"], ["dose"]], required_edges=[("relief", "age")])
    fit = DirectLiNGAM(expert_knowledge=knowledge).fit(survey(1))
    assert fit.order_method_ == "guess"
    assert fit.causal_order_.index("cost") < fit.causal_order_.index("dose")
    assert fit.causal_graph_.has_edge("relief", "age")
    precedence = bootstrap(fit, survey(1), 20, random_state=0).precedence_
    assert precedence.loc["cost", "dose"] == precedence.loc["relief", "age"] == 1


def test_verdicts_do_not_depend_on_how_the_order_was_found():
    data = survey(1)
    guessed = DirectLiNGAM().fit(data)
    verdicts = check_assumptions(guessed, data).edges
    other = DirectLiNGAM(refine=True).fit(data)
    other._results = guessed._results
    pd.testing.assert_frame_equal(check_assumptions(other, data).edges, verdicts)
    assert (verdicts.verdict != "supported").any()


@pytest.mark.parametrize("kind", ["curves", "uneven spread"])
def test_a_model_that_fits_holds_its_edges_against_the_cues(kind):
    counts = np.zeros(3)
    for seed in range(9100, 9112):
        data, truth = BROKEN[kind](seed, p=8)
        fit = DirectLiNGAM().fit(data.round(2))  # Rounding gives the columns different numbers of values.
        counts += mistakes(fit.causal_order_, fit.weights_, truth)
    assert counts[0] <= 0.1 * counts[2]


def test_large_valid_tables_with_heavy_tails_keep_the_linear_model():
    methods = [DirectLiNGAM().fit(table(seed, 100, 1000, HEAVY)[0]).order_method_ for seed in range(9000, 9012)]
    assert methods.count("repaired") >= 11


def test_a_short_valid_table_with_mostly_zero_noise_is_not_left_to_the_cues():
    total = np.zeros(3)
    for seed in range(12):
        data, truth = table(seed, n=300, noises={"zero-inflated": TIED["zero-inflated"]})
        fit = DirectLiNGAM().fit(data)
        total += mistakes(fit.causal_order_, fit.weights_, truth)
    assert total[0] / total[2] < 0.07


def test_a_sensor_that_copies_a_cause_does_not_hide_the_lead_of_its_other_edge():
    rng = np.random.default_rng(0)
    lamp = rng.uniform(-2, 2, 2000)
    sensor = lamp + 0.2 * rng.normal(size=2000)
    current = lamp + sensor + 0.8 * rng.normal(size=2000)

    def log_ratio(*columns):
        p = len(columns)
        search = LocationScaleSearch(make_sample(np.array(columns)), np.zeros((p, p), bool), Constraints.none(p))
        return search.log_ratios(np.arange(p))[0, -1]

    assert log_ratio(lamp, sensor, current) == pytest.approx(log_ratio(lamp, current))
    assert log_ratio(lamp, current) > 0.05


@pytest.mark.parametrize("kind", ["curves", "uneven spread"])
def test_strong_cues_do_not_silence_a_model_that_fits_a_thousand_rows(kind):
    counts = np.zeros(3)
    for seed in range(9200, 9212):
        data, truth = BROKEN[kind](seed, p=8, n=1000)
        data.iloc[:, ::2] = data.iloc[:, ::2].round(1)  # The cues now take every other column for a cause.
        fit = DirectLiNGAM().fit(data)
        counts += mistakes(fit.causal_order_, fit.weights_, truth)
    assert counts[0] <= 0.25 * counts[2]


def count_calls(monkeypatch, *steps):
    calls = Counter()
    for owner, name in steps:
        step = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, step=step, name=name: calls.update([name]) or step(*a))
    return calls


def test_a_guess_runs_no_search_in_any_resample(monkeypatch):
    data = survey(0)
    steps = (
        (linear, "greedy_order"),
        (linear, "_sparse_search"),
        (DenseSearch, "climb"),
        (LocationScaleSearch, "__init__"),
    )
    calls = count_calls(monkeypatch, *steps)
    assert DirectLiNGAM().fit(data).order_method_ == "guess"
    in_the_fit = calls.copy()
    assert in_the_fit["greedy_order"] > 0
    calls.clear()
    bootstrap(DirectLiNGAM(), data, 30, random_state=0, n_jobs=1)
    assert calls == in_the_fit


def test_every_picture_tells_guessed_arrows_from_settled_ones():
    data = survey(0)
    est = DirectLiNGAM(expert_knowledge=ExpertKnowledge(temporal_order=[["dose"], ["level", "relief"]])).fit(data)
    result = bootstrap(est, data, 20, random_state=0)
    mechanisms = fit_mechanisms(est, data)
    for source in (
        est,
        est.causal_graph_.copy(),
        check_assumptions(est, data),
        result,
        result.graph(confidence=0.5),
        mechanisms,
    ):
        graph = plot_graph(source)
        names = {node: node.attr["label"].strip("<>") for node in graph}
        is_hollow = {(names[edge[0]], names[edge[1]]): edge.attr["arrowhead"] == "empty" for edge in graph.edges()}
        assert is_hollow == {(c, e): c != "dose" or e not in ("level", "relief") for c, e in is_hollow}
        assert set(is_hollow.values()) == {True, False}
        assert "is a guess" in graph.graph_attr["label"]
    assert "guess</td>" in est._repr_html_() and "knowledge</td>" in est._repr_html_()
    assert "guess" in plot_weights(est).get_xlabel()
    assert "guess" not in plot_graph(DirectLiNGAM().fit(table(0)[0])).string()
