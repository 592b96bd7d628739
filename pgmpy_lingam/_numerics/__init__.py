"""The sample, the constraints, and the regressions and tests that several steps share. Arrays only."""
