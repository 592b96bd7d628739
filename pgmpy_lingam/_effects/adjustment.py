"""Step 1, the adjustment set: what to hold fixed, by the back-door criterion (Pearl 2009).

The knowledge speaks first, and firm arrows place what that leaves. The cause's other neighbours may be its parents or
its children, and each choice gives a set, as in IDA (Maathuis et al. 2009).
"""

from collections.abc import Collection, Hashable
from typing import NamedTuple

import networkx as nx
import numpy as np

from pgmpy_lingam._effects.diagram import Diagram
from pgmpy_lingam._effects.estimand import Ends
from pgmpy_lingam._effects.words import Finding, finding
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._runtime.types import Mask


class Knowledge(NamedTuple):
    """What the user has stated or answered about the columns, and none of our own assumptions."""

    labels: list[Hashable]
    stated: Constraints

    def named(self, mask: Mask) -> set[Hashable]:
        return {self.labels[v] for v in np.flatnonzero(mask)}

    def reach(self, label: Hashable) -> set[Hashable]:
        """Return the columns to which a path may lead from one."""
        source = self.labels.index(label)
        is_free = ~self.stated.precedes[:, source]
        reached = np.arange(len(self.labels)) == source
        while (further := self.stated.allowed[reached].any(axis=0) & ~reached & is_free).any():
            reached |= further
        return self.named(reached)

    def before(self, label: Hashable) -> set[Hashable]:
        return set(self.labels) - self.reach(label)

    def after(self, label: Hashable) -> set[Hashable]:
        return self.named(self.stated.precedes[self.labels.index(label)])

    def unjoined(self, label: Hashable) -> set[Hashable]:
        """Return the columns that may have no edge with one, either way."""
        allowed = self.stated.allowed
        return self.named(~allowed[self.labels.index(label)] & ~allowed[:, self.labels.index(label)])


class Adjustment(NamedTuple):
    held: set[Hashable]  # The best guess.
    certain: set[Hashable]  # Those of its columns that every possible set holds.
    undecided: Collection[Hashable] = ()  # The neighbours that may come before the cause or after it.
    after: Collection[Hashable] = ()
    needed: Collection[Hashable] | None = None  # What must be held even if rows are short. None stands for all.
    is_direction_open: bool = False


class NoNumber(NamedTuple):
    """An answer that needs no regression: the effect is zero, or no adjustment can show it."""

    value: float
    findings: list[Finding]


def from_list(
    ends: Ends, listed: set[Hashable], knowledge: Knowledge, diagram: Diagram | None
) -> Adjustment | NoNumber:
    cause, effect, _ = ends
    after = knowledge.after(cause) | knowledge.after(effect)
    if diagram is not None:
        after |= nx.descendants(diagram.firm, cause)
        if not diagram.is_learnt and not nx.has_path(diagram.possible, cause, effect):
            return NoNumber(0.0, [finding("no path")])
        back_doors = diagram.back_doors(cause, effect)
        if not diagram.is_learnt and not nx.is_d_separator(back_doors, cause, effect, listed & diagram.observed):
            return NoNumber(np.nan, [finding("back door")])
    return Adjustment(listed, listed, after=after)


def by_chance(ends: Ends, knowledge: Knowledge) -> Adjustment:
    """Nothing causes a randomised cause, so columns are held only to narrow the interval."""
    after = knowledge.after(ends.cause) | (set() if ends.lag else knowledge.after(ends.effect))
    before = knowledge.before(ends.cause) - after
    return Adjustment(before, before, after=after, needed=())


def from_graph(ends: Ends, knowledge: Knowledge, diagram: Diagram, first: set[Hashable]) -> Adjustment | NoNumber:
    """Place the columns. One that the graph lacks is undecided, and is held in the best guess if it is in ``first``."""
    cause, effect, lag = ends
    arrows = diagram.arrows
    is_open = False
    if not lag:
        may_lead = nx.has_path(diagram.possible, cause, effect)
        may_follow = nx.has_path(diagram.possible, effect, cause)
        is_known = cause not in knowledge.reach(effect) or nx.has_path(diagram.firm, cause, effect)
        if nx.has_path(diagram.firm, effect, cause) or (nx.has_path(arrows, effect, cause) and not may_lead):
            return NoNumber(0.0, [finding("other way")])
        if not (may_lead or diagram.is_learnt):
            return NoNumber(0.0, [finding("no path")])
        is_open = not is_known and (may_follow or not may_lead)
    pair = {cause} if lag else {cause, effect}

    after = set().union(*(knowledge.after(end) | nx.descendants(diagram.firm, end) for end in pair)) - pair
    before = (knowledge.before(cause) | (nx.ancestors(diagram.firm, cause) & diagram.observed)) - after - pair
    unplaced = set(knowledge.labels) - before - after - pair
    later = pair.union(*(nx.descendants(arrows, end) for end in pair))
    # The causes of either end that do not follow them block the back doors, if anything does.
    causes = set(arrows) if lag else nx.ancestors(arrows, cause) | nx.ancestors(arrows, effect)
    offered = diagram.observed - later
    held = before | (unplaced & (first | (causes & offered)))
    if diagram.is_exact:  # The outcome's own causes give the narrowest interval.
        on_the_way = (later & nx.ancestors(arrows, effect) | {effect}) - {cause}
        held = offered & {parent for node in on_the_way for parent in arrows.pred[node]}
    if len(diagram.observed) < len(arrows):
        back_doors = diagram.back_doors(cause, effect)
        if not nx.is_d_separator(back_doors, cause, effect, held & offered):
            blocking = nx.find_minimal_d_separator(back_doors, cause, effect, restricted=offered - after)
            if blocking is None:
                return masked(ends, diagram)
            held = blocking | (held - diagram.observed)
    if diagram.is_exact:
        return Adjustment(held, held, after=after)

    # Where the user has ruled the edge out, its lack says nothing, unless another path explains the pair.
    unseen = knowledge.unjoined(cause) - nx.descendants(nx.restricted_view(arrows, pair - {cause}, []), cause)
    undecided = unplaced & {*nx.all_neighbors(diagram.possible, cause), *unseen, *(unplaced - diagram.observed)}
    certain = held - undecided if lag or len(diagram.observed) < len(arrows) else held & before
    needed = {*arrows.pred[cause], *arrows.pred[effect], *unseen, *(held - diagram.observed)}
    return Adjustment(held, certain, undecided, after, needed, is_open)


def masked(ends: Ends, diagram: Diagram) -> NoNumber:
    """Return the answer where a hidden cause leaves nothing to hold, with any way round that the graph shows."""
    cause, effect, _ = ends
    findings = [finding("masked")]
    if not diagram.is_learnt:
        hidden = nx.ancestors(diagram.arrows, cause) - diagram.observed
        findings.append(finding("hidden", nodes=sorted(hidden, key=str)))
        if instrument := next(diagram.instruments(cause, effect), None):
            findings.append(finding("instrument", node=instrument[0], held=sorted(instrument[1], key=str)))
        if door := next(diagram.front_doors(cause, effect), None):
            findings.append(finding("front door", nodes=sorted(door, key=str)))
    return NoNumber(np.nan, findings)
