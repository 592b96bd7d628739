"""``estimate_effect``: the estimand, its identification, its estimate and the report."""
