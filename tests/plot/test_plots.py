import sys
from xml.etree import ElementTree

import matplotlib
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib import font_manager

from pgmpy_lingam import DirectLiNGAM, LatentLiNGAM, VARLiNGAM, bootstrap, check_assumptions
from pgmpy_lingam.plot import plot_graph, plot_residuals, plot_weights
from pgmpy_lingam.simulation import simulate_lingam

matplotlib.use("agg")

ODD_LABELS = ["<b>", 'a"b', "$x$", r"a\nb\N", "&amp;", "é ж", "$\\frac$", ("x", 1), 7, "a]]>b"]


def texts(path):
    return [element.text.strip() for element in ElementTree.parse(path).findall(".//{*}text")]


def test_causes_stand_above_effects_with_signed_weights(base, tmp_path):
    graph = plot_graph(DirectLiNGAM().fit(base[["c", "a", "b"]]), tmp_path / "graph.svg")
    c, a, b = (float(graph.get_node(k).attr["pos"].split(",")[1]) for k in range(3))
    assert a > b > c
    weights = sorted(
        float(text.replace("−", "-")) for text in texts(tmp_path / "graph.svg") if text.startswith(("+", "−"))
    )
    assert weights == pytest.approx([-1.5, 0.8, 1.5], abs=0.08)
    assert graph.get_edge(1, 2).attr["color"] != graph.get_edge(2, 0).attr["color"]


def test_it_saves_as_png_and_shows_in_a_notebook(base, tmp_path):
    graph = plot_graph(DirectLiNGAM().fit(base), tmp_path / "graph.png")
    assert plt.imread(tmp_path / "graph.png").std() > 0
    assert "<svg" in graph._repr_mimebundle_()["image/svg+xml"]
    with pytest.raises(ValueError, match="must end in"):
        plot_graph(DirectLiNGAM().fit(base), tmp_path / "graph")


def test_only_significant_edges_are_solid():
    result = bootstrap(DirectLiNGAM(), simulate_lingam(8, 150, random_state=0)[0], 100, random_state=0)
    graph = plot_graph(result, confidence=0.9)
    styles = {(f"x{edge[0]}", f"x{edge[1]}"): edge.attr["style"] for edge in graph.edges()}
    assert {edge for edge, style in styles.items() if style != "dashed"} == set(result.graph(confidence=0.9).edges)
    assert "dashed" in styles.values()
    assert plot_graph(result, confidence=0.9, significant_only=True).number_of_edges() == len(
        result.graph(confidence=0.9).edges
    )


@pytest.mark.parametrize("plot", ["graph", "bootstrap", "report", "weights", "residuals"])
def test_labels_stay_plain_text(plot, tmp_path):
    data = simulate_lingam(len(ODD_LABELS), 300, random_state=0)[0].set_axis(ODD_LABELS, axis=1)
    fit, path = DirectLiNGAM().fit(data), tmp_path / "plot.svg"
    if plot == "report":
        plot_graph(check_assumptions(fit, data), path)
    elif plot in ("graph", "bootstrap"):
        plot_graph(fit if plot == "graph" else bootstrap(fit, data, 5, random_state=0), path)
    else:
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            (plot_weights(fit).figure if plot == "weights" else plot_residuals(fit, data, variables=data)).savefig(path)
    assert {str(label) for label in ODD_LABELS} <= set(texts(path))


@pytest.mark.parametrize(("total", "a_on_c"), [(False, 0.8), (True, -1.45)])
def test_the_heat_map_reads_cause_by_effect(base, total, a_on_c):
    ax = plot_weights(DirectLiNGAM().fit(base[["c", "b", "a"]]), total=total)
    cells = {text.get_position()[::-1]: float(text.get_text().replace("−", "-")) for text in ax.texts}
    assert cells == pytest.approx({(0, 1): 1.5, (0, 2): a_on_c, (1, 2): -1.5}, abs=0.08)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "b", "c"]


def test_the_residual_plot_shows_the_noise(base):
    figure = plot_residuals(DirectLiNGAM().fit(base), base, variables=["c"])
    quantiles = figure.axes[1].lines[0].get_ydata()
    np.testing.assert_allclose(quantiles, np.linspace(-1, 1, len(quantiles)) * np.sqrt(3), atol=0.15)


@pytest.mark.parametrize(("module", "plot"), [("pygraphviz", plot_graph), ("matplotlib.pyplot", plot_weights)])
def test_a_missing_extra_is_named(base, module, plot, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"pgmpy-lingam\[plot\]"):
        plot(DirectLiNGAM().fit(base))


@pytest.mark.parametrize(("unit", "scale"), [(1, "data's units"), ([1, 1000, 0.01], "standard deviations")])
def test_the_heat_map_has_one_stated_scale(base, unit, scale):
    ax = plot_weights(DirectLiNGAM().fit(base * unit))
    assert scale in ax.get_title()
    for text in ax.texts:
        assert float(text.get_text().replace("−", "-")) == pytest.approx(
            ax.images[0].get_array()[text.get_position()[::-1]], rel=0.02
        )


def test_a_large_graph_is_no_strip_and_can_be_narrowed():
    fit = DirectLiNGAM().fit(simulate_lingam(50, 1000, random_state=0)[0])
    graph = plot_graph(fit)
    _, _, width, height = map(float, graph.graph_attr["bb"].split(","))
    assert 1 / 2.5 < width / height < 2.5
    assert plot_graph(fit, around="x3").number_of_edges() == fit.causal_graph_.degree("x3")
    kept = {(f"x{u}", f"x{v}") for u, v in plot_graph(fit, strongest=5).edges()}
    assert kept == set(fit.summary().head(5).set_index(["cause", "effect"]).index)
    with pytest.raises(ValueError, match="Did you mean 'x3'"):
        plot_graph(fit, around="X3")


def test_long_labels_are_wrapped(base, tmp_path):
    plot_graph(
        DirectLiNGAM().fit(base.rename(columns={"a": "mean_arterial_blood_pressure_mm"})), tmp_path / "graph.svg"
    )
    assert {"mean_arterial_", "blood_pressure_mm"} <= set(texts(tmp_path / "graph.svg"))


@pytest.mark.filterwarnings("error:Glyph")
def test_japanese_labels_are_drawn_where_a_font_exists(base):
    if not any("CJK" in path for path in font_manager.findSystemFonts()):
        pytest.skip("no Japanese font is installed")
    ax = plot_weights(DirectLiNGAM().fit(base.rename(columns={"a": "気温"})))
    ax.figure.canvas.draw()
    assert ax.get_yticklabels()[0].get_text() == "気温"


def test_any_graph_draws(base):
    result = bootstrap(DirectLiNGAM(), base, 5, random_state=0)
    assert plot_graph(result.graph()).number_of_edges() == 3
    lines = plot_graph(result.graph().to_pdag())
    assert [edge.attr["dir"] for edge in lines.edges()] == ["none"] * 3
    assert plot_graph(nx.DiGraph([(1, 2), (2, 1), (2, 2)])).number_of_edges() == 3


def test_verdicts_and_hidden_causes_look_different(base):
    hidden, u, v = np.random.default_rng(1).exponential(size=(3, len(base)))
    data = base.assign(u=2 * hidden + u, v=2 * hidden + v)
    graph = plot_graph(check_assumptions(DirectLiNGAM().fit(data), data))
    looks = {frozenset(edge): (edge.attr["style"], edge.attr["dir"]) for edge in graph.edges()}
    assert (looks[frozenset("01")], looks[frozenset("34")]) == (("solid", "forward"), ("dotted", "forward"))
    graph = plot_graph(LatentLiNGAM().fit(data))
    assert [node.attr["shape"] for node in graph.nodes()] == ["box"] * 5 + ["ellipse"]


def test_a_series_draws_as_a_window_and_as_a_summary(base, tmp_path):
    fit = VARLiNGAM().fit(pd.DataFrame({"a": base.a, "b": base.b + base.a.shift(1, fill_value=0)}))
    plot_graph(fit, tmp_path / "window.svg")
    plot_graph(fit.summary_graph_, tmp_path / "summary.svg")
    assert {"now", "1 step earlier"} <= set(texts(tmp_path / "window.svg"))
    assert "lag 0, 1" in texts(tmp_path / "summary.svg")


def test_outliers_are_marked_and_gaps_are_passed_over(base):
    base.loc[7, "b"], base.loc[9, "a"] = 60, np.nan
    quantiles = plot_residuals(DirectLiNGAM().fit(base), base, variables=["b"]).axes[1]
    assert [text.get_text() for text in quantiles.get_legend().get_texts()] == ["1 with outliers"]
    assert len(quantiles.lines[0].get_ydata()) == len(base) - 2


@pytest.mark.parametrize("has_extra", [True, False])
def test_the_notebook_view(base, has_extra, monkeypatch):
    if not has_extra:
        monkeypatch.setitem(sys.modules, "pygraphviz", None)
    fit = DirectLiNGAM().fit(base.assign(k=1).rename(columns={"a": "<b>$x$", "k": "<i>"}))
    page = fit._repr_mimebundle_()["text/html"]
    assert ("<svg" in page) == has_extra
    assert all(
        part in page for part in ("standardised", "&lt;b&gt;", "&lt;i&gt;&#x27; is constant", "check_assumptions")
    )
    assert not any(part in page for part in ("<b>", "<i>", "$x$"))
    assert "DirectLiNGAM" in DirectLiNGAM()._repr_mimebundle_()["text/html"]
