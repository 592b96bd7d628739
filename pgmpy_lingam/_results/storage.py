"""pgmpy's JSON format for networks, with any column labels.

pgmpy uses labels as JSON keys, so it cannot read back integers, nor write tuples. Such labels are written
as text, which pgmpy reads. An entry ``"labels"``, which pgmpy ignores, maps that text to the originals. An entry
``"levels"`` holds the words for 0, 1, … of each variable that was text, and ``"categories"`` each category's label,
levels and indicator nodes. ``"given"`` lists the nodes whose edges to one another carry only their covariances,
``"guessed"`` the edges whose direction is a guess, and ``"strengths"`` and ``"bases"`` each edge with that attribute.
"""

import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pgmpy.factors.continuous import LinearGaussianCPD
from pgmpy.models import LinearGaussianBayesianNetwork

from pgmpy_lingam._read.categories import Category
from pgmpy_lingam._results.attributes import marks
from pgmpy_lingam._results.levels import hashable, plain, write_levels

_LISTED = {"strengths": "strength", "bases": "basis"}
Network = TypeVar("Network", bound=LinearGaussianBayesianNetwork)


def save(network: LinearGaussianBayesianNetwork, filename: str | os.PathLike[str]) -> None:
    names = {node: str(node) for node in network}
    if len(set(names.values())) < len(names) or "(Intercept)" in names:
        raise ValueError("pgmpy's format needs labels that differ as text, and reserves '(Intercept)'.")
    _copy_renamed(network, LinearGaussianBayesianNetwork(), names).save(filename)
    labels = {name: node for node, name in names.items() if not isinstance(node, str)}
    levels = {names[node]: words for node, words in network.levels.items() if node in names}
    categories = [
        {"label": label, "levels": item, "nodes": item.nodes}
        for label, item in network.levels.items()
        if isinstance(item, Category)
    ]
    given = [names[node] for node in network.given]
    guessed = sorted([names[cause], names[effect]] for cause, effect in network.guessed)
    entries = {"labels": labels, "levels": levels, "categories": categories, "given": given}
    entries["guessed"] = guessed
    for entry, name in _LISTED.items():
        entries[entry] = [[names[u], names[v], item[name]] for u, v, item in network.edges(data=True) if name in item]
    if extras := {key: entry for key, entry in entries.items() if entry}:
        content = json.loads(Path(filename).read_text()) | extras
        Path(filename).write_text(json.dumps(content, indent=4, default=plain))


def load(empty: Network, source: Any) -> Network:
    text = Path(source).read_bytes() if isinstance(source, str | os.PathLike) else source.read()
    content = json.loads(text)
    stored = LinearGaussianBayesianNetwork.load(io.StringIO(json.dumps(content)))
    labels = content.get("labels", {})
    names = {name: hashable(labels.get(name, name)) for name in content["nodes"]}
    levels = {names[name]: tuple(words) for name, words in content.get("levels", {}).items()}
    for entry in content.get("categories", []):
        label = hashable(entry["label"])
        levels[label] = Category.of(label, entry["levels"], map(hashable, entry["nodes"]))
    network = _copy_renamed(stored, empty, names)
    write_levels(network, levels)
    network.given = [names[name] for name in content.get("given", [])]
    guessed = {(names[cause], names[effect]) for cause, effect in content.get("guessed", [])}
    for cause, effect, attributes in network.edges(data=True):
        attributes.update(marks("guess" if (cause, effect) in guessed else "unrecorded"))
    for entry, name in _LISTED.items():
        for cause, effect, value in content.get(entry, []):
            network.edges[names[cause], names[effect]][name] = value
    return network


def _copy_renamed(source: LinearGaussianBayesianNetwork, target: Network, names: Mapping[Any, Any]) -> Network:
    target.add_nodes_from(names.values())
    target.add_edges_from([(names[cause], names[effect]) for cause, effect in source.edges])
    target.add_cpds(
        *(
            LinearGaussianCPD(names[cpd.variable], cpd.beta, cpd.std, [names[parent] for parent in cpd.evidence])
            for cpd in source.cpds
        )
    )
    return target
