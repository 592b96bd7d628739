"""Every public object and method has a complete numpydoc docstring, whose example runs."""

import doctest
import inspect
import re

import matplotlib
import pytest
from numpydoc.docscrape import NumpyDocString

import pgmpy_lingam
from pgmpy_lingam import estimators, metrics, plot, simulation

# Users do not construct these, so their docstrings list no parameters.
NOT_CONSTRUCTED = {"AssumptionReport", "BootstrapResult", "DataWarning", "Effect", "Mechanisms", "WeightedNetwork"}


def public_objects():
    """Return each object by its name. A method that several classes share comes once."""
    found = {}
    for module in (pgmpy_lingam, estimators, metrics, plot, simulation):
        for name in module.__all__:
            public = getattr(module, name)
            if not callable(public):
                continue
            full_name = f"{module.__name__}.{name}".removeprefix("pgmpy_lingam.")
            found[public] = full_name
            if public is pgmpy_lingam.WeightedNetwork:  # Its methods are pgmpy's and networkx's, which document them.
                continue
            for member, method in inspect.getmembers(public, inspect.isfunction) if inspect.isclass(public) else ():
                if not member.startswith("_") and method.__module__.startswith("pgmpy_lingam"):
                    found.setdefault(method, f"{full_name}.{member}")
    return {name: public for public, name in found.items()}


PUBLIC = public_objects()
pytestmark = pytest.mark.parametrize("name", PUBLIC)


@pytest.fixture
def compiled():
    """The examples run as they do for a user, who does not wait for the compiler on a small table."""


def docstring(name):
    return inspect.cleandoc(PUBLIC[name].__doc__ or "")


def test_parameters_are_those_of_the_signature(name):
    documented = NumpyDocString(docstring(name))["Parameters"]
    expected = [] if name in NOT_CONSTRUCTED else [p for p in inspect.signature(PUBLIC[name]).parameters if p != "self"]
    assert [part.strip(" *") for entry in documented for part in entry.name.split(",")] == expected
    assert [entry.name for entry in documented if not entry.desc] == []


def test_sections_are_there(name):
    sections = NumpyDocString(docstring(name))
    assert len(sections["Summary"]) == 1
    assert sections["See Also"]
    assert sections["Examples"]


def test_references_and_citations_match(name):
    text = docstring(name)
    assert set(re.findall(r"\[(\d+)\]_", text)) == set(re.findall(r"^\.\. \[(\d+)\]", text, re.MULTILINE))


def test_example_runs(name, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(docstring(name), {}, name, None, None)
    outcome = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted
    assert not outcome.failed
