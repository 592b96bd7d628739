"""The same care on every route: wrong cells count as missing, and gaps that would bias the effect are filled."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from pgmpy_lingam._clean.missing import imputed
from pgmpy_lingam._clean.screening import outliers_without_model
from pgmpy_lingam._clean.wrong_cells import log_ratios, rare, unfollowed, wrong_among
from pgmpy_lingam._effects.columns import Columns, Design
from pgmpy_lingam._effects.estimand import Ends
from pgmpy_lingam._effects.rows import Covariates, Rows
from pgmpy_lingam._effects.words import Finding, finding
from pgmpy_lingam._numerics.regression import Regression, rows_to_test
from pgmpy_lingam._numerics.sample import is_constant
from pgmpy_lingam._read.rows import copied_rows, copies_message, without_captioned_totals
from pgmpy_lingam._results.attributes import slopes
from pgmpy_lingam._runtime.messages import warn
from pgmpy_lingam._runtime.types import Floats, Mask

_SELECTIVE = 3.0  # In standard errors. Rows with gaps that differ by more from the others are no random sample.
_MOST_AUXILIARY = 5  # The other columns that best tell the rows with gaps help to fill them.


def distinct_rows(frame: pd.DataFrame, design: Design) -> tuple[pd.DataFrame, Design]:
    """Leave out what a fit would: a captioned row of totals, and copies of rows unless clusters account for them."""
    frame = without_captioned_totals(frame, is_quiet=False)
    if design.clusters is not None or len(frame) == 0:
        return frame, design
    cells = [
        column.to_numpy(float, na_value=np.nan) if column.dtype.kind in "biuf" else column.astype(str).factorize()[0]
        for _, column in frame.items()
    ]
    cells += [] if design.weights is None else [design.weights]
    subgroups = None if design.by is None else design.by.astype(np.intp)
    if (copies := copied_rows(np.nan_to_num(cells, nan=np.nan, posinf=np.nan, neginf=np.nan), subgroups)) is None:
        return frame, design
    warn(copies_message(int(copies.sum()), len(frame)))
    return frame[~copies], design.take(~copies)


def without_wrong_cells(
    columns: Columns, ends: Ends, index: pd.Index, listed: pd.DataFrame | None, drops: bool
) -> tuple[Columns, list[Finding]]:
    """Apply the fit's rule. The outcome depends on all the other columns, and the cause on those that may be held.

    The cells that a fit has ``listed`` are wrong too. If it ``drops`` all the suspects, so does this.
    """
    labels = [label for label in columns.values if not columns.is_category(label)]
    values = np.array([columns.values[label] for label in labels])
    wrong = far = np.zeros(values.shape, bool)
    if found := outliers_without_model(values):
        is_cause, is_outcome = (np.array([label == end for label in labels]) for end in ends[:2])
        edges = np.outer(~is_outcome, is_outcome) | np.outer(~is_outcome & ~is_cause, is_cause)
        weights = slopes(np.where(found.cells, np.nan, values)[:, rows_to_test(len(index))], edges)
        wrong = (
            found.cells if drops else wrong_among(found, values, unfollowed(log_ratios(values, found.cells, weights)))
        )
        far = rare(found.cells & ~wrong)
    if listed is not None and len(listed):
        for v, label in enumerate(labels):
            own = listed[[variable == label for variable in listed.variable]]
            wrong[v] |= np.isin(values[v], own.value) & index.to_flat_index().isin(own.row)
    findings = []
    for kind, cells in (("wrong cells", wrong), ("far cells", far & ~wrong)):
        if cells.any():
            v, row = np.argwhere(cells)[0]
            nodes = [labels[k] for k in np.flatnonzero(cells.any(axis=1))]
            facts = {"count": int(cells.sum()), "value": float(values[v, row]), "row": index[[row]].tolist()[0]}
            findings.append(finding(kind, nodes=nodes, **facts))
    cleaned = {labels[v]: np.where(wrong[v], np.nan, values[v]) for v in np.flatnonzero(wrong.any(axis=1))}
    return Columns(columns.values | cleaned, columns.words), findings


def bias_from_gaps(rows: Rows, held: Covariates, others: dict[Hashable, Floats], seed: int) -> float:
    """Return how far the complete rows' effect is from that of the filled rows, or 0 if they are a fair sample.

    They are not if cells go missing because of the outcome, or of one of the ``others`` that goes with it.
    """
    is_used = rows.designed() & ~np.isnan(np.fmax(rows.cause, rows.outcome))
    for label in filter(rows.is_absorbed, held):
        is_used &= ~np.isnan(rows.columns.values[label])
    is_complete = rows.complete(held)[is_used]
    if is_complete.all():
        return 0.0
    others = {label: row[is_used] for label, row in others.items() if label not in (*rows.ends[:2], *held)}
    rows = rows.take(is_used)
    signs = {label: z for label, row in others.items() if (z := _difference(row, is_complete)) > _SELECTIVE}
    if not signs and _difference(rows.outcome, is_complete) <= _SELECTIVE:
        return 0.0
    causes = rows.causes()
    values = np.vstack([rows.outcome, causes, rows.covariates(held)])
    grouping = rows.grouping(held)
    # The means of each level stand in for the fixed effects.
    means = [
        pd.DataFrame(np.where(is_complete, values, np.nan).T).groupby(codes).transform("mean")
        for codes in grouping.categories
    ]
    auxiliary = [others[label] for label in sorted(signs, key=signs.__getitem__)[-_MOST_AUXILIARY:]]
    known = np.vstack([values, *auxiliary, *(part.to_numpy().T for part in means)])
    varies = ~is_constant(known)
    known[varies] = imputed(known[varies], seed)
    outcome, causes, covariates = np.split(
        np.nan_to_num(known[: len(values)]) * varies[: len(values), None], [1, 1 + len(causes)]
    )
    filled = Regression(causes, outcome[0], covariates, grouping)
    scores = filled.partial_out(is_complete.astype(float)) * filled.residual
    if abs(scores.sum()) <= _SELECTIVE * np.sqrt(scores @ scores / is_complete.mean()):
        return 0.0
    seen = rows.take(is_complete)
    straight = Regression(seen.causes(), seen.outcome, seen.covariates(held), seen.grouping(held))
    return straight.effect(seen.move()).estimate - filled.effect(rows.move()).estimate


def _difference(row: Floats, is_complete: Mask) -> float:
    """Return the standard errors by which a column differs between the complete rows and the others."""
    is_seen = np.isfinite(row)
    pair = np.array([row[is_seen], is_complete[is_seen]])
    return (
        0.0 if not is_seen.any() or is_constant(pair).any() else abs(np.corrcoef(pair)[0, 1]) * np.sqrt(is_seen.sum())
    )
