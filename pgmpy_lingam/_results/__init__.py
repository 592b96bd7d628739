"""What a fit gives: the model, what it implies, and its graphs, networks and pictures."""
