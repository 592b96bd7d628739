"""What a release stored keeps opening, whole.

Each ``format_k/`` holds pickles of protocol 4, a ``network.json``, and in ``numbers.json`` what was read from them when
they were written. Those files are never rewritten.

Format  Commit   Written with
1       65b73d4  pandas 2.2
2       c99a50d  pandas 2.2
3       e030993  pandas 2.2
4       c90ab8e  pandas 2.2 and scikit-learn 1.6, but ``mechanisms_1_8.pickle`` with 1.8
5       30ffcb5  pandas 2.2 and scikit-learn 1.6
6       889edfb  pandas 2.2.3, scikit-learn 1.6.1, NumPy 2.0.2, SciPy 1.13.1, networkx 3.4.2 and pgmpy 1.1.2
"""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
import tables
from pgmpy.causal_discovery import ExpertKnowledge
from readers import READERS, plain, without_level_scale
from reference import assert_same_fit
from sklearn.base import clone

from pgmpy_lingam import AssumptionReport, BootstrapResult, Effect
from pgmpy_lingam._results.network import WeightedNetwork
from pgmpy_lingam._runtime.stored import FORMAT
from pgmpy_lingam.plot import plot_graph

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*a hidden cause masks an edge",
    "ignore::sklearn.exceptions.InconsistentVersionWarning",
)

HERE = Path(__file__).parent
FILES = [(number, name) for number, readers in READERS.items() for name in readers]

# The table of each estimator that was fitted on a valid one. A new fit must agree with these.
VALID = {
    (1, "direct"): tables.simulated,
    (1, "ica"): tables.simulated,
    (2, "direct"): tables.worded,
    (2, "ica"): tables.table,
    (2, "latent"): tables.confounded,
    (2, "series"): tables.series,
    (2, "groups"): tables.sites,
    (3, "category"): tables.with_category,
    (3, "seasons"): tables.seasonal,
    (4, "series"): tables.shuffled_series,
    (6, "direct"): tables.worded,
    (6, "categories_read"): tables.categories,
    (6, "pdag_read"): tables.table,
    (6, "ica"): tables.table,
    (6, "latent_read"): tables.confounded,
    (6, "series_read"): tables.seasonal,
    (6, "groups_read"): tables.sites,
}
# These tables are Gaussian or fit no model, so a later release may take another route and find other edges.
OPEN = {
    (4, "guess"): tables.survey,
    (5, "guess"): tables.survey,
    (5, "asked"): tables.gaussian,
    (5, "mixed"): tables.gaussian,
    (6, "guess_read"): tables.survey_by_region,
    (6, "gaussian"): tables.gaussian,
    (6, "asked"): tables.gaussian,
}


def path_of(number, name):
    return HERE / f"format_{number}" / ("network.json" if name == "network" else f"{name}.pickle")


def stored(number, name):
    path = path_of(number, name)
    return WeightedNetwork.load(path) if name == "network" else pickle.loads(path.read_bytes())


def released(number, name):
    """Return what was read from a file when it was written."""
    numbers = json.loads((HERE / f"format_{number}" / "numbers.json").read_text())
    match number, name:
        case 1, "network":
            return numbers["saved"]
        case 2, "network":
            return numbers["direct"]["own"][3]
        case 3, "network":
            return numbers["category"]["network"]
        case 3, "category":
            return numbers[name] | {"summary": without_level_scale(numbers[name]["summary"])}
        case 4, "guess":  # The last entry recorded the wording.
            return numbers[name][:-1]
        case 4, "mechanisms_1_8":
            return numbers["mechanisms"]
        case 5, "knowledge":  # Its numbers came from a new fit on a Gaussian table. It states this order.
            return ["c", "a", "b"]
    return numbers[name.removesuffix("_read")]


def assert_same(now, then, where=""):
    if isinstance(then, dict):
        for key in then.keys() - {"shown"}:  # Those entries recorded the wording, which may change.
            assert_same(now[key], then[key], f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for first, second in zip(now, then, strict=True):
            assert_same(first, second, where)
    else:
        assert now == (pytest.approx(then, rel=1e-7, abs=1e-11) if isinstance(then, float) else then), where


def graphs_of(value):
    if isinstance(value, BootstrapResult):
        return [value.graph(confidence=0.9)]
    if isinstance(value, nx.Graph):
        return [value]
    names = ["causal_graph_", "bayesian_network_", "summary_graph_"]
    return [getattr(value, name) for name in names if hasattr(value, name)]


def fitted(est, table):
    return est.fit(table(), groups="site") if table is tables.sites else est.fit(table())


def test_every_stored_file_has_a_reader():
    assert {path for path in HERE.glob("format_*/*") if path.stem != "numbers"} == {path_of(*file) for file in FILES}


@pytest.mark.parametrize(("number", "name"), FILES)
def test_a_stored_file_opens_and_pickles_again(number, name):
    old = stored(number, name)
    unread = pickle.dumps(old)
    read, then = READERS[number][name], released(number, name)
    assert_same(plain(read(old)), then)
    for again in unread, pickle.dumps(old):
        assert_same(plain(read(pickle.loads(again))), then)


@pytest.mark.parametrize("number", range(1, 6))
def test_only_the_guesses_of_an_early_format_are_marked(number):
    """The numbers of format 6 hold each edge's mark. The guess of format 4 stored its route, but no marks."""
    guesses = {(5, "guess"), (5, "graph"), (5, "bootstrap")}
    for name in [name for name in READERS[number] if (number, name) != (4, "guess")]:
        for graph in graphs_of(stored(number, name)):
            assert graph.guessed == (set(graph.edges) if (number, name) in guesses else set()), name


@pytest.mark.parametrize(("number", "name"), FILES)
def test_a_stored_object_prints_shows_and_draws(number, name):
    old = stored(number, name)
    assert repr(old)
    if not isinstance(old, nx.Graph | ExpertKnowledge):
        assert "</" in old._repr_html_()
    if isinstance(old, AssumptionReport) and number == 1:  # It has no edges.
        with pytest.raises(ValueError, match="check_assumptions"):
            plot_graph(old)
    elif not isinstance(old, Effect | ExpertKnowledge) and name != "unfitted":
        assert plot_graph(old, legend=False).number_of_edges() > 0


@pytest.mark.parametrize(("number", "name"), [*VALID, *OPEN])
def test_a_stored_estimator_has_todays_parameters_and_refits(number, name):
    old = stored(number, name)
    assert old.get_params(deep=False).keys() == type(old)().get_params().keys()
    if table := VALID.get((number, name)):
        assert_same_fit(fitted(clone(old), table), old)
    else:
        assert sorted(fitted(clone(old), OPEN[number, name]).causal_order_) == sorted(old.causal_order_)


@pytest.mark.parametrize(("number", "name"), [(1, "direct"), (1, "ica"), (6, "ica"), (6, "guess_read")])
def test_a_stored_estimator_has_the_default_options_and_forgets_its_fit(number, name):
    old = stored(number, name)
    assert old.get_params() == type(old)().get_params()
    assert old.fit(tables.table()).causal_order_ == ["a", "b", "c"]
    assert set(old.causal_graph_) == set(old.bayesian_network_) == {"a", "b", "c"}


def test_a_pickle_opens_before_the_package_is_imported():
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).causal_order_)"
    output = subprocess.check_output([sys.executable, "-c", code, path_of(1, "direct")], text=True)
    assert output.strip() == str(released(1, "direct")["order"])


@pytest.mark.parametrize("name", ["mechanisms", "mechanisms_1_8"])
def test_mechanisms_of_format_4_become_plain_arrays(name):
    again = pickle.dumps(stored(4, name))
    assert b"sklearn" not in again and b"scipy" not in again


@pytest.mark.parametrize("name", READERS[6])
def test_a_new_pickle_carries_its_format_and_a_later_one_is_refused(name):
    value = stored(6, name)
    state = value.__getstate__()
    assert state["_format"] == FORMAT
    with pytest.raises(ValueError, match=rf"stored in format {FORMAT + 1}.*Install a later release"):
        object.__new__(type(value)).__setstate__(state | {"_format": FORMAT + 1})


def test_the_package_hides_no_module_of_the_users(tmp_path):
    (tmp_path / "_loss.py").write_text("mse = 'mine'")
    code = """
import pickle, sys
import pgmpy_lingam
if not hasattr(sys.modules.get("_loss"), "__file__"):  # scikit-learn plants its own up to 1.8.
    from _loss import mse
    pickle.load(open(sys.argv[1], "rb")).expect({})
    from _loss import mse
print("opened")
"""
    command = [sys.executable, "-W", "ignore", "-c", code]
    output = subprocess.check_output([*command, path_of(4, "mechanisms_1_8")], cwd=tmp_path)
    assert output.strip() == b"opened"
