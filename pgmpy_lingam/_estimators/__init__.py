"""``learn``, which runs the steps in turn, and the estimators that are built on it."""
