"""DirectLiNGAM's search for the order: a ladder of models, of which the first that fits gives the order.

The rungs are the linear model, the same in logarithms, the location-scale additive noise model, and the ordering
heuristic. A model is judged by the dependence that it leaves among its noises. The ladder is this package's own.
"""

from dataclasses import dataclass, replace

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.logarithms import better_logarithms, in_logarithms
from pgmpy_lingam._numerics.rejection import most_dependence
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._numerics.shapes import gaussian_noises, is_most, piled
from pgmpy_lingam._order.heuristic import OrderingHeuristic, heuristic_of
from pgmpy_lingam._order.layers import is_very_wide, suits_layers
from pgmpy_lingam._order.linear import Task, initial_order, local_search, with_logistic
from pgmpy_lingam._order.location_scale import LocationScaleSearch, suits_curves
from pgmpy_lingam._order.measure import Measure
from pgmpy_lingam._order.pwling import Pwling
from pgmpy_lingam._order.sparsest import guessed_order, sparsest_order
from pgmpy_lingam._pipeline.plan import FindOrder, Misfit, Ordering, Plan, Score, Start
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Floats, Indices

_CLEARLY_LESS = 0.7  # In a rejected model, the repair must leave under this share of the greedy order's dependence.
_NEARLY_PERFECT = 0.006  # A physical device leaves about this residual dependence.
_TELLING_ROWS = 200  # In fewer, most noises pass for Gaussian, and most models for perfect.
_ROWS_FOR_SHAPES = 300  # So many show a noise's own shape, but not the faint one that rounding gives it.
# A search seldom cuts the residual dependence of its start by a larger factor, so it is not tried beyond these.
_MOST_REPAIRED = 2.0
_MOST_BENT = 8.0


@dataclass(frozen=True)
class DirectSearch(FindOrder):
    """``refine`` is the estimator's parameter."""

    measure: Measure
    refine: bool | str

    def __call__(
        self, sample: Sample, plan: Plan | None, constraints: Constraints, pool: ThreadPool, progress: Progress
    ) -> Ordering:
        task = Task(sample, plan or self._linear_plan(sample), self.measure, constraints, pool, progress)
        if plan is None and self.refine == "auto":
            return choose_route(task)
        return follow_plan(task.on(in_logarithms(sample) if task.plan.logarithms else None))

    def _linear_plan(self, sample: Sample) -> Plan:
        if not self.refine:
            return Plan()
        if not isinstance(self.measure, Pwling):
            return Plan(Start.GREEDY, Score.LINEAR)
        return Plan(Start.LAYERS if suits_layers(sample) else Start.GREEDY, Score.LINEAR, hurries=is_very_wide(sample))


def choose_route(task: Task) -> Ordering:
    """Take the first model that fits. The heuristic, where it applies, replaces an order that the data do not show."""
    heuristic = heuristic_of(task.sample)
    lines = found = _linear_route(task, heuristic)
    if _stands(task, lines, heuristic):
        return lines
    # No curve and no logarithm fits the steps of a rating or a small count among rounded columns.
    if lines.rejected and suits_curves(task.sample) and not (heuristic and heuristic.has_steps()):
        scaled = task.on(better_logarithms(task.sample, task.fits.edges(lines.order)))
        if scaled is not task and _stands(scaled, found := _linear_route(scaled, heuristic), heuristic):
            return replace(found, rejected=True)
        if curved := _location_scale_route(scaled, found.order, heuristic):
            return curved
    if heuristic is None or (not _is_hopeless(task, lines.order) and task.fits.are_most_clear(lines.order)):
        return lines
    is_gross = task.fits.residual_dependence(lines.order) > most_dependence(task.sample.n_rows)
    return _heuristic_route(task, heuristic, Misfit.GROSS if is_gross else lines.plan.misfit)


def follow_plan(task: Task) -> Ordering:
    """Take the route that the task's plan names, as a resample does."""
    plan = task.plan
    if plan.score is Score.HEURISTIC:
        return _heuristic_route(task, OrderingHeuristic(task.sample), plan.misfit)
    start = initial_order(task)
    if plan.score is Score.NONE:
        return Ordering(start, plan, logged=task.logged)
    order, sparsity, _ = local_search(task, start)
    order = with_logistic(task, order)
    if plan.sparsest:
        order = sparsest_order(task, order, plan.misfit is not Misfit.NONE)
    found = Ordering(order, replace(plan, order_sparsity=sparsity), logged=task.logged)
    if plan.score is not Score.LOCATION_SCALE:
        return found
    search = location_scale_search(task, order)
    return replace(found, order=search.best(order, task.progress), curved_edges=search.curved_edges)


def location_scale_search(task: Task, order: Indices) -> LocationScaleSearch:
    return LocationScaleSearch(task.sample, task.fits.edges(order), task.constraints)


def _linear_route(task: Task, heuristic: OrderingHeuristic | None) -> Ordering:
    """Return the linear model's order, with the grade of its misfit."""
    fits = task.fits
    start = initial_order(task)
    if heuristic is not None and _is_hopeless(task, start) and not fits.are_most_clear(start):
        plan = replace(task.plan, score=Score.NONE, misfit=Misfit.GROSS)
        return Ordering(start, plan, True, task.logged, is_tested=True)

    order, sparsity, to_residuals = local_search(task, start)
    order = with_logistic(task, order)
    plan = replace(task.plan, order_sparsity=sparsity)
    is_graded = not task.sample.two_valued.any()
    is_rejected = fits.is_rejected(order, to_residuals if is_graded else None)
    # The likelihood leans harder on the model than the greedy search does: it takes a rounded column for a cause.
    may_mislead = (is_rejected or heuristic is not None) and is_graded and plan.start is Start.GREEDY
    least_cut = _CLEARLY_LESS if is_rejected else 1.0
    if may_mislead and fits.residual_dependence(order) > least_cut * fits.residual_dependence(start):
        order, plan, to_residuals = start, replace(plan, score=Score.NONE), fits.unmixing(start)
    if _is_gaussian(task.sample, to_residuals, is_rejected):
        order, plan = sparsest_order(task, order, is_rejected), replace(plan, score=Score.LINEAR, sparsest=True)
    misfit = Misfit.of(fits.residual_dependence(order), task.sample.n_rows) if is_rejected else Misfit.NONE
    return Ordering(order, replace(plan, misfit=misfit), is_rejected, task.logged, is_tested=True)


def _is_gaussian(sample: Sample, to_residuals: Floats, is_rejected: bool) -> bool:
    if sample.wide or sample.n_rows < _TELLING_ROWS:
        return False
    tested = ~sample.two_valued & sample.joined
    if not is_most(gaussian_noises(sample, to_residuals, tested, _ROWS_FOR_SHAPES), tested):
        return False
    is_faked = is_rejected or bool(piled(sample)[tested].any())
    return is_faked or is_most(gaussian_noises(sample, to_residuals, tested), tested)


def _location_scale_route(task: Task, start: Indices, heuristic: OrderingHeuristic | None) -> Ordering | None:
    """Return the order of the location-scale model. To overrule the heuristic, it must fit nearly perfectly."""
    if heuristic is not None and task.sample.n_rows < _TELLING_ROWS:
        return None
    search = location_scale_search(task, start)
    if heuristic is not None and search.residual_dependence(start) > _MOST_BENT * _NEARLY_PERFECT:
        return None
    order = search.best(with_logistic(task, local_search(task, start).order), task.progress)
    if heuristic is not None and search.residual_dependence(order) > _NEARLY_PERFECT:
        return None
    plan = replace(task.plan, score=Score.LOCATION_SCALE, misfit=Misfit.GROSS)
    return Ordering(order, plan, True, task.logged, is_tested=True, curved_edges=search.curved_edges)


def _stands(task: Task, found: Ordering, heuristic: OrderingHeuristic | None) -> bool:
    """Tell whether a linear model fits, or nearly.

    Against the heuristic, its order must also rest on sparsity, on a nearly perfect fit, or on clear likelihood ratios.
    """
    if found.plan.misfit is Misfit.GROSS:
        return False
    if heuristic is None or found.plan.sparsest:
        return True
    is_perfect = task.sample.n_rows >= _TELLING_ROWS and task.fits.residual_dependence(found.order) <= _NEARLY_PERFECT
    return is_perfect or task.fits.are_most_clear(found.order)


def _is_hopeless(task: Task, order: Indices) -> bool:
    return task.fits.residual_dependence(order) > _MOST_REPAIRED * most_dependence(task.sample.n_rows)


def _heuristic_route(task: Task, heuristic: OrderingHeuristic, misfit: Misfit) -> Ordering:
    order = guessed_order(task, heuristic.guess(task.constraints.precedes))
    plan = replace(task.plan, score=Score.HEURISTIC, misfit=misfit)
    return Ordering(order, plan, misfit is not Misfit.NONE, is_tested=True)
