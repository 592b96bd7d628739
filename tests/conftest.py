from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from pgmpy_lingam._runtime import compiler

# A user's first fits run on NumPy, and so do these tests. The others run compiled, even on small tables.
ON_NUMPY = ["promises", "read", "results", "clean/test_missing.py", "estimators/test_conventions.py", "test_docs.py"]
TOO_SLOW_ON_NUMPY = [
    "promises",
    "read",
    "results",
    "clean/test_missing.py",
    "estimators/test_conventions.py",
    "test_docs.py",
]


@pytest.fixture(autouse=True)
def numpy_or_compiled(request, monkeypatch):
    """Each test's path is fixed, so that it depends neither on the cache nor on the tests before it."""
    on_numpy = any(request.path.is_relative_to(Path(__file__).parent / place) for place in ON_NUMPY)
    on_numpy &= request.node.originalname not in TOO_SLOW_ON_NUMPY
    monkeypatch.setattr(compiler._Allowance, "seconds", np.inf if on_numpy else 0.0)
    # A kernel that was compiled outside a fit would end the allowance.
    monkeypatch.setattr(compiler._mode, "interpreted", on_numpy)


@pytest.fixture(autouse=True)
def closed_figures():
    """Matplotlib warns of more than 20 open figures, in whichever test comes next."""
    yield
    plt.close("all")


@pytest.fixture
def base():
    """a = u1, b = 1.5 a + u2, c = 0.8 a - 1.5 b + u3."""
    a, u2, u3 = np.random.default_rng(0).uniform(-1, 1, (3, 2000))
    b = 1.5 * a + u2
    return pd.DataFrame({"a": a, "b": b, "c": 0.8 * a - 1.5 * b + u3})
