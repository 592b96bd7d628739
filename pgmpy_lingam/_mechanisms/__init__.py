"""What-if answers that may bend: a mechanism for each variable, in an estimator's causal order."""
