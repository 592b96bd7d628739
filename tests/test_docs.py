"""The manual, the examples and the notebooks show what the code does. Run this file to refresh the notebooks."""

import doctest
import inspect
import os
import re
import runpy
from decimal import Decimal
from pathlib import Path

import matplotlib
import nbformat
import pytest
from nbclient import NotebookClient

matplotlib.use("agg")

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("examples/*.ipynb"))
SITE = runpy.run_path(str(ROOT / "docs" / "conf.py"))
PUBLIC = {SITE["short"](name): public for name, public in SITE["public_names"]().items()}
API = (ROOT / "docs" / "api.md").read_text("utf-8")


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


def test_the_api_page_lists_exactly_the_public_names():
    assert sorted(re.findall(r"^\| `([\w.]+)` \|", API, re.MULTILINE)) == sorted(PUBLIC)


def test_the_api_page_lists_exactly_each_classs_methods():
    listed = {}
    for names, members in re.findall(r"^- ((?:`[\w.]+`(?:, )?)+):(.*(?:\n  .*)*)", API, re.MULTILINE):
        for name in re.findall(r"[\w.]+", names):
            listed.setdefault(name, set()).update(re.findall(r"`(\w+)\(\)`", members))
    methods = {name: set(SITE["public_members"](kind)) for name, kind in PUBLIC.items() if inspect.isclass(kind)}
    assert listed == {name: members for name, members in methods.items() if members}


@pytest.mark.parametrize(("script", "expected"), [("quick_start", "visits -> sales"), ("swap_in", "LiNGAM: SHD 0")])
def test_examples(script, expected, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{script}.py"))
    assert expected in capsys.readouterr().out


# What differs from one run, machine or release of pandas to the next.
INCIDENTAL = [
    r"^.*(?:\d+%\||it/s|s/it).*$",  # Progress bars.
    r"Compiling the fast path, once for this installation",
    r"^(?:CPU times|Wall time):.*$",
    r"^.*:\d+: (?=\w*Warning: )",  # A warning's path.
    r"(?<= at )0x[0-9a-fA-F]+",
    r"(?<=dtype[:=]) ?'?(?:object|str)\b'?",
]
DECIMAL = re.compile(r"(-?\d+\.\d+(?:e[-+]?\d+)?)")


def executed(path):
    quiet = ["--IPKernelApp.capture_fd_output=False"]  # What C libraries print depends on the machine.
    client = NotebookClient(nbformat.read(path, 4), timeout=300, record_timing=False, extra_arguments=quiet)
    # tqdm warns of that unless ipywidgets happens to be installed.
    return client.execute(env=os.environ | {"PYTHONWARNINGS": "ignore:IProgress not found"})


def shown(cell):
    """Return a cell's streams, and each other output's formats and plain text, as one line."""
    outputs = cell.get("outputs", [])
    texts = ["".join(out.text for out in outputs if out.get("name") == name) for name in ("stdout", "stderr")]
    texts += [f"{sorted(out.data)}\n{out.data.get('text/plain', '')}" for out in outputs if "data" in out]
    return " ".join(re.sub("|".join(INCIDENTAL), "", "\n".join(texts), flags=re.MULTILINE).split())


def agree(stored, fresh):
    """Tell whether two texts are the same, but for decimals that another processor could round the other way."""
    old, new = DECIMAL.split(stored), DECIMAL.split(fresh)
    return old[::2] == new[::2] and all(
        abs(a - b) <= max(Decimal(10) ** min(a.as_tuple().exponent, b.as_tuple().exponent), Decimal("1e-9"))
        for a, b in zip(map(Decimal, old[1::2]), map(Decimal, new[1::2]), strict=True)
    )


@pytest.mark.parametrize(
    ("stored", "fresh", "is_same"),
    [
        ("a  -0.00\nb  0.57", "a 0.00\nb 0.58", True),
        ("<AGraph at 0x7fb2> dtype: object", "<AGraph at 0x01AC> dtype: str", True),
        ("a/b.py:3: DataWarning: odd", "\r 50%|#  | 1/2 [00:02, 3.1it/s]\nC:\\b.py:7: DataWarning: odd", True),
        ("b 0.57", "b 0.59", False),
        ("9 edges", "8 edges", False),
        ("'a' -> 'b'", "'b' -> 'a'", False),
        ("", "Warning: odd", False),
    ],
)
def test_only_incidental_differences_pass_in_a_notebook(stored, fresh, is_same):
    cells = [{"outputs": [nbformat.v4.new_output("stream", text=text)]} for text in (stored, fresh)]
    assert agree(*map(shown, cells)) == is_same


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_stored_with_the_outputs_of_a_fresh_run(path):
    for stored, fresh in zip(nbformat.read(path, 4).cells, executed(path).cells, strict=True):
        if not agree(shown(stored), shown(fresh)):
            assert shown(stored) == shown(fresh), "To refresh the notebooks, run: python tests/test_docs.py"


if __name__ == "__main__":
    for path in NOTEBOOKS:
        nbformat.write(executed(path), path)
