"""Arrays and an order in, parents and weights out. Nothing here knows of pandas or pgmpy."""
