"""The short way to say what one knows, and the ``ExpertKnowledge`` that can hold it."""

import copy
from collections.abc import Hashable, Iterable
from itertools import pairwise, product
from typing import Any, Self

import networkx as nx
from pgmpy.causal_discovery import ExpertKnowledge

from pgmpy_lingam._read.pgmpy_names import update_fields
from pgmpy_lingam._read.table import as_frame
from pgmpy_lingam._runtime.messages import unknown_name, warn
from pgmpy_lingam._runtime.stored import State, Stored

Pair = tuple[Hashable, Hashable]
Answer = tuple[Hashable, Hashable, str]  # Two columns, and "before", "unrelated" or "unknown".


class KnownOrder(Stored, ExpertKnowledge):
    """Knowledge with pairs of columns, which tiers cannot hold. pgmpy's learners see those as forbidden edges.

    In each pair of ``before``, the first comes earlier. ``answers`` holds all that the user has been asked. A table
    may lack a ``loose`` column, which is in a tier only for being neither first nor last.
    """

    before: frozenset[Pair] = frozenset()
    answers: tuple[Answer, ...] = ()
    stated: tuple[frozenset[Pair], frozenset[Pair]] = (
        frozenset(),
        frozenset(),
    )  # The pairs and forbidden edges without those.
    loose: frozenset[Hashable] = frozenset()

    def __repr__(self) -> str:
        return super().__repr__() + (f", with the order of {len(self.before)} more pairs" if self.before else "")

    def __setstate__(self, state: State) -> None:
        super().__setstate__(state)
        update_fields(self)

    def __sklearn_clone__(self) -> Self:
        # scikit-learn's own keeps only the constructor's arguments.
        duplicate = copy.deepcopy(self)
        for fitted in [field for field in vars(duplicate) if field.endswith("_")]:
            delattr(duplicate, fitted)
        return duplicate

    def put_before(self, pairs: Iterable[Pair]) -> None:
        self.before |= frozenset(pairs)
        self.forbidden_edges: set[Pair] = {*self.forbidden_edges, *against(self.before)}


def against(before: Iterable[Pair]) -> set[Pair]:
    """Return the edges that run against an order, or against what follows from it."""
    return set(nx.transitive_closure(nx.DiGraph(list(before)).reverse()).edges)


def known_order(data: Any, *, first: Any = None, last: Any = None, before: Any = None) -> ExpertKnowledge:
    """Say which columns come before which. That sets directions, and forces no edge.

    Parameters
    ----------
    data : DataFrame or array-like of shape (n_samples, n_variables)
        Only its columns' labels are read.
    first, last : label or list of labels, optional
        The columns that no other can cause, and those that can cause no other. Those of one list may still cause one
        another. The columns in neither list lie between the two.
    before : list of pairs of labels, optional
        In each pair, the first comes before the second.

    Returns
    -------
    pgmpy.causal_discovery.ExpertKnowledge
        Pass it as ``expert_knowledge``, to this package's estimators or to pgmpy's. pgmpy's learners see each
        pair in ``before`` as a forbidden edge the other way, so pgmpy 1.1.2's
        ``PC(enforce_expert_knowledge=True)`` deletes that pair's edge altogether. Leave that option off.

    See Also
    --------
    ask_expert : Answer only the questions that the data leave open.

    Examples
    --------
    >>> import pandas as pd
    >>> from pgmpy_lingam import known_order
    >>> data = pd.DataFrame(columns=["wage", "job", "school", "age"])
    >>> known_order(data, first="age", last="wage", before=[("school", "job")]).temporal_order
    [['age'], ['job', 'school'], ['wage']]
    """
    labels = as_frame(data).columns.tolist()
    first = listed_columns(first, labels, "first")
    last = listed_columns(last, labels, "last")
    if both := [label for label in first if label in last]:
        raise ValueError(f"Column {both[0]!r} is in both first and last. Take it out of one.")
    pairs = _pairs(before, labels)
    between = [label for label in labels if label not in first and label not in last]
    tiers = [tier for tier in (first, between, last) if tier]
    _check_no_cycle(pairs, tiers)
    if len(tiers) < 2 and not pairs:
        warn(
            "This knowledge puts no column before another, so it changes nothing. Name only some of the columns in "
            "first or last, or give pairs in before.",
            UserWarning,
        )
    knowledge = KnownOrder(temporal_order=tiers if len(tiers) > 1 else None)
    knowledge.put_before(pairs)
    knowledge.loose = frozenset(between) - {label for pair in pairs for label in pair}
    return knowledge


def listed_columns(names: Any, labels: list[Hashable], argument: str) -> list[Hashable]:
    """Return an argument that names no column, one or several as a list."""
    if names is None:
        return []
    is_one = isinstance(names, str) or not isinstance(names, Iterable) or (isinstance(names, tuple) and names in labels)
    names = [names] if is_one else list(names)
    for name in names:
        if not isinstance(name, Hashable) or name not in labels:
            raise unknown_name(argument, name, labels)
    return [labels[labels.index(name)] for name in dict.fromkeys(names)]


def _pairs(before: Any, labels: list[Hashable]) -> list[Pair]:
    pairs = []
    for pair in () if before is None else before if isinstance(before, Iterable) else [before]:
        if isinstance(pair, str) or not isinstance(pair, Iterable) or len(pair := list(pair)) != 2:
            raise ValueError(f"before must be a list of (earlier, later) pairs; it holds {pair!r:.60}.")
        earlier, later = (listed_columns([name], labels, "before")[0] for name in pair)
        pairs.append((earlier, later))
    return pairs


def _check_no_cycle(pairs: list[Pair], tiers: list[list[Hashable]]) -> None:
    paired = {label for pair in pairs for label in pair}
    parts = [own for tier in tiers if (own := [label for label in tier if label in paired])]
    graph = nx.DiGraph([*pairs, *(pair for earlier, later in pairwise(parts) for pair in product(earlier, later))])
    if not nx.is_directed_acyclic_graph(graph):
        cycle = [edge[0] for edge in nx.find_cycle(graph)]
        path = " before ".join(map(repr, [*cycle, cycle[0]]))
        raise ValueError(f"This knowledge forms a cycle: it puts {path}. Take out one of those.")
