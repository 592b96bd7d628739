"""DirectLiNGAM's first step: choose which search a table gets, and run it."""

from dataclasses import dataclass, replace

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.logarithms import in_logarithms
from pgmpy_lingam._core.plan import Plan, Score, Start
from pgmpy_lingam._core.recipe import FindOrder, Ordering
from pgmpy_lingam._core.sample import Sample
from pgmpy_lingam._ordering.flexible import suits_curves
from pgmpy_lingam._ordering.layers import suits_layers
from pgmpy_lingam._ordering.measures.measure import Measure
from pgmpy_lingam._ordering.measures.pwling import Pwling
from pgmpy_lingam._ordering.search import Search
from pgmpy_lingam._runtime.progress import Progress
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._statistics.scale import better_logarithms

# No order mends a misfit above these, so no search is made: the first holds for cues of no strength, and the second
# for those of full strength. Simulated curves leave about 0.02 in their linear order, and most real tables more.
_HOPELESS = 0.08
_HOPELESS_WITH_CUES = 0.03
_LEAST_STRENGTH = 0.05  # Weaker cues come from a few chance ties, and must not decide alone.
# An edge withstands one unit of the cues if its lead is this many times the misfit. From 3 to 30 does equally well.
_LEAD_PER_MISFIT = 3.0
_MISFIT_ERROR = 3.0  # A misfit's standard error is about this over the number of rows.
_GLARING = 3.0  # Times the limit of the quick look. Its false alarms seldom go so far.
_SHORT = 500  # In fewer rows, passing the test of the linear model says little.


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
    """Return the search on the best scale, the plan to run on it, and whether the data reject the linear model."""
    sample = search.sample
    lines = search.lines
    repaired = search.plan
    greedy = replace(repaired, score=Score.NONE)
    is_exact = repaired.start is Start.GREEDY

    # The linear model fits.
    if not lines.is_rejected(lines.best):
        return search, _with_cues(search, repaired) if _cannot_tell(search) else repaired, False

    # It fits, but the repair has turned an edge round only because the knowledge forbids it.
    if is_exact and search.constraints.forbids_edges() and not lines.is_rejected(lines.first):
        return search, greedy, False

    # Ratings, or too wide a table. The repair leans harder on the model than the greedy search, so it stays only
    # where the quick start or two-valued columns need it.
    if not suits_curves(sample):
        return search, greedy if is_exact and not sample.two_valued.any() else repaired, True

    # No model comes near, even on the better scale, so the cues decide. They need a third variable.
    scaled = search.on(better_logarithms(sample, lines.edges(lines.best)))
    may_guess = sample.n_variables > 2 and not lines.has_point_masses()
    if may_guess and _is_hopeless(scaled):
        return scaled, Plan(repaired.start, Score.CUES), True

    # The linear model fits in logarithms.
    if scaled is not search and _fits_one_way(scaled):
        return scaled, scaled.plan, True

    # Two variables have their own rule.
    if sample.n_variables == 2:
        return search, replace(repaired, score=Score.CURVES), True

    # The flexible model is far off even in its own best order, so the cues decide after all.
    if may_guess and _stays_hopeless(scaled):
        return scaled, Plan(repaired.start, Score.CUES), True

    # The flexible model decides, and the cues take over each edge that it cannot hold against them.
    flexible = replace(scaled.plan, score=Score.CURVES)
    return scaled, _with_cues(scaled, flexible) if may_guess else flexible, True


def _cannot_tell(search: Search) -> bool:
    """Tell whether a table passed for want of rows, and has cues to go by."""
    sample = search.sample
    if sample.n_rows >= _SHORT or sample.n_variables == 2 or not suits_curves(sample):
        return False
    return search.cues.strength > 0 and search.lines.looks_gaussian()


def _fits_one_way(search: Search) -> bool:
    """Tell whether the linear model fits, and for a pair that its reverse does not."""
    lines = search.lines
    look = lines.look(lines.best)
    # A false alarm here only passes the table on to the flexible model, so a glaring one needs no careful test.
    if look.pairs.max() > _GLARING * look.limit or lines.is_rejected(lines.best, look):
        return False
    return len(lines.best) > 2 or lines.is_rejected(lines.best[::-1])


def _is_hopeless(search: Search) -> bool:
    """Tell whether not even curves come near."""
    order = search.lines.continuous if search.plan.logarithms else search.lines.best
    misfit = search.curves.misfit(order)
    limit = _HOPELESS + search.cues.strength * (_HOPELESS_WITH_CUES - _HOPELESS)
    return misfit > limit


def _stays_hopeless(search: Search) -> bool:
    return search.cues.strength > _LEAST_STRENGTH and search.curves.misfit(search.curved_order) > _HOPELESS_WITH_CUES


def _with_cues(search: Search, plan: Plan) -> Plan:
    """Weigh the cues by their own strength, and by how much the model leaves unexplained."""
    if search.cues.strength == 0:
        return plan
    doubt = search.curves.misfit(search.run(plan).order) + _MISFIT_ERROR / search.curves.model.n_rows
    return replace(plan, cue_weight=_LEAD_PER_MISFIT * doubt * search.cues.strength)
