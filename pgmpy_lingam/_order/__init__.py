"""Step 3: the causal order. ``greedy`` is the paper's algorithm, and ``routes`` says which table gets which search."""
