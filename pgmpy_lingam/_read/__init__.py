"""Step 1: a user's table, knowledge and arguments, as arrays or as a clear error."""
