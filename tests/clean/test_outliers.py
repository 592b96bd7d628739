"""Wrong cells are set aside, and true shocks are not."""

import numpy as np
import pandas as pd
import pytest
from reference import BASE_EDGES, assert_same_fit
from support.faulty_tables import DIRTY, mistakes

from pgmpy_lingam import DataWarning, DirectLiNGAM, ICALiNGAM, bootstrap, check_assumptions
from pgmpy_lingam._estimators import base as shared


def with_cells(table, rows, columns, value):
    table = table.copy()
    table.loc[rows, columns] = value
    return table


CASES = {
    "sentinel": (lambda d: with_cells(d, 7, "a", -999), "-999 for 'a' in row 7", {(7, "a")}),
    "typo": (lambda d: with_cells(d, 7, "b", 60), "60 for 'b' in row 7", {(7, "b")}),
    "nines in a sink": (lambda d: with_cells(d, 7, "c", 999), "999 for 'c' in row 7", {(7, "c")}),
    "totals": (
        lambda d: pd.concat([d + 10, (d + 10).sum().to_frame("sum").T]),
        "Row 'sum' looks like a total",
        {("sum", column) for column in "abc"},
    ),
    "zeros": (
        lambda d: with_cells(d + 10, d.index[::50], "b", 0),
        "'b' repeats 0 in 40 rows.*may stand for missing",
        {(row, "b") for row in range(0, 2000, 50)},
    ),
    "swap": (lambda d: with_cells(d + np.array([0, 10, 100]), 7, ["b", "c"], [100, 10]), "row 7", {(7, "b"), (7, "c")}),
}


@pytest.mark.parametrize("case", CASES)
def test_wrong_cells_are_set_aside_with_one_warning(base, case):
    spoil, message, cells = CASES[case]
    table = spoil(base)
    with pytest.warns(DataWarning, match=message) as caught:
        fit = DirectLiNGAM().fit(table)
    assert len(caught) == 1
    np.testing.assert_allclose(fit.weights_, DirectLiNGAM().fit(base).weights_, atol=0.01)
    assert {(row, column) for row, column, _ in fit.outliers_.to_numpy()} == cells
    assert all(table.loc[row, column] == value for row, column, value in fit.outliers_.to_numpy())
    assert check_assumptions(fit, table).ok
    assert fit.fit(base).outliers_.shape == (0, 3)


def test_ica_sets_a_code_aside_too(base):
    fit = ICALiNGAM().fit(with_cells(base, 7, "a", -999))
    assert set(fit.causal_graph_.edges) == BASE_EDGES and len(fit.outliers_) == 1


def test_the_textbook_method_only_warns_unless_told_to_drop(base):
    textbook = DirectLiNGAM(refine=False)
    table = with_cells(base, 7, "a", -999)
    with pytest.warns(DataWarning, match="reject the linear model") as caught:
        kept = type(textbook)(**textbook.get_params() | {"outliers": "keep"}).fit(table)
    assert not any("outliers" in str(warning.message) for warning in caught)
    with pytest.warns(DataWarning, match='outliers="drop"'):
        assert_same_fit(textbook.fit(table), kept, rtol=0)
    assert (len(kept.outliers_), len(textbook.outliers_)) == (0, 1)
    assert set(kept.causal_graph_.edges) != BASE_EDGES
    assert set(textbook.set_params(outliers="drop").fit(table).causal_graph_.edges) == BASE_EDGES


@pytest.mark.parametrize("kind", DIRTY)
def test_dirty_tables_give_the_right_graph(kind):
    tables = [DIRTY[kind](seed) for seed in range(9000, 9018)]
    fits = [DirectLiNGAM().fit(data) for data, _ in tables]
    backwards, wrong, edges = sum(
        mistakes(f.causal_order_, f.weights_, t) for f, (_, t) in zip(fits, tables, strict=True)
    )
    assert backwards <= (0.04 if "two-valued" in kind else 0.02) * edges
    assert wrong <= (0.25 if "two-valued" in kind else 0.1) * edges


def test_heavy_tails_are_left_alone_after_at_most_one_more_fit(monkeypatch):
    calls, learn = [], shared.learn
    monkeypatch.setattr(shared, "learn", lambda *arguments, **tools: calls.append(1) or learn(*arguments, **tools))
    for seed in range(9000, 9012):
        calls.clear()
        assert DirectLiNGAM().fit(DIRTY["valid heavy tails"](seed)[0]).outliers_.empty
        assert len(calls) <= 2


def test_a_bootstrap_warns_once(base):
    with pytest.warns(DataWarning) as caught:
        result = bootstrap(DirectLiNGAM(), with_cells(base, 7, "a", -999), 30, random_state=0)
    assert len(caught) == 1
    assert set(result.graph().edges) == BASE_EDGES
