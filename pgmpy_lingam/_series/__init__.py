"""``VARLiNGAM``, with its dates, lags, seasons and panels."""
