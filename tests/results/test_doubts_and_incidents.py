"""Answers with their doubts attached, and the causes of an incident."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from reference import assert_close
from scipy.signal import lfilter
from support import faulty_tables

from pgmpy_lingam import (
    DataWarning,
    DirectLiNGAM,
    ICALiNGAM,
    LatentLiNGAM,
    MultiGroupDirectLiNGAM,
    VARLiNGAM,
    bootstrap,
    check_assumptions,
    estimate_effect,
    plot,
)


@pytest.mark.parametrize("kind", [DirectLiNGAM, ICALiNGAM, LatentLiNGAM, MultiGroupDirectLiNGAM, VARLiNGAM])
def test_an_effect_comes_with_its_interval_and_its_arrows(base, kind):
    groups = base.index % 2 if kind is MultiGroupDirectLiNGAM else None
    answer = pickle.loads(pickle.dumps(estimate_effect(kind(), base, "a", "c", groups=groups)))
    assert answer.low < answer.estimate < answer.high < answer.low + 0.3
    assert answer.estimate == pytest.approx(-1.45, abs=0.08)
    assert (answer.edges.verdict.tolist(), answer.if_cause_first) == (["supported"] * 3, None)
    assert str(answer).startswith("One more unit of 'a' changes 'c' by -1.")
    assert "3 firm" in answer._repr_html_()


def test_a_supported_reverse_path_settles_that_there_is_no_effect(base):
    answer = estimate_effect(DirectLiNGAM(), base, "c", "a")
    assert (answer.estimate, answer.low, answer.high, answer.if_cause_first) == (0, 0, 0, None)
    assert "the path the other way" in str(answer)


@pytest.mark.parametrize("kind", [DirectLiNGAM, ICALiNGAM])
def test_a_direction_that_is_not_settled_also_gets_the_other_answer(kind):
    a, u = np.random.default_rng(0).normal(size=(2, 1000))
    data = pd.DataFrame({"a": a, "b": 2 * a + u})
    effect, cause = kind().fit(data).causal_order_
    answer = estimate_effect(kind(), data, cause, effect)
    assert np.isnan(answer.estimate) and answer.if_cause_first.if_cause_first is None
    assert answer.if_cause_first.estimate == pytest.approx(np.polyfit(data[cause], data[effect], 1)[0])
    assert "The direction is a guess" in str(answer)
    known = DirectLiNGAM(expert_knowledge=ExpertKnowledge(temporal_order=[[effect], [cause]]))
    assert estimate_effect(known, data, cause, effect).if_cause_first is None


def test_levels_are_compared_by_name(base):
    arm = np.random.default_rng(1).integers(3, size=len(base))
    data = base.assign(b=base.b + arm, c=base.c - 1.5 * arm, arm=np.array(["x", "y", "<z>"])[arm])
    answer = estimate_effect(DirectLiNGAM(), data, "arm", "c", levels=("y", "<z>"), randomised=True)
    assert answer.low < answer.estimate == pytest.approx(-1.5, abs=0.1)
    assert "&lt;z&gt;" in answer._repr_html_()
    with pytest.raises(ValueError, match="two values of 'arm' to compare, from '<z>', 'x', 'y'"):
        estimate_effect(DirectLiNGAM(), data, "arm", "c")


def test_an_effect_that_a_hidden_cause_masks_is_not_given():
    hidden, u, v = np.random.default_rng(0).uniform(-1, 1, (3, 2000))
    answer = estimate_effect(LatentLiNGAM(), pd.DataFrame({"a": 2 * hidden + u, "b": 2 * hidden + v}), "a", "b")
    assert np.isnan([answer.estimate, answer.low, answer.high]).all()
    assert "cannot be known" in str(answer)


@pytest.fixture
def services():
    db, u, other = np.random.default_rng(0).uniform(-1, 1, (3, 1012))
    db[1006:] += 10
    return pd.DataFrame({"web": lfilter([0, 0.9], [1], db) + u, "other": other, "db": db})


def test_a_delayed_cause_is_ranked_first_and_has_its_paths(services):
    fit = VARLiNGAM().fit(services[:1000])
    assert fit.rank_causes(services[1000:], "web").index[0] == fit.rank_causes(services[1000:]).index[0] == "db"
    assert fit.paths(("db", -1), "web").effect.sum() == pytest.approx(0.9, abs=0.06)
    answer = estimate_effect(fit, services[:1000], ("db", -1), "web")
    assert answer.low < 0.9 < answer.high
    assert answer.edges.verdict.tolist() == ["assumed"]


def test_a_column_that_was_constant_ranks_first_when_it_moves(base):
    fit, rows = DirectLiNGAM().fit(base.assign(errors=0.0)), base.head(3).assign(errors=[0, 500, 500])
    assert fit.root_causes(rows).abs().mean().idxmax() == fit.rank_causes(rows).index[0] == "errors"
    assert fit.root_causes(rows).errors[0] == 0


def test_a_missing_cause_does_not_move_the_blame_downstream():
    a, u, v = np.random.default_rng(0).uniform(-1, 1, (3, 2000))
    fit = DirectLiNGAM().fit(pd.DataFrame({"a": a, "b": a + u, "c": a + u + v}))
    row = pd.Series({"a": np.nan, "b": 9, "c": 9.2})
    assert fit.root_causes(row).abs().iloc[0].idxmax() == fit.rank_causes(row, "c").index[0] == "b"


def is_ranked_first(seed):
    """A shock of five noise deviations starts in the middle of twelve rows, and a tenth of the cells are missing."""
    rng = np.random.default_rng(seed)
    data, truth = faulty_tables.table(seed, n=2012, noises=faulty_tables.NOISES)
    normal, unmixing = data[:2000], np.eye(12) - truth.to_numpy()
    mixing = np.linalg.inv(unmixing)
    cause = rng.integers(12)
    target = rng.choice(np.flatnonzero(np.abs(mixing[cause]) > 0.3))
    rows = data[2000:] + np.outer(np.arange(12) >= 6, 5 * (normal @ unmixing).std().iloc[cause] * mixing[cause])
    rows = rows.mask(rng.random(rows.shape) < 0.1)
    return DirectLiNGAM().fit(normal).rank_causes(rows, data.columns[target]).index[0] == data.columns[cause]


def test_simulated_shocks_are_ranked_first():
    assert np.mean([is_ranked_first(seed) for seed in range(9000, 9080, 2)]) >= 0.9


def test_the_ranking_is_drawn_with_its_reasons(base):
    fit = DirectLiNGAM().fit(base.rename(columns={"b": "$b$"}))
    ranking = fit.rank_causes(base.head(4).assign(b=base.b + 8, c=base.c - 12).rename(columns={"b": "$b$"}), "c")
    assert list(ranking) == ["score", "change", "unexplained", "with_target"]
    ax = plot.plot_causes(ranking)
    assert (ax.get_yticklabels()[0].get_text(), ax.patches[0].get_width()) == ("$b$", 1)
    assert "unexplained" in ax.texts[0].get_text()


def test_each_row_may_get_its_own_value(base):
    fit, rows = DirectLiNGAM().fit(base), base.head(4)
    for values in (rows.a + 1, (rows.a + 1)[::-1], rows.a.to_numpy() + 1):
        assert_close((fit.counterfactual(rows, {"a": values}) - rows).c, fit.total_effects_.loc["a", "c"])
    with pytest.raises(ValueError, match="2 values for 'a', and there are 4 rows"):
        fit.counterfactual(rows, {"a": [1, 2]})


def test_an_answer_warns_where_the_lines_do_not_hold(base):
    with pytest.warns(DataWarning, match="straight line through data that are curved.*logarithms of 'a', 'b', 'c'"):
        DirectLiNGAM().fit(np.exp(base)).expect({"a": 2.5})
    fit = DirectLiNGAM().fit(base.assign(flag=base.index % 3 == 0))
    with pytest.warns(DataWarning, match="'a' is set to 50, far outside"):
        fit.expect({"a": 50})
    with pytest.raises(ValueError, match="'flag' takes two values only, so set it within 0 to 1; got 7"):
        fit.expect({"flag": 7})
    with warnings.catch_warnings(action="error"):
        assert fit.expect({"flag": True, "a": 1.2}).flag == 1


def test_the_headline_counts_only_what_the_data_support(base):
    data, knowledge = np.exp(base), ExpertKnowledge(temporal_order=[["c"], ["b"], ["a"]])
    report = check_assumptions(DirectLiNGAM(expert_knowledge=knowledge).fit(data), data)
    headline = " ".join(str(report).split("\n\n")[0].split())
    assert headline.startswith("Failed checks: independent noise")
    assert headline.endswith("The data support 0 of 3 edges. Another 3 are assumed, and were not tested.")


def test_the_views_have_a_picture_and_a_table_and_mark_reversed_arrows(base):
    fit = DirectLiNGAM().fit(base)
    result = bootstrap(fit, base, 20, random_state=0)
    for view in (result._repr_html_(), check_assumptions(fit, base)._repr_html_()):
        assert "<svg" in view and "<table" in view and "-&gt; &#x27;" not in view
    result._model = (
        DirectLiNGAM(expert_knowledge=ExpertKnowledge(temporal_order=[["b"], ["a"]])).fit(base)._results.model
    )
    assert "Most resamples reverse these of the fit's arrows: 'b' -> 'a'" in " ".join(str(result).split())
    assert "⇄" in plot.plot_graph(result).draw(format="svg").decode().partition("<title>0&#45;&gt;1")[2]
