import numpy as np
import pandas as pd
import pytest
from pgmpy.base import PDAG
from pgmpy.causal_discovery import ExpertKnowledge
from reference import BASE_EDGES
from support.faulty_tables import BROKEN

from pgmpy_lingam import DataWarning, DirectLiNGAM, check_assumptions
from pgmpy_lingam._runtime import messages
from pgmpy_lingam.simulation import simulate_lingam


def report_on(data, **options):
    return check_assumptions(DirectLiNGAM(**options).fit(data), data)


def supported(kinds, seeds):
    """Return the share of edges that are supported, and the share of those that are true."""
    rows = []
    for kind in kinds:
        for seed in seeds:
            data, truth = BROKEN[kind](seed, p=8)
            rows += [
                (row.verdict == "supported", truth.loc[row.cause, row.effect] != 0)
                for row in report_on(data).edges.itertuples()
            ]
    given, true = np.transpose(rows)
    return given.mean(), true[given].mean()


def test_valid_edges_are_supported():
    share, right = supported(["valid"], range(9000, 9036))
    assert share >= 0.85
    assert right >= 0.99


def test_supported_edges_are_right_when_an_assumption_is_broken():
    share, right = supported([kind for kind in BROKEN if "valid" not in kind], range(9000, 9018, 2))
    assert share >= 0.2
    assert right >= 0.95


def test_tied_and_very_heavy_noise_pass():
    tables = [BROKEN["valid, tied or very heavy noise"](seed, p=5)[0] for seed in range(9000, 9063)]
    fits = [DirectLiNGAM().fit(data) for data in tables]
    assert np.mean([not check_assumptions(fit, data).ok for fit, data in zip(fits, tables, strict=True)]) <= 0.1
    assert np.mean([fit.order_method_ != "repaired" for fit in fits]) <= 0.1


def test_each_verdict_and_the_graph(base):
    hidden, u, v, w = np.random.default_rng(1).uniform(-1, 1, (4, len(base)))
    g, h = np.random.default_rng(2).normal(size=(2, len(base)))
    data = base.assign(u=2 * hidden + u, v=2 * hidden + v, g=g, h=g + h, alone=w)
    with pytest.warns(DataWarning, match="reject the linear model"):
        report = report_on(data, expert_knowledge=ExpertKnowledge(required_edges=[("a", "b")]))
    assert list(report.edges) == ["cause", "effect", "weight", "verdict", "guessed", "basis"]
    verdicts = {"".join(sorted(row[:2])): row[3] for row in report.edges.to_numpy()}
    assert verdicts == {"ab": "assumed", "ac": "supported", "bc": "supported", "gh": "undecided", "uv": "misfit"}
    graph = report.graph()
    assert isinstance(graph, PDAG)
    assert (set(graph), set(graph.directed_edges)) == (set(data), BASE_EDGES)
    assert set(map(frozenset, graph.undirected_edges)) == {frozenset("gh"), frozenset("uv")}
    assert "The data support 2 of 5 edges." in " ".join(str(report).split())
    for text in (str(report), report._repr_html_()):
        assert text.index("The data support") < text.index("LatentLiNGAM") < text.index("Non-Gaussian noise")


def test_a_reversed_edge_is_not_supported(base):
    backwards = DirectLiNGAM().fit(base.set_axis(["b", "a", "c"], axis=1)[["a", "b"]])
    assert check_assumptions(backwards, base).edges.verdict.tolist() == ["misfit"]


def test_strengths_are_correlations(base):
    report = report_on(pd.DataFrame({"a": base.a, "d": np.cos(3 * base.a) + 0.01 * (base.b - 1.5 * base.a)}))
    for table in (report.independence, report.linearity):
        assert table.strength.between(0, 1).all()
        assert table.strength.max() > 0.5


def test_progress_is_shown(base, monkeypatch, capsys):
    monkeypatch.setattr(messages, "_DELAY_SECONDS", 0)
    report_on(base, show_progress=False)
    assert "Judging edges" in capsys.readouterr().err


def test_noise_that_grows_with_a_symmetric_cause_is_noticed():
    x, noise = np.random.default_rng(0).uniform(-1, 1, (2, 1000))
    data = pd.DataFrame({"y": x + (1.3 + x) * noise / 3, "x": x})
    fit = DirectLiNGAM().fit(data)
    assert (fit.causal_order_, fit.order_method_) == (["x", "y"], "flexible")
    assert not check_assumptions(fit, data).independence.ok.any()


def test_gaussian_edges_are_supported_only_by_conditional_independence():
    tables = [simulate_lingam(10, 1000, noise="gaussian", random_state=seed)[0] for seed in range(9000, 9020)]
    edges = pd.concat([report_on(data).edges for data in tables])
    assert (edges.verdict[edges.guessed] == "undecided").mean() > 0.95
    assert ((edges.verdict == "supported") & (edges.basis != "independence")).mean() < 0.01
