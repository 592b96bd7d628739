"""The one place that puts each column before the cause, after it, or leaves it undecided.

Adjusting for a descendant of the cause biases its effect, and so does leaving out a confounder. The undecided columns
are the possible descendants: those to which a path leads from the cause if the arrows in doubt may be turned.
"""

from collections.abc import Callable, Collection, Hashable, Iterable
from typing import NamedTuple

import networkx as nx
import numpy as np

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._runtime.types import Mask

IsFirm = Callable[[Hashable, Hashable], bool]


class Knowledge(NamedTuple):
    """What the user has stated or answered about the columns, and none of our own assumptions."""

    labels: list[Hashable]
    stated: Constraints
    same_tier: Collection[Hashable] = ()  # The columns in the cause's tier.
    randomised: bool = False


class Diagram(NamedTuple):
    """A graph over the columns, and how far it is to be believed."""

    arrows: nx.DiGraph  # Its nodes are listed in causal order.
    is_firm: IsFirm = lambda cause, effect: True
    assumed: Collection[Hashable] = ()  # The columns that come first by assumption, as a category does.
    is_complete: bool = True  # Whether the lack of a path is evidence.

    def descendants(self, *nodes: Hashable) -> set[Hashable]:
        """Return the nodes to which firm arrows lead."""
        return _reached(nodes, self.arrows.succ.__getitem__, self.is_firm)

    def ancestors(self, node: Hashable) -> set[Hashable]:
        return _reached([node], self.arrows.pred.__getitem__, lambda effect, cause: self.is_firm(cause, effect))

    def possible_descendants(self, nodes: Iterable[Hashable], barred: set[Hashable]) -> set[Hashable]:
        def may_lead(start: Hashable, end: Hashable) -> bool:
            return end not in barred and (self.arrows.has_edge(start, end) or not self.is_firm(end, start))

        return _reached(nodes, lambda node: nx.all_neighbors(self.arrows, node), may_lead)


class Sides(NamedTuple):
    before: set[Hashable]
    after: set[Hashable]
    undecided: set[Hashable]
    presumed: set[Hashable]  # Those of the undecided columns that are held fixed all the same.

    @property
    def covariates(self) -> set[Hashable]:
        return self.before | self.presumed


def place_columns(cause: Hashable, effect: Hashable, knowledge: Knowledge, diagram: Diagram | None = None) -> Sides:
    """Place the other columns, supposing that the cause precedes the effect. Pass the cause twice for a later effect.

    The knowledge speaks first, and the graph places what that leaves open. A column that the graph lacks is undecided.
    """
    labels, stated, same_tier, randomised = knowledge
    source = labels.index(cause)
    target = labels.index(effect)

    def named(mask: Mask) -> set[Hashable]:
        return {labels[v] for v in np.flatnonzero(mask)} - {cause, effect}

    after = named(stated.precedes[source] | stated.precedes[target])
    before = named(~leads(stated, source)) - after
    unplaced = set(labels) - before - after - {cause, effect}
    if diagram is None:
        return Sides(before, after, unplaced, set())

    arrows = diagram.arrows
    order = list(arrows)
    following = Diagram(arrows).descendants(cause, effect)
    beside = unplaced.intersection(same_tier if stated.precedes[source, target] else ())
    if randomised:  # Nothing causes it, so no column needs to be held.
        return Sides(before, after | (unplaced - beside), beside, beside - following)
    exogenous = [label for label in diagram.assumed if label not in arrows or not arrows.pred[label]]
    earlier = {*order[: order.index(cause)], *exogenous, *beside} - following
    if not diagram.is_complete:
        earlier |= beside

    doubted = {*diagram.assumed, *(label for label in unplaced if label not in arrows)} & unplaced
    ancestors = diagram.ancestors(cause) & (unplaced - doubted)
    descendants = diagram.descendants(cause, effect) & (unplaced - doubted)
    # Where the user has ruled the edge out, its lack says nothing of what lies between the two or behind them.
    unjoined = named(~stated.allowed[source] & ~stated.allowed[:, source])
    possible = unplaced
    if diagram.is_complete:
        starts = [cause, *doubted.intersection(arrows)]
        possible = diagram.possible_descendants(starts, before | ancestors) | doubted | unjoined
    undecided = (unplaced & possible) - ancestors - descendants
    decided = unplaced - undecided
    return Sides(before | (decided & earlier), after | (decided - earlier), undecided, undecided & earlier)


def leads(constraints: Constraints, source: int) -> Mask:
    """Return the variables to which the knowledge lets a path lead from one."""
    reached = np.arange(len(constraints.exogenous)) == source
    while (further := constraints.allowed[reached].any(axis=0) & ~reached & ~constraints.precedes[:, source]).any():
        reached |= further
    return reached


def _reached(
    starts: Iterable[Hashable], neighbours: Callable[[Hashable], Iterable[Hashable]], may_step: IsFirm
) -> set[Hashable]:
    """Search a graph. A step is tested only if it leads somewhere new, since that test may be costly."""
    pending = list(starts)
    found: set[Hashable] = set()
    while pending:
        node = pending.pop()
        further = [other for other in neighbours(node) if other not in found and may_step(node, other)]
        found.update(further)
        pending += further
    return found
