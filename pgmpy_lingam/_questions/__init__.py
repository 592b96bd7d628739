"""Step 4: what is asked of a fit: an effect, the report, the bootstrap and the mechanisms."""
