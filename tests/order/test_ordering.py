from functools import partial

import numpy as np
import pandas as pd
import pytest
import reference
from reference import greedy_order, random_model

from pgmpy_lingam import DirectLiNGAM
from pgmpy_lingam._numerics.sample import make_sample
from pgmpy_lingam._order import pwling
from pgmpy_lingam._order.measure import Residuals
from pgmpy_lingam._order.other_measures import KernelVariance, NonlinearCorrelation
from pgmpy_lingam._runtime import compiler, threads
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam.simulation import simulate_lingam

TERMS = {"pwling": reference.pwling, "tanh": reference.nonlinear_correlation}


def order_of(data, measure="pwling", **options):
    return DirectLiNGAM(measure, refine=False, **options).fit(data).causal_order_


def residuals_of(data):
    return Residuals(make_sample(data.to_numpy().T.copy()), ThreadPool())


@pytest.mark.parametrize("measure", ["pwling", "tanh", "kernel"])
def test_recovers_the_papers_example(base, measure):
    fit = DirectLiNGAM(measure, refine=False, prune=None).fit(base[["c", "a", "b"]])
    assert fit.causal_order_ == ["a", "b", "c"]
    np.testing.assert_allclose(
        fit.weights_.loc[list("abc"), list("abc")], [[0, 1.5, 0.8], [0, 0, -1.5], [0, 0, 0]], atol=0.08
    )


@pytest.mark.parametrize("measure", TERMS)
def test_order_equals_the_transcription(measure):
    for seed in range(300):
        data = random_model(seed)[0]
        assert order_of(data, measure) == greedy_order(data, TERMS[measure]), seed


@pytest.mark.parametrize("measure", TERMS)
@pytest.mark.parametrize("shape", [(25, 300), (8, 30_000)])
def test_pruning_and_threads_leave_the_order_alone(measure, shape, monkeypatch):
    monkeypatch.setattr(threads, "_WORTH_SHARING", 100)
    data = simulate_lingam(*shape, random_state=1)[0]
    expected = greedy_order(data, TERMS[measure])
    assert [order_of(data, measure, n_jobs=n_jobs) for n_jobs in (1, 2, 5)] == [expected] * 3


@pytest.mark.parametrize("measure", TERMS)
def test_near_ties_are_settled_in_float64(measure):
    """Two columns that are nearly exchangeable: their scores differ by far less than float32 resolves."""
    for seed in range(20):
        rng = np.random.default_rng(seed)
        u, v = rng.laplace(size=(2, 200))
        v += 0.5 * u
        data = pd.DataFrame({"x": np.r_[u, v], "y": np.r_[v, u] + 1e-7 * rng.normal(size=400)})
        assert order_of(data, measure) == greedy_order(data, TERMS[measure]), seed


@pytest.mark.parametrize("measure", TERMS)
@pytest.mark.parametrize("noise", [1e-2, 1e-4, 1e-6])
def test_nearly_collinear_pairs_keep_the_float64_order(measure, noise):
    for seed in range(10):
        data = simulate_lingam(5, 500, random_state=seed)[0]
        data["twin"] = data.x0 + noise * np.random.default_rng(seed + 100).laplace(size=500)
        assert order_of(data, measure) == greedy_order(data, TERMS[measure]), seed


@pytest.mark.parametrize("measure", [pwling.Pwling(), NonlinearCorrelation(np.tanh)], ids=TERMS)
@pytest.mark.parametrize("noise", ["uniform", "student", "exponential"])
@pytest.mark.parametrize("n_rows", [33, 5000, 200_000])
def test_the_kernels_intervals_hold_the_float64_score(measure, noise, n_rows):
    data = simulate_lingam(4, n_rows, graph="full", noise=noise, random_state=2)[0]
    term = reference.pwling if isinstance(measure, pwling.Pwling) else reference.nonlinear_correlation
    for k, name in enumerate(data):
        screen = measure.screen(residuals_of(data))
        screen.survivors(np.array([k]))
        score = sum(term(data[name].to_numpy(), data[other].to_numpy()) for other in data if other != name)
        low, high = screen.ledger.low[k], screen.ledger.high[k]
        assert low <= score <= high < low + 1e-3


def test_long_tables_keep_the_float64_order():
    for seed, noise in enumerate(["power", "uniform", "student", "exponential", "gaussian"] * 3):
        data = simulate_lingam(9, 6000 + seed, noise=noise, random_state=seed)[0]
        assert order_of(data) == greedy_order(data, reference.pwling), seed


@pytest.mark.parametrize("options", [{}, {"measure": "tanh", "refine": False}])
def test_plain_python_gives_the_compiled_result(options, monkeypatch):
    for seed in range(15):
        data = random_model(seed)[0]
        compiled = DirectLiNGAM(**options).fit(data)
        with monkeypatch.context() as patch:
            patch.setattr(compiler._Allowance, "seconds", 1e9)
            patch.setattr(compiler.Kernel, "_prepare", None)
            reference.assert_same_fit(DirectLiNGAM(**options).fit(data), compiled)


def test_a_users_function_replaces_tanh():
    for seed in range(20):
        data = random_model(seed)[0]
        assert order_of(data, np.arctan) == greedy_order(data, partial(reference.nonlinear_correlation, g=np.arctan))


def test_a_users_measure_object_plugs_in():
    class Spread:
        def dependence(self, x, residual):
            return np.corrcoef(x**2, residual**2)[0, 1] ** 2

    def term(x, y):
        return Spread().dependence(reference.standard(x), reference.residual(y, x))

    for seed in range(10):
        data = random_model(seed)[0]
        assert order_of(data, Spread()) == greedy_order(data, term)


def test_a_broken_measure_is_reported(base):
    class Negative:
        def dependence(self, x, residual):
            return -1.0

    with pytest.raises(ValueError, match="finite number >= 0"):
        order_of(base, Negative())
    with pytest.raises(ValueError, match="finite values of its shape"):
        order_of(base, np.sum)


@pytest.mark.parametrize("n_rows", [25, 200, 1050])
def test_kernel_measure_equals_its_full_matrix_definition(n_rows):
    data = simulate_lingam(2, n_rows, graph="full", noise="laplace", random_state=n_rows)[0]
    expected = reference.kernel_variance(data.x0.to_numpy(), data.x1.to_numpy())
    assert KernelVariance().terms(residuals_of(data), 0)(1) == pytest.approx(expected, rel=1e-4, abs=1e-12)


def test_kernel_order_equals_the_transcription():
    for seed in range(10):
        data = random_model(seed, 4, 80)[0]
        assert order_of(data, "kernel") == greedy_order(data, reference.kernel_variance), seed


@pytest.mark.parametrize("measure", ["pwling", "tanh", "kernel"])
def test_a_gaussian_cause_with_uniform_noise(measure):
    rng = np.random.default_rng(3)
    cause = rng.normal(size=2000)
    data = pd.DataFrame({"effect": cause + rng.uniform(-2, 2, 2000), "cause": cause})
    assert DirectLiNGAM(measure).fit(data).causal_order_ == ["cause", "effect"]
