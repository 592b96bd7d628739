"""The choices that a table makes once, the steps that an estimator hands to ``learn``, and what each step returns."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import NamedTuple, Protocol

from pgmpy_lingam._numerics.bic import Sparsity
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.rejection import most_dependence
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Floats, Indices, Mask


class Start(Enum):
    """How the first order is found."""

    GREEDY = auto()  # The exact search of DirectLiNGAM.
    LAYERS = auto()  # A quicker and rougher one, for large sparse graphs.


class Score(Enum):
    """What improves on the first order."""

    NONE = auto()
    LINEAR = auto()  # The likelihood of the linear model.
    LOCATION_SCALE = auto()  # That, and then the likelihood of the location-scale model.
    HEURISTIC = auto()  # No model: the ordering heuristic, where conditional independence leaves the order open.


class Misfit(IntEnum):
    """The grade of the linear model's residual dependence."""

    NONE = auto()  # No more than chance could.
    SLIGHT = auto()  # A test rejects the model, as rounding or a cap would make it do.
    GROSS = auto()

    @classmethod
    def of(cls, dependence: float, n_rows: int) -> "Misfit":
        """Grade a model that the test rejects."""
        return cls.GROSS if dependence > most_dependence(n_rows) else cls.SLIGHT


@dataclass(frozen=True)
class Plan:
    """A resample must not choose for itself. Its repeated rows double the variance of every test's statistic, so it
    looks dependent and dense when the table is neither.

    A sparsity that is None is estimated from the sample at hand.
    """

    start: Start = Start.GREEDY
    score: Score = Score.NONE
    logarithms: bool = False  # Whether the order is sought in the logarithms of the positive variables.
    ranks: bool = False  # Whether the order and the edges are sought in normal scores.
    order_sparsity: Sparsity | None = None
    edge_sparsity: Sparsity | None = None
    is_final: bool = False  # Whether no later step may turn to another plan.
    misfit: Misfit = Misfit.NONE  # On the scale on which the order is sought.
    sparsest: bool = False  # Whether a search for the sparsest graph follows that of the linear model.
    hurries: bool = False  # Whether the resamples take the quick start, though the table did not.
    share_of_rows: float = 1.0  # A resample of half the rows has half the evidence for each edge.

    @property
    def is_linear(self) -> bool:
        """Whether the linear model gives the order."""
        return self.score in (Score.NONE, Score.LINEAR)


# The steps that an estimator hands to ``learn``, and what each step returns.


@dataclass(frozen=True)
class Ordering:
    """The variables, causes first, the plan that found them, and what the search has to report."""

    order: Indices
    plan: Plan
    rejected: bool = False  # Whether the data reject the linear model.
    logged: Mask | None = None  # The variables whose logarithms were ordered.
    unsure: Mask | None = None  # The pairs in which a curve and a hidden cause fit alike.
    is_tested: bool = False  # Whether the search has tested the linear model.
    converged: bool = True
    ica_weights: Floats | None = None  # Standardised, [cause, effect].
    # If the location-scale model gave the order: from that and the edges of straight lines, the edges that it adds.
    curved_edges: Callable[[Indices, Mask], Mask] | None = None

    @property
    def guessed(self) -> bool:
        """Whether the ordering heuristic gave the order."""
        return self.plan.score is Score.HEURISTIC

    @property
    def linear_plan(self) -> Plan:
        """The plan's linear search alone, with nothing fixed that wrong cells may have distorted."""
        is_textbook = self.plan.score is Score.NONE and not self.rejected
        return Plan(self.plan.start, Score.NONE if is_textbook else Score.LINEAR, is_final=True)


class Equations(NamedTuple):
    """The edges and their weights ``[cause, effect]``, and each noise's variance, in standardised units."""

    edges: Mask
    weights: Floats
    variances: Floats
    sparsity: Sparsity | None = None  # That by which the edges were selected, if any was.
    confounded: Mask | None = None  # The pairs that share a hidden cause, if they were looked for.
    ordering: Ordering | None = None  # Given if the step has revised the order.
    std: Floats | None = None  # Each variable's deviation, if only that within groups is to count.


class FindOrder(Protocol):
    """The search: a sample in, its variables in causal order out. Without a plan, it chooses one."""

    def __call__(
        self, sample: Sample, plan: Plan | None, constraints: Constraints, pool: ThreadPool, progress: Progress
    ) -> Ordering: ...


class FitEquations(Protocol):
    """The selection: a sample and an order in, parents and weights out."""

    def __call__(
        self, sample: Sample, ordering: Ordering, constraints: Constraints, pool: ThreadPool, progress: Progress
    ) -> Equations: ...

    def selecting(self) -> "FitEquations":
        """Return the step as it is if it selects its edges, and otherwise one that does."""
        return self


def stated_order(
    sample: Sample, plan: Plan | None, constraints: Constraints, pool: ThreadPool, progress: Progress
) -> Ordering:
    """Return the order that the constraints already spell out."""
    return Ordering(constraints.precedes.sum(axis=0).argsort(kind="stable"), plan or Plan())


@dataclass(frozen=True)
class Recipe:
    """All that a fit needs besides the values. It pickles, to reach other processes."""

    find_order: FindOrder
    fit_equations: FitEquations
    constraints: Constraints
    plan: Plan | None = None
    groups: Indices | None = None  # Each row's group, rising, if the groups have weights of their own.
    batches: Indices | None = None  # The same, if they have only their own means, and perhaps an experiment.
    max_indegree: int | None = None
