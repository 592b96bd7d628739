"""pgmpy's ``ExpertKnowledge`` and a table's categories as constraints. The knowledge is only read, never changed."""

import copy
import inspect
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sized
from contextlib import suppress
from itertools import compress
from typing import Any

import networkx as nx
import numpy as np
from pgmpy.causal_discovery import ExpertKnowledge
from scipy.special import entr

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._read.categories import Category
from pgmpy_lingam._read.cells import gap_marks
from pgmpy_lingam._read.counters import names_rows
from pgmpy_lingam._read.known_order import KnownOrder
from pgmpy_lingam._read.pgmpy_names import EDGE_FIELDS, keep_edges, update_fields
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._runtime.messages import Note, Topic, columns_that, listing, unknown_name
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# pgmpy's ``ExpertKnowledge`` as masks. Only its fields are read: its helper methods would change it.

_FIELDS = (*EDGE_FIELDS, "temporal_order", "temporal_ordering")
_OWN_FIELDS = ("before", "answers", "stated", "between", "loose")


def read_knowledge(knowledge: Any, labels: list[Hashable]) -> Constraints:
    if knowledge is None:
        return Constraints.none(len(labels))
    check_knowledge(knowledge)
    if lacking := list(loose_in(knowledge).union(filter(names_rows, named_in(knowledge))).difference(labels)):
        return read_knowledge(knowledge, [*labels, *lacking]).among(np.arange(len(labels)))
    columns = Positions(labels)
    required = columns.mask(knowledge.required_edges, "required_edges")
    forbidden = columns.mask(knowledge.forbidden_edges, "forbidden_edges")
    searched = columns.mask(knowledge.search_space, "search_space") | (not knowledge.search_space)
    earlier = columns.earlier(tiers_of(knowledge)) | columns.mask(getattr(knowledge, "before", ()), "before")
    conflicts = {
        "are also forbidden": forbidden,
        "lie outside the search_space": ~searched,
        "run against the tiers of temporal_order": earlier.T,
    }
    for conflict, mask in conflicts.items():
        if (required & mask).any():
            edges = listing(np.argwhere(required & mask), columns.path)
            raise ValueError(f"The expert knowledge is in conflict: the required edges {edges} {conflict}.")

    precedes = _closure(required | earlier)
    if precedes.diagonal().any():
        in_edges = _closure(required).diagonal().any()
        cycle = nx.find_cycle(nx.DiGraph(np.argwhere(required if in_edges else required | earlier).tolist()))
        raise ValueError(
            f"The expert knowledge is in conflict: the required edges {'' if in_edges else 'and the tiers '}"
            f"form the cycle {columns.path([cycle[0][0], *(effect for _, effect in cycle)])}."
        )
    allowed = searched & ~forbidden & ~precedes.T & ~np.eye(len(labels), dtype=bool)
    return Constraints(precedes, required, allowed, np.zeros(len(labels), bool))


def check_knowledge(knowledge: Any) -> None:
    """Refuse fields that are not understood, unless they have their defaults. A later pgmpy may add some."""
    if not isinstance(knowledge, ExpertKnowledge):
        raise ValueError(
            f"expert_knowledge must be a pgmpy.causal_discovery.ExpertKnowledge; got {type(knowledge).__name__}."
        )
    keep_edges(knowledge)
    defaults = {name: option.default for name, option in inspect.signature(type(knowledge)).parameters.items()}
    with suppress(TypeError):  # A subclass may need arguments.
        defaults |= vars(type(knowledge)())
    for field, value in vars(knowledge).items():
        if field in _OWN_FIELDS and isinstance(knowledge, KnownOrder):
            continue
        if field in defaults and repr(value) == repr(defaults[field]) and not isinstance(value, list | set | dict):
            continue
        is_derived = field.startswith("_") or field.removesuffix("_") in set(_FIELDS) - {field}  # As by its ``fit``.
        understood = is_derived or (field in _FIELDS and not isinstance(value, str))
        if not (understood or value is None or value is False or (isinstance(value, Sized) and len(value) == 0)):
            raise ValueError(
                f"The expert knowledge sets {field}={value!r:.60}, which is not understood here. State it with "
                "required_edges, forbidden_edges, temporal_order, or a search_space of (cause, effect) pairs."
            )


def tiers_of(knowledge: ExpertKnowledge) -> list[Any]:
    """Return the tiers. pgmpy uses up any generator among them, but has noted each name's tier by then."""
    tiers = [] if knowledge.temporal_order is None else knowledge.temporal_order
    if not any(isinstance(part, Iterator) for part in ([tiers] if isinstance(tiers, Iterator) else tiers)):
        return [tier.tolist() if hasattr(tier, "tolist") else tier for tier in tiers]
    ranks = knowledge.temporal_ordering
    return [[name for name in ranks if ranks[name] == rank] for rank in sorted(set(ranks.values()))]


def copy_knowledge(knowledge: Any) -> Any:
    """Return the knowledge without generators, since they can be neither cloned nor pickled."""
    if not isinstance(knowledge, ExpertKnowledge):
        return knowledge
    keep_edges(knowledge)
    duplicate = copy.copy(knowledge)
    duplicate.temporal_order = tiers_of(knowledge)
    update_fields(duplicate)
    return duplicate


def extended(knowledge: Any) -> KnownOrder:
    """Return a copy of any knowledge, or of none, to which pairs can be added."""
    duplicate = KnownOrder()
    if knowledge is not None:
        check_knowledge(knowledge)
        own = vars(copy_knowledge(knowledge))
        duplicate.__dict__.update({field: own[field] for field in _FIELDS + _OWN_FIELDS if field in own})
    return duplicate


def loose_in(knowledge: Any) -> frozenset[Hashable]:
    return knowledge.loose if isinstance(knowledge, KnownOrder) else frozenset()


def named_in(knowledge: Any) -> set[Hashable]:
    """Return the columns that the user has named. Knowledge of a wrong form is refused later."""
    if not isinstance(knowledge, ExpertKnowledge):
        return set()
    check_knowledge(knowledge)
    edges = [edge for field in EDGE_FIELDS for edge in getattr(knowledge, field) or ()]
    ends = {end for edge in edges if isinstance(edge, tuple | list) for end in edge}
    return ends.union(*tiers_of(knowledge)) - loose_in(knowledge)


def category_notes(knowledge: Any, table: Table) -> Iterator[Note]:
    """Name the categories that come first only because nothing says otherwise."""
    layout = table.cells.layout
    unplaced = list(layout.categories)
    advice = "If one is an effect, make it an ordered category in a later tier, or drop it."
    if unplaced and not table.is_window:
        stated = read_knowledge(knowledge, layout.columns.tolist())
        firsts = layout.columns[layout.is_category & ~stated.precedes.any(axis=0)].tolist()
        unplaced = [label for label in firsts if label not in named_in(knowledge)]
        advice = "If one is an effect, say what comes before it, with known_order or ask_expert."
    if unplaced:
        said = columns_that(unplaced, "is a category, taken as a cause", "are categories, taken as causes")
        yield Note(Topic.CATEGORIES, f"{said}. {advice}", unplaced)


def knowledge_notes(knowledge: Any, table: Table) -> Iterator[Note]:
    yield from category_notes(knowledge, table)
    counters = [] if table.is_window else compress(table.label_list, table.is_clock)
    if unplaced := [label for label in counters if label not in named_in(knowledge)]:
        said = columns_that(unplaced, "counts the rows or the time, so it is", "count the rows or the time, so each is")
        yield Note(Topic.CATEGORIES, f"{said} taken as a cause, as a trend is.", unplaced)
    if knowledge is not None and sum(len(tier) > 0 for tier in tiers_of(knowledge)) == 1:
        yield Note(
            Topic.KNOWLEDGE,
            "The knowledge's temporal_order has only one tier, which puts no column before another. To put some "
            "first or last, use known_order(data, first=[...], last=[...]).",
        )


def _closure(edges: Mask) -> Mask:
    reaches = edges.copy()
    for middle in np.flatnonzero(edges.any(axis=0) & edges.any(axis=1)):
        reaches[reaches[:, middle]] |= reaches[middle]
    return reaches


def check_pair(edge: Any, field: str) -> None:
    if not isinstance(edge, tuple | list) or len(edge) != 2:
        raise ValueError(f"The expert knowledge's {field} must hold (cause, effect) pairs; got {edge!r}.")


class Positions:
    def __init__(self, labels: list[Hashable]) -> None:
        self._labels = labels
        self.positions = {label: position for position, label in enumerate(labels)}

    def position(self, name: Hashable, field: str) -> int:
        if name in self.positions:
            return self.positions[name]
        raise unknown_name(f"The expert knowledge's {field}", name, self._labels)

    def path(self, positions: Iterable[int]) -> str:
        return " -> ".join(repr(self._labels[position]) for position in positions)

    def mask(self, edges: Iterable[Any], field: str) -> Mask:
        mask = np.zeros((len(self._labels),) * 2, bool)
        for edge in edges or ():
            check_pair(edge, field)
            mask[self.position(edge[0], field), self.position(edge[1], field)] = True
        return mask

    def earlier(self, tiers: Iterable[Any]) -> Mask:
        """Return which variable is in an earlier tier than which. A variable in no tier is free."""
        rank = np.full(len(self._labels), np.nan)
        for number, tier in enumerate(tiers or ()):
            if isinstance(tier, str):
                raise ValueError(f"Each tier of temporal_order must be a list of columns; got {tier!r}.")
            rank[[self.position(name, "temporal_order") for name in tier]] = number
        return rank[:, None] < rank


# Which of a table's variables are taken as causes: a category's indicators, dummies that stand for one, and clocks.

_FEW_ROWS = 5  # A level's mean over fewer rows is mostly noise, and so is its interval.
_CLEARLY_EXCLUSIVE = 3.0  # Independent columns would have had at least so many rows with two ones.


def read_constraints(knowledge: Any, table: Table, with_dummies: bool = True) -> Constraints:
    """Return the knowledge over the table's variables, with a block for each category, set of dummies and clock."""
    layout = table.layout
    constraints = read_knowledge(knowledge, layout.columns.tolist())
    blocks = layout.blocks
    # Nothing but an assumption would order two categories, so a forbidden arrow between them does.
    for first, second in np.argwhere(constraints.known() & np.outer(layout.is_category, layout.is_category)).tolist():
        if not constraints.precedes[second, first]:
            constraints = constraints.with_order(first, second)
    if layout.categories:
        constraints = constraints.among(layout.owner)
    for members in dummy_sets(table).values() if with_dummies else ():
        # A full set is refused as dependent, and the user's knowledge may make a dummy an effect.
        if not (constraints.precedes[:, members].any() or (table.values[members].sum(axis=0) == 1).all()):
            blocks[members] = len(blocks) + members[0]
    for clock in np.flatnonzero(table.is_clock & ~constraints.precedes.any(axis=0)):
        blocks[clock] = len(blocks) + clock
    return constraints.with_blocks(_by_entropy(blocks, table.values))


def _by_entropy(blocks: Indices, values: Floats) -> Indices:
    """Number the blocks by their content. The coarser of two comes first, as a region does before its towns."""
    numbers = np.unique(blocks[blocks >= 0])
    if len(numbers) < 2:
        return blocks
    shares = [np.nanmean(values[blocks == number], axis=1) for number in numbers]
    entropies = [entr(np.append(share, max(1 - share.sum(), 0.0))).sum() for share in shares]
    places = np.round(entropies, 12).argsort(kind="stable").argsort()
    return np.where(blocks >= 0, places[numbers.searchsorted(blocks)], -1)


def check_causes(constraints: Constraints, labels: list[Hashable], is_cause: np.ndarray, kind: str) -> None:
    conflicts = (constraints.required | (constraints.precedes & ~is_cause[:, None])) & is_cause
    if conflicts.any():
        first, second = (labels[v] for v in np.argwhere(conflicts)[0])
        raise ValueError(
            f"The expert knowledge puts {first!r} before {second!r}, but {second!r} is {kind}, which in a series is "
            "always a cause and never an effect. Take it out of that edge or tier. To let a category be an effect, "
            "make it an ordered one, or a yes/no column."
        )


def dummy_sets(table: Table) -> dict[str, Indices]:
    """Return the sets of 0/1 columns that share a prefix and are never 1 together, as ``get_dummies`` makes them."""
    head = table.values[:, 0]
    by_prefix = defaultdict(list)
    for v in np.flatnonzero(((head == 0) | (head == 1)) & ~table.layout.is_indicator).tolist():
        label = table.label_list[v]
        if isinstance(label, str) and np.isin(table.values[v], (0, 1)).all() and table.values[v].any():
            for separator in re.finditer(r"(?<=.)[_.:=\[ -]", label):
                by_prefix[label[: separator.start()]].append(v)
    sets: dict[str, Indices] = {}
    for prefix, members in sorted(by_prefix.items()):
        rows = table.values[members]
        counts = rows.sum(axis=1)
        expected = (counts.sum() ** 2 - counts @ counts) / (2 * rows.shape[1])
        is_new = not any(members[0] in found for found in sets.values())
        if is_new and rows.sum(axis=0).max() == 1 and expected >= _CLEARLY_EXCLUSIVE:
            sets[prefix] = np.array(members)
    return sets


def block_notes(table: Table, with_dummies: bool) -> Iterator[Note]:
    """Yield what a user should know of the table's categories and dummies."""
    layout = table.layout
    for prefix, members in dummy_sets(table).items() if with_dummies else ():
        yield Note(
            Topic.COLUMNS,
            f"Columns {listing(table.labels[members].tolist())} are never 1 together, so they look like the dummies of "
            f"one category. Pass the one column {prefix!r} as text instead, and it becomes one node with named levels.",
            table.labels[members].tolist(),
        )
    for label, category in layout.categories.items():
        yield from _level_notes(label, category, layout.counts(table.values, label))
        yield from arm_notes(f"The levels of {label!r}", category, layout.columns.drop(label).tolist())


def arm_notes(what: str, names: Iterable[Any], columns: list[Hashable]) -> Iterator[Note]:
    """Point to ``interventions`` if most of the levels or groups hold the name of a column, as ``do_x`` does."""
    words = {name: f" {_words(name)} " for name in names if isinstance(name, str)}
    labels = [f" {_words(label)} " for label in columns if isinstance(label, str)]
    arms = [name for name, own in words.items() if any(label in own for label in labels)]
    if 2 * len(arms) >= len(words) > 0:
        yield Note(
            Topic.COLUMNS,
            f"{what}, such as {listing(arms, most=3)}, name columns. If they are experiments on those, the pooled rows "
            "reverse arrows: pass each one's target to DirectLiNGAM as interventions=, and the arms to fit as groups=.",
        )


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name).strip()


def _level_notes(label: Hashable, category: Category, counts: Indices) -> Iterator[Note]:
    baseline = f" {category[0]!r} is the baseline, so that moves every level's effect."
    if marks := listing(gap_marks(category)):
        text = f"Column {label!r} has the level {marks}. If that marks a missing value, see read_csv's na_values."
        yield Note(Topic.LEVELS, text, [label])
    rare = [category[k] for k in np.flatnonzero(counts < _FEW_ROWS)]
    if rare:
        yield Note(
            Topic.LEVELS,
            f"Column {label!r} has fewer than {_FEW_ROWS} rows of {listing(rare, most=4)}, so distrust those effects."
            f"{baseline * (category[0] in rare)} Merge rare levels into another.",
            [label],
        )
