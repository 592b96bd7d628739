"""What the estimators share: the steps of a fit, its warnings, its attributes and the questions that it answers."""
