"""Whatever the network inherits from pgmpy and networkx leaves it valid, or says what to do."""

import copy

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pgmpy.factors.continuous import LinearGaussianCPD
from reference import assert_close, least_squares

from pgmpy_lingam import DirectLiNGAM


@pytest.fixture
def data(base):
    return base + np.array([1, 2, 3])


@pytest.fixture
def network(data):
    return DirectLiNGAM().fit(data).bayesian_network_


def in_place(method, *arguments):
    return lambda network: getattr(network, method)(*arguments) or network


@pytest.mark.parametrize(
    "edit",
    [
        in_place("remove_edge", "a", "c"),
        in_place("remove_edges_from", [("a", "b"), ("b", "c")]),
        in_place("remove_node", "b"),
        in_place("remove_nodes_from", ["a"]),
        in_place("clear_edges"),
        lambda n: n.subgraph("bc"),
        lambda n: n.subgraph("ac").copy(),
        lambda n: n.edge_subgraph([("a", "c")]),
        lambda n: n.get_ancestral_graph(["b"]),
        lambda n: n.with_role("exposures", "a"),
        lambda n: nx.relabel_nodes(n, str.upper),
        lambda n: nx.relabel_nodes(n, {"a": "A", "b": "B"}, copy=False),
        copy.deepcopy,
    ],
)
def test_an_edit_keeps_the_other_weights_and_every_mean(network, data, edit):
    before = DirectLiNGAM().fit(data)
    edited = edit(network)
    assert edited.check_model()
    assert {cpd.variable for cpd in edited.cpds} == set(edited)
    for cpd in edited.cpds:
        assert set(cpd.evidence) == set(edited.predecessors(cpd.variable))
        name, parents = cpd.variable.lower(), [parent.lower() for parent in cpd.evidence]
        assert_close(cpd.beta[1:], before.weights_.loc[parents, name])
        assert cpd.std == before.noise_std_[name]
    order = [node.lower() for node in nx.topological_sort(edited)]
    assert_close(edited.to_joint_gaussian()[0], data.mean()[order])


@pytest.mark.parametrize(
    "edit",
    [
        lambda n: n.reverse(),
        in_place("add_node", "d"),
        in_place("add_edge", "d", "a"),
        in_place("remove_cpds", "b"),
        in_place("add_cpds", LinearGaussianCPD("c", [0], 1)),
    ],
)
def test_an_edit_that_needs_data_says_so(network, data, edit):
    before, edited = network.copy(), edit(network)
    assert before != edited
    with pytest.raises(ValueError, match=r"Call fit\(data\)"):
        edited.simulate(3)
    assert edited.fit(data.assign(d=data.a**2)).check_model()


def test_refitting_is_right_in_mixed_units(network, data):
    unit = np.array([1e-12, 1e9, 1])
    cpd = network.fit(data * unit).get_cpds("c")
    intercept, weights, std = least_squares(data, "c", ["a", "b"])
    assert_close([*cpd.beta * [1, *unit[:2]], cpd.std], [intercept, *weights, std])


def test_a_misspelt_column_gets_the_nearest_name(network, data):
    with pytest.raises(ValueError, match=r"'A' is not in the model\. Did you mean 'a'"):
        network.predict(data[["a", "b"]].rename(columns={"a": "A"}))
    assert network.predict(data[["a", "b"]].assign(note="x")).equals(network.predict(data[["a", "b"]]))


def test_a_row_with_an_empty_cell_is_predicted_from_the_others(network, data):
    rows = data[["a", "b"]].head(3).mask(np.array([[0, 1], [0, 0], [1, 1]], bool))
    expected = network.predict(rows[["a"]]).c[0], network.predict(rows.loc[1]).c[1], data.c.mean()
    assert_close(network.predict(rows).c, expected)


def test_do_sets_a_value(network, data):
    rows = network.do({"b": 9.0}).simulate(5000, seed=0)
    intercept, weights, _ = least_squares(data, "c", ["a", "b"])
    assert (rows.b == 9).all()
    assert rows.c.mean() == pytest.approx(intercept + weights @ [data.a.mean(), 9], abs=0.05)


@pytest.mark.parametrize("argument", ["do", "evidence"])
def test_a_series_works_as_a_dictionary(network, argument):
    values = {"a": 1.0, "b": 2.0}
    assert network.simulate(5, seed=0, **{argument: pd.Series(values)}).equals(
        network.simulate(5, seed=0, **{argument: values})
    )
