"""The equations of ``LatentLiNGAM``: which pairs are confounded, and which are merely nonlinear.

It compares a linear bow-free ADMG with the location-scale additive noise model. The rules are this package's own.
"""

from dataclasses import dataclass, replace

import numpy as np

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.logarithms import better_logarithms, in_logarithms
from pgmpy_lingam._numerics.sample import DegenerateData, Sample
from pgmpy_lingam._order.linear import Task, initial_order, local_search, with_logistic
from pgmpy_lingam._order.location_scale import suits_curves
from pgmpy_lingam._order.pwling import Pwling
from pgmpy_lingam._order.routes import choose_route, follow_plan, location_scale_search
from pgmpy_lingam._pipeline.plan import Equations, FitEquations, Ordering, Score
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Mask
from pgmpy_lingam._select.hidden_graphs import exact_unmixing
from pgmpy_lingam._select.hidden_search import HiddenSearch, State
from pgmpy_lingam._select.pruning import Pruning

_LEAST_ROWS = 20  # Fewer cannot show a dependence.
_FEW_CHECKS = 3  # With fewer pairs that a graph calls independent, it would fit curves as well.
_LEVEL = 0.005  # Of the test of the location-scale noises, over all the edges.
_NOTICEABLE = 0.15  # A weaker dependence is what splines leave of a curve that they do not quite follow.
_WIDE_LOG_RATIO = 0.1  # In nats per row. A hidden cause seldom gives one direction such a log-likelihood ratio.


@dataclass(frozen=True)
class HiddenCauses(FitEquations):
    """It starts from the usual edges, and may revise the order and the plan."""

    start: Pruning

    def __call__(
        self, sample: Sample, ordering: Ordering, constraints: Constraints, pool: ThreadPool, progress: Progress
    ) -> Equations:
        """The search visits the variables by their numbers, so it numbers them in the order that their content set."""
        order = ordering.order
        renumbered = sample.among(order), replace(ordering, order=np.arange(len(order))), constraints.among(order)
        try:
            edges, weights, variances, sparsity, confounded, found, _ = self._search(*renumbered, pool, progress)
        except DegenerateData as error:
            raise error.among(order) from None
        assert found is not None and confounded is not None
        place = order.argsort()
        grid = np.ix_(place, place)
        logged = None if found.logged is None else found.logged[place]
        unsure = None if found.unsure is None else found.unsure[grid]
        found = replace(found, order=order[found.order], logged=logged, unsure=unsure)
        return Equations(edges[grid], weights[grid], variances[place], sparsity, confounded[grid], found)

    def _search(
        self, sample: Sample, ordering: Ordering, constraints: Constraints, pool: ThreadPool, progress: Progress
    ) -> Equations:
        fit = _Fit(self.start, sample, constraints, pool, progress)
        plan = ordering.plan
        if sample.n_variables < 2 or sample.n_independent < _LEAST_ROWS:
            return fit.along(ordering, np.zeros_like(constraints.allowed))
        task = Task(sample, replace(plan, logarithms=False), Pwling(), constraints, pool, progress)
        if plan.is_final:
            scaled = task.on(in_logarithms(sample) if plan.logarithms else None)
            return fit.linear(scaled, ordering)[0] if plan.score is Score.LINEAR else fit.curved(scaled, ordering)

        # Straight lines fit without a hidden cause, or nothing else can be tried.
        linear, state = fit.linear(task, ordering)
        confounded = state.structure.confounded
        if (state.is_credible() and not confounded.any()) or not suits_curves(sample):
            return linear._replace(ordering=replace(linear.ordering or ordering, rejected=not state.is_credible()))

        # They fit in logarithms, with fewer hidden causes if they fit on both scales.
        joined = state.structure.edges | (confounded & constraints.candidates((linear.ordering or ordering).order))
        scaled = task.on(better_logarithms(sample, joined))
        if scaled is not task:
            in_logs, logged = fit.linear(scaled, replace(follow_plan(scaled), rejected=True))
            if logged.is_credible() and (
                not state.is_credible() or logged.structure.confounded.sum() < confounded.sum()
            ):
                return in_logs

        # Hidden causes fit, and enough other pairs vouch for straight lines.
        if state.is_credible() and np.triu(~confounded, 1).sum() >= _FEW_CHECKS:
            return linear

        # They fit, but so might curves. The hidden causes stand unless curves explain them all.
        if state.is_credible():
            remaining, unsure = _judge_pairs(task)
            if ((remaining | unsure) & confounded).any():
                return linear._replace(ordering=replace(linear.ordering or ordering, unsure=unsure & confounded))

        # They do not fit, so only what the location-scale model leaves can show a hidden cause.
        found = choose_route(task)
        scaled = task.on(in_logarithms(sample) if found.plan.logarithms else None)
        if found.plan.is_linear:
            found = follow_plan(replace(scaled, plan=replace(found.plan, score=Score.LOCATION_SCALE)))
        return fit.curved(scaled, replace(found, rejected=True), confounded)


class _Fit:
    def __init__(
        self, start: Pruning, sample: Sample, constraints: Constraints, pool: ThreadPool, progress: Progress
    ) -> None:
        self._start = start
        self._sample = sample
        self._constraints = constraints
        self._pool = pool
        self._progress = progress

    def linear(self, task: Task, ordering: Ordering) -> tuple[Equations, State]:
        """Find the graph on the task's scale, and fit its weights in the table's own units."""
        sample = self._sample
        constraints = self._constraints
        start = self._start(task.sample, ordering, constraints, self._pool, self._progress)
        hidden = HiddenSearch(task.sample, constraints, task.plan.share_of_rows)
        state = hidden.best(start.edges, start.weights, self._progress)
        structure = state.structure
        unmixing = exact_unmixing(sample.corr, structure)
        weights = np.eye(len(unmixing)) - unmixing.T
        variances = np.maximum(np.vecdot(unmixing @ sample.corr, unmixing), 1e-30)
        ordering = replace(ordering, order=structure.order(ordering.order))
        return Equations(structure.edges, weights, variances, start.sparsity, structure.confounded, ordering), state

    def curved(self, task: Task, ordering: Ordering, suspected: Mask | None = None) -> Equations:
        """Report the pairs that the location-scale model cannot explain. Lines could not explain ``suspected``."""
        confounded, unsure = _judge_pairs(task)
        return self.along(replace(ordering, unsure=None if suspected is None else unsure & suspected), confounded)

    def along(self, ordering: Ordering, confounded: Mask) -> Equations:
        """Return the usual equations. A confounded pair is adjusted for, but its edge is not shown."""
        usual = self._start(self._sample, ordering, self._constraints, self._pool, self._progress)
        if not confounded.any():
            return usual._replace(confounded=confounded, ordering=ordering)
        # The earlier one's own causes take over what the edge carried.
        masked = usual.weights * confounded
        weights = (usual.weights - masked) @ np.linalg.inv(np.eye(len(masked)) - masked)
        weights[confounded | ~self._constraints.allowed | (np.abs(weights) < 1e-12)] = 0.0
        unmixing = np.eye(len(masked)) - weights.T
        variances = np.maximum(np.vecdot(unmixing @ self._sample.corr, unmixing), 1e-30)
        return Equations(weights != 0, weights, variances, usual.sparsity, confounded, ordering)


def _judge_pairs(task: Task) -> tuple[Mask, Mask]:
    """Return the location-scale edges whose noises stay dependent, and the others with a small likelihood ratio."""
    start = initial_order(task)
    search = location_scale_search(task, start)
    order = search.best(with_logistic(task, local_search(task, start).order), task.progress)
    required = task.constraints.required
    log_ratios = search.log_ratios(order)
    log_ratios = np.where(required | required.T, np.nan, np.fmax(log_ratios, log_ratios.T))
    joined = ~np.isnan(log_ratios)
    strength, p_value = search.dependence(order)
    remaining = joined & (p_value < _LEVEL / max(joined.sum() / 2, 1)) & (strength > _NOTICEABLE)
    return remaining, joined & ~remaining & (log_ratios < _WIDE_LOG_RATIO)
