"""What a paper reports: the fit indices, and the bootstrap's table of edges."""

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from scipy import optimize, stats

from pgmpy_lingam import DirectLiNGAM, LatentLiNGAM, MultiGroupDirectLiNGAM, VARLiNGAM, bootstrap, check_assumptions

CHAIN = [("a", "b"), ("b", "c"), ("c", "d")]


def table(seed=0, n=600):
    """A chain with a weak shortcut from a to c."""
    a, u, v, w = np.random.default_rng(seed).uniform(-1, 1, (4, n))
    c = 0.8 * (a + u) + 0.25 * a + v
    return pd.DataFrame({"a": 3 * a, "b": a + u, "c": c, "d": 10 * (c + w)})


def drawn(edges, kind=DirectLiNGAM):
    return kind(expert_knowledge=ExpertKnowledge(required_edges=edges, search_space=edges))


def by_optimiser(data, edges, covariances=(), baseline_covariances=()):
    """Minimise the discrepancy of maximum likelihood over a model's parameters, as SEM software does."""
    corr = data.corr().to_numpy()
    n, p = data.shape
    place = data.columns.get_loc

    def fit(edges, covariances):
        def implied(parameters):
            weights, noise = np.zeros((p, p)), np.diag(np.exp(parameters[:p]))
            for (cause, effect), value in zip(edges, parameters[p:], strict=False):
                weights[place(effect), place(cause)] = value
            for (first, second), value in zip(covariances, parameters[p + len(edges) :], strict=True):
                noise[place(first), place(second)] = noise[place(second), place(first)] = value
            mixing = np.linalg.inv(np.eye(p) - weights)
            return mixing @ noise @ mixing.T

        def discrepancy(parameters):
            ratios = np.linalg.eigvals(np.linalg.solve(implied(parameters), corr)).real
            return (ratios - np.log(ratios) - 1).sum() if ratios.min() > 0 else 1e6

        found = optimize.minimize(discrepancy, np.zeros(p + len(edges) + len(covariances)), tol=1e-10)
        return n * found.fun, p * (p + 1) / 2 - len(found.x), implied(found.x)

    (chi2, df, implied), (baseline, baseline_df, _) = fit(edges, covariances), fit([], baseline_covariances)
    excess = max(chi2 - df, 0)
    srmr = np.sqrt((np.tril(corr - implied) ** 2).sum() / (p * (p + 1) / 2))
    return [chi2, df, stats.chi2.sf(chi2, df), 1 - excess / (baseline - baseline_df), np.sqrt(excess / df / n), srmr]


def assert_indices(report, expected):
    assert list(report.fit_indices.index) == ["chi2", "df", "p_value", "cfi", "rmsea", "srmr"]
    assert report.fit_indices.tolist() == pytest.approx(expected, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("edges", [CHAIN, [*CHAIN, ("a", "c")], [("a", "c"), ("b", "c")]])
def test_a_drawn_graph_has_the_indices_of_maximum_likelihood(edges):
    report = check_assumptions(drawn(edges).fit(table()), table())
    assert_indices(report, by_optimiser(table(), edges))
    assert f"χ²({6 - len(edges)})" in str(report) and "RMSEA" in report._repr_html_()


def test_a_learnt_graph_is_tested_on_the_complete_rows_that_it_is_given():
    fit = DirectLiNGAM().fit(table(n=2000))
    new = table(1)
    new.iloc[:100, 1] = np.nan
    assert_indices(check_assumptions(fit, new), by_optimiser(new.dropna(), list(fit.causal_graph_.edges)))


def test_a_hidden_cause_is_a_free_covariance():
    hidden, a, u, v, w = np.random.default_rng(0).exponential(size=(5, 2000))
    data = pd.DataFrame({"a": a, "b": a + 1.5 * hidden + u, "c": 1.5 * hidden + v, "d": 1.5 * hidden + v + w})
    report = check_assumptions(LatentLiNGAM().fit(data), data)
    assert_indices(report, by_optimiser(data, [("a", "b"), ("c", "d")], [("b", "c")]))


def test_a_categorys_levels_and_a_series_past_have_free_covariances():
    level = np.random.default_rng(3).integers(3, size=600)
    data = table().assign(d=lambda rows: rows.d + 8 * level, arm=np.array(list("xyz"))[level])
    free = [("arm_y", "arm_z")]
    expected = by_optimiser(pd.get_dummies(data, drop_first=True), [*CHAIN, ("arm_y", "d"), ("arm_z", "d")], free, free)
    assert_indices(check_assumptions(drawn([*CHAIN, ("arm", "d")]).fit(data), data), expected)

    series = table()[["a", "b"]].assign(b=lambda rows: rows.b + np.roll(rows.a, 1))
    window = series.join(series.shift().add_suffix(" before")).dropna()
    free = [("a before", "b before")]
    expected = by_optimiser(window, [("a", "b"), ("a before", "b")], free, free)
    assert_indices(check_assumptions(VARLiNGAM(lags=1).fit(series), series), expected)


def test_groups_add_their_statistics():
    tables = [table(0), table(1).assign(d=lambda rows: 5 - rows.d)]
    indices = check_assumptions(drawn(CHAIN, MultiGroupDirectLiNGAM).fit(tables), tables).fit_indices
    chi2 = sum(by_optimiser(data, CHAIN)[0] for data in tables)
    assert indices[["chi2", "df", "rmsea"]].tolist() == pytest.approx([chi2, 6, np.sqrt((chi2 - 6) / 3600)], abs=1e-3)


def test_a_complete_graph_and_a_wide_table_leave_nothing_to_test(base):
    indices = check_assumptions(DirectLiNGAM().fit(base), base).fit_indices
    assert indices.tolist() == pytest.approx([0, 0, np.nan, 1, 0, 0], abs=1e-9, nan_ok=True)
    wide = pd.DataFrame(np.random.default_rng(0).uniform(size=(25, 30)))
    assert check_assumptions(DirectLiNGAM().fit(wide), wide).fit_indices.isna().all()


def test_the_bootstraps_table_has_standardised_weights_and_adjacencies():
    a, u = np.random.default_rng(0).normal(size=(2, 300))
    data = pd.DataFrame({"a": a, "b": 5 * (a + u)})
    edges = bootstrap(DirectLiNGAM(), data, 60, random_state=0).edges()
    assert len(edges) == 2 and (edges.frequency < 1).all() and (edges.adjacent == 1).all()
    assert edges.query("in_fit").standardised.item() == pytest.approx(data.a.corr(data.b), abs=1e-9)
    edges = bootstrap(drawn(CHAIN), table(), 20, random_state=0).edges()
    assert edges.standardised.tolist() == pytest.approx([table()[c].corr(table()[e]) for c, e in CHAIN], abs=1e-9)
    assert (edges.adjacent == 1).all() and (edges.basis == "knowledge").all()
