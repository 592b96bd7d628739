"""The methods of the estimators that fit one model to all the rows."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from pgmpy_lingam._estimators.base import BaseLiNGAM
from pgmpy_lingam._results import queries


class SingleModel(BaseLiNGAM):
    """An estimator that can explain its paths and observed rows."""

    def paths(self, cause: Hashable, effect: Hashable, *, limit: int = 50) -> pd.DataFrame:
        """Return the directed paths from one variable to another, with the part of the total effect that each carries.

        Parameters
        ----------
        cause : label
            The variable at which the paths start.
        effect : label
            The variable at which they end.
        limit : int, default=50
            The most paths to list. If there are more, a warning says how much of the total effect is shown.

        Returns
        -------
        DataFrame
            The columns are ``path``, ``effect`` and ``guessed``, which tells whether any of the path's arrows is a
            guess. The largest effect in size comes first. A path is a tuple of labels.
            ``attrs["total_effect"]`` is the sum over all paths, and ``attrs["shown_effect"]`` the sum over
            those listed. From a category, each level has its own rows, which a further column ``level`` names, and both
            sums are dictionaries by level.

        See Also
        --------
        pgmpy_lingam.estimate_effect : Estimate a total effect with a confidence interval.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
        >>> est = DirectLiNGAM().fit(data)
        >>> est.paths("a", "b").round(1)
             path  effect  guessed
        0  (a, b)     1.5    False
        """
        return queries.paths(self._fitted(), cause, effect, limit)

    def root_causes(self, rows: Any, target: Hashable = None) -> pd.DataFrame:
        """Tell in which variables the oddness of some rows began.

        An outlier is attributed to the noise terms of the structural equations. Budhathoki et al. [1]_ treat that idea
        for general models; in a linear one the contributions simply add up.

        Parameters
        ----------
        rows : DataFrame, array-like or Series
            The observed rows, with the fitted columns. A Series counts as one row.
        target : label, optional
            The variable whose value is to be explained.

        Returns
        -------
        DataFrame
            It has the rows' index, and a column for each variable. A cell is that variable's own noise, in standard
            deviations: the largest in size marks where a shock began. With a ``target``, each noise's contribution to
            it in its units, so that a row sums to the target less its mean. A category scores as high as a normal
            deviate as rare as its level, and contributes its level's effect less the average level's. A missing cell is
            taken at what its own causes predict, and scores NaN. In a time series, each step needs ``lags_`` steps
            before it, and a row sums to the target less its forecast.

        See Also
        --------
        pgmpy_lingam.DirectLiNGAM.rank_causes : Rank the causes of an incident over a window of rows.

        References
        ----------
        .. [1] K. Budhathoki, L. Minorics, P. Blöbaum and D. Janzing (2022). Causal structure-based root cause analysis
           of outliers. International Conference on Machine Learning (ICML).

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
        >>> est = DirectLiNGAM().fit(data)
        >>> est.root_causes(pd.Series({"a": 4.0, "b": 6.0})).abs().idxmax(axis=1).tolist()
        ['a']
        """
        return queries.root_causes(self._fitted(), rows, target)

    def rank_causes(self, rows: Any, target: Hashable = None) -> pd.DataFrame:
        """Rank the variables in which an incident may have begun.

        The model must be fitted to a normal period.

        Parameters
        ----------
        rows : DataFrame or array-like
            A window of rows in time order. It may start before the incident, and may have gaps.
        target : label, optional
            The variable in which the incident was noticed.

        Returns
        -------
        DataFrame
            It has a row for each variable, the likeliest cause first. ``score`` is a share of the first one's.
            ``change`` is the variable's largest shift from its normal mean, in standard errors, and ``unexplained`` the
            same for what its causes do not explain. ``with_target`` is how closely it moves with the target, from 0 to
            1. Categories are not ranked.

        See Also
        --------
        pgmpy_lingam.DirectLiNGAM.root_causes : Explain single rows.
        pgmpy_lingam.plot.plot_causes : Draw the ranking.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
        >>> est = DirectLiNGAM().fit(data)
        >>> incident = data.tail(50).assign(b=lambda rows: rows.b + 5)
        >>> est.rank_causes(incident).index.tolist()
        ['b', 'a']
        """
        return queries.rank_causes(self._fitted(), rows, target)


class CrossSection(SingleModel):
    """An estimator of independent rows, which can also say what an intervention would do."""

    def next_experiments(self) -> pd.DataFrame:
        """Rank the columns to intervene on, by the guessed arrows that each experiment would settle.

        An experiment on a column can settle the edges that touch it. The first column is the one whose guessed edges
        have the most strength. Those edges are then struck out, and so on, until none is left.

        Returns
        -------
        DataFrame by target, with the columns settles and strength
            ``settles`` counts the guessed edges that the rows above leave, and ``strength`` sums their strengths. It is
            empty if no arrow is a guess. A category is no target.

        See Also
        --------
        pgmpy_lingam.DirectLiNGAM.fit : Learn from the experiments' rows.
        pgmpy_lingam.ask_expert : Settle the same arrows by questions.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM
        >>> data = pd.DataFrame(np.random.default_rng(0).normal(size=(2000, 3)).cumsum(axis=1), columns=list("abc"))
        >>> DirectLiNGAM().fit(data).next_experiments().settles.to_dict()
        {'b': 2}
        """
        return queries.next_experiments(self._fitted())

    def residuals(self, X: Any) -> pd.DataFrame:
        """Return the estimated noise: each column less its intercept and its parents' effects.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_variables)
            Rows with the fitted columns. Other columns, and wholly empty rows, are left out. A residual is NaN where
            the variable or one of its parents is missing. A category has none.

        Returns
        -------
        DataFrame
            The residuals, which estimate the external influences, with the rows' index.

        See Also
        --------
        pgmpy_lingam.plot.plot_residuals : Draw the residuals.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
        >>> est = DirectLiNGAM().fit(data)
        >>> round(float(est.residuals(data).b.corr(pd.Series(u))), 2)
        1.0
        """
        results = self._fitted()
        return queries.residuals(results, results.read(X))

    def expect(self, do: Any) -> pd.Series:
        """Return the mean of every column of numbers, when some variables are set from outside.

        Parameters
        ----------
        do : dict or Series
            The intervention: the value of each variable that is set. A category takes a level by name.

        Returns
        -------
        Series
            The interventional mean of each column of numbers.

        See Also
        --------
        pgmpy_lingam.DirectLiNGAM.counterfactual : Answer for observed rows.
        pgmpy_lingam.BootstrapResult.expect : Add confidence intervals.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
        >>> est = DirectLiNGAM().fit(data)
        >>> round(est.expect({"a": 0.8}).b.item(), 1)
        1.2
        """
        return queries.expect(self._fitted(), do)

    def counterfactual(self, rows: Any, do: Any) -> pd.DataFrame:
        """Return the rows as they would have been, had some variables been set.

        Each row keeps its own noise, by the steps of abduction, action and prediction [1]_.

        Parameters
        ----------
        rows : DataFrame, array-like or Series
            The observed rows, with the fitted columns. A Series counts as one row.
        do : dict or Series
            The intervention: the value of each variable that is set. A category takes a level by name. A value may also
            be a Series or an array with one for each row.

        Returns
        -------
        DataFrame
            The counterfactual rows, with the index of ``rows``.

        See Also
        --------
        pgmpy_lingam.DirectLiNGAM.expect : Answer for the whole population.
        pgmpy_lingam.Mechanisms.counterfactual : Follow curved relations.

        References
        ----------
        .. [1] J. Pearl (2009). Causality: Models, Reasoning, and Inference, 2nd edition. Cambridge University Press.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from pgmpy_lingam import DirectLiNGAM
        >>> a, u = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
        >>> data = pd.DataFrame({"a": a, "b": 1.5 * a + u})
        >>> est = DirectLiNGAM().fit(data)
        >>> est.counterfactual(pd.Series({"a": 0.0, "b": 0.2}), {"a": 1.0}).round(1).b.tolist()
        [1.7]
        """
        return queries.counterfactual(self._fitted(), rows, do)
