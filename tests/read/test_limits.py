"""What is too large is refused before anything large is allocated."""

import importlib
import tracemalloc

import numpy as np
import pandas as pd
import pgmpy.metrics
import pytest
from pgmpy.causal_discovery import _base

from pgmpy_lingam import DirectLiNGAM, LatentLiNGAM, MultiGroupDirectLiNGAM, VARLiNGAM
from pgmpy_lingam._read import pgmpy_names, refusal


def noise(*shape):
    return np.random.default_rng(0).uniform(-1, 1, shape)


@pytest.mark.parametrize(
    ("estimator", "shape", "options", "message"),
    [
        (DirectLiNGAM(), (10, 10_000), {}, "transposed"),
        (LatentLiNGAM(), (10, 10_000), {}, "transposed"),
        (DirectLiNGAM(), (100, 8000), {}, r"need about 8.7 GB of memory, where there are 4.0 GB"),
        (VARLiNGAM(lags=1200), (20_000, 10), {}, "lags=1200.*12,010 variables, and the limit is 10,000"),
        (VARLiNGAM(max_lags=10**6), (200, 3), {}, "max_lags=1000000.*the limit is 10,000"),
        (MultiGroupDirectLiNGAM(), (12_000, 300), {"groups": np.arange(12_000) // 10}, "limit of groups × columns²"),
    ],
)
def test_a_refusal_allocates_little(estimator, shape, options, message, monkeypatch):
    monkeypatch.setattr(refusal, "_memory_limit", lambda: 4e9)
    data = noise(*shape)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            estimator.fit(data, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4 * data.nbytes + 2e7


def test_a_year_of_lags_is_searched():
    data = pd.DataFrame(noise(8000, 5))
    data[1] += 0.5 * data[0].shift(30, fill_value=0)
    assert VARLiNGAM(max_lags=365).fit(data).lags_ == 30


def test_a_series_that_varies_only_in_its_last_row():
    with pytest.raises(ValueError, match="'a' varies only in the first or last"):
        VARLiNGAM().fit(pd.DataFrame({"a": [0.0] * 99 + [1.0]}))


def test_pgmpys_names_are_accepted_in_either_spelling(monkeypatch):
    base, find = pgmpy_names.BaseCausalDiscovery, pgmpy.metrics.get_metrics
    with monkeypatch.context() as patch:
        patch.delattr(_base, base.__name__)
        with pytest.raises(ImportError, match='pip install "pgmpy=='):
            importlib.reload(pgmpy_names)
        (other,) = {"_BaseCausalDiscovery", "BaseCausalDiscovery"} - {base.__name__}
        patch.setattr(_base, other, base, raising=False)
        patch.delattr(pgmpy.metrics, "get_metrics")
        patch.setattr(pgmpy.metrics, "get_metric", find, raising=False)
        assert importlib.reload(pgmpy_names).BaseCausalDiscovery is base
        assert type(pgmpy_names.metric_named("SHD")).__name__ == "SHD"
