import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from reference import BASE_EDGES, assert_close

from pgmpy_lingam import DataWarning, DirectLiNGAM, ICALiNGAM, bootstrap, check_assumptions
from pgmpy_lingam.simulation import simulate_lingam


def with_gaps(table, share=0.1):
    return table.mask(np.random.default_rng(1).random(table.shape) < share)


@pytest.mark.parametrize("estimator", [DirectLiNGAM(), DirectLiNGAM(refine=False), ICALiNGAM()], ids=repr)
@pytest.mark.parametrize("share", [0.005, 0.1])
def test_missing_cells_are_fitted_with_one_warning(base, estimator, share):
    table = with_gaps(base, share)
    with pytest.warns(
        DataWarning, match=rf"in {table.isna().any(axis=1).sum()} of.*'b' \({table.b.isna().sum()}\).*at random"
    ) as caught:
        estimator.fit(table)
    assert len(caught) == 1
    np.testing.assert_allclose(estimator.weights_, DirectLiNGAM().fit(base).weights_, atol=0.06)
    assert_close(estimator.noise_std_, 3**-0.5, rtol=0.05)


@pytest.mark.parametrize("convert", [lambda d: d.astype("Float64"), lambda d: d.astype(object).where(d.notna(), None)])
def test_every_kind_of_gap_is_the_same(base, convert):
    table = with_gaps(base)
    assert DirectLiNGAM().fit(convert(table)).weights_.equals(DirectLiNGAM().fit(table).weights_)


def test_neither_the_arrangement_nor_the_units_matter():
    table = with_gaps(simulate_lingam(8, 600, random_state=0)[0])
    moved = 1e6 * table.sample(frac=1, random_state=0).iloc[:, ::-1]
    weights = DirectLiNGAM().fit(moved).weights_.iloc[::-1, ::-1]
    pd.testing.assert_frame_equal(weights, DirectLiNGAM().fit(table).weights_, rtol=1e-7)


def test_gaps_that_depend_on_another_column_leave_no_bias(base):
    table = base.assign(b=base.b.mask((base.c > 0) & (base.index % 4 > 0)))
    assert DirectLiNGAM().fit(table).weights_.loc["a", "b"] == pytest.approx(1.5, abs=0.06)


def test_the_other_tools_take_the_same_table(base):
    table = with_gaps(base).dropna(how="all")
    fit = DirectLiNGAM().fit(table)
    assert fit.residuals(table).b.isna().equals(table[["a", "b"]].isna().any(axis=1))
    assert check_assumptions(fit, table).ok
    assert fit.score(table) == 1
    assert set(bootstrap(fit, table, 20, random_state=0).graph().edges) == BASE_EDGES


def test_a_wide_table_with_gaps():
    data, truth = simulate_lingam(80, 60, graph="hub", random_state=0)
    found = DirectLiNGAM().fit(with_gaps(data, 0.03)).weights_.to_numpy() != 0
    assert ((found | found.T) & (truth.to_numpy() != 0)).sum() > 0.5 * found.sum() > 20


def yes_or_no(rng, log_odds):
    return (rng.logistic(size=len(log_odds)) < log_odds).astype(float)


@pytest.mark.parametrize("pattern", ["together", "nearly all", "apart", "the effect", "by the confounder"])
@pytest.mark.parametrize("kind", ["yes/no cause", "yes/no effect", "both", "both, and a category"])
def test_random_gaps_bias_no_effect(kind, pattern):
    rng = np.random.default_rng(0)
    z, u, v = rng.uniform(-1, 1, (3, 60_000))
    site = rng.integers(3, size=len(z)) * kind.endswith("category")
    x = z + u if kind == "yes/no effect" else yes_or_no(rng, 3 * z + site)
    y = 0.45 * x + 0.5 * z + 0.3 * v if kind == "yes/no cause" else yes_or_no(rng, 2 * x + 2 * z - site)
    if pattern == "by the confounder" and kind.startswith("both"):  # A curve's slope would depend on the rows seen.
        y = (v < 0.9 * x + 0.3 * z - 0.1 * site - 0.4).astype(float)
    full = pd.DataFrame({"z": z, "x": x, "y": y} | ({"site": np.array(list("abc"))[site]} if site.any() else {}))
    chance = rng.random(full.shape)
    rows = {"together": 0.4, "nearly all": 0.75, "the effect": 0.6, "by the confounder": 0.1 + 0.6 * (z > 0)}
    columns = full.columns.isin(["y"] if pattern == "the effect" else ["x", "y"])
    gaps = chance < 0.3 if pattern == "apart" else np.outer(chance[:, 0] < rows[pattern], columns)
    est = DirectLiNGAM(refine=True, expert_knowledge=ExpertKnowledge(temporal_order=[["z"], ["x"], ["y"]]))
    effects = [est.fit(table).total_effects_.loc["x", "y"] for table in (full, full.mask(gaps))]
    assert effects[1] == pytest.approx(effects[0], abs=0.02)


def test_the_first_warning_says_how_many_rows_an_empty_category_leaves(base):
    kind = pd.Series(np.resize(["x", "y", "z"], 2000)).where(base.index < 300)
    with pytest.warns(DataWarning) as caught:
        DirectLiNGAM().fit(base.assign(kind=kind, constant=1))
    assert str(caught[0].message).startswith("Only 300 of the 2,000 rows are used, because 'kind'")
