"""Sphinx's settings. From the repository's root: ``sphinx-build -W -c docs . build/site``.

The source folder is that root, so a relative link means the same on the site as on a git host. All that only the site
needs, the navigation and the reference pages, is generated here.
"""

import importlib
import inspect
import re
import shutil
from pathlib import Path

import pgmpy_lingam

ROOT = Path(__file__).parents[1]
MODULES = ["pgmpy_lingam", *(f"pgmpy_lingam.{name}" for name in ("estimators", "metrics", "plot", "simulation"))]
# Functions return these, and no user constructs one.
RESULTS = {"AssumptionReport", "BootstrapResult", "Effect", "Mechanisms"}

project = "pgmpy-lingam"
release = pgmpy_lingam.__version__
extensions = ["sphinx.ext.autodoc", "numpydoc", "myst_nb"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/*.md", "docs/reference/*", "examples/*.ipynb"]
# A docstring may list a reference that its text does not cite.
suppress_warnings = ["ref.citation"]
smartquotes = False  # A parameter's type may quote a string.

myst_heading_anchors = 4
nb_execution_mode = "off"
nb_merge_streams = True

autodoc_typehints = "none"
add_module_names = False
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False


def public_names():
    """Return every public object by its full name."""
    modules = map(importlib.import_module, MODULES)
    return {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}


def public_members(kind, is_wanted=inspect.isfunction):
    """Return the names of the methods that this package gives a class, inherited ones too, with ``fit`` first."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("pgmpy_lingam.")]
    # scikit-learn plants its set_*_request on each subclass, as descriptors.
    names = {name for base in ours for name, member in vars(base).items() if is_wanted(member)}
    names = [name for name in names if not name.startswith("_")]
    return sorted(names, key=lambda name: (name != "fit", name))


def short(full_name):
    return full_name.removeprefix("pgmpy_lingam.")


def reference_page(full_name, public):
    module, _, name = full_name.rpartition(".")
    title = f"``{short(full_name)}``" if name.startswith("_") else short(full_name)
    lines = [title, "=" * len(title), "", f".. currentmodule:: {module}", "", f"``from {module} import {name}``", ""]
    if inspect.isclass(public):
        lines += [f".. autoclass:: {name}{'()' if name in RESULTS else ''}", ""]
        lines += [f"   .. automethod:: {method}\n" for method in public_members(public)]
        properties = public_members(public, lambda member: isinstance(member, property) and member.__doc__)
        lines += [f"   .. autoproperty:: {member}\n" for member in properties]
    elif callable(public):
        lines.append(f".. autofunction:: {name}")
    else:
        lines.append(f".. data:: {name}\n   :value: {public!r}")
    return "\n".join(lines) + "\n"


def write_reference(app):
    folder = ROOT / "docs" / "reference"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for full_name, public in public_names().items():
        (folder / f"{full_name}.rst").write_text(reference_page(full_name, public), "utf-8")


def toctree(pages, caption=""):
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    return "\n".join(["", "```{toctree}", *options, "", *(f"/{page}" for page in pages), "```", ""])


def add_navigation(app, page, source):
    """Order the manual as the README's table does, and link the names in the API index to their pages."""
    if page == root_doc:
        listed = re.findall(r"^\| \[.*?\]\((docs/.*?)\.md\)", source[0], re.MULTILINE)
        found = sorted(name for name in app.env.found_docs if Path(name).parent.name == "docs")
        apart = ["docs/api", "docs/architecture"]
        source[0] += toctree([name for name in dict.fromkeys(listed + found) if name not in apart], "Manual")
        source[0] += toctree(sorted(name for name in app.env.found_docs if name.startswith("examples/")), "Notebooks")
        source[0] += toctree(["docs/api"], "Reference")
        source[0] += toctree(["docs/architecture", "CONTRIBUTING", "CHANGELOG"], "Project")
    elif page == "docs/api":
        source[0] = re.sub(r"^(\| |- )`([\w.]+)`", r"\1{py:obj}`\2 <pgmpy_lingam.\2>`", source[0], flags=re.MULTILINE)
        source[0] += toctree(f"docs/reference/{name}" for name in public_names())


def find_public_name(app, env, node, text):
    """Let a See Also section name an object of another public module without the package's name."""
    if node.get("refdomain") != "py":
        return None
    domain = env.get_domain("py")
    for module in MODULES:
        if (name := f"{module}.{node['reftarget']}") in domain.objects:
            return domain.resolve_xref(env, node.get("refdoc", root_doc), app.builder, "obj", name, node, text)
    return None


def add_front_page(app, error):
    if error is None and app.builder.name == "html":
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("builder-inited", write_reference)
    app.connect("source-read", add_navigation)
    app.connect("missing-reference", find_public_name)
    app.connect("build-finished", add_front_page)
