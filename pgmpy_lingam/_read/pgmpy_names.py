"""All that this package takes from pgmpy's private or moving names. Each is accepted under either spelling."""

import importlib
from importlib import metadata
from typing import Any


def _first_of(module: str, *names: str) -> Any:
    try:
        found = vars(importlib.import_module(module))
    except ImportError:
        found = {}
    for name in names:
        if name in found:
            return found[name]
    raise ImportError(
        f"pgmpy {metadata.version('pgmpy')} has no {module}.{names[0]}, which pgmpy-lingam needs. "
        'Install a version that has: pip install "pgmpy==1.1.2"'
    )


BaseCausalDiscovery: Any = _first_of("pgmpy.causal_discovery._base", "_BaseCausalDiscovery", "BaseCausalDiscovery")


def metric_named(name: str) -> Any:
    """Return an instance of the pgmpy metric with this name."""
    found = _first_of("pgmpy.metrics", "get_metrics", "get_metric")(name=name)
    if isinstance(found, list | tuple):
        found = found[0] if found else None
    if found is None:
        raise ValueError(f"No scoring method found with name: {name}")
    return found() if isinstance(found, type) else found
