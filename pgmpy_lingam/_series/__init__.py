"""``VARLiNGAM``, and all that knows of time."""
