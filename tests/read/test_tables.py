"""Tables that fit, as people bring them."""

import io
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from reference import BASE_EDGES, assert_close, assert_same_fit

from pgmpy_lingam import DataWarning, DirectLiNGAM, ICALiNGAM


def fit(data):
    return DirectLiNGAM().fit(data)


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "convert",
    [
        *(lambda d, t=t: d.astype(t) for t in ("int16", "int64", "float32", "Int64", "Float64", object, str, "string")),
        *(lambda d, t=t: d.astype(t) for t in ("int64[pyarrow]", "double[pyarrow]", pd.SparseDtype(float))),
        lambda d: d.astype({"a": "int32", "b": "Float32", "c": str}),
        lambda d: d.map(lambda value: f" {value} "),
        lambda d: d.set_axis([7] * len(d)),
        lambda d: d.reindex(range(len(d) + 3)),
        lambda d: d.astype(str).reindex(range(len(d) + 3), fill_value=""),
        lambda d: pd.read_csv(io.StringIO(d.to_csv(index=False).replace("\n", ",\r\n") + ",,,\r\n")),
    ],
)
def test_frames_equal_their_float64_copy(base, convert):
    whole = (1000 * base).round()
    table = convert(whole)
    before = table.copy(deep=True)
    with warnings.catch_warnings(action="error"):
        assert_same_fit(fit(table), fit(whole))
    pd.testing.assert_frame_equal(table, before)


@pytest.mark.parametrize("convert", [pl.from_pandas, lambda d: d.to_dict("list"), lambda d: d.to_records(index=False)])
def test_other_labelled_tables(base, convert):
    assert_same_fit(fit(convert(base)), fit(base))


def test_a_dask_frame_keeps_its_labels(base):
    assert_same_fit(fit(pytest.importorskip("dask.dataframe").from_pandas(base, npartitions=3)), fit(base))


def test_a_frame_that_cannot_be_converted_is_refused_by_its_type(base):
    with pytest.raises(ValueError, match="polars LazyFrame"):
        fit(pl.from_pandas(base).lazy())


@pytest.mark.parametrize("convert", [np.ascontiguousarray, np.asfortranarray, read_only, np.ndarray.tolist])
def test_arrays_get_numbered_labels(base, convert):
    table = convert(base.to_numpy(copy=True))
    assert_same_fit(fit(table), fit(base.set_axis(["x0", "x1", "x2"], axis=1)))
    np.testing.assert_array_equal(table, base)


@pytest.mark.parametrize("scale", [[1e-12, 1e9, 1], [1e-100, 1e-90, 1e-110], [1e160, 1e170, 1e150]])
def test_units_carry_into_the_equations(base, scale):
    scale, shift = np.array(scale), np.array([0, 0, 1e6]) * scale
    plain, scaled = fit(base), fit(base * scale + shift)
    assert_close(scaled.weights_ / (scale / scale[:, None]), plain.weights_)
    assert_close(scaled.intercepts_ / scale, plain.intercepts_ + shift / scale)
    assert_close(scaled.noise_std_ / scale, plain.noise_std_)


@pytest.mark.parametrize("estimator", [DirectLiNGAM, ICALiNGAM])
@pytest.mark.parametrize("value", [0, 0.1, [0.3, 0.1 + 0.2] * 1000])
def test_a_constant_column_is_an_isolated_node(base, estimator, value):
    table = base.assign(k=value)[["a", "k", "b", "c"]]
    with pytest.warns(UserWarning, match="'k' is constant") as caught:
        result = estimator().fit(table)
    plain = estimator().fit(base)
    assert caught[0].filename == __file__
    assert result.causal_graph_.degree("k") == 0
    pd.testing.assert_frame_equal(result.weights_.drop(index="k", columns="k"), plain.weights_)
    network, expected = result.bayesian_network_, plain.bayesian_network_
    assert network.log_likelihood(table) == pytest.approx(expected.log_likelihood(base))
    assert_close(network.predict(table[["a", "k", "b"]]).c, expected.predict(base[["a", "b"]]).c)
    assert_close(network.simulate(5, seed=0).k, table.k[0])


def test_a_table_of_constants():
    with pytest.warns(UserWarning, match="constant"):
        assert fit(np.ones((5, 2))).intercepts_.tolist() == [1, 1]


def test_one_column_is_one_node(base):
    result = fit(base[["b"]])
    assert (list(result.causal_graph_), result.causal_order_) == (["b"], ["b"])
    assert result.noise_std_["b"] == pytest.approx(base.b.std())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(id=range(len(d))), "'id' counts the rows"),
        (lambda d: pd.read_csv(io.StringIO(d.to_csv(index=False, header=False))), "has no header"),
        (lambda d: d.assign(time=1.7e9 + d.a.abs().cumsum() * 60), "'time' counts the rows or the time"),
        (lambda d: d.ewm(alpha=0.2).mean(), "earlier rows in 'a', 'b', 'c'.*VARLiNGAM"),
        (lambda d: pd.concat([d.head(100)] * 20), "1,900 of the 2,000 rows are copies"),
        (lambda d: (4 * (d - d.min()) / (d.max() - d.min())).round(), "'a', 'b', 'c' take only a few values.*weak"),
    ],
)
def test_odd_columns_fit_with_a_warning(base, change, message):
    table = change(base)
    with pytest.warns(DataWarning, match=message) as caught:
        assert set(fit(table).causal_graph_) == set(table)
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize("change", [lambda d: d.sort_values("c"), lambda d: d.round(2), lambda d: d.round(1)])
def test_sorting_or_rounding_raises_no_alarm(base, change):
    with warnings.catch_warnings(action="error"):
        assert set(fit(change(base)).causal_graph_.edges) == BASE_EDGES


@pytest.mark.parametrize("prune", ["bic", "adaptive_lasso", None])
def test_nearly_dependent_columns_fit(base, prune):
    table = base.assign(y=10 * base.a + 1e-5 * np.random.default_rng(1).uniform(-1, 1, len(base)))
    result = DirectLiNGAM(prune=prune).fit(table)
    assert np.isfinite(result.weights_).all(axis=None)
    assert max(10 / result.noise_std_["y"], 1 / result.noise_std_["a"]) == pytest.approx(
        3**0.5 * 1e6, rel=0.1, abs=1e-12
    )


@pytest.mark.parametrize("measure", ["pwling", "tanh"])
def test_one_huge_spike(measure):
    a, u = np.random.default_rng(0).uniform(-1, 1, (2, 600_000))
    u[123] = 1e6
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        result = DirectLiNGAM(measure, prune=None, outliers="keep").fit(pd.DataFrame({"a": a, "b": a + u}))
    assert np.isfinite(result.weights_).all(axis=None)


LABELS = [[2, 0, 1], [("x", 1), ("x", 2), ("y", 1)], ["a b", 'q"t', "größe 温度"], [1, "1.", (1, 2)]]


@pytest.mark.parametrize("labels", LABELS)
def test_labels_are_kept_everywhere(base, labels):
    table = base.set_axis(labels, axis=1)
    result, name = fit(table), dict(zip("abc", labels, strict=True))
    assert result.causal_order_ == labels
    assert [type(label) for label in result.causal_graph_] == [type(label) for label in labels]
    for graph in (result.causal_graph_, result.bayesian_network_):
        assert set(graph.edges) == {(name[u], name[v]) for u, v in BASE_EDGES}
    for frame in (result.weights_, result.total_effects_, result.adjacency_matrix_):
        assert frame.index.tolist() == frame.columns.tolist() == labels
    assert result.residuals(table).columns.tolist() == labels
    predicted = result.bayesian_network_.predict(table.iloc[:, :2])
    assert labels[2] in predicted.columns.tolist()
    assert result.bayesian_network_.simulate(3, do={labels[0]: 1.0}).columns.tolist() == labels


def test_gaussian_data_give_a_warning():
    values = np.random.default_rng(0).normal(size=(2000, 4)) @ np.triu(np.ones((4, 4)))
    with pytest.warns(UserWarning, match="look Gaussian"):
        fit(values)
