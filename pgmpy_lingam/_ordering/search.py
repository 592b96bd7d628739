"""Running a plan. The steps are kept, so that trying one plan after another repeats no work."""

from dataclasses import replace
from functools import cached_property

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.logarithms import Logged
from pgmpy_lingam._core.plan import Plan, Score
from pgmpy_lingam._core.recipe import Ordering
from pgmpy_lingam._core.sample import Sample
from pgmpy_lingam._ordering.cues import SHORT, SILENT, Cues, has_ties
from pgmpy_lingam._ordering.flexible import MOST_ROWS, FlexibleSearch
from pgmpy_lingam._ordering.lines import LinearSearch
from pgmpy_lingam._ordering.measures.measure import Measure
from pgmpy_lingam._runtime.progress import Progress
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._runtime.types import Indices, Mask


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
        return self.curves.best(self.lines.best, self._progress)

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
            return Ordering(self.cues.order(self.constraints.precedes), plan, guessed=True)
        order = self.lines.best if plan.score is Score.LINES else self.curved_order
        if plan.score is Score.CURVES and self.has_cues and self.sample.n_rows >= SHORT:
            order = self.cues.order(self.curves.firm_edges(order, self.cues.scores) | self.constraints.precedes)
        return Ordering(order, replace(plan, order_sparsity=self.lines.sparsity), logged=self._logged)
