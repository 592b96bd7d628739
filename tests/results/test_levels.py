"""A network knows its levels, whatever networkx does with it, and whichever kind of table it is asked about."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from pygraphviz import AGraph

from pgmpy_lingam import DirectLiNGAM, WeightedNetwork

SHIFTS = {"clay": 0.0, "loam": 2.0, 'sand "B"\\': -1.0}
SAND = list(SHIFTS)[2]
ROWS = pd.DataFrame({"soil": list(SHIFTS), "watered": ["no", "no", "yes"]})


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    soil = pd.Series(rng.choice(list(SHIFTS), 2000))
    watered = rng.choice(["no", "yes"], 2000)
    u, v = rng.uniform(-0.5, 0.5, (2, 2000))
    crop = soil.map(SHIFTS) + 0.5 * (watered == "yes") + u
    return pd.DataFrame({"soil": soil, "watered": watered, "crop": crop, "price": v - crop})


@pytest.fixture
def network(data):
    return DirectLiNGAM().fit(data).bayesian_network_


def saved(network, path):
    network.save(path / "network.json")
    return WeightedNetwork.load(path / "network.json")


@pytest.mark.parametrize(
    "edit",
    [
        lambda n: nx.relabel_nodes(n, {"price": "cost"}),
        lambda n: nx.relabel_nodes(n, {"soil=loam": "is loam"}),
        lambda n: nx.relabel_nodes(n, {"soil=loam": "is loam"}, copy=False),
        lambda n: n.subgraph(set(n) - {"price"}),
        lambda n: n.subgraph(set(n) - {"price"}).copy(),
        lambda n: n.get_ancestral_graph(["crop"]),
        lambda n: pickle.loads(pickle.dumps(n)),
    ],
)
def test_the_levels_follow_an_edit(network, edit, tmp_path):
    edited = edit(network)
    for same in edited, saved(edited, tmp_path):
        assert same.predict(ROWS).crop.tolist() == pytest.approx([0, 2, -0.5], abs=0.05)
        rows = same.simulate(4000, do={"soil": "loam", "watered": "yes"}, seed=0)
        assert rows.crop.mean() == pytest.approx(2.5, abs=0.05)
        # The edge between two levels is no cause, so setting one leaves the other's share.
        loam = "is loam" if "is loam" in same else "soil=loam"
        assert same.simulate(4000, do={loam: 1}, seed=0)[f"soil={SAND}"].mean() == pytest.approx(1 / 3, abs=0.05)


def test_a_renamed_column_keeps_its_words_and_a_category_its_name(network):
    renamed = nx.relabel_nodes(network, str.upper)
    rows = ROWS.rename(columns={"watered": "WATERED"})
    assert renamed.predict(rows).CROP.tolist() == pytest.approx([0, 2, -0.5], abs=0.05)
    with pytest.raises(ValueError, match="Did you mean 'soil'"):
        renamed.predict(ROWS.rename(columns=str.upper))


def test_a_category_may_lose_a_level(network):
    network.remove_node(f"soil={SAND}")
    clay, loam, _ = network.predict(ROWS).crop
    assert loam - clay == pytest.approx(2, abs=0.05)
    assert network.do({"soil": "loam"}).simulate(3)["soil=loam"].tolist() == [1, 1, 1]


def test_files_still_take_the_network(network):
    network = nx.relabel_nodes(network, {f"soil={SAND}": "sand"})
    assert set(nx.parse_graphml("".join(nx.generate_graphml(network))).edges) == set(network.edges)
    assert set(AGraph(string=network.to_graphviz().string()).edges()) == set(network.edges)


def test_a_polars_frame_is_read_as_pandas_is(network, data):
    frame = pl.from_pandas(data)
    pd.testing.assert_frame_equal(network.predict(frame.drop("crop")), network.predict(data.drop(columns="crop")))
    assert network.predict_probability(frame.select("soil"))[0] == network.predict_probability(data[["soil"]])[0]
    assert network.log_likelihood(frame) == network.log_likelihood(data)
    assert network.copy().fit(frame) == network.copy().fit(data)
