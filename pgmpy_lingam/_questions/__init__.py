"""Questions that need both the bootstrap and the verdicts."""
