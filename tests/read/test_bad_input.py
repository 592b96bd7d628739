"""Tables and options that are refused, with the column, a value and the cause."""

import io
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pgmpy_lingam import DirectLiNGAM, ICALiNGAM


def refusal(data):
    with pytest.raises(ValueError) as caught:
        DirectLiNGAM().fit(data)
    return str(caught.value)


def read(text):
    return pd.read_csv(io.StringIO(text))


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("27,3", "decimal comma"),
        ("1,234", "thousands are grouped"),
        ("1,234,567.5", "thousands are grouped"),
        ("1.234,5", "thousands are grouped"),
        ("?", "marks a missing value"),
        ("*", "marks a missing value"),
        ("b", "header is repeated"),
        ("12%", "a unit or a symbol"),
        ("<0.5", "a unit or a symbol"),
        ("$1,200", "a unit or a symbol"),
        ("(1.276)", "a negative number"),
        ("1.276-", "a negative number"),
    ],
)
def test_a_cell_that_is_no_number(base, cell, cause):
    table = base.astype({"b": object})
    table.loc[700, "b"] = cell
    message = refusal(read(table.to_csv(index=False)))
    assert all(part in message for part in ("Column 'b'", repr(cell), "row 700", cause))
    assert "data[" not in message and "strip" not in message.lower()


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda d: d.to_csv(index=False, sep=";"), "semicolons"),
        (lambda d: d.to_csv(index=False, sep=";", decimal=","), "semicolons"),
        (lambda d: d.to_csv(index=False, sep="\t"), "tabs"),
        (lambda d: d.to_csv(index=False, sep=" "), "spaces"),
        (lambda d: "Results 2024,,\n" + d.to_csv(index=False), "title row"),
        (lambda d: "Results 2024\n" + d.to_csv(index=False), "title row"),
        (lambda d: "sep=,\n" + d.assign(site="north", wet="no").to_csv(index=False), "title row"),
        (lambda d: ",Results 2024,,\n" + d.to_csv(), "title row"),
        (lambda d: "Results 2024,,,\n" + d.assign(site="north").to_csv(index=False), "title row"),
        (lambda d: "Results 2024\n" + d.assign(site="north").to_csv(index=False), "title row"),
        (lambda d: d.to_csv(index=False).replace("\n", "\nkg,cm,s\n", 1), "row of units"),
    ],
)
def test_a_file_that_was_misread(base, write, cause):
    assert cause in refusal(read(write(base)))


def refused_columns(data):
    """Return the columns that the error lists, once it is clear that the table fits without them."""
    with pytest.raises(ValueError) as caught:
        DirectLiNGAM().fit(data)
    error = pickle.loads(pickle.dumps(caught.value))
    assert set(DirectLiNGAM().fit(data.drop(columns=error.columns)).causal_graph_) == set(data) - set(error.columns)
    return error.columns


def test_one_error_lists_every_unusable_column(base):
    table = base.assign(
        name=[f"plot {k // 2}" for k in range(2000)],
        day=pd.date_range("2020", periods=2000),
        double=2 * base.a,
        total=base.sum(axis=1),
        ratio=np.append(np.inf, base.a[1:] ** 2),
        rare=base.a.abs().head(20),
    )
    assert refused_columns(table) == list(table)[3:]
    assert all(
        part in refusal(table) for part in ("text", "dates", "'a', 'double' are lin", "1 infinite", "1,980 of 2,000")
    )


def test_dependent_columns_show_through_missing_cells(base):
    table = base.assign(double=2 * base.a, total=base.b + base.c)
    assert refused_columns(table.mask(np.random.default_rng(0).random(table.shape) < 0.1)) == ["double", "total"]


def test_columns_that_are_never_seen_together(base):
    table = base.assign(b=base.b.head(1200), c=base.c.tail(800))
    assert refused_columns(table) == ["c"]
    assert "in the same row as 'b'" in refusal(table)


def test_an_identifier_is_named_as_one(base):
    message = refusal(base.assign(id=[*range(1999), "12A"]))
    assert "Column 'id'" in message and "'12A' in row 1999" in message
    assert "An identifier measures nothing" in refusal(base.assign(id=[f"P{k}" for k in range(2000)]))


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        ([f"town {chr(65 + k % 20)}{chr(65 + k // 20)}" for k in range(200)] * 10, "text"),
        (pd.Categorical(list(range(200)) * 10), "categorical"),
        (pd.date_range("2020", periods=2000), "dates"),
        (pd.date_range("2020", periods=2000, tz="UTC"), "dates"),
        (pd.date_range("2020", periods=2000).date, "dates"),
        (pd.date_range("2020", periods=2000).astype(str), "date"),
        (pd.to_timedelta(range(2000), "s"), "times"),
        (np.arange(2000) * 1j, "Complex"),
        ([[1, 2]] * 2000, "not a number"),
    ],
)
def test_a_column_that_is_not_continuous(base, column, cause):
    message = refusal(base.assign(odd=column))
    assert "'odd'" in message
    assert cause in message


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize(("formula", "dependent"), [("10 * a", "ay"), ("a + b", "aby"), ("3 - c", "cy")])
def test_dependent_columns_in_any_order(base, formula, dependent, dtype):
    table = base.assign(y=base.eval(formula)).astype(dtype)
    for columns in itertools.permutations(table):
        message = refusal(table[list(columns)])
        assert "linearly dependent" in message
        assert {name for name in table if repr(name) in message} == set(dependent)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d.set_axis(["a", "b", "a"], axis=1), "Duplicate column labels: 'a'"),
        (lambda d: d.set_axis(["a", "b", None], axis=1), "label is missing"),
        (lambda d: d[[]], "no columns"),
        (lambda d: d.head(2), "too few rows"),
        (lambda d: d.head(0), "too few rows"),
        (lambda d: d.a, "2D table"),
        (lambda d: [[1, 2], [3]], "differ in length"),
        (lambda d: "data.csv", "read_csv"),
        (lambda d: sparse.csr_array(d.to_numpy()), "toarray"),
        (lambda d: np.zeros((3, 10_001)), "transposed"),
    ],
)
def test_a_table_of_the_wrong_shape(base, change, cause):
    assert cause in refusal(change(base))


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (DirectLiNGAM(measure="kernal"), "'pwling', 'tanh', 'kernel'"),
        (DirectLiNGAM(refine="yes"), "'auto', True, False"),
        (DirectLiNGAM(prune=False), "'bic', 'adaptive_lasso', None"),
        (DirectLiNGAM(return_type="graph"), "'dag', 'pdag'"),
        (DirectLiNGAM(n_jobs=0), "n_jobs"),
        (DirectLiNGAM(expert_knowledge=np.eye(3)), "ExpertKnowledge"),
        (ICALiNGAM(max_iter=0), "max_iter"),
        (ICALiNGAM(random_state="x"), "random_state"),
    ],
)
def test_a_wrong_option(base, estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(base)


@pytest.mark.parametrize("moments", [pd.DataFrame.corr, pd.DataFrame.cov])
@pytest.mark.parametrize(
    "lay_out",
    [
        lambda matrix: matrix,
        lambda matrix: matrix.round(2).to_numpy(),
        lambda matrix: matrix.reset_index(),
        lambda matrix: matrix.where(np.tri(3, dtype=bool)),
        lambda matrix: matrix.where(~np.tri(3, dtype=bool)),
        lambda matrix: matrix.where(np.tri(3, dtype=bool), 0.0).reset_index(),
    ],
)
def test_a_matrix_of_correlations_is_refused(base, moments, lay_out):
    with pytest.raises(ValueError, match=r"correlations or covariances.*needs the rows"):
        DirectLiNGAM().fit(lay_out(moments(base)))
