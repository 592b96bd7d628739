"""The manual, the docstrings, the examples and the notebooks all run."""

import doctest
import inspect
import re
import runpy
from pathlib import Path

import matplotlib
import nbformat
import pytest
from nbclient import NotebookClient

import pgmpy_lingam
from pgmpy_lingam import estimators, metrics, plot, simulation

matplotlib.use("agg")

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
PUBLIC = [getattr(m, name) for m in (pgmpy_lingam, estimators, metrics, plot, simulation) for name in m.__all__]
PUBLIC.remove(pgmpy_lingam.__version__)


def session(page):
    """Return a page's examples, with their outputs."""
    return "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [page for page in PAGES if session(page)], ids=lambda page: page.name)
def test_each_example_prints_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The pages show an empty line as it is printed, and doctest wants it marked.
    text = re.sub(r"\n(?=\n(?!>>>))", "\n<BLANKLINE>", session(page))
    examples = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, page.name, None, None)
    assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__name__)
def test_the_api_page_names_every_parameter(public):
    words = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text("utf-8")))
    is_made_here = public.__name__ in ("AssumptionReport", "BootstrapResult", "DataWarning", "Effect", "Mechanisms")
    parameters = [] if is_made_here else inspect.signature(public).parameters
    assert {public.__name__, *parameters} <= words


@pytest.mark.parametrize("public", [public for public in PUBLIC if ">>>" in public.__doc__])
def test_docstring_examples(public):
    names = dict(vars(inspect.getmodule(public)))
    example = doctest.DocTestParser().get_doctest(public.__doc__, names, public.__name__, None, None)
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize(("script", "expected"), [("quick_start", "visits -> sales"), ("swap_in", "LiNGAM: SHD 0")])
def test_examples(script, expected, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{script}.py"))
    assert expected in capsys.readouterr().out


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run_and_are_stored_with_their_outputs(path):
    def shown(notebook):
        return [[sorted(out.data) for out in cell.get("outputs", []) if "data" in out] for cell in notebook.cells]

    stored = nbformat.read(path, 4)
    assert shown(NotebookClient(nbformat.read(path, 4), timeout=300).execute()) == shown(stored)
