"""Following a message's advice, as a user would."""

import warnings

import pytest


def messages(estimator, data, **options):
    """Return the error of a fit, or else its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            estimator.fit(data, **options)
        except ValueError as error:
            return [str(error)]
    return [str(warning.message) for warning in caught]


def without_refused(estimator, data, pattern, **options):
    """Drop the columns that the error lists. Return the rest of the table, and its fit."""
    with pytest.raises(ValueError, match=pattern) as refused:
        estimator.fit(data, **options)
    rest = data.drop(columns=refused.value.columns)
    return rest, estimator.fit(rest, **options)
