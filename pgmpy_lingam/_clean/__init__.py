"""Step 2: missing cells are filled, and wrong ones are found."""
