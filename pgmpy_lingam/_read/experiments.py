"""A table of batches, and what each experiment among them intervened on."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pgmpy_lingam._numerics.batches import group_means, untouched
from pgmpy_lingam._numerics.sample import is_constant
from pgmpy_lingam._read.categories import spelling
from pgmpy_lingam._read.groups import Grouped
from pgmpy_lingam._read.knowledge import arm_notes
from pgmpy_lingam._runtime.messages import Note, Topic, columns_that, listing, unknown_name
from pgmpy_lingam._runtime.types import Mask


@dataclass(frozen=True, kw_only=True)
class Batches(Grouped):
    """Groups that share their weights. ``targets`` reads ``[variable, group]``."""

    targets: Mask

    @property
    def is_untouched(self) -> Mask:
        """Whether each row lies outside every experiment."""
        return untouched(self.targets)[self.ids]


def check_interventions(interventions: Any, groups: Any) -> None:
    if interventions is not None and not isinstance(interventions, Mapping):
        raise ValueError(
            "interventions must be a dictionary from each experiment's group to its target column, or to a list of "
            f"them; got {interventions!r:.60}."
        )
    if interventions and groups is None:
        raise ValueError(
            f"interventions names the groups {listing(interventions, most=4)}, so say which rows belong to each: pass "
            "groups, as the column that holds them or as one label per row."
        )


def with_targets(table: Grouped, interventions: Mapping[Hashable, Any] | None) -> Batches:
    layout = table.layout
    columns = layout.columns.tolist()
    place = {name: group for group, name in enumerate(table.names)}
    targets = np.zeros((len(table.labels), len(table.names)), bool)
    for name, named in (interventions or {}).items():
        if name not in place:
            raise unknown_name("interventions", name, table.names, "a group")
        is_one = isinstance(named, Hashable) and (named in columns or not isinstance(named, tuple | frozenset))
        for label in [named] if is_one else list(named):
            if label not in columns:
                raise unknown_name(f"interventions, for the group {name!r},", label, columns)
            if label in layout.categories:
                raise ValueError(
                    f"The target {label!r} of the group {name!r} is a category, and a target must hold numbers or two "
                    "values. If it only names each row's arm, it is the column to pass as groups."
                )
            targets[layout.variables_of(label), place[name]] = True
    spelt = {spelling(name): name for name in interventions or {}}
    for name in table.names:
        if spelling(name) in spelt and name not in (interventions or {}):
            raise ValueError(
                f"The group {name!r} differs only in case or spacing from the experiment {spelt[spelling(name)]!r}. "
                f"Merge the two or, if it is untouched, add {name!r}: [] to interventions."
            )
    fields = {name: getattr(table, name) for name in table.__dataclass_fields__}
    return Batches(**fields, targets=targets)


def batch_notes(table: Batches, is_varying: Mask) -> Iterator[Note]:
    """Name the columns of which the groups leave nothing to learn. ``is_varying`` is after their means are out."""
    is_number = table.layout.is_number
    if not table.targets.any():
        yield from arm_notes("The groups", table.names, table.layout.columns.tolist())
    if always := table.labels[table.targets.all(axis=1)].tolist():
        text = "a target in every row, so no row shows its own causes, and it has no parents."
        yield Note(Topic.COLUMNS, f"{columns_that(always, 'is', 'are each')} {text}", always)
    is_partly_set = table.targets.any(axis=1) & ~table.targets.all(axis=1) & ~table.is_untouched.any()
    for target in np.flatnonzero(is_partly_set).tolist():
        is_unseen = is_constant(table.values[:, ~table.targets[target][table.ids]]) & is_varying & is_number
        if unseen := table.labels[is_unseen].tolist():
            text = f"constant wherever {table.labels[target]!r} is no target, so any effect on that is left out."
            yield Note(Topic.COLUMNS, f"{columns_that(unseen, 'is', 'are each')} {text} Add untouched rows.", unseen)
    differs = np.ptp(group_means(table.values, table.ids, len(table.names))[0], axis=1) > 0
    if fixed := table.labels[differs & ~is_varying & is_number].tolist():
        text = "constant within each group, so the groups' own means take in its effects, and it is left isolated."
        yield Note(Topic.COLUMNS, f"{columns_that(fixed, 'is', 'are each')} {text}", fixed)
