"""The machinery under every step: the compiler, vectors, threads and messages."""
