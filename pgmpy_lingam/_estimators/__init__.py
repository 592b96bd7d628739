"""The estimators for plain tables and groups: their parameters, and the fit that they share."""
