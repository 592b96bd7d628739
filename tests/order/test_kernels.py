"""The kernels of the flexible model, compiled and on NumPy, beside plain transcriptions."""

import numpy as np
import pytest
from reference import assert_close
from scipy import stats

from pgmpy_lingam._numerics.algebra import Elimination
from pgmpy_lingam._numerics.location_scale import LocationScaleModel
from pgmpy_lingam._numerics.normal_scores import normal_scores
from pgmpy_lingam._numerics.rejection import residual_dependence
from pgmpy_lingam._runtime import compiler


@pytest.fixture(params=[False, True], ids=["compiled", "numpy"], autouse=True)
def path(request, monkeypatch):
    monkeypatch.setattr(compiler._mode, "interpreted", request.param)


def plain_elimination(rows, starts, effect, kept, penalty):
    def squares(causes):
        design = rows[[k for cause in causes for k in range(starts[cause], starts[cause + 1])]].T
        y = rows[starts[effect]]
        return ((y - design @ np.linalg.lstsq(design, y)[0]) ** 2).sum(), design.shape[1]

    while kept:
        left, size = squares(kept)
        gains = [
            (rows.shape[1] - size - 1.5) * np.log(squares([k for k in kept if k != cause])[0] / left)
            - 2 * (starts[cause + 1] - starts[cause] - 1)
            for cause in kept
        ]
        if min(gains) > penalty:
            break
        del kept[np.argmin(gains)]
    return tuple(kept)


def test_block_elimination_equals_repeated_least_squares():
    sizes = set()
    for seed in range(20):
        rng = np.random.default_rng(seed)
        starts = np.append(0, rng.integers(1, 4, 7).cumsum())
        rows = (np.eye(starts[-1]) + 0.08 * rng.normal(size=(starts[-1],) * 2)) @ rng.normal(size=(starts[-1], 300))
        found = Elimination(rows @ rows.T / 300, starts, 300, 5.0, 1e-12)(3, (0, 1, 2, 4, 5, 6))
        assert found == plain_elimination(rows, starts, 3, [0, 1, 2, 4, 5, 6], 5.0)
        sizes.add(len(found))
    assert len(sizes) > 2


def test_ranks_equal_scipys():
    values = np.random.default_rng(0).normal(size=(3, 200)).round(1)
    expected = stats.norm.ppf((stats.rankdata(values, axis=1) - 0.5) / 200)
    assert_close(normal_scores(values).scores, expected)


def test_the_flexible_equation_recovers_a_noise_under_a_curve_and_a_varying_spread():
    x, z, noise = np.random.default_rng(0).uniform(-1, 1, (3, 2000))
    y = np.sin(3 * x) + z + 0.3 * np.exp(x) * noise
    found = LocationScaleModel(np.array([x, z, y]), np.zeros(3, bool)).describe(2, (0, 1)).noise
    assert np.corrcoef(found, noise)[0, 1] > 0.98


def test_the_misfit_is_near_zero_only_for_independent_noises():
    rng = np.random.default_rng(0)
    noises = rng.laplace(size=(8, 2000))
    every = np.ones(len(noises), bool)
    assert residual_dependence(noises, every) < 0.005
    assert residual_dependence(noises * rng.lognormal(0, 0.7, 2000), every) > 0.08
