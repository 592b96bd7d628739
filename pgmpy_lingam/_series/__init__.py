"""``VARLiNGAM``, and all that knows of time: clocks, panels, seasons, lags and forecasts."""
