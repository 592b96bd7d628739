"""``check_assumptions``: a fitted graph held against a table. Each test runs when it is first read."""

from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._clean.missing import sample_of
from pgmpy_lingam._diagnostics.checks import Claims, PairTables, autocorrelation_table, gaussian_table, pair_tables
from pgmpy_lingam._diagnostics.disputes import Disputes, causal_order
from pgmpy_lingam._diagnostics.fit_indices import fit_indices
from pgmpy_lingam._diagnostics.report import AssumptionReport
from pgmpy_lingam._estimators.interface import Evidence, check_estimator, evidence_for, results_of
from pgmpy_lingam._fit.basis import Circumstances, with_bases
from pgmpy_lingam._fit.steps import progress_for
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.exogenous import without_exogenous, without_unknown_levels
from pgmpy_lingam._numerics.least_squares import fit_weights, regress
from pgmpy_lingam._numerics.logarithms import better_logarithms
from pgmpy_lingam._numerics.sample import DegenerateData, Sample, embedded, is_constant
from pgmpy_lingam._pipeline.model import Basis, Fit, Model
from pgmpy_lingam._pipeline.plan import Ordering, Plan, Score
from pgmpy_lingam._read.amounts import worth_logarithms
from pgmpy_lingam._read.groups import Grouped
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import Progress, listing
from pgmpy_lingam._runtime.settings import serial_blas
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._select.hidden_search import HiddenSearch
from pgmpy_lingam._series.tables import Window

LEAST_ROWS = 20  # The tests' approximations need these.
_INFLATION_IN_GROUPS = 2.0  # The error in each group's own weights adds as much variance again.
_MOST_ROWS_DISPUTED = 5000  # More would cost time and change no finding.
_MOST_SEARCHED = 40  # Among more variables, the search for hidden causes would take longer than the checks.
_NOTICEABLE = 0.1  # The strength of dependence between two noises that counts against their edge.
_WEAK = 0.15  # Slight faults in the model, such as measurement error, make up edges of this partial correlation.


class Diagnostics:
    """Its ``sample`` and ``claims`` hold the variables that vary, in causal order. Hold ``serial_blas``."""

    def __init__(self, evidence: Evidence, progress: Progress) -> None:
        table, model, constraints = evidence
        values = without_unknown_levels(table.values, constraints.in_block)
        is_absent = constraints.in_block & is_constant(values)  # These rows may lack a level.
        order = model.order[(model.noise_std[model.order] > 0) & ~is_absent[model.order]]
        grid = np.ix_(order, order)
        self.table = table
        self._model = model
        self._order = order
        self._progress = progress
        self._constraints = constraints.among(order)
        self._known = self._constraints.known()
        self._has_searched = model.confounded is not None
        self.claims = Claims(
            table.labels.to_flat_index()[order],
            model.edges[grid],
            model.weights[grid],
            np.zeros_like(model.edges[grid]) if model.confounded is None else model.confounded[grid],
            self._constraints.noiseless,
            _INFLATION_IN_GROUPS if isinstance(table, Grouped) else 1.0,
        )
        self.sample = _sample(values[order], self.claims.labels)

    @cached_property
    def pairs(self) -> PairTables:
        return pair_tables(self.sample, self.claims)

    @cached_property
    def non_gaussianity(self) -> pd.DataFrame:
        return gaussian_table(self.sample, self.claims)

    @cached_property
    def scale(self) -> tuple[Sample, pd.Index]:
        """The sample on which the edges are judged, and the variables that it holds in logarithms."""
        labels = self.claims.labels
        is_kept = self.pairs.ok or self.claims.confounded.any()
        logged = None if is_kept else better_logarithms(self.sample, self.claims.edges)
        return (self.sample, labels[:0]) if logged is None else (logged.sample, labels[logged.taken])

    @property
    def better_logged(self) -> pd.Index:
        labels = self.table.labels.to_flat_index()
        return labels[worth_logarithms(self.table, labels.isin(self.scale[1]))]

    def edges(self, wanted: Mask | None = None) -> pd.DataFrame:
        """Return the verdict and the basis of all the edges, or of those ``wanted`` among the table's variables."""
        claims = self.claims
        order = self._order
        layout = self.table.layout
        chosen = claims.edges if wanted is None else claims.edges & wanted[np.ix_(order, order)]
        causes, effects = chosen.nonzero()
        weights = claims.weights[chosen]
        verdicts = [self._verdict(*edge) for edge in self._progress(np.argwhere(chosen).tolist(), "Judging edges")]
        rows = layout.edge_table(order[causes], order[effects])[["cause", "effect"]]
        rows = rows.assign(
            weight=np.where(layout.is_number[order[causes]] & layout.is_number[order[effects]], weights, np.nan)
        )
        rows = rows.assign(verdict=verdicts, **self._model.marks(order[causes], order[effects]))
        strengths, spreads = self._sizes(causes, effects)
        rows = rows.assign(spread=spreads)
        return rows.iloc[np.argsort(-strengths, kind="stable")].drop_duplicates(["cause", "effect"], ignore_index=True)

    def fit_indices(self) -> pd.Series:
        table = self.table
        groups = table.own_values() if isinstance(table, Grouped) else [table.values]
        claims = self.claims
        return fit_indices([rows[self._order] for rows in groups], claims.edges, claims.confounded, self._constraints)

    def _sizes(self, causes: Indices, effects: Indices) -> tuple[Floats, Floats]:
        """Return the deviations by which each edge's column moves its effect, and the range of its levels' effects."""
        sample = self.sample
        owner = self.table.layout.owner[self._order]
        strengths, spreads = np.zeros((2, len(causes)))
        for k, (cause, effect) in enumerate(zip(causes.tolist(), effects.tolist(), strict=True)):
            members = np.flatnonzero(owner == owner[cause])
            weights = self.claims.weights[members, effect]
            standard = weights * sample.std[members] / sample.std[effect]
            strengths[k] = standard @ sample.corr[np.ix_(members, members)] @ standard
            spreads[k] = np.ptp(np.append(weights, 0.0))
        return np.sqrt(strengths), spreads

    def disputed(self) -> pd.DataFrame:
        """Return the parts of the knowledge that the data speak against."""
        known = self._constraints
        layout = self.table.layout
        found = []
        if (known.required | ~(known.allowed | known.exogenous | np.eye(len(known.exogenous), dtype=bool))).any():
            owner = layout.owner[self._order]
            on = partial(Disputes, edges=self.claims.edges, known=known, owner=owner, excused=self.claims.confounded)
            disputes = on(sample := _for_disputes(self.sample))
            # A wrong arrow can make logarithms look better, so the mended graph chooses the scale.
            if len(self.scale[1]) and better_logarithms(self.sample, disputes.mended) is not None:
                disputes = on(sample := _for_disputes(self.scale[0]))
            found = disputes.find(partial(self._clearly_reversed, sample))
        causes, effects = (self._order[[edge[end] for edge in found]] for end in (0, 1))
        table = layout.edge_table(causes, effects)[["cause", "effect"]]
        return table.assign(finding=pd.Series([edge[2] for edge in found], dtype=object)).drop_duplicates(
            ignore_index=True
        )

    def _clearly_reversed(self, sample: Sample, mended: Mask, turned: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """Return the edges whose reverse would be firm in the mended graph, if nothing were known."""
        p = len(mended)
        order = causal_order(mended)
        noiseless = self.claims.exogenous
        weights, variances = fit_weights(sample, order, mended)
        model = Model(order, mended, weights * sample.std / sample.std[:, None], sample.mean, np.sqrt(variances))
        fit = Fit(model, np.arange(p), sample, Ordering(order, Plan(score=Score.LINEAR)), weights, variances, noiseless)
        unknown = replace(Constraints.none(p), exogenous=noiseless)
        guessed = with_bases(fit, Circumstances(unknown, self.table.values[self._order], p))[0].model.guessed
        return [(cause, effect) for cause, effect in turned if not guessed[effect, cause]]

    def _verdict(self, cause: int, effect: int) -> str:
        """The verdict follows the basis, and the tests can only lower it."""
        basis = self._model.bases[self._order[cause], self._order[effect]]
        if basis in (Basis.KNOWLEDGE, Basis.TIME) or self._known[cause, effect]:
            return "assumed"
        if basis == Basis.EXPERIMENT:  # It does not rest on the model that the tests are of.
            return "supported"
        if self.claims.exogenous[[cause, effect]].any():
            return "undecided"
        if self._judged_pairs.dependent[cause, effect] > _NOTICEABLE:
            return "misfit"
        if basis in (Basis.GUESS, Basis.UNRECORDED):
            return "misfit" if self._judged_pairs.curved[cause, effect] > _NOTICEABLE else "undecided"
        is_doubtful = self._is_weak(cause, effect) or self._may_be_indirect(cause, effect)
        return (
            "undecided" if is_doubtful or (not self._has_searched and self._confounded[cause, effect]) else "supported"
        )

    def _is_weak(self, cause: int, effect: int) -> bool:
        """Tell whether the ends have a small partial correlation, given the effect's other parents."""
        parents = np.flatnonzero(self.claims.edges[:, effect])
        left, without = (regress(self.scale[0], own, effect)[1] for own in (parents, parents[parents != cause]))
        return 1 - left / without <= _WEAK**2

    def _may_be_indirect(self, cause: int, effect: int) -> bool:
        """Feedback between an end and another child of the cause fakes an edge, and leaves their noises dependent."""
        edges = self.claims.edges
        dependent = self._judged_pairs.dependent > _NOTICEABLE
        is_faulty = edges[cause] & ((edges[effect] & dependent[effect]) | (edges[:, effect] & dependent[cause]))
        return bool(is_faulty.any())

    @cached_property
    def _confounded(self) -> Mask:
        return _may_be_confounded(self.scale[0], self.claims.edges, self._constraints, self._progress)

    @cached_property
    def _judged_pairs(self) -> PairTables:
        judged, logged = self.scale
        return pair_tables(judged, self.claims) if len(logged) else self.pairs


def _for_disputes(sample: Sample) -> Sample:
    rows = sample.shuffle[:_MOST_ROWS_DISPUTED]
    values, imputed = sample.take(rows)
    values -= values.mean(axis=1, keepdims=True)
    return replace(sample, values=values, corr=values @ values.T / len(rows), imputed=imputed)


def _sample(values: Floats, labels: pd.Index) -> Sample:
    noiseless = np.flatnonzero(is_constant(values)).tolist()
    try:
        if not noiseless:
            return sample_of(values, np.arange(len(values)))
    except DegenerateData as error:
        noiseless = [group[-1] for group in error.groups]
    raise ValueError(f"In these rows, {listing(labels[noiseless].tolist())} leave no residual to test.")


def _may_be_confounded(sample: Sample, edges: Mask, constraints: Constraints, progress: Progress) -> Mask:
    """Return the pairs that a hidden cause explains better than their arrow does."""
    if np.count_nonzero(~constraints.noiseless) <= _MOST_SEARCHED and not sample.wide:
        if constraints.noiseless.any():
            endogenous = np.flatnonzero(~constraints.noiseless)
            inner = without_exogenous(sample, constraints.noiseless)
            return embedded(
                _may_be_confounded(
                    inner, edges[np.ix_(endogenous, endogenous)], constraints.among(endogenous), progress
                ),
                endogenous,
                len(edges),
            )
        state = HiddenSearch(sample, constraints).likeliest(edges, progress)
        if state.is_credible():
            return state.structure.confounded
    return np.zeros_like(edges)


def check_assumptions(estimator: Any, data: Any, *, groups: Any = None, show_progress: bool = True) -> AssumptionReport:
    """Say which arrows of a fitted graph the data support, and test the assumptions behind it.

    The residuals are tested for non-Gaussianity, independence and linearity, with Holm's correction [1]_ for the number
    of tests. A time series also gets the Box-Pierce test [2]_ of autocorrelation. Each edge's verdict follows its
    basis, and further tests of this package's own can only lower it.

    Parameters
    ----------
    estimator : fitted LiNGAM estimator
        The model to check.
    data : DataFrame or array-like of shape (n_samples, n_variables)
        The fitted rows, or new ones. The graph's weights are fitted to them afresh. Cells that the fit set aside count
        as missing.
    groups : label or array-like, optional
        For a panel or for groups: the column that holds each row's series or group, or one label per row.
    show_progress : bool, default=True
        Whether a long check shows a progress bar, if ``pgmpy.config.SHOW_PROGRESS`` allows.

    Returns
    -------
    AssumptionReport
        Print it, or show it in a notebook. ``report.edges`` has a verdict for each edge, and ``report.fit_indices`` the
        graph's χ² test, CFI, RMSEA and SRMR. ``report.disputed`` lists the knowledge that the data speak against, and
        ``report.ok`` tells whether the table passed every test.

    See Also
    --------
    pgmpy_lingam.AssumptionReport : The tables of the report.
    pgmpy_lingam.bootstrap : Tell how stable each edge is.
    pgmpy_lingam.plot.plot_residuals : Draw the residuals.

    References
    ----------
    .. [1] S. Holm (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal of Statistics
       6(2), 65-70.
    .. [2] G. E. P. Box and D. A. Pierce (1970). Distribution of residual autocorrelations in autoregressive-integrated
       moving average time series models. Journal of the American Statistical Association 65(332), 1509-1526.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM, check_assumptions
    >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
    >>> report = check_assumptions(DirectLiNGAM().fit(data), data)
    >>> report.edges.round(1)
      cause effect  weight    verdict  guessed  basis
    0     a      b     1.5  supported    False  noise
    """
    check_estimator(estimator, fitted=True)
    with serial_blas(), progress_for(show_progress) as progress, ExitStack() as stack:
        evidence = evidence_for(estimator, data, groups)
        table = evidence.table
        if len(table.index) < LEAST_ROWS:
            raise ValueError(f"The checks need at least {LEAST_ROWS} rows; the table has {len(table.index)}.")
        tests = Diagnostics(evidence, progress)
        stack.enter_context(sized_for(*table.values.shape))
        edges = tests.edges()
        return AssumptionReport(
            tests.non_gaussianity,
            tests.pairs.independence,
            tests.pairs.linearity,
            edges.drop(columns="spread"),
            autocorrelation_table(tests.sample, tests.claims, table.steps()) if isinstance(table, Window) else None,
            tuple(table.layout.columns.tolist()),
            tuple(tests.better_logged.tolist()),
            tests.pairs.interactions,
            tests.disputed(),
            edges.spread,
            results_of(estimator).dag(evidence.model),
            tests.fit_indices(),
        )
