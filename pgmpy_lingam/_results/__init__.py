"""Step 5: the results of a fit, what they imply, and their graphs, networks and pictures."""
