"""DirectLiNGAM's first step: choose one of three routes to an order, and follow it."""

from dataclasses import dataclass, replace
from functools import cached_property

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.logarithms import Logged, better_logarithms, in_logarithms
from pgmpy_lingam._numerics.plan import FindOrder, Ordering, Plan, Score, Start
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._order.cues import NEARLY_PERFECT, SHORT, SILENT, Cues, has_ties
from pgmpy_lingam._order.flexible import MOST_ROWS, FlexibleSearch, suits_curves
from pgmpy_lingam._order.layers import suits_layers
from pgmpy_lingam._order.lines import LinearSearch
from pgmpy_lingam._order.measure import Measure
from pgmpy_lingam._order.pwling import Pwling
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._runtime.types import Indices, Mask

# Running a plan. The steps are kept, so that trying one plan after another repeats no work.


class Search:
    """The searches of one sample on one scale. Those of any ``plan`` with the same start and scale can be run."""

    def __init__(
        self,
        sample: Sample,
        plan: Plan,
        measure: Measure,
        constraints: Constraints,
        team: Team,
        progress: Progress,
        logged: Mask | None = None,
    ) -> None:
        self.sample = sample
        self.plan = plan
        self.constraints = constraints
        self.lines = LinearSearch(sample, plan, measure, constraints, team, progress)
        self._tools = measure, constraints, team, progress
        self._progress = progress
        self._logged = logged

    def on(self, logged: Logged | None) -> "Search":
        """Return the search in logarithms, if there are any."""
        if logged is None:
            return self
        return Search(logged.sample, replace(self.plan, logarithms=True), *self._tools, logged.taken)

    @cached_property
    def curves(self) -> FlexibleSearch:
        return FlexibleSearch(self.sample, self.lines.edges(self.lines.first), self.constraints)

    @cached_property
    def curved_order(self) -> Indices:
        from_cues = self.has_cues and self.sample.n_rows >= SHORT
        start = self.guessed_order if from_cues else self.lines.best
        return self.curves.best(start, self._progress, from_cues)

    @cached_property
    def guessed_order(self) -> Indices:
        return self.cues.guess(self.constraints.precedes)

    @cached_property
    def cues(self) -> Cues:
        return Cues(self.sample, self.sample.shuffle[:MOST_ROWS])

    @cached_property
    def has_cues(self) -> bool:
        """Whether the cues say anything. They need a third variable, and columns that differ in how coarse they are."""
        return self.sample.n_variables > 2 and has_ties(self.sample) and self.cues.strength >= SILENT

    def run(self, plan: Plan) -> Ordering:
        if plan.score is Score.NONE:
            return Ordering(self.lines.first, plan)
        if plan.score is Score.CUES:
            return Ordering(self.guessed_order, plan, guessed=True)
        order = self.lines.best if plan.score is Score.LINES else self.curved_order
        return Ordering(order, replace(plan, order_sparsity=self.lines.sparsity), logged=self._logged)


_HOPELESS = 0.08  # A misfit of the greedy order. A valid table's stays below half of this,
_MISFIT_BY_CHANCE = 10.0  # plus this over its number of rows.
# Against the cues, the flexible search starts only from a misfit below this. It mends no larger one.
_PROMISING = 0.05
_GLARING = 3.0  # Times the limit of the quick look. Its false alarms seldom go so far.
_CLEAR_LEAD = 4.0  # In nats per variable. On short real tables, a smaller lead over the cues' order is worth nothing.
_UNLIKE_RATINGS = 0.5  # The strength of the cues. Ratings on one scale have half of this.


@dataclass(frozen=True)
class DirectSearch(FindOrder):
    """``refine`` is the estimator's parameter."""

    measure: Measure
    refine: bool | str

    def __call__(
        self, sample: Sample, plan: Plan | None, constraints: Constraints, team: Team, progress: Progress
    ) -> Ordering:
        search = Search(sample, plan or self._linear_plan(sample), self.measure, constraints, team, progress)
        if plan is None and self.refine == "auto":
            search, plan, rejected = choose(search)
            return replace(search.run(plan), rejected=rejected)
        return search.on(in_logarithms(sample) if search.plan.logarithms else None).run(search.plan)

    def _linear_plan(self, sample: Sample) -> Plan:
        if not self.refine:
            return Plan()
        is_large = isinstance(self.measure, Pwling) and suits_layers(sample)
        return Plan(Start.LAYERS if is_large else Start.GREEDY, Score.LINES)


def choose(search: Search) -> tuple[Search, Plan, bool]:
    """Return the search on the best scale, the plan to run on it, and whether the data reject the linear model.

    There are three routes: straight lines fit, a flexible model fits, or nothing fits and the cues guess.
    """
    sample = search.sample
    lines = search.lines
    repaired = search.plan
    greedy = replace(repaired, score=Score.NONE)
    guess = replace(repaired, score=Score.CUES)
    is_exact = repaired.start is Start.GREEDY

    # No repair could mend a glaring misfit, so none is tried where the cues can take over.
    limit = _HOPELESS + _MISFIT_BY_CHANCE / sample.n_rows
    is_hopeless = search.has_cues and lines.misfit(lines.first) > limit and not lines.has_point_masses
    if not (is_hopeless or lines.is_rejected(lines.best)):
        return search, repaired if _overrules_cues(search) else guess, False
    # The lines fit, but the repair has turned an edge round only because the knowledge forbids it.
    if is_exact and search.constraints.forbids_edges() and not lines.is_rejected(lines.first):
        return search, greedy, False

    # No curve and no logarithm fits the steps of a rating or a small count among rounded columns. Trying
    # them would double the time of the median real table.
    if search.has_cues and search.cues.strength > _UNLIKE_RATINGS and search.cues.has_steps:
        return search, guess, True

    # Ratings, or too wide a table. The repair leans harder on the model than the greedy search, so it stays only
    # where the quick start or two-valued columns need it.
    if not suits_curves(sample):
        return search, greedy if is_exact and not sample.two_valued.any() else repaired, True

    order = lines.first if is_hopeless else lines.best
    scaled = search.on(better_logarithms(sample, lines.edges(order)))
    if scaled is not search and _fits_one_way(scaled):
        return (scaled, scaled.plan, True) if _overrules_cues(scaled) else (search, guess, True)

    if sample.n_variables == 2:  # The cues need a third variable, so two have a rule of their own.
        return search, replace(repaired, score=Score.CURVES), True
    if not search.has_cues or _curves_fit(scaled, lines.first):
        return scaled, replace(scaled.plan, score=Score.CURVES), True
    return search, guess, True


def _overrules_cues(search: Search) -> bool:
    """Tell whether lines that passed their test are to be believed. A short table passes it for want of rows."""
    sample = search.sample
    if sample.n_rows >= SHORT or sample.wide or not search.has_cues:
        return True
    best = search.lines.best
    guessed = search.guessed_order
    place = guessed.argsort()
    if not (search.lines.edges(best) & (place[:, None] > place)).any():
        return True
    return search.lines.likelihood(best) - search.lines.likelihood(guessed) > _CLEAR_LEAD * sample.n_variables


def _curves_fit(search: Search, start: Indices) -> bool:
    """Tell whether the flexible model fits so well that it overrules the cues."""
    if search.sample.n_rows < SHORT:  # Unless point masses have faked their misfit, so few rows earn no trust.
        return search.lines.has_point_masses
    misfit = search.curves.misfit(start)
    return misfit <= NEARLY_PERFECT or (
        misfit < _PROMISING and search.curves.misfit(search.curved_order) <= NEARLY_PERFECT
    )


def _fits_one_way(search: Search) -> bool:
    """Tell whether the linear model fits, and for a pair that its reverse does not."""
    lines = search.lines
    # A false alarm here only passes the table on to the flexible model, so a glaring one needs no careful test.
    look = lines.look(lines.first if search.has_cues else lines.best)
    if look.pairs.max() > _GLARING * look.limit or lines.is_rejected(lines.best):
        return False
    return len(lines.best) > 2 or lines.is_rejected(lines.best[::-1])
