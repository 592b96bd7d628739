"""NumPy and the compiled kernels give the same graph, so no result depends on what is cached."""

import numpy as np
import pytest
from reference import assert_same_fit, random_model
from support.faulty_tables import BROKEN, DIRTY, mistakes
from support.structured_tables import confounded, groups, series

from pgmpy_lingam import DirectLiNGAM, LatentLiNGAM, MultiGroupDirectLiNGAM, VARLiNGAM
from pgmpy_lingam._numerics.sample import make_sample
from pgmpy_lingam._order import pwling, routes
from pgmpy_lingam._order.measure import Residuals
from pgmpy_lingam._order.pwling import negentropy
from pgmpy_lingam._runtime import compiler
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam.simulation import simulate_lingam

CASES = {
    "small": [(DirectLiNGAM, random_model(seed, 12, 800)[0]) for seed in range(60)],
    "textbook": [(lambda: DirectLiNGAM(refine=False), random_model(seed, 14, 3000)[0]) for seed in range(60, 90)],
    "large": [(DirectLiNGAM, simulate_lingam(45, n, random_state=n)[0]) for n in (30, 150, 600, 1000)],
    "spoilt": [(DirectLiNGAM, make(1, p=6, n=600)[0]) for make in (DIRTY | BROKEN).values()],
    "others": [(LatentLiNGAM, confounded(1)[0]), (VARLiNGAM, series(1)[0]), (MultiGroupDirectLiNGAM, groups(1)[0])],
}


@pytest.mark.parametrize("kind", CASES)
def test_both_paths_give_the_same_fit(kind, monkeypatch):
    compiled = [make().fit(data) for make, data in CASES[kind]]
    monkeypatch.setattr(compiler._Allowance, "seconds", np.inf)
    for expected, (make, data) in zip(compiled, CASES[kind], strict=True):
        assert_same_fit(make().fit(data), expected)


@pytest.mark.parametrize("noise", ["uniform", "exponential", "student", "bimodal"])
def test_numpys_first_pass_is_well_within_its_error_bound(noise, monkeypatch):
    monkeypatch.setattr(compiler._mode, "interpreted", True)
    residuals = Residuals(
        make_sample(simulate_lingam(6, 20_000, noise=noise, random_state=0)[0].to_numpy().T.copy()), ThreadPool()
    )
    exact = np.array(
        [
            [negentropy(residuals.values[i]) + negentropy(residuals.residual(j, i)) if i != j else 0 for j in range(6)]
            for i in range(6)
        ]
    )
    assert np.abs(pwling.evidence(residuals) - (exact - exact.T)).max() < pwling._NUMPY_ERROR / 5


def test_the_quick_start_of_a_large_graph_ends_as_accurate(monkeypatch):
    tables = [simulate_lingam(60, 600, random_state=9000 + seed) for seed in range(20)]

    def total():
        fits = [(DirectLiNGAM().fit(data), truth) for data, truth in tables]
        return sum(mistakes(fit.causal_order_, fit.weights_, truth) for fit, truth in fits)

    quick = total()
    monkeypatch.setattr(routes, "suits_layers", lambda sample: False)
    exact = total()
    assert (quick[:2] <= exact[:2] + 0.01 * exact[2]).all()
