"""``bootstrap``: the nonparametric bootstrap of a whole fit."""
