"""Programs written for each release keep working, and what they stored keeps opening."""

import copy
import json
import pickle
import subprocess
import sys

import fifth_program
import fourth_program
import pandas as pd
import pytest
import released_program as program
import second_program
import third_program
from either_pgmpy import HAS_TYPED_EDGES
from reference import assert_same_fit
from sklearn.base import clone

from pgmpy_lingam import DirectLiNGAM

RELEASED = json.loads((program.STORED / "numbers.json").read_text())
SECOND = json.loads((second_program.STORED / "numbers.json").read_text())
THIRD = json.loads((third_program.STORED / "numbers.json").read_text())
FOURTH = json.loads((fourth_program.STORED / "numbers.json").read_text())
FIFTH = json.loads((fifth_program.STORED / "numbers.json").read_text())


def assert_same(now, then, where=""):
    if isinstance(then, dict):
        for key in then:
            assert_same(now[key], then[key], f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for first, second in zip(now, then, strict=True):
            assert_same(first, second, where)
    else:
        assert now == (pytest.approx(then, rel=1e-7, abs=1e-11) if isinstance(then, float) else then), where


def assert_refits(old, data, is_corrected):
    """The survey's edges were corrected: some rested on a few extreme rows. Its true graph has none."""
    new = clone(old).fit(data)
    if is_corrected:
        assert new.causal_order_ == old.causal_order_
        assert set(new.causal_graph_.edges) < set(old.causal_graph_.edges)
    else:
        assert_same_fit(new, old)


def without_level_scale(category):
    """A level's standardised weight was corrected: it is now in deviations of its indicator, and ranked so."""
    category["summary"] = sorted((row if row[1] is None else row[:4] for row in category["summary"]), key=str)
    return category


def stored(name, release=program):
    return pickle.loads((release.STORED / f"{name}.pickle").read_bytes())


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_released_program_gives_the_released_numbers():
    now, then = program.run(), copy.deepcopy(RELEASED)
    if HAS_TYPED_EDGES:  # pgmpy's PDAG then lists each pair once, with a key. The adjacency matrix has the directions.
        for numbers in (now, then):
            numbers["pdag"]["edges"] = {frozenset(edge[:2]) for edge in numbers["pdag"]["edges"]}
    assert_same(now, then)


@pytest.mark.parametrize("name", ["direct", "ica", "bootstrap", "report"])
def test_a_released_pickle_opens_and_pickles_again(name):
    assert_same(program.read_object(name, stored(name)), RELEASED[name])
    assert_same(program.read_object(name, pickle.loads(pickle.dumps(stored(name)))), RELEASED[name])


@pytest.mark.parametrize("name", ["direct", "ica"])
def test_a_released_estimator_has_todays_parameters_and_refits(name):
    old = stored(name)
    assert old.get_params() == type(old)().get_params()
    assert_same_fit(clone(old).fit(program.table()[0]), old)
    assert old.fit(program.table()[0].iloc[:, :3]).weights_.shape == (3, 3)


def test_a_released_pickle_opens_before_the_package_is_imported():
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).causal_order_)"
    output = subprocess.check_output([sys.executable, "-c", code, program.STORED / "direct.pickle"], text=True)
    assert output.strip() == str(RELEASED["direct"]["order"])


def test_a_released_network_file_opens():
    data = program.odd_labels(program.table()[0])
    network = type(DirectLiNGAM().fit(data).bayesian_network_).load(program.STORED / "network.json")
    assert_same(program.read_network(network, data), RELEASED["saved"])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_second_program_gives_its_released_numbers():
    now, then = second_program.run(), copy.deepcopy(SECOND)
    # The groups' standardised weights were corrected: they counted the differences between the groups' means.
    for numbers in (now, then):
        numbers["groups"]["pooled"][2] = [edge[:3] for edge in numbers["groups"]["pooled"][2]]
    assert_same(now, then)


@pytest.mark.parametrize("name", second_program.NAMES)
def test_a_pickle_of_format_2_opens_and_pickles_again(name):
    old = stored(name, second_program)
    assert_same(second_program.read_object(name, old), SECOND[name])
    assert_same(second_program.read_object(name, pickle.loads(pickle.dumps(old))), SECOND[name])


@pytest.mark.parametrize("name", ["direct", "ica", "latent", "series", "groups"])
def test_an_estimator_of_format_2_has_todays_parameters_and_refits(name):
    old = stored(name, second_program)
    assert old.get_params(deep=False).keys() == type(old)().get_params().keys()
    data = [second_program.table()] * 2 if name == "groups" else second_program.table()
    assert old.fit(data).causal_order_ == ["a", "b", "c"]


def test_a_network_file_of_format_2_opens_with_its_levels():
    network = type(stored("direct").bayesian_network_).load(second_program.STORED / "network.json")
    predicted = network.predict(pd.DataFrame({"treated": ["yes"], "a": [0.5]}))[["b", "c"]]
    assert_same(predicted.to_numpy().tolist(), SECOND["direct"]["own"][3])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_third_program_gives_its_released_numbers():
    now, then = third_program.run(), copy.deepcopy(THIRD)
    for numbers in (now, then):
        without_level_scale(numbers["category"])
    # Effects were corrected: they summed the paths of a pruned graph. These strong ones were near the truth.
    for numbers in (now, then):
        numbers["doubted"] = numbers["doubted"]["other"]
    for name in ("effect", "doubted", "lagged", "grouped"):
        _, low, high = now[name]["size"]
        assert low < then[name].pop("size")[0] < high, name
    assert_same(now, then)


@pytest.mark.parametrize("name", third_program.READERS)
def test_a_pickle_of_format_3_opens_and_pickles_again(name):
    old = stored(name, third_program)
    kept = without_level_scale if name == "category" else lambda numbers: numbers
    for value in old, pickle.loads(pickle.dumps(old)):
        assert_same(kept(third_program.read_object(name, value)), kept(copy.deepcopy(THIRD[name])))


@pytest.mark.parametrize(("name", "table"), [("category", "with_category"), ("seasons", "seasonal")])
def test_an_estimator_of_format_3_has_todays_parameters_and_refits(name, table):
    old = stored(name, third_program)
    assert old.get_params(deep=False).keys() == type(old)().get_params().keys()
    assert_same_fit(clone(old).fit(getattr(third_program, table)()), old)


def test_a_network_file_of_format_3_opens_with_its_categories():
    network = type(stored("direct").bayesian_network_).load(third_program.STORED / "network.json")
    assert_same(second_program.plain(third_program.read_network(network)), THIRD["category"]["network"])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_fourth_program_gives_its_released_numbers():
    now, then = fourth_program.run(), copy.deepcopy(FOURTH)
    # Chances were corrected: they promised too much on real tables. Those of this valid one stay high.
    for numbers in (now, then):
        numbers["report"]["chances"] = [(*edge, chance > 0.95) for *edge, chance in numbers["report"]["chances"]]
    # Trees were corrected: they now split on ranks. That moves the last column, which they fit, by a little.
    fitted = [numbers["mechanisms"] for numbers in (now, then)]
    strains = [[row.pop() for row in (*own["expect"], *own["counterfactual"], *own["simulate"][0])] for own in fitted]
    for numbers in (now, then):  # The survey's edges were corrected. Its route and its order stay.
        numbers["guess"] = numbers["guess"][:2]
    assert strains[0] == pytest.approx(strains[1], abs=0.3)
    assert fitted[0]["summary"][3].pop(2) == pytest.approx(fitted[1]["summary"][3].pop(2), abs=0.01)
    assert_same(now, then)


@pytest.mark.parametrize("name", fourth_program.READERS)
def test_a_pickle_of_format_4_opens_and_pickles_again(name):
    old = stored(name, fourth_program)
    assert_same(fourth_program.read_object(name, old), FOURTH[name])
    assert_same(fourth_program.read_object(name, pickle.loads(pickle.dumps(old))), FOURTH[name])


@pytest.mark.parametrize("name", ["mechanisms", "mechanisms_1_8"])
def test_mechanisms_of_format_4_become_plain_arrays(name):
    again = pickle.dumps(stored(name, fourth_program))
    assert b"sklearn" not in again and b"scipy" not in again
    assert_same(fourth_program.read_object("mechanisms", pickle.loads(again)), FOURTH["mechanisms"])


@pytest.mark.parametrize(("name", "table"), [("guess", "survey"), ("series", "shuffled_series")])
def test_an_estimator_of_format_4_has_todays_parameters_and_refits(name, table):
    old = stored(name, fourth_program)
    assert old.get_params(deep=False).keys() == type(old)().get_params().keys()
    assert_refits(old, getattr(fourth_program, table)(), is_corrected=name == "guess")


def test_a_network_file_of_format_4_opens_with_its_given_nodes():
    network = type(stored("direct").bayesian_network_).load(fourth_program.STORED / "network.json")
    assert_same(second_program.plain(fourth_program.read_network(network)), FOURTH["network"])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_fifth_program_gives_its_released_numbers():
    now, then = fifth_program.run(), copy.deepcopy(FIFTH)
    # The survey's edges were corrected, and all that shows them. Its route and its order stay.
    for numbers in (now, then):
        numbers["guess"] = numbers["guess"][:2]
    for name in ("graph", "report", "bootstrap"):
        assert len(now[name]) == len(then.pop(name))
    assert_same(now, then)


@pytest.mark.parametrize("name", fifth_program.READERS)
def test_a_pickle_of_format_5_opens_and_pickles_again(name):
    old = stored(name, fifth_program)
    assert_same(fifth_program.read_object(name, old), FIFTH[name])
    assert_same(fifth_program.read_object(name, pickle.loads(pickle.dumps(old))), FIFTH[name])


@pytest.mark.parametrize(("name", "table"), [("guess", "survey"), ("asked", "gaussian"), ("mixed", "gaussian")])
def test_an_estimator_of_format_5_has_todays_parameters_and_refits(name, table):
    old = stored(name, fifth_program)
    assert old.get_params(deep=False).keys() == type(old)().get_params().keys()
    assert_refits(old, getattr(fifth_program, table)(), is_corrected=name == "guess")


def test_a_network_file_of_format_5_opens():
    network = type(stored("direct").bayesian_network_).load(fifth_program.STORED / "network.json")
    assert_same(second_program.plain(third_program.read_network(network)), FIFTH["network"])


def test_a_new_pickle_carries_its_format_and_a_later_one_is_refused():
    data = second_program.table()
    fit = DirectLiNGAM().fit(data)
    for value in [fit, fit.causal_graph_, fit.bayesian_network_, *fifth_program.objects().values()]:
        state = value.__getstate__()
        assert state["_format"] == 6
        with pytest.raises(ValueError, match=r"stored in format 7.*Install a later release"):
            object.__new__(type(value)).__setstate__(state | {"_format": 7})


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
    output = subprocess.check_output([*command, fourth_program.STORED / "mechanisms_1_8.pickle"], cwd=tmp_path)
    assert output.strip() == b"opened"
