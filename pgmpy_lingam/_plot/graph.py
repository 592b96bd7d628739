"""The picture of an estimator, a report, a bootstrap or a graph."""

import os
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pgmpy_lingam._bootstrap.result import BootstrapResult
from pgmpy_lingam._diagnostics.report import AssumptionReport
from pgmpy_lingam._estimators.base import BaseLiNGAM
from pgmpy_lingam._estimators.interface import results_of
from pgmpy_lingam._export import graph_in
from pgmpy_lingam._mechanisms.result import Mechanisms
from pgmpy_lingam._read.arguments import check_count
from pgmpy_lingam._results.drawing import draw
from pgmpy_lingam._results.picture import Picture, graph_picture
from pgmpy_lingam._runtime.messages import unknown_name


def plot_graph(
    source: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    confidence: float = 0.99,
    significant_only: bool = False,
    around: Hashable = None,
    strongest: int | None = None,
    upstream_of: Hashable = None,
    legend: bool = True,
) -> Any:
    """Draw a graph with a legend.

    Positive weights are blue, and negative ones orange. Over 150 edges get a quick layout, with straight lines.

    Parameters
    ----------
    source : fitted estimator, report, bootstrap result, or networkx or pgmpy graph
        A report shows each edge's verdict. For a bootstrap, a wider arrow is a more frequent edge: solid if its
        interval excludes zero, and otherwise dashed, if at least half the resamples have it. A ``VARLiNGAM`` shows a
        grid of variables by lags; pass its ``summary_graph_`` for one node per column. A fitted ``PC`` or ``GES``
        shows its graph.
    path : path, optional
        Where to save the picture. The suffix, ``.svg``, ``.png`` or ``.pdf``, sets the format.
    confidence : float, default=0.99
        The level of a bootstrap's intervals.
    significant_only : bool, default=False
        Whether to leave out a bootstrap's dashed edges, or the edges of a report that do not stand.
    around : label, optional
        Show only this variable's own edges.
    strongest : int, optional
        Show only this many edges, of those that ``upstream_of`` and ``around`` leave.
    upstream_of : label, optional
        Show only this variable, its ancestors and the edges among them. An edge without a direction counts both ways,
        as does one that ``return_type="pdag"`` leaves open, or that does not stand in a report.
    legend : bool, default=True
        Whether to draw the legend.

    Returns
    -------
    pygraphviz.AGraph
        It shows inline in a notebook, and ``draw(path)`` saves it. Nodes are named by column position.

    See Also
    --------
    pgmpy_lingam.plot.plot_weights : Draw the weights as a heat map.
    pgmpy_lingam.to_networkx : Export the graph for another program.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM
    >>> from pgmpy_lingam.plot import plot_graph
    >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
    >>> plot_graph(DirectLiNGAM().fit(data)).has_edge("0", "1")
    True
    """
    suffix = None if path is None else Path(path).suffix.lower()
    if suffix not in (None, ".svg", ".png", ".pdf"):
        raise ValueError(f"path must end in .svg, .png or .pdf; got {str(path)!r}.")
    picture = _describe(source, confidence, significant_only)
    if upstream_of is not None:
        targets = _nodes_named("upstream_of", upstream_of, picture)
        leads = "may lead" if picture.unsettled else "leads"
        picture = picture.upstream_of(targets, f"Only what {leads} to {upstream_of} is shown.")
    if around is not None:
        centres = _nodes_named("around", around, picture)
        arrows = [arrow for arrow in picture.arrows if arrow.cause in centres or arrow.effect in centres]
        picture = picture.only(arrows, f"Only the edges of {around} are shown.", *centres)
    if strongest is not None:
        check_count("strongest", strongest, 1)
        picture = picture.strongest(strongest)
    graph = draw(replace(picture, has_legend=legend))
    if path is not None and suffix:
        Path(path).write_bytes(graph.draw(format=suffix[1:]))
    return graph


def _nodes_named(argument: str, name: Hashable, picture: Picture) -> list[Any]:
    """In a window, a column's name stands for it at every lag."""
    nodes = [node for node in picture.nodes if node == name or (picture.rows and node[0] == name)]
    if not nodes:
        raise unknown_name(argument, name, picture.nodes, "in the graph")
    return nodes


def _describe(source: Any, confidence: float, significant_only: bool) -> Picture:
    if isinstance(source, BaseLiNGAM):
        return results_of(source).picture()
    if isinstance(source, BootstrapResult):
        return source._picture(confidence, significant_only)
    if isinstance(source, AssumptionReport):
        return source._picture(significant_only)
    return graph_picture(graph_in(source), weighted=not isinstance(source, Mechanisms))
