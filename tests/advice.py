"""Following a message's advice, as a user would."""

import re
import warnings
from copy import deepcopy

import numpy as np
import pandas as pd


def messages(estimator, data, **options):
    """Return the error of a fit, or else its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            estimator.fit(data, **options)
        except ValueError as error:
            return [str(error)]
    return [str(warning.message) for warning in caught]


def follow(estimator, data, pattern, **options):
    """Run the code in the one message that matches, and check that it is gone. Return the table and its fit."""
    (message,) = (text for text in messages(estimator, data, **options) if re.search(pattern, text, re.DOTALL))
    names = {"data": deepcopy(data), "np": np, "pd": pd, **options}
    exec("\n".join(line.strip() for line in message.splitlines() if line.startswith("    ")), names)
    assert not any(re.search(pattern, text, re.DOTALL) for text in messages(estimator, names["data"], **options))
    return names["data"], estimator.fit(names["data"], **options)
