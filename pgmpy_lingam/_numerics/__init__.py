"""The sample, the constraints, the plan, and the regressions and tests that several steps share. Arrays only."""
