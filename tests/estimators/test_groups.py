import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from reference import BASE_EDGES, assert_close, least_squares, negentropy, residual
from sklearn.base import clone
from support.structured_tables import groups

from pgmpy_lingam import DataWarning, DirectLiNGAM, MultiGroupDirectLiNGAM, bootstrap, check_assumptions
from pgmpy_lingam._numerics.sample import make_sample
from pgmpy_lingam._order.measure import Residuals
from pgmpy_lingam._order.pwling import evidence
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam.metrics import order_errors


def fitted(estimator, data, groups=None):
    return estimator.fit(data, groups=groups)


@pytest.fixture
def sites(base):
    """The second site has other means, units and signs, so that pooling would cancel the effects."""
    return {"A": base[:1200], "B": (base[1200:] * [1, -1.5, 2] + 50)[["c", "a", "b"]]}


def stacked(sites):
    return pd.concat([table.assign(site=name) for name, table in sites.items()]).sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    "arguments",
    [
        lambda s: (s,),
        lambda s: (stacked(s), "site"),
        lambda s: (stacked(s), stacked(s).site),
        lambda s: (stacked(s).drop(columns="site"), stacked(s).site.to_numpy()),
    ],
)
def test_one_graph_and_each_groups_own_weights(sites, arguments):
    fit = fitted(MultiGroupDirectLiNGAM(), *arguments(sites))
    assert (fit.causal_order_, set(fit.causal_graph_.edges)) == (["a", "b", "c"], BASE_EDGES)
    for name, table in sites.items():
        own, (intercept, weights, std) = fit.estimators_[name], least_squares(table, "c", ["a", "b"])
        assert isinstance(own, DirectLiNGAM)
        assert_close([*own.bayesian_network_.get_cpds("c").beta, own.noise_std_["c"]], [intercept, *weights, std])
        assert (check_assumptions(own, table).edges.verdict == "supported").all()


def test_small_groups_together_beat_each_alone():
    errors = np.zeros(2)
    for seed in range(9000, 9008):
        tables, weights = groups(seed)
        fits = MultiGroupDirectLiNGAM().fit(tables), DirectLiNGAM(refine=True).fit(tables[0])
        errors += [order_errors(fit.causal_order_, weights[0]) for fit in fits]
    assert errors[0] < errors[1] / 5


def test_groups_with_fewer_rows_than_variables():
    tables, weights = groups(3, p=15, n=14, n_groups=20)
    assert order_errors(MultiGroupDirectLiNGAM().fit(tables).causal_order_, weights[0]) <= 2


def test_a_dirty_group_and_a_constant_column(sites, base):
    dirty = sites["B"].mask(np.random.default_rng(0).random((800, 3)) < 0.1)
    dirty.loc[1207, "a"] = -999
    fixed = base[:300].assign(b=2.0, c=base.c + 1.5 * base.b)
    with pytest.warns(DataWarning, match="'b' in 'C'"):
        fit = pickle.loads(pickle.dumps(clone(MultiGroupDirectLiNGAM()).fit(sites | {"B": dirty, "C": fixed})))
    assert set(fit.causal_graph_.edges) == BASE_EDGES
    assert list(fit.estimators_["C"].causal_graph_.edges) == [("a", "c")]
    assert fit.outliers_.to_numpy().tolist() == [[1207, "a", -999, "B"]]
    assert [len(own.outliers_) for own in fit.estimators_.values()] == [0, 1, 0]
    assert fit.estimators_["B"].weights_.loc["a", "b"] == pytest.approx(-2.25, abs=0.15)


def test_knowledge_holds(sites):
    knowledge = ExpertKnowledge(required_edges=[("c", "a")], forbidden_edges=[("a", "b"), ("b", "a")])
    edges = set(MultiGroupDirectLiNGAM(expert_knowledge=knowledge).fit(sites).estimators_["B"].causal_graph_.edges)
    assert ("c", "a") in edges
    assert not edges & {("a", "b"), ("b", "a")}


def test_the_bootstrap_keeps_the_groups_apart(sites):
    result = bootstrap(MultiGroupDirectLiNGAM(), stacked(sites), 20, random_state=0, groups="site")
    assert result.edges().frequency.tolist() == [1.0] * 3
    assert (result.edges().high - result.edges().low < 0.5).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda s: (s | {"C": s["A"].head(4)},), r"at least 10 rows.*'C' \(4\)"),
        (lambda s: (s | {"C": s["A"][["a", "b"]]},), "'A' and 'C' must have the same columns.*'c'"),
        (lambda s: (stacked(s), "Site"), "Did you mean 'site'"),
        (lambda s: (s["A"], [1, 2]), "2 labels"),
        (lambda s: (s["A"],), "which rows belong together"),
    ],
)
def test_misuse_is_explained(sites, arguments, message):
    with pytest.raises(ValueError, match=message):
        fitted(MultiGroupDirectLiNGAM(), *arguments(sites))


def test_the_pairwise_evidence_equals_the_equations(base):
    columns = base.to_numpy().T
    forward = np.array(
        [
            [negentropy(x) + negentropy(residual(y, x)) if i != j else 0 for j, y in enumerate(columns)]
            for i, x in enumerate(columns)
        ]
    )
    np.testing.assert_allclose(
        evidence(Residuals(make_sample(columns.copy()), ThreadPool())), forward - forward.T, atol=1e-5
    )


def test_a_series_of_groups_goes_by_place_where_the_index_repeats(base):
    table = pd.concat([base[:1000], (base[1000:] * [1, -1, 1] + 9).reset_index(drop=True)])
    fit = MultiGroupDirectLiNGAM().fit(table, groups=pd.Series(["A"] * 1000 + ["B"] * 1000))
    assert (list(fit.estimators_), set(fit.causal_graph_.edges)) == (["A", "B"], BASE_EDGES)


def test_a_site_that_lacks_a_common_cause_adds_no_edge_and_no_bias():
    z, u, v = np.random.default_rng(0).uniform(-1, 1, (3, 3, 800))
    tables = [pd.DataFrame({"y": 2 * z[k] + u[k], "z": z[k], "x": 1.5 * z[k] + v[k]}) for k in range(3)]
    fit = MultiGroupDirectLiNGAM().fit([*tables[:2], tables[2].assign(z=np.nan)])
    assert set(fit.causal_graph_.edges) == {("z", "x"), ("z", "y")}
    assert_close(fit.weights_, MultiGroupDirectLiNGAM().fit(tables[:2]).weights_)


def test_shifting_a_group_changes_no_standardised_weight(base):
    summaries = [
        MultiGroupDirectLiNGAM().fit([base[:1000], base[1000:].assign(a=base.a + shift)]).summary()
        for shift in (0, 100)
    ]
    pd.testing.assert_frame_equal(*summaries)


def test_gaussian_groups_get_the_warning_and_no_supported_edge(sites):
    a, u = np.random.default_rng(0).normal(size=(2, 3, 500))
    tables = [pd.DataFrame({"a": (k + 1) * a[k] + 9 * k, "b": (k - 0.5) * a[k] + u[k]}) for k in range(3)]
    with pytest.warns(DataWarning, match="look Gaussian"):
        fit = MultiGroupDirectLiNGAM().fit(tables)
    assert check_assumptions(fit, tables).edges.verdict.tolist() == ["undecided"]
    with warnings.catch_warnings(action="error"):
        MultiGroupDirectLiNGAM().fit([sites["A"][:600], sites["A"][600:] * [1, -1, 2]])


def test_the_joint_estimator_gets_a_report(sites):
    table = stacked(sites)
    report = check_assumptions(MultiGroupDirectLiNGAM().fit(table, groups="site"), table)
    assert report.ok
    assert report.edges.verdict.tolist() == ["supported"] * 3
    hidden = 2 * np.random.default_rng(1).uniform(-1, 1, len(table))
    table = table.assign(d=hidden + table.a.to_numpy()[::-1] % 1, e=hidden + table.b.to_numpy()[::-1] % 1)
    report = check_assumptions(MultiGroupDirectLiNGAM().fit(table, groups="site"), table)
    assert not report.ok
    assert report.edges.query("cause in ['d', 'e'] and effect in ['d', 'e']").verdict.tolist() == ["misfit"]
