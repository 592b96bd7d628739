import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from pgmpy_lingam._runtime import compiler


@pytest.fixture(autouse=True)
def compiled(monkeypatch):
    """Small tables run compiled too, so that a test does not depend on those before it."""
    monkeypatch.setattr(compiler._Allowance, "seconds", 0.0)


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
