"""DirectLiNGAM's first step: model selection by residual dependence, and the search that suits the chosen model.

The routes are the linear model, the location-scale additive noise model and the ordering heuristic. The rules that
choose among them, and their thresholds, are this package's own.
"""

from dataclasses import dataclass, replace

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.logarithms import better_logarithms, in_logarithms
from pgmpy_lingam._numerics.plan import FindOrder, Misfit, Ordering, Plan, Score, Start
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._numerics.shapes import gaussian_noises, is_most
from pgmpy_lingam._order.guess import Guess, most_dependence_against_heuristic
from pgmpy_lingam._order.heuristic import SHORT, OrderingHeuristic, has_ties, heuristic_of
from pgmpy_lingam._order.layers import suits_layers
from pgmpy_lingam._order.linear import Task, initial_order, local_search, with_logistic
from pgmpy_lingam._order.linear_fits import SLIGHT, LinearFits
from pgmpy_lingam._order.location_scale import LocationScaleSearch, is_ratings, suits_curves
from pgmpy_lingam._order.measure import Measure
from pgmpy_lingam._order.pwling import Pwling
from pgmpy_lingam._order.sparsest import sparsest_order
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Indices

_DEPENDENCE_BY_CHANCE = 10.0  # Over the number of rows. A valid table's dependence seldom passes the sum of the two.
_CLEARLY_LESS = 0.7  # One order fits clearly better if it leaves under this share of another's dependence,
_DEPENDENCE_ERROR = 0.001  # less this much.
_MOST_MENDED = 8.0  # The location-scale search seldom cuts the residual dependence of its start by a larger factor.
_ROWS_FOR_SHAPES = 300  # So many show a noise's own shape, but not the faint one that rounding gives it.
_UNLIKE_RATINGS = 0.5  # The strength of the heuristic. Ratings on one scale have half of this.


_HARMLESS = 0.015  # A smaller residual dependence is no reason to look for another model,
_MOST_LEFT = 0.5  # which must leave no more than this share of the rest.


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
        is_large = isinstance(self.measure, Pwling) and suits_layers(sample)
        return Plan(Start.LAYERS if is_large else Start.GREEDY, Score.LINEAR)


def choose_route(task: Task) -> Ordering:
    """Take the linear order, or else the heuristic's. If the linear model is rejected, seek one that fits."""
    start = initial_order(task)
    guess = _guess_for(task)
    if guess is None or _lines_overrule(guess, task.fits, start):
        found = _linear_route(task, start)
    else:
        found = _guess_route(task, guess, _grade(task.fits, start))
    if not (found.rejected and suits_curves(task.sample)):
        return found
    if guess is not None and found.guessed:
        return _model_against_heuristic(task, start, guess) or found
    return _model_against_lines(task, start, found.order) or found


def follow_plan(task: Task) -> Ordering:
    """Take the route that the task's plan names, as a resample does."""
    plan = task.plan
    if plan.score is Score.HEURISTIC:
        return _guess_route(task, Guess(task.sample, OrderingHeuristic(task.sample), task.constraints), plan.misfit)
    start = initial_order(task)
    if plan.score is Score.NONE:
        return Ordering(start, plan, logged=task.logged)
    order, sparsity, _ = local_search(task, start)
    order = with_logistic(task, order)
    if plan.sparsest and (sparsest := sparsest_order(task, order, plan.misfit is not Misfit.NONE)) is not None:
        order = sparsest
    if plan.score is Score.LOCATION_SCALE:
        order = location_scale_search(task, start).best(order, task.progress)
    return Ordering(order, replace(plan, order_sparsity=sparsity), logged=task.logged)


def location_scale_search(task: Task, order: Indices) -> LocationScaleSearch:
    return LocationScaleSearch(task.sample, task.fits.edges(order), task.constraints)


# The routes.


def _linear_route(task: Task, start: Indices) -> Ordering:
    fits = task.fits
    graded = ~task.sample.two_valued
    order, sparsity, to_residuals = local_search(task, start)
    plan = replace(task.plan, order_sparsity=sparsity)
    gaussian = gaussian_noises(task.sample, to_residuals, graded)
    is_gaussian = is_most(gaussian, graded)
    order = with_logistic(task, order)
    is_rejected = fits.is_rejected(order, to_residuals if graded.all() else None)
    may_mislead = graded.all() and not is_gaussian and (is_rejected or has_ties(task.sample))
    if may_mislead and plan.start is Start.GREEDY and _keeps_greedy(fits, start, order, is_rejected):
        order = start
        plan = replace(plan, score=Score.NONE)
        is_rejected = fits.is_rejected(order)
    is_faint = is_rejected and is_most(
        gaussian_noises(task.sample, fits.unmixing(order), graded, _ROWS_FOR_SHAPES), graded
    )
    if (is_gaussian or is_faint) and (sparsest := sparsest_order(task, order, is_rejected)) is not None:
        order = sparsest
        plan = replace(plan, score=Score.LINEAR, sparsest=True)
    misfit = _size(fits, order) if is_rejected else Misfit.NONE
    return Ordering(order, replace(plan, misfit=misfit), is_rejected, task.logged, is_shaped=gaussian.sum() < 2)


def _guess_route(task: Task, guess: Guess, misfit: Misfit) -> Ordering:
    plan = replace(task.plan, score=Score.HEURISTIC, misfit=misfit)
    return Ordering(guess.sparser(), plan, misfit is not Misfit.NONE, guessed=True)


def _logarithmic_route(task: Task, start: Indices, linear_dependence: float) -> Ordering | None:
    """Return the linear order of a task in logarithms, if it fits there."""
    fits = task.fits
    found = _linear_route(task, start)
    if len(start) == 2:  # A pair may fit either way round.
        fits_well = not found.rejected and fits.is_rejected(found.order[::-1])
    else:
        fits_well = (
            found.plan.misfit is not Misfit.GROSS
            and fits.residual_dependence(found.order) < _MOST_LEFT * linear_dependence
        )
    return replace(found, rejected=True) if fits_well else None


def _location_scale_route(task: Task, start: Indices, most_dependence: float) -> Ordering | None:
    """Return the order of the location-scale model, if it leaves no more than ``most_dependence``."""
    search = location_scale_search(task, start)
    if len(start) > 2 and _MOST_MENDED * most_dependence < search.residual_dependence(start):
        return None
    order = search.best(with_logistic(task, local_search(task, start).order), task.progress)
    if (
        len(order) > 2 and search.residual_dependence(order) > most_dependence
    ):  # Two variables have a rule of their own.
        return None
    return Ordering(order, replace(task.plan, score=Score.LOCATION_SCALE, misfit=Misfit.GROSS), True, task.logged)


def _model_against_lines(task: Task, start: Indices, order: Indices) -> Ordering | None:
    residual_dependence = task.fits.residual_dependence(order)
    if residual_dependence <= _HARMLESS:
        return None
    scaled = task.on(better_logarithms(task.sample, task.fits.edges(order)))
    if scaled is not task:
        start = initial_order(scaled)
        if found := _logarithmic_route(scaled, start, residual_dependence):
            return found
    return _location_scale_route(scaled, start, _MOST_LEFT * (residual_dependence - _HARMLESS))


def _model_against_heuristic(task: Task, start: Indices, guess: Guess) -> Ordering | None:
    # No curve and no logarithm fits the steps of a rating or a small count among rounded columns.
    if guess.heuristic.has_steps():
        return None
    residual_dependence = task.fits.residual_dependence(start)
    scaled = task.on(better_logarithms(task.sample, task.fits.edges(start)))
    if scaled is not task:
        start = initial_order(scaled)
        guess = Guess(scaled.sample, guess.heuristic, task.constraints)
        if guess.yields_to(scaled.fits, start) and (found := _logarithmic_route(scaled, start, residual_dependence)):
            return found
    if not guess.is_worth_a_trial():
        return None
    return _location_scale_route(
        scaled, start, most_dependence_against_heuristic(scaled.fits.residual_dependence(start), task.sample.n_rows)
    )


# The evidence for each route.


def _guess_for(task: Task) -> Guess | None:
    heuristic = heuristic_of(task.sample)
    if heuristic is None or (heuristic.strength <= _UNLIKE_RATINGS and is_ratings(task.sample)):
        return None
    return Guess(task.sample, heuristic, task.constraints)


def _lines_overrule(guess: Guess, fits: LinearFits, order: Indices) -> bool:
    """Tell whether the linear model clearly beats the heuristic, or fits. A short table may fit for want of rows."""
    if guess.yields_to(fits, order):
        return True
    is_telling = fits.sample.n_rows >= SHORT or fits.agree(order, guess.order) or guess.is_wasteful()
    return is_telling and (fits.residual_dependence(order) <= _HARMLESS or _grade(fits, order) is Misfit.NONE)


def _keeps_greedy(fits: LinearFits, greedy: Indices, improved: Indices, is_rejected: bool) -> bool:
    """The likelihood leans harder on the model than the greedy search does: it takes a rounded column for a cause.

    So in a rejected model its order must leave clearly less dependence, and in any other not clearly more.
    """
    if fits.agree(greedy, improved):
        return False
    challenger, holder = (improved, greedy) if is_rejected else (greedy, improved)
    wins = fits.residual_dependence(challenger) < _CLEARLY_LESS * fits.residual_dependence(holder) - _DEPENDENCE_ERROR
    return wins != is_rejected


def _grade(fits: LinearFits, order: Indices) -> Misfit:
    is_glaring = (
        fits.residual_dependence(order) > SLIGHT + _DEPENDENCE_BY_CHANCE / fits.sample.n_rows
    )  # That needs no test.
    return _size(fits, order) if is_glaring or fits.is_rejected(order) else Misfit.NONE


def _size(fits: LinearFits, order: Indices) -> Misfit:
    return Misfit.GROSS if fits.residual_dependence(order) > SLIGHT else Misfit.SLIGHT
