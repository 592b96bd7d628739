"""Step 4: each variable's parents and their weights, given the order."""
