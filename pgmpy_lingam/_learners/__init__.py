"""One file for each estimator of independent rows."""
