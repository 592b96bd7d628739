"""How the numerics run: compilation, vector arithmetic, threads and progress."""
