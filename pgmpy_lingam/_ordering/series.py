"""The same-time order of a time series: that of what is new in each step, once its past is regressed out."""

from dataclasses import dataclass, replace

import numpy as np

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.plan import Plan, Score
from pgmpy_lingam._core.recipe import FindOrder, Ordering
from pgmpy_lingam._core.sample import DegenerateData, Sample, make_sample
from pgmpy_lingam._ordering.mixed import reorder_mixed
from pgmpy_lingam._regression.pruning import Pruning
from pgmpy_lingam._runtime.progress import Progress
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._runtime.types import Mask


@dataclass(frozen=True)
class InnovationSearch(FindOrder):
    search: FindOrder

    def __call__(
        self, sample: Sample, plan: Plan | None, constraints: Constraints, team: Team, progress: Progress
    ) -> Ordering:
        past, now = np.flatnonzero(constraints.given), np.flatnonzero(~constraints.given)
        if len(now) < 2:
            return Ordering(np.append(past, now), plan or Plan())
        found = self.search(_innovations(sample, constraints.given), plan, constraints.among(now), team, progress)
        order = np.append(past, now[found.order])
        if sample.two_valued.any() and found.linear_plan.score is not Score.NONE:
            edges = Pruning("bic")(sample, Ordering(order, found.plan), constraints, team, progress).edges
            order = reorder_mixed(sample, order, edges, constraints, progress)
        logged = None if found.logged is None else np.isin(np.arange(len(order)), now[found.logged])
        return replace(found, order=order, logged=logged)


def _innovations(sample: Sample, past: Mask) -> Sample:
    corr, values = sample.corr, sample.values
    weights = np.linalg.solve(corr[past][:, past] + 1e-13 * np.eye(past.sum()), corr[past][:, ~past])
    try:
        innovations = make_sample(values[~past] - weights.T @ values[past])
    except DegenerateData as error:
        raise error.among(np.flatnonzero(~past)) from None
    return replace(innovations, drawn=None if sample.drawn is None else sample.drawn[~past])
