"""Drivers, and a bootstrap's paths and samples, against plain refits, networkx and known equations."""

import pickle
import warnings
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import matplotlib
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.sparse import coo_array

from pgmpy_lingam import (
    DataWarning,
    DirectLiNGAM,
    ICALiNGAM,
    LatentLiNGAM,
    MultiGroupDirectLiNGAM,
    VARLiNGAM,
    bootstrap,
    known_order,
)
from pgmpy_lingam._bootstrap.paths import Upstream
from pgmpy_lingam._read.categories import Category, Layout
from pgmpy_lingam.plot import plot_drivers
from pgmpy_lingam.simulation import simulate_lingam

matplotlib.use("agg")


def close(actual, expected, atol=1e-9):
    np.testing.assert_allclose(np.asarray(actual, float), np.asarray(expected, float), atol=atol)


def uniform(seed, *shape):
    return np.random.default_rng(seed).uniform(-1, 1, shape)


@pytest.fixture(scope="module")
def refits():
    """A bootstrap whose resamples disagree, and plain fits to the same rows."""
    data = simulate_lingam(6, 80, graph="full", random_state=1)[0]
    options = {"refine": False, "prune": "adaptive_lasso"}
    seed = np.random.default_rng(5).integers(2**63)
    rows = [np.random.default_rng([seed, k]).integers(len(data), size=len(data)) for k in range(30)]
    fits = [DirectLiNGAM(**options).fit(data.iloc[own]) for own in rows]
    whole = DirectLiNGAM(**options).fit(data)
    return data, whole, bootstrap(whole, data, 30, random_state=5), fits


@pytest.fixture(scope="module")
def farms():
    """A rare soil that shifts the crop far, but explains less of it than the rain does."""
    soil = pd.Series(np.random.default_rng(0).choice(["clay", "loam", "peat"], 4000, p=[0.5, 0.48, 0.02]))
    rain, u, v = uniform(1, 3, 4000)
    water = rain + soil.map({"clay": 0, "loam": 0.4, "peat": 0}) + u
    return pd.DataFrame({"soil": soil, "rain": rain, "water": water, "crop": water + 2 * (soil == "peat") + v})


@pytest.mark.parametrize("estimator", [DirectLiNGAM(), ICALiNGAM(), LatentLiNGAM(), DirectLiNGAM(return_type="pdag")])
def test_drivers_are_the_ancestors_with_their_true_effects(estimator):
    a, u, v, w, other = uniform(0, 5, 4000)
    b = 2 * a + u
    y = a - b + v
    data = pd.DataFrame({"a": 100 * a, "b": b, "y": y, "later": y + w, "other": other})
    table = estimator.fit(data).drivers("y")
    assert list(table) == ["direct", "total", "per_unit", "guessed"]
    assert table.index.tolist() == ["b", "a"]
    scale = np.array([b.std(), a.std()]) / y.std()
    close(table.direct, [-1, 1] * scale, 0.05)
    close(table.total, [-1, -1] * scale, 0.05)
    close(table.per_unit * [1, 100], [-1, -1], 0.06)
    assert not table.guessed.any()
    assert estimator.drivers("a").shape == (0, 4)


def test_a_category_is_on_the_scale_of_a_number(farms):
    table = DirectLiNGAM().fit(farms).drivers("crop")
    assert table.index.tolist() == ["water", "rain", "soil"]
    shifts = {"direct": {"clay": 0, "loam": 0, "peat": 2}, "total": {"clay": 0, "loam": 0.4, "peat": 2}}
    for column, shift in shifts.items():
        close(table.loc["soil", column], farms.soil.map(shift).std() / farms.crop.std(), 0.02)
    assert np.isnan(table.per_unit["soil"])


def test_a_categorys_resamples_are_listed_by_level(farms):
    result = bootstrap(DirectLiNGAM(), farms, 20, random_state=0)
    totals = result.samples("soil", "crop").pivot(columns="level", values="total").assign(clay=0.0)
    spreads = [farms.soil.map(row).std() / farms.crop.std() for _, row in totals.iterrows()]
    close(
        result.drivers("crop", confidence=0.8).loc["soil", ["low", "high", "frequency"]],
        [*np.quantile(spreads, [0.1, 0.9]), 1],
    )
    paths = result.paths("soil", "crop").set_index(["level", "path"]).effect.to_dict()
    close([paths["peat", ("soil", "crop")], paths["loam", ("soil", "water", "crop")]], [2, 0.4], 0.15)


def test_a_category_can_be_an_effect():
    x, u, v = uniform(0, 3, 5000)
    chances = {"b": 0.3 + 0.2 * x, "c": 0.3 - 0.1 * x}
    kind = pd.Series(np.select([(u + 1) / 2 < chances["b"], (1 - u) / 2 < chances["c"]], ["b", "c"], "a"))
    shift = kind.map({"a": 0, "b": 2, "c": -1})
    data = pd.DataFrame({"x": x, "kind": kind, "y": shift + v})
    est = DirectLiNGAM(expert_knowledge=known_order(data, first="x", last="y", before=[("x", "kind")])).fit(data)
    close(est.drivers("y").total[["kind", "x"]], np.array([shift.std(), 0.5 * x.std()]) / data.y.std(), 0.04)
    result = bootstrap(est, data, 10, random_state=0)
    through = result.paths("x", "y").query("frequency == 1")
    assert through.path.tolist() == [("x", "kind", "y")]
    close(through.effect, [0.5], 0.08)
    row = result.drivers("kind").loc["x"]
    close(row[["total", "frequency"]], [np.hypot(0.2, 0.1) * x.std() / np.sqrt(2 * 0.3 * 0.7), 1], 0.03)
    close(row.direct, result.graph().edges["x", "kind"]["strength"])
    close(result.paths("x", "kind").set_index("level").effect[["b", "c"]], [0.2, -0.1], 0.03)
    close(result.samples("x", "kind").groupby("level").total.median()[["b", "c"]], [0.2, -0.1], 0.03)


def test_the_strongest_cause_leads_on_a_wide_table():
    causes = pd.DataFrame(uniform(0, 1500, 30)).add_prefix("x")
    weights = np.where(causes.columns == "x27", -2, 0.5)
    data = (causes * np.geomspace(0.01, 100, 30)).assign(y=causes @ weights + uniform(1, 1500))
    table = bootstrap(DirectLiNGAM(refine=False), data, 5, keep_order=True, random_state=0).drivers("y")
    assert (table.index[0], len(table), table.frequency.min()) == ("x27", 30, 1)


def test_a_guess_anywhere_on_the_way_is_marked():
    a, u, v, w = np.random.default_rng(0).normal(size=(4, 3000))
    data = pd.DataFrame({"a": a, "b": a + u, "c": v, "y": 2 * a + u + v + w})
    est = DirectLiNGAM().fit(data)
    graph = est.causal_graph_
    expected = {
        v: any(edge in graph.guessed for path in nx.all_simple_edge_paths(graph, v, "y") for edge in path)
        for v in nx.ancestors(graph, "y")
    }
    assert est.drivers("y").guessed.to_dict() == expected
    assert set(expected.values()) == {True, False}


def test_a_series_drivers_are_its_impulse_responses():
    u, v = uniform(0, 2, 3000)
    a = lfilter([1], [1, -0.5], u)
    data = pd.DataFrame({"a": a, "b": lfilter([1], [1, -0.4], 0.8 * a + v)})
    est = VARLiNGAM(lags=1).fit(data)
    table = est.drivers("b")
    close([table.per_unit[node] for node in [("a", 0), ("a", -1), ("b", -1)]], [0.8, 0.72, 0.4], 0.05)
    result = bootstrap(est, data, 20, random_state=0)
    pd.testing.assert_frame_equal(result.drivers("b")[list(table)], table)
    response = result.impulse_responses(1, confidence=0.8).query("step == 1 and cause == 'a' and effect == 'b'")
    close(result.samples(("a", -1), "b").total.quantile([0.1, 0.9]), response[["low", "high"]].iloc[0])
    steady = result.paths(("a", -1), "b").query("frequency == 1")
    assert {path[1] for path in steady.path} == {("a", 0), ("b", -1)}


def test_groups_share_drivers_within_groups():
    (a, u), (b, v) = uniform(0, 2, 2, 2000)
    sites = [pd.DataFrame({"x": a, "y": a + u}), pd.DataFrame({"x": 9 + b, "y": 3 * b + v})]
    est = MultiGroupDirectLiNGAM().fit(sites)
    close(est.drivers("y").loc["x", ["total", "per_unit"]], [2 / np.sqrt(6), 2], 0.05)
    close(est.estimators_[1].drivers("y").per_unit, [3], 0.05)
    row = bootstrap(est, sites, 20, random_state=0).drivers("y").loc["x"]
    assert row.low < row.total < row.high


def test_what_a_hidden_cause_masks_is_not_given_a_number():
    hidden, u, v, w, z = uniform(0, 5, 4000)
    a = 2 * hidden + u
    data = pd.DataFrame({"a": a, "m": a + w, "z": z, "y": 2 * hidden + a + w + z + v})
    est = LatentLiNGAM().fit(data)
    assert est.confounded_ == [("a", "y")]
    result = bootstrap(est, data, 5, random_state=0)
    assert est.drivers("y").index[-1] == "a"
    assert result.drivers("y").loc["a"].drop("guessed").isna().all()
    for ask in (result.paths, result.samples):
        with pytest.raises(ValueError, match="cannot be known"):
            ask("a", "y")
    with pytest.warns(UserWarning, match="'a' is not listed, but may drive 'b'"):
        assert LatentLiNGAM().fit(pd.DataFrame({"a": a, "b": 2 * hidden + v})).drivers("b").empty


def test_samples_and_intervals_equal_those_of_plain_refits(refits):
    data, whole, result, fits = refits
    target = whole.causal_order_[-2]
    table = result.drivers(target, confidence=0.8)
    pd.testing.assert_frame_equal(table.iloc[:, :4], whole.drivers(target))
    assert table.frequency.min() < 1
    for cause, row in table.iterrows():
        samples = result.samples(cause, target)
        close(samples.direct, [fit.weights_.loc[cause, target] for fit in fits])
        close(samples.total, [fit.total_effects_.loc[cause, target] for fit in fits])
        totals = samples.total * data[cause].std() / data[target].std()
        close(row[["low", "high", "frequency"]], [*totals.quantile([0.1, 0.9]), (totals * row.total > 0).mean()])


@pytest.mark.parametrize("limit", [3, 1000])
def test_paths_equal_those_that_networkx_finds_in_plain_refits(refits, limit):
    _, whole, result, fits = refits
    cause, *_, effect = whole.causal_order_
    found = defaultdict(list)
    for fit in fits:
        for path in nx.all_simple_paths(fit.causal_graph_, cause, effect):
            found[tuple(path)].append(np.prod([fit.weights_.loc[edge] for edge in pairwise(path)]))
    ranked = sorted(found, key=lambda path: (-len(found[path]), -abs(np.median(found[path]))))[:limit]
    table = result.paths(cause, effect, limit=limit)
    assert len(found) > 10
    assert table.path.tolist() == ranked
    close(table[["effect", "frequency"]], [(np.median(found[path]), len(found[path]) / 30) for path in ranked])
    assert result.paths(cause, cause).shape == (0, 4)


@pytest.mark.parametrize("least", [0.1, 0.5, 1])
def test_a_graph_by_frequency_drops_only_the_rarest_edge_of_a_cycle(refits, least):
    data, whole, result, fits = refits
    weights = pd.DataFrame([fit.weights_.stack() for fit in fits]).replace(0.0, np.nan)
    frequency = weights.notna().mean()
    graph = result.graph(min_frequency=least)
    frequent = set(frequency.index[frequency >= least])
    assert nx.is_directed_acyclic_graph(graph)
    assert set(graph.edges) <= frequent
    assert least > 0.1 or set(graph.edges) < frequent
    for cause, effect in frequent - set(graph.edges):
        as_frequent = [edge for edge in graph.edges if frequency[edge] >= frequency[cause, effect]]
        assert nx.has_path(nx.DiGraph(as_frequent), effect, cause)
    for cause, effect, edge in graph.edges(data=True):
        weight = whole.weights_.loc[cause, effect] or weights[cause, effect].median()
        strength = abs(weight) * data[cause].std() / data[effect].std()
        close([edge["weight"], edge["strength"], edge["frequency"]], [weight, strength, frequency[cause, effect]])


@pytest.mark.parametrize("least", [None, 0.9])
def test_a_categorys_edge_has_the_size_that_drivers_gives(farms, least):
    result = bootstrap(DirectLiNGAM(), farms, 10, random_state=0)
    edge = result.graph(min_frequency=least).edges["soil", "crop"]
    close(edge["weight"], (2.0 * (farms.soil == "peat")).std(), 0.03)
    close(edge["strength"], result.drivers("crop").direct["soil"])
    assert edge["guessed"] is True


def test_the_strongest_of_countless_paths_are_found():
    data = simulate_lingam(40, 400, random_state=0)[0]
    est = DirectLiNGAM(refine=False, prune=None).fit(data)
    result = bootstrap(est, data, 5, keep_order=True, random_state=0)
    assert result.paths(est.causal_order_[0], est.causal_order_[-1], limit=10).frequency.tolist() == [1.0] * 10


def test_a_path_through_a_category_is_summed_over_its_levels():
    layout = Layout(pd.Index(["x", "c=1", "c=2", "y"]), {"c": Category.of("c", [0, 1, 2])})
    weights = np.zeros((2, 4, 4))
    weights[:, 0, 1:3] = 0.1, 0.2
    weights[0, 1:3, 3] = 3, -4
    weights[:, 0, 3] = 7, 9
    upstream = Upstream(coo_array(weights.reshape(2, -1)), layout, 3)
    direct, through = upstream.frequent_paths(0)
    assert (direct.columns, through.columns) == ((0, 2), (0, 1, 2))
    close([direct[1:], through[1:]], [(8, 1), (-0.5, 0.5)])
    close(upstream.total_effects()[:, 0], [6.5, 9])


def test_results_without_edges_or_with_odd_labels(base):
    result = bootstrap(DirectLiNGAM(), pd.DataFrame(uniform(0, 2000, 2), columns=["a", "b"]), 3, random_state=0)
    assert (result.drivers("a").shape, result.paths("a", "b").shape) == ((0, 7), (0, 4))
    close(result.samples("a", "b"), np.zeros((3, 2)))
    result = bootstrap(DirectLiNGAM(), base.set_axis([("x", 1), 7, "é b"], axis=1), 3, random_state=0)
    assert set(result.drivers("é b").index) == {("x", 1), 7}
    assert result.paths(("x", 1), "é b").path[0] == (("x", 1), 7, "é b")


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[1].glob("promises/*/bootstrap.pickle")), ids=str)
def test_a_stored_result_answers_the_new_questions(path):
    result = pickle.loads(path.read_bytes())
    edge = next(row for row in result.edges(confidence=0.9).itertuples() if getattr(row, "level", None) is None)
    close(result.samples(edge.cause, edge.effect).direct.quantile([0.05, 0.95]), [edge.low, edge.high])
    assert edge.cause in result.drivers(edge.effect).index
    assert (edge.cause, edge.effect) in result.paths(edge.cause, edge.effect).path.tolist()


def test_bad_arguments_are_named(refits):
    _, whole, result, _ = refits
    for message, ask in [
        ("target names 'x9'", lambda: whole.drivers("x9")),
        ("not fitted", lambda: DirectLiNGAM().drivers("x0")),
        ("confidence", lambda: result.drivers("x0", confidence=95)),
        ("cause names 'x9'", lambda: result.samples("x9", "x0")),
        ("min_frequency", lambda: result.graph(min_frequency=80)),
        ("limit", lambda: result.paths("x1", "x0", limit=0)),
        ("that drivers returns", lambda: plot_drivers(whole)),
        ("most", lambda: plot_drivers(whole.drivers("x0"), most=0)),
    ]:
        with pytest.raises(ValueError, match=message):
            ask()


def test_the_bootstrap_repeats_no_warning_of_the_fit(base):
    def warned(run):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            run()
        return [str(warning.message) for warning in caught if warning.category is DataWarning]

    data = base.assign(constant=1.0)
    est = DirectLiNGAM()
    given = warned(lambda: bootstrap(est, data, 3, random_state=0))
    assert given == warned(lambda: est.fit(data)) != []
    assert warned(lambda: bootstrap(est, data, 3, random_state=0)) == []
    assert "'other'" in warned(lambda: bootstrap(est, base.assign(other=1.0), 3, random_state=0))[0]


def test_the_chart_shows_the_table(refits):
    _, whole, result, _ = refits
    table = result.drivers(whole.causal_order_[-1]).assign(guessed=[True, False, False, False, False])
    ax = plot_drivers(table, most=3)
    assert [label.get_text() for label in ax.get_yticklabels()] == table.index[:3].tolist()
    close([bar.get_width() for bar in ax.patches], table.total[:3])
    close([segment[:, 0] for segment in ax.collections[0].get_segments()], table[["low", "high"]][:3])
    assert [bool(bar.get_hatch()) for bar in ax.patches] == [True, False, False]
    assert not plot_drivers(whole.drivers(whole.causal_order_[0])).patches
