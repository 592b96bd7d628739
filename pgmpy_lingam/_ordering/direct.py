from dataclasses import dataclass
from pgmpy_lingam._ordering.greedy import greedy_order
from pgmpy_lingam._ordering.result import Ordering
@dataclass(frozen=True)
class DirectSearch:
    measure: object
    refine: object
    def __call__(self, sample, constraints, team, progress):
        return Ordering(greedy_order(sample, self.measure, constraints, team, progress))
