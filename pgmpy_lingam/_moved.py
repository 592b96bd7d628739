"""Lets pickles from earlier releases find the classes that have since moved to other modules."""

import importlib
import sys
from types import ModuleType
from typing import Any

_MOVED = {
    "_direct": "_learners.direct",
    "_ica": "_learners.ica",
    "_graphs": "_results.graphs",
    "_network": "_results.network",
    "_learning": "_core.learning",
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
