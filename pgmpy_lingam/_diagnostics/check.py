"""The entry point of the assumption checks."""

from contextlib import ExitStack
from typing import Any

from pgmpy_lingam._base.estimator import progress_for
from pgmpy_lingam._base.interface import (
    check_estimator,
    evidence_for,
)
from pgmpy_lingam._diagnostics.examination import LEAST_ROWS, Examination
from pgmpy_lingam._diagnostics.report import AssumptionReport
from pgmpy_lingam._diagnostics.tables import autocorrelation_table
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.settings import serial_blas
from pgmpy_lingam._series.tables import Window


def check_assumptions(estimator: Any, data: Any, groups: Any = None, show_progress: bool = True) -> AssumptionReport:
    """Say which arrows of a fitted graph the data support, and test the assumptions behind it.

    Parameters
    ----------
    estimator : fitted LiNGAM estimator
    data : DataFrame or array-like of shape (n_samples, n_variables)
        The fitted rows, or new ones. The graph's weights are fitted to them afresh. Cells that the fit set aside
        count as missing.
    groups : label or array-like, optional
        For a panel or for groups, as in the estimator's ``fit``.
    show_progress : bool, default=True
        Whether a long check shows a progress bar, if ``pgmpy.config.SHOW_PROGRESS`` allows.

    Returns
    -------
    report
        Print it, or show it in a notebook. ``report.edges`` has a verdict for each edge, and ``report.chances`` the
        chance that it points the right way. ``report.disputed`` lists the knowledge that the data speak against, and
        ``report.ok`` tells whether the table passed every test.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM
    >>> u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"b": 1.5 * u[0] + u[1], "a": u[0]})
    >>> check_assumptions(DirectLiNGAM().fit(data), data).edges.round(1)
      cause effect  weight    verdict
    0     a      b     1.5  supported
    """
    check_estimator(estimator, fitted=True)
    with serial_blas(), progress_for(show_progress) as progress, ExitStack() as stack:
        evidence = evidence_for(estimator, data, groups)
        table = evidence.table
        if len(table.index) < LEAST_ROWS:
            raise ValueError(f"The checks need at least {LEAST_ROWS} rows; the table has {len(table.index)}.")
        tests = Examination(evidence, progress)
        stack.enter_context(sized_for(*table.values.shape))
        edges = tests.edges()
        return AssumptionReport(
            tests.non_gaussianity,
            tests.pairs.independence,
            tests.pairs.linearity,
            edges.drop(columns=["chance", "spread"]),
            autocorrelation_table(tests.sample, tests.claims, table.steps()) if isinstance(table, Window) else None,
            tuple(table.layout.columns.tolist()),
            tuple(tests.better_logged.tolist()),
            tests.pairs.interactions,
            edges[["cause", "effect", "chance"]],
            tests.disputed(),
            edges.spread,
            bool((edges.verdict != "assumed").any()) and tests.judge.arrows.is_guess,
        )
