"""Running the nonparametric bootstrap (Efron 1979) of a whole fit."""

from contextlib import closing
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from pgmpy_lingam._bootstrap.resamples import Draw, Refitter, Store, recipe_for_resamples
from pgmpy_lingam._bootstrap.result import BootstrapResult
from pgmpy_lingam._estimators.interface import Refit, check_estimator, read_to_fit, warnings_given
from pgmpy_lingam._fit.steps import progress_for
from pgmpy_lingam._pipeline.model import Fit
from pgmpy_lingam._read.arguments import (
    check_choice,
    check_count,
    check_n_jobs,
    generator,
)
from pgmpy_lingam._read.refusal import MOST_RESAMPLES
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import warn
from pgmpy_lingam._runtime.settings import serial_blas

_ROWS_PER_VARIABLE = 50  # With fewer, intervals fell short in simulation.
_DEGENERATE = "a column became constant or a linear function of others, or too few distinct rows were drawn"


def bootstrap(
    estimator: Any,
    data: Any,
    n_resamples: int = 1000,
    *,
    keep_order: bool = False,
    random_state: int | np.random.Generator | None = None,
    n_jobs: int | None = -1,
    show_progress: bool = True,
    groups: Any = None,
) -> BootstrapResult:
    """Refit an estimator to resamples of the rows, to learn how sure each edge is.

    This is the nonparametric bootstrap [1]_ of the whole fit, with percentile confidence intervals. A time series gets
    a block bootstrap, and groups a stratified one. ``LatentLiNGAM`` gets half-samples without replacement, because
    repeated rows look like a hidden cause. Ctrl-C returns the resamples that are finished, with a warning.

    Parameters
    ----------
    estimator : LiNGAM estimator
        Only its parameters are read. It need not be fitted, and it is left unchanged. If it is fitted, the
        warnings of that fit are not repeated.
    data : DataFrame or array-like of shape (n_samples, n_variables)
        The rows to resample, in any form that the estimator's ``fit`` takes.
    n_resamples : int, default=1000
        How many resamples to fit.
    keep_order : bool, default=False
        Whether all resamples use the order found on the whole table. The intervals then take it as known. Otherwise
        each finds its own, by the kind of search that the whole table chose.
    random_state : int, numpy.random.Generator or None, default=None
        One seed gives one result, on any number of workers.
    n_jobs : int, default=-1
        The number of workers. They are threads for a large table, and processes for a long job on a small one, unless
        ``joblib.parallel_config`` names another backend.
    show_progress : bool, default=True
        Whether to show a progress bar after two seconds, if ``pgmpy.config.SHOW_PROGRESS`` allows.
    groups : label or array-like, optional
        The column that holds each row's series or group, or one label per row. It is as in the
        estimator's ``fit``.

    Returns
    -------
    BootstrapResult
        The resamples' edges, effects and orders.

    See Also
    --------
    pgmpy_lingam.BootstrapResult : The summaries of the resamples.
    pgmpy_lingam.check_assumptions : Tell which directions the data support.

    References
    ----------
    .. [1] B. Efron (1979). Bootstrap methods: Another look at the jackknife. The Annals of Statistics 7(1), 1-26.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_lingam import DirectLiNGAM, bootstrap
    >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
    >>> result = bootstrap(DirectLiNGAM(), data, n_resamples=50, random_state=0)
    >>> result.edges(0.9)[["cause", "effect", "weight", "low", "high", "frequency", "guessed"]].round(1)
      cause effect  weight  low  high  frequency  guessed
    0     a      b     1.5  1.5   1.5        1.0    False
    """
    check_estimator(estimator, fitted=False)
    check_count("n_resamples", n_resamples, 1, MOST_RESAMPLES)
    check_choice("keep_order", keep_order, (True, False))
    check_n_jobs(n_jobs)
    seed = int(generator(random_state).integers(2**63))
    options: dict[str, Any] = {"n_jobs": n_jobs, "show_progress": show_progress}
    if getattr(estimator, "random_state", 0) is None:
        options["random_state"] = seed
    with serial_blas():
        table = read_to_fit(estimator, data, groups)
        refit = Refit(estimator, table, **options)
        learned = refit.learned
        learned.warn(already_given=warnings_given(estimator))
        finished = _resample(refit, n_resamples, keep_order, seed, n_jobs, show_progress)
    draws = list(filter(None, finished))
    _check_draws(learned.fit, draws, len(finished))
    return BootstrapResult(
        table.labels,
        learned.fit.model,
        Store(draws),
        len(finished) - len(draws),
        table.levels,
        learned.recipe.constraints.allowed,
        table.lags if table.is_window else None,
    )


def _resample(
    refit: Refit,
    n_resamples: int,
    keep_order: bool,
    seed: int,
    n_jobs: int | None,
    show_progress: bool,
) -> list[Draw | None]:
    """Refit the resamples of a table that has been learned, with None for a degenerate one. Hold ``serial_blas``."""
    recipe, fit, values, *_ = refit.learned
    halves = not refit.repeats_rows
    refitter = Refitter(
        np.ascontiguousarray(values),
        int(np.count_nonzero(~recipe.constraints.in_block[fit.varying])),
        recipe_for_resamples(recipe, fit, keep_order, halves),
        refit.table.resampler()._replace(halves=halves),
        seed,
    )
    by_number: dict[int, Draw | None] = {}
    with (
        progress_for(show_progress) as progress,
        sized_for(len(values), values.shape[1], n_resamples),
        closing(refitter.draws(n_resamples, n_jobs)) as outcomes,
    ):
        try:
            by_number.update(progress(outcomes, "Resampling", n_resamples))
        except KeyboardInterrupt:
            if not any(by_number.values()):
                raise
            warn(
                f"The bootstrap was stopped after {len(by_number):,} of {n_resamples:,} resamples. The result rests "
                "on those, and its intervals need a few hundred.",
                UserWarning,
            )
    return [by_number[number] for number in sorted(by_number)]


def _check_draws(fit: Fit, draws: list[Draw], n_resamples: int) -> None:
    if 1 < (n_equations := (~fit.exogenous).sum()) > fit.sample.n_rows / _ROWS_PER_VARIABLE:
        warn(
            f"The table has {fit.sample.n_rows:,} rows for {n_equations} variables. With fewer than "
            f"{_ROWS_PER_VARIABLE} rows per variable, the resamples can repeat the fit's own mistakes, so the "
            "intervals may be too narrow and the frequencies too high. Use more rows, fewer variables or "
            "expert_knowledge."
        )
    n_degenerate = n_resamples - len(draws)
    if not draws:
        raise ValueError(f"All {n_resamples} resamples were degenerate: {_DEGENERATE}. More rows are needed.")
    if n_degenerate:
        warn(
            f"{n_degenerate} of {n_resamples} resamples were degenerate: {_DEGENERATE}. The result rests on the others."
        )
    if n_unconverged := sum(not draw.converged for draw in draws):
        warn(
            f"ICA did not converge in {n_unconverged} of {n_resamples} resamples. They are kept.",
            ConvergenceWarning,
        )
