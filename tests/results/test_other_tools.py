"""Every graph of the package, in networkx and in files."""

import io
import json
import math
import pickle
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

import matplotlib
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from either_pgmpy import HAS_TYPED_EDGES, admg
from pgmpy.base import DAG, PDAG
from pgmpy.causal_discovery import PC
from pgmpy.metrics import SHD, FisherC, StructureScore
from scipy.stats import f_oneway

from pgmpy_lingam import (
    DirectLiNGAM,
    ICALiNGAM,
    LatentLiNGAM,
    MultiGroupDirectLiNGAM,
    VARLiNGAM,
    bootstrap,
    check_assumptions,
    fit_mechanisms,
    known_order,
    to_networkx,
)
from pgmpy_lingam._pipeline.model import Basis, Model
from pgmpy_lingam._read.categories import Category, Layout
from pgmpy_lingam._results.graphs import SummaryGraph, make_dag
from pgmpy_lingam.plot import plot_graph

matplotlib.use("agg")

PROMISES = Path(__file__).parents[1] / "promises"
SHIFTS = {"clay": 0.0, "loam": 1.0, "sand": -1.5}


def farm(seed=0):
    rng = np.random.default_rng(seed)
    soil = pd.Series(rng.choice(list(SHIFTS), 1500, p=[0.5, 0.3, 0.2]))
    rain, u, v = rng.uniform(-1, 1, (3, 1500))
    crop = 2 * rain + soil.map(SHIFTS) + u
    return pd.DataFrame({"soil": soil, "rain fall": 10 * rain, "crop": crop, "price": v - 0.5 * crop})


def confounded():
    hidden, a, u, v = np.random.default_rng(0).exponential(size=(4, 2000))
    return pd.DataFrame({"a": a, "x": a + 1.5 * hidden + u, "y y": 1.5 * hidden + v})


def gaussian():
    a, u, v = np.random.default_rng(0).normal(size=(3, 2000))
    return pd.DataFrame({"a": a, "b": a + u, "c": a + u + v})


def series():
    data = farm()
    return data.assign(price=data.price + 0.4 * data.crop.shift(1, fill_value=0))


SOURCES = {
    "direct": lambda: DirectLiNGAM().fit(farm()),
    "ica": lambda: ICALiNGAM(random_state=0).fit(farm()),
    "pdag": lambda: DirectLiNGAM(return_type="cpdag").fit(farm().assign(cost=lambda d: farm(1).crop, tax=tax())),
    "guess": lambda: DirectLiNGAM().fit(gaussian()),
    "latent": lambda: LatentLiNGAM().fit(confounded()),
    "groups": lambda: MultiGroupDirectLiNGAM().fit([farm(), farm(1)]),
    "one group": lambda: source("groups").estimators_[1],
    "series": lambda: VARLiNGAM(lags=1).fit(series()),
    "summary": lambda: source("series").summary_graph_,
    "network": lambda: source("direct").bayesian_network_,
    "mechanisms": lambda: fit_mechanisms(source("direct"), farm(), random_state=0),
    "report": lambda: check_assumptions(
        DirectLiNGAM(expert_knowledge=known_order(farm(), first="soil")).fit(farm()), farm()
    ),
    "bootstrap": lambda: bootstrap(source("direct"), farm(), 10, random_state=0),
}


def tax():
    return farm(1).crop + np.random.default_rng(2).uniform(-1, 1, 1500)


@cache
def source(name):
    with warnings.catch_warnings(action="ignore"):
        return SOURCES[name]()


def for_networkx(graph):
    """networkx cannot read the directions of a PDAG that has typed edges."""
    if not (HAS_TYPED_EDGES and isinstance(graph, PDAG)):
        return graph
    return SummaryGraph(to_networkx(graph))


def graph_of(name):
    return for_networkx(
        source(name).graph()
        if name in ("report", "bootstrap")
        else getattr(source(name), "causal_graph_", source(name))
    )


def marks(graph):
    return {(u, v): [own.get(key) for key in ("weight", "strength", "guessed")] for u, v, own in graph.edges(data=True)}


@pytest.mark.parametrize("name", SOURCES)
def test_networkx_draws_lays_out_and_ranks_every_graph(name):
    graph = graph_of(name)
    assert graph.number_of_edges() >= 2
    for (cause, _), (weight, strength, guessed) in marks(graph).items():
        assert type(guessed) is bool
        if cause != "hidden_1":
            assert type(weight) is type(strength) is float
            assert math.isfinite(weight) and 0 < strength < 2
    nx.draw(graph)
    for layout in nx.spring_layout, nx.spectral_layout:
        assert np.isfinite(list(layout(graph).values())).all()
    assert np.isfinite(list(nx.kamada_kawai_layout(graph, weight="strength").values())).all()
    assert sum(nx.pagerank(graph, weight="strength").values()) == pytest.approx(1, abs=1e-9)
    assert np.isfinite(list(nx.betweenness_centrality(graph, weight="strength").values())).all()


@pytest.mark.parametrize("name", SOURCES)
def test_the_attributes_survive_whatever_networkx_does(name):
    graph = graph_of(name)
    numbers = {node: k for k, node in enumerate(graph)}
    renamed = nx.relabel_nodes(graph, numbers)
    assert marks(renamed) == {(numbers[u], numbers[v]): own for (u, v), own in marks(graph).items()}
    assert renamed.guessed == {(numbers[u], numbers[v]) for u, v in graph.guessed}
    for same in graph.copy(), graph.subgraph(graph).copy(), pickle.loads(pickle.dumps(graph)), nx.DiGraph(graph):
        assert marks(same) == marks(graph)
    assert plot_graph(renamed).number_of_edges() == plot_graph(graph).number_of_edges()


def through(write, read):
    def round_trip(graph):
        file = io.BytesIO()
        write(graph, file)
        return read(io.BytesIO(file.getvalue()))

    return round_trip


def through_json(graph):
    text = json.dumps(nx.node_link_data(graph, edges="edges"), allow_nan=False)
    return nx.node_link_graph(json.loads(text), edges="edges")


@pytest.mark.parametrize("name", SOURCES)
def test_every_writer_takes_every_graph(name):
    plain = to_networkx(source(name))
    assert type(plain) is nx.DiGraph
    assert marks(plain) == {(str(u), str(v)): own for (u, v), own in marks(graph_of(name)).items()}
    for round_trip in (
        through(nx.write_graphml, nx.read_graphml),
        through(nx.write_gml, nx.read_gml),
        through(nx.write_gexf, nx.read_gexf),
        through_json,
    ):
        back = round_trip(plain)
        assert set(back.edges) == set(plain.edges)
        assert all(own.items() <= back.edges[u, v].items() for u, v, own in plain.edges(data=True))
        assert dict(back.nodes(data="latent")) == {node: node == "hidden_1" for node in plain}


def test_each_source_adds_its_own_attributes():
    edge = ("crop", "price")
    assert to_networkx(source("summary")).edges[edge]["lags"] == "0, 1"
    assert to_networkx(source("bootstrap")).edges[edge]["frequency"] == 1
    judged = to_networkx(source("report")).edges[edge]
    assert judged["verdict"] == "supported" and judged["basis"] == "noise"
    lines = {(u, v) for u, v, is_line in to_networkx(source("pdag")).edges(data="undirected") if is_line}
    assert lines == {("cost", "tax"), ("tax", "cost")}


def test_any_graph_is_exported_and_anything_else_is_refused():
    odd = nx.DiGraph([(np.int64(1), ("a", 2), {"weight": np.float32(0.5), "low": np.nan, "tags": {"y", "x"}})])
    assert list(to_networkx(odd).edges(data=True)) == [(1, "('a', 2)", {"weight": 0.5, "tags": "x, y"})]
    assert list(to_networkx(DAG([("a", "b")])).edges(data=True)) == [("a", "b", {})]
    with pytest.raises(ValueError, match="same as text"):
        to_networkx(nx.DiGraph([(1, "1")]))
    for unfitted in DirectLiNGAM(), PC():
        with pytest.raises(ValueError, match="fit first"):
            to_networkx(unfitted)
    with pytest.raises(ValueError, match="got DataFrame"):
        to_networkx(farm())


@pytest.mark.parametrize("name", ["direct", "ica", "one group", "summary", "mechanisms", "report", "bootstrap"])
def test_the_sizes_are_those_of_the_simulation(name):
    data = farm()
    graph = graph_of(name)
    shift = data.soil.map(SHIFTS).std()
    assert marks(graph)["soil", "crop"][:2] == pytest.approx([shift, shift / data.crop.std()], abs=0.05)
    assert marks(graph)["rain fall", "crop"][:2] == pytest.approx([0.2, 2 / 3**0.5 / data.crop.std()], abs=0.03)
    assert "Green" in plot_graph(graph).string()


def test_a_rare_level_is_on_the_scale_of_a_yes_or_no():
    rng = np.random.default_rng(0)
    site = rng.choice(["a", "b", "rare"], 4000, p=[0.49, 0.49, 0.02])
    x, noise = rng.uniform(-1, 1, (2, 4000))
    data = pd.DataFrame({"site": site, "x": x, "y": x + 1.2 * (site == "rare") + noise})
    fit = DirectLiNGAM().fit(data)
    coded = DirectLiNGAM().fit(data.assign(site=site == "rare")).summary()
    assert fit.summary().cause.tolist()[:2] == coded.cause.tolist() == ["x", "site"]
    assert fit.summary().standardised[1] == pytest.approx(coded.standardised[1], abs=0.01)
    assert fit.causal_graph_["site"]["y"]["strength"] == pytest.approx(coded.standardised[1], abs=0.01)
    assert np.isnan(fit.weights_.loc["site", "y"])


def test_a_category_with_parents_has_the_sizes_of_its_rows():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 5000)
    level = np.digitize(x + rng.uniform(-1, 1, 5000), [-0.5, 0.7])
    values = np.array([x, level == 1, level == 2, np.array([0, 2, -1])[level] + rng.uniform(size=5000)])
    weights = np.zeros((4, 4))
    weights[0, 1:3] = np.cov(values)[0, 1:3] / x.var(ddof=1)
    weights[1:3, 3] = 2, -1
    mean = values.mean(axis=1)
    model = Model(np.arange(4), weights != 0, weights, mean - mean @ weights, np.ones(4), values.std(axis=1))
    layout = Layout(pd.Index(["x", "k=b", "k=c", "y"]), {"k": Category.of("k", "abc")})
    into = np.outer(weights[0, 1:3], x).var(axis=1).sum() ** 0.5
    out = (weights[1:3, 3] @ values[1:3]).std()
    sizes = marks(make_dag(replace(model, basis=np.where(weights > 1, Basis.GUESS, Basis.NOISE)), layout))
    assert sizes["x", "k"] == pytest.approx([into, into / values[1:3].var(axis=1).sum() ** 0.5, False], abs=1e-9)
    assert sizes["k", "y"] == pytest.approx([out, out / values[3].std(), True], abs=1e-9)


def test_a_guess_stays_a_guess(tmp_path):
    fit = source("guess")
    graph = fit.causal_graph_
    network = fit.bayesian_network_
    network.save(tmp_path / "network.json")
    assert graph.guessed == set(graph.edges)
    for part in (
        nx.relabel_nodes(graph, str.upper),
        graph.subgraph("ab"),
        nx.ego_graph(graph, "b", undirected=True),
        graph.get_ancestral_graph(list(graph)),
        graph.to_pdag().copy(),
        to_networkx(fit),
        network,
        type(network).load(tmp_path / "network.json"),
        check_assumptions(fit, gaussian()).graph(),
    ):
        assert {guessed for *_, guessed in for_networkx(part).edges(data="guessed")} == {True}
        picture = plot_graph(part)
        assert {edge.attr["arrowhead"] for edge in picture.edges()} == {"empty"}
    settled = graph.copy()
    settled.guessed = []
    assert not settled.guessed and graph.guessed


def test_a_networks_strengths_follow_its_cpds():
    data = farm().drop(columns="soil")
    network = DirectLiNGAM().fit(data).bayesian_network_
    other = data.assign(price=1000 * (data.price + 0.3 * data.crop))
    network.fit(other)
    assert network["crop"]["price"]["strength"] == pytest.approx(abs(other.crop.corr(other.price)), abs=0.01)


@pytest.mark.parametrize("path", ["format_1/direct", "format_2/series", "format_3/category", "format_5/guess"])
def test_a_released_estimators_graphs_get_the_attributes(path):
    old = pickle.loads((PROMISES / f"{path}.pickle").read_bytes())
    for graph in old.causal_graph_, old.bayesian_network_, getattr(old, "summary_graph_", old.causal_graph_):
        assert np.isfinite(np.array(list(marks(graph).values()), float)).all()
    assert bool(old.causal_graph_.guessed) == bool(old.bayesian_network_.guessed) == ("guess" in path)


def test_a_released_graph_with_a_category_loses_its_nan():
    old = DAG()
    old.add_edges_from([("k", "y"), ("y", "z")], [np.nan, 2.0])
    graph = object.__new__(type(graph_of("direct")))
    graph.__setstate__(vars(old) | {"guessed": frozenset({("y", "z")})})
    assert marks(graph) == {("k", "y"): [None, None, False], ("y", "z"): [2.0, None, True]}
    assert graph.nodes["k"]["category"]


@pytest.mark.parametrize("name", ["direct", "latent", "series"])
def test_dagitty_reads_back_the_same(name):
    graph = nx.relabel_nodes(graph_of(name), lambda node: "l'é price" if node == "price" else str(node))
    graph.add_node("on its own")
    assert DAG.from_dagitty(graph.to_dagitty()) == graph


def test_the_distance_from_any_true_graph():
    edges = [("soil", "crop"), ("rain fall", "crop"), ("crop", "price")]
    turned = [*edges[:2], ("price", "crop")]
    assert source("direct").score(true_graph=nx.DiGraph(edges)) == 0
    assert source("direct").score(true_graph=nx.DiGraph(edges[1:])) == 1
    assert source("direct").score(true_graph=nx.DiGraph(turned), metric=SHD(edge_reverse_penalty=2)) == 2
    pdag = source("pdag")
    for line in ("cost", "tax"), ("tax", "cost"):
        assert pdag.score(true_graph=DAG([*edges, line])) == 0
        assert pdag.score(true_graph=DAG([*turned, line]).to_pdag(), metric="SHD") == 1
    assert pdag.score(true_graph=DAG(edges)) == 1
    assert pdag.score(true_graph=DAG([*edges, ("cost", "tax"), ("soil", "tax")])) == 2
    with pytest.raises(ValueError, match=r"has 'Price'.*lacks 'price'"):
        source("direct").score(true_graph=nx.DiGraph([*edges[:2], ("crop", "Price")]))


def test_a_hidden_cause_is_known_by_its_children():
    edges = [("a", "x"), ("u", "x"), ("u", "y y")]
    fit = source("latent")
    assert fit.score(true_graph=DAG(edges, latents={"u"})) == fit.score(true_graph=nx.DiGraph(edges)) == 0
    assert fit.score(true_graph=DAG([*edges, ("v", "a"), ("v", "y y")], latents={"u", "v"})) == 2
    assert fit.score(true_graph=DAG([("a", "x"), ("x", "y y")])) == 3


def test_a_bidirected_edge_is_a_hidden_cause():
    fit = source("latent")
    assert fit.score(true_graph=admg([("a", "x")], [("y y", "x")])) == 0
    assert fit.score(true_graph=admg([("a", "x"), ("u", "x"), ("u", "y y")], latents={"u"})) == 0
    assert fit.score(true_graph=admg([("x", "a")], [("y y", "x")])) == 1
    assert fit.score(true_graph=admg([("a", "x")])) == 2
    hidden, *noises = np.random.default_rng(0).exponential(size=(4, 3000))
    three = LatentLiNGAM().fit(pd.DataFrame(dict(zip("abc", hidden + noises, strict=True))))
    assert three.score(true_graph=admg([], [("a", "b"), ("b", "c"), ("a", "c")])) == 0


@pytest.mark.parametrize("metric", [FisherC(show_progress=False), StructureScore()], ids=["fisher_c", "structure"])
def test_a_metric_sees_a_category_as_pgmpy_does(metric):
    truth = DAG([("soil", "crop"), ("rain fall", "crop"), ("crop", "price")])
    assert source("direct").score(farm(), metric=metric) == pytest.approx(metric(farm(), truth), rel=1e-6)


def test_the_default_score_takes_a_category_whole():
    assert source("direct").score(farm()) == 1
    # Of six pairs, the graph separates one. With the soil shuffled, two more pass for independent.
    shuffled = farm().assign(soil=farm(3).soil)
    for column in "rain fall", "crop", "price":
        assert f_oneway(*(rows for _, rows in shuffled.groupby("soil")[column])).pvalue > 0.05
    assert source("direct").score(shuffled) == 2 * 1 / (1 + 3)


def test_the_distance_between_dags_is_pgmpys():
    fit = source("pdag").causal_graph_.to_dag()
    est = pickle.loads(pickle.dumps(source("pdag")))
    est.causal_graph_ = fit
    for seed in range(10):
        truth = DAG.get_random(n_nodes=6, edge_prob=0.5, node_names=sorted(fit), seed=seed)
        for metric in SHD(), SHD(edge_reverse_penalty=2):
            assert est.score(true_graph=truth, metric=metric) == metric(truth, fit)
