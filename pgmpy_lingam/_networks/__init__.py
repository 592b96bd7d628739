"""A fitted model as pgmpy's graphs and networks, with their files and scores."""
