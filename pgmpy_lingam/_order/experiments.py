"""The order of a table with experiments: the sparse local search, on the interventional BIC and the noises' shapes.

It starts from the order of the untouched rows, and puts each target before the variables that its experiment shifts.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pgmpy_lingam._numerics.batches import LEAST_CENTRED
from pgmpy_lingam._numerics.bic import strict_penalty
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.moments import Moments
from pgmpy_lingam._numerics.sample import DegenerateData, Sample, is_constant
from pgmpy_lingam._numerics.shapes import piled
from pgmpy_lingam._numerics.shifts import Shifts
from pgmpy_lingam._order.directions import MOST_ROWS
from pgmpy_lingam._order.routes import DirectSearch
from pgmpy_lingam._order.sparse_search import SparseSearch
from pgmpy_lingam._order.sparsest import iterated_search
from pgmpy_lingam._pipeline.plan import FindOrder, Misfit, Ordering, Plan
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Indices, Mask


@dataclass(frozen=True)
class ExperimentalSearch(FindOrder):
    start: DirectSearch

    def __call__(
        self, sample: Sample, plan: Plan | None, constraints: Constraints, pool: ThreadPool, progress: Progress
    ) -> Ordering:
        assert constraints.targets is not None
        untouched = untouched_sample(sample, constraints.targets)
        constraints = with_shifts(sample, untouched, constraints)
        tested = untouched or _longest_group(sample)
        start = self.start(tested or sample, plan, constraints, pool, progress)
        if tested is None:  # The pooled rows follow no one model, so their misfit is no finding.
            start = Ordering(start.order, replace(start.plan, misfit=Misfit.NONE), is_tested=True)
        is_shaped = untouched is not None and start.plan.misfit is not Misfit.GROSS and not piled(untouched).any()
        search = experimental_search(sample, constraints, start.plan)
        order = iterated_search(search, start.order, constraints.precedes, progress).order
        if is_shaped:
            search = experimental_search(sample, constraints, start.plan, untouched)
            order = min(
                (search.climb(own, progress) for own in (start.order, order)), key=lambda found: found.cost
            ).order
        return replace(start, order=order)


def untouched_sample(sample: Sample, targets: Mask) -> Sample | None:
    """Return the sample of the untouched rows, unless they are too few or some variable is constant in them."""
    return _sample_of(sample, np.flatnonzero(np.count_nonzero(targets, axis=0)[sample.batches] == 0))


def _longest_group(sample: Sample) -> Sample | None:
    """Any one experiment follows a linear model if the untouched system does, so it can stand in for the test."""
    assert sample.batches is not None
    return _sample_of(sample, np.flatnonzero(sample.batches == np.bincount(sample.batches).argmax()))


def _sample_of(sample: Sample, rows: Indices) -> Sample | None:
    if len(rows) >= LEAST_CENTRED and not is_constant(sample.as_recorded[:, rows]).any():
        with suppress(DegenerateData):
            return sample.of_rows(rows)
    return None


def with_shifts(sample: Sample, untouched: Sample | None, constraints: Constraints) -> Constraints:
    assert constraints.targets is not None
    corr = np.eye(sample.n_variables) if untouched is None else untouched.corr
    return Shifts.of(sample, constraints.targets).constrain(constraints, corr)


def moments_for(sample: Sample, targets: Mask, plan: Plan) -> Moments:
    """Whatever rejects a model also fakes faint edges, so then only some of the rows count."""
    return Moments.of(sample, targets, np.inf if plan.misfit is Misfit.NONE else MOST_ROWS)


def experimental_search(
    sample: Sample, constraints: Constraints, plan: Plan, shapes: Sample | None = None
) -> SparseSearch:
    """Return the search on the interventional BIC, to which the noises' ``shapes`` in the untouched rows may add."""
    assert constraints.targets is not None
    moments = moments_for(sample, constraints.targets, plan)
    has_equation = moments.has_equation()
    constraints = replace(
        constraints, allowed=constraints.allowed & has_equation, required=constraints.required & has_equation
    )
    rows = sample.values[:, :0] if shapes is None else shapes.values * (shapes.std / sample.std)[:, None]
    return SparseSearch(rows, moments, constraints, strict_penalty(int(moments.n_rows.max())))
