"""The bootstrap: refitting resamples, storing them sparsely, and summarising them."""
