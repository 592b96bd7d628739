"""Why each arrow of a fit points the way that it does. Nothing else decides whether an arrow is to be trusted.

The data settle an arrow only under the linear model, by its likelihood ratio (Hyvärinen and Smith 2013) or by the
equivalence class (Meek 1995; Hoyer et al. 2008). The conditions on both are this package's own.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pgmpy_lingam._numerics.batches import settings
from pgmpy_lingam._numerics.bic import strict_penalty
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.equivalence import compelled_edges
from pgmpy_lingam._numerics.least_squares import fit_weights
from pgmpy_lingam._numerics.logarithms import in_logarithms
from pgmpy_lingam._numerics.moments import Moments
from pgmpy_lingam._numerics.rejection import (
    most_dependence,
    pair_dependence,
    per_variable,
    rejects_model,
    screening_test,
)
from pgmpy_lingam._numerics.sample import embedded, share_of_evidence
from pgmpy_lingam._numerics.shapes import is_most, passes_for_normal, piled, reversible_counts
from pgmpy_lingam._numerics.shifts import Shifts
from pgmpy_lingam._order.directions import CLEAR_RATIO, Noises
from pgmpy_lingam._order.experiments import untouched_sample
from pgmpy_lingam._order.sparsest import sparser_order
from pgmpy_lingam._pipeline.model import Basis, Fit
from pgmpy_lingam._pipeline.plan import Misfit, Ordering, Score
from pgmpy_lingam._runtime.messages import silent
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_LONG = 500  # In fewer rows, a model may pass its test for want of rows.
_LEAST_ROWS = 20  # Fewer cannot show a shape or a dependence.


class Circumstances(NamedTuple):
    """What is known of a fit besides its equations."""

    constraints: Constraints
    values: Floats  # The table's, in its own units.
    n_present: int  # Any further variables are a time series' past.
    groups: Sequence[Fit] = ()  # Each group's own fit, if each has its own weights.
    are_rows_independent: bool = True
    lacks_edges: bool = False  # Whether the knowledge forbids an edge that the data call for.


def with_bases(fit: Fit, circumstances: Circumstances) -> tuple[Fit, Indices]:
    """Return the fit with the basis of every arrow, and tested if its search had not done that.

    Also return the variables whose noise passes for Gaussian, if most do.
    """
    constraints, values, n_present, groups, are_rows_independent, lacks_edges = circumstances
    model = fit.model
    basis = np.where(constraints.known(), Basis.KNOWLEDGE, Basis.GUESS).astype(np.int8)
    basis[n_present:, :n_present] = Basis.TIME
    fit = replace(fit, model=replace(model, basis=basis))
    parts = groups or [fit]
    if constraints.targets is not None and constraints.targets.any():
        is_shown, parts = _by_experiments(fit, constraints.targets[fit.varying])
        basis[embedded(is_shown, fit.varying, len(basis)) & model.edges & (basis == Basis.GUESS)] = Basis.EXPERIMENT
    if not parts or np.count_nonzero(~fit.noiseless) < 2 or (fit.ordering.guessed and fit.ordering.rejected):
        return fit, fit.varying[:0]

    residuals = _Residuals(fit, parts)
    ordering = fit.ordering if fit.ordering.is_tested else residuals.tested(fit.ordering)
    plan = ordering.plan
    passes = plan.misfit is Misfit.NONE and not plan.ranks
    nearly_passes = plan.misfit is Misfit.SLIGHT and not (plan.logarithms or plan.ranks)
    gaussian, is_faint = residuals.gaussian()
    is_judged = (passes or nearly_passes) and plan.is_linear and are_rows_independent and residuals.are_enough
    # Among Gaussian noises only sparsity tells, and one faint shape may have led the search away from it.
    if is_judged and not (is_faint and not plan.sparsest and _has_sparser_graph(parts, constraints)):
        is_beyond_doubt = passes and residuals.n_rows >= _LONG
        is_clear = embedded(residuals.clear_arrows(is_beyond_doubt), fit.varying, len(basis))
        basis[is_clear & (basis == Basis.GUESS) & ~reversible_counts(values, model.weights)] = Basis.NOISE
        # An equivalence class means something only if it is known to be that of the sparsest graph.
        is_sparsest = (plan.score is Score.LINEAR or gaussian.any()) and not (lacks_edges or np.any(model.confounded))
        if is_beyond_doubt and is_sparsest:
            basis[_compelled(fit, basis == Basis.GUESS)] = Basis.INDEPENDENCE
    return replace(fit, ordering=ordering), fit.varying[gaussian]


def within_its_class(fit: Fit) -> Fit:
    """Return a fit that has lost edges, with no arrow left firm by an equivalence class that no longer compels it.

    The bases were found with all the edges. A lost one can neither make a collider nor spoil a noise for them.
    """
    model = fit.model
    is_by_class = model.bases == Basis.INDEPENDENCE
    is_open = is_by_class & ~_compelled(fit, model.guessed | is_by_class)
    return replace(fit, model=replace(model, basis=np.where(is_open, Basis.GUESS, model.bases).astype(np.int8)))


def _has_sparser_graph(parts: Sequence[Fit], constraints: Constraints) -> bool:
    fit = _on_its_scale(max(parts, key=lambda part: part.sample.n_rows))
    order = fit.ordering.order
    return sparser_order(fit.sample, constraints.among(fit.varying), order, silent) is not order


def _by_experiments(fit: Fit, targets: Mask) -> tuple[Mask, list[Fit]]:
    """Return the arrows that the experiments show, and the fit to the untouched rows, if there are enough of those.

    An experiment shows an arrow if one on its cause moves its effect, or if one on its effect fails to move its cause.
    Where the model fits, the likelihood may show it too, as when a variable is randomised and keeps its mean.
    """
    sample = fit.sample
    assert sample.batches is not None
    untouched = untouched_sample(sample, targets)
    shifts = Shifts.of(sample, targets)
    is_shown = shifts.moves() > 0
    # What the experimenter set in every row has no cause.
    is_shown[settings(sample.as_recorded, sample.batches) & targets.any(axis=1)] = True
    parts = []
    if untouched is not None:
        spared = shifts.spares(untouched.corr)
        is_shown |= spared.T & ~spared
        weights = fit.standard_weights * (sample.std / untouched.std) / (sample.std / untouched.std)[:, None]
        parts = [replace(fit, sample=untouched, standard_weights=weights)]
    if fit.ordering.plan.misfit is Misfit.NONE:
        moments = Moments.of(sample, targets)
        edges = fit.standard_weights != 0
        is_tested = edges & ~is_shown & (moments.main[:, None] != moments.main) & ~fit.exogenous[:, None]
        for cause, effect in np.argwhere(is_tested).tolist():
            others = np.flatnonzero((edges[:, cause] | edges[:, effect]) & (np.arange(len(edges)) != cause))
            is_shown[cause, effect] = moments.log_ratio(cause, effect, others) > strict_penalty(sample.n_rows)
    return is_shown & ~fit.exogenous[:, None] & ~fit.exogenous, parts


def _compelled(fit: Fit, guessed: Mask) -> Mask:
    """Return the guessed edges that the others and the colliders compel. Only their ends' neighbours bear on that."""
    order = fit.model.order
    edges = fit.model.edges & embedded(np.outer(~fit.noiseless, ~fit.noiseless), fit.varying, len(order))
    is_open = edges & guessed
    is_end = is_open.any(axis=0) | is_open.any(axis=1)
    near = order[np.isin(order, (edges | edges.T)[is_end].nonzero()[1])]
    grid = np.ix_(near, near)
    is_open[grid] &= compelled_edges(edges[grid], np.arange(len(near)), ~guessed[grid])
    return is_open


class _Residuals:
    """The noises of a fit on the scale on which it was ordered, standardised within each of its ``parts``."""

    def __init__(self, fit: Fit, parts: Sequence[Fit]) -> None:
        self._fit = fit
        self._tested = ~fit.noiseless
        self._parts: list[tuple[Fit, Indices, Noises]] = []
        rows = []
        for part in map(_on_its_scale, parts):
            variables = fit.varying.searchsorted(part.varying)
            tested = self._tested[variables]
            noises = Noises(part.sample, part.standard_weights, tested)
            self._parts.append((part, variables, noises))
            rows.append(noises.values)
            if len(noises.values) < self._tested.sum():  # A group in which a column is constant says nothing of it.
                rows[-1] = np.zeros((self._tested.sum(), noises.n_rows))
                rows[-1][np.isin(np.flatnonzero(self._tested), variables)] = noises.values
        self._values = rows[0] if len(rows) == 1 else np.hstack(rows)
        self.n_rows = self._values.shape[1]
        self.are_enough = self.n_rows >= _LEAST_ROWS and not any(part.sample.wide for part in parts)

    def gaussian(self) -> tuple[Mask, bool]:
        """Return the noises that pass for normal, if most do, and whether at least two, and half of all, do."""
        gaussian = np.zeros_like(self._tested)
        gaussian[self._tested] = passes_for_normal(self._values)
        counted = self._tested & self._fit.sample.joined
        is_faint = np.count_nonzero(gaussian & counted) >= max(np.count_nonzero(counted) / 2, 2)
        return gaussian & is_most(gaussian & counted, counted), bool(is_faint)

    def tested(self, ordering: Ordering) -> Ordering:
        """Return the ordering with the outcome of the test of the linear model."""
        if not self.are_enough:
            return ordering
        fit = self._fit
        is_rejected = ordering.rejected if fit.model.confounded is not None else self._are_dependent(ordering.order)
        misfit = Misfit.NONE
        if is_rejected:
            misfit = Misfit.of(self._dependence()[1], self.n_rows // len(self._parts))
        return replace(ordering, plan=replace(ordering.plan, misfit=misfit), rejected=is_rejected, is_tested=True)

    def clear_arrows(self, is_beyond_doubt: bool) -> Mask:
        """Return the edges whose likelihood ratio passes what chance, and any dependence that is left, could give."""
        p = len(self._tested)
        ratios = np.zeros((p, p))
        is_piled = np.zeros(p, bool)
        for part, variables, noises in self._parts:
            ratios += embedded(noises.log_ratios(len(self._parts)), variables, p) * share_of_evidence(
                part.sample.imputed
            )
            is_piled[variables] |= piled(part.sample)
        least: Floats | float = CLEAR_RATIO * math.sqrt(len(self._parts))
        if not is_beyond_doubt:
            pairs, dependence = self._dependence()
            if dependence > most_dependence(self.n_rows // len(self._parts)):
                return np.zeros((p, p), bool)
            worst = np.zeros(p)  # Each noise's largest dependence on another, as feedback or a hidden cause leaves it.
            worst[self._tested] = pairs.max(axis=1)
            least += self.n_rows * np.maximum(np.maximum.outer(worst, worst), dependence)
        return (ratios > least) & ~is_piled[:, None]

    def _dependence(self) -> tuple[Floats, float]:
        """Return the dependence of each pair of noises that share no hidden cause, and that of the whole model."""
        fit = self._fit
        pairs = pair_dependence(self._values)
        if fit.model.confounded is not None:
            pairs[fit.model.confounded[np.ix_(*[fit.varying[self._tested]] * 2)]] = 0.0
        return pairs, per_variable(pairs, fit.sample.joined[self._tested])

    def _are_dependent(self, order: Indices) -> bool:
        p = len(self._values)
        noises = replace(
            self._fit.sample, values=self._values, corr=np.eye(p), two_valued=np.zeros(p, bool), imputed=None
        )
        screening = screening_test(noises, np.eye(p))
        in_order = order.argsort()[self._tested].argsort()
        return not screening.is_clear and rejects_model(noises, in_order, np.zeros((p, p), bool), screening)


def _on_its_scale(fit: Fit) -> Fit:
    if not fit.ordering.plan.logarithms or (logged := in_logarithms(fit.sample)) is None:
        return fit
    weights, _ = fit_weights(logged.sample, fit.ordering.order, fit.standard_weights != 0)
    return replace(fit, sample=logged.sample, standard_weights=weights)
