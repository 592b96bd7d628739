"""Lets pickles from earlier releases find the classes that have since moved to other modules."""

import importlib
import sys
from types import ModuleType
from typing import Any

_MOVED = {
    "_core.baseline": "_series.baseline",
    "_direct": "_learners.direct",
    "_graphs": "_networks.graphs",
    "_ica": "_learners.ica",
    "_input.clock": "_series.clock",
    "_input.series": "_series.tables",
    "_learners.scope": "_base.scope",
    "_learners.series": "_series.estimator",
    "_learning": "_core.learning",
    "_network": "_networks.network",
    "_results.cpds": "_networks.cpds",
    "_results.graphs": "_networks.graphs",
    "_results.network": "_networks.network",
}


def _stand_in(old: str, new: str) -> ModuleType:
    def find(name: str) -> Any:
        if name.startswith("__"):  # Tools that look through all modules must not set off imports.
            raise AttributeError(name)
        return getattr(importlib.import_module(f"pgmpy_lingam.{new}"), name)

    module = ModuleType(f"pgmpy_lingam.{old}")
    vars(module)["__getattr__"] = find
    return module


sys.modules.update({f"pgmpy_lingam.{old}": _stand_in(old, new) for old, new in _MOVED.items()})
