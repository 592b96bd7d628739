"""The methods of the estimators that fit one model to all the rows."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from pgmpy_lingam._estimators import queries
from pgmpy_lingam._estimators.base import BaseLiNGAM


class SingleModel(BaseLiNGAM):
    """An estimator that can explain its paths and observed rows."""

    def paths(self, cause: Hashable, effect: Hashable, limit: int = 50) -> pd.DataFrame:
        """Return the directed paths from one variable to another, with the part of the total effect that each carries.

        Parameters
        ----------
        cause, effect : label
        limit : int, default=50
            The most paths to list. If there are more, a warning says how much of the total effect is shown.

        Returns
        -------
        DataFrame with the columns path and effect
            The largest effect in size comes first. A path is a tuple of labels. ``attrs["total_effect"]`` is the
            sum over all paths, and ``attrs["shown_effect"]`` the sum over those listed. From a category, each level
            has its own rows, which a further column ``level`` names, and both sums are dictionaries by level.
        """
        return queries.paths(self._fitted(), cause, effect, limit)

    def root_causes(self, rows: Any, target: Hashable = None) -> pd.DataFrame:
        """Tell in which variables the oddness of some rows began.

        Parameters
        ----------
        rows : DataFrame, array-like, or Series for one row
        target : label, optional

        Returns
        -------
        DataFrame of rows × variables
            Each variable's own noise, in standard deviations: the largest in size marks where a shock began. With a
            ``target``, each noise's contribution to it in its units, so that a row sums to the target less its mean.
            A category scores as high as a normal deviate as rare as its level, and contributes its level's effect less
            the average level's. A missing cell is taken at what its own causes predict, and scores NaN. In a time
            series, each step needs ``lags_`` steps before it, and a row sums to the target less its forecast.
        """
        return queries.root_causes(self._fitted(), rows, target)

    def rank_causes(self, rows: Any, target: Hashable = None) -> pd.DataFrame:
        """Rank the variables in which an incident may have begun. The model must be fitted to a normal period.

        Parameters
        ----------
        rows : DataFrame or array-like
            A window of rows in time order. It may start before the incident, and may have gaps.
        target : label, optional
            The variable in which the incident was noticed.

        Returns
        -------
        DataFrame by variable, the likeliest first, with the columns score, change, unexplained and with_target
            ``score`` is a share of the first one's. ``change`` is the variable's largest shift from its normal mean,
            in standard errors, and ``unexplained`` the same for what its causes do not explain. ``with_target`` is how
            closely it moves with the target, from 0 to 1. Categories are not ranked.
        """
        return queries.rank_causes(self._fitted(), rows, target)


class CrossSection(SingleModel):
    """An estimator of independent rows, which can also say what an intervention would do."""

    def residuals(self, X: Any) -> pd.DataFrame:
        """Return the estimated noise: each column less its intercept and its parents' effects.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_variables)
            Rows with the fitted columns. Other columns, and wholly empty rows, are left out. A residual is NaN
            where the variable or one of its parents is missing. A category has none.
        """
        results = self._fitted()
        return queries.residuals(results, results.read(X))

    def expect(self, do: Any) -> pd.Series:
        """Return the mean of every column of numbers, when some variables are set from outside.

        Parameters
        ----------
        do : dict or Series
            The value of each variable that is set.
        """
        return queries.expect(self._fitted(), do)

    def counterfactual(self, rows: Any, do: Any) -> pd.DataFrame:
        """Return the rows as they would have been, had some variables been set. Each row keeps its own noise.

        Parameters
        ----------
        rows : DataFrame, array-like, or Series for one row
        do : dict or Series
            The value of each variable that is set: one for all the rows, or a Series or an array with one for each.
        """
        return queries.counterfactual(self._fitted(), rows, do)
