"""The assumption checks' findings, in plain words."""

import textwrap
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx
import pandas as pd
from pgmpy.base import PDAG

from pgmpy_lingam._results import html
from pgmpy_lingam._results.attributes import guessed_edges, is_finite, marks
from pgmpy_lingam._results.drawing import inline
from pgmpy_lingam._results.graphs import make_pdag
from pgmpy_lingam._results.hidden import HiddenCauses, add_hidden
from pgmpy_lingam._results.picture import (
    STANDING,
    Picture,
    judged_picture,
    shown_edges,
    spell_arrow,
    wrapped,
)
from pgmpy_lingam._runtime.messages import listing
from pgmpy_lingam._runtime.stored import Stored

_MOST_STANDING = 40  # The edges that stand are the result, so more of them are named.
_MOST_OTHERS = 8  # These fill about two lines.
_NO_VERDICTS = "This report was stored before edges had verdicts. Run check_assumptions again to get them."
_VERDICTS = {
    "supported": ("the data show this direction, and further tests agree.", []),
    "assumed": ("what you know, or time, fixed the direction, so it was not tested.", []),
    "undecided": (
        "the data cannot tell which way these point.",
        ["Try more rows, or state the directions that you know as expert_knowledge."],
    ),
    "misfit": (
        "the data do not fit these arrows, so distrust them and their weights.",
        ["Try LatentLiNGAM if a common cause may be missing from the table, or transform a curved relation."],
    ),
}


class _Finding(NamedTuple):
    question: str
    ok: bool
    text: str


@dataclass(frozen=True, repr=False, eq=False)
class AssumptionReport(Stored):
    """The diagnostics that ``check_assumptions`` returns.

    It prints as text, and shows as HTML in a notebook. In each table, ``p_value`` is adjusted for the number of tests
    by Holm's method.

    Attributes
    ----------
    edges : DataFrame with the columns cause, effect, weight, verdict, guessed and basis
        One row per fitted edge, the strongest first. The verdict is ``"assumed"`` if its basis is knowledge or time,
        ``"supported"`` if the data gave its basis and it passes the further tests, ``"misfit"`` if the data do not fit
        it, and otherwise ``"undecided"``.
    fit_indices : Series with the entries chi2, df, p_value, cfi, rmsea and srmr
        The graph's fit as a structural equation model, by maximum likelihood on the complete rows. It tests the edges
        that are absent, and says nothing of directions within an equivalence class. A learnt graph was chosen to fit,
        so its p-value is too high unless the rows are new. With too few rows for the covariances, all are NaN.
    disputed : DataFrame with the columns cause, effect and finding
        The parts of the knowledge that the data speak against: ``"reversed"``, ``"not needed"`` or ``"missing"``.
    ok : bool
        Whether the table passed all the tests below. One residual may be Gaussian.
    non_gaussianity : DataFrame with the columns variable, skewness, excess_kurtosis, p_value and ok
        ``ok`` means that the variable's residual is shown not to be Gaussian.
    independence : DataFrame with the columns first, second, strength, p_value and ok
        The tests of each pair of residuals. ``ok`` means that no dependence was found, and ``strength`` is a
        correlation, from 0 to 1.
    linearity : DataFrame with the columns cause, effect, strength, p_value and ok
        The tests of each residual against the variables that do not descend from it. ``ok`` means that no curve or
        interaction was found, and ``strength`` is a correlation, from 0 to 1.
    autocorrelation : DataFrame with the columns variable, strength, p_value and ok, or None
        For a time series, ``ok`` means that the variable's noise is not found to be related to its own past. Any other
        table has ``None``.

    See Also
    --------
    pgmpy_lingam.check_assumptions : Make this report.
    pgmpy_lingam.plot.plot_graph : Draw the edges with their verdicts.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM, check_assumptions
    >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
    >>> report = check_assumptions(DirectLiNGAM().fit(data), data)
    >>> report.ok, report.edges.verdict.tolist()
    (True, ['supported'])
    """

    non_gaussianity: pd.DataFrame
    independence: pd.DataFrame
    linearity: pd.DataFrame
    edges: pd.DataFrame
    autocorrelation: pd.DataFrame | None = None
    _labels: tuple[Hashable, ...] | None = None
    _better_in_logarithms: tuple[Hashable, ...] = ()
    _interactions: tuple[tuple[Hashable, ...], ...] = ()
    disputed: pd.DataFrame = field(default_factory=pd.DataFrame)
    _spreads: pd.Series | None = None  # The range of the effects of each edge's levels.
    _fitted: nx.DiGraph | None = None  # It has the edges' attributes. Releases before 0.6 did not store it.
    fit_indices: pd.Series = field(default_factory=pd.Series)

    @property
    def ok(self) -> bool:
        """Whether the table passed every test: at most one Gaussian residual, and no pair dependent or curved."""
        return all(finding.ok for finding in self._findings())

    def graph(self) -> PDAG:
        """Return the fitted graph with its supported and assumed edges directed, and the others undirected.

        Returns
        -------
        pgmpy.base.PDAG
            The partially directed graph, over all the columns and any hidden causes. Each edge has the attributes of
            its fitted arrow, and its ``"verdict"``.

        See Also
        --------
        pgmpy_lingam.BootstrapResult.graph : Keep the edges that are stable under resampling.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM, check_assumptions
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
        >>> report = check_assumptions(DirectLiNGAM().fit(data), data)
        >>> report.graph().directed_edges
        {('a', 'b')}
        """
        hidden = self._hidden
        arrows = self._arrows()
        add_hidden(arrows, hidden)
        directed = [(u, v) for u, v, verdict in arrows.edges(data="verdict") if verdict in STANDING or u in hidden]
        graph = make_pdag(arrows, directed)
        if hidden:
            graph.latents = set(hidden)
        return graph

    @property
    def _hidden(self) -> HiddenCauses:
        fitted = self._fitted or nx.DiGraph()
        return {node: list(fitted[node]) for node in fitted if node not in (self._labels or ())}

    def _arrows(self) -> nx.DiGraph:
        """Return the fitted arrows, with their verdicts."""
        if self._labels is None:
            raise ValueError(_NO_VERDICTS)
        fitted = self._fitted or nx.DiGraph()
        graph = nx.DiGraph()
        graph.add_nodes_from((label, fitted.nodes.get(label, {})) for label in self._labels)
        for edge in self._edges.itertuples():
            attributes = {"weight": edge.weight} if is_finite(edge.weight) else {}
            attributes |= fitted.get_edge_data(edge.cause, edge.effect, {})
            graph.add_edge(edge.cause, edge.effect, **attributes | marks(edge.basis), verdict=edge.verdict)
        return graph

    def __repr__(self) -> str:
        def indented(text: str) -> str:
            return textwrap.indent(wrapped(text, 98), "  ")

        parts = [
            textwrap.fill(self._headline(), 100),
            *("\n".join([title, *map(indented, named + advice)]) for title, named, advice in self._verdicts()),
        ]
        for question, ok, text in self._findings():
            parts.append(f"{question}: {'passed' if ok else 'FAILED'}\n{indented(text)}")
        return "\n\n".join([*parts, *(wrapped(text, 100) for text in self._indices())])

    def _repr_html_(self) -> str:
        parts = [html.paragraph(self._headline(), strong=True)]
        if len(self.edges):
            parts += [inline(self._picture(False)), html.table(shown_edges(self._edges))]
        parts.append(html.bullets(" ".join([title, *advice]) for title, _, advice in self._verdicts()))
        tests = [(question, "✓ passed" if ok else "✗ failed", text) for question, ok, text in self._findings()]
        return html.view(
            *parts,
            html.table(pd.DataFrame(tests, columns=["test", "result", "finding"])),
            *map(html.paragraph, self._indices()),
        )

    def _indices(self) -> Iterator[str]:
        if self.fit_indices.get("df", 0) > 0:
            form = "Fit of the covariances: χ²({df:.0f}) = {chi2:.1f}, p = {p_value:.2g}, CFI {cfi:.3f}, "
            yield (form + "RMSEA {rmsea:.3f}, SRMR {srmr:.3f}.").format(**self.fit_indices)

    @property
    def _edges(self) -> pd.DataFrame:
        return self.edges.assign(spread=self._spreads)

    def _headline(self) -> str:
        if self._labels is None:
            return _NO_VERDICTS
        failed = ", ".join(finding.question.lower() for finding in self._findings() if not finding.ok)
        lead = f"Failed checks: {failed}. " if failed else ""
        if len(self.disputed):
            lead += f"The data dispute {len(self.disputed)} of the things that you stated. "
        if self.edges.empty:
            return f"{lead}The graph has no edges to judge."
        counts = self.edges.verdict.value_counts()
        assumed = f" Another {counts['assumed']} are assumed, and were not tested." if "assumed" in counts else ""
        return f"{lead}The data support {counts.get('supported', 0)} of {len(self.edges)} edges.{assumed}"

    def _picture(self, standing_only: bool) -> Picture:
        arrows = self._arrows()
        picture = judged_picture(self._edges, list(arrows), standing_only).with_guesses(guessed_edges(arrows))
        picture = picture.with_hidden(self._hidden)
        return picture if self.autocorrelation is None else picture.as_window()

    def _verdicts(self) -> Iterator[tuple[str, list[str], list[str]]]:
        """Yield a title for each verdict that was given, with its edges and what to try for them."""
        if len(self.disputed):
            named = listing(self.disputed.itertuples(), lambda row: f"{row.cause!r} -> {row.effect!r} is {row.finding}")
            yield "The data dispute some of your knowledge.", [], [f"{named}. The fit obeyed it all the same."]
        for verdict, (meaning, advice) in _VERDICTS.items():
            edges = self._edges[self.edges.verdict == verdict]
            if len(edges):
                most = _MOST_STANDING if verdict in STANDING else _MOST_OTHERS
                named = listing(edges.itertuples(), spell_arrow, most)
                yield f"{len(edges)} {verdict}: {meaning}", [named], advice
        if self._better_in_logarithms:
            remedy = (
                f"Take the logarithms of {listing(self._better_in_logarithms)}, with numpy.log, and fit again. The "
                "verdicts were reached on that scale, but the weights are slopes in the table's own units."
            )
            yield "The relations are straighter in logarithms.", [], [remedy]

    def _findings(self) -> list[_Finding]:
        gaussian = self.non_gaussianity.variable[~self.non_gaussianity.ok].tolist()
        if len(gaussian) > 1:
            shape = (
                f"The residuals of {listing(gaussian)} cannot be told from Gaussian noise. The directions of "
                "guessed edges among these variables may be arbitrary. Knowledge or experiments can settle them."
            )
        elif gaussian:
            shape = f"Only the residual of {gaussian[0]!r} may be Gaussian, and one is allowed."
        else:
            shape = "Every residual is non-Gaussian."
        dependent = _faults(self.independence, "{!r} and {!r}")
        curved = _faults(self.linearity, "{1!r} on {0!r}")
        joint = listing(self._interactions, lambda trio: "{!r} and {!r} on {!r}".format(*trio), 5)
        joint = f" These causes change each other's effects: {joint}." if joint else ""
        return [
            _Finding("Non-Gaussian noise", len(gaussian) <= 1, shape),
            _Finding(
                "Independent noise",
                not dependent,
                f"These residuals are dependent: {dependent}. A hidden common cause, feedback, a missing edge or "
                "a curved relation does that. An edge within such a pair may be spurious, reversed or biased."
                if dependent
                else "No two residuals are found to be dependent.",
            ),
            _Finding(
                "Linear relations",
                not curved,
                f"These relations are curved: {curved}.{joint} A weight there is only an average slope, and the edge "
                "may be missing or reversed. fit_mechanisms follows such relations. A hidden common cause can also "
                "bend a relation."
                if curved
                else "No relation is found to be curved.",
            ),
            *self._serial_findings(),
        ]

    def _serial_findings(self) -> list[_Finding]:
        if self.autocorrelation is None:
            return []
        lingering = listing(self.autocorrelation.variable[~self.autocorrelation.ok].tolist())
        text = (
            f"The residuals of {lingering} are autocorrelated. Try more lags, name the seasons, or fit logarithms."
            if lingering
            else "No residual is found to be autocorrelated."
        )
        return [_Finding("Noise without memory", not lingering, text)]


def _faults(pairs: pd.DataFrame, form: str) -> str:
    rows = pairs[~pairs.ok].itertuples(index=False)
    return listing(rows, lambda row: f"{form.format(row[0], row[1])} (strength {row.strength:.2f})", 5)
