"""Arrays in, a permutation out. Nothing here knows of pandas or pgmpy."""
