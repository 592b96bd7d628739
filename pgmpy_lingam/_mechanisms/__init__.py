"""``fit_mechanisms``: a nonlinear structural causal model along a causal order."""
