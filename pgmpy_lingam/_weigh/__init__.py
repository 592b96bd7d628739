"""Step 3: each variable's parents and their weights, given the order."""
