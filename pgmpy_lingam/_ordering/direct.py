"""DirectLiNGAM's first step: choose which search a table gets, and run it."""

from dataclasses import dataclass, replace

import numpy as np

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.logarithms import in_logarithms
from pgmpy_lingam._core.plan import Plan, Score, Start
from pgmpy_lingam._core.recipe import FindOrder, Ordering
from pgmpy_lingam._core.sample import Sample
from pgmpy_lingam._ordering.cues import has_ties
from pgmpy_lingam._ordering.evidence import Edge
from pgmpy_lingam._ordering.flexible import MOST_ROWS, suits_curves
from pgmpy_lingam._ordering.layers import suits_layers
from pgmpy_lingam._ordering.measures.measure import Measure
from pgmpy_lingam._ordering.measures.pwling import Pwling
from pgmpy_lingam._ordering.odds import Odds
from pgmpy_lingam._ordering.search import Search
from pgmpy_lingam._runtime.progress import Progress
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._runtime.types import Indices
from pgmpy_lingam._statistics.scale import better_logarithms

_STRONG = 0.6  # Where cues are so strong, a model that overrules them is wrong more often than right.
_LEAST_TRUST = 0.1  # With more, the flexible model's order needs no help from the cues.
_HOPELESS = 0.08  # A misfit of the greedy order. A valid table's stays below half of this.
_NEAR = 0.04  # Against strong cues, a search is worth its time only from an order with less misfit,
_CLOSE = 0.015  # and its result is the better start only if it ends with less than this.
_FEW = 4  # Among so few variables the cues say little, and the search costs next to nothing.
_GLARING = 3.0  # Times the limit of the quick look. Its false alarms seldom go so far.
_SHORT = 500  # In fewer rows, passing the test of the linear model says little.
_CLEAR_LEAD = 3.0  # In nats, over all the rows. It is that of odds of 20 to 1.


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
    guess = Plan(repaired.start, Score.CUES)
    is_exact = repaired.start is Start.GREEDY

    # The linear model fits. No repair could mend a glaring misfit, so none is tried where the cues can take over.
    is_hopeless = _is_hopeless(search)
    if not (is_hopeless or lines.is_rejected(lines.best)):
        return search, guess if _cannot_tell(search) else repaired, False

    # It fits, but the repair has turned an edge round only because the knowledge forbids it.
    if is_exact and search.constraints.forbids_edges() and not lines.is_rejected(lines.first):
        return search, greedy, False

    # Ratings, or too wide a table. The repair leans harder on the model than the greedy search, so it stays only
    # where the quick start or two-valued columns need it.
    if not suits_curves(sample):
        return search, greedy if is_exact and not sample.two_valued.any() else repaired, True

    # The linear model fits in logarithms.
    order = lines.first if is_hopeless else lines.best
    scaled = search.on(better_logarithms(sample, lines.edges(order)))
    if scaled is not search and _fits_one_way(scaled):
        return scaled, scaled.plan, True

    # The cues need a third variable, so two have a rule of their own.
    if sample.n_variables == 2:
        return search, replace(repaired, score=Score.CURVES), True
    if lines.has_point_masses(order):
        return scaled, replace(scaled.plan, score=Score.CURVES), True
    return scaled, _by_odds(scaled, order), True


def _is_hopeless(search: Search) -> bool:
    sample = search.sample
    if sample.n_variables == 2 or not (has_ties(sample) and suits_curves(sample)) or search.cues.strength < _STRONG:
        return False
    first = search.lines.first
    return search.lines.misfit(first, sample.shuffle[:MOST_ROWS]) > _HOPELESS and not search.lines.has_point_masses(
        first
    )


def _by_odds(search: Search, order: Indices) -> Plan:
    """Start from the flexible search or from the cues, and let each edge's odds settle what the other disputes."""
    strength = search.cues.strength
    is_strong = strength >= _STRONG and search.sample.n_variables > _FEW
    guess = replace(search.plan, score=Score.CUES)
    if is_strong and search.sample.n_rows < _SHORT:  # So few rows cannot earn the model enough trust.
        return guess
    odds = Odds.of(search.curves.misfit(order), search.curves.model.n_rows, strength)
    if odds.doubt < (_NEAR if is_strong else _HOPELESS):
        odds = Odds.of(search.curves.misfit(search.curved_order), search.curves.model.n_rows, strength)
        if odds.doubt < _CLOSE or strength < _STRONG:
            return replace(search.plan, score=Score.CURVES, doubt=odds.doubt * (odds.trust <= _LEAST_TRUST))
    return replace(guess, doubt=odds.doubt)


def _cannot_tell(search: Search) -> bool:
    """Tell whether a table passed for want of rows, and has cues to go by."""
    sample = search.sample
    if sample.n_rows >= _SHORT or sample.n_variables == 2 or not suits_curves(sample):
        return False
    if not has_ties(sample) or search.cues.strength < _STRONG / 2:
        return False
    edges = search.lines.edges(search.lines.best)
    leads = [Edge(sample, edges, *edge).linear_lead for edge in np.argwhere(edges).tolist()]
    return bool(leads) and float(np.median(leads)) * sample.n_rows < _CLEAR_LEAD


def _fits_one_way(search: Search) -> bool:
    """Tell whether the linear model fits, and for a pair that its reverse does not."""
    lines = search.lines
    # A false alarm here only passes the table on to the flexible model, so a glaring one needs no careful test.
    look = lines.look(lines.first)
    if look.pairs.max() > _GLARING * look.limit and search.cues.strength > 0:
        return False
    look = lines.look(lines.best)
    if look.pairs.max() > _GLARING * look.limit or lines.is_rejected(lines.best, look):
        return False
    return len(lines.best) > 2 or lines.is_rejected(lines.best[::-1])
