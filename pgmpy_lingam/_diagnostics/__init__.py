"""``check_assumptions``: tests of the residuals, and a verdict on each edge."""
