"""Rows that are copied, selected, numbered or steps of a walk."""

import io

import numpy as np
import pandas as pd
import pytest
from advice import messages, without_refused
from reference import BASE_EDGES, assert_same_fit

from pgmpy_lingam import (
    DataWarning,
    DirectLiNGAM,
    MultiGroupDirectLiNGAM,
    VARLiNGAM,
    bootstrap,
    check_assumptions,
    estimate_effect,
    known_order,
)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize("digits", [1, 9])
def test_a_stacked_table_is_as_much_evidence_as_one(base, digits):
    once = base.assign(d=base.a[::-1].to_numpy()).round(digits)
    stacked = pd.concat([once] * 5)
    fit = DirectLiNGAM().fit(stacked)
    pd.testing.assert_frame_equal(fit.summary(), DirectLiNGAM().fit(once).summary())
    pd.testing.assert_series_equal(*(check_assumptions(fit, table).fit_indices for table in (stacked, once)))


def test_uneven_copies_narrow_no_interval(base, rng):
    once = base.head(300)
    copied = once.loc[once.index.repeat(rng.integers(1, 9, 300))]
    pd.testing.assert_frame_equal(
        *(bootstrap(DirectLiNGAM(), table, 20, random_state=0).edges() for table in (once, copied))
    )


def test_a_resample_keeps_its_repeats_and_a_table_with_some_rows_twice_does_not(base):
    resample = base.sample(frac=1, replace=True, random_state=0)
    np.testing.assert_allclose(DirectLiNGAM().fit(resample).expect({}), resample.mean())
    np.testing.assert_allclose(DirectLiNGAM().fit(pd.concat([base, base[:1200]])).expect({}), base.mean())


def test_only_copies_within_a_group_are_left_out(base):
    assert not any("copies" in text for text in messages(MultiGroupDirectLiNGAM(), [base, base]))
    told = messages(MultiGroupDirectLiNGAM(), [pd.concat([base] * 2), base])
    assert told[0].startswith("2,000 of the 6,000 rows are copies")


def test_a_series_keeps_its_repeated_steps(base):
    assert not any("copies" in text for text in messages(VARLiNGAM(lags=1), pd.concat([base] * 2, ignore_index=True)))


@pytest.mark.parametrize("kind", ["ratings", "mostly zeros", "a rare yes", "yes/no noises"])
def test_rows_that_repeat_by_chance_all_count(rng, kind):
    values = {
        "ratings": (3 + rng.normal(size=(3000, 1)) + 0.4 * rng.normal(size=(3000, 8))).round().clip(1, 5),
        "mostly zeros": rng.poisson(3, (3000, 5)) * (rng.random((3000, 1)) < 0.4),
        "yes/no noises": (rng.random((2000, 10)) < 0.2) @ np.triu(rng.uniform(0.5, 1.5, (10, 10))),
        "a rare yes": np.column_stack([rng.integers(300, size=1000), rng.random(1000) < 0.03]),
    }[kind]
    np.testing.assert_allclose(DirectLiNGAM().fit(values).expect({}), values.mean(axis=0))


@pytest.mark.parametrize("is_filled", [lambda y: y < y.quantile(0.25), lambda y: y.abs() < 1])
def test_a_text_column_that_selects_the_rows_is_refused(base, rng, is_filled):
    data = base.assign(complaint=pd.Series(rng.choice(["late", "cold", "rude"], len(base))).where(is_filled(base.b)))
    _, fit = without_refused(DirectLiNGAM(), data, "'complaint' is empty in .* of 2,000 rows")
    assert_same_fit(fit, DirectLiNGAM().fit(base))


@pytest.mark.parametrize("drift", [0, 0.1])
@pytest.mark.parametrize("n_rows", [200, 1000])
def test_random_walks_are_refused(rng, n_rows, drift):
    walks = pd.DataFrame((drift + rng.uniform(-1, 1, (n_rows, 4))).cumsum(axis=0), columns=list("abcd"))
    with pytest.raises(ValueError, match=r"random walks.*VARLiNGAM") as refused:
        DirectLiNGAM().fit(walks)
    assert len(refused.value.columns) >= 2


def test_the_effect_of_a_random_walk_is_fitted(rng):
    steps, noise = rng.uniform(-1, 1, (2, 1000))
    data = pd.DataFrame({"x": steps.cumsum(), "y": 2 * steps.cumsum() + 0.3 * noise})
    fit = DirectLiNGAM(expert_knowledge=known_order(data, first="x")).fit(data)
    assert fit.weights_.loc["x", "y"] == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("names", [range(2000), [f"plot {k}" for k in range(2000)]])
@pytest.mark.parametrize("label", [None, "rownames"])
def test_a_file_with_row_names_equals_one_without(base, names, label):
    clean = base.sort_values("c")
    data = pd.read_csv(io.StringIO(clean.set_axis(names).to_csv(index_label=label)))
    with pytest.warns(DataWarning, match="names the rows, so it is left out"):
        assert_same_fit(DirectLiNGAM().fit(data), DirectLiNGAM().fit(clean))
    assert DirectLiNGAM(expert_knowledge=known_order(data, last="c")).fit(data).causal_order_ == ["a", "b", "c"]


@pytest.mark.parametrize("start", [0, 1990, 1.7e9])
def test_a_counter_is_a_cause_and_explains_a_shared_trend(rng, start):
    step = np.arange(1000)
    data = pd.DataFrame(step[:, None] / 300 + rng.normal(size=(1000, 2)), columns=["x", "y"]).assign(t=start + step)
    with pytest.warns(DataWarning, match="'t' counts the rows or the time"):
        fit = DirectLiNGAM().fit(data)
    assert set(fit.causal_graph_.edges) == {("t", "x"), ("t", "y")}
    assert fit.weights_.loc["t", "y"] == pytest.approx(np.polyfit(step, data.y, 1)[0])


def test_an_unrelated_identifier_changes_no_answer(base):
    data = base.sample(frac=1, random_state=0).assign(id=np.arange(len(base)))
    fit = DirectLiNGAM().fit(data)
    assert set(fit.causal_graph_.edges) == set(bootstrap(fit, data, 20, random_state=0).graph().edges) == BASE_EDGES
    assert check_assumptions(fit, data).ok
    assert estimate_effect(fit, data, "a", "b").estimate == pytest.approx(1.5, abs=0.06)


def test_rows_that_were_numbered_after_sorting_are_refused(base):
    data = base.sort_values("c").assign(id=np.arange(len(base)) + 1)
    _, fit = without_refused(DirectLiNGAM(), data, "'id' counts the rows, which are in the order of 'c'")
    assert set(fit.causal_graph_.edges) == BASE_EDGES


def test_a_time_that_the_knowledge_names_may_run_with_a_switch(rng):
    t = np.arange(1000)
    data = pd.DataFrame({"t": t, "after": t >= 500, "y": t / 200 + 2 * (t >= 500) + rng.uniform(-1, 1, 1000)})
    fit = DirectLiNGAM(expert_knowledge=known_order(data, first="t", last="y")).fit(data)
    assert fit.weights_.loc["after", "y"] == pytest.approx(2, abs=0.2)
